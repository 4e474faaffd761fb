//! A schedule on a simulated cluster, whose operator may stop between any two writes.

use std::collections::BTreeSet;
use std::sync::Arc;

use firesteel_crds::schedule::{ScheduleState, ScheduleStatus};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use k8s_openapi::jiff::Timestamp;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::step::{Action, Observed, step};
use crate::Policy;
use crate::fixtures::{application, from, policy, seeded};
use crate::policy::Precision;
use crate::stored::Stored;

struct World {
    schedule: Stored<ScheduleStatus>,
    runs: Vec<Stored>,
    second: i64,
    /// How far the API server's clock is ahead.
    skew: i64,
    refusal: Option<String>,
    policy: Policy,
    started: Vec<String>,
    events: Vec<&'static str>,
}

fn time(second: i64) -> Time {
    Time(Timestamp::from_second(second).unwrap())
}

impl World {
    /// A schedule that ticks each minute from second 60, with these further fields.
    fn new(fields: Value) -> Self {
        let metadata =
            json!({ "name": "s", "namespace": "team", "uid": "s-uid", "labels": { "tier": "gold" } });
        let spec = json!({ "schedule": "* * * * *", "template": application(json!({})).spec });
        let mut world = Self {
            schedule: from(json!({ "metadata": metadata, "spec": spec })),
            runs: Vec::new(),
            second: 0,
            skew: 0,
            refusal: None,
            policy: Policy { schedule_name_precision: Precision::Seconds, ..policy() },
            started: Vec::new(),
            events: Vec::new(),
        };
        world.edit(fields);
        world
    }

    fn edit(&mut self, fields: Value) -> &mut Self {
        self.schedule.spec.as_object_mut().unwrap().extend(from::<serde_json::Map<_, _>>(fields));
        self
    }

    /// Takes a step, and stops after so many writes. Returns whether there was anything to write.
    fn step(&mut self, writes: usize) -> bool {
        let observed = Observed {
            parent: Arc::new(self.schedule.clone()),
            children: self.runs.iter().cloned().map(Arc::new).collect(),
            refusal: self.refusal.clone(),
            now: time(self.second).0,
            new_id: String::new(),
        };
        let plan = step(&observed, &self.policy);
        if plan.is_idle(&self.schedule.status) {
            let is_waiting = self.status().next_run.is_some() && self.schedule.spec["suspend"] != true;
            assert_eq!(plan.wake_at.is_some_and(|time| time > observed.now), is_waiting);
            return false;
        }
        let reaches_status = plan.actions.len() < writes;
        for action in plan.actions.into_iter().take(writes) {
            match action {
                Action::Delete(run) => self.runs.retain(|other| other.metadata.name != run.name),
                Action::Start(mut metadata) => {
                    metadata.creation_timestamp = Some(time(self.second + self.skew));
                    self.started.extend(metadata.name.clone());
                    self.runs.push(Stored { metadata, spec: Value::Null, status: Default::default() });
                }
            }
        }
        if reaches_status {
            self.schedule.status = plan.status;
            self.events.extend(plan.notices.iter().map(|notice| notice.reason));
        }
        true
    }

    fn settle_at(&mut self, second: i64) -> &mut Self {
        self.second = second;
        assert!((0..8).any(|_| !self.step(usize::MAX)), "the schedule does not settle");
        self
    }

    fn end_runs(&mut self, state: &str) -> &mut Self {
        for run in self.runs.iter_mut().filter(|run| run.status.state().is_none()) {
            run.status = from(json!({ "applicationState": { "state": state } }));
        }
        self
    }

    fn status(&self) -> &ScheduleStatus {
        &self.schedule.status
    }

    fn kept(&self) -> Vec<&str> {
        self.runs.iter().map(Stored::name).collect()
    }
}

#[test]
fn each_tick_starts_a_run_and_missed_ticks_start_one() {
    let mut world = World::new(json!({}));
    world.settle_at(0).settle_at(59).settle_at(60).settle_at(121).settle_at(1000);
    assert_eq!(world.started, ["s-60", "s-120", "s-180"]);
    let status = world.status();
    assert_eq!((&status.last_run, &status.next_run), (&Some(time(1000)), &Some(time(1020))));
    assert_eq!(status.last_run_name.as_deref(), Some("s-180"));
    let run = json!(world.runs[0].metadata);
    assert_eq!(run["labels"], json!({ super::LABEL: "s", "tier": "gold" }));
    assert_eq!(run["ownerReferences"][0]["uid"], "s-uid");
}

