//! An expression together with what Spark knows about it.

use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::{DataType, Schema};
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::logical_expr::execution_props::ExecutionProps;
use datafusion::logical_expr::{Expr, lit};
use datafusion::physical_expr::create_physical_expr;
use firesteel_types::{Result, SparkError};
use itertools::Itertools;

use crate::coercion::is_time;
use crate::{Zone, cast, text};

const MAX_COPIED_NODES: usize = 5_000;

#[derive(Clone, Debug)]
pub struct Typed {
    pub expr: Expr,
    pub data_type: DataType,
    /// As Spark reports it. DataFusion may be less sure.
    pub nullable: bool,
    /// Spark's default column name for it, such as `(a + 1)` or `count(DISTINCT a)`.
    pub sql: String,
}

impl Typed {
    /// A timestamp is named by its time in UTC: see [`Typed::literal_in`].
    pub fn literal(value: ScalarValue) -> Self {
        Self::literal_in(value, &Zone::UTC)
    }

    /// A literal whose name, if it is a timestamp, shows the time in `zone`.
    pub fn literal_in(value: ScalarValue, zone: &Zone) -> Self {
        let sql = literal_name(&value, zone);
        Self { data_type: value.data_type(), nullable: value.is_null(), expr: lit(value), sql }
    }

    /// The value, if it is the same for every row. Evaluating it can fail, as `1 / 0` does.
    pub fn constant(&self) -> Result<Option<ScalarValue>> {
        if let Expr::Literal(value, _) = &self.expr {
            return Ok(Some(value.clone()));
        }
        if !is_constant(&self.expr) {
            return Ok(None);
        }
        let expr = create_physical_expr(
            &self.expr,
            &DFSchema::empty(),
            &ExecutionProps::new(),
            &Default::default(),
        )?;
        let options = RecordBatchOptions::new().with_row_count(Some(1));
        let one_row = RecordBatch::try_new_with_options(Arc::new(Schema::empty()), vec![], &options)?;
        Ok(Some(ScalarValue::try_from_array(&expr.evaluate(&one_row)?.into_array(1)?, 0)?))
    }

    /// A copy, for a function that uses its argument twice. Nested calls would double it each time.
    pub(crate) fn duplicate(&self) -> Result<Self> {
        if is_too_large_to_copy(&self.expr) {
            return Err(SparkError::unsupported(format_args!(
                "repeating an argument of more than {MAX_COPIED_NODES} operations"
            )));
        }
        Ok(self.clone())
    }

    pub fn string(value: &str) -> Self {
        Self::literal(ScalarValue::Utf8View(Some(value.to_owned())))
    }

    pub(crate) fn with_nullable(self, nullable: bool) -> Self {
        Self { nullable, ..self }
    }
}

pub fn is_constant(expr: &Expr) -> bool {
    use Expr::*;
    !contains(expr, |expr| match expr {
        ScalarFunction(_) => expr.is_volatile_node(),
        Literal(..) | Alias(_) | BinaryExpr(_) | Not(_) | Negative(_) | IsNull(_) | IsNotNull(_) => false,
        Cast(_) | Case(_) | InList(_) | Like(_) => false,
        HigherOrderFunction(_) | Lambda(_) | LambdaVariable(_) => false,
        _ => true,
    }) && !has_free_variable(expr)
}

fn has_free_variable(expr: &Expr) -> bool {
    let mut bound = Vec::new();
    contains(expr, |expr| match expr {
        Expr::Lambda(lambda) => {
            bound.extend(lambda.params.clone());
            false
        }
        Expr::LambdaVariable(variable) => !bound.contains(&variable.name),
        _ => false,
    })
}

pub fn is_too_large_to_copy(expr: &Expr) -> bool {
    let mut nodes = 0..MAX_COPIED_NODES;
    contains(expr, |_| nodes.next().is_none())
}

pub fn contains(expr: &Expr, mut found: impl FnMut(&Expr) -> bool) -> bool {
    expr.exists(|expr| Ok(found(expr))).unwrap_or(true)
}

fn literal_name(value: &ScalarValue, zone: &Zone) -> String {
    use ScalarValue::*;
    match value {
        _ if value.is_null() => "NULL".to_owned(),
        Binary(Some(bytes)) => format!("X'{:02X}'", bytes.iter().format("")),
        Date32(Some(days)) => format!("DATE '{}'", text::format_date(*days)),
        TimestampMicrosecond(Some(micros), Some(_)) => {
            format!("TIMESTAMP '{}'", text::format_timestamp(*micros, zone))
        }
        TimestampMicrosecond(Some(micros), None) => {
            format!("TIMESTAMP_NTZ '{}'", text::format_timestamp(*micros, &Zone::UTC))
        }
        _ if is_time(&value.data_type()) => format!("TIME '{}'", as_text(value, zone)),
        List(list) => {
            let elements = list.value(0);
            let values = (0..elements.len()).filter_map(|at| ScalarValue::try_from_array(&elements, at).ok());
            format!("ARRAY({})", values.map(|value| literal_name(&value, zone)).join(", "))
        }
        _ => as_text(value, zone),
    }
}

fn as_text(value: &ScalarValue, zone: &Zone) -> String {
    let text = value.to_array().ok().and_then(|array| cast::cell(&array, 0, *zone).ok());
    text.unwrap_or_else(|| value.to_string())
}
