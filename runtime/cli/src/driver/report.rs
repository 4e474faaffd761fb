//! What a driver's pod tells the operator, for the application's status: progress, totals and a better size.

use std::time::Duration;

use firesteel_allocator::Noticeboard;
use firesteel_conf::units::MIB;
use firesteel_crds::report::{ANNOTATION, Report, Summary};
use firesteel_ui::{Monitor, Size, Totals};

/// Each report costs the API server two writes.
const PERIOD: Duration = Duration::from_secs(3);
/// A request is far off if it is this many times the use.
const FAR: f64 = 4.0;
const HEADROOM: f64 = 2.0;
const LEAST_MEMORY: u64 = 256 * MIB;
/// In less executor time than this, starting and waiting outweigh the work.
const LEAST_EVIDENCE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(super) struct Reporter {
    pub monitor: Monitor,
    pub executor: Size,
    pub board: Noticeboard,
}

impl Reporter {
    /// Never returns. Time alone changes the summary, but an idle driver writes nothing.
    pub async fn run(self) {
        let news = |Report { tasks, summary }: &Report| {
            (*tasks, summary.jobs, summary.tasks, summary.executors_killed_for_memory)
        };
        let mut told = news(&Report::default());
        loop {
            tokio::time::sleep(PERIOD).await;
            let report = self.report();
            if std::mem::replace(&mut told, news(&report)) != told {
                self.post(&report);
            }
        }
    }

    pub fn post_last(&self) {
        self.post(&self.report());
    }

    fn post(&self, report: &Report) {
        self.board.post(ANNOTATION, serde_json::to_string(report).ok());
    }

    fn report(&self) -> Report {
        let jobs = self.monitor.progress().into_iter().map(|job| (job.done, job.tasks));
        let totals = self.monitor.totals();
        let (work, tenths) = (&totals.work, |seconds: f64| (seconds * 10.0).round() / 10.0);
        let summary = Summary {
            seconds: tenths(totals.uptime.as_secs_f64()),
            jobs: totals.jobs_ended.total().cast_signed(),
            failed_jobs: totals.jobs_ended.failed.cast_signed(),
            tasks: work.tasks.succeeded.cast_signed(),
            rows_read: work.input_rows.cast_signed(),
            bytes_read: work.input_bytes.cast_signed(),
            shuffled_bytes: work.shuffle_bytes_written.cast_signed(),
            spilled_bytes: work.spilled_bytes.cast_signed(),
            peak_memory_bytes: totals.executor_peak_memory.cast_signed(),
            executors_killed_for_memory: totals.losses.out_of_memory.cast_signed(),
            core_seconds_requested: tenths(totals.executor_time.as_secs_f64() * self.executor.cores),
            core_seconds_used: tenths(totals.executor_cpu.as_secs_f64()),
            suggestion: [self.better_memory(&totals), self.better_cores(&totals)]
                .into_iter()
                .flatten()
                .reduce(|a, b| a + " " + &b),
        };
        Report { tasks: jobs.reduce(|(a, b), (c, d)| (a + c, b + d)), summary }
    }

    fn better_memory(&self, totals: &Totals) -> Option<String> {
        let (had, peak, spilled) =
            (self.executor.memory, totals.executor_peak_memory, totals.work.spilled_bytes);
        let enough = LEAST_MEMORY.max((peak as f64 * HEADROOM) as u64).next_power_of_two();
        let (finding, better) = if totals.losses.out_of_memory > 0 {
            ("were killed for memory".to_owned(), 2 * had)
        } else if spilled > had {
            (format!("spilled {}Mi", spilled / MIB), 2 * had)
        } else if spilled == 0 && peak > 0 && peak as f64 * FAR < had as f64 && enough < had {
            (format!("used at most {}Mi", peak.div_ceil(MIB)), enough)
        } else {
            return None;
        };
        Some(format!(
            "Executors of {}Mi {finding}: try {}Mi for memory and memoryOverhead together.",
            had / MIB,
            better / MIB
        ))
    }

    fn better_cores(&self, totals: &Totals) -> Option<String> {
        let used = totals.executor_cpu.as_secs_f64() / totals.executor_time.as_secs_f64();
        let better = ((used * HEADROOM * 10.0).ceil() * 100.0).max(100.0);
        let is_far_off = used * FAR < self.executor.cores && better < self.executor.cores * 1000.0;
        (totals.executor_time >= LEAST_EVIDENCE && is_far_off).then(|| {
            format!("Executors used {:.0}% of their CPU request: try coreRequest: {better}m, or dynamicAllocation.", 100.0 * used / self.executor.cores)
        })
    }
}
