//! Functions that only exist over a window. DataFusion computes them; this gives them Spark's types.

mod ignoring_nulls;

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Boolean, Float64, Int32};
use datafusion::common::ScalarValue;
use datafusion::functions_window::{cume_dist, lead_lag, nth_value, ntile, rank, row_number};
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{Cast, Expr, WindowUDF, lit, when};
use firesteel_types::Result;
pub use ignoring_nulls::IgnoringNulls;

use crate::call::Call;
use crate::coercion::Param::{Any, AnyTimestamp, Bool, Int};
use crate::function::{Function, Nulls};
use crate::kernel::{Input, Output};
use crate::{Typed, error};

pub fn functions() -> Vec<Function> {
    vec![
        ranking("row_number", row_number::row_number_udwf, Int32),
        ranking("rank", rank::rank_udwf, Int32).upper_case(),
        ranking("dense_rank", rank::dense_rank_udwf, Int32).upper_case(),
        ranking("percent_rank", rank::percent_rank_udwf, Float64).upper_case(),
        ranking("cume_dist", cume_dist::cume_dist_udwf, Float64),
        Function::window("ntile").takes([Int]).or_default(1).resolve(|call| {
            let buckets = positive(&call, 0)?;
            call.build(Int32, |_| cast(over(ntile::ntile_udwf(), vec![lit(buckets)], false), Int32))
        }),
        neighbour("lag", lead_lag::lag_udwf),
        neighbour("lead", lead_lag::lead_udwf),
        Function::window("counter_diff")
            .takes([Any, AnyTimestamp])
            .optional(1)
            .resolve(counter_diff)
            .kernel(continues),
        Function::window("nth_value")
            .takes([Any, Int, Bool])
            .optional(1)
            .nulls(Nulls::Always)
            .named(|call| {
                let suffix = if call.arg_name(2) == "true" { " ignore nulls" } else { "" };
                format!("nth_value({}, {}){suffix}", call.arg_name(0), call.arg_name(1))
            })
            .resolve(|call| {
                let (returns, n, ignore_nulls) =
                    (call.arg_type(0), positive(&call, 1)?, call.constant(2)? == true.into());
                call.build(returns, |mut args| {
                    over(nth_value::nth_value_udwf(), vec![args.remove(0), lit(n)], ignore_nulls)
                })
            }),
    ]
}

fn over(function: Arc<WindowUDF>, args: Vec<Expr>, ignore_nulls: bool) -> Expr {
    WindowFunction::new(if ignore_nulls { IgnoringNulls::around(function) } else { function }, args).into()
}

fn cast(expr: Expr, to: DataType) -> Expr {
    Expr::Cast(Cast::new(Box::new(expr), to))
}

fn ranking(name: &'static str, function: fn() -> Arc<WindowUDF>, returns: DataType) -> Function {
    Function::window(name).resolve(move |call| {
        call.build(returns.clone(), |_| cast(over(function(), vec![], false), returns.clone()))
    })
}

fn positive(call: &Call, at: usize) -> Result<i64> {
    match call.constant(at)? {
        ScalarValue::Int32(Some(value @ 1..)) => Ok(value.into()),
        _ => Err(call.mismatch("VALUE_OUT_OF_RANGE", format_args!("{} must be positive", call.arg_name(at)))),
    }
}

/// `lag(value, offset, default, ignore_nulls)` and `lead`.
fn neighbour(name: &'static str, function: fn() -> Arc<WindowUDF>) -> Function {
    Function::window(name)
        .takes([Any, Int, Any, Bool])
        .or_default(1)
        .or_default(ScalarValue::Null)
        .or_default(false)
        .named(move |call| {
            format!("{name}({}, {}, {})", call.arg_name(0), call.arg_name(1), call.arg_name(2))
        })
        .resolve(move |mut call| {
            let data_type = call.arg_type(0);
            let ScalarValue::Int32(Some(offset)) = call.constant(1)? else {
                return Err(call.wrong_type(1, "INT"));
            };
            let ignore_nulls = call.constant(3)? == true.into();
            let [value, _, default, _] = call.take()?;
            let default = crate::cast(default, &data_type, false, call.settings)?;
            let shifted = |value: Expr, default: Expr| {
                over(function(), vec![value, lit(i64::from(offset)), default], ignore_nulls)
            };
            let nullable = value.nullable || default.nullable;
            let expr = match default.constant()? {
                _ if offset == 0 => {
                    when(over(row_number::row_number_udwf(), vec![], false).is_not_null(), value.expr)
                        .end()?
                }
                Some(constant) => shifted(value.expr, lit(constant)),
                // DataFusion takes only constant defaults, so a second window finds the rows that need this one.
                None => {
                    let marker = if ignore_nulls {
                        when(value.expr.clone().is_not_null(), lit(true)).end()?
                    } else {
                        lit(true)
                    };
                    let neighbour = shifted(value.expr, lit(ScalarValue::try_from(&data_type)?));
                    when(shifted(marker, lit(false)), neighbour).otherwise(default.expr)?
                }
            };
            Ok(Typed { expr, data_type, nullable, sql: call.sql })
        })
}

/// The growth of a counter since its last value, or NULL where it was reset: it fell, or its start time rose.
fn counter_diff(call: Call) -> Result<Typed> {
    if !call.arg_type(0).is_numeric() {
        return Err(call.wrong_type(0, "NUMERIC"));
    }
    let previous = |value: Typed| {
        call.apply(
            "lag",
            [value, Typed::literal(1.into()), Typed::literal(ScalarValue::Null), Typed::literal(true.into())],
        )
    };
    let (value, start) = (call.args[0].duplicate()?, call.args.get(1).map(Typed::duplicate).transpose()?);
    let (before, returns) = (previous(value.clone())?, value.data_type.clone());
    let mut checked = vec![crate::cast(value.clone(), &Float64, false, call.settings)?];
    if let Some(start) = start {
        // Only a row with a value counts as the last one, and there a NULL start is a start too.
        let known = call.apply("isnotnull", [value.clone()])?;
        let last = previous(call.apply("when", [known, call.apply("array", [start.clone()])?])?)?;
        checked.extend([start, call.apply("get", [last, Typed::literal(0.into())])?]);
    }
    let has_grown = call.apply(">=", [value.clone(), before.clone()])?;
    let growth = crate::cast(call.apply("-", [value, before])?, &returns, false, call.settings)?;
    let continues = Call { args: checked, sql: String::new(), ..call }.run(Boolean)?;
    call.becomes(call.apply("when", [continues, call.apply("when", [has_grown, growth])?])?)
}

/// Checks a counter's value, and tells whether its start time, if it has one, is still the last row's.
fn continues(input: &Input) -> Result<ArrayRef> {
    let mut starts = (input.args.len() > 1)
        .then(|| input.skip(1).rows::<(i64, i64)>().map(Vec::from_iter))
        .transpose()?
        .into_iter()
        .flatten();
    let rows = input.rows::<f64>()?.map(|value| match (value, starts.next().flatten()) {
        (None, _) => Ok(None),
        (Some(value), _) if value < 0.0 => Err(error::runtime(
            "COUNTER_DIFF_NEGATIVE_COUNTER_VALUE",
            format!("A counter cannot be {value}."),
        )),
        (_, Some((start, last))) if start < last => {
            Err(error::runtime("COUNTER_DIFF_START_TIME_DECREASED", "A counter's start time cannot go back."))
        }
        (_, starts) => Ok(Some(starts.is_none_or(|(start, last)| start == last))),
    });
    bool::collect(rows, input.returns)
}
