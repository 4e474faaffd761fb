//! Executors and drivers that die, freeze or misbehave, and jobs that fail or are dropped.

use arrow::datatypes::DataType;
use datafusion::common::not_impl_err;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{ColumnarValue, Partitioning, ScalarUDF, Volatility, create_udf};
use datafusion::prelude::col;
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use firesteel_events::Outcome;
use firesteel_types::{ErrorKind, SparkError};
use futures::{StreamExt, TryStreamExt};

use super::*;
use crate::plan::Plan;

type DataFusionResult<T> = datafusion::error::Result<T>;

/// Four stages, the first of which deals out `numbers`.
const SHUFFLES: &str = "SELECT count(*), sum(n) FROM (SELECT v, count(*) n FROM numbers GROUP BY v)";
const SHUFFLES_ANSWER: [&str; 1] = ["50000|200000"];
const ENDLESS: &str = "SELECT sum(value) FROM range(1000000000000000)";

fn users_error() -> SparkError {
    SparkError::new(ErrorKind::Arithmetic, "ARITHMETIC_OVERFLOW", "long \"overflow\"\non two lines")
}

/// A function that goes wrong in the way that its name says.
fn trap(name: &str) -> ScalarUDF {
    let panics = name == "panics";
    let fail =
        move |_: &[ColumnarValue]| if panics { panic!("on purpose") } else { Err(users_error().into()) };
    create_udf(name, vec![DataType::Int64], DataType::Int64, Volatility::Volatile, Arc::new(fail))
}

#[derive(Debug)]
pub struct TrapCodec;

impl PhysicalExtensionCodec for TrapCodec {
    fn try_decode(
        &self,
        _: &[u8],
        _: &[Plan],
        _: &TaskContext,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> DataFusionResult<Plan> {
        not_impl_err!("no operators")
    }

    fn try_encode(
        &self,
        _: Plan,
        _: &mut Vec<u8>,
        _: &dyn PhysicalProtoConverterExtension,
    ) -> DataFusionResult<()> {
        not_impl_err!("no operators")
    }

    fn try_encode_udf(&self, node: &ScalarUDF, buf: &mut Vec<u8>) -> DataFusionResult<()> {
        if ["fails", "panics"].contains(&node.name()) {
            buf.push(1);
        }
        Ok(())
    }

    fn try_decode_udf(&self, name: &str, _: &[u8]) -> DataFusionResult<Arc<ScalarUDF>> {
        Ok(Arc::new(trap(name)))
    }
}

async fn shuffling_job(engine: &Engine) -> JoinHandle<Result<Vec<String>>> {
    let context = context(engine, 4);
    let numbers = sql(&context, "SELECT value % 50000 v FROM range(200000)").await;
    context
        .register_table("numbers", numbers.repartition(Partitioning::RoundRobinBatch(4)).unwrap().into_view())
        .unwrap();
    tokio::spawn(collect(sql(&context, SHUFFLES).await))
}

/// Calls `act` inside the driver, before it does anything more, at the first event that `when` accepts.
fn intercept(
    cluster: &Cluster,
    when: impl Fn(&Event) -> bool + Send + Sync + 'static,
    act: impl FnOnce() + Send + 'static,
) {
    let act = parking_lot::Mutex::new(Some(act));
    cluster.events.subscribe(move |event: &Event| {
        if let Some(act) = act.lock().take_if(|_| when(event)) {
            act();
        }
    });
}

impl Executor {
    /// Returns once its sockets are closed.
    fn kill(self) {
        let Self { exit, threads } = self;
        drop(threads);
        futures::executor::block_on(tokio::task::coop::unconstrained(exit)).unwrap_err();
    }

