//! Reads a timestamp as Spark 2 did. Fields that the pattern lacks are those of 1970-01-01 00:00.

use chrono::Utc;

use super::LegacyPattern;
use crate::Zone;
use crate::calendar::{self, DAY, Date, MONTHS, SECOND, WEEKDAYS};
use crate::text::pattern::{Item, take_word, zone_names};

impl LegacyPattern {
    /// Numbers may have any number of digits, and text after the last field is ignored.
    pub fn parse_timestamp(&self, text: &str, zone: Zone) -> Option<i64> {
        let mut fields = Fields { rest: text, ..Fields::default() };
        for (at, item) in self.0.items.iter().enumerate() {
            match *item {
                Item::Field(letter, count) => {
                    let is_packed = matches!(self.0.items.get(at + 1), Some(&Item::Field(next, count)) if is_number(next, count));
                    fields.read(letter, count, is_packed)?;
                }
                Item::Literal(c) => fields.rest = fields.rest.strip_prefix(c)?,
                Item::Optional(_) => return None,
            }
        }
        fields.instant(zone)
    }
}

fn is_number(letter: char, count: usize) -> bool {
    "yYwDduHkKhmsS".contains(letter) || ("ML".contains(letter) && count < 3)
}

/// From 0 for Sunday.
fn weekday(days: i32) -> i32 {
    (Date::from_days(days).weekday() + 1) % 7
}

/// The Sunday that starts the week of the first of January.
fn first_week(year: i32) -> Option<i32> {
    calendar::days(year, 1, 1).and_then(|days| days.checked_sub(weekday(days)))
}

/// What has been read, and the text that remains.
#[derive(Default)]
struct Fields<'a> {
    rest: &'a str,
    before_christ: bool,
    year: Option<i32>,
    /// The year counts whole weeks, and overrules the month and the day.
    is_week_year: bool,
    month: Option<i32>,
    day: Option<i32>,
    day_of_year: Option<i32>,
    week: Option<i32>,
    /// From 0 for Sunday.
    weekday: Option<i32>,
    hour: Option<i32>,
    hour_of_half: i32,
    afternoon: Option<i32>,
    minute: i32,
    second: i32,
    millis: i32,
    /// The first day of the century in which a year of two digits lies.
    century_start: Option<i32>,
    offset: Option<i32>,
}

