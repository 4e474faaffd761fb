//! Casts from and to times of day. A number counts the seconds since midnight.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{Decimal128, Timestamp, Utf8View};
use firesteel_types::Result;

use super::convert::malformed;
use super::number::overflow;
use crate::calendar::{DAY, NANOS, SECOND};
use crate::kernel::{Input, with_integer};
use crate::time_of_day::truncate;
use crate::{decimal, error, text};

pub fn to_time(input: &Input, precision: u8) -> Result<ArrayRef> {
    match input.arg_type(0) {
        Utf8View => input.try_map(|text: &str| {
            let nanos = text::parse_time(text).map(|nanos| truncate(nanos, precision));
            input.mode.check(nanos, || malformed(&format!("'{text}'"), &Utf8View, input.returns))
        }),
        Timestamp(..) => {
            let zone = input.zone_of(0);
            input.map(|micros: i64| truncate(zone.to_local(micros).rem_euclid(DAY) * NANOS, precision))
        }
        _ => input.map(|nanos: i64| truncate(nanos, precision)),
    }
}

pub fn to_number(input: &Input) -> Result<ArrayRef> {
    let Input { returns: to, mode, .. } = *input;
    if let Decimal128(..) = to {
        let shape = decimal::shape_of(to)?;
        return input.try_map(|nanos: i64| {
            mode.check(decimal::rescale(nanos.into(), 9, shape), || {
                error::out_of_range(text::format_time(nanos), to)
            })
        });
    }
    with_integer!(to, T => input.try_map(|nanos: i64| {
        let seconds = T::try_from(i128::from(nanos / NANOS / SECOND)).ok();
        mode.check(seconds, || overflow(input, text::format_time(nanos)))
    }))
}