    /// Its connections stay open, but nothing answers until the returned sender is dropped.
    fn freeze(&self) -> std::sync::mpsc::Sender<()> {
        let (thaw, frozen) = std::sync::mpsc::channel();
        self.threads.handle().spawn(async move { frozen.recv().ok() });
        thaw
    }
}

#[test]
fn killing_an_executor_after_any_stage_costs_only_time() {
    run(async {
        for killed_after in 0..4 {
            let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
            let doomed = cluster.executor("1");
            let when = move |event: &Event| matches!(event, Event::StageEnded { stage, .. } if stage.index == killed_after);
            intercept(&cluster, when, move || doomed.kill());
            let job = shuffling_job(&cluster.engine).await;

            cluster.log.wait_for(|event| matches!(event, Event::ExecutorRemoved { .. })).await;
            let _replacement = cluster.executor("2");
            assert_eq!(job.await.unwrap().unwrap(), SHUFFLES_ANSWER);
            assert!(cluster.log.restarts() > 0, "the kill after stage {killed_after} hit nothing");
        }
    });
}

#[test]
fn a_survivor_finishes_the_job_and_keeps_no_files() {
    run(async {
        let (cluster, [doomed, _survivor]) = Cluster::with_two_executors().await;
        let when = |event: &Event| matches!(event, Event::TaskStarted { task, .. } if task.stage.index == 2);
        intercept(&cluster, when, move || doomed.kill());
        assert_eq!(shuffling_job(&cluster.engine).await.await.unwrap().unwrap(), SHUFFLES_ANSWER);
        assert!(cluster.log.restarts() > 0);
        cluster.wait_until_files_are_gone().await;
    });
}

#[test]
fn a_client_that_has_begun_to_read_gets_every_row_without_executors() {
    run(async {
        let (cluster, executors) = Cluster::with_two_executors().await;
        let frame =
            sql(&context(&cluster.engine, 2), "SELECT value, md5(value::text) FROM range(100000)").await;
        let mut stream = frame.execute_stream().await.unwrap();
        let mut batches = vec![stream.next().await.unwrap().unwrap()];
        drop(executors);
        batches.extend(stream.try_collect::<Vec<_>>().await.unwrap());
        let ids =
            rows(&batches).into_iter().map(|row| row.split('|').next().unwrap().parse::<u32>().unwrap());
        assert!(ids.eq(0..100_000));
    });
}

#[test]
fn a_truncated_shuffle_file_is_written_again() {
    run(async {
        for damaged_after in [1, 3] {
            let (cluster, _executors) = Cluster::with_two_executors().await;
            let cluster = Arc::new(cluster);
            let when = move |event: &Event| matches!(event, Event::StageEnded { stage, .. } if stage.index == damaged_after);
            let files = Arc::downgrade(&cluster);
            intercept(&cluster, when, move || {
                for path in files.upgrade().unwrap().shuffle_files() {
                    let file = std::fs::File::options().write(true).open(path).unwrap();
                    file.set_len(file.metadata().unwrap().len().saturating_sub(8)).unwrap();
                }
            });
            assert_eq!(shuffling_job(&cluster.engine).await.await.unwrap().unwrap(), SHUFFLES_ANSWER);
            let restarts = cluster.log.count(|event| {
                matches!(event, Event::JobRestarted { reason, .. } if reason.ends_with("the shuffle file is truncated"))
            });
            assert_eq!(restarts, 1);
        }
    });
}

#[test]
fn a_frozen_executor_is_dropped_and_exits_when_it_thaws() {
    run(async {
        let config =
            DriverConfig { network_timeout: Duration::from_secs(5), ..DriverConfig::new(APPLICATION, 1, 1) };
        let cluster = Cluster::start(config).await;
        let frozen = cluster.executor("1");
        cluster.log.wait_for(|event| matches!(event, Event::ExecutorAdded { .. })).await;
        let thaw = frozen.freeze();
        let job = shuffling_job(&cluster.engine).await;

        cluster
            .log
            .wait_for(
                |event| matches!(event, Event::ExecutorRemoved { reason, .. } if reason.contains("silent")),
            )
            .await;
        let _replacement = cluster.executor("2");
        assert_eq!(job.await.unwrap().unwrap(), SHUFFLES_ANSWER);
        drop(thaw);
        frozen.exit.await.unwrap().unwrap_err();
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
            let error_of = async |name| {
                let frame = numbers.clone().filter(trap(name).call(vec![col("value")]).is_null()).unwrap();
                let spread = frame.clone().repartition(Partitioning::RoundRobinBatch(2)).unwrap();
                collect(if shuffled { spread } else { frame }).await.unwrap_err()
            };
            assert_eq!(error_of("fails").await, users_error());
            assert_eq!(error_of("panics").await, SparkError::internal("A task panicked: on purpose"));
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
        let job = shuffling_job(&cluster.engine).await;
        cluster.log.wait_for(|event| matches!(event, Event::JobStarted { .. })).await;
        cluster.engine.abort("Too many executors failed.");
        assert_eq!(job.await.unwrap().unwrap_err().message, "Too many executors failed.");
    });
}
