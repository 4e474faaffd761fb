//! `to_number` and `to_char`, by a picture of the number such as `S$999,990.00`.

use std::sync::LazyLock;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Binary, Date32, Decimal128, Float32, Float64, Null, Timestamp, Utf8View};
use firesteel_types::data_type::{MAX_DECIMAL_PRECISION, STRING};
use firesteel_types::{ErrorKind, Result, SparkError};
use itertools::Itertools;
use regex::Regex;

use super::numeral::Numeral;
use crate::call::Call;
use crate::coercion::Param::{Any, Text};
use crate::function::Function;
use crate::kernel::{Input, Latest};
use crate::{Typed, decimal, error};

const MAX_PICTURE_BYTES: usize = 1_000;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("to_number")
            .aliases(&["try_to_number"])
            .takes([Text; 2])
            .partial()
            .resolve(resolve_to_number)
            .kernel(to_number),
        Function::scalar("to_char")
            .aliases(&["to_varchar"])
            .takes([Any, Text])
            .named_as("to_char")
            .resolve(resolve_to_char)
            .kernel(to_char),
    ]
}

fn constant_picture(call: &Call) -> Result<Option<Picture>> {
    call.constant_text(1)?.as_deref().map(Picture::parse).transpose()
}

fn resolve_to_number(call: Call) -> Result<Typed> {
    let shape = constant_picture(&call)?
        .map_or((10, 0), |picture| (picture.whole_digits() + picture.places, picture.places));
    if shape.0 > MAX_DECIMAL_PRECISION.into() {
        let message =
            format!("The format has {} digits, and a decimal at most {MAX_DECIMAL_PRECISION}.", shape.0);
        return Err(error::arithmetic("DECIMAL_PRECISION_EXCEEDS_MAX_PRECISION", message));
    }
    call.run(Decimal128(shape.0 as u8, shape.1 as i8))
}

fn to_number(input: &Input) -> Result<ArrayRef> {
    let mut latest = Latest::new();
    input.try_map(|(text, format): (&str, &str)| {
        let mismatch = || {
            let message = format!("The input '{text}' does not match the format '{format}'.");
            SparkError::new(ErrorKind::IllegalArgument, "INVALID_FORMAT.MISMATCH_INPUT", message)
        };
        input.mode.strict().check(latest.get(format, Picture::parse)?.read(text), mismatch)
    })
}

fn resolve_to_char(mut call: Call) -> Result<Typed> {
    let shape = match call.arg_type(0) {
        Date32 | Timestamp(..) => return call.take::<2>().and_then(|args| call.apply("date_format", args)),
        Binary => return bytes_to_char(call),
        Float32 => (14, 7),
        Float64 => (30, 15),
        Utf8View | Null => (38, 18),
        other => decimal::shape(&other).ok_or_else(|| call.wrong_type(0, "DECIMAL"))?,
    };
    call.cast(0, &decimal::bounded(shape))?;
    constant_picture(&call)?;
    call.run(STRING)
}

fn bytes_to_char(mut call: Call) -> Result<Typed> {
    let format = call.constant_text(1)?.unwrap_or_default();
    let [bytes, charset] = call.take()?;
    match format.trim().to_lowercase().as_str() {
        "hex" => call.apply("hex", [bytes]),
        "base64" => {
            Ok(Typed { sql: format!("{}({})", call.name, bytes.sql), ..call.apply("base64", [bytes])? })
        }
        "utf-8" => call.apply("decode", [bytes, charset]),
        _ => Err(SparkError::analysis(
            "INVALID_PARAMETER_VALUE.BINARY_FORMAT",
            format!("The format of bytes is 'base64', 'hex' or 'utf-8', not '{format}'."),
        )),
    }
}

