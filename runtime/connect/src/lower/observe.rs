//! `DataFrame.observe`, which leaves its input as it is.

use firesteel_sql::plan::{Node, PlanId};
use firesteel_types::{Result, SparkError};

use super::Lowering;
use crate::observation::Observation;
use crate::proto;

impl Lowering<'_> {
    pub(super) async fn observe(&mut self, call: &proto::CollectMetrics, id: Option<PlanId>) -> Result<Node> {
        let (input, name) = (self.input(&call.input).await?, call.name.clone());
        match self.observations.iter().find(|other| other.name == name) {
            // Both sides of a self-join.
            Some(other) if other.id == id => {}
            Some(_) => {
                let message = format!("Two observations in one query are named `{name}`.");
                return Err(SparkError::analysis("DUPLICATED_METRICS_NAME", message));
            }
            None => {
                let exprs = self.exprs(&call.metrics)?;
                let metrics =
                    Node::Aggregate { input: input.clone(), grouping: Vec::new(), exprs, having: None };
                let relation = self.session.sql.resolve(metrics.into()).await?;
                self.observations.push(Observation { name, id, relation });
            }
        }
        // A node that changes nothing, so that the input keeps its own plan id.
        Ok(Node::Rename { input, renames: Vec::new() })
    }
}
