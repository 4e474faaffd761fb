//! Time zones with Java's names for them and Java's rules for gaps and overlaps.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, NaiveDateTime, Offset, TimeZone};
use chrono_tz::{OffsetComponents, OffsetName, Tz};
use firesteel_types::{ErrorKind, SparkError};
use serde::{Deserialize, Serialize};

use crate::calendar::{self, DAY, Date, SECOND};

/// A region such as `America/Denver`, or a fixed offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Zone(Rules);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Rules {
    Fixed { prefix: &'static str, seconds: i32 },
    Region(Tz),
}

/// The abbreviations that Java accepts as zones.
const SHORT_NAMES: [(&str, &str); 28] = [
    ("ACT", "Australia/Darwin"),
    ("AET", "Australia/Sydney"),
    ("AGT", "America/Argentina/Buenos_Aires"),
    ("ART", "Africa/Cairo"),
    ("AST", "America/Anchorage"),
    ("BET", "America/Sao_Paulo"),
    ("BST", "Asia/Dhaka"),
    ("CAT", "Africa/Harare"),
    ("CNT", "America/St_Johns"),
    ("CST", "America/Chicago"),
    ("CTT", "Asia/Shanghai"),
    ("EAT", "Africa/Addis_Ababa"),
    ("ECT", "Europe/Paris"),
    ("EST", "-05:00"),
    ("HST", "-10:00"),
    ("IET", "America/Indiana/Indianapolis"),
    ("IST", "Asia/Kolkata"),
    ("JST", "Asia/Tokyo"),
    ("MIT", "Pacific/Apia"),
    ("MST", "-07:00"),
    ("NET", "Asia/Yerevan"),
    ("NST", "Pacific/Auckland"),
    ("PLT", "Asia/Karachi"),
    ("PNT", "America/Phoenix"),
    ("PRT", "America/Puerto_Rico"),
    ("PST", "America/Los_Angeles"),
    ("SST", "Pacific/Guadalcanal"),
    ("VST", "Asia/Ho_Chi_Minh"),
];

impl Zone {
    pub const UTC: Self = Self(Rules::Fixed { prefix: "UTC", seconds: 0 });

    /// The wall-clock time at an instant, both in microseconds.
    pub fn to_local(&self, instant: i64) -> i64 {
        instant.saturating_add(i64::from(self.offset_at(instant)) * SECOND)
    }

    /// The instant at a wall-clock time. One that is skipped or repeated has the offset before the change.
    pub fn to_instant(&self, local: i64) -> Option<i64> {
        let seconds = match self.0 {
            Rules::Fixed { seconds, .. } => seconds,
            Rules::Region(region) => match region.offset_from_local_datetime(&in_tables(local)).earliest() {
                Some(offset) => offset.fix().local_minus_utc(),
                None => self.offset_at(local.saturating_sub(DAY)),
            },
        };
        local.checked_sub(i64::from(seconds) * SECOND)
    }

    /// Like `to_instant`, but a repeated time keeps the offset that the instant `origin` has.
    pub(crate) fn to_instant_from(self, local: i64, origin: i64) -> Option<i64> {
        let offset = self.offset_at(origin);
        let kept = local.checked_sub(i64::from(offset) * SECOND)?;
        if self.offset_at(kept) == offset { Some(kept) } else { self.to_instant(local) }
    }

    /// Seconds ahead of UTC.
    pub(crate) fn offset_at(self, instant: i64) -> i32 {
        match self.0 {
            Rules::Fixed { seconds, .. } => seconds,
            Rules::Region(region) => {
                region.offset_from_utc_datetime(&in_tables(instant)).fix().local_minus_utc()
            }
        }
    }

    /// The time zone database's abbreviation at an instant, such as `CEST`. `None` for a fixed offset.
    pub(crate) fn abbreviation_at(self, instant: i64) -> Option<String> {
        let Rules::Region(region) = self.0 else { return None };
        region.offset_from_utc_datetime(&in_tables(instant)).abbreviation().map(str::to_owned)
    }

    pub(crate) fn saves_daylight_at(self, instant: i64) -> bool {
        let Rules::Region(region) = self.0 else { return false };
        region.offset_from_utc_datetime(&in_tables(instant)).dst_offset().num_seconds() > 0
    }

