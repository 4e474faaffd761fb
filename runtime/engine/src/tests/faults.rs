//! Tasks that fail, jobs that are dropped, and executors and drivers that misbehave.

use datafusion::logical_expr::Partitioning;
use firesteel_events::Outcome;
use firesteel_types::{ErrorKind, SparkError};

use super::traps::trap;
use super::*;
use crate::Limits;

const ENDLESS: &str = "SELECT sum(value) FROM range(1000000000000000)";

fn users_error() -> SparkError {
    SparkError::new(ErrorKind::Arithmetic, "ARITHMETIC_OVERFLOW", "long \"overflow\"\non two lines")
}

#[test]
fn a_task_that_always_fails_ends_the_job_with_its_error_first() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let numbers = sql(&context(&cluster.engine, 1), "SELECT * FROM range(3)").await;
        let failing = numbers.filter(trap(|| Err(SparkError::external("The bucket is away")))).unwrap();
        let error = collect(failing).await.unwrap_err().to_string();
        assert!(error.starts_with("[EXTERNAL_FAILURE] The bucket is away. The job ended because"), "{error}");
        assert_eq!(cluster.log.count(|event| matches!(event, Event::TaskStarted { .. })), 4);
    });
}

#[test]
fn a_task_that_always_kills_its_executor_ends_the_job_with_the_reason() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let job = tokio::spawn(collect(sql(&context(&cluster.engine, 1), ENDLESS).await));
        for id in ["1", "2", "3", "4"] {
            let doomed = cluster.executor(id);
            cluster
                .log
                .wait_for(|event| matches!(event, Event::TaskStarted { executor, .. } if executor == id))
                .await;
            doomed.kill();
            cluster.engine.executor_gone(id, "was killed for memory", true);
        }
        let error = job.await.unwrap().unwrap_err().message;
        assert!(error.starts_with("Executor 4 was lost: was killed for memory."), "{error}");
    });
}

#[test]
fn a_result_past_the_limit_is_refused_and_deleted() {
    run(async {
        let limits = Limits { max_result_bytes: Some(10_000), ..Limits::default() };
        let cluster = Cluster::start(DriverConfig { limits, ..DriverConfig::new(APPLICATION, 1, 1) }).await;
        let (_executor, context) = (cluster.executor("1"), context(&cluster.engine, 1));
        let error = collect(sql(&context, "SELECT * FROM range(20000)").await).await.unwrap_err();
        assert!(error.message.contains("bigger than spark.driver.maxResultSize (10000 bytes)"), "{error}");
        assert_eq!(
            collect(sql(&context, "SELECT max(value) + 1 FROM range(20000)").await).await.unwrap(),
            ["20000"]
        );
        cluster.wait_until_files_are_gone().await;
    });
}

#[test]
fn an_executor_that_nobody_can_fetch_from_fails_the_job_with_its_address() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let _executor =
            Executor::start(ExecutorConfig { host: "not a host".to_owned(), ..cluster.executor_config("1") });
        let error =
            collect(sql(&context(&cluster.engine, 2), "SELECT * FROM range(3)").await).await.unwrap_err();
        assert_eq!(error.condition, "JOB_ABORTED");
        assert!(
            error.message.contains("failed 4 times") && error.message.contains("executor 1 at not a host"),
            "{error}"
        );
    });
}

#[test]
fn a_users_error_arrives_intact_and_a_panic_spares_the_executor() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let numbers = sql(&context(&cluster.engine, 2), "SELECT * FROM range(3)").await;
        for shuffled in [false, true] {
            let error_of = async |filter| {
                let frame = numbers.clone().filter(filter).unwrap();
                let spread = frame.clone().repartition(Partitioning::RoundRobinBatch(2)).unwrap();
                collect(if shuffled { spread } else { frame }).await.unwrap_err()
            };
            assert_eq!(error_of(trap(|| Err(users_error()))).await, users_error());
            assert_eq!(
                error_of(trap(|| panic!("on purpose"))).await,
                SparkError::internal("A task panicked: on purpose")
            );
        }
        assert_eq!(cluster.log.restarts(), 0);
        assert_eq!(cluster.log.count(|event| matches!(event, Event::ExecutorRemoved { .. })), 0);
    });
}

#[test]
fn dropping_the_result_frees_the_core_and_the_disk() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let _executor = cluster.executor("1");
        let context = context(&cluster.engine, 2);
        let job = tokio::spawn(collect(sql(&context, ENDLESS).await));
        cluster.log.wait_for(|event| matches!(event, Event::TaskStarted { .. })).await;
        job.abort();

        cluster.log.wait_for(|event| *event == Event::JobEnded { job: 0, outcome: Outcome::Cancelled }).await;
        assert_eq!(collect(sql(&context, "SELECT * FROM range(1)").await).await.unwrap(), ["0"]);
        cluster.wait_until_files_are_gone().await;
    });
}

#[test]
fn executors_exit_cleanly_on_shutdown_and_with_an_error_when_the_driver_vanishes() {
    run(async {
        for orderly in [true, false] {
            let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
            let executor = cluster.executor("1");
            cluster.log.wait_for(|event| matches!(event, Event::ExecutorAdded { .. })).await;
            if orderly {
                cluster.engine.shutdown().await;
            }
            let Cluster { engine, folder, .. } = cluster;
            drop(engine);
            assert_eq!(executor.exit.await.unwrap().is_ok(), orderly);
            assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
        }
    });
}

#[test]
fn strangers_and_used_ids_are_turned_away() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let stranger = Executor::start(ExecutorConfig {
            application_id: "other".to_owned(),
            ..cluster.executor_config("1")
        });
        let error = stranger.exit.await.unwrap().unwrap_err();
        assert!(error.message.ends_with("it does not run the application other"), "{error}");

        cluster.engine.executor_gone("2", "its pod was deleted", false);
        let late = cluster.executor("2");
        let error = late.exit.await.unwrap().unwrap_err();
        assert!(error.message.ends_with("the executor id 2 has been used already"), "{error}");
    });
}

#[test]
fn an_abort_reaches_a_job_that_waits_for_executors() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let job = tokio::spawn(collect(sql(&context(&cluster.engine, 1), ENDLESS).await));
        cluster.log.wait_for(|event| matches!(event, Event::JobStarted { .. })).await;
        cluster.engine.abort("Too many executors failed.");
        assert_eq!(job.await.unwrap().unwrap_err().message, "Too many executors failed.");
    });
}
