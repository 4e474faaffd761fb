//! The progress of one job: which of its tasks wait, run or have left output, in its current attempt.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use firesteel_events::{Demand, Event, JobId, Outcome, TaskMetrics};

use super::{Action, JobUpdate, Stage};
use crate::wire::{Attempt, Block, Failure, Finished, Launch, Order, Peer, ShufflePartition, Task};

#[derive(Debug)]
pub struct Job {
    pub attempt: Attempt,
    pub failures: u32,
    /// The executor that the last failed fetch blamed.
    pub suspect: Option<String>,
    stages: Arc<[Stage]>,
    progress: Vec<Progress>,
    /// The executors that were given tasks of this attempt, and so may hold its files.
    hosts: BTreeSet<String>,
}

#[derive(Debug, Default)]
struct Progress {
    phase: Phase,
    launched: usize,
    running: BTreeMap<Task, String>,
    outputs: BTreeMap<Task, Output>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    Waiting,
    Running,
    Ended,
}

#[derive(Debug)]
struct Output {
    peer: Peer,
    offsets: Vec<u64>,
}

impl Job {
    pub fn new(id: JobId, stages: Arc<[Stage]>) -> Self {
        Self {
            attempt: Attempt { job: id, number: 0 },
            failures: 0,
            suspect: None,
            progress: stages.iter().map(|_| Progress::default()).collect(),
            stages,
            hosts: BTreeSet::new(),
        }
    }

    /// Ends the stages that have all their output, and starts those that have all their input.
    pub fn advance(&mut self, actions: &mut Vec<Action>) {
        for (index, stage) in self.stages.iter().enumerate() {
            let id = self.attempt.stage(index);
            let ready = stage.inputs.iter().all(|input| self.progress[input.stage].phase == Phase::Ended);
            let progress = &mut self.progress[index];
            if progress.phase == Phase::Waiting && ready {
                progress.phase = Phase::Running;
                actions.push(Action::Emit(Event::StageStarted { stage: id, tasks: stage.tasks }));
            }
            if progress.phase == Phase::Running && progress.outputs.len() == stage.tasks {
                progress.phase = Phase::Ended;
                actions.push(Action::Emit(Event::StageEnded { stage: id, outcome: Outcome::Succeeded }));
                if index + 1 == self.stages.len() {
                    let blocks = progress.blocks(0);
                    let update = JobUpdate::ResultReady { attempt: self.attempt, blocks };
                    actions.push(Action::Tell { job: self.attempt.job, update });
                }
            }
        }
    }

    pub fn next_task(&self) -> Option<Task> {
        let stage = (0..self.stages.len()).find(|&stage| self.pending(stage) > 0)?;
        Some(Task {
            attempt: self.attempt,
            stage: stage as u32,
            partition: self.progress[stage].launched as u32,
        })
    }

    pub fn launch(&mut self, task: Task, executor: &str, actions: &mut Vec<Action>) {
        let (index, position) = (task.stage as usize, task.partition as usize);
        let stage = &self.stages[index];
        let inputs = stage.inputs.iter().filter(|input| input.tasks.contains(&position)).map(|input| {
            let partition = if input.partitioned { position - input.tasks.start } else { 0 };
            let blocks = self.progress[input.stage].blocks(partition);
            ShufflePartition { stage: input.stage as u32, partition: partition as u32, blocks }
        });
        let order = Order::Launch(Launch { task, plan: stage.plan.clone(), inputs: inputs.collect() });

        self.progress[index].launched += 1;
        self.progress[index].running.insert(task, executor.to_owned());
        self.hosts.insert(executor.to_owned());
        actions.push(Action::Emit(Event::TaskStarted { task: task.into(), executor: executor.to_owned() }));
        actions.push(Action::Send { executor: executor.to_owned(), order });
    }