    pub(crate) fn is_fixed(self) -> bool {
        matches!(self.0, Rules::Fixed { .. })
    }

    pub(crate) fn parse(name: &str) -> Option<Self> {
        Self::parse_id(SHORT_NAMES.iter().find(|(short, _)| *short == name).map_or(name, |(_, long)| long))
    }

    /// A region or an offset, but no abbreviation.
    pub(crate) fn parse_id(name: &str) -> Option<Self> {
        let fixed = ["UTC", "GMT", "UT", ""].into_iter().find_map(|prefix| {
            let seconds = match (prefix, name.strip_prefix(prefix)?) {
                ("", "") => return None,
                ("", "Z") | (_, "") => 0,
                (_, offset) => parse_offset(offset)?,
            };
            Some(Rules::Fixed { prefix, seconds })
        });
        let is_short = SHORT_NAMES.iter().any(|(short, _)| *short == name);
        fixed.or_else(|| name.parse().ok().filter(|_| !is_short).map(Rules::Region)).map(Self)
    }
}

/// A time with the same offset, in a year that the zone tables cover. They end with 2099, so a later
/// year borrows the daylight saving of one with the same calendar.
fn in_tables(micros: i64) -> NaiveDateTime {
    const YEAR_1: i64 = -719_162 * DAY;
    const YEAR_2100: i64 = 47_482 * DAY;
    let twin = || {
        let (days, time) = calendar::split(micros);
        let date = Date::from_days(days);
        let twins = (2072..2100).rev().filter_map(|year| calendar::days(year, date.month(), date.day()));
        twins
            .filter(|twin| Date::from_days(*twin).weekday() == date.weekday())
            .find_map(|twin| calendar::join(twin, time))
    };
    let micros = if micros < YEAR_2100 { micros.max(YEAR_1) } else { twin().unwrap_or(YEAR_2100) };
    DateTime::from_timestamp_micros(micros).unwrap_or_default().naive_utc()
}

/// `+h`, `+hh`, `+h:m`, `+hhmm`, `+hh:mm:ss` or `+hhmmss`, up to 18 hours.
fn parse_offset(text: &str) -> Option<i32> {
    let digits = text.strip_prefix(['+', '-'])?;
    if !digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b':') {
        return None;
    }
    let parts: Vec<&str> = match digits.len() {
        _ if digits.contains(':') => digits.split(':').collect(),
        1 | 2 => vec![digits],
        4 | 6 => (0..digits.len()).step_by(2).map(|at| &digits[at..at + 2]).collect(),
        _ => return None,
    };
    let part =
        |at: usize| parts.get(at).map_or(Some(0), |part| part.parse().ok().filter(|_| part.len() <= 2));
    let seconds = (calendar::time(part(0)?, part(1)?, part(2)?)? / SECOND) as i32;
    (parts.len() <= 3 && seconds <= 18 * 3600).then_some(if text.starts_with('-') {
        -seconds
    } else {
        seconds
    })
}

impl FromStr for Zone {
    type Err = SparkError;

    fn from_str(name: &str) -> Result<Self, SparkError> {
        Self::parse(name).ok_or_else(|| {
            let message = format!(
                "The time zone '{name}' is invalid. Give a region such as 'America/Los_Angeles', or an offset \
                 from '-18:00' to '+18:00'."
            );
            SparkError::new(ErrorKind::DateTime, "INVALID_TIMEZONE", message)
        })
    }
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Rules::Region(region) => f.write_str(region.name()),
            Rules::Fixed { prefix: "", seconds: 0 } => f.write_str("Z"),
            Rules::Fixed { prefix, seconds: 0 } => f.write_str(prefix),
            Rules::Fixed { prefix, seconds } => {
                let (sign, seconds) = (if seconds < 0 { '-' } else { '+' }, seconds.abs());
                write!(f, "{prefix}{sign}{:02}:{:02}", seconds / 3600, seconds / 60 % 60)?;
                if seconds % 60 == 0 { Ok(()) } else { write!(f, ":{:02}", seconds % 60) }
            }
        }
    }
}

impl From<Zone> for String {
    fn from(zone: Zone) -> Self {
        zone.to_string()
    }
}

impl TryFrom<String> for Zone {
    type Error = SparkError;

    fn try_from(name: String) -> Result<Self, SparkError> {
        name.parse()
    }
}
