//! Booleans, integers, floating-point numbers and decimals as text.

use std::fmt::LowerExp;
use std::str::FromStr;

use super::trim;

/// What `CAST(text AS BOOLEAN)` accepts, which includes `yes` and `0`.
pub fn parse_boolean(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(trim(text)));
    if is_any(["t", "true", "y", "yes", "1"]) {
        return Some(true);
    }
    is_any(["f", "false", "n", "no", "0"]).then_some(false)
}

/// What `CAST(text AS BIGINT)` accepts in ANSI mode: padding, a sign and digits.
pub fn parse_integer(text: &str) -> Option<i64> {
    trim(text).parse().ok()
}

/// What `CAST(text AS BIGINT)` accepts outside ANSI mode, where a fraction is dropped.
pub fn parse_truncated_integer(text: &str) -> Option<i64> {
    match trim(text).split_once('.') {
        None => parse_integer(text),
        Some((_, fraction)) if !is_digits(fraction) => None,
        Some(("" | "+" | "-", _)) => Some(0),
        Some((whole, _)) => whole.parse().ok(),
    }
}

/// What Java's `Double.parseDouble` accepts, which is the rule for CSV and JSON.
pub fn parse_java_double(text: &str) -> Option<f64> {
    java_number(text)
}

/// What `CAST(text AS DOUBLE)` accepts: Java's forms, and `inf` or `nan` in any letter case.
pub fn parse_double(text: &str) -> Option<f64> {
    java_number(text).or_else(|| special_number(text))
}

pub fn parse_float(text: &str) -> Option<f32> {
    java_number(text).or_else(|| special_number(text))
}

fn java_number<T: FromStr>(text: &str) -> Option<T> {
    let text = text.trim_matches(|c| c <= ' ');
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    match unsigned.as_bytes() {
        b"NaN" => "NaN".parse().ok(),
        b"Infinity" => text.parse().ok(),
        [b'0', b'x' | b'X', ..] => {
            let magnitude = hexadecimal(&unsigned[2..])?;
            format!("{}{magnitude:e}", &text[..text.len() - unsigned.len()]).parse().ok()
        }
        [b'0'..=b'9' | b'.', ..] => text.strip_suffix(['d', 'D', 'f', 'F']).unwrap_or(text).parse().ok(),
        _ => None,
    }
}

/// The digits and binary exponent of `0x1.8p3`.
fn hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P'])?;
    let exponent: i32 = exponent.strip_suffix(['d', 'D', 'f', 'F']).unwrap_or(exponent).parse().ok()?;
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa =
        u128::from_str_radix(&format!("{whole}{fraction}"), 16).ok().filter(|_| !digits.starts_with('+'))?;
    let shift = exponent.saturating_sub(4 * i32::try_from(fraction.len()).ok()?).clamp(-2000, 2000);
    Some(mantissa as f64 * 2f64.powi(shift / 2) * 2f64.powi(shift - shift / 2))
}

fn special_number<T: FromStr>(text: &str) -> Option<T> {
    let text = text.trim_matches(|c| c <= ' ');
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let is_infinite = ["inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(unsigned));
    if is_infinite || text.eq_ignore_ascii_case("nan") { text.parse().ok() } else { None }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number in the syntax of Java's `BigDecimal`, such as `-12.50` or `4e7`, without padding.
#[derive(Clone, Copy, Debug)]
pub struct DecimalText<'a> {
    negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: i32,
}

impl<'a> DecimalText<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (digits, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, exponent.parse().ok()?),
            None => (unsigned, 0),
        };
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let valid = is_digits(whole) && is_digits(fraction) && whole.len() + fraction.len() > 0;
        valid.then_some(Self { negative: text.starts_with('-'), whole, fraction, exponent })
    }

    /// The number of digits without leading zeros, and at least one.
    pub fn precision(&self) -> i64 {
        self.digits().count().max(1) as i64
    }

    /// The number of digits after the point; negative for `4e7`.
    pub fn scale(&self) -> i64 {
        self.fraction.len() as i64 - i64::from(self.exponent)
    }

    /// The unscaled value in `decimal(precision, scale)`, rounded half up, if it fits.
    pub fn to_decimal(&self, precision: u8, scale: i8) -> Option<i128> {
        let count = self.digits().count() as i64;
        let kept = count - self.scale() + i64::from(scale);
        if count == 0 || kept < 0 {
            return Some(0);
        }
        if kept > i64::from(precision.min(38)) {
            return None;
        }
        let mut digits = self.digits().chain(std::iter::repeat(0));
        let truncated =
            digits.by_ref().take(kept as usize).fold(0, |sum, digit| sum * 10 + i128::from(digit));
        let value = truncated + i128::from(digits.next() >= Some(5));
        (value < 10i128.checked_pow(precision.into())?).then_some(if self.negative { -value } else { value })
    }

    fn digits(&self) -> impl Iterator<Item = u8> {
        self.whole
            .bytes()
            .chain(self.fraction.bytes())
            .map(|byte| byte - b'0')
            .skip_while(|digit| *digit == 0)
    }
}

