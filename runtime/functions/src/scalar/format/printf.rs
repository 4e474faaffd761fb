//! `format_string`, with the conversions of Java's `Formatter`.

use std::sync::LazyLock;

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType::*;
use firesteel_types::data_type::{STRING, sql_name};
use firesteel_types::{Result, SparkError};
use regex::{Captures, Regex};

use super::bad_format;
use super::numeral::{Numeral, grouped};
use crate::call::Call;
use crate::coercion::Param;
use crate::decimal::Rounding::HalfUp;
use crate::function::Function;
use crate::kernel::{Input, Latest, Output, Row, check_length, with_integer};
use crate::scalar::murmur3;
use crate::{Typed, Zone, cast};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("format_string")
            .aliases(&["printf"])
            .takes([Param::Text])
            .rest(Param::Any)
            .resolve(resolve)
            .kernel(format_string),
    ]
}

fn resolve(mut call: Call) -> Result<Typed> {
    if call.arg_name(0).contains("%0$") {
        return Err(SparkError::analysis(
            "INVALID_PARAMETER_VALUE.ZERO_INDEX",
            "Arguments are numbered from %1$.",
        ));
    }
    // Spark hands Java its own form of a value, which for a date is a number.
    let as_java_sees = |arg: Typed| match &arg.data_type {
        Date32 => call.apply("unix_date", [arg]),
        Timestamp(_, Some(_)) => call.apply("unix_micros", [arg]),
        plain if matches!(plain, Null | Boolean | Utf8View) || plain.is_numeric() => Ok(arg),
        other => Err(SparkError::unsupported(format_args!("`{}` of {}", call.name, sql_name(other)))),
    };
    call.args = call.args.iter().cloned().map(as_java_sees).collect::<Result<_>>()?;
    let nullable = call.args.first().is_some_and(|format| format.nullable);
    call.run(STRING).map(|result| result.with_nullable(nullable))
}

fn format_string(input: &Input) -> Result<ArrayRef> {
    let (columns, mut latest) = (input.columns()?, Latest::new());
    let rows = input.rows::<&str>()?.enumerate().map(|(row, format)| {
        let Some(format) = format else { return Ok(None) };
        let mut out = String::new();
        for piece in latest.get(format, parse)? {
            match piece {
                Piece::Text(text) => out.push_str(text),
                Piece::Value(at, specifier) => {
                    let column = columns.get(*at).filter(|_| *at > 0);
                    let column = column.ok_or_else(|| bad_format(&specifier.text, "has no argument"))?;
                    out.push_str(&specifier.write(column, row)?);
                }
            }
            check_length(out.len())?;
        }
        Ok(Some(out))
    });
    String::collect(rows, input.returns)
}

enum Piece {
    Text(String),
    /// The argument at a position.
    Value(usize, Specifier),
}

/// `%[index$][flags][width][.precision]conversion`
static SPECIFIER: LazyLock<Result<Regex, regex::Error>> =
    LazyLock::new(|| Regex::new(r"%(?:([0-9]+)\$)?([-#+ 0,(<]*)([0-9]+)?(?:\.([0-9]+))?(.?)"));

fn parse(format: &str) -> Result<Vec<Piece>> {
    let specifiers = SPECIFIER.as_ref().map_err(|cause| SparkError::internal(cause.to_string()))?;
    let (mut pieces, mut copied, mut counted, mut position) = (Vec::new(), 0, 0, 0);
    for parts in specifiers.captures_iter(format) {
        pieces.push(Piece::Text(format[copied..parts.get_match().start()].to_owned()));
        copied = parts.get_match().end();
        let specifier = Specifier::new(&parts)?;
        pieces.push(match specifier.conversion {
            '%' => Piece::Text(specifier.padded("%")),
            'n' => Piece::Text("\n".to_owned()),
            _ => {
                if !specifier.has('<') {
                    counted += usize::from(parts.get(1).is_none());
                    position = parts.get(1).map_or(counted, |index| index.as_str().parse().unwrap_or(0));
                }
                Piece::Value(position, specifier)
            }
        });
    }
    pieces.push(Piece::Text(format[copied..].to_owned()));
    Ok(pieces)
}

struct Specifier {
    text: String,
    flags: String,
    width: usize,
    precision: Option<usize>,
    /// In lower case.
    conversion: char,
    in_capitals: bool,
}

