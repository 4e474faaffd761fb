//! Gives functions such as `rand` the position of their row.
//!
//! Until an expression is placed in a plan, the position is a column that does not exist.

use arrow::datatypes::DataType;
use datafusion::logical_expr::{Expr, LogicalPlan, ident};
use firesteel_functions::Typed;
use firesteel_types::Result;

use super::expr::{contains, replace};

const PLACEHOLDER: &str = "#position";

pub fn placeholder() -> Typed {
    Typed { expr: ident(PLACEHOLDER), data_type: DataType::Int64, nullable: false, sql: String::new() }
}

pub fn is_placeholder(expr: &Expr) -> bool {
    expr.try_as_col().is_some_and(|column| column.name == PLACEHOLDER)
}

pub fn is_used_by(expr: &Expr) -> bool {
    contains(expr, is_placeholder)
}

/// Numbers the rows of `plan`, if any of the `new` columns needs that.
pub fn supply(plan: LogicalPlan, new: &mut [(String, Expr)]) -> Result<LogicalPlan> {
    let Some((user, _)) = new.iter().find(|(_, expr)| is_used_by(expr)) else { return Ok(plan) };
    let id = format!("position_of_{user}");
    for (_, expr) in new {
        *expr = replace(std::mem::take(expr), |expr| Ok(is_placeholder(expr).then(|| ident(&id))))?;
    }
    Ok(firesteel_partitions::number_rows(plan, id)?)
}