#[test]
fn a_runs_name_ends_in_its_tick_at_the_chosen_precision() {
    for (precision, schedule, expected) in [
        (Precision::Nanos, "* * * * *", "s-60000000000"),
        (Precision::Millis, "* * * * *", "s-60000"),
        (Precision::Minutes, "* * * * *", "s-1"),
        (Precision::Minutes, "@every 50s", "s-50"),
    ] {
        let mut world = World::new(json!({ "schedule": schedule }));
        world.policy.schedule_name_precision = precision;
        assert_eq!(world.settle_at(0).settle_at(61).started, [expected]);
    }
}

#[test]
fn forbid_skips_a_tick_and_replace_deletes_the_run() {
    let mut forbid = World::new(json!({ "concurrencyPolicy": "Forbid" }));
    forbid.settle_at(0).settle_at(60).settle_at(120).end_runs("FAILED").settle_at(150).settle_at(180);
    assert_eq!(forbid.started, ["s-60", "s-180"]);
    assert_eq!(forbid.events, ["RunStarted", "RunSkipped", "RunStarted"]);

    let mut replace = World::new(json!({ "concurrencyPolicy": "Replace" }));
    replace.settle_at(0).settle_at(60).end_runs("COMPLETED").settle_at(120).settle_at(180);
    assert_eq!(replace.kept(), ["s-60", "s-180"]);
}

#[test]
fn history_keeps_the_newest_of_each_outcome() {
    let mut world = World::new(json!({ "successfulRunHistoryLimit": 2 }));
    for (minute, state) in (0..).zip(["", "COMPLETED", "FAILED", "COMPLETED", "FAILED", "COMPLETED"]) {
        world.settle_at(minute * 60).end_runs(state);
    }
    assert_eq!(world.settle_at(360).kept(), ["s-180", "s-240", "s-300", "s-360"]);
    assert_eq!(world.status().past_successful_run_names, ["s-300", "s-180"]);
    assert_eq!(world.status().past_failed_run_names, ["s-240"]);
}

#[test]
fn resuming_starts_one_run_for_the_ticks_that_have_passed() {
    let mut world = World::new(json!({ "suspend": true }));
    world.settle_at(0).edit(json!({ "suspend": false })).settle_at(130);
    assert!(world.edit(json!({ "suspend": true })).settle_at(600).started.is_empty());
    assert_eq!(world.edit(json!({ "suspend": false })).settle_at(610).started, ["s-180"]);
}

#[test]
fn only_an_edit_of_the_timing_moves_the_next_tick() {
    let mut world = World::new(json!({ "schedule": "@every 1h" }));
    world.settle_at(0).edit(json!({ "failedRunHistoryLimit": 5 })).settle_at(100);
    assert_eq!(world.status().next_run, Some(time(3600)));
    world.edit(json!({ "schedule": "@daily" })).settle_at(200);
    assert_eq!(world.status().next_run, Some(time(86_400)));
    world.edit(json!({ "timeZone": "Asia/Tokyo" })).settle_at(300);
    assert_eq!(world.status().next_run, Some(time(15 * 3600)));
}

#[test]
fn a_fault_stops_the_schedule_until_it_is_mended() {
    let template = application(json!({ "batchScheduler": "nobody" })).spec;
    for (fields, expected) in [
        (json!({ "schedule": "0 0 30 2 *" }), "spec.schedule: names a time that never comes"),
        (json!({ "concurrencyPolicy": "Queue" }), "spec.concurrencyPolicy: must be one of"),
        (json!({ "template": template }), "spec.template.batchScheduler: "),
    ] {
        let mut world = World::new(fields);
        let status = world.settle_at(0).settle_at(600).status();
        assert_eq!(status.schedule_state, Some(ScheduleState::FailedValidation));
        assert!(status.reason.as_ref().unwrap().starts_with(expected), "{status:?}");
        world.schedule.spec = World::new(json!({})).schedule.spec;
        assert_eq!(world.settle_at(610).settle_at(660).started, ["s-660"]);
        assert_eq!(world.events, ["FailedValidation", "RunStarted"]);
        assert_eq!(world.status().reason, None);
    }
}

