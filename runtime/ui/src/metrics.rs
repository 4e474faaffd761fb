//! The totals in Prometheus's text format. Dashboards rely on these names, which `docs/monitoring.md` lists.

use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};

use crate::{Outcomes, Snapshot};

/// Each scrape has a registry of its own, so a lost executor's series go with it.
pub(crate) fn render(snapshot: &Snapshot) -> Result<String> {
    let page = Page(Registry::new());
    executors(&page, snapshot)?;
    jobs(&page, snapshot)?;
    tasks(&page, snapshot)?;
    recovery(&page, snapshot)?;
    work_by_executor(&page, snapshot)?;
    TextEncoder::new().encode_to_string(&page.0.gather())
}

fn executors(page: &Page, snapshot: &Snapshot) -> Result<()> {
    let running = snapshot.executors.len();
    let pending = snapshot.executors_wanted.saturating_sub(running);
    page.gauge(
        "firesteel_executors",
        "Executors that are wanted and not yet registered, and those that are.",
        ["state"],
        [(["pending"], pending as f64), (["running"], running as f64)],
    )?;
    page.total(
        "firesteel_executors_lost_total",
        "Executors lost after they had registered.",
        snapshot.executors_lost as f64,
    )
}

fn jobs(page: &Page, snapshot: &Snapshot) -> Result<()> {
    page.gauge(
        "firesteel_jobs",
        "Jobs in progress.",
        ["state"],
        [(["running"], snapshot.jobs_running as f64)],
    )?;
    page.outcomes("firesteel_jobs_ended_total", "Jobs that have ended.", snapshot.jobs_ended)?;
    page.total(
        "firesteel_job_restarts_total",
        "Times that a fault made a job redo some of its work.",
        snapshot.job_restarts as f64,
    )
}

fn tasks(page: &Page, snapshot: &Snapshot) -> Result<()> {
    page.gauge(
        "firesteel_tasks",
        "Tasks that wait for a core, and those that have one.",
        ["state"],
        [(["pending"], snapshot.tasks_pending as f64), (["running"], snapshot.tasks_running as f64)],
    )?;
    page.outcomes("firesteel_tasks_ended_total", "Tasks that have ended.", snapshot.work.tasks)?;
    page.total(
        "firesteel_task_seconds_total",
        "Time taken by the tasks that have ended.",
        snapshot.work.duration.as_secs_f64(),
    )?;
    page.total(
        "firesteel_spilled_bytes_total",
        "Bytes that finished tasks wrote to disk for lack of memory.",
        snapshot.work.spilled_bytes as f64,
    )
}

fn recovery(page: &Page, snapshot: &Snapshot) -> Result<()> {
    let redone = snapshot.redone;
    page.total(
        "firesteel_tasks_interrupted_total",
        "Running tasks whose executor left.",
        redone.interrupted as f64,
    )?;
    page.total(
        "firesteel_tasks_retried_total",
        "Tasks that failed and were tried again.",
        redone.retried as f64,
    )?;
    page.total(
        "firesteel_tasks_rolled_back_total",
        "Tasks redone because an input came out differently when it was recomputed.",
        redone.rolled_back as f64,
    )?;
    page.total(
        "firesteel_tasks_speculated_total",
        "Copies of stragglers.",
        snapshot.tasks_speculated as f64,
    )?;
    page.total(
        "firesteel_shuffle_outputs_lost_total",
        "Outputs of tasks that were lost or damaged while they were needed.",
        redone.lost_outputs as f64,
    )?;
    page.total(
        "firesteel_shuffle_outputs_moved_total",
        "Outputs of tasks that a leaving executor handed over.",
        snapshot.outputs_moved as f64,
    )
}

fn work_by_executor(page: &Page, snapshot: &Snapshot) -> Result<()> {
    let executors = || snapshot.executors.iter().map(|(id, work)| (id.as_str(), work));
    page.counter(
        "firesteel_executor_tasks_ended_total",
        "Tasks that have ended on a live executor.",
        ["executor", "outcome"],
        executors().flat_map(|(id, work)| {
            work.tasks.by_name().map(|(outcome, count)| ([id, outcome], count as f64))
        }),
    )?;
    page.counter(
        "firesteel_executor_shuffle_written_bytes_total",
        "Shuffle data and results that a live executor has written.",
        ["executor"],
        executors().map(|(id, work)| ([id], work.shuffle_bytes_written as f64)),
    )?;
    page.counter(
        "firesteel_executor_shuffle_read_bytes_total",
        "Shuffle data that a live executor has read, from its own disk or from another executor.",
        ["executor", "source"],
        executors().flat_map(|(id, work)| {
            [
                ([id, "local"], work.shuffle_local_bytes_read as f64),
                ([id, "remote"], work.shuffle_remote_bytes_read as f64),
            ]
        }),
    )
}

struct Page(Registry);

impl Page {
    fn gauge<'a, const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([&'a str; N], f64)>,
    ) -> Result<()> {
        let family = GaugeVec::new(Opts::new(name, help), &labels)?;
        for (values, value) in series {
            family.get_metric_with_label_values(&values)?.set(value);
        }
        self.0.register(Box::new(family))
    }

    fn counter<'a, const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = ([&'a str; N], f64)>,
    ) -> Result<()> {
        let family = CounterVec::new(Opts::new(name, help), &labels)?;
        for (values, value) in series {
            family.get_metric_with_label_values(&values)?.inc_by(value);
        }
        self.0.register(Box::new(family))
    }

    fn total(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.counter(name, help, [], [([], value)])
    }

    fn outcomes(&self, name: &str, help: &str, outcomes: Outcomes) -> Result<()> {
        let series = outcomes.by_name().map(|(outcome, count)| ([outcome], count as f64));
        self.counter(name, help, ["outcome"], series)
    }
}
