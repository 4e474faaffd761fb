//! The totals in Prometheus's text format. Dashboards rely on these names, which `docs/monitoring.md` lists.

use prometheus::proto::{Bucket, Histogram, Metric, MetricFamily, MetricType};
use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};

use crate::Totals;
use crate::history::Status;
use crate::monitor::State;
use crate::totals::{DURATION_BOUNDS, Outcomes};

/// Each scrape has a registry of its own, so a lost executor's series go with it.
pub(crate) fn render(state: &State) -> Result<String> {
    let (page, totals) = (Page(Registry::new()), &state.totals);
    executors(&page, totals)?;
    jobs(&page, totals)?;
    tasks(&page, totals)?;
    recovery(&page, totals)?;
    stages(&page, state)?;
    data(&page, totals)?;
    resources(&page, state)?;
    work_by_executor(&page, totals)?;
    let mut families = page.0.gather();
    families.push(task_durations(totals));
    TextEncoder::new().encode_to_string(&families)
}

fn executors(page: &Page, totals: &Totals) -> Result<()> {
    let running = totals.executors.len();
    let pending = totals.executors_wanted.saturating_sub(running);
    page.gauge(
        "firesteel_executors",
        "Executors that are wanted and not yet registered, and those that are.",
        ["state"],
        [(["pending"], pending as f64), (["running"], running as f64)],
    )?;
    page.level("firesteel_executors_wanted", "The allocator's target.", totals.executors_wanted as f64)?;
    let losses = totals.losses;
    page.counter(
        "firesteel_executor_losses_total",
        "Executors that were taken away, failed, or were killed for memory.",
        ["reason"],
        [
            (["evicted"], losses.evicted as f64),
            (["failed"], losses.failed as f64),
            (["out_of_memory"], losses.out_of_memory as f64),
        ],
    )?;
    page.total(
        "firesteel_executors_lost_total",
        "Executors lost after they had registered.",
        totals.executors_lost as f64,
    )
}

fn jobs(page: &Page, totals: &Totals) -> Result<()> {
    page.gauge(
        "firesteel_jobs",
        "Jobs in progress.",
        ["state"],
        [(["running"], totals.jobs_running as f64)],
    )?;
    page.outcomes("firesteel_jobs_ended_total", "Jobs that have ended.", totals.jobs_ended)?;
    page.total(
        "firesteel_job_restarts_total",
        "Times that a fault made a job redo some of its work.",
        totals.job_restarts as f64,
    )
}

fn tasks(page: &Page, totals: &Totals) -> Result<()> {
    page.gauge(
        "firesteel_tasks",
        "Tasks that wait for a core, and those that have one.",
        ["state"],
        [(["pending"], totals.tasks_pending as f64), (["running"], totals.tasks_running as f64)],
    )?;
    page.outcomes("firesteel_tasks_ended_total", "Tasks that have ended.", totals.work.tasks)?;
    page.total(
        "firesteel_task_seconds_total",
        "Time taken by the tasks that have ended.",
        totals.work.duration.as_secs_f64(),
    )?;
    page.total(
        "firesteel_spilled_bytes_total",
        "Bytes that finished tasks wrote to disk for lack of memory.",
        totals.work.spilled_bytes as f64,
    )
}

fn recovery(page: &Page, totals: &Totals) -> Result<()> {
    let redone = totals.redone;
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
    page.total("firesteel_tasks_speculated_total", "Copies of stragglers.", totals.tasks_speculated as f64)?;
    page.total(
        "firesteel_shuffle_outputs_lost_total",
        "Outputs of tasks that were lost or damaged while they were needed.",
        redone.lost_outputs as f64,
    )?;
    page.total(
        "firesteel_shuffle_outputs_moved_total",
        "Outputs of tasks that a leaving executor handed over.",
        totals.outputs_moved as f64,
    )
}

/// A label for each stage would make new series for as long as jobs run, so stages are values.
fn stages(page: &Page, state: &State) -> Result<()> {
    let running = state
        .history
        .running_jobs()
        .flat_map(|job| &job.stages)
        .filter(|stage| stage.status() == Status::Running);
    let oldest = running.max_by_key(|stage| stage.elapsed(state.now));
    let id = |number: Option<u64>| number.map_or(-1.0, |number| number as f64);
    page.level(
        "firesteel_oldest_stage_id",
        "The stage that has been running longest, or -1.",
        id(oldest.map(|stage| stage.number)),
    )?;
    page.level(
        "firesteel_oldest_stage_seconds",
        "How long that stage has been running.",
        oldest.map_or(0.0, |stage| stage.elapsed(state.now) as f64 / 1000.0),
    )?;
    page.level(
        "firesteel_last_failed_stage_id",
        "The stage in which a task last failed, or -1.",
        id(state.history.last_failed_stage),
    )
}