impl Fields<'_> {
    /// A number that `is_packed` against the next has only as many digits as letters.
    fn read(&mut self, letter: char, count: usize, is_packed: bool) -> Option<()> {
        self.rest = self.rest.trim_start_matches([' ', '\t']);
        if !is_number(letter, count) {
            return self.read_text(letter, count);
        }
        let digits = self.digits(if is_packed { count } else { usize::MAX });
        let (value, is_short_year) = (digits.parse::<i32>().ok()?, count <= 2 && digits.len() == 2);
        let within = |least: i32, most: i32| Some(value).filter(|value| (least..=most).contains(value));
        match letter {
            'y' | 'Y' => {
                let today = calendar::split(Utc::now().timestamp_micros()).0;
                self.century_start = calendar::add_months(today, -80 * 12).filter(|_| is_short_year);
                let century = self.century_start.map_or(0, |start| Date::from_days(start).year() / 100 * 100);
                (self.year, self.is_week_year) = (Some(century + value), letter == 'Y');
            }
            'M' | 'L' => self.month = Some(value),
            'd' => self.day = Some(value),
            'D' => self.day_of_year = Some(within(1, 366)?),
            'w' => self.week = Some(within(1, 53)?),
            'u' => self.weekday = Some(within(1, 7)? % 7),
            'H' => self.hour = Some(value),
            'k' => self.hour = Some(within(1, 24)? % 24),
            'K' => self.hour_of_half = within(0, 11)?,
            'h' => self.hour_of_half = within(1, 12)? % 12,
            'm' => self.minute = value,
            's' => self.second = value,
            _ => self.millis = within(0, 999)?,
        }
        Some(())
    }

    fn read_text(&mut self, letter: char, count: usize) -> Option<()> {
        match letter {
            'G' => self.before_christ = self.word(&["AD", "BC"])? == 1,
            'a' => self.afternoon = Some(self.word(&["AM", "PM"])?),
            'E' => self.weekday = Some((self.name(&WEEKDAYS)? + 1) % 7),
            'M' | 'L' => self.month = Some(self.name(&MONTHS)? + 1),
            'X' if self.word(&["Z"]).is_some() => self.offset = Some(0),
            'X' => self.offset = Some(self.signed_offset(2, ["", ":"].get(count.wrapping_sub(2)).copied())?),
            _ if self.word(&["GMT"]).is_some() => {
                self.offset = Some(if self.rest.starts_with(['+', '-']) {
                    self.signed_offset(1, Some(":"))?
                } else {
                    0
                });
            }
            _ if self.rest.starts_with(['+', '-']) => self.offset = Some(self.signed_offset(2, Some(""))?),
            _ => {
                let (offset, length) = zone_names::parse_offset(self.rest)?;
                (self.offset, self.rest) = (Some(offset), &self.rest[length..]);
            }
        }
        Some(())
    }

    fn digits(&mut self, most: usize) -> &str {
        let digits;
        (digits, self.rest) =
            self.rest.split_at(self.rest.bytes().take(most).take_while(u8::is_ascii_digit).count());
        digits
    }

    fn word(&mut self, words: &[&str]) -> Option<i32> {
        take_word(&mut self.rest, words)
    }

    /// Like `word`, for names that may be cut to three letters.
    fn name<const N: usize>(&mut self, names: &[&str; N]) -> Option<i32> {
        self.word(names).or_else(|| self.word(&names.map(|name| &name[..3])))
    }

    /// In seconds. The hours have at least `width` digits, and minutes follow if they have a `separator`.
    fn signed_offset(&mut self, width: usize, separator: Option<&str>) -> Option<i32> {
        let sign = 1 - 2 * self.word(&["+", "-"])?;
        let hours = Some(self.digits(2)).filter(|digits| digits.len() >= width)?.parse().ok()?;
        let minutes = match separator {
            Some(separator) => self
                .word(&[separator])
                .map(|_| self.digits(2))
                .filter(|digits| digits.len() == 2)?
                .parse()
                .ok()?,
            None => 0,
        };
        Some(sign * (calendar::time(hours, minutes, 0)? / SECOND) as i32)
    }

    /// Every field that was given must be true of the date.
    fn date(&self, year: i32) -> Option<i32> {
        let year = Some(year)
            .filter(|year| *year > 0)
            .map(|year| if self.before_christ { 1 - year } else { year })?;
        let in_week = |week: i32| first_week(year)?.checked_add(7 * (week - 1) + self.weekday.unwrap_or(0));
        let first = || calendar::days(year, self.month.unwrap_or(1), 1);
        let days = match (self.day, self.day_of_year, self.week, self.weekday) {
            _ if self.is_week_year => return in_week(self.week.unwrap_or(1)),
            (Some(day), ..) => calendar::days(year, self.month.unwrap_or(1), day)?,
            (_, Some(day), ..) => calendar::days(year, 1, 1)?.checked_add(day - 1)?,
            (_, _, Some(week), _) => in_week(week)?,
            (.., Some(wanted)) => {
                first().and_then(|first| first.checked_add((wanted - weekday(first)).rem_euclid(7)))?
            }
            _ => first()?,
        };
        let date = Date::from_days(days);
        let given = [
            (Some(year), date.year()),
            (self.month, date.month()),
            (self.day_of_year, date.day_of_year()),
            (self.weekday, weekday(days)),
        ];
        given.iter().all(|(given, actual)| given.is_none_or(|given| given == *actual)).then_some(days)
    }

    /// A time that the clocks skip is refused, and one that they repeat is the later.
    fn instant(&self, zone: Zone) -> Option<i64> {
        let year = self.year.unwrap_or(1970);
        let is_early = |start: i32| {
            let start = Date::from_days(start);
            (year, self.month.unwrap_or(1), self.day.unwrap_or(1))
                < (start.year(), start.month(), start.day())
        };
        let days = self.date(if self.century_start.is_some_and(is_early) { year + 100 } else { year })?;
        let hour = self.hour.unwrap_or(self.hour_of_half + 12 * self.afternoon.unwrap_or(0));
        let time = calendar::time(hour, self.minute, self.second)
            .filter(|_| self.afternoon.is_none_or(|half| half == hour / 12))?;
        let local = calendar::join(days, time + i64::from(self.millis) * 1000)?;
        match self.offset {
            Some(offset) => local.checked_sub(i64::from(offset) * SECOND),
            None => zone
                .to_instant_from(local, local.saturating_add(DAY))
                .filter(|instant| zone.to_local(*instant) == local),
        }
    }
}
