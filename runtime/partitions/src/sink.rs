//! The end of a plan that takes each partition's rows in their order, and answers with rows of its own.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use datafusion::common::{DFSchema, DFSchemaRef, Result, internal_datafusion_err};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, UserDefinedLogicalNodeCore};

use crate::Plan;

pub trait Sink: fmt::Debug + fmt::Display + Send + Sync {
    fn schema(&self) -> SchemaRef;

    /// The operator. It knows the columns of `input` by their positions.
    fn over(self: Arc<Self>, input: Plan) -> Plan;
}

pub fn drain(input: LogicalPlan, sink: Arc<dyn Sink>) -> Result<LogicalPlan> {
    let schema = Arc::new(DFSchema::try_from(sink.schema())?);
    Ok(LogicalPlan::Extension(Extension { node: Arc::new(Drain { input, sink, schema }) }))
}

/// A plan has one at most, so its input tells it from others.
#[derive(Debug)]
pub struct Drain {
    input: LogicalPlan,
    pub sink: Arc<dyn Sink>,
    schema: DFSchemaRef,
}

impl PartialEq for Drain {
    fn eq(&self, other: &Self) -> bool {
        self.input == other.input
    }
}

impl Eq for Drain {}

impl PartialOrd for Drain {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.input.partial_cmp(&other.input)
    }
}

impl Hash for Drain {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.input.hash(state);
    }
}

impl UserDefinedLogicalNodeCore for Drain {
    fn name(&self) -> &str {
        "Drain"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        vec![&self.input]
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        Vec::new()
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Drain: {}", self.sink)
    }

    fn with_exprs_and_inputs(&self, _: Vec<Expr>, mut inputs: Vec<LogicalPlan>) -> Result<Self> {
        let input = inputs.pop().ok_or_else(|| internal_datafusion_err!("a sink lost its input"))?;
        Ok(Self { input, sink: Arc::clone(&self.sink), schema: Arc::clone(&self.schema) })
    }

    /// All of them. Without an answer, DataFusion would prune no column anywhere beneath.
    fn necessary_children_exprs(&self, _: &[usize]) -> Option<Vec<Vec<usize>>> {
        Some(vec![(0..self.input.schema().fields().len()).collect()])
    }
}
