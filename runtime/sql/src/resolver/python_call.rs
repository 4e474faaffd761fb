//! Resolves calls of Python functions: on each row, over groups, windows and whole partitions.

use std::sync::Arc;

use firesteel_functions::{self as functions, Typed};
use firesteel_types::{Result, SparkError, data_type};
use firesteel_workers::{Output, Shape, run_in_python};
use itertools::Itertools;

use super::Resolver;
use super::expr::refuse_aggregates;
use super::python::{Over, marker};
use super::relation::Relation;
use super::scope::Scope;
use crate::plan::{Call, Expr, Frame, FrameBound, FrameUnit, Udf, WindowSpec};

impl Resolver<'_> {
    pub(super) fn python_call(
        &self,
        function: &Udf,
        args: &[(String, Expr)],
        scope: &Scope,
    ) -> Result<Typed> {
        match function.code.shape() {
            Some(Shape::Aggregate) => {
                let (row, sql) = self.python_row(function, args, &scope.inside_aggregate())?;
                refuse_aggregates(
                    &row.expr,
                    "NESTED_AGGREGATE_FUNCTION",
                    "an aggregate function's argument",
                )?;
                let group = self.call("collect_list", vec![row])?;
                Ok(marker(function.clone(), vec![String::new()], vec![group], None, sql))
            }
            Some(Shape::Table) => Err(SparkError::analysis(
                "NOT_A_SCALAR_FUNCTION",
                format!("`{}` is a table function, and belongs in FROM.", function.code.name),
            )),
            _ => {
                let (keywords, values, sql) = self.python_arguments(function, args, scope)?;
                Ok(marker(function.clone(), keywords, values, None, sql))
            }
        }
    }

    /// The worker gets each row once, with the bounds of its frame, which counts over the window give.
    pub(super) fn python_window(
        &self,
        function: &Udf,
        args: &[(String, Expr)],
        spec: &WindowSpec,
        scope: &Scope,
    ) -> Result<Typed> {
        let code = function.code.over_window().ok_or_else(|| {
            let message =
                format!("The Python function `{}` cannot be used over a window.", function.code.name);
            SparkError::analysis("UNSUPPORTED_EXPR_FOR_WINDOW", message)
        })?;
        let count = Call { name: "count".into(), args: vec![Expr::Literal(1.into())], ..Call::default() };
        let count_over = |frame| self.window_function(&count, &WindowSpec { frame, ..spec.clone() }, scope);
        let number = count_over(Some(Frame {
            unit: FrameUnit::Rows,
            start: FrameBound::Unbounded,
            end: FrameBound::CurrentRow,
        }))?;
        let end =
            count_over(spec.frame.clone().map(|frame| Frame { start: FrameBound::Unbounded, ..frame }))?;
        let size = count_over(spec.frame.clone())?;
        let (row, sql) = self.python_row(function, args, scope)?;
        let sql = size.sql.replacen("count(1)", &sql, 1);

        let keys = self.exprs(&spec.partition_by, scope)?;
        let over = Over { keys: keys.len(), partitions: self.partition_count(None)? };
        let args = keys.into_iter().map(functions::grouping_key).chain([number, end, size, row].map(Ok));
        let function = Udf { code: Arc::new(code), ..function.clone() };
        Ok(marker(function, vec![String::new(); 4], args.try_collect()?, Some(over), sql))
    }

    /// Their keywords, their values, and the call as its default name spells it.
    fn python_arguments(
        &self,
        function: &Udf,
        args: &[(String, Expr)],
        scope: &Scope,
    ) -> Result<(Vec<String>, Vec<Typed>, String)> {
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
        Ok((keywords, values, sql))
    }

    /// The arguments as one struct. The worker finds each keyword after the colon in its field's name.
    fn python_row(&self, function: &Udf, args: &[(String, Expr)], scope: &Scope) -> Result<(Typed, String)> {
        let (keywords, values, sql) = self.python_arguments(function, args, scope)?;
        let names =
            keywords.iter().enumerate().map(|(at, keyword)| Typed::string(&format!("{at}:{keyword}")));
        Ok((self.call("named_struct", names.interleave(values).collect())?, sql))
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
