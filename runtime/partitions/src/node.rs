//! The operators in a logical plan. No filter or limit moves past them.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field};
use datafusion::common::{DFSchema, DFSchemaRef, Result, internal_datafusion_err};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, SortExpr, UserDefinedLogicalNodeCore};

use crate::number::Numbers;

/// Adds a `BIGINT` column with the partition's number in its upper 31 bits, and the row's in the rest.
pub fn number_rows(input: LogicalPlan, column: String) -> Result<LogicalPlan> {
    InEachPartition::new(input, Action::Number(column, Numbers::Positions)).map(InEachPartition::into_plan)
}

/// Adds a `BIGINT` column with the number of the row's copies in a sample with replacement.
pub fn draw_copies(input: LogicalPlan, column: String, mean: f64, seed: i64) -> Result<LogicalPlan> {
    let numbers = Numbers::Copies { mean_bits: mean.to_bits(), seed };
    InEachPartition::new(input, Action::Number(column, numbers)).map(InEachPartition::into_plan)
}

pub fn sort_within_partitions(input: LogicalPlan, keys: Vec<SortExpr>) -> Result<LogicalPlan> {
    InEachPartition::new(input, Action::Sort(keys)).map(InEachPartition::into_plan)
}

/// Merges neighbouring partitions until there are at most this many.
pub fn coalesce(input: LogicalPlan, partitions: usize) -> Result<LogicalPlan> {
    InEachPartition::new(input, Action::Coalesce(partitions)).map(InEachPartition::into_plan)
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Action {
    Number(String, Numbers),
    Sort(Vec<SortExpr>),
    Coalesce(usize),
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct InEachPartition {
    input: LogicalPlan,
    pub action: Action,
    schema: DFSchemaRef,
}

impl InEachPartition {
    fn new(input: LogicalPlan, action: Action) -> Result<Self> {
        let schema = match &action {
            Action::Sort(_) | Action::Coalesce(_) => Arc::clone(input.schema()),
            Action::Number(column, _) => {
                let position = vec![Field::new(column, DataType::Int64, false)];
                let position = DFSchema::from_unqualified_fields(position.into(), Default::default())?;
                Arc::new(input.schema().join(&position)?)
            }
        };
        Ok(Self { input, action, schema })
    }

    fn into_plan(self) -> LogicalPlan {
        LogicalPlan::Extension(Extension { node: Arc::new(self) })
    }
}

impl PartialOrd for InEachPartition {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (&self.action, &self.input).partial_cmp(&(&other.action, &other.input))
    }
}

impl UserDefinedLogicalNodeCore for InEachPartition {
    fn name(&self) -> &str {
        "InEachPartition"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        vec![&self.input]
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        match &self.action {
            Action::Number(..) | Action::Coalesce(_) => Vec::new(),
            Action::Sort(keys) => keys.iter().map(|key| key.expr.clone()).collect(),
        }
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.action {
            Action::Number(column, _) => write!(f, "NumberRows: {column}"),
            Action::Coalesce(partitions) => write!(f, "Coalesce: {partitions}"),
            Action::Sort(keys) => write!(f, "SortWithinPartitions:")
                .and_then(|()| keys.iter().try_for_each(|key| write!(f, " {key}"))),
        }
    }

    fn with_exprs_and_inputs(&self, exprs: Vec<Expr>, mut inputs: Vec<LogicalPlan>) -> Result<Self> {
        let action = match &self.action {
            Action::Sort(keys) => {
                Action::Sort(keys.iter().zip(exprs).map(|(key, expr)| key.with_expr(expr)).collect())
            }
            other => other.clone(),
        };
        Self::new(inputs.pop().ok_or_else(|| internal_datafusion_err!("an operator lost its input"))?, action)
    }

    fn necessary_children_exprs(&self, outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        let width = self.input.schema().fields().len();
        Some(vec![outputs.iter().copied().filter(|at| *at < width).collect()])
    }
}
