//! The operator in a logical plan.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt;
use std::sync::Arc;

use arrow::datatypes::{Field, Fields};
use datafusion::common::{DFSchema, DFSchemaRef, Result, internal_datafusion_err};
use datafusion::logical_expr::{Expr, Extension, LogicalPlan, UserDefinedLogicalNodeCore};

use crate::PythonFunction;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Output {
    /// One more column, with a value for each row.
    Beside(Field),
    /// Other rows altogether.
    Instead(Fields),
}

/// Gives `function` the `arguments`, each under its name.
pub fn run_in_python(
    input: LogicalPlan,
    function: Arc<PythonFunction>,
    arguments: Vec<(String, Expr)>,
    output: Output,
) -> Result<LogicalPlan> {
    Ok(LogicalPlan::Extension(Extension {
        node: Arc::new(InPython::new(input, function, arguments, output)?),
    }))
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct InPython {
    pub input: LogicalPlan,
    pub function: Arc<PythonFunction>,
    pub arguments: Vec<(String, Expr)>,
    pub output: Output,
    schema: DFSchemaRef,
}

impl InPython {
    fn new(
        input: LogicalPlan,
        function: Arc<PythonFunction>,
        arguments: Vec<(String, Expr)>,
        output: Output,
    ) -> Result<Self> {
        let of = |fields| DFSchema::from_unqualified_fields(fields, Default::default());
        let schema = match &output {
            Output::Beside(field) => input.schema().join(&of(vec![field.clone()].into())?)?,
            Output::Instead(fields) => of(fields.clone())?,
        };
        Ok(Self { input, function, arguments, output, schema: Arc::new(schema) })
    }

    /// How many of the input's columns pass through.
    pub fn kept(&self) -> usize {
        if matches!(self.output, Output::Beside(_)) { self.input.schema().fields().len() } else { 0 }
    }
}

impl PartialOrd for InPython {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self == other).then_some(Ordering::Equal)
    }
}

impl UserDefinedLogicalNodeCore for InPython {
    fn name(&self) -> &str {
        "InPython"
    }

    fn inputs(&self) -> Vec<&LogicalPlan> {
        vec![&self.input]
    }

    fn schema(&self) -> &DFSchemaRef {
        &self.schema
    }

    fn expressions(&self) -> Vec<Expr> {
        self.arguments.iter().map(|(_, expr)| expr.clone()).collect()
    }

    fn fmt_for_explain(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "InPython: {}", self.function.name)
    }

    fn with_exprs_and_inputs(&self, exprs: Vec<Expr>, mut inputs: Vec<LogicalPlan>) -> Result<Self> {
        let input = inputs.pop().ok_or_else(|| internal_datafusion_err!("an operator lost its input"))?;
        let arguments = self.arguments.iter().map(|(name, _)| name.clone()).zip(exprs).collect();
        Self::new(input, Arc::clone(&self.function), arguments, self.output.clone())
    }

    fn necessary_children_exprs(&self, outputs: &[usize]) -> Option<Vec<Vec<usize>>> {
        Some(vec![outputs.iter().copied().filter(|at| *at < self.kept()).collect()])
    }

    fn prevent_predicate_push_down_columns(&self) -> HashSet<String> {
        self.schema.fields().iter().skip(self.kept()).map(|field| field.name().clone()).collect()
    }

    fn supports_limit_pushdown(&self) -> bool {
        matches!(self.output, Output::Beside(_))
    }
}
