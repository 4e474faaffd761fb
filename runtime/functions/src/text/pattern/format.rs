//! Writes a timestamp by a pattern.

use super::{Item, Pattern};
use crate::Zone;
use crate::calendar::{self, Date, HOUR, MINUTE, SECOND};

impl Pattern {
    /// The instant `micros` as a clock in `zone` shows it.
    pub fn format(&self, micros: i64, zone: &Zone) -> String {
        let (days, time) = calendar::split(zone.to_local(micros));
        let moment = Moment {
            date: Date::from_days(days),
            time,
            zone: *zone,
            offset: zone.offset_at(micros),
            has_era: self.has_era,
        };
        let mut out = String::new();
        moment.write(&self.items, &mut out);
        out
    }
}

struct Moment {
    date: Date,
    time: i64,
    zone: Zone,
    offset: i32,
    has_era: bool,
}

impl Moment {
    fn write(&self, items: &[Item], out: &mut String) {
        for item in items {
            match item {
                Item::Literal(c) => out.push(*c),
                Item::Field(letter, count) => out.push_str(&self.field(*letter, *count)),
                Item::Optional(items) => self.write(items, out),
            }
        }
    }

    fn field(&self, letter: char, count: usize) -> String {
        let Self { date, time, .. } = *self;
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
            ('S', _) => return format!("{:06}000", time % SECOND)[..count].to_owned(),
            ('V', _) => return self.zone.to_string(),
            ('X', _) if self.offset == 0 => return "Z".to_owned(),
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
        let year = if self.has_era && year < 1 { 1 - year } else { year };
        let digits = format!("{:0count$}", year.abs());
        match count {
            2 => format!("{:02}", year.abs() % 100),
            _ if year < 0 => format!("-{digits}"),
            4.. if digits.len() > count => format!("+{digits}"),
            _ => digits,
        }
    }

    fn offset(&self, count: usize) -> String {
        let (sign, total) = (if self.offset < 0 { '-' } else { '+' }, self.offset.abs());
        let (hours, minutes, seconds) = (total / 3600, total / 60 % 60, total % 60);
        let colon = if count == 3 || count == 5 { ":" } else { "" };
        match count {
            1 if minutes == 0 => format!("{sign}{hours:02}"),
            4.. if seconds != 0 => format!("{sign}{hours:02}{colon}{minutes:02}{colon}{seconds:02}"),
            _ => format!("{sign}{hours:02}{colon}{minutes:02}"),
        }
    }
}
