//! Intervals: making them, scaling them, and the buckets of time that they measure.

mod bucket;
mod calendar;
mod making;
mod period;
mod scale;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
pub use calendar::{resolve_calendar_operator, resolve_calendar_sign};
use firesteel_types::Result;
use firesteel_types::data_type::YEAR_MONTH_INTERVAL;
use firesteel_types::qualified::plain;
use itertools::Itertools;
pub use period::Period;
pub use scale::resolve_scaling;

use crate::function::Function;
use crate::kernel::{Input, Output};

pub(crate) fn functions() -> Vec<Function> {
    [bucket::functions(), calendar::functions(), making::functions(), scale::functions()]
        .into_iter()
        .flatten()
        .collect()
}

fn counts_months(data_type: &DataType) -> bool {
    *plain(data_type) == YEAR_MONTH_INTERVAL
}

/// The first argument's months or microseconds.
pub fn lengths(input: &Input) -> Result<Vec<Option<i64>>> {
    if counts_months(input.arg_type(0)) {
        return Ok(input.rows::<i32>()?.map(|months| months.map(i64::from)).collect());
    }
    Ok(input.rows()?.collect())
}

/// `length` in months or microseconds, if an interval of the type `of` can be that long.
pub fn checked(length: i128, of: &DataType) -> Option<i64> {
    if counts_months(of) { i32::try_from(length).ok().map(i64::from) } else { length.try_into().ok() }
}

/// A column of lengths that have been [`checked`].
pub fn collect(lengths: impl Iterator<Item = Result<Option<i64>>>, to: &DataType) -> Result<ArrayRef> {
    if counts_months(to) {
        return i32::collect(lengths.map_ok(|months| months.map(|months| months as i32)), to);
    }
    i64::collect(lengths, to)
}