fn data(page: &Page, totals: &Totals) -> Result<()> {
    let work = &totals.work;
    [
        ("firesteel_read_rows_total", "Rows that tasks have read from sources.", work.input_rows),
        ("firesteel_read_bytes_total", "Bytes that tasks have read from files.", work.input_bytes),
        (
            "firesteel_shuffle_read_rows_total",
            "Rows that tasks have read from other tasks.",
            work.shuffle_rows_read,
        ),
        (
            "firesteel_shuffle_read_bytes_total",
            "Bytes that tasks have read from other tasks.",
            work.shuffle_bytes_read(),
        ),
        (
            "firesteel_written_rows_total",
            "Rows that tasks have handed on, as shuffle data or results.",
            work.output_rows,
        ),
        (
            "firesteel_shuffle_written_bytes_total",
            "Shuffle data and results that tasks have written.",
            work.shuffle_bytes_written,
        ),
    ]
    .into_iter()
    .try_for_each(|(name, help, value)| page.total(name, help, value as f64))
}

fn resources(page: &Page, State { about, totals, .. }: &State) -> Result<()> {
    let by_role = |driver: f64, executors: f64| [(["driver"], driver), (["executor"], executors)];
    let count = totals.executors.len() as f64;
    let memory: u64 = totals.executors.values().map(|executor| executor.usage.memory).sum();
    page.counter(
        "firesteel_cpu_used_seconds_total",
        "Time on cores.",
        ["role"],
        by_role(totals.driver.cpu.as_secs_f64(), totals.executor_cpu.as_secs_f64()),
    )?;
    [
        (
            "firesteel_cpu_requested_cores",
            "What the driver and the live executors have asked for.",
            by_role(about.driver.cores, count * about.executor.cores),
        ),
        (
            "firesteel_memory_requested_bytes",
            "What the driver and the live executors have asked for.",
            by_role(about.driver.memory as f64, count * about.executor.memory as f64),
        ),
        (
            "firesteel_memory_used_bytes",
            "Resident memory of the driver and the live executors.",
            by_role(totals.driver.memory as f64, memory as f64),
        ),
        (
            "firesteel_memory_peak_bytes",
            "The most resident memory that one process has had.",
            by_role(totals.driver.peak_memory as f64, totals.executor_peak_memory as f64),
        ),
    ]
    .into_iter()
    .try_for_each(|(name, help, series)| page.gauge(name, help, ["role"], series))
}

/// Put together by hand, since the library's histograms cannot be set from counts.
fn task_durations(totals: &Totals) -> MetricFamily {
    let bucket = |(bound, count)| {
        let mut bucket = Bucket::default();
        bucket.set_upper_bound(bound);
        bucket.set_cumulative_count(count);
        bucket
    };
    let (mut family, mut metric, mut histogram) =
        (MetricFamily::default(), Metric::default(), Histogram::default());
    histogram.set_bucket(DURATION_BOUNDS.into_iter().zip(totals.tasks_within).map(bucket).collect());
    histogram.set_sample_count(totals.work.tasks.total());
    histogram.set_sample_sum(totals.work.duration.as_secs_f64());
    metric.set_histogram(histogram);
    family.set_name("firesteel_task_duration_seconds".to_owned());
    family.set_help("How long the tasks that have ended took.".to_owned());
    family.set_field_type(MetricType::HISTOGRAM);
    family.set_metric(vec![metric]);
    family
}

fn work_by_executor(page: &Page, totals: &Totals) -> Result<()> {
    let executors = || totals.executors.iter().map(|(id, executor)| (id.as_str(), &executor.work));
    page.gauge(
        "firesteel_executor_memory_used_bytes",
        "A live executor's resident memory.",
        ["executor"],
        totals.executors.iter().map(|(id, executor)| ([id.as_str()], executor.usage.memory as f64)),
    )?;
    page.gauge(
        "firesteel_executor_cached_bytes",
        "The compressed size of the cached rows that a live executor holds.",
        ["executor"],
        totals.executors.iter().map(|(id, executor)| ([id.as_str()], executor.cached_bytes as f64)),
    )?;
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

    fn level(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.gauge(name, help, [], [([], value)])
    }

    fn total(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.counter(name, help, [], [([], value)])
    }

    fn outcomes(&self, name: &str, help: &str, outcomes: Outcomes) -> Result<()> {
        let series = outcomes.by_name().map(|(outcome, count)| ([outcome], count as f64));
        self.counter(name, help, ["outcome"], series)
    }
}
