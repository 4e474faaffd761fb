//! What it costs when executors die, freeze or are evicted, and when files and connections break.

use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::logical_expr::Partitioning;
use firesteel_events::{Departure, Outcome};
use futures::{StreamExt, TryStreamExt};

use super::traps::{cutting_proxy, stall};
use super::*;
use crate::{Limits, Speculation};

/// Four stages, the first of which deals out `numbers`.
const SHUFFLES: &str = "SELECT count(*), sum(n) FROM (SELECT v, count(*) n FROM numbers GROUP BY v)";
const SHUFFLES_ANSWER: [&str; 1] = ["5000|20000"];
const SHUFFLES_TASKS: [usize; 4] = [1, 4, 4, 1];
const NUMBERS: &str = "SELECT value % 5000 v FROM range(20000)";

async fn start_job(engine: &Engine, numbers: &str, query: &str) -> JoinHandle<Result<Vec<String>>> {
    let context = context(engine, 4);
    let numbers = sql(&context, numbers).await.repartition(Partitioning::RoundRobinBatch(4)).unwrap();
    context.register_table("numbers", numbers.into_view()).unwrap();
    tokio::spawn(collect(sql(&context, query).await))
}

async fn shuffling_job(engine: &Engine) -> JoinHandle<Result<Vec<String>>> {
    start_job(engine, NUMBERS, SHUFFLES).await
}

fn stage_ends(index: usize) -> impl Fn(&Event) -> bool {
    move |event| matches!(event, Event::StageEnded { stage, .. } if stage.index == index)
}

fn is_removal(event: &Event) -> bool {
    matches!(event, Event::ExecutorRemoved { .. })
}

impl Log {
    fn successes(&self) -> [usize; 4] {
        std::array::from_fn(|index| {
            self.count(|event| {
                matches!(event, Event::TaskEnded { task, outcome: Outcome::Succeeded, .. } if task.stage.index == index)
            })
        })
    }

    fn redone(&self, kind: fn(&firesteel_events::Setback) -> usize) -> usize {
        let count =
            |event: &Event| if let Event::JobSetBack { setback, .. } = event { kind(setback) } else { 0 };
        self.0.borrow().iter().map(count).sum()
    }
}

#[test]
fn killing_the_only_executor_after_any_stage_costs_only_time() {
    run(async {
        for killed_after in 0..4 {
            let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
            let doomed = cluster.executor("1");
            // The last kill comes before the driver has fetched the result.
            let when = move |event: &Event| match event {
                Event::TaskEnded { task, .. } if killed_after == 3 => task.stage.index == 3,
                _ => stage_ends(killed_after)(event),
            };
            cluster.intercept(when, move || doomed.kill());
            let job = shuffling_job(&cluster.engine).await;

            cluster.log.wait_for(is_removal).await;
            let _replacement = cluster.executor("2");
            assert_eq!(job.await.unwrap().unwrap(), SHUFFLES_ANSWER);
            assert!(cluster.log.restarts() > 0, "the kill after stage {killed_after} hit nothing");
        }
    });
}

#[test]
fn what_a_survivor_has_done_is_not_run_again() {
    run(async {
        let (cluster, [_survivor, doomed]) = Cluster::with_two_executors().await;
        cluster.intercept(stage_ends(2), move || doomed.kill());
        assert_eq!(shuffling_job(&cluster.engine).await.await.unwrap().unwrap(), SHUFFLES_ANSWER);

        let on = |id: &'static str, index| {
            cluster.log.count(|event| {
                matches!(event, Event::TaskEnded { task, executor, outcome: Outcome::Succeeded, .. }
                    if executor == id && task.stage.index == index)
            })
        };
        assert!(on("2", 1) > 0 && on("2", 2) > 0);
        assert_eq!([0, 1, 2, 3].map(|index| on("1", index)), SHUFFLES_TASKS);
        assert_eq!(cluster.log.redone(|setback| setback.rolled_back), 0);
        cluster.wait_until_files_are_gone().await;
    });
}

#[test]
fn a_missing_truncated_or_corrupt_file_costs_that_output_only() {
    let damages: [fn(&Path, Vec<u8>); 3] = [
        |_, _| {},
        |path, bytes| std::fs::write(path, &bytes[..bytes.len() - 8]).unwrap(),
        |path, mut bytes| {
            let position = bytes.len() - 100;
            bytes[position] ^= 1;
            std::fs::write(path, bytes).unwrap();
        },
    ];
    run(async move {
        for put_back in damages {
            let (cluster, _executors) = Cluster::with_two_executors().await;
            let folder = cluster.folder.path().to_owned();
            cluster.intercept(stage_ends(1), move || {
                let path = files_under(&folder).into_iter().find(|path| path.ends_with("0.0/1/2/data.arrow"));
                let path = path.unwrap();
                let bytes = std::fs::read(&path).unwrap();
                std::fs::remove_file(&path).unwrap();
                put_back(&path, bytes);
            });
            assert_eq!(shuffling_job(&cluster.engine).await.await.unwrap().unwrap(), SHUFFLES_ANSWER);
            assert_eq!(cluster.log.successes(), [1, 5, 4, 1]);
        }
    });
}