/// The unscaled value of `CAST(text AS DECIMAL(precision, scale))`.
pub fn parse_decimal(text: &str, precision: u8, scale: i8) -> Option<i128> {
    DecimalText::parse(text.trim_matches(|c| c <= ' '))?.to_decimal(precision, scale)
}

/// All digits of the scale, and never an exponent.
pub fn format_decimal(unscaled: i128, scale: i8) -> String {
    let scale = usize::try_from(scale).unwrap_or(0);
    let digits = format!("{:01$}", unscaled.unsigned_abs(), scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    format!("{}{whole}{}{fraction}", if unscaled < 0 { "-" } else { "" }, if scale > 0 { "." } else { "" })
}

/// Java's `Double.toString`: `1.0`, `0.001`, `1.0E7`.
pub fn format_double(value: f64) -> String {
    large_integer(value, f64::MANTISSA_DIGITS).unwrap_or_else(|| java_text(value))
}

pub fn format_float(value: f32) -> String {
    large_integer(value.into(), f32::MANTISSA_DIGITS).unwrap_or_else(|| java_text(value))
}

/// Java 17 prints a value that fits a long by its exact digits, less the last few, and not by the
/// fewest that identify it: the float 3e10 is `3.0000001E10`.
fn large_integer(value: f64, mantissa_bits: u32) -> Option<String> {
    let exact = (2f64.powi(mantissa_bits as i32)..2f64.powi(63))
        .contains(&value.abs())
        .then_some(value.abs() as u64)?;
    let unit = 10u64.pow((1u64 << exact.ilog2().saturating_sub(mantissa_bits + 1)).ilog10());
    let digits = ((exact + unit / 2) / unit * unit).to_string();
    let (sign, (first, rest)) = (if value < 0.0 { "-" } else { "" }, digits.split_at(1));
    Some(format!("{sign}{first}.{:0<1}E{}", rest.trim_end_matches('0'), rest.len()))
}

fn java_text(value: impl LowerExp) -> String {
    let mut shortest = format!("{value:e}");
    if !shortest.contains('.') {
        // Java prints two digits at least, and picks the closest pair: 4.9E-324, not 5.0E-324.
        shortest = format!("{value:.1e}");
    }
    let Some((mantissa, Ok(exponent))) = shortest.split_once('e').map(|(m, e)| (m, e.parse::<i32>())) else {
        return shortest.replace("inf", "Infinity");
    };
    if !(-3..7).contains(&exponent) {
        return format!("{mantissa}E{exponent}");
    }
    let sign = if mantissa.starts_with('-') { "-" } else { "" };
    let digits = mantissa.replace(['-', '.'], "");
    let digits = digits.trim_end_matches('0');
    match usize::try_from(exponent) {
        Ok(exponent) => {
            let padded = format!("{digits:0<0$}", exponent + 2);
            let (whole, fraction) = padded.split_at(exponent + 1);
            format!("{sign}{whole}.{fraction}")
        }
        Err(_) => format!("{sign}0.{}{digits}", "0".repeat(exponent.unsigned_abs() as usize - 1)),
    }
}
