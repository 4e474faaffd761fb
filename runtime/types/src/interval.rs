//! The fields that an interval type spans, as in `INTERVAL DAY TO MINUTE`.

use std::fmt;

use arrow::datatypes::DataType;

use crate::data_type::{DAY_TIME_INTERVAL, YEAR_MONTH_INTERVAL};
use crate::qualified;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unit {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
}

impl Unit {
    pub const ALL: [Self; 6] = [Self::Year, Self::Month, Self::Day, Self::Hour, Self::Minute, Self::Second];

    /// From its name in any letter case.
    pub fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|unit| unit.name().eq_ignore_ascii_case(name))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Year => "year",
            Self::Month => "month",
            Self::Day => "day",
            Self::Hour => "hour",
            Self::Minute => "minute",
            Self::Second => "second",
        }
    }

    pub fn counts_months(self) -> bool {
        self <= Self::Month
    }

    /// In months or in microseconds.
    pub fn length(self) -> i64 {
        match self {
            Self::Year => 12,
            Self::Month => 1,
            Self::Day => 86_400_000_000,
            Self::Hour => 3_600_000_000,
            Self::Minute => 60_000_000,
            Self::Second => 1_000_000,
        }
    }
}

/// A run of units that all count months, or all count microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    first: Unit,
    last: Unit,
}

impl Span {
    pub const YEAR_TO_MONTH: Self = Self { first: Unit::Year, last: Unit::Month };
    pub const DAY_TO_SECOND: Self = Self { first: Unit::Day, last: Unit::Second };
    pub const HOUR_TO_SECOND: Self = Self { first: Unit::Hour, last: Unit::Second };

    pub fn new(first: Unit, last: Unit) -> Option<Self> {
        (first <= last && first.counts_months() == last.counts_months()).then_some(Self { first, last })
    }

    pub fn only(unit: Unit) -> Self {
        Self { first: unit, last: unit }
    }

    /// Reads `day` or `DAY TO SECOND`.
    pub fn parse(text: &str) -> Option<Self> {
        match text.split_whitespace().take(4).collect::<Vec<_>>()[..] {
            [only] => Unit::parse(only).map(Self::only),
            [first, to, last] if to.eq_ignore_ascii_case("to") && !first.eq_ignore_ascii_case(last) => {
                Self::new(Unit::parse(first)?, Unit::parse(last)?)
            }
            _ => None,
        }
    }

    /// `None` for any type but an interval of years and months, or of days and time.
    pub fn of(data_type: &DataType) -> Option<Self> {
        match *data_type {
            YEAR_MONTH_INTERVAL => Some(Self::YEAR_TO_MONTH),
            DAY_TIME_INTERVAL => Some(Self::DAY_TO_SECOND),
            _ => Self::parse(qualified::name(data_type)?.strip_prefix("interval ")?),
        }
    }

    pub fn data_type(self) -> DataType {
        let plain = if self.counts_months() { YEAR_MONTH_INTERVAL } else { DAY_TIME_INTERVAL };
        if Self::of(&plain) == Some(self) { plain } else { qualified::new(format!("interval {self}"), plain) }
    }

    pub fn first(self) -> Unit {
        self.first
    }

    pub fn last(self) -> Unit {
        self.last
    }

    pub fn counts_months(self) -> bool {
        self.first.counts_months()
    }

    pub fn units(self) -> impl Iterator<Item = Unit> {
        Unit::ALL.into_iter().filter(move |unit| (self.first..=self.last).contains(unit))
    }

    /// The shortest span that holds both.
    pub fn union(self, other: Self) -> Option<Self> {
        Self::new(self.first.min(other.first), self.last.max(other.last))
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.first.name())?;
        if self.first == self.last { Ok(()) } else { write!(f, " to {}", self.last.name()) }
    }
}
