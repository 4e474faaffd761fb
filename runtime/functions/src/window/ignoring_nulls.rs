//! `IGNORE NULLS` as part of a window function, because DataFusion drops its own flag from a serialised plan.

use std::sync::Arc;

use arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{Result, internal_datafusion_err};
use datafusion::functions_window::all_default_window_functions;
use datafusion::logical_expr::function::{ExpressionArgs, PartitionEvaluatorArgs, WindowUDFFieldArgs};
use datafusion::logical_expr::{PartitionEvaluator, Signature, WindowUDF, WindowUDFImpl};
use datafusion::physical_expr::PhysicalExpr;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct IgnoringNulls {
    name: String,
    pub inner: Arc<WindowUDF>,
}

impl IgnoringNulls {
    pub fn around(inner: Arc<WindowUDF>) -> Arc<WindowUDF> {
        Arc::new(WindowUDF::new_from_impl(Self { name: format!("{}_ignoring_nulls", inner.name()), inner }))
    }

    pub fn around_named(name: &[u8]) -> Result<Arc<WindowUDF>> {
        let inner = all_default_window_functions().into_iter().find(|known| known.name().as_bytes() == name);
        inner.map(Self::around).ok_or_else(|| internal_datafusion_err!("a window function is unknown"))
    }
}

impl WindowUDFImpl for IgnoringNulls {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        self.inner.signature()
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        self.inner.inner().coerce_types(types)
    }

    fn expressions(&self, args: ExpressionArgs) -> Vec<Arc<dyn PhysicalExpr>> {
        self.inner.inner().expressions(args)
    }

    fn field(&self, args: WindowUDFFieldArgs) -> Result<FieldRef> {
        self.inner.inner().field(args)
    }

    fn partition_evaluator(&self, args: PartitionEvaluatorArgs) -> Result<Box<dyn PartitionEvaluator>> {
        let ignoring =
            PartitionEvaluatorArgs::new(args.input_exprs(), args.input_fields(), args.is_reversed(), true);
        self.inner.inner().partition_evaluator(ignoring)
    }
}
