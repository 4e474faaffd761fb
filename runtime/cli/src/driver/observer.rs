//! All that watches a driver: its log, its UI and metrics, its progress bar, and its reports to the operator.

use std::time::Duration;

use anyhow::Result;
use firesteel_allocator::Noticeboard;
use firesteel_conf::resources::{PodResources, Role};
use firesteel_conf::units::{MIB, parse_millicores};
use firesteel_connect::SPARK_VERSION;
use firesteel_events::{DRIVER, Event, Events};
use firesteel_ui::{About, Content, Monitor, Size};
use tokio::task::JoinSet;
use tracing::{info, warn};

use super::journal::Journal;
use super::report::Reporter;
use super::{Master, Plan};
use crate::progress;

const USAGE_PERIOD: Duration = Duration::from_secs(2);

pub(super) struct Observer {
    monitor: Monitor,
    journal: Journal,
    executor: Size,
    reporter: Option<Reporter>,
    tasks: JoinSet<()>,
}

impl Observer {
    pub fn new(plan: &Plan, executors_wanted: usize, events: &Events) -> Result<Self> {
        let (driver, executor) = (size(Role::Driver, plan)?, size(Role::Executor, plan)?);
        let about = About::new(&plan.conf, SPARK_VERSION, driver, executor);
        let monitor = Monitor::new(about, &plan.conf, executors_wanted)?;
        let (journal, mut tasks) = (Journal::new(monitor.clone()), JoinSet::new());
        events.subscribe(journal.clone());
        tasks.spawn(sample_usage(events.clone()));
        if plan.conf.is_enabled("spark.ui.showConsoleProgress")? && progress::is_possible() {
            tasks.spawn(progress::draw(monitor.clone()));
            events.subscribe(|event: &Event| {
                if matches!(event, Event::JobEnded { .. }) {
                    progress::erase();
                }
            });
        }
        Ok(Self { monitor, journal, executor, reporter: None, tasks })
    }

    pub async fn serve(&mut self, plan: &Plan) -> Result<()> {
        for (listener, content) in plan.network.listen_for_scrapes(&plan.conf).await? {
            let address = listener.local_addr()?;
            match content {
                Content::Everything => {
                    info!("serving the UI at http://{address}/ and metrics at http://{address}/metrics")
                }
                Content::MetricsAlone => info!("serving metrics at http://{address}/metrics"),
            }
            let monitor = self.monitor.clone();
            self.tasks.spawn(async move {
                if let Err(error) = firesteel_ui::serve(listener, monitor, content).await {
                    warn!("{address} is no longer served: {error}");
                }
            });
        }
        Ok(())
    }

    pub fn report_on(&mut self, board: Noticeboard) {
        let reporter = Reporter { monitor: self.monitor.clone(), executor: self.executor, board };
        self.tasks.spawn(reporter.clone().run());
        self.reporter = Some(reporter);
    }

    /// For before the executors are dismissed.
    pub async fn close(&mut self) {
        self.tasks.shutdown().await;
        progress::erase();
        self.journal.close();
        self.reporter.iter().for_each(Reporter::post_last);
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        self.monitor.finish();
    }
}

fn size(role: Role, plan: &Plan) -> Result<Size> {
    let resources = PodResources::of(role, &plan.conf)?;
    let mebibytes = if plan.master == Master::Kubernetes { resources.memory_mib } else { resources.heap_mib };
    let cores = parse_millicores(&resources.cpu_request).unwrap_or_default() as f64 / 1000.0;
    Ok(Size { cores, memory: mebibytes.saturating_mul(MIB) })
}

async fn sample_usage(events: Events) {
    loop {
        events.emit(&Event::Usage { executor: DRIVER.to_owned(), usage: firesteel_engine::usage() });
        tokio::time::sleep(USAGE_PERIOD).await;
    }
}
