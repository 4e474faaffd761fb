//! Real child processes, with shell scripts in the place of `firesteel executor`.

use firesteel_events::{Decision, Departure, Event, Events};
use rustix::process::{getpgid, kill_process, test_kill_process};

use super::*;
use crate::application::GRACE_KEY;
use crate::{Allocator, Notice};

fn backend(script: &str, scratch: &TempDir, properties: &[(&str, &str)]) -> ProcessBackend {
    let mut application = Application::example(properties);
    application.conf.set("spark.local.dir", scratch.path().to_str().unwrap());
    let mut backend = ProcessBackend::new("/bin/sh".into(), application).unwrap();
    backend.arguments = vec!["-c".into(), script.into()];
    backend
}

async fn next_state(backend: &mut ProcessBackend) -> State {
    backend.next_report().await.state
}

/// Starts an executor that sleeps, and learns its process id through a file in its scratch folder.
async fn sleeper(scratch: &TempDir, on_sigterm: &str, grace: &str) -> (ProcessBackend, Pid) {
    let script = format!("trap '{on_sigterm}' TERM; echo $$ > \"$SPARK_LOCAL_DIRS/pid\"; sleep 600 & wait");
    let mut backend = backend(&script, scratch, &[(GRACE_KEY, grace)]);
    backend.request(1, 1);
    assert_eq!(next_state(&mut backend).await, State::Started);
    let file = scratch.path().read_dir().unwrap().next().unwrap().unwrap().path().join("pid");
    loop {
        if let Some(pid) = std::fs::read_to_string(&file).unwrap_or_default().strip_suffix('\n') {
            return (backend, Pid::from_raw(pid.parse().unwrap()).unwrap());
        }
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

#[tokio::test]
async fn a_child_gets_sparks_environment_and_its_last_words_are_the_reason() {
    let scratch = TempDir::new().unwrap();
    let script = "echo starting >&2; echo \"$SPARK_EXECUTOR_ID $SPARK_DRIVER_URL $NOTE\" >&2; exit 3";
    let mut backend = backend(script, &scratch, &[("spark.executorEnv.NOTE", "$HOME; {{APP_ID}}")]);
    backend.request(7, 1);
    assert_eq!(next_state(&mut backend).await, State::Started);
    let reason = "exited with code 3: 7 spark://CoarseGrainedScheduler@[::1]:7078 $HOME; spark-1";
    assert_eq!(next_state(&mut backend).await, State::Exited(reason.into()));
}

#[tokio::test]
async fn a_killed_child_is_reported() {
    let scratch = TempDir::new().unwrap();
    let (mut backend, pid) = sleeper(&scratch, "", "1h").await;
    kill_process_group(pid, Signal::KILL).unwrap();
    assert!(matches!(next_state(&mut backend).await, State::Exited(reason) if reason.contains("SIGKILL")));
}

#[tokio::test]
async fn what_a_child_has_started_ends_with_it() {
    let scratch = TempDir::new().unwrap();
    let sign = scratch.path().join("sign");
    let script = format!("(until rm {} 2>&-; do sleep 0.01; done) &", sign.display());
    let mut backend = backend(&script, &scratch, &[]);
    backend.request(1, 1);
    while !next_state(&mut backend).await.is_final() {}
    std::fs::write(&sign, "").unwrap();
    tokio::time::sleep(Duration::from_millis(200)).await;
    assert!(sign.exists());
}

#[tokio::test]
async fn a_released_child_may_finish_within_its_grace_period() {
    let (scratch, farewell) = (TempDir::new().unwrap(), tempfile::NamedTempFile::new().unwrap());
    let on_sigterm =
        format!("sleep 0.2; echo $FIRESTEEL_GRACE_SECONDS > {}; exit", farewell.path().display());
    let (mut backend, _) = sleeper(&scratch, &on_sigterm, "1h").await;
    backend.release(1);
    assert!(matches!(next_state(&mut backend).await, State::Removed(_)));
    assert_eq!(std::fs::read_to_string(farewell).unwrap(), "3600\n");
}

#[tokio::test]
async fn a_released_child_that_will_not_stop_is_killed() {
    let scratch = TempDir::new().unwrap();
    let (mut backend, pid) = sleeper(&scratch, "", "100ms").await;
    backend.release(1);
    assert!(matches!(next_state(&mut backend).await, State::Removed(_)));
    assert!(test_kill_process(pid).is_err());
}

#[tokio::test]
async fn shutdown_leaves_no_process_and_no_folder_even_of_a_frozen_child() {
    let scratch = TempDir::new().unwrap();
    let (backend, pid) = sleeper(&scratch, "", "1h").await;
    assert_eq!(getpgid(Some(pid)), Ok(pid), "the terminal's Ctrl-C would reach it");
    kill_process(pid, Signal::STOP).unwrap();
    backend.shutdown().await;
    assert!(test_kill_process(pid).is_err());
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0);
}

#[tokio::test]
async fn a_missing_program_gets_its_path() {
    let scratch = TempDir::new().unwrap();
    let mut backend = backend("", &scratch, &[]);
    backend.program = scratch.path().join("absent");
    backend.request(1, 1);
    assert!(matches!(next_state(&mut backend).await, State::Failed(reason) if reason.contains("absent")));
}

#[tokio::test]
async fn the_allocator_replaces_what_the_engine_loses_and_aborts_past_the_limit() {
    let scratch = TempDir::new().unwrap();
    let script = "[ $SPARK_EXECUTOR_ID = 1 ] && exec sleep 600; echo boom >&2; exit 1";
    let properties = [
        ("spark.executor.instances", "1"),
        ("spark.executor.maxNumFailures", "1"),
        ("spark.kubernetes.allocation.batch.delay", "100ms"),
    ];
    let (events, (sender, mut notices)) = (Events::default(), mpsc::unbounded_channel());
    let conf = properties.into_iter().collect();
    let (decided, mut decisions) = mpsc::unbounded_channel();
    events.subscribe(move |event: &Event| drop(decided.send(event.clone())));
    let notify = move |notice| sender.send(notice).unwrap();
    let allocator = Allocator::start(&conf, backend(script, &scratch, &[]), &events, notify).unwrap();
    let cause = Departure::Lost;
    events.emit(&Event::ExecutorRemoved { executor: "1".into(), cause, reason: "no heartbeat".into() });

    let gone =
        Notice::ExecutorGone { id: "2".into(), reason: "exited with code 1: boom".into(), has_failed: true };
    let mut heard = Vec::new();
    while !matches!(heard.last(), Some(Notice::Abort { .. })) {
        heard.push(notices.recv().await.unwrap());
    }
    assert!(heard.contains(&gone), "{heard:?}");
    let decisions: Vec<_> = std::iter::from_fn(|| decisions.try_recv().ok()).collect();
    let reason = "is needed to get from 0 to the target of 1".to_owned();
    assert!(decisions.contains(&Event::Allocation { target: 1, reason: "the number is fixed".into() }));
    assert!(decisions.contains(&Event::ExecutorDecision {
        executor: "2".into(),
        decision: Decision::Requested,
        reason
    }));
    allocator.shutdown().await;
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0);
}
