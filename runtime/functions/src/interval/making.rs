//! Intervals from their fields.

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Decimal128};
use datafusion::common::ScalarValue;
use firesteel_types::Result;
use firesteel_types::data_type::{CALENDAR_INTERVAL, DAY_TIME_INTERVAL, YEAR_MONTH_INTERVAL};

use super::Period;
use crate::calendar::{DAY, HOUR, MINUTE};
use crate::coercion::Param::{Int, Number};
use crate::error;
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output};

pub fn functions() -> Vec<Function> {
    vec![
        Function::scalar("make_ym_interval")
            .takes([Int; 2])
            .or_default(0)
            .or_default(0)
            .returns(YEAR_MONTH_INTERVAL)
            .kernel(|input| {
                input.try_map(|(years, months): (i32, i32)| narrow::<i32>(sum([(years, 12), (months, 1)])))
            }),
        with_seconds("make_dt_interval", 3, DAY_TIME_INTERVAL).kernel(|input| {
            input.try_map(|(days, hours, minutes, micros): (i32, i32, i32, i128)| {
                narrow::<i64>(sum([(days, DAY), (hours, HOUR), (minutes, MINUTE)]) + micros)
            })
        }),
        with_seconds("make_interval", 6, CALENDAR_INTERVAL)
            .aliases(&["try_make_interval"])
            .nulls(Nulls::OnFailure)
            .kernel(make_interval),
    ]
}

/// Takes `whole` counts and then the seconds, all of which are zero if left out.
fn with_seconds(name: &'static str, whole: usize, returns: DataType) -> Function {
    let function = Function::scalar(name).takes([vec![Int; whole], vec![Number]].concat());
    let function = (0..whole).fold(function, |function, _| function.or_default(0));
    function.or_default(ScalarValue::Decimal128(Some(0), 18, 6)).resolve(move |mut call| {
        call.cast(whole, &Decimal128(18, 6))?;
        call.run(returns.clone())
    })
}

fn sum<const N: usize>(terms: [(i32, i64); N]) -> i128 {
    terms.iter().map(|(count, unit)| i128::from(*count) * i128::from(*unit)).sum()
}

fn narrow<T: TryFrom<i128>>(length: i128) -> Result<Option<T>> {
    let overflow =
        |_| error::arithmetic("INTERVAL_ARITHMETIC_OVERFLOW.WITHOUT_SUGGESTION", "The interval is too long.");
    length.try_into().map(Some).map_err(overflow)
}

fn make_interval(input: &Input) -> Result<ArrayRef> {
    let clock = input.skip(4);
    let rows = input.rows::<(i32, i32, i32, i32)>()?.zip(clock.rows::<(i32, i32, i128)>()?).map(|row| {
        let (Some((years, months, weeks, days)), Some((hours, minutes, micros))) = row else {
            return Ok(None);
        };
        let period = || {
            Some(Period {
                months: sum([(years, 12), (months, 1)]).try_into().ok()?,
                days: sum([(weeks, 7), (days, 1)]).try_into().ok()?,
                micros: (sum([(hours, HOUR), (minutes, MINUTE)]) + micros).try_into().ok()?,
            })
        };
        input.mode.check(period(), || error::overflow("Making an interval"))
    });
    Period::collect(rows, input.returns)
}
