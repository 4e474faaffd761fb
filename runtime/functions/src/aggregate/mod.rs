//! The aggregate functions. Each is written once, as [`Groups`], and serves grouping, `DISTINCT` and windows.

mod adapter;
mod bitmap;
mod collect;
mod correlation;
mod distinct_count;
mod fold;
mod histogram;
mod java_random;
mod ordered;
mod percentile;
mod pick;
mod product;
mod quantiles;
mod sketch;
mod statistics;
mod sum;
mod summary;
mod top;
mod units;
mod vector;

use std::fmt::Debug;
use std::sync::Arc;

pub use adapter::AggregateKernel;
use arrow::array::ArrayRef;
use arrow::datatypes::DataType::{self, Boolean, Int64};
use datafusion::common::ScalarValue;
use datafusion::functions_aggregate::count::count_udaf;
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{AggregateUDF, Expr, lit, when};
use firesteel_types::{Result, SparkError};
use itertools::Itertools;
pub use units::numbers_or_intervals;

use crate::call::Call;
use crate::coercion::Param;
use crate::function::{Function, Nulls};
use crate::kernel::Mode;
use crate::{Typed, grouping_key, registry};

/// The types and mode of one use of an aggregate.
#[derive(Clone, Debug)]
pub struct Spec {
    pub inputs: Vec<DataType>,
    pub returns: DataType,
    pub mode: Mode,
}

/// An aggregate's state for groups that are numbered from 0. A row whose last argument is NULL is skipped.
pub trait Groups: Debug + Send + Sync {
    /// Makes room for groups up to `count`.
    fn grow(&mut self, count: usize);
    /// Adds each row of `args` to its group.
    fn update(&mut self, args: &[ArrayRef], groups: &[usize]) -> Result<()>;
    /// Adds each row of another instance's `state` to its group.
    fn merge(&mut self, state: &[ArrayRef], groups: &[usize]) -> Result<()>;
    /// The partial results of the first `count` groups.
    fn state(&self, count: usize) -> Result<Vec<ArrayRef>>;
    /// The results of the first `count` groups.
    fn finish(&self, count: usize) -> Result<ArrayRef>;
    /// Drops the first `count` groups, and numbers the rest from 0.
    fn discard(&mut self, count: usize) -> Result<()>;
    /// The bytes in use.
    fn size(&self) -> usize;
}

pub fn functions() -> Vec<Function> {
    let counts = vec![
        Function::aggregate("count").takes([Param::Any]).rest(Param::Any).nulls(Nulls::Never).resolve(count),
        Function::aggregate("count_if").takes([Param::Bool]).nulls(Nulls::Never).resolve(|mut call| {
            let [condition] = call.take()?;
            let counted = when(condition.expr, lit(true)).end()?;
            let distinct = call.distinct;
            call.build(Int64, |_| apply(count_udaf(), vec![counted], distinct))
        }),
    ];
    let families = [
        counts,
        bitmap::functions(),
        collect::functions(),
        correlation::functions(),
        distinct_count::functions(),
        histogram::functions(),
        ordered::functions(),
        percentile::functions(),
        pick::functions(),
        product::functions(),
        quantiles::functions(),
        sketch::functions(),
        statistics::functions(),
        sum::functions(),
        top::functions(),
        units::functions(),
        vector::functions(),
    ];
    families.into_iter().flatten().collect()
}

fn apply(function: Arc<AggregateUDF>, args: Vec<Expr>, distinct: bool) -> Expr {
    Expr::AggregateFunction(AggregateFunction::new_udf(function, args, distinct, None, vec![], None))
}

/// Hands the arguments to the aggregator of the function `name`.
fn aggregate(mut call: Call, name: &str, returns: DataType) -> Result<Typed> {
    if call.distinct && call.args.len() > 1 {
        return Err(SparkError::unsupported(format_args!("`{}` with DISTINCT", call.name)));
    }
    if call.distinct {
        call.args = call.args.into_iter().map(grouping_key).collect::<Result<_>>()?;
    }
    let (mut binding, distinct) = (call.bind(returns.clone()), call.distinct);
    binding.function = registry::get(name)?;
    call.build(returns, |args| apply(Arc::new(binding.aggregate()), args, distinct))
}

/// Like `aggregate`, with a result for where the aggregator gives NULL, or a window over no rows does not ask it.
fn aggregate_or(call: Call, of_nothing: ScalarValue) -> Result<Typed> {
    let (sql, settings, name) = (call.sql.clone(), call.settings, call.function.name);
    let result = aggregate(call, name, of_nothing.data_type())?.with_nullable(true);
    Ok(Typed { sql, ..crate::call("coalesce", vec![result, Typed::literal(of_nothing)], false, settings)? })
}

/// Aggregates the first argument with `first`. The kernel `then` finishes that, with the other arguments.
fn in_two_steps(mut call: Call, first: (&str, DataType), then: &str, returns: DataType) -> Result<Typed> {
    let rest = call.args.split_off(1);
    let partial = aggregate(
        Call { args: std::mem::take(&mut call.args), sql: String::new(), ..call },
        first.0,
        first.1,
    )?;
    Call { args: [vec![partial], rest].concat(), ..call }
        .run_as(then, returns)
        .map(|result| result.with_nullable(true))
}

/// Counts the rows in which no argument is NULL.
fn count(mut call: Call) -> Result<Typed> {
    for at in call.args.iter().positions(|arg| arg.data_type.is_null()).collect_vec() {
        call.cast(at, &Boolean)?;
    }
    if call.args.len() > 1 {
        let values = std::mem::take(&mut call.args);
        let complete = values.iter().map(|value| value.expr.clone().is_not_null()).fold(lit(true), Expr::and);
        let row = if call.distinct { call.apply("struct", values)? } else { Typed::literal(true.into()) };
        call.args = vec![Typed { expr: when(complete, row.expr).end()?, ..row }];
    }
    if call.distinct {
        call.args = call.args.into_iter().map(grouping_key).collect::<Result<_>>()?;
    }
    let distinct = call.distinct;
    call.build(Int64, |args| apply(count_udaf(), args, distinct))
}
