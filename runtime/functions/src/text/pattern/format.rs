//! Writes a timestamp by a pattern.

use super::{Item, Pattern, has_letter};
use crate::Zone;
use crate::calendar::{self, Date, HOUR, MINUTE, NANOS, SECOND};

impl Pattern {
    /// The instant `micros` as a clock in `zone` shows it.
    pub fn format(&self, micros: i64, zone: &Zone) -> String {
        Moment::at(micros, *zone, self).text(Moment::field)
    }

    /// `None` if the pattern asks for a date or a zone.
    pub fn format_time(&self, nanos: i64) -> Option<String> {
        let moment = Moment { nanos, ..Moment::at(0, Zone::UTC, self) };
        (!has_letter(&self.items, "GyMLDdEFQqVzOXx")).then(|| moment.text(Moment::field))
    }
}

pub(super) struct Moment<'a> {
    pub date: Date,
    /// Since midnight.
    pub nanos: i64,
    zone: Zone,
    instant: i64,
    pattern: &'a Pattern,
}

impl<'a> Moment<'a> {
    pub fn at(instant: i64, zone: Zone, pattern: &'a Pattern) -> Self {
        let (days, time) = calendar::split(zone.to_local(instant));
        Self { date: Date::from_days(days), nanos: time * NANOS, zone, instant, pattern }
    }

    /// `field` spells a letter that is repeated so many times.
    pub fn text(&self, field: fn(&Self, char, usize) -> String) -> String {
        let mut out = String::new();
        self.write(&self.pattern.items, field, &mut out);
        out
    }

    fn write(&self, items: &[Item], field: fn(&Self, char, usize) -> String, out: &mut String) {
        for item in items {
            match item {
                Item::Literal(c) => out.push(*c),
                Item::Field(letter, count) => out.push_str(&field(self, *letter, *count)),
                Item::Optional(items) => self.write(items, field, out),
            }
        }
    }

    pub fn field(&self, letter: char, count: usize) -> String {
        let (date, time) = (self.date, self.nanos / NANOS);
        let hour = (time / HOUR) as i32;
        let name = |full: &str| if count == 4 { full } else { &full[..3] }.to_owned();
        let number = match (letter, count) {
            ('y', _) => return self.year(count),
            ('G', 4) => return if date.year() > 0 { "Anno Domini" } else { "Before Christ" }.to_owned(),
            ('G', _) => return if date.year() > 0 { "AD" } else { "BC" }.to_owned(),
            ('M' | 'L', 3..) => return name(date.month_name()),
            ('E', _) => return name(date.weekday_name()),
            ('Q' | 'q', 3) => return format!("Q{}", date.quarter()),
            ('Q' | 'q', 4) => {
                return format!("{} quarter", ["1st", "2nd", "3rd", "4th"][date.quarter() as usize - 1]);
            }
            ('a', _) => return if hour < 12 { "AM" } else { "PM" }.to_owned(),
            ('S', _) => return format!("{:09}", self.nanos % (SECOND * NANOS))[..count].to_owned(),
            ('V', _) => return self.zone.to_string(),
            ('z', _) => {
                return self
                    .pattern
                    .zone_names
                    .get(count == 4, self.zone.saves_daylight_at(self.instant))
                    .to_owned();
            }
            ('O', _) => return self.offset_from_gmt(count == 4),
            ('X', _) if self.zone.offset_at(self.instant) == 0 => return "Z".to_owned(),
            ('X' | 'x', _) => return self.offset(count),
            ('Q' | 'q', _) => date.quarter(),
            ('M' | 'L', _) => date.month(),
            ('D', _) => date.day_of_year(),
            ('d', _) => date.day(),
            ('F', _) => (date.day() - 1) / 7 + 1,
            ('H', _) => hour,
            ('k', _) => (hour + 23) % 24 + 1,
            ('K', _) => hour % 12,
            ('h', _) => (hour + 11) % 12 + 1,
            ('m', _) => (time % HOUR / MINUTE) as i32,
            _ => (time % MINUTE / SECOND) as i32,
        };
        format!("{number:0count$}")
    }

    fn year(&self, count: usize) -> String {
        let year = self.date.year();
        let year = if self.pattern.has_era && year < 1 { 1 - year } else { year };
        let digits = format!("{:0count$}", year.abs());
        match count {
            2 => format!("{:02}", year.abs() % 100),
            _ if year < 0 => format!("-{digits}"),
            4.. if digits.len() > count => format!("+{digits}"),
            _ => digits,
        }
    }

    /// The sign, hours, minutes and seconds of the zone's offset.
    fn offset_parts(&self) -> (char, i32, i32, i32) {
        let offset = self.zone.offset_at(self.instant);
        (if offset < 0 { '-' } else { '+' }, offset.abs() / 3600, offset.abs() / 60 % 60, offset.abs() % 60)
    }

    fn offset_from_gmt(&self, full: bool) -> String {
        let width = if full { 2 } else { 1 };
        match self.offset_parts() {
            (_, 0, 0, 0) => "GMT".to_owned(),
            (sign, hours, 0, 0) if !full => format!("GMT{sign}{hours}"),
            (sign, hours, minutes, 0) => format!("GMT{sign}{hours:0width$}:{minutes:02}"),
            (sign, hours, minutes, seconds) => format!("GMT{sign}{hours:0width$}:{minutes:02}:{seconds:02}"),
        }
    }

    fn offset(&self, count: usize) -> String {
        let (sign, hours, minutes, seconds) = self.offset_parts();
        let colon = if count == 3 || count == 5 { ":" } else { "" };
        match count {
            1 if minutes == 0 => format!("{sign}{hours:02}"),
            4.. if seconds != 0 => format!("{sign}{hours:02}{colon}{minutes:02}{colon}{seconds:02}"),
            _ => format!("{sign}{hours:02}{colon}{minutes:02}"),
        }
    }
}
