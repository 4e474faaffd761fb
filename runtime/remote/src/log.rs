//! Follows a run in cluster mode: its driver's log, and then its exit code.

use std::io::Write;
use std::pin::pin;

use anyhow::{Context, Result};
use firesteel_crds::{ApplicationStatus, State};
use futures::AsyncBufReadExt;
use k8s_openapi::jiff::Timestamp;
use kube::api::LogParams;
use tokio::time::Instant;

use crate::Application;
use crate::cluster::{call, describe, may_pass, patiently, pause};

const CONTAINER: &str = "spark-kubernetes-driver";

pub enum Ending {
    Completed,
    Failed { code: u8, cause: String },
}

impl Application {
    /// A connection that drops is taken up again after the last line that arrived.
    pub async fn follow(&mut self, output: &mut impl Write) -> Result<Ending> {
        let (mut last_line, mut waiting_since) = (None, Instant::now());
        loop {
            let status = self.observe().await?;
            let is_finished = status.state().is_some_and(State::is_finished);
            let pod =
                status.driver_info.pod_name.as_deref().filter(|_| status.state() != Some(State::Submitted));
            let before = last_line;
            let is_whole = match pod {
                Some(pod) => self.copy_log(pod, &mut last_line, output).await?,
                None => true,
            };
            if is_finished && is_whole {
                return self.ending(&status).await;
            }
            if last_line != before {
                waiting_since = Instant::now();
            }
            pause(waiting_since).await;
        }
    }

    /// Says whether it came to the end of what there is.
    async fn copy_log(
        &self,
        pod: &str,
        last_line: &mut Option<Timestamp>,
        output: &mut impl Write,
    ) -> Result<bool> {
        let container = Some(CONTAINER.to_owned());
        // The API server rounds `since_time` to seconds.
        let since_time = last_line.and_then(|time| Timestamp::from_second(time.as_second() - 1).ok());
        let params =
            LogParams { container, follow: true, timestamps: true, since_time, ..LogParams::default() };
        let mut log = pin!(match call(self.cluster.pods().log_stream(pod, &params)).await {
            Ok(log) => log,
            // The container never started, or its pod is gone.
            Err(kube::Error::Api(status)) if matches!(status.code, 400 | 404) => return Ok(true),
            Err(error) if may_pass(&error) => return Ok(false),
            Err(error) => return Err(describe(error).context("cannot read the driver's log")),
        });
        let (mut seen_until, mut line) = (*last_line, Vec::new());
        loop {
            line.clear();
            match log.read_until(b'\n', &mut line).await {
                Ok(0) => return Ok(true),
                Ok(_) => {}
                Err(_) => return Ok(false),
            }
            let Some((time, text)) = split_timestamp(&line) else { continue };
            // Standard output and error are stamped apart, so only a resumed log's first lines are judged by time.
            if seen_until.is_none_or(|seen| time > seen) {
                (seen_until, *last_line) = (None, Some(time).max(*last_line));
                output
                    .write_all(text)
                    .and_then(|()| output.flush())
                    .context("cannot write the driver's log")?;
            }
        }
    }

    async fn ending(&self, status: &ApplicationStatus) -> Result<Ending> {
        if status.state() == Some(State::Completed) {
            return Ok(Ending::Completed);
        }
        let (pods, name) = (self.cluster.pods(), status.driver_info.pod_name.as_deref());
        let pod = match name {
            Some(name) => patiently(|| pods.get_opt(name)).await?,
            None => None,
        };
        let mut containers = pod.and_then(|pod| pod.status?.container_statuses).into_iter().flatten();
        let exit = containers.find(|it| it.name == CONTAINER).and_then(|it| it.state?.terminated);
        let code = exit.and_then(|exit| u8::try_from(exit.exit_code).ok()).filter(|&code| code != 0);
        let cause = status.error_message().unwrap_or("The application has failed.").to_owned();
        Ok(Ending::Failed { code: code.unwrap_or(1), cause })
    }
}

fn split_timestamp(line: &[u8]) -> Option<(Timestamp, &[u8])> {
    let space = line.iter().position(|&byte| byte == b' ')?;
    Some((std::str::from_utf8(&line[..space]).ok()?.parse().ok()?, &line[space + 1..]))
}
