//! ORC, and files from Spark 2, count the days before 1582-10-15 as the Julian calendar names them.
//!
//! Timestamps there also follow `java.util.TimeZone`, which differs from today's tables before 1900, except for UTC.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, make_array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Date32Type, TimeUnit, TimestampMicrosecondType as Micros};
use firesteel_functions::Zone;
use firesteel_types::{Result, SparkError, data_type};

const DAY: i64 = 86_400_000_000;
/// 1582-10-15.
const FIRST_GREGORIAN_DAY: i64 = -141_427;
/// 1900-01-01.
const FIRST_AGREED_DAY: i64 = -25_567;
/// From 0000-03-01 to 1970-01-01, in each calendar. Counting from March puts the leap day last.
const GREGORIAN_EPOCH: i64 = 719_468;
const JULIAN_EPOCH: i64 = 719_470;

/// How a file's dates and timestamps differ from ours.
#[derive(Clone, Copy)]
pub struct Reckoning {
    pub is_julian: bool,
    /// Timestamps without a zone are the machine's wall clock, and not local ones.
    pub has_wall_clocks: bool,
    pub machine_zone: Zone,
}

impl Reckoning {
    /// Converts the values at any depth, and leaves their types as they are.
    pub fn read(self, array: &ArrayRef, file: &str) -> Result<ArrayRef> {
        let rebased = |day| if self.is_julian { from_julian(day) } else { day };
        match array.data_type() {
            DataType::Date32 => Ok(map_days(array, rebased)),
            DataType::Timestamp(TimeUnit::Microsecond, zone) if zone.is_some() || self.has_wall_clocks => {
                let instant = |time| {
                    let time = on_day(self.check(time, file)?, rebased);
                    if zone.is_some() {
                        Ok(time)
                    } else {
                        self.machine_zone.to_instant(time).ok_or_else(|| too_old(file))
                    }
                };
                Ok(Arc::new(
                    array
                        .as_primitive::<Micros>()
                        .try_unary::<_, Micros, _>(instant)?
                        .with_timezone_opt(zone.clone()),
                ))
            }
            own @ DataType::Timestamp(TimeUnit::Millisecond, Some(_)) if self.is_julian => {
                Ok(cast(&self.read(&cast(array, &data_type::timestamp())?, file)?, own)?)
            }
            nested if nested.is_nested() => {
                let data = array.to_data();
                let children = data
                    .child_data()
                    .iter()
                    .map(|child| Ok(self.read(&make_array(child.clone()), file)?.to_data()));
                let children = children.collect::<Result<_>>()?;
                Ok(make_array(data.into_builder().child_data(children).build()?))
            }
            _ => Ok(Arc::clone(array)),
        }
    }

    /// Makes Julian days of a flat column's dates, and wall clocks of its instants.
    pub fn write(self, array: &ArrayRef, column: &str) -> Result<ArrayRef> {
        let wall_clock = |instant| {
            self.check(instant, column).map(|instant| on_day(self.machine_zone.to_local(instant), to_julian))
        };
        Ok(match array.as_primitive_opt::<Micros>() {
            Some(instants) => Arc::new(instants.try_unary::<_, Micros, _>(wall_clock)?),
            None if *array.data_type() == DataType::Date32 => map_days(array, to_julian),
            None => Arc::clone(array),
        })
    }

    fn check(self, time: i64, place: &str) -> Result<i64> {
        let is_doubtful =
            self.is_julian && time < FIRST_AGREED_DAY * DAY && self.machine_zone.to_local(time) != time;
        if is_doubtful { Err(too_old(place)) } else { Ok(time) }
    }
}

fn too_old(place: &str) -> SparkError {
    SparkError::unsupported(format_args!(
        "timestamps before 1900 in the old calendar on a machine that is not in UTC ({place})"
    ))
}

fn map_days(dates: &ArrayRef, convert: impl Fn(i64) -> i64) -> ArrayRef {
    Arc::new(
        dates
            .as_primitive::<Date32Type>()
            .unary::<_, Date32Type>(|day| i32::try_from(convert(day.into())).unwrap_or(day)),
    )
}

fn on_day(time: i64, convert: impl Fn(i64) -> i64) -> i64 {
    let day = time.div_euclid(DAY);
    time.saturating_add((convert(day) - day) * DAY)
}

/// The Gregorian calendar leaves out so many of the leap days up to March of `year`.
fn skipped(year: i64) -> i64 {
    year.div_euclid(100) - year.div_euclid(400)
}

/// A February 29 that the Gregorian calendar lacks becomes March 1.
fn from_julian(day: i64) -> i64 {
    let year = (4 * (day + JULIAN_EPOCH) + 3).div_euclid(1461);
    if day < FIRST_GREGORIAN_DAY { day + JULIAN_EPOCH - skipped(year) - GREGORIAN_EPOCH } else { day }
}

/// The ten days that the reform left out become the one after them.
fn to_julian(day: i64) -> i64 {
    let centuries = (4 * (day + GREGORIAN_EPOCH) + 3).div_euclid(146_097);
    if day < FIRST_GREGORIAN_DAY {
        (day + GREGORIAN_EPOCH + skipped(centuries * 100) - JULIAN_EPOCH).min(FIRST_GREGORIAN_DAY)
    } else {
        day
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_keeps_its_name_in_the_other_calendar() {
        let first = -719_162;
        assert_eq!(
            (to_julian(first), to_julian(FIRST_GREGORIAN_DAY - 11)),
            (first - 2, FIRST_GREGORIAN_DAY - 1)
        );
        assert!((first - 200_000..FIRST_GREGORIAN_DAY - 10).all(|day| from_julian(to_julian(day)) == day));
    }
}
