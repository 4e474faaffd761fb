//! Operators that choose, order and distribute rows, and leave the columns alone.

use datafusion::common::ScalarValue;
use firesteel_sql::plan::{Expr, Node};
use firesteel_types::{ErrorKind, Result, SparkError};

use super::{Input, Lowering};
use crate::error::{invalid, required};
use crate::proto;
use crate::proto::expression::ExprType;

impl Lowering<'_> {
    pub(super) async fn filter(&mut self, filter: &proto::Filter) -> Result<Node> {
        let input = self.input(&filter.input).await?;
        Ok(Node::Filter { input, condition: self.expr(required(&filter.condition, "a condition")?)? })
    }

    pub(super) async fn sort(&mut self, sort: &proto::Sort) -> Result<Node> {
        if !sort.is_global() {
            return Err(SparkError::unsupported("`DataFrame.sortWithinPartitions`"));
        }
        let input = self.input(&sort.input).await?;
        let mut order = self.sort_orders(&sort.order)?;
        for key in &mut order {
            // Spark reads `orderBy(lit(1))` as it reads `ORDER BY 1`.
            if let Expr::Literal(ScalarValue::Int32(Some(position))) = key.expr {
                key.expr = Expr::Ordinal(position.into());
            }
        }
        Ok(Node::Sort { input, order })
    }

    pub(super) async fn limit(
        &mut self,
        input: &Input,
        skip: Option<i32>,
        fetch: Option<i32>,
    ) -> Result<Node> {
        let [skip, fetch] = [skip, fetch].map(|count| count.map(|count| Expr::Literal(count.into())));
        Ok(Node::Limit { input: self.input(input).await?, skip, fetch })
    }

    pub(super) async fn deduplicate(&mut self, deduplicate: &proto::Deduplicate) -> Result<Node> {
        if deduplicate.within_watermark() {
            return Err(SparkError::unsupported("`DataFrame.dropDuplicatesWithinWatermark`"));
        }
        let on = (!deduplicate.all_columns_as_keys()).then(|| deduplicate.column_names.clone());
        if on.as_ref().is_some_and(Vec::is_empty) {
            return Err(invalid("dropDuplicates needs at least one column."));
        }
        Ok(Node::Distinct { input: self.input(&deduplicate.input).await?, on })
    }

    pub(super) async fn repartition(&mut self, repartition: &proto::Repartition) -> Result<Node> {
        let partitions = Some(partition_count(repartition.num_partitions)?);
        if !repartition.shuffle() {
            // `coalesce` must keep the rows in order, which a shuffle would not.
            return self.hint(&repartition.input, "coalesce").await;
        }
        Ok(Node::Repartition { input: self.input(&repartition.input).await?, partitions, keys: Vec::new() })
    }

    pub(super) async fn repartition_by(
        &mut self,
        repartition: &proto::RepartitionByExpression,
    ) -> Result<Node> {
        let keys = &repartition.partition_exprs;
        if keys.iter().any(|key| matches!(key.expr_type, Some(ExprType::SortOrder(_)))) {
            return Err(SparkError::unsupported("`DataFrame.repartitionByRange`"));
        }
        let partitions = repartition.num_partitions.map(partition_count).transpose()?;
        let input = self.input(&repartition.input).await?;
        Ok(Node::Repartition { input, partitions, keys: self.exprs(keys)? })
    }

    pub(super) async fn hint(&mut self, input: &Input, name: &str) -> Result<Node> {
        Ok(Node::Hint { input: self.input(input).await?, name: name.to_owned() })
    }
}

pub(super) fn partition_count(count: i32) -> Result<usize> {
    usize::try_from(count).ok().filter(|&count| count > 0).ok_or_else(|| {
        let message = format!("The number of partitions must be positive, not {count}.");
        SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARAMETER_VALUE", message)
    })
}
