//! Python functions. A call stays in its expression as a marker, until the expression is placed in a plan. Then it
//! becomes an operator beneath, so that, as in Spark, it runs for every row even inside a `CASE`.

use std::sync::{Arc, LazyLock};

use arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{
    self as df, ColumnarValue, LogicalPlan, LogicalPlanBuilder, Partitioning, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, Volatility, ident,
};
use firesteel_functions::Typed;
use firesteel_types::{Result, SparkError};
use firesteel_workers::{Output, run_in_python};
use itertools::Itertools;

use super::expr::contains;
use crate::plan::Udf;

#[derive(Debug, PartialEq, Eq, Hash)]
struct Marker {
    function: Udf,
    keywords: Vec<String>,
    over: Option<Over>,
}

/// A call over a window has the window's `keys` as its first arguments, and then the row's number.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Over {
    pub keys: usize,
    pub partitions: usize,
}

impl Over {
    /// Brings each partition of the window together and into order, whatever other windows have done since.
    fn arrange(&self, mut plan: LogicalPlan, args: &[df::Expr]) -> datafusion::error::Result<LogicalPlan> {
        let keys = args.iter().take(self.keys).cloned().collect_vec();
        plan = match self.keys {
            0 => firesteel_partitions::coalesce(plan, 1)?,
            _ => LogicalPlanBuilder::from(plan)
                .repartition(Partitioning::Hash(keys, self.partitions))?
                .build()?,
        };
        let order = args.iter().take(self.keys + 1).map(|key| key.clone().sort(true, true));
        firesteel_partitions::sort_within_partitions(plan, order.collect())
    }
}

/// A call whose arguments are resolved.
pub(super) fn marker(
    function: Udf,
    keywords: Vec<String>,
    args: Vec<Typed>,
    over: Option<Over>,
    sql: String,
) -> Typed {
    let data_type = function.returns.clone();
    let marker = ScalarUDF::new_from_impl(Marker { function, keywords, over });
    Typed {
        expr: marker.call(args.into_iter().map(|arg| arg.expr).collect()),
        data_type,
        nullable: true,
        sql,
    }
}

impl ScalarUDFImpl for Marker {
    fn name(&self) -> &str {
        &self.function.code.name
    }

    fn signature(&self) -> &Signature {
        // So that nothing takes a call for a constant, or copies it.
        static SIGNATURE: LazyLock<Signature> =
            LazyLock::new(|| Signature::user_defined(Volatility::Volatile));
        &SIGNATURE
    }

    fn coerce_types(&self, types: &[DataType]) -> datafusion::error::Result<Vec<DataType>> {
        Ok(types.to_vec())
    }

    fn return_type(&self, _: &[DataType]) -> datafusion::error::Result<DataType> {
        Ok(self.function.returns.clone())
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> datafusion::error::Result<ColumnarValue> {
        Err(SparkError::unsupported("a Python function in this part of a query").into())
    }
}

fn as_marker(expr: &df::Expr) -> Option<(&Marker, &[df::Expr])> {
    let df::Expr::ScalarFunction(call) = expr else { return None };
    Some((call.func.inner().downcast_ref()?, &call.args))
}

pub fn is_used_by(expr: &df::Expr) -> bool {
    contains(expr, |expr| as_marker(expr).is_some())
}

/// Runs the calls in the `new` columns over `plan`, innermost first, and leaves their results in their place.
pub fn lift(mut plan: LogicalPlan, new: &mut [(String, df::Expr)]) -> Result<LogicalPlan> {
    for (owner, expr) in new.iter_mut().filter(|(_, expr)| is_used_by(expr)) {
        let mut done: Vec<df::Expr> = Vec::new();
        let lifted = std::mem::take(expr).transform_up(|expr| {
            let Some((marker, args)) = as_marker(&expr) else { return Ok(Transformed::no(expr)) };
            let known = done.iter().position(|call| *call == expr);
            let id = format!("python_{}_of_{owner}", known.unwrap_or(done.len()));
            if known.is_none() {
                if args.iter().any(super::subquery::has_subquery) {
                    return Err(
                        SparkError::unsupported("a subquery as the argument of a Python function").into()
                    );
                }
                if let Some(over) = &marker.over {
                    plan = over.arrange(std::mem::take(&mut plan), args)?;
                }
                let args = args.iter().skip(marker.over.as_ref().map_or(0, |over| over.keys));
                let arguments = marker.keywords.iter().cloned().zip(args.cloned()).collect();
                let output = Output::Beside(Field::new(&id, marker.function.returns.clone(), true));
                plan = run_in_python(
                    std::mem::take(&mut plan),
                    Arc::clone(&marker.function.code),
                    arguments,
                    output,
                )?;
                done.push(expr);
            }
            Ok(Transformed::yes(ident(id)))
        });
        *expr = lifted?.data;
    }
    Ok(plan)
}
