//! Patterns as Spark 2 read them: by the rules of Java's `SimpleDateFormat`, with weeks that start on Sunday.

mod parse;

use firesteel_types::{Result, SparkError};

use super::format::Moment;
use super::{Pattern, Purpose, Reader, has_letter};
use crate::Zone;
use crate::calendar::{NANOS, SECOND};

pub struct LegacyPattern(Pattern);

impl LegacyPattern {
    pub fn for_parsing(pattern: &str) -> Result<Self> {
        match Reader::read(pattern, Purpose::Legacy)? {
            pattern if has_letter(&pattern.items, "WF") => {
                Err(SparkError::unsupported("parsing by the week of a month"))
            }
            pattern => Ok(Self(pattern)),
        }
    }

    pub fn for_formatting_in(pattern: &str, zone: Zone) -> Result<Self> {
        Reader::read(pattern, Purpose::Legacy)?.in_zone(zone).map(Self)
    }

    pub fn format(&self, micros: i64, zone: Zone) -> String {
        Moment::at(micros, zone, &self.0).text(format_field)
    }
}

fn format_field(moment: &Moment, letter: char, count: usize) -> String {
    let date = moment.date;
    let since_sunday = (date.weekday() + 1) % 7;
    let in_next_year = date.month() == 12 && date.day() - since_sunday > 25;
    let week_of = |day: i32| (day - since_sunday + 5) / 7 + 1;
    let year = |year: i32| match if year < 1 { 1 - year } else { year } {
        year if count == 2 => year % 100,
        year => year,
    };
    let number = match letter {
        'y' => year(date.year()),
        'Y' => year(date.year() + i32::from(in_next_year)),
        'w' if in_next_year => 1,
        'w' => week_of(date.day_of_year()),
        'W' => week_of(date.day()),
        'u' => date.weekday() + 1,
        'S' => (moment.nanos / NANOS % SECOND / 1000) as i32,
        'G' => return moment.field('G', 1),
        'Z' => return moment.field('x', 2),
        'M' | 'L' | 'E' | 'z' => return moment.field(letter, count.min(4)),
        _ => return moment.field(letter, count),
    };
    format!("{number:0count$}")
}
