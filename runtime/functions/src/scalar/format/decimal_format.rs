//! `format_number`, by a count of places or by a pattern of Java's `DecimalFormat`, such as `#,##0.00`.

use std::iter::Peekable;
use std::str::Chars;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Decimal128, Float32, Float64};
use firesteel_types::Result;
use firesteel_types::data_type::STRING;

use super::bad_format;
use super::numeral::{Numeral, grouped};
use crate::coercion::Param;
use crate::decimal::Rounding::HalfEven;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Latest, Row, with_integer};

/// Java prints no more digits after the point than this.
const MAX_PLACES: usize = 340;
const MAX_PATTERN_BYTES: usize = 1_000;

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("format_number")
            .takes([Param::Number, Param::Any])
            .nulls(Nulls::Always)
            .resolve(|mut call| {
                if call.arg_type(1) != STRING {
                    call.coerce(1, Param::Int)?;
                }
                if call.arg_type(0) == Float32 {
                    call.cast(0, &Float64)?;
                }
                call.run(STRING)
            })
            .kernel(|input| match *input.arg_type(0) {
                Float64 => each(input, DecimalFormat::double),
                Decimal128(_, scale) => each(input, |format, value: i128| format.exact(value, scale.into())),
                ref other => {
                    with_integer!(other, T => each(input, |format, value: T| format.exact(value.into(), 0)))
                }
            }),
    ]
}

fn each<'a, T: Row<'a>>(input: &Input<'a>, write: impl Fn(&DecimalFormat, T) -> String) -> Result<ArrayRef> {
    if *input.arg_type(1) == STRING {
        let mut latest = Latest::new();
        return input.try_map(|(value, pattern): (T, &str)| {
            Ok(Some(write(latest.get(pattern, DecimalFormat::parse)?, value)))
        });
    }
    input.try_map(|(value, places): (T, i32)| {
        Ok(usize::try_from(places).ok().map(|places| write(&DecimalFormat::with_places(places), value)))
    })
}

#[derive(Default)]
struct DecimalFormat {
    /// What stands before and after the digits.
    positive: (String, String),
    negative: Option<(String, String)>,
    /// 2 for a percentage, and 3 for a per mille.
    power: i32,
    /// How many digits it has at least and at most. The latter counts only with an exponent.
    whole: (usize, usize),
    places: (usize, usize),
    group_size: usize,
    always_has_point: bool,
    exponent_digits: Option<usize>,
}

impl DecimalFormat {
    fn with_places(places: usize) -> Self {
        let places = places.min(MAX_PLACES);
        Self { whole: (1, 1), places: (places, places), group_size: 3, ..Self::default() }
    }

    fn parse(pattern: &str) -> Result<Self> {
        if pattern.is_empty() {
            return Ok(Self::with_places(0));
        }
        let mut chars = pattern.chars().peekable();
        let format = Some(Self::default()).filter(|_| pattern.len() <= MAX_PATTERN_BYTES);
        let format = format.and_then(|format| format.read(&mut chars)).and_then(|mut format| {
            if chars.next().is_some() && chars.peek().is_some() {
                let negative = Self::default().read(&mut chars)?.positive;
                format.negative = Some(negative).filter(|negative| *negative != format.positive);
            }
            Some(format)
        });
        format.ok_or_else(|| bad_format(pattern, "is not a pattern for numbers"))
    }

    /// Reads up to a semicolon. As in Java, digits that follow the suffix count as well.
    fn read(mut self, chars: &mut Peekable<Chars>) -> Option<Self> {
        let (mut number, mut is_quoted) = (String::new(), false);
        while let Some(c) = chars.next_if(|c| is_quoted || *c != ';') {
            let affix = if number.is_empty() { &mut self.positive.0 } else { &mut self.positive.1 };
            match c {
                '\'' if chars.next_if_eq(&'\'').is_some() => affix.push(c),
                '\'' => is_quoted = !is_quoted,
                _ if is_quoted => affix.push(c),
                '#' | '0' | ',' | '.' => number.push(c),
                'E' if !number.is_empty() && affix.is_empty() => {
                    let zeros = std::iter::from_fn(|| chars.next_if_eq(&'0')).count();
                    self.exponent_digits = Some(Some(zeros).filter(|zeros| *zeros > 0)?);
                }
                '¤' => affix.push_str(if chars.next_if_eq(&'¤').is_some() { "USD" } else { "$" }),
                '%' | '‰' => {
                    self.power = Some(if c == '%' { 2 } else { 3 }).filter(|_| self.power == 0)?;
                    affix.push(c);
                }
                _ => affix.push(c),
            }
        }
        if is_quoted { None } else { self.with_digits(&number) }
    }

