//! Turns DataFusion's physical plans into ones whose partitions can run apart.

mod joins;
mod repartition;
mod stages;

use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::datasource::source::DataSourceExec;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_expr::expressions::{Column, Literal};
use datafusion::physical_expr::{EquivalenceProperties, Partitioning};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_optimizer::optimizer::PhysicalOptimizer;
use datafusion::physical_plan::coop::CooperativeExec;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::explain::ExplainExec;
use datafusion::physical_plan::limit::{GlobalLimitExec, LocalLimitExec};
use datafusion::physical_plan::placeholder_row::PlaceholderRowExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, PlanProperties};
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};
use firesteel_partitions::PartitionPlanner;
use firesteel_types::{ErrorKind, SparkError};
use firesteel_workers::WorkerPlanner;

pub use joins::needs_whole_probe_side;
pub use stages::{PlannedStage, plan_stages};

pub type Plan = Arc<dyn ExecutionPlan>;

/// Every task of a shuffle keeps a little for each partition, so an absurd count would exhaust memory.
const MAX_PARTITIONS: usize = 100_000;

pub fn check_partition_count(partitions: usize) -> firesteel_types::Result<()> {
    if (1..=MAX_PARTITIONS).contains(&partitions) {
        return Ok(());
    }
    let message = format!("A shuffle must have between 1 and {MAX_PARTITIONS} partitions, not {partitions}.");
    Err(SparkError::new(ErrorKind::IllegalArgument, "INVALID_PARTITION_COUNT", message))
}

pub async fn physical(logical: &LogicalPlan, session: &dyn Session) -> datafusion::error::Result<Plan> {
    check_partition_count(session.config().target_partitions())?;
    let planner = DefaultPhysicalPlanner::with_extension_planners(vec![
        Arc::new(PartitionPlanner),
        Arc::new(WorkerPlanner),
    ]);
    planner.create_physical_plan(logical, session).await
}

/// DataFusion's rules, with ours among them.
pub fn optimizer_rules(distributed: bool) -> Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>> {
    let mut rules: Vec<Arc<dyn PhysicalOptimizerRule + Send + Sync>> = vec![Arc::new(repartition::Hide)];
    for rule in PhysicalOptimizer::new().rules {
        let chooses_joins = rule.name() == "join_selection";
        rules.push(rule);
        if distributed && chooses_joins {
            rules.push(Arc::new(joins::PartitionOuterJoins));
        }
    }
    rules.push(Arc::new(repartition::Reveal));
    rules
}

/// Whether the plan only picks among values that the driver holds, and so needs no executor.
pub fn is_local_relation(plan: &Plan) -> bool {
    if let Some(scan) = plan.downcast_ref::<DataSourceExec>() {
        return scan.data_source().is::<MemorySourceConfig>();
    }
    let trivial = plan.is::<EmptyExec>()
        || plan.is::<PlaceholderRowExec>()
        || plan.is::<ExplainExec>()
        || plan.downcast_ref::<ProjectionExec>().is_some_and(computes_nothing)
        || plan.is::<GlobalLimitExec>()
        || plan.is::<LocalLimitExec>()
        || plan.is::<CooperativeExec>();
    trivial && plan.children().into_iter().all(is_local_relation)
}

fn computes_nothing(projection: &ProjectionExec) -> bool {
    projection.expr().iter().all(|column| column.expr.is::<Column>() || column.expr.is::<Literal>())
}

pub fn partition_count(plan: &Plan) -> usize {
    plan.output_partitioning().partition_count()
}

/// The most partitions that any one operator has.
pub fn widest(plan: &Plan) -> usize {
    plan.children().into_iter().map(widest).fold(partition_count(plan), usize::max)
}

/// Keeps at most `fetch` rows of each partition.
pub fn limit(plan: Plan, fetch: Option<usize>) -> Plan {
    match fetch {
        Some(fetch) => Arc::new(LocalLimitExec::new(plan, fetch)),
        None => plan,
    }
}

/// For `with_new_children` of an operator with one input.
pub fn only_child(children: Vec<Plan>) -> datafusion::error::Result<Plan> {
    match <[Plan; 1]>::try_from(children) {
        Ok([child]) => Ok(child),
        Err(children) => datafusion::common::internal_err!("expected one child, not {}", children.len()),
    }
}

/// The properties of an operator that promises nothing but so many partitions.
pub fn unordered_partitions(schema: SchemaRef, count: usize) -> Arc<PlanProperties> {
    let (known, partitioning) =
        (EquivalenceProperties::new(schema), Partitioning::UnknownPartitioning(count));
    Arc::new(PlanProperties::new(known, partitioning, EmissionType::Incremental, Boundedness::Bounded))
}