#[test]
fn a_refused_run_is_explained_and_tried_again() {
    let mut world = World::new(json!({}));
    world.settle_at(0).refusal = Some("exceeded quota".into());
    let reason = world.settle_at(60).settle_at(90).status().reason.as_deref();
    assert_eq!(reason, Some("The run cannot be created: exceeded quota"));
    world.refusal = None;
    assert_eq!(world.settle_at(100).started, ["s-60"]);
    assert_eq!(world.events, ["RunRefused", "RunStarted"]);
}

#[test]
fn a_tick_that_kubeflow_served_without_recording_it_is_not_served_again() {
    for (runs, expected) in [(vec![], vec!["s-120"]), (vec![("s-121000000007", 121)], vec![])] {
        let mut world = World::new(json!({}));
        world.schedule.status =
            from(json!({ "scheduleState": "Scheduled", "lastRun": time(60), "nextRun": time(120) }));
        for (name, second) in runs.into_iter().chain([("s-60000000004", 60)]) {
            world.runs.push(from(json!({ "metadata": { "name": name, "creationTimestamp": time(second) } })));
        }
        assert_eq!(world.settle_at(130).started, expected);
        assert_eq!(world.status().next_run, Some(time(180)));
    }
}

#[derive(Clone, Debug)]
enum Happening {
    Wait(i64),
    Step { writes: usize },
    RunsEnd(&'static str),
    Suspend(bool),
}

fn happenings() -> impl Strategy<Value = Vec<Happening>> {
    let happening = prop_oneof![
        3 => (1..150_i64).prop_map(Happening::Wait),
        6 => (0..4_usize).prop_map(|writes| Happening::Step { writes }),
        2 => prop::sample::select(&["COMPLETED", "FAILED"][..]).prop_map(Happening::RunsEnd),
        1 => any::<bool>().prop_map(Happening::Suspend),
    ];
    prop::collection::vec(happening, 0..40)
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn no_tick_runs_twice_wherever_the_operator_stops(
        concurrency in "Allow|Forbid|Replace",
        limit in 0..2_usize,
        skew in -90..90_i64,
        happenings in happenings(),
    ) {
        let mut world = World::new(json!({
            "concurrencyPolicy": concurrency, "successfulRunHistoryLimit": limit, "failedRunHistoryLimit": limit,
        }));
        world.skew = skew;
        for happening in happenings {
            match happening {
                Happening::Wait(seconds) => world.second += seconds,
                Happening::Step { writes } => _ = world.step(writes),
                Happening::RunsEnd(state) => _ = world.end_runs(state),
                Happening::Suspend(suspend) => _ = world.edit(json!({ "suspend": suspend })),
            }
            let active = world.runs.iter().filter(|run| run.status.state().is_none()).count();
            prop_assert!(concurrency == "Allow" || active <= 1);
        }
        let second = world.second;
        world.edit(json!({ "suspend": false })).settle_at(second).end_runs("COMPLETED").settle_at(second);
        prop_assert_eq!(BTreeSet::from_iter(&world.started).len(), world.started.len());
        prop_assert_eq!(world.status().last_run_name.as_ref(), world.started.last());
        prop_assert_eq!(&world.status().next_run, &Some(time(second / 60 * 60 + 60)));
        prop_assert!(world.runs.len() <= 2 * limit);
    }

    #[test]
    fn no_tick_is_lost_if_the_operator_is_back_before_the_next(
        concurrency in "Allow|Replace",
        skew in -90..90_i64,
        stops in prop::collection::vec(prop::collection::vec(0..3_usize, 0..4), 5),
    ) {
        let mut world = World::new(json!({ "concurrencyPolicy": concurrency, "successfulRunHistoryLimit": 0 }));
        world.settle_at(0).skew = skew;
        for (minute, stops) in (1..).zip(stops) {
            world.second = minute * 60;
            for writes in stops {
                world.end_runs("COMPLETED").step(writes);
            }
            world.settle_at(minute * 60 + 59);
        }
        prop_assert_eq!(world.started, ["s-60", "s-120", "s-180", "s-240", "s-300"]);
    }
}