/// Each attempt at the first stage deals the rows out differently, so a mix would lose some and repeat others.
#[test]
fn readers_of_an_output_that_comes_out_differently_are_rolled_back() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let _executor = cluster.executor("1");
        let folder = cluster.folder.path().to_owned();
        let when = |event: &Event| matches!(event, Event::TaskEnded { task, .. } if task.stage.index == 1);
        cluster.intercept(when, move || {
            let path = files_under(&folder).into_iter().find(|path| path.ends_with("0.0/0/0/data.arrow"));
            std::fs::remove_file(path.unwrap()).unwrap();
        });
        let shuffled = "SELECT value v FROM range(2000) ORDER BY random() LIMIT 2000";
        let job = start_job(&cluster.engine, shuffled, "SELECT count(DISTINCT v), sum(v) FROM numbers").await;
        assert_eq!(job.await.unwrap().unwrap(), ["2000|1999000"]);
        assert_eq!(cluster.log.redone(|setback| setback.rolled_back), 1);
    });
}

#[test]
fn files_that_have_been_read_go_before_the_job_ends_when_there_is_no_room_to_spare() {
    run(async {
        let limits = Limits { spare_bytes: 0, ..Limits::default() };
        let cluster = Cluster::start(DriverConfig { limits, ..DriverConfig::new(APPLICATION, 1, 1) }).await;
        let _executor = cluster.executor("1");
        let (filter, release) = stall();
        let context = context(&cluster.engine, 4);
        let numbers = sql(&context, NUMBERS).await.repartition(Partitioning::RoundRobinBatch(4)).unwrap();
        context.register_table("numbers", numbers.into_view()).unwrap();
        let total = sql(&context, "SELECT count(v) AS value FROM numbers").await;
        let job = tokio::spawn(collect(total.filter(filter).unwrap()));

        cluster.log.wait_for(stage_ends(1)).await;
        while cluster.shuffle_files().iter().any(|path| path.ends_with("0.0/0/0/data.arrow")) {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        let is_needed = |path: &&PathBuf| path.to_string_lossy().contains("/0.0/1/");
        assert_eq!(cluster.shuffle_files().iter().filter(is_needed).count(), 4);
        drop(release);
        assert_eq!(job.await.unwrap().unwrap(), ["20000"]);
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
fn a_frozen_executor_is_dropped_by_its_readers_too_and_exits_when_it_thaws() {
    run(async {
        let network_timeout = Duration::from_secs(8);
        let cluster =
            Cluster::start(DriverConfig { network_timeout, ..DriverConfig::new(APPLICATION, 2, 1) }).await;
        let (_survivor, frozen) = (cluster.executor("1"), cluster.executor("2"));
        let (sender, frozen_with_thaw) = oneshot::channel();
        cluster.intercept(stage_ends(1), move || drop(sender.send((frozen.freeze(), frozen))));
        assert_eq!(shuffling_job(&cluster.engine).await.await.unwrap().unwrap(), SHUFFLES_ANSWER);

        let said = |text: &str| cluster.log.count(|event| format!("{event:?}").contains(text)) > 0;
        assert!(said("it was silent for 8s") && said("the executor is gone"));
        let (thaw, frozen) = frozen_with_thaw.await.unwrap();
        drop(thaw);
        frozen.exit.await.unwrap().unwrap_err();
        cluster.wait_until_files_are_gone().await;
    });
}

#[test]
fn a_connection_that_is_cut_during_a_fetch_costs_nothing() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let listener = TcpListener::bind("127.0.0.2:0").await.unwrap();
        let shuffle_bind = ([127, 0, 0, 3], listener.local_addr().unwrap().port()).into();
        let _proxy = cutting_proxy(listener, shuffle_bind, 5000);
        let _executor = Executor::start(ExecutorConfig {
            shuffle_bind,
            host: "127.0.0.2".into(),
            ..cluster.executor_config("1")
        });
        let rows = collect(sql(&context(&cluster.engine, 1), "SELECT * FROM range(20000)").await).await;
        assert_eq!((rows.unwrap().len(), cluster.log.restarts()), (20_000, 0));
    });
}

#[test]
fn an_executor_whose_connection_to_the_driver_is_cut_exits_and_is_replaced() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let driver = listener.local_addr().unwrap().to_string();
        let _proxy = cutting_proxy(listener, cluster.address, 1000);
        let cut_off = Executor::start(ExecutorConfig { driver, ..cluster.executor_config("1") });
        let job = shuffling_job(&cluster.engine).await;
        cut_off.exit.await.unwrap().unwrap_err();
        let _replacement = cluster.executor("2");
        assert_eq!(job.await.unwrap().unwrap(), SHUFFLES_ANSWER);
        assert!(cluster.log.redone(|setback| setback.interrupted) > 0);
    });
}