fn to_char(input: &Input) -> Result<ArrayRef> {
    let (mut latest, (_, scale)) = (Latest::new(), decimal::shape_of(input.arg_type(0))?);
    input.try_map(|(value, format): (i128, &str)| {
        Ok(Some(latest.get(format, Picture::parse)?.write(Numeral::exact(value, scale))))
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    /// `S`
    PlusOrMinus,
    /// `MI`
    Minus,
    /// `PR`
    Brackets,
}

/// The digits between two commas.
struct Group {
    digits: usize,
    /// It starts with `0`, and so has all its digits.
    is_full: bool,
}

struct Picture {
    leading: Option<Sign>,
    has_currency: bool,
    groups: Vec<Group>,
    has_point: bool,
    places: usize,
    trailing: Option<Sign>,
}

static GRAMMAR: LazyLock<Result<Regex, regex::Error>> =
    LazyLock::new(|| Regex::new(r"^(MI|S)?(\$)?([09]+(?:,[09]+)*)?(?:\.([09]*))?(MI|S|PR)?$"));

impl Picture {
    fn parse(format: &str) -> Result<Self> {
        if format.len() > MAX_PICTURE_BYTES {
            return Err(SparkError::unsupported(format_args!(
                "a number format above {MAX_PICTURE_BYTES} bytes"
            )));
        }
        let plain = format.to_uppercase().replace('G', ",").replace('D', ".");
        let grammar = GRAMMAR.as_ref().map_err(|cause| SparkError::internal(cause.to_string()))?;
        let is_sound = plain.contains(['0', '9']) && !repeats_a_mark(&plain);
        let parts = grammar.captures(&plain).filter(|_| is_sound).ok_or_else(|| {
            let message = format!(
                "The number format '{format}' is not of the form [MI|S][$][0|9|,]…[.][0|9]…[MI|S|PR]."
            );
            SparkError::analysis(&format!("INVALID_FORMAT.{}", fault(&plain)), message)
        })?;
        let part = |at| parts.get(at).map(|part| part.as_str());
        let sign = |at| {
            part(at).map(|mark| match mark {
                "S" => Sign::PlusOrMinus,
                "MI" => Sign::Minus,
                _ => Sign::Brackets,
            })
        };
        let groups = part(3).into_iter().flat_map(|whole| whole.split(','));
        Ok(Self {
            leading: sign(1),
            has_currency: part(2).is_some(),
            groups: groups
                .map(|group| Group { digits: group.len(), is_full: group.starts_with('0') })
                .collect(),
            has_point: part(4).is_some(),
            places: part(4).map_or(0, str::len),
            trailing: sign(5),
        })
    }

    fn whole_digits(&self) -> usize {
        self.groups.iter().map(|group| group.digits).sum()
    }

    /// The unscaled value, if the text fits.
    fn read(&self, mut text: &str) -> Option<i128> {
        let is_bracketed = self.trailing == Some(Sign::Brackets) && eat(&mut text, '<');
        let minus_before = eat_sign(&mut text, self.leading);
        if self.has_currency && !eat(&mut text, '$') {
            return None;
        }
        let whole = if self.groups.is_empty() { String::new() } else { eat_digits(&mut text) };
        let has_fraction = self.has_point && eat(&mut text, '.') && self.places > 0;
        let fraction = if has_fraction { eat_digits(&mut text) } else { String::new() };
        let minus_after = if is_bracketed {
            eat(&mut text, '>').then_some(true)?
        } else {
            eat_sign(&mut text, self.trailing)
        };

        let mut sizes = whole.rsplit(',').map(str::len).filter(|_| !whole.is_empty());
        let groups_fit = self.groups.iter().rev().all(|group| match sizes.next().unwrap_or(0) {
            size if group.is_full => size == group.digits,
            size => size <= group.digits,
        });
        let fits = groups_fit && sizes.next().is_none() && fraction.len() <= self.places && text.is_empty();
        let whole = whole.replace(',', "");
        if !fits || (whole.is_empty() && fraction.is_empty()) {
            return None;
        }
        let magnitude: i128 = format!("{whole}{fraction:0<0$}", self.places).parse().ok()?;
        Some(if minus_before == minus_after { magnitude } else { -magnitude })
    }

    /// A number that does not fit has `#` for each digit.
    fn write(&self, numeral: Numeral) -> String {
        let (width, places, (whole, fraction)) = (self.whole_digits(), self.places, numeral.parts());
        let (whole, fraction) = match whole.len() <= width && fraction.len() <= places {
            true => (format!("{whole:>width$}"), format!("{fraction:0<places$}")),
            false => ("#".repeat(width), "#".repeat(places)),
        };
        let (mut digits, mut body) = (whole.chars(), String::new());
        for group in &self.groups {
            if !body.is_empty() {
                body.push(if body.ends_with(|c: char| c.is_ascii_digit()) { ',' } else { ' ' });
            }
            body.extend(
                digits.by_ref().take(group.digits).map(|c| if c == ' ' && group.is_full { '0' } else { c }),
            );
        }

        let mark = |sign| match (sign, numeral.negative) {
            (None, _) => "",
            (Some(Sign::Brackets), true) => ">",
            (Some(Sign::Brackets), false) => "  ",
            (Some(_), true) => "-",
            (Some(Sign::PlusOrMinus), false) => "+",
            (Some(Sign::Minus), false) => " ",
        };
        let opening = if mark(self.trailing) == ">" { "<" } else { "" };
        // Signs stand next to the digits, unless a currency sign is in the way.
        let mut out = match body.split_at(body.len() - body.trim_start().len()) {
            _ if self.has_currency => format!("{opening}{}${body}", mark(self.leading)),
            (padding, digits) => format!("{padding}{opening}{}{digits}", mark(self.leading)),
        };
        if self.has_point {
            if out.ends_with(' ') {
                out.replace_range(out.len() - 1.., "0");
            }
            out = if places == 0 { out + " " } else { format!("{out}.{fraction}") };
        }
        out.insert_str(out.trim_end().len(), mark(self.trailing));
        out
    }
}

fn repeats_a_mark(plain: &str) -> bool {
    [".", "S", "MI", "$", "PR"].iter().any(|mark| plain.matches(mark).count() > 1)
}

/// Spark's name for what is wrong with a picture.
fn fault(plain: &str) -> &'static str {
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, ""));
    let is_digit = |c: char| matches!(c, '0' | '9');
    let before_currency = plain.split_once('$').map_or("", |(before, _)| before);
    let lone_comma = |(left, right): (&str, &str)| !left.ends_with(is_digit) || !right.starts_with(is_digit);
    let faults = [
        (plain.is_empty(), "EMPTY"),
        (!plain.contains(['0', '9', ',']), "WRONG_NUM_DIGIT"),
        (before_currency.contains(is_digit), "CUR_MUST_BEFORE_DIGIT"),
        (before_currency.contains('.'), "CUR_MUST_BEFORE_DEC"),
        (whole.split(',').tuple_windows().any(lone_comma), "CONT_THOUSANDS_SEPS"),
        (fraction.contains(','), "THOUSANDS_SEPS_MUST_BEFORE_DEC"),
        (repeats_a_mark(plain), "WRONG_NUM_TOKEN"),
    ];
    faults.iter().find(|(holds, _)| *holds).map_or("UNEXPECTED_TOKEN", |(_, name)| name)
}

fn eat(text: &mut &str, wanted: char) -> bool {
    text.strip_prefix(wanted).map(|rest| *text = rest).is_some()
}

/// Whether it was a minus.
fn eat_sign(text: &mut &str, sign: Option<Sign>) -> bool {
    match sign {
        Some(Sign::PlusOrMinus) => !eat(text, '+') && eat(text, '-'),
        Some(Sign::Minus) => eat(text, '-'),
        Some(Sign::Brackets) | None => false,
    }
}

/// Digits and commas, without the blanks among them.
fn eat_digits(text: &mut &str) -> String {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',' || c.is_whitespace());
    let digits = text[..text.len() - rest.len()].replace(char::is_whitespace, "");
    *text = rest;
    digits
}
