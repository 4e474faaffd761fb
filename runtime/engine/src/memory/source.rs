//! Lets code of ours stand in a plan, above DataFusion's operators or as their input.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{internal_datafusion_err, internal_err};
use datafusion::error::Result;
use datafusion::execution::TaskContext;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, replace_children_if_necessary,
};
use parking_lot::Mutex;

use super::rows::Rows;
use crate::plan::Plan;

/// Yields the rows of a partition.
pub type Open = Box<dyn Fn(usize) -> Result<Rows> + Send + Sync>;

/// Makes the same promises as `original`, but gets its rows from `open`.
pub fn stand_in(original: &Plan, open: Open) -> Plan {
    Arc::new(StandInExec { original: Arc::clone(original), open })
}

/// A plan of one partition, which can run once.
pub fn once(rows: Rows) -> Plan {
    let (feed, empty): (_, Plan) = (Feed::default(), Arc::new(EmptyExec::new(rows.schema())));
    feed.put(0, rows);
    feed.as_input(&empty)
}

/// Runs one partition of an operator that has one input, on these rows.
pub fn run_on(operator: &Plan, partition: usize, rows: Rows, context: Arc<TaskContext>) -> Result<Rows> {
    let feed = Feed::default();
    feed.put(partition, rows);
    let inputs = operator.children().into_iter().map(|input| feed.as_input(input)).collect();
    replace_children_if_necessary(Arc::clone(operator), inputs)?.execute(partition, context)
}

/// An input whose partitions are put in place just before they are read.
#[derive(Clone, Default)]
pub struct Feed(Arc<Mutex<HashMap<usize, Rows>>>);

impl Feed {
    pub fn put(&self, partition: usize, rows: Rows) {
        self.0.lock().insert(partition, rows);
    }

    pub fn as_input(&self, original: &Plan) -> Plan {
        let feed = self.clone();
        let take = move |partition| {
            let rows = feed.0.lock().remove(&partition);
            rows.ok_or_else(|| internal_datafusion_err!("partition {partition} of an input was not fed"))
        };
        stand_in(original, Box::new(take))
    }
}

struct StandInExec {
    original: Plan,
    open: Open,
}

impl ExecutionPlan for StandInExec {
    fn name(&self) -> &str {
        Self::static_name()
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.original.properties()
    }

    /// A hash join looks here for a scan that wants its dynamic filter.
    fn children(&self) -> Vec<&Plan> {
        vec![&self.original]
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Plan>) -> Result<Plan> {
        internal_err!("a confined plan cannot be rewritten")
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(&self, partition: usize, _: Arc<TaskContext>) -> Result<Rows> {
        (self.open)(partition)
    }
}

impl DisplayAs for StandInExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for StandInExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple(self.name()).field(&self.original).finish()
    }
}
