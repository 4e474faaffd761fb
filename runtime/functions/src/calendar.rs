//! The proleptic Gregorian calendar, over all of Spark's dates, which reach further than chrono's.

use chrono::{Datelike, NaiveDate};

pub const SECOND: i64 = 1_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// A `TIME` counts nanoseconds, this many to each of the microseconds above.
pub const NANOS: i64 = 1000;

pub const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

/// The calendar repeats every 400 years, weekdays included.
const CYCLE_YEARS: i32 = 400;
const CYCLE_DAYS: i32 = 146_097;

/// A day, held as its place in a 400-year cycle.
#[derive(Clone, Copy, Debug)]
pub struct Date {
    cycle: i32,
    within: NaiveDate,
}

impl Date {
    pub fn from_days(days: i32) -> Self {
        let within = NaiveDate::from_epoch_days(days.rem_euclid(CYCLE_DAYS)).unwrap_or_default();
        Self { cycle: days.div_euclid(CYCLE_DAYS), within }
    }

    pub fn year(self) -> i32 {
        self.within.year() + self.cycle * CYCLE_YEARS
    }

    pub fn quarter(self) -> i32 {
        self.within.quarter() as i32
    }

    pub fn month(self) -> i32 {
        self.within.month() as i32
    }

    pub fn day(self) -> i32 {
        self.within.day() as i32
    }

    pub fn day_of_year(self) -> i32 {
        self.within.ordinal() as i32
    }

    pub fn days_in_month(self) -> i32 {
        self.within.num_days_in_month().into()
    }

    /// From 0 for Monday.
    pub fn weekday(self) -> i32 {
        self.within.weekday().num_days_from_monday() as i32
    }

    pub fn iso_week(self) -> i32 {
        self.within.iso_week().week() as i32
    }

    pub fn iso_year(self) -> i32 {
        self.within.iso_week().year() + self.cycle * CYCLE_YEARS
    }

    pub fn month_name(self) -> &'static str {
        MONTHS[self.within.month0() as usize]
    }

    pub fn weekday_name(self) -> &'static str {
        WEEKDAYS[self.weekday() as usize]
    }
}

/// Days since 1970, if there is such a date.
pub fn days(year: i32, month: i32, day: i32) -> Option<i32> {
    let date =
        NaiveDate::from_ymd_opt(year.rem_euclid(CYCLE_YEARS), month.try_into().ok()?, day.try_into().ok()?)?;
    let cycles = i64::from(year.div_euclid(CYCLE_YEARS));
    (i64::from(date.to_epoch_days()) + cycles * i64::from(CYCLE_DAYS)).try_into().ok()
}

/// Keeps the day of the month, or takes the month's last day if it is too short.
pub fn add_months(start: i32, months: i32) -> Option<i32> {
    let date = Date::from_days(start);
    let months = i64::from(date.year()) * 12 + i64::from(date.month() - 1) + i64::from(months);
    let (year, month) = (months.div_euclid(12).try_into().ok()?, months.rem_euclid(12) as i32 + 1);
    days(year, month, date.day().min(Date::from_days(days(year, month, 1)?).days_in_month()))
}

/// A wall-clock time as its day and the microseconds since that day's midnight.
pub fn split(local: i64) -> (i32, i64) {
    (local.div_euclid(DAY) as i32, local.rem_euclid(DAY))
}

pub fn join(days: i32, time: i64) -> Option<i64> {
    (i128::from(days) * i128::from(DAY) + i128::from(time)).try_into().ok()
}

/// Microseconds since midnight, if a clock can show this time.
pub fn time(hour: i32, minute: i32, second: i32) -> Option<i64> {
    let valid = (0..24).contains(&hour) && (0..60).contains(&minute) && (0..60).contains(&second);
    valid.then(|| i64::from(hour) * HOUR + i64::from(minute) * MINUTE + i64::from(second) * SECOND)
}
