//! Functions that only exist over a window. DataFusion computes them; this gives them Spark's types.

use std::sync::Arc;

use arrow::datatypes::DataType::{self, Float64, Int32};
use datafusion::common::ScalarValue;
use datafusion::functions_window::{cume_dist, lead_lag, nth_value, ntile, rank, row_number};
use datafusion::logical_expr::expr::{NullTreatment, WindowFunction};
use datafusion::logical_expr::{Cast, Expr, WindowUDF, lit, when};
use firesteel_types::Result;

use crate::Typed;
use crate::call::Call;
use crate::coercion::Param::{Any, Bool, Int};
use crate::function::{Function, Nulls};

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
    let mut window = WindowFunction::new(function, args);
    window.params.null_treatment = ignore_nulls.then_some(NullTreatment::IgnoreNulls);
    window.into()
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
