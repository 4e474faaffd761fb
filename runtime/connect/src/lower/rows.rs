//! Operators that choose, order and distribute rows, and leave the columns alone.

use datafusion::common::ScalarValue;
use firesteel_sql::is_orderable;
use firesteel_sql::plan::{Expr, Node, Placement, SortOrder};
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
        let mut input = self.input(&sample.input).await?;
        if sample.with_replacement() {
            return Ok(Node::Resample {
                input,
                fraction: sample.upper_bound - sample.lower_bound,
                seed: sample.seed,
            });
        }
        if sample.deterministic_order {
            // The parts of `randomSplit` only add up if each meets the rows in one order.
            let fields = self.session.sql.resolve(input.clone()).await?.schema().fields().clone();
            let sortable = fields.iter().zip(1..).filter(|(field, _)| is_orderable(field.data_type()));
            let order: Vec<_> = sortable.map(|(_, at)| SortOrder::ascending(Expr::Ordinal(at))).collect();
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
        let placement = if repartition.shuffle() { Placement::Hash(Vec::new()) } else { Placement::Coalesce };
        Ok(Node::Repartition { input: self.input(&repartition.input).await?, partitions, placement })
    }

    pub(super) async fn repartition_by(
        &mut self,
        repartition: &proto::RepartitionByExpression,
    ) -> Result<Node> {
        let keys = &repartition.partition_exprs;
        let order = |key: &proto::Expression| match &key.expr_type {
            Some(ExprType::SortOrder(order)) => Some(proto::expression::SortOrder::clone(order)),
            _ => None,
        };
        let partitions = repartition.num_partitions.map(partition_count).transpose()?;
        let input = self.input(&repartition.input).await?;
        let placement = match (keys.as_slice(), keys.iter().map(order).collect::<Option<Vec<_>>>()) {
            ([proto::Expression { expr_type: Some(ExprType::DirectShufflePartitionId(id)), .. }], _) => {
                Placement::Number(self.expr(required(&id.child, "a partition's number")?)?)
            }
            ([_, ..], Some(order)) => Placement::Range(self.sort_orders(&order)?),
            _ => Placement::Hash(self.exprs(keys)?),
        };
        Ok(Node::Repartition { input, partitions, placement })
    }

    pub(super) async fn hint(&mut self, hint: &proto::Hint) -> Result<Node> {
        let input = self.input(&hint.input).await?;
        Ok(Node::Hint { input, name: hint.name.clone(), args: self.exprs(&hint.parameters)? })
    }

    /// A watermark means nothing outside a stream, but its column must exist.
    pub(super) async fn watermark(&mut self, watermark: &proto::WithWatermark) -> Result<Node> {
        let input = self.input(&watermark.input).await?;
        let exprs =
            vec![Expr::Column { name: firesteel_sql::parser::name(&watermark.event_time)?, plan: None }];
        self.session.sql.resolve(Node::Project { input: input.clone(), exprs }.into()).await?;
        Ok(*input.node)
    }
}

pub(super) fn partition_count(count: i32) -> Result<usize> {
    usize::try_from(count).ok().filter(|&count| count > 0).ok_or_else(|| {
        let message = format!("The number of partitions must be positive, not {count}.");
        SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARAMETER_VALUE", message)
    })
}
