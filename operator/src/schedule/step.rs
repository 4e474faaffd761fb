//! Decides a schedule's next step from its runs and the time.
//!
//! A run is named after its tick, and the tick stays in `status.nextRun` until a later step has seen the run. So
//! wherever the operator stops, the next one either finds the run or creates the same one.

use std::cmp::Reverse;
use std::sync::Arc;

use firesteel_crds::schedule::{Concurrency, KIND, ScheduleSpec, ScheduleState, ScheduleStatus};
use firesteel_crds::{API_VERSION, Faults, State};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::{ObjectMeta, Time};
use k8s_openapi::jiff::Timestamp;

use super::LABEL;
use super::timetable::Timetable;
use crate::Policy;
use crate::application::step::redact;
use crate::driver::{Driver, owned_by};
use crate::events::Notice;
use crate::names::Run;
use crate::parent::{self, RECHECK};
use crate::policy::Precision;
use crate::stored::Stored;

pub(super) type Observed = parent::Observed<ScheduleStatus, Vec<Arc<Stored>>>;
pub(super) type Plan = parent::Plan<ScheduleStatus, Action>;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Action {
    /// Creates an application from the template.
    Start(ObjectMeta),
    Delete(ObjectMeta),
}

pub(super) fn step(observed: &Observed, policy: &Policy) -> Plan {
    let schedule = &observed.parent;
    let mut plan = Plan::new(schedule.status.clone());
    plan.status.observed_generation = schedule.metadata.generation;
    if let Err(faults) = follow(observed, policy, &mut plan) {
        let reason = redact::printable(&faults.to_string(), &schedule.spec["template"]);
        if schedule.status.reason.as_ref() != Some(&reason) {
            plan.notices.push(Notice::warning("FailedValidation", &reason));
        }
        plan.status.schedule_state = Some(ScheduleState::FailedValidation);
        (plan.status.next_run, plan.status.reason) = (None, Some(reason));
    }
    plan
}

fn follow(observed: &Observed, policy: &Policy, plan: &mut Plan) -> Result<(), Faults> {
    let Observed { parent: schedule, now, .. } = observed;
    let spec = ScheduleSpec::from_stored(&schedule.spec)?;
    let runs = own_runs(observed);
    keep_history(observed, &spec, &runs, plan);

    let zone = spec.time_zone.as_deref().unwrap_or_default();
    let timetable = Timetable::parse(&spec.schedule, zone)?;
    let after =
        |time| timetable.after(time).ok_or(Faults::one("spec.schedule", "names a time that never comes"));
    let upcoming = after(*now)?;
    check_template(schedule, policy)?;
    let metadata_at = |tick| run_metadata(schedule, tick, &timetable, policy.schedule_name_precision);

    let mut tick = schedule.status.next_run.as_ref().map(|time| time.0);
    if let Some(due) = tick
        && let Some(run) = runs.iter().find(|run| serves(run, due, &metadata_at(due), &schedule.status))
    {
        plan.status.last_run.clone_from(&run.metadata.creation_timestamp);
        plan.status.last_run_name = Some(run.name().to_owned());
        plan.notices.push(Notice::normal("RunStarted", format!("Created {}.", run.name())));
        // The API server's clock may differ from ours.
        tick = Some(after(created(run).min(*now).max(due))?);
    }

    let timing = format!("{zone} {}", spec.schedule).trim_start().to_owned();
    tick = match plan.status.observed_schedule.replace(timing.clone()) {
        Some(earlier) if earlier == timing => tick,
        Some(_) => None,
        // Kubeflow's operator keeps its next tick through an edit.
        None => tick.map(|tick| tick.min(upcoming)),
    };
    plan.status.schedule_state = Some(ScheduleState::Scheduled);
    plan.status.reason = spec.suspend.then(|| "The schedule is suspended.".to_owned());
    plan.status.next_run = tick.map(Time);
    if spec.suspend {
        return Ok(());
    }

    let mut tick = tick.unwrap_or(upcoming);
    if tick <= *now && plan.status.next_run == schedule.status.next_run {
        let active: Vec<_> = runs.iter().filter(|run| is_active(run)).collect();
        match (spec.concurrency_policy, active.first()) {
            (Concurrency::Forbid, Some(run)) => {
                let message = format!("Skipped the tick of {tick}, since {} has not finished.", run.name());
                plan.notices.push(Notice::normal("RunSkipped", message));
                tick = upcoming;
            }
            (Concurrency::Replace, _) => start(metadata_at(tick), &active, observed, plan),
            _ => start(metadata_at(tick), &[], observed, plan),
        }
    }
    plan.status.next_run = Some(Time(tick));
    plan.wake_at = plan.wake_at.or((tick > *now).then_some(tick));
    Ok(())
}

