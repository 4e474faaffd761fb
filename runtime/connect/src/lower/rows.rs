//! Operators that choose, order and distribute rows, and leave the columns alone.

use datafusion::common::ScalarValue;
use firesteel_sql::plan::{Expr, Node, SortOrder};
use firesteel_types::{ErrorKind, Result, SparkError, data_type};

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
        let input = self.input(&sort.input).await?;
        let mut order = self.sort_orders(&sort.order)?;
        for key in &mut order {
            // Spark reads `orderBy(lit(1))` as it reads `ORDER BY 1`.
            if let Expr::Literal(ScalarValue::Int32(Some(position))) = key.expr {
                key.expr = Expr::Ordinal(position.into());
            }
        }
        Ok(if sort.is_global() {
            Node::Sort { input, order }
        } else {
            Node::SortWithinPartitions { input, order }
        })
    }

    pub(super) async fn sample(&mut self, sample: &proto::Sample) -> Result<Node> {
        if sample.with_replacement() {
            return Err(SparkError::unsupported("sampling with replacement"));
        }
        let mut input = self.input(&sample.input).await?;
        if sample.deterministic_order {
            // The parts of `randomSplit` only add up if each meets the rows in one order.
            let fields = self.session.sql.resolve(input.clone()).await?.schema().fields().clone();
            let sortable = fields
                .iter()
                .zip(1..)
                .filter(|(field, _)| !data_type::name(field.data_type()).contains("map<"));
            let order: Vec<_> = sortable
                .map(|(_, at)| SortOrder { expr: Expr::Ordinal(at), ascending: true, nulls_first: true })
                .collect();
            input = Node::SortWithinPartitions { input, order }.into();
        }
        Ok(Node::Sample { input, range: sample.lower_bound..sample.upper_bound, seed: sample.seed })
    }

    pub(super) async fn tail(&mut self, tail: &proto::Tail) -> Result<Node> {
        let input = self.input(&tail.input).await?;
        let exprs = vec![Expr::call("count", vec![Expr::Literal(1.into())])];
        let rows =
            self.values_of(Node::Project { input: input.clone(), exprs }, "The rows before a tail").await?;
        let rows = rows.into_iter().next().map_or(Ok(0), i64::try_from)?;
        let skip = i32::try_from((rows - i64::from(tail.limit)).max(0))
            .map_err(|_| SparkError::unsupported("`DataFrame.tail` of more than 2,147,483,647 rows"))?;
        Ok(Node::Limit {
            input,
            skip: Some(Expr::Literal(skip.into())),
            fetch: Some(Expr::Literal(tail.limit.into())),
        })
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
