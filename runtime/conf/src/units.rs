//! Values as Spark writes them: flags, numbers, sizes such as `512m` and durations such as `30s`.

use std::time::Duration;

pub const BYTE: u64 = 1;
pub const KIB: u64 = 1 << 10;
pub const MIB: u64 = 1 << 20;
pub const GIB: u64 = 1 << 30;

pub const MILLISECOND: Duration = Duration::from_millis(1);
pub const SECOND: Duration = Duration::from_secs(1);

/// What a value should have been, as a noun phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Expected(pub &'static str);

pub fn parse_bool(text: &str) -> Result<bool, Expected> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" => Ok(true),
        "false" => Ok(false),
        _ => Err(Expected("true or false")),
    }
}

pub fn parse_int(text: &str) -> Result<i64, Expected> {
    text.trim().parse().map_err(|_| Expected("a whole number"))
}

pub fn parse_number(text: &str) -> Result<f64, Expected> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or(Expected("a number"))
}

/// A size in bytes. Suffixes are binary, and a bare number counts `unit`s.
pub fn parse_size(text: &str, unit: u64) -> Result<u64, Expected> {
    const EXPECTED: Expected = Expected("a size such as 512m or 2g (a whole number of b, k, m, g, t or p)");
    let (count, suffix) = split_suffix(text).ok_or(EXPECTED)?;
    let unit = match suffix.as_str() {
        "" => unit,
        "b" => BYTE,
        "k" | "kb" | "ki" | "kib" => KIB,
        "m" | "mb" | "mi" | "mib" => MIB,
        "g" | "gb" | "gi" | "gib" => GIB,
        "t" | "tb" | "ti" | "tib" => 1 << 40,
        "p" | "pb" | "pi" | "pib" => 1 << 50,
        _ => return Err(EXPECTED),
    };
    count
        .checked_mul(unit)
        .filter(|&bytes| i64::try_from(bytes).is_ok())
        .ok_or(Expected("a size under 8192p"))
}

/// A size in bytes, or `None` for a negative one, with which Spark turns a threshold off.
pub fn parse_threshold(text: &str) -> Result<Option<u64>, Expected> {
    match text.trim().strip_prefix('-') {
        Some(magnitude) => parse_size(magnitude, BYTE).map(|_| None),
        None => parse_size(text, BYTE).map(Some),
    }
}

/// A length of time, short enough to add to any instant. A bare number counts `unit`s.
pub fn parse_duration(text: &str, unit: Duration) -> Result<Duration, Expected> {
    const EXPECTED: Expected =
        Expected("a time such as 500ms or 30s (a whole number of us, ms, s, min, h or d)");
    let (count, suffix) = split_suffix(text).ok_or(EXPECTED)?;
    let unit = match suffix.as_str() {
        "" => unit,
        "us" => Duration::from_micros(1),
        "ms" => MILLISECOND,
        "s" => SECOND,
        "m" | "min" => 60 * SECOND,
        "h" => 3600 * SECOND,
        "d" => 86_400 * SECOND,
        _ => return Err(EXPECTED),
    };
    // People write the largest number they can think of to mean "never". This is 584 years.
    let nanos = unit.as_nanos().saturating_mul(count.into());
    Ok(Duration::from_nanos(u64::try_from(nanos).unwrap_or(u64::MAX)))
}

/// A Kubernetes CPU quantity, such as `2`, `0.5` or `500m`, in thousandths of a core.
pub fn parse_millicores(text: &str) -> Result<u64, Expected> {
    let text = text.trim();
    let (number, scale) = text.strip_suffix('m').map_or((text, 1000.0), |number| (number, 1.0));
    let is_decimal = number.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    match parse_number(number) {
        Ok(cores) if is_decimal => Ok((cores * scale).round() as u64),
        _ => Err(Expected("a CPU quantity such as 2, 0.5 or 500m")),
    }
}

fn split_suffix(text: &str) -> Option<(u64, String)> {
    let text = text.trim();
    let (digits, suffix) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    Some((digits.parse().ok()?, suffix.to_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_binary_and_bare_numbers_count_the_given_unit() {
        assert_eq!(parse_size("2g", MIB), Ok(2 * GIB));
        assert_eq!(parse_size(" 10MB ", BYTE), Ok(10 * MIB));
        assert_eq!(parse_size("4Gi", MIB), Ok(4 * GIB));
        assert_eq!(parse_size("512", MIB), Ok(512 * MIB));
        for bad in ["", "g", "1.5g", "-1", "1 g", "1x", "8192p", "99999999999999999999", "१g"] {
            assert!(parse_size(bad, BYTE).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_negative_threshold_is_off() {
        assert_eq!(parse_threshold("-1"), Ok(None));
        assert_eq!(parse_threshold("1k"), Ok(Some(KIB)));
        assert!(parse_threshold("-x").is_err());
    }

    #[test]
    fn durations_take_sparks_suffixes_and_never_overflow() {
        assert_eq!(parse_duration("2min", SECOND), Ok(120 * SECOND));
        assert_eq!(parse_duration("250", MILLISECOND), Ok(250 * MILLISECOND));
        assert_eq!(parse_duration("9223372036854775807d", SECOND), Ok(Duration::from_nanos(u64::MAX)));
        assert!(parse_duration("1.5s", SECOND).is_err());
    }

    #[test]
    fn cpu_quantities_are_decimal_or_in_thousandths() {
        assert_eq!(parse_millicores("1.2"), Ok(1200));
        assert_eq!(parse_millicores("500m"), Ok(500));
        for bad in ["", "m", "-1", "1g", "1.2.3", "inf"] {
            assert!(parse_millicores(bad).is_err(), "{bad}");
        }
    }
}