/// A refused tick stays due, and is tried again.
fn start(run: ObjectMeta, replaced: &[&&Stored], observed: &Observed, plan: &mut Plan) {
    if let Some(refusal) = &observed.refusal {
        let reason = format!("The run cannot be created: {refusal}");
        let reason = redact::printable(&reason, &observed.parent.spec["template"]);
        plan.notices.push(Notice::warning("RunRefused", &reason));
        plan.status.reason = Some(reason);
        plan.wake_at = observed.now.checked_add(RECHECK).ok();
        return;
    }
    for run in replaced {
        plan.actions.push(Action::Delete(run.metadata.clone()));
        plan.notices.push(Notice::normal("RunReplaced", format!("Deleted {} to make way.", run.name())));
    }
    plan.actions.push(Action::Start(run));
}

/// Newest first, and without those of an earlier schedule of the same name.
fn own_runs(observed: &Observed) -> Vec<&Stored> {
    let is_own = |run: &&Stored| {
        let mut owners = run.metadata.owner_references.iter().flatten();
        owners.all(|owner| owner.kind != KIND || Some(&owner.uid) == observed.parent.metadata.uid.as_ref())
    };
    let mut runs: Vec<_> = observed.children.iter().map(Arc::as_ref).filter(is_own).collect();
    runs.sort_by_key(|&run| Reverse((created(run), run.name())));
    runs
}

fn keep_history(observed: &Observed, spec: &ScheduleSpec, runs: &[&Stored], plan: &mut Plan) {
    let status = &observed.parent.status;
    // Until a run is recorded, it is the only proof that its tick was served.
    let is_recorded = |run: &&&Stored| {
        status.next_run.as_ref().is_none_or(|tick| tick.0 > observed.now)
            || status.last_run.as_ref().is_some_and(|last| created(run) < last.0)
            || run.metadata.name == status.last_run_name
    };
    for (state, limit, kept) in [
        (State::Completed, spec.successful_run_history_limit, &mut plan.status.past_successful_run_names),
        (State::Failed, spec.failed_run_history_limit, &mut plan.status.past_failed_run_names),
    ] {
        let mut ended = runs.iter().filter(|run| run.status.state() == Some(state) && !is_deleted(run));
        *kept = ended.by_ref().take(limit.unsigned_abs() as usize).map(|run| run.name().to_owned()).collect();
        plan.actions.extend(ended.filter(is_recorded).map(|run| Action::Delete(run.metadata.clone())));
    }
}

/// Kubeflow's operator names a run after the moment of its creation, and may have stopped before recording it.
fn serves(run: &Stored, tick: Timestamp, planned: &ObjectMeta, status: &ScheduleStatus) -> bool {
    let is_later_than_last = status.last_run.as_ref().is_none_or(|last| created(run) > last.0);
    run.metadata.name == planned.name || created(run) >= tick && is_later_than_last
}

/// Finds what would fail every run.
fn check_template(schedule: &Stored<ScheduleStatus>, policy: &Policy) -> Result<(), Faults> {
    let (metadata, spec) = (schedule.metadata.clone(), schedule.spec["template"].clone());
    let application = Stored { metadata, spec, status: Default::default() };
    let built = Driver::new(&application, &Run::new(schedule.name(), "trial"), policy);
    built.map(drop).map_err(|faults| faults.moved("spec", "spec.template"))
}

fn run_metadata(
    schedule: &Stored<ScheduleStatus>,
    tick: Timestamp,
    timetable: &Timetable,
    precision: Precision,
) -> ObjectMeta {
    let second = i128::from(tick.as_second());
    let stamp = match (precision, timetable) {
        (Precision::Nanos, _) => second * 1_000_000_000,
        (Precision::Micros, _) => second * 1_000_000,
        (Precision::Millis, _) => second * 1_000,
        // Two ticks must not share a name.
        (Precision::Seconds, _) | (Precision::Minutes, Timetable::Every { seconds: ..60 }) => second,
        (Precision::Minutes, _) => second / 60,
    };
    let mut labels = schedule.metadata.labels.clone().unwrap_or_default();
    labels.insert(LABEL.to_owned(), schedule.name().to_owned());
    ObjectMeta {
        name: Some(format!("{}-{stamp}", schedule.name())),
        labels: Some(labels),
        owner_references: owned_by(API_VERSION, KIND, &schedule.metadata),
        ..ObjectMeta::default()
    }
}

fn created(run: &Stored) -> Timestamp {
    run.metadata.creation_timestamp.as_ref().map(|time| time.0).unwrap_or_default()
}

fn is_deleted(run: &Stored) -> bool {
    run.metadata.deletion_timestamp.is_some()
}

fn is_active(run: &Stored) -> bool {
    !is_deleted(run) && !run.status.state().is_some_and(State::is_finished)
}
