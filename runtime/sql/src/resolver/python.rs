//! Python functions. A call stays in its expression as a marker, until the expression is placed in a plan. Then it
//! becomes an operator beneath, so that, as in Spark, it runs for every row even inside a `CASE`.

use std::sync::{Arc, LazyLock};

use arrow::datatypes::{DataType, Field};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{
    self as df, ColumnarValue, LogicalPlan, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility, ident,
};
use firesteel_functions::Typed;
use firesteel_types::{Result, SparkError, data_type};
use firesteel_workers::{Output, Shape, run_in_python};
use itertools::Itertools;

use super::Resolver;
use super::expr::{contains, refuse_aggregates};
use super::relation::Relation;
use super::scope::Scope;
use crate::plan::{Expr, Udf};

#[derive(Debug, PartialEq, Eq, Hash)]
struct Marker {
    function: Udf,
    keywords: Vec<String>,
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
                let arguments = marker.keywords.iter().cloned().zip(args.iter().cloned()).collect();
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

impl Resolver<'_> {
    pub(super) fn python_call(
        &self,
        function: &Udf,
        args: &[(String, Expr)],
        scope: &Scope,
    ) -> Result<Typed> {
        let is_aggregate = function.code.shape() == Some(Shape::Aggregate);
        let scope = if is_aggregate { &scope.inside_aggregate() } else { scope };
        let (mut keywords, mut values) = (Vec::new(), Vec::new());
        for (keyword, arg) in args {
            values.extend(self.exprs(std::slice::from_ref(arg), scope)?);
            keywords.resize(values.len(), keyword.clone());
        }
        let written = |(keyword, value): (&String, &Typed)| match keyword.as_str() {
            "" => value.sql.clone(),
            _ => format!("{keyword} => {}", value.sql),
        };
        let sql = format!("{}({})", function.code.name, keywords.iter().zip(&values).map(written).join(", "));
        if is_aggregate {
            for value in &values {
                refuse_aggregates(
                    &value.expr,
                    "NESTED_AGGREGATE_FUNCTION",
                    "an aggregate function's argument",
                )?;
            }
            // The worker finds each keyword after the colon in its field's name.
            let names =
                keywords.iter().enumerate().map(|(at, keyword)| Typed::string(&format!("{at}:{keyword}")));
            let row = self.call("named_struct", names.interleave(values).collect())?;
            (keywords, values) = (vec![String::new()], vec![self.call("collect_list", vec![row])?]);
        }
        let marker = ScalarUDF::new_from_impl(Marker { function: function.clone(), keywords });
        let expr = marker.call(values.into_iter().map(|value| value.expr).collect());
        Ok(Typed { expr, data_type: function.returns.clone(), nullable: true, sql })
    }

    pub(super) fn map_in_python(&self, input: Relation, function: &Udf) -> Result<Relation> {
        let Some(fields) = data_type::struct_fields(&function.returns) else {
            return Err(SparkError::analysis(
                "INVALID_SCHEMA.NON_STRUCT_TYPE",
                "A function that gives rows needs a struct as its schema.",
            ));
        };
        let columns =
            fields.iter().map(|field| self.new_column(field.name(), field.data_type(), true)).collect_vec();
        let output =
            Output::Instead(columns.iter().map(|column| column.field().with_name(&column.id)).collect());
        let arguments =
            input.columns.visible.iter().map(|column| (column.name.clone(), column.expr())).collect();
        Ok(Relation::new(run_in_python(input.plan, Arc::clone(&function.code), arguments, output)?, columns))
    }
}
