//! Operators that trade rows for columns, or make rows of values.

use firesteel_sql::plan::{Expr, JoinCriteria, Node, Pivot, Query, SortOrder, Unpivot};
use firesteel_types::{Result, SparkError};

use super::Lowering;
use super::combine::join_kind;
use super::literal::literal;
use crate::error::required;
use crate::proto;

/// Spark's default for `spark.sql.pivotMaxValues`.
const MAX_PIVOT_VALUES: i32 = 10_000;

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
        let order = vec![SortOrder { expr: Expr::Ordinal(1), ascending: true, nulls_first: true }];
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
            value_column: unpivot.value_column_name.clone(),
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
        let (right, qualifier) = match *right.node {
            Node::Alias { input, name } => (*input.node, Some(name)),
            other => (other, None),
        };
        let Node::TableFunction { name, args } = right else {
            return Err(SparkError::unsupported("a lateral join with anything but a table function"));
        };
        let condition = join.join_condition.as_ref().map(|condition| self.expr(condition)).transpose()?;
        let criteria = condition.map_or(JoinCriteria::None, JoinCriteria::On);
        Node::lateral_join(left, Expr::call(&name, args), qualifier, join_kind(join.join_type())?, criteria)
    }
}
