//! `time_bucket`: the last time before a given one that is a whole number of intervals from an origin.

use arrow::datatypes::DataType::{Null, Timestamp};
use datafusion::common::ScalarValue;
use firesteel_types::data_type::{self, DAY_TIME_INTERVAL, sql_name};
use firesteel_types::{Result, qualified};

use super::Period;
use crate::calendar::DAY;
use crate::call::Call;
use crate::coercion::{Param, is_interval};
use crate::function::Function;
use crate::{Typed, Zone, error};

/// A Gregorian month on average, which is never days away from the truth however many there are.
const MONTH: i64 = DAY * 146_097 / 4800;

pub fn functions() -> Vec<Function> {
    vec![Function::scalar("time_bucket").takes([Param::Any; 3]).optional(1).resolve(resolve).kernel(
        |input| {
            let zone = input.zone_of(1);
            input.try_map(|(size, time, origin): (Period, i64, i64)| {
                bucket(size, time, origin, zone).map(Some).ok_or_else(error::datetime_overflow)
            })
        },
    )]
}

fn resolve(mut call: Call) -> Result<Typed> {
    let returns = match (call.arg_type(1), call.arg_type(2)) {
        (time @ Timestamp(..), _) | (Null, time @ Timestamp(..)) => time,
        (Null, _) => data_type::timestamp(),
        _ => return Err(call.wrong_type(1, "TIMESTAMP or TIMESTAMP_NTZ")),
    };
    if call.args.len() == 2 {
        let zone = call.settings.time_zone;
        let origin = match &returns {
            Timestamp(_, Some(utc)) => {
                ScalarValue::TimestampMicrosecond(zone.to_instant(0), Some(utc.clone()))
            }
            _ => ScalarValue::TimestampMicrosecond(Some(0), None),
        };
        call.args.push(Typed::literal_in(origin, &zone));
        call.sql = call.written_as(call.name);
    }
    if ![&Null, &returns].contains(&&call.arg_type(2)) {
        return Err(call.wrong_type(2, &sql_name(&returns)));
    }
    match call.arg_type(0) {
        Null => call.cast(0, &DAY_TIME_INTERVAL)?,
        size if is_interval(&size) => call.cast(0, qualified::plain(&size))?,
        _ => return Err(call.wrong_type(0, "INTERVAL")),
    }
    (1..3).try_for_each(|at| call.cast(at, &returns))?;
    call.constant(2)?;
    if let ScalarValue::DurationMicrosecond(Some(..=0)) | ScalarValue::IntervalYearMonth(Some(..=0)) =
        call.constant(0)?
    {
        return Err(call.mismatch("VALUE_OUT_OF_RANGE", "the size of a bucket must be positive"));
    }
    call.run(returns)
}

/// Buckets of a day or more follow the wall clock, so an estimate of their count may be off by a little.
fn bucket(size: Period, time: i64, origin: i64, zone: Zone) -> Option<i64> {
    let length = i128::from(size.months) * i128::from(MONTH) + size.day_time();
    let start = |count: i64| match size {
        Period { months: 0, days: 1.., .. } => {
            Period::of_micros((length * i128::from(count)).try_into().ok()?).after(origin, zone)
        }
        _ => size.times(count)?.after(origin, zone),
    };
    let estimate = i64::try_from((i128::from(time) - i128::from(origin)).checked_div_euclid(length)?).ok()?;
    (-2..=2).rev().filter_map(|step| start(estimate.checked_add(step)?)).find(|start| *start <= time)
}
