//! Runs ScheduledSparkApplications: creates a SparkApplication at each tick, and keeps a history of them.

mod step;
#[cfg(test)]
mod tests;
mod timetable;

use std::sync::Arc;

use firesteel_crds::schedule::{self, ScheduleStatus};
use firesteel_crds::{API_VERSION, KIND};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use kube::Api;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

use self::step::{Action, Observed, Plan};
use crate::context::Context;
use crate::metrics::{self, Metrics};
use crate::parent::{self, Children, Failure, Parent, Source};
use crate::scope::Scope;
use crate::stored::{Status, Stored};
use crate::{Policy, requests};

/// On a run: the name of its schedule.
const LABEL: &str = "sparkoperator.k8s.io/scheduled-app-name";

impl Status for ScheduleStatus {
    const KIND: &'static str = schedule::KIND;
    const VERSION: &'static str = firesteel_crds::VERSION;
    const PLURAL: &'static str = schedule::PLURAL;
}

pub async fn run(context: Context, scope: Scope) {
    let (runs, changes) = Children::watch(&context, &scope, LABEL, without_bulk);
    parent::run(&context, &scope, Schedules { runs }, changes).await;
}

/// A long history is cached twice, here and by the controller of applications.
fn without_bulk(run: &mut Stored) {
    run.spec = Value::Null;
    run.status.executor_state.clear();
}

struct Schedules {
    runs: Children<Stored>,
}

impl Parent for Schedules {
    type Status = ScheduleStatus;
    type Children = Vec<Arc<Stored>>;
    type Action = Action;

    fn report_on(metrics: &Metrics, schedules: &Arc<metrics::Schedules>) {
        metrics.report_on_schedules(schedules);
    }

    async fn children(&self, schedule: &ObjectMeta, source: Source) -> kube::Result<Self::Children> {
        self.runs.of(schedule, source).await
    }

    fn step(observed: &Observed, policy: &Policy) -> Plan {
        step::step(observed, policy)
    }

    async fn apply(
        context: &Context,
        schedule: &Stored<ScheduleStatus>,
        action: Action,
    ) -> Result<(), Failure> {
        let runs: Api<Stored> = parent::api(&context.client, &schedule.metadata);
        match action {
            Action::Delete(run) => Ok(requests::delete(&runs, &run).await?),
            Action::Start(metadata) => {
                let spec = &schedule.spec["template"];
                let run =
                    json!({ "apiVersion": API_VERSION, "kind": KIND, "metadata": metadata, "spec": spec });
                let created = requests::create::<IgnoredAny>(&context.client, runs.resource_url(), &run);
                created.await.map(drop).map_err(Failure::of_creation)
            }
        }
    }
}