impl Specifier {
    fn new(parts: &Captures) -> Result<Self> {
        let number = |group| {
            let parsed = parts.get(group).map(|digits| digits.as_str().parse::<u16>().map(usize::from));
            parsed.transpose().map_err(|_| {
                SparkError::unsupported(format_args!("a width or precision above {} in a format", u16::MAX))
            })
        };
        let (text, flags, letter) = (&parts[0], &parts[2], parts[5].chars().next().unwrap_or(' '));
        let (width, precision) = (number(3)?, number(4)?);
        let (allowed, takes_precision) = match letter {
            's' | 'S' | 'b' | 'B' | 'h' | 'H' => ("-<", true),
            'c' | 'C' | '%' => ("-<", false),
            'n' => ("", false),
            'd' => ("-<+ 0,(", false),
            'o' | 'x' | 'X' => ("-<#0", false),
            'f' => ("-<#+ 0,(", true),
            'e' | 'E' => ("-<#+ 0(", true),
            'g' | 'G' => ("-<+ 0,(", true),
            'a' | 'A' => ("-<#+ 0", true),
            't' | 'T' => return Err(SparkError::unsupported(format_args!("the format specifier `{text}`"))),
            _ => return Err(bad_format(text, "has an unknown conversion")),
        };
        let clash = |pair: &str| pair.chars().all(|flag| flags.contains(flag));
        if flags.contains(|flag| !allowed.contains(flag) || flags.matches(flag).count() > 1)
            || clash("-0")
            || clash("+ ")
            || (width.is_none() && flags.contains(['-', '0']))
            || (precision.is_some() && !takes_precision)
        {
            return Err(bad_format(text, "has flags, a width or a precision that do not go together"));
        }
        Ok(Self {
            text: text.to_owned(),
            flags: flags.to_owned(),
            width: width.unwrap_or(0),
            precision,
            conversion: letter.to_ascii_lowercase(),
            in_capitals: letter.is_ascii_uppercase(),
        })
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn write(&self, column: &ArrayRef, row: usize) -> Result<String> {
        let (args, data_type) = (std::slice::from_ref(column), column.data_type());
        let cut = |text: &str| text.chars().take(self.precision.unwrap_or(usize::MAX)).collect();
        let converted = match (self.conversion, data_type) {
            (conversion, _) if data_type.is_null() || column.is_null(row) => {
                cut(if conversion == 'b' { "false" } else { "null" })
            }
            ('s', _) | ('b', Boolean) => cut(&cast::cell(column, row, Zone::UTC)?),
            ('b', _) => cut("true"),
            ('h', _) => cut(&format!("{:x}", hash_code(args, row)?)),
            ('e' | 'f' | 'g' | 'a', Float32) => self.double(f32::reader(args)?(row).into()),
            ('e' | 'f' | 'g' | 'a', Float64) => self.double(f64::reader(args)?(row)),
            ('c', Int8 | Int16 | Int32) => {
                let code = with_integer!(data_type, T => T::reader(args).map(|read| i128::from(read(row))))?;
                let character = u32::try_from(code).ok().and_then(char::from_u32);
                character.ok_or_else(|| bad_format(&self.text, &format!("cannot print {code}")))?.into()
            }
            ('d' | 'o' | 'x', Int8 | Int16 | Int32 | Int64) => {
                let prefix = |prefix| if self.has('#') { prefix } else { "" };
                with_integer!(data_type, T => T::reader(args).map(|read| match (self.conversion, read(row)) {
                    ('d', value) => self.signed(value < 0, "", &self.with_commas(&value.unsigned_abs().to_string())),
                    ('o', value) => self.signed(false, prefix("0"), &format!("{value:o}")),
                    (_, value) => self.signed(false, prefix("0x"), &format!("{value:x}")),
                }))?
            }
            _ => return Err(bad_format(&self.text, &format!("cannot print {}", sql_name(data_type)))),
        };
        Ok(self.padded(&if self.in_capitals { converted.to_uppercase() } else { converted }))
    }

    fn padded(&self, text: &str) -> String {
        let padding = " ".repeat(self.width.saturating_sub(text.encode_utf16().count()));
        if self.has('-') { [text, &padding] } else { [&padding, text] }.concat()
    }

    fn with_commas(&self, digits: &str) -> String {
        grouped(digits, if self.has(',') { 3 } else { 0 })
    }

    fn signs(&self, negative: bool) -> (&str, &str) {
        match negative {
            true if self.has('(') => ("(", ")"),
            true => ("-", ""),
            false => (self.flags.matches(['+', ' ']).next().unwrap_or(""), ""),
        }
    }

    /// Any zeros that fill the width come between `prefix` and `digits`.
    fn signed(&self, negative: bool, prefix: &str, digits: &str) -> String {
        let (before, after) = self.signs(negative);
        let room = if self.has('0') {
            self.width.saturating_sub(before.len() + prefix.len() + after.len())
        } else {
            0
        };
        format!("{before}{prefix}{digits:0>room$}{after}")
    }

    fn double(&self, value: f64) -> String {
        let Some(numeral) = Numeral::shortest(value) else {
            let (before, after) = self.signs(value < 0.0);
            return if value.is_nan() { "NaN".to_owned() } else { format!("{before}Infinity{after}") };
        };
        let precision = self.precision.unwrap_or(6) as i32;
        let digits = match self.conversion {
            'a' => return self.signed(numeral.negative, "0x", &hexadecimal(value, self.precision)),
            'f' => self.fixed(numeral, precision),
            'e' => self.scientific(numeral, precision),
            _ => match (precision.max(1), numeral.to_significant(precision.max(1), HalfUp).exponent()) {
                (digits, exponent) if (-4..digits).contains(&exponent) => {
                    self.fixed(numeral, digits - 1 - exponent)
                }
                (digits, _) => self.scientific(numeral, digits - 1),
            },
        };
        self.signed(numeral.negative, "", &digits)
    }

    fn fixed(&self, numeral: Numeral, places: i32) -> String {
        let (whole, fraction) = numeral.to_places(places, HalfUp).parts();
        let point = if places > 0 || self.has('#') { "." } else { "" };
        let zeros = "0".repeat(places as usize - fraction.len());
        format!("{:0>1}{point}{fraction}{zeros}", self.with_commas(&whole))
    }

    fn scientific(&self, numeral: Numeral, places: i32) -> String {
        let numeral = numeral.to_significant(places + 1, HalfUp);
        format!(
            "{}e{:+03}",
            self.fixed(numeral.times_ten_to(-numeral.exponent()), places),
            numeral.exponent()
        )
    }
}

/// The magnitude in base 16, with a binary exponent.
fn hexadecimal(value: f64, precision: Option<usize>) -> String {
    const DIGITS: usize = 13;
    const FRACTION_BITS: u32 = 52;
    let (mut bits, mut bias) = (value.abs().to_bits(), 1023);
    if let Some(kept @ ..DIGITS) = precision.map(|precision| precision.max(1)) {
        if value.is_subnormal() {
            (bits, bias) = ((value.abs() * 2_f64.powi(54)).to_bits(), bias + 54);
        }
        let dropped = 4 * (DIGITS - kept);
        bits = (bits + (1 << (dropped - 1)) - 1 + (bits >> dropped & 1)) >> dropped << dropped;
    }
    let fraction = format!("{:0DIGITS$x}", bits & ((1 << FRACTION_BITS) - 1));
    let (whole, exponent) = match (bits >> FRACTION_BITS) as i32 {
        0 => (0, if bits == 0 { 0 } else { 1 - bias }),
        biased => (1, biased - bias),
    };
    format!("{whole}.{:0<1$}p{exponent}", fraction.trim_end_matches('0'), precision.unwrap_or(1).max(1))
}

/// What Java's `hashCode` gives for Spark's form of the value.
fn hash_code(args: &[ArrayRef], row: usize) -> Result<u32> {
    let folded = |bits: u64| (bits ^ bits >> 32) as u32;
    match args.first().map_or(&Null, |column| column.data_type()) {
        Boolean => Ok(if bool::reader(args)?(row) { 1231 } else { 1237 }),
        Utf8View => Ok(murmur3(<&str>::reader(args)?(row).as_bytes(), 42)),
        Float32 => Ok(f32::reader(args)?(row).to_bits()),
        Float64 => Ok(folded(f64::reader(args)?(row).to_bits())),
        Int64 => Ok(folded(i64::reader(args)?(row) as u64)),
        Decimal128(..) => Err(SparkError::unsupported("the format specifier `%h` for a decimal")),
        other => with_integer!(other, T => T::reader(args).map(|read| i128::from(read(row)) as u32)),
    }
}