    /// Returns the task's failure, which the attempt does not survive.
    pub fn finish_task(
        &mut self,
        peer: &Peer,
        report: Finished,
        actions: &mut Vec<Action>,
    ) -> Option<Failure> {
        let (task, metrics) = (report.task, report.metrics());
        let progress = &mut self.progress[task.stage as usize];
        let executor = progress.running.remove(&task)?;
        if let Some(failure) = &report.failure {
            let outcome = Outcome::Failed(failure.error().to_string());
            actions.push(task_ended(task, executor, outcome.clone(), metrics));
            self.end_stage(task.stage as usize, outcome, actions);
        } else {
            progress.outputs.insert(task, Output { peer: peer.clone(), offsets: report.offsets });
            actions.push(task_ended(task, executor, Outcome::Succeeded, metrics));
            self.advance(actions);
        }
        report.failure
    }

    /// Fails the tasks that ran there. Returns whether this attempt relied on the executor.
    pub fn lose_executor(&mut self, lost: &str, cause: &str, actions: &mut Vec<Action>) -> bool {
        for progress in &mut self.progress {
            for (task, executor) in progress.running.extract_if(.., |_, executor| executor == lost) {
                actions.push(task_ended(
                    task,
                    executor,
                    Outcome::Failed(cause.to_owned()),
                    TaskMetrics::default(),
                ));
            }
        }
        self.hosts.remove(lost)
    }

    /// Starts over under a new attempt number, with nothing kept.
    pub fn restart(&mut self, cause: &str, actions: &mut Vec<Action>) {
        self.release(actions);
        self.progress.fill_with(Progress::default);
        self.attempt.number += 1;
        let Attempt { job, number } = self.attempt;
        actions.push(Action::Emit(Event::JobRestarted { job, attempt: number, reason: cause.to_owned() }));
        actions.push(Action::Tell { job, update: JobUpdate::Restarted });
        self.advance(actions);
    }

    /// Cancels what still runs, and has the attempt's files deleted.
    pub fn release(&mut self, actions: &mut Vec<Action>) {
        for stage in 0..self.stages.len() {
            self.end_stage(stage, Outcome::Cancelled, actions);
        }
        for executor in std::mem::take(&mut self.hosts) {
            actions.push(Action::Send { executor, order: Order::Release(self.attempt) });
        }
    }

    pub fn demand(&self) -> Demand {
        Demand {
            pending: (0..self.stages.len()).map(|stage| self.pending(stage)).sum(),
            running: self.progress.iter().map(|progress| progress.running.len()).sum(),
        }
    }

    fn pending(&self, stage: usize) -> usize {
        let progress = &self.progress[stage];
        if progress.phase == Phase::Running { self.stages[stage].tasks - progress.launched } else { 0 }
    }

    fn end_stage(&mut self, stage: usize, outcome: Outcome, actions: &mut Vec<Action>) {
        let progress = &mut self.progress[stage];
        if progress.phase != Phase::Running {
            return;
        }
        progress.phase = Phase::Ended;
        for (task, executor) in std::mem::take(&mut progress.running) {
            actions.push(task_ended(task, executor, Outcome::Cancelled, TaskMetrics::default()));
        }
        actions.push(Action::Emit(Event::StageEnded { stage: self.attempt.stage(stage), outcome }));
    }
}

impl Progress {
    /// The blocks of one partition that hold any rows.
    fn blocks(&self, partition: usize) -> Vec<Block> {
        let block = |(&writer, output): (&Task, &Output)| {
            let (start, end) = (*output.offsets.get(partition)?, *output.offsets.get(partition + 1)?);
            (start < end).then(|| Block { writer, peer: output.peer.clone(), start, end })
        };
        self.outputs.iter().filter_map(block).collect()
    }
}

fn task_ended(task: Task, executor: String, outcome: Outcome, metrics: TaskMetrics) -> Action {
    Action::Emit(Event::TaskEnded { task: task.into(), executor, outcome, metrics })
}
