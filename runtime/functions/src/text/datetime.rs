//! Dates, times and timestamps in the default forms, which need no pattern.

use std::ops::RangeInclusive;

use super::trim;
use crate::Zone;
use crate::calendar::{self, Date, HOUR, MINUTE, NANOS, SECOND};

/// The text that is still to be read.
struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    fn skip(&mut self, any: &[char]) -> bool {
        self.0.strip_prefix(any).map(|rest| self.0 = rest).is_some()
    }

    fn digits(&mut self) -> &str {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    fn number(&mut self, width: RangeInclusive<usize>) -> Option<i32> {
        let digits = self.digits();
        if width.contains(&digits.len()) { digits.parse().ok() } else { None }
    }

    /// The number after `separator`, or `default` if the text ends here.
    fn field(&mut self, separator: char, default: i32) -> Option<i32> {
        if self.0.is_empty() {
            return Some(default);
        }
        if self.skip(&[separator]) { self.number(1..=2) } else { None }
    }

    fn date(&mut self, year_digits: usize) -> Option<i32> {
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        self.skip(&['+', '-']);
        calendar::days(sign * self.number(4..=year_digits)?, self.field('-', 1)?, self.field('-', 1)?)
    }

    /// In nanoseconds.
    fn time(&mut self) -> Option<i64> {
        let whole = calendar::time(self.number(1..=2)?, self.field(':', 0)?, self.field(':', 0)?)?;
        Some(whole * NANOS + if self.skip(&['.']) { nanos_of(self.digits()) } else { 0 })
    }

    /// Consumes the `T` before a time without a date, and says whether such a time follows.
    fn starts_time(&mut self) -> bool {
        self.skip(&['T']) || self.0.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(':')
    }
}

/// The nanoseconds in the digits after a second's point. Further digits are dropped.
pub(super) fn nanos_of(fraction: &str) -> i64 {
    let digits = fraction.bytes().chain(std::iter::repeat(b'0')).take(9);
    digits.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'))
}

/// `[T]h[:m[:s[.f]]]`, on a clock of 24 hours or before `AM` or `PM`.
pub fn parse_time(text: &str) -> Option<i64> {
    const HALF_DAY: i64 = 12 * HOUR * NANOS;
    let text = trim(text);
    let (clock, suffix) = text.split_at_checked(text.len().saturating_sub(2))?;
    let half = ["AM", "PM"]
        .iter()
        .zip(0..)
        .find_map(|(word, half)| word.eq_ignore_ascii_case(suffix).then_some(half));
    let mut cursor = Cursor(if half.is_some() { clock.trim_end() } else { text });
    let nanos = cursor.starts_time().then(|| cursor.time())?.filter(|_| cursor.0.is_empty())?;
    match half {
        None => Some(nanos),
        Some(half) => {
            (1..=12).contains(&(nanos / NANOS / HOUR)).then_some(nanos % HALF_DAY + half * HALF_DAY)
        }
    }
}

/// `yyyy[-m[-d]]`; after a whole date, a space or `T` may start anything.
pub fn parse_date(text: &str) -> Option<i32> {
    iso_date(text).or_else(|| any_date(text))
}

/// A short cut for `yyyy-mm-dd`.
fn iso_date(text: &str) -> Option<i32> {
    let [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = *text.as_bytes() else { return None };
    let push = |sum, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + i32::from(digit - b'0'));
    let number = |digits: &[u8]| digits.iter().try_fold(0, push);
    calendar::days(number(&[y0, y1, y2, y3])?, number(&[m0, m1])?, number(&[d0, d1])?)
}

fn any_date(text: &str) -> Option<i32> {
    let mut cursor = Cursor(trim(text));
    cursor.date(7).filter(|_| cursor.0.is_empty() || cursor.skip(&[' ', 'T']))
}

/// The date, the time of day and the zone in `[yyyy[-m[-d]]][ |T][h[:m[:s[.f][zone]]]]`.
fn timestamp_parts(text: &str) -> Option<(Option<i32>, i64, Option<Zone>)> {
    let mut cursor = Cursor(trim(text));
    let only_time = cursor.starts_time();
    let date = if only_time { None } else { Some(cursor.date(6)?) };
    let time = if only_time || cursor.skip(&[' ', 'T']) {
        cursor.time()? / NANOS
    } else {
        return cursor.0.is_empty().then_some((date, 0, None));
    };
    let zone = if cursor.0.is_empty() { None } else { Some(Zone::parse(cursor.0.trim())?) };
    Some((date, time, zone))
}

/// Text that names no zone is read in `zone`, and a time without a date is today's.
pub fn parse_timestamp(text: &str, zone: &Zone) -> Option<i64> {
    let (date, time, named) = timestamp_parts(text)?;
    let zone = named.unwrap_or(*zone);
    let today = || calendar::split(zone.to_local(chrono::Utc::now().timestamp_micros())).0;
    zone.to_instant(calendar::join(date.unwrap_or_else(today), time)?)
}

/// A cast ignores a zone in the text (`allow_zone`); a file format refuses it.
pub fn parse_timestamp_ntz(text: &str, allow_zone: bool) -> Option<i64> {
    let (date, time, zone) = timestamp_parts(text)?;
    calendar::join(date?, time).filter(|_| allow_zone || zone.is_none())
}

pub fn format_date(days: i32) -> String {
    let date = Date::from_days(days);
    let sign = match date.year() {
        ..0 => "-",
        0..=9999 => "",
        _ => "+",
    };
    format!("{sign}{:04}-{:02}-{:02}", date.year().abs(), date.month(), date.day())
}

/// The wall-clock time in `zone`. A timestamp without a zone is printed with `Zone::UTC`.
pub fn format_timestamp(micros: i64, zone: &Zone) -> String {
    let (days, time) = calendar::split(zone.to_local(micros));
    format!("{} {}", format_date(days), format_time(time * NANOS))
}

pub fn format_time(nanos: i64) -> String {
    let time = nanos / NANOS;
    let (hour, minute, second) = (time / HOUR, time % HOUR / MINUTE, time % MINUTE / SECOND);
    format!("{hour:02}:{minute:02}:{second:02}{}", format_fraction(nanos % (SECOND * NANOS)))
}

/// What follows whole seconds, which is nothing if `nanos` is zero.
pub(super) fn format_fraction(nanos: i64) -> String {
    if nanos == 0 { String::new() } else { format!(".{nanos:09}").trim_end_matches('0').to_owned() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::tests::seeded())]

        #[test]
        fn the_short_cut_changes_no_date(text in "[0-9 +][0-9]{3}-[01][0-3]-[0-3][0-9 T]") {
            prop_assert_eq!(parse_date(&text), any_date(&text));
        }
    }
}