#[test]
fn an_evicted_or_retired_executor_hands_over_its_output_and_no_task_runs_twice() {
    run(async {
        for cause in [Departure::Evicted, Departure::Retired] {
            let limits = Limits { retirement_grace: PATIENCE, ..Limits::default() };
            let cluster =
                Cluster::start(DriverConfig { limits, ..DriverConfig::new(APPLICATION, 1, 1) }).await;
            let (leaving, (filter, release)) = (cluster.executor("1"), stall());
            let context = context(&cluster.engine, 4);
            let (entry, mut has_entered) = watch::channel(false);
            let filter = traps::trap(move || Ok(_ = entry.send_replace(true))).and(filter);
            let numbers = sql(&context, "SELECT * FROM range(20000)").await.filter(filter).unwrap();
            let numbers = numbers.repartition(Partitioning::RoundRobinBatch(4)).unwrap();
            let job = tokio::spawn(numbers.count());

            // The driver's word is not enough: an executor that has yet to hear from it just exits.
            has_entered.changed().await.unwrap();
            match cause {
                Departure::Evicted => leaving.eviction.send(PATIENCE).unwrap(),
                _ => cluster.engine.retire("1", "it is idle"),
            }
            let draining = Event::ExecutorDraining { executor: "1".into(), cause };
            cluster.log.wait_for(|event| *event == draining).await;
            drop(release);
            cluster.log.wait_for(stage_ends(0)).await;
            let _heir = cluster.executor("2");
            leaving.exit.await.unwrap().unwrap();

            assert_eq!((job.await.unwrap().unwrap(), cluster.log.restarts()), (20_000, 0));
            let on_first =
                |event: &Event| matches!(event, Event::TaskStarted { executor, .. } if executor == "1");
            assert_eq!(cluster.log.count(on_first), 1);
            assert_eq!(cluster.log.count(|event| matches!(event, Event::OutputMoved { .. })), 1);
            cluster.wait_until_files_are_gone().await;
        }
    });
}

#[test]
fn an_evicted_executor_exits_within_its_grace_though_its_task_is_stuck() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let entered = Arc::new(AtomicUsize::new(0));
        let (leaving, (stuck, _release), count) = (cluster.executor("1"), stall(), Arc::clone(&entered));
        let counted = traps::trap(move || Ok(_ = count.fetch_add(1, Ordering::Relaxed)));
        let numbers = sql(&context(&cluster.engine, 1), "SELECT * FROM range(3)").await;
        let job = tokio::spawn(collect(numbers.filter(counted.and(stuck)).unwrap()));
        while entered.load(Ordering::Relaxed) == 0 {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        leaving.eviction.send(Duration::from_secs(1)).unwrap();
        leaving.exit.await.unwrap().unwrap();
        let _replacement = cluster.executor("2");
        assert_eq!(job.await.unwrap().unwrap(), ["0", "1", "2"]);
        assert_eq!(cluster.log.redone(|setback| setback.interrupted), 1);
    });
}

#[test]
fn a_copy_overtakes_a_straggler() {
    run(async {
        let interval = Duration::from_millis(20);
        let rule = Speculation { interval, quantile: 0.75, multiplier: 3.0, min_task_runtime: interval };
        let limits = Limits { speculation: Some(rule), ..Limits::default() };
        let cluster = Cluster::start(DriverConfig { limits, ..DriverConfig::new(APPLICATION, 2, 1) }).await;
        let (_executors, (filter, _release)) = ([cluster.executor("1"), cluster.executor("2")], stall());
        let context = context(&cluster.engine, 4);
        let numbers =
            sql(&context, "SELECT * FROM range(8)").await.repartition(Partitioning::RoundRobinBatch(4));
        let kept = numbers.unwrap().select([datafusion::prelude::col("value"), filter]).unwrap();
        assert_eq!(collect(kept).await.unwrap().len(), 8);
        assert_eq!(cluster.log.count(|event| matches!(event, Event::TaskSpeculated { .. })), 1);
    });
}
