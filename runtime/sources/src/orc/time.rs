//! Spark keeps a timestamp in ORC as the machine's wall clock, and old days in the Julian calendar, which we lack.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, make_array};
use arrow::compute::min;
use arrow::datatypes::{DataType, Date32Type, TimestampMicrosecondType as Micros};
use firesteel_functions::Zone;
use firesteel_types::{Result, SparkError};

const DAY: i64 = 86_400_000_000;
/// 1582-10-15, from which the calendars agree.
const FIRST_GREGORIAN_DAY: i32 = -141_427;
/// 1900-01-01. Before it, Java's two libraries disagree on the offsets of zones.
const FIRST_AGREED_DAY: i32 = -25_567;

/// Makes instants of wall clocks, at any depth, and leaves the types as they are.
pub fn read(array: &ArrayRef, zone: Zone, file: &str) -> Result<ArrayRef> {
    check_age(array, zone, file)?;
    match array.data_type() {
        DataType::Timestamp(_, None) => {
            let instant = |local| zone.to_instant(local).ok_or_else(|| too_old(file));
            Ok(Arc::new(array.as_primitive::<Micros>().try_unary::<_, Micros, _>(instant)?))
        }
        nested if nested.is_nested() => {
            let data = array.to_data();
            let children = data
                .child_data()
                .iter()
                .map(|child| Ok(read(&make_array(child.clone()), zone, file)?.to_data()));
            let children = children.collect::<Result<_>>()?;
            Ok(make_array(data.into_builder().child_data(children).build()?))
        }
        _ => Ok(Arc::clone(array)),
    }
}

/// Makes wall clocks of instants.
pub fn write(array: &ArrayRef, zone: Zone, column: &str) -> Result<ArrayRef> {
    check_age(array, zone, column)?;
    Ok(match array.as_primitive_opt::<Micros>() {
        Some(instants) => Arc::new(instants.unary::<_, Micros>(|instant| zone.to_local(instant))),
        None => Arc::clone(array),
    })
}

fn check_age(array: &ArrayRef, zone: Zone, place: &str) -> Result<()> {
    let is_fixed =
        zone.to_local(i64::from(FIRST_GREGORIAN_DAY) * DAY) == i64::from(FIRST_GREGORIAN_DAY) * DAY;
    let first_instant = i64::from(if is_fixed { FIRST_GREGORIAN_DAY } else { FIRST_AGREED_DAY }) * DAY;
    let has_old_day =
        array.as_primitive_opt::<Date32Type>().and_then(min).is_some_and(|day| day < FIRST_GREGORIAN_DAY);
    let has_old_time =
        array.as_primitive_opt::<Micros>().and_then(min).is_some_and(|time| time < first_instant);
    if has_old_day || has_old_time { Err(too_old(place)) } else { Ok(()) }
}

fn too_old(place: &str) -> SparkError {
    SparkError::unsupported(format_args!(
        "dates before 1582-10-15 in ORC, or outside UTC timestamps before 1900 ({place})"
    ))
}