    fn with_digits(self, number: &str) -> Option<Self> {
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let group_size = whole.rsplit_once(',').map(|(_, last)| last.len());
        let (whole, has_point) = (whole.replace(',', ""), number.contains('.'));
        let (mut least_whole, mut least_places) = (whole.matches('0').count(), fraction.matches('0').count());
        if whole.contains("0#")
            || fraction.contains("#0")
            || fraction.contains(['.', ','])
            || group_size == Some(0)
        {
            return None;
        }
        // Without any zero, the digit next to the point is taken for one.
        if has_point && !number.contains('0') {
            (least_whole, least_places) = if whole.is_empty() { (0, fraction.len().min(1)) } else { (1, 0) };
        }
        Some(Self {
            whole: (least_whole, whole.len()),
            places: (least_places, fraction.len()),
            group_size: group_size.unwrap_or(0),
            always_has_point: has_point && (whole.is_empty() || fraction.is_empty()),
            ..self
        })
    }

    fn exact(&self, unscaled: i128, scale: i32) -> String {
        self.signed(unscaled < 0, &self.digits(Numeral::exact(unscaled, scale - self.power)))
    }

    fn double(&self, value: f64) -> String {
        match Numeral::binary(value * 10_f64.powi(self.power)) {
            Some(numeral) => self.signed(numeral.negative, &self.digits(numeral)),
            None if value.is_nan() => "NaN".to_owned(),
            None => self.signed(value < 0.0, "∞"),
        }
    }

    fn signed(&self, negative: bool, digits: &str) -> String {
        let own_affixes = self.negative.as_ref().filter(|_| negative);
        let (prefix, suffix) = own_affixes.unwrap_or(&self.positive);
        format!("{}{prefix}{digits}{suffix}", if negative && own_affixes.is_none() { "-" } else { "" })
    }

    fn digits(&self, numeral: Numeral) -> String {
        let Some(exponent_digits) = self.exponent_digits else {
            let (whole, fraction) = numeral.to_places(self.places.1 as i32, HalfEven).parts();
            let least = self.whole.0.max(usize::from(fraction.is_empty() && self.places.0 == 0));
            return self.joined(
                &grouped(&format!("{whole:0>least$}"), self.group_size),
                &fraction,
                self.places.0,
            );
        };
        let ((least, most), significant) = (self.whole, self.whole.1 + self.places.1);
        let numeral = numeral.to_significant(significant.max(1) as i32, HalfEven);
        // With optional digits before the point, the exponent is a multiple of their count.
        let is_engineering = most > 1 && most > least;
        let exponent = match numeral.exponent() {
            _ if numeral.is_zero() => 0,
            own if is_engineering => own - own.rem_euclid(most as i32),
            own => own + 1 - least as i32,
        };
        let (whole, fraction) = numeral.times_ten_to(-exponent).parts();
        let whole = format!("{whole:0>0$}", if is_engineering { 1 } else { least });
        let mantissa = self.joined(&whole, &fraction, (least + self.places.0).saturating_sub(whole.len()));
        format!("{mantissa}E{}{:0exponent_digits$}", if exponent < 0 { "-" } else { "" }, exponent.abs())
    }

    fn joined(&self, whole: &str, fraction: &str, places: usize) -> String {
        let has_point = self.always_has_point || places > 0 || !fraction.is_empty();
        format!("{whole}{}{fraction:0<places$}", if has_point { "." } else { "" })
    }
}
