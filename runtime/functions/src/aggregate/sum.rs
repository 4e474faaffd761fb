//! `sum` and `avg`, which share their state.

use arrow::array::ArrayRef;
use arrow::datatypes::ArrowNativeType;
use arrow::datatypes::DataType::{self, *};
use firesteel_types::{Result, SparkError};

use super::fold::{Fold, folds};
use super::{Groups, Spec, aggregate};
use crate::coercion::{Param, is_interval};
use crate::function::Function;
use crate::kernel::{Mode, Output, natives, primitive};
use crate::scalar::{Op, exactly};
use crate::{decimal, error};

pub fn functions() -> Vec<Function> {
    vec![
        Function::aggregate("sum").aliases(&["try_sum"]).takes([Param::Any]).aggregator(sum).resolve(
            |mut call| {
                let (own, mode, settings) = (call.arg_type(0), call.mode, call.settings);
                call.coerce(0, Param::NumberOrInterval)?;
                let returns = match call.arg_type(0) {
                    Decimal128(precision, scale) => {
                        decimal::bounded((i32::from(precision) + 10, scale.into()))
                    }
                    interval if is_interval(&interval) => interval,
                    number => {
                        call.cast(0, if number.is_integer() { &Int64 } else { &Float64 })?;
                        call.arg_type(0)
                    }
                };
                let sum = aggregate(call, "sum", returns)?;
                // The sum of an interval keeps its fields.
                if is_interval(&own) { crate::cast::implicit(sum, &own, mode, settings) } else { Ok(sum) }
            },
        ),
        Function::aggregate("avg")
            .aliases(&["mean", "try_avg"])
            .takes([Param::Any])
            .aggregator(average)
            .resolve(|mut call| {
                if !matches!(call.arg_type(0), Timestamp(_, Some(_))) {
                    call.coerce(0, Param::NumberOrInterval)?;
                }
                let returns = match call.arg_type(0) {
                    Decimal128(precision, scale) => {
                        decimal::bounded((i32::from(precision) + 4, i32::from(scale) + 4))
                    }
                    interval if is_interval(&interval) => interval,
                    _ => call.cast(0, &Float64).map(|()| Float64)?,
                };
                aggregate(call, "avg", returns)
            }),
    ]
}

trait Addend: ArrowNativeType + Output {
    fn overflowing_add(self, other: Self) -> (Self, bool);
}

macro_rules! integral_addends {
    ($($native:ty),*) => {$(
        impl Addend for $native {
            fn overflowing_add(self, other: Self) -> (Self, bool) {
                <$native>::overflowing_add(self, other)
            }
        }
    )*};
}
integral_addends!(i32, i64, i128);

impl Addend for f64 {
    fn overflowing_add(self, other: Self) -> (Self, bool) {
        (self + other, false)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Total<T> {
    sum: T,
    /// The sign bit records that the sum has wrapped around.
    count: i64,
}

impl<T: Addend> Total<T> {
    fn checked(self) -> Option<T> {
        (self.count >= 0).then_some(self.sum)
    }
}

impl<T: Addend> Fold for Total<T> {
    type Value = T;

    fn add(&mut self, value: T) {
        let (sum, overflowed) = self.sum.overflowing_add(value);
        *self = Self { sum, count: (self.count + 1) | i64::from(overflowed) << 63 };
    }

    fn merge(&mut self, other: Self) {
        let (sum, overflowed) = self.sum.overflowing_add(other.sum);
        let overflowed = overflowed || self.count < 0 || other.count < 0;
        *self = Self { sum, count: self.count.wrapping_add(other.count) | i64::from(overflowed) << 63 };
    }

    fn save(totals: &[Self], spec: &Spec) -> Result<Vec<ArrayRef>> {
        let sums = primitive(
            totals.iter().map(|total| total.sum).collect(),
            None,
            spec.inputs.first().unwrap_or(&Null),
        )?;
        Ok(vec![sums, primitive(totals.iter().map(|total| total.count).collect(), None, &Int64)?])
    }

    fn load(columns: &[ArrayRef]) -> Result<impl Fn(usize) -> Self> {
        let [sums, counts] = columns else {
            return Err(SparkError::internal("a sum's state has two columns"));
        };
        let (sums, counts) = (natives::<T>(sums)?, natives::<i64>(counts)?);
        Ok(move |row: usize| Self { sum: sums[row], count: counts[row] })
    }
}

/// NULL for a group without values. `result` gives `None` for an overflow.
fn finish<T: Addend, O: Output>(
    totals: &[Total<T>],
    spec: &Spec,
    result: impl Fn(Total<T>) -> Option<O>,
) -> Result<ArrayRef> {
    let mode = if is_interval(&spec.returns) { spec.mode.strict() } else { spec.mode };
    let results = totals.iter().map(|total| match total.count {
        0 => Ok(None),
        _ => mode.check(result(*total), || overflow(&spec.returns)),
    });
    O::collect(results, &spec.returns)
}

fn overflow(returns: &DataType) -> SparkError {
    let error = error::overflow("The sum");
    if is_interval(returns) {
        SparkError { condition: "INTERVAL_ARITHMETIC_OVERFLOW.WITH_SUGGESTION".into(), ..error }
    } else {
        error
    }
}

fn sum(spec: Spec) -> Result<Box<dyn Groups>> {
    match spec.returns {
        Float64 => folds(spec, |totals: &[Total<f64>], spec| finish(totals, spec, Total::checked)),
        Int64 if spec.mode == Mode::Legacy => {
            folds(spec, |totals: &[Total<i64>], spec| finish(totals, spec, |total| Some(total.sum)))
        }
        Interval(_) => folds(spec, |totals: &[Total<i32>], spec| finish(totals, spec, Total::checked)),
        Decimal128(..) => folds(spec, |totals: &[Total<i128>], spec| {
            let (precision, _) = decimal::shape_of(&spec.returns)?;
            finish(totals, spec, |total| total.checked().filter(|sum| decimal::fits(*sum, precision)))
        }),
        _ => folds(spec, |totals: &[Total<i64>], spec| finish(totals, spec, Total::checked)),
    }
}

/// The sum, which has the scale `from`, over the count, rounded half up to the scale `to`.
fn mean<T: Addend + Into<i128>>(total: Total<T>, from: i32, to: i32) -> Option<i128> {
    exactly(Op::Divide, (total.checked()?.into(), from), (total.count.into(), 0), to)
}

fn average(spec: Spec) -> Result<Box<dyn Groups>> {
    match spec.inputs.first() {
        Some(Decimal128(..)) => folds(spec, |totals: &[Total<i128>], spec| {
            let (_, from) = decimal::shape_of(spec.inputs.first().unwrap_or(&Null))?;
            let (precision, to) = decimal::shape_of(&spec.returns)?;
            finish(totals, spec, |total| mean(total, from, to).filter(|mean| decimal::fits(*mean, precision)))
        }),
        Some(Interval(_)) => folds(spec, |totals: &[Total<i32>], spec| {
            finish(totals, spec, |total| Some(mean(total, 0, 0)? as i32))
        }),
        Some(Duration(_)) => folds(spec, |totals: &[Total<i64>], spec| {
            finish(totals, spec, |total| Some(mean(total, 0, 0)? as i64))
        }),
        _ => folds(spec, |totals: &[Total<f64>], spec| {
            finish(totals, spec, |total| Some(total.sum / total.count as f64))
        }),
    }
}
