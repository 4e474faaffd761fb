//! A step through time, in which months and days follow the wall clock.

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, IntervalMonthDayNano};
use firesteel_types::data_type::CALENDAR_INTERVAL;
use firesteel_types::{Result, SparkError};

use super::counts_months;
use crate::Zone;
use crate::calendar::{self, DAY, NANOS};
use crate::kernel::{Output, Row};

/// The value of a calendar interval. An interval of any other type can be read as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Period {
    pub months: i32,
    pub days: i32,
    pub micros: i64,
}

impl Period {
    pub(crate) fn of_months(months: i32) -> Self {
        Self { months, ..Self::default() }
    }

    /// Whole days among `micros` count as days.
    pub(crate) fn of_micros(micros: i64) -> Self {
        Self { months: 0, days: (micros / DAY) as i32, micros: micros % DAY }
    }

    /// The days and the time in microseconds, with 24 hours to a day.
    pub fn day_time(self) -> i128 {
        i128::from(self.days) * i128::from(DAY) + i128::from(self.micros)
    }

    pub(crate) fn times(self, count: i64) -> Option<Self> {
        let times = |part: i32| i64::from(part).checked_mul(count)?.try_into().ok();
        Some(Self {
            months: times(self.months)?,
            days: times(self.days)?,
            micros: self.micros.checked_mul(count)?,
        })
    }

    /// The instant this long after `instant`.
    pub(crate) fn after(self, instant: i64, zone: Zone) -> Option<i64> {
        let on_another_day = |instant: i64, count: i32, add: fn(i32, i32) -> Option<i32>| {
            if count == 0 {
                return Some(instant);
            }
            let (days, time) = calendar::split(zone.to_local(instant));
            zone.to_instant_from(calendar::join(add(days, count)?, time)?, instant)
        };
        let instant = on_another_day(instant, self.months, calendar::add_months)?;
        on_another_day(instant, self.days, i32::checked_add)?.checked_add(self.micros)
    }

    /// Arrow counts nanoseconds, so the time must be shorter than 292 years.
    pub fn to_arrow(self) -> Result<IntervalMonthDayNano> {
        let too_long = || SparkError::unsupported("a calendar interval whose hours exceed 292 years");
        Ok(IntervalMonthDayNano::new(
            self.months,
            self.days,
            self.micros.checked_mul(NANOS).ok_or_else(too_long)?,
        ))
    }
}

impl From<IntervalMonthDayNano> for Period {
    fn from(value: IntervalMonthDayNano) -> Self {
        Self { months: value.months, days: value.days, micros: value.nanoseconds / NANOS }
    }
}

impl<'a> Row<'a> for Period {
    fn reader(args: &'a [ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        fn through<'a, T: Row<'a> + 'a>(
            args: &'a [ArrayRef],
            convert: fn(T) -> Period,
        ) -> Result<Box<dyn Fn(usize) -> Period + 'a>> {
            let read = T::reader(args)?;
            Ok(Box::new(move |row| convert(read(row))))
        }
        match args.first().map(|arg| arg.data_type()) {
            Some(&CALENDAR_INTERVAL) => through::<IntervalMonthDayNano>(args, Self::from),
            Some(other) if counts_months(other) => through(args, Self::of_months),
            _ => through(args, Self::of_micros),
        }
    }
}

impl Output for Period {
    fn collect(rows: impl Iterator<Item = Result<Option<Self>>>, data_type: &DataType) -> Result<ArrayRef> {
        IntervalMonthDayNano::collect(rows.map(|row| row?.map(Self::to_arrow).transpose()), data_type)
    }
}
