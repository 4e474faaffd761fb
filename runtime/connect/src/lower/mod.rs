//! Lowers Spark Connect's relations and expressions to the unresolved plan.

mod columns;
mod combine;
mod expression;
mod literal;
mod missing_values;
mod nearest;
mod observe;
mod python;
pub mod refused;
mod reshape;
mod rows;
mod sources;
pub mod sql;
mod statistics;
mod write;

use std::collections::HashMap;

use arrow::array::RecordBatch;
use datafusion::common::ScalarValue;
use firesteel_sql::plan::{Node, PlanId, Query};
use firesteel_sql::{MAX_PLAN_DEPTH, Relation};
use firesteel_types::Result;
use futures::future::{BoxFuture, ready};
use futures::{FutureExt, TryStreamExt};

pub use self::write::sorted;
use crate::error::{missing, required, too_deep};
use crate::observation::Observation;
use crate::proto;
use crate::proto::relation::RelType;
use crate::sessions::ClientSession;

/// A relation's input, as prost spells it.
type Input = Option<Box<proto::Relation>>;

/// The lowering of one request's plan.
pub struct Lowering<'a> {
    session: &'a ClientSession,
    /// The relations that subquery expressions refer to.
    subqueries: HashMap<PlanId, Query>,
    pub observations: Vec<Observation>,
    depth: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(session: &'a ClientSession) -> Self {
        Self { session, subqueries: HashMap::new(), observations: Vec::new(), depth: 0 }
    }

    pub async fn resolve(&mut self, relation: &proto::Relation) -> Result<Relation> {
        let query = self.query(relation).await?;
        self.session.sql.resolve(query).await
    }

    pub async fn query(&mut self, relation: &proto::Relation) -> Result<Query> {
        // The decoder's limit is not enough: the results of `sql` calls nest as opaque bytes.
        if self.depth > MAX_PLAN_DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        let node = Box::new(self.node(relation).await?);
        self.depth -= 1;
        Ok(Query { node, id: plan_id(relation) })
    }

    /// Runs a query that the plan's shape depends on, and gives its first column.
    async fn values_of(&self, node: Node, purpose: &str) -> Result<Vec<ScalarValue>> {
        let batches = self.rows_of(node, purpose).await?;
        let cells =
            batches.iter().flat_map(|batch| (0..batch.num_rows()).map(move |row| (batch.column(0), row)));
        cells.map(|(column, row)| Ok(ScalarValue::try_from_array(column, row)?)).collect()
    }

    async fn rows_of(&self, node: Node, purpose: &str) -> Result<Vec<RecordBatch>> {
        let relation = self.session.sql.resolve(node.into()).await?;
        self.session.sql.stream(&relation, purpose).await?.try_collect().await
    }

    async fn input(&mut self, input: &Input) -> Result<Query> {
        self.query(required(input, "an input")?).await
    }

    /// Only picks the future, so that this large frame is off the stack while the inputs are lowered.
    fn node<'b>(&'b mut self, relation: &'b proto::Relation) -> BoxFuture<'b, Result<Node>> {
        let Some(kind) = &relation.rel_type else { return ready(Err(missing("a relation"))).boxed() };
        match kind {
            RelType::Read(read) => ready(sources::read(read)).boxed(),
            RelType::Range(range) => ready(sources::range(range)).boxed(),
            RelType::LocalRelation(local) => ready(sources::local(local)).boxed(),
            RelType::Sql(_) => self.sql_query(relation).boxed(),
            RelType::WithRelations(with) if sql::is_sql(with) => self.sql_query(relation).boxed(),
            RelType::WithRelations(with) => self.with_subqueries(with).boxed(),
            RelType::Extension(extension) => self.pinned_sql(extension).boxed(),
            RelType::CachedRemoteRelation(id) => {
                ready(self.session.checkpoints.get(id).map(Node::Resolved)).boxed()
            }
            RelType::CollectMetrics(call) => self.observe(call, plan_id(relation)).boxed(),

            RelType::Project(project) => self.project(project).boxed(),
            RelType::WithColumns(with) => self.with_columns(with).boxed(),
            RelType::WithColumnsRenamed(rename) => self.rename(rename).boxed(),
            RelType::ToDf(to_df) => self.rename_all(to_df).boxed(),
            RelType::Drop(drop) => self.drop_columns(drop).boxed(),
            RelType::ToSchema(to) => self.with_schema(to).boxed(),
            RelType::SubqueryAlias(alias) => self.alias(alias).boxed(),

            RelType::Filter(filter) => self.filter(filter).boxed(),
            RelType::Sort(sort) => self.sort(sort).boxed(),
            RelType::Limit(limit) => self.limit(&limit.input, None, Some(limit.limit)).boxed(),
            RelType::Offset(offset) => self.limit(&offset.input, Some(offset.offset), None).boxed(),
            RelType::Deduplicate(deduplicate) => self.deduplicate(deduplicate).boxed(),
            RelType::Repartition(repartition) => self.repartition(repartition).boxed(),
            RelType::RepartitionByExpression(repartition) => self.repartition_by(repartition).boxed(),
            RelType::Sample(sample) => self.sample(sample).boxed(),
            RelType::Tail(tail) => self.tail(tail).boxed(),
            RelType::Hint(hint) => self.hint(hint).boxed(),
            RelType::WithWatermark(watermark) => self.watermark(watermark).boxed(),

            RelType::Aggregate(aggregate) => self.aggregate(aggregate).boxed(),
            RelType::Join(join) => self.join(join).boxed(),
            RelType::AsOfJoin(join) => self.as_of_join(join).boxed(),
            RelType::NearestByJoin(join) => self.nearest_by_join(join).boxed(),
            RelType::Zip(zip) => self.zip(zip).boxed(),
            RelType::SetOp(operation) => self.set_operation(operation).boxed(),

            RelType::Transpose(transpose) => self.transpose(transpose).boxed(),
            RelType::Unpivot(unpivot) => self.unpivot(unpivot).boxed(),
            RelType::UnresolvedTableValuedFunction(function) => ready(self.table_function(function)).boxed(),
            RelType::LateralJoin(join) => self.lateral_join(join).boxed(),

            RelType::CommonInlineUserDefinedTableFunction(call) => ready(self.python_table(call)).boxed(),
            RelType::MapPartitions(map) => self.map_partitions(map).boxed(),
            RelType::GroupMap(map) => self.map_groups(map).boxed(),
            RelType::CoGroupMap(map) => self.map_cogroups(map).boxed(),

            RelType::Describe(describe) => self.describe(describe).boxed(),
            RelType::Summary(summary) => self.summary(summary).boxed(),
            RelType::Cov(cov) => self.covariance(cov).boxed(),
            RelType::Corr(corr) => self.correlation(corr).boxed(),
            RelType::ApproxQuantile(quantile) => self.quantiles(quantile).boxed(),
            RelType::FreqItems(items) => self.frequent_items(items).boxed(),
            RelType::Crosstab(crosstab) => self.crosstab(crosstab).boxed(),
            RelType::SampleBy(sample) => self.sample_by(sample).boxed(),

            RelType::Replace(replace) => self.replace(replace).boxed(),
            RelType::DropNa(drop) => self.drop_missing(drop).boxed(),
            RelType::FillNa(fill) => self.fill_missing(fill).boxed(),
            other => ready(Err(refused::relation(other))).boxed(),
        }
    }

    async fn with_subqueries(&mut self, with: &proto::WithRelations) -> Result<Node> {
        for reference in &with.references {
            let id = plan_id(reference).ok_or_else(|| missing("a subquery's plan id"))?;
            let query = self.query(reference).await?;
            self.subqueries.insert(id, query);
        }
        Ok(*self.input(&with.root).await?.node)
    }
}

fn plan_id(relation: &proto::Relation) -> Option<PlanId> {
    relation.common.as_ref()?.plan_id
}
