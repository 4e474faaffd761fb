//! Operators that trade rows for columns, or make rows of values.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StringViewArray};
use firesteel_sql::plan::{Expr, Node, Pivot, Query, SortOrder, Unpivot};
use firesteel_types::data_type::STRING;
use firesteel_types::{Result, SparkError};

use super::Lowering;
use super::combine::join_kind;
use super::literal::literal;
use crate::error::required;
use crate::proto;

/// Spark's default for `spark.sql.pivotMaxValues`.
const MAX_PIVOT_VALUES: i32 = 10_000;
/// Spark's default for `spark.sql.transposeMaxValues`.
const MAX_TRANSPOSED_ROWS: i32 = 500;

impl Lowering<'_> {
    pub(super) async fn pivot(
        &self,
        input: Query,
        keys: Vec<Expr>,
        aggregate: &proto::Aggregate,
    ) -> Result<Node> {
        let pivot = required(&aggregate.pivot, "a pivot")?;
        let column = self.expr(required(&pivot.col, "a pivot's column")?)?;
        let values = match pivot.values.as_slice() {
            [] => self.pivot_values(&input, &column).await?,
            given => given.iter().map(literal).collect::<Result<_>>()?,
        };
        let aggregates = self.exprs(&aggregate.aggregate_expressions)?;
        Ok(Node::Pivot(Pivot { input, grouping: Some(keys), column, values, aggregates }))
    }

    /// The column's distinct values, in order.
    pub(super) async fn pivot_values(&self, input: &Query, column: &Expr) -> Result<Vec<Expr>> {
        let input = Node::Project { input: input.clone(), exprs: vec![column.clone()] }.into();
        let order = vec![SortOrder::ascending(Expr::Ordinal(1))];
        let input = Node::Sort { input: Node::Distinct { input, on: None }.into(), order }.into();
        let fetch = Some(Expr::Literal((MAX_PIVOT_VALUES + 1).into()));
        let values =
            self.values_of(Node::Limit { input, skip: None, fetch }, "The values of a pivot").await?;
        if values.len() > MAX_PIVOT_VALUES as usize {
            let message = format!(
                "The pivot's column has more than {MAX_PIVOT_VALUES} distinct values. List those you want."
            );
            return Err(SparkError::analysis("PLAN_TOO_LARGE", message));
        }
        Ok(values.into_iter().map(Expr::Literal).collect())
    }

    pub(super) async fn unpivot(&mut self, unpivot: &proto::Unpivot) -> Result<Node> {
        Ok(Node::Unpivot(Unpivot {
            input: self.input(&unpivot.input).await?,
            ids: Some(self.exprs(&unpivot.ids)?),
            values: unpivot.values.as_ref().map(|given| self.exprs(&given.values)).transpose()?,
            name_column: unpivot.variable_column_name.clone(),
            value_columns: vec![unpivot.value_column_name.clone()],
            keeps_nulls: true,
        }))
    }

    pub(super) fn table_function(&self, function: &proto::UnresolvedTableValuedFunction) -> Result<Node> {
        Ok(Node::TableFunction {
            name: function.function_name.clone(),
            args: self.exprs(&function.arguments)?,
        })
    }

    pub(super) async fn lateral_join(&mut self, join: &proto::LateralJoin) -> Result<Node> {
        let (left, right) = (self.input(&join.left).await?, self.input(&join.right).await?);
        let condition = join.join_condition.as_ref().map(|condition| self.expr(condition)).transpose()?;
        Ok(Node::LateralJoin { left, right, kind: join_kind(join.join_type())?, condition })
    }

    /// Runs the input, because each of its rows becomes a column.
    pub(super) async fn transpose(&mut self, transpose: &proto::Transpose) -> Result<Node> {
        let input = self.input(&transpose.input).await?;
        let all = self.session.sql.resolve(input.clone()).await?.schema();
        let index = match (transpose.index_columns.as_slice(), all.fields().first()) {
            ([], Some(first)) => Expr::column(first.name()),
            ([index], _) => self.expr(index)?,
            _ => {
                return Err(SparkError::analysis(
                    "TRANSPOSE_INVALID_INDEX_COLUMN",
                    "A transpose has one index column.",
                ));
            }
        };
        let others = Node::Drop { input: input.clone(), names: Vec::new(), columns: vec![index.clone()] };
        let others = self.session.sql.resolve(others.into()).await?.schema();
        let names = others.fields().iter().map(|field| field.name());
        let cells = Expr::call("array", names.clone().map(|name| Expr::column(name)).collect());
        let input = Node::Filter { input, condition: Expr::call("isnotnull", vec![index.clone()]) }.into();
        let input = Node::Sort { input, order: vec![SortOrder::ascending(index.clone())] }.into();
        let input = Node::Project { input, exprs: vec![index.cast(&STRING), cells] }.into();
        let limited =
            Node::Limit { input, skip: None, fetch: Some(Expr::Literal((MAX_TRANSPOSED_ROWS + 1).into())) };
        let batches = self.rows_of(limited, "The rows of a transpose").await.map_err(|error| match error
            .condition
            .as_str()
        {
            "DATATYPE_MISMATCH.DATA_DIFF_TYPES" => {
                SparkError::analysis("TRANSPOSE_NO_LEAST_COMMON_TYPE", error.message)
            }
            _ => error,
        })?;
        let mut columns =
            vec![("key".to_owned(), Arc::new(StringViewArray::from_iter_values(names)) as ArrayRef, false)];
        for batch in &batches {
            let rows = batch.column(0).as_string_view().iter().zip(batch.column(1).as_list::<i32>().iter());
            columns.extend(rows.filter_map(|(name, cells)| Some((name?.to_owned(), cells?, true))));
        }
        if columns.len() > MAX_TRANSPOSED_ROWS as usize + 1 {
            let message = format!("A transpose takes at most {MAX_TRANSPOSED_ROWS} rows.");
            return Err(SparkError::analysis("TRANSPOSE_EXCEED_ROW_LIMIT", message));
        }
        let batch = RecordBatch::try_from_iter_with_nullable(columns)?;
        Ok(Node::Local { schema: batch.schema(), batches: vec![batch] })
    }
}
