//! Answers across executors, and in one process, against plain DataFusion's on one partition.

use std::path::Path;

use datafusion::dataframe::DataFrameWriteOptions;
use datafusion::logical_expr::Partitioning;
use datafusion::physical_plan::displayable;
use datafusion::prelude::{ParquetReadOptions, SessionConfig, col};
use firesteel_events::Outcome;

use super::*;
use crate::LocalConfig;

fn reference() -> SessionContext {
    SessionContext::new_with_config(SessionConfig::new().with_target_partitions(1))
}

async fn write_tables() -> TempDir {
    let (folder, context) = (TempDir::new().unwrap(), reference());
    let facts = |part| {
        let text = format!(
            "SELECT value id, nullif(value * 7 % 31, 30 + (2000 - value / 1000 * 1000)) k, \
             'a name too long to inline ' || (value % 11) AS name, CAST(value / 8.0 AS DECIMAL(9, 3)) price \
             FROM range({part} * 1000, {part} * 1000 + 1000)"
        );
        (format!("facts/{part}.parquet"), text)
    };
    let dims = ("dims/0.parquet".to_owned(), "SELECT value k FROM range(20, 60)".to_owned());
    for (file, text) in (0..3).map(facts).chain([dims]) {
        let (path, options) = (folder.path().join(file), DataFrameWriteOptions::new());
        sql(&context, &text).await.write_parquet(path.to_str().unwrap(), options, None).await.unwrap();
    }
    folder
}

async fn with_tables(context: SessionContext, folder: &Path) -> SessionContext {
    for table in ["facts", "dims"] {
        let path = format!("{}/{table}/", folder.display());
        context.register_parquet(table, path, ParquetReadOptions::default()).await.unwrap();
    }
    let memory =
        sql(&reference(), "SELECT column1 n FROM VALUES (1), (2), (2)").await.collect().await.unwrap();
    context.register_batch("memory", memory[0].clone()).unwrap();
    context
}

async fn answer(context: &SessionContext, query: &str) -> Result<Vec<String>> {
    let mut rows = collect(sql(context, query).await).await?;
    let ending = query.rsplit(')').next().unwrap();
    if !ending.contains("ORDER BY") && !ending.contains("LIMIT") && !query.ends_with(", id") {
        rows.sort();
    }
    Ok(rows)
}

#[test]
fn every_query_has_one_answer_however_it_is_split() {
    run(async {
        let tables = write_tables().await;
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let local = Engine::local(LocalConfig::new(2), Events::default()).unwrap();
        let reference = with_tables(reference(), tables.path()).await;
        let mut contexts = Vec::new();
        for (mode, engine, partitions, broadcast) in [
            ("local", &local, 2, false),
            ("local", &local, 3, true),
            ("distributed", &cluster.engine, 1, true),
            ("distributed", &cluster.engine, 2, false),
            ("distributed", &cluster.engine, 5, true),
        ] {
            let context = with_tables(context(engine, partitions), tables.path()).await;
            if !broadcast {
                sql(&context, "SET datafusion.optimizer.hash_join_single_partition_threshold = 0").await;
                sql(&context, "SET datafusion.optimizer.hash_join_single_partition_threshold_rows = 0").await;
            }
            contexts.push((format!("{mode} on {partitions}"), context));
        }

        let mut wrong = Vec::new();
        for query in include_str!("queries.sql").lines().filter_map(|line| line.strip_suffix(';')) {
            let expected = answer(&reference, query).await.unwrap_or_else(|error| panic!("{query}: {error}"));
            for (name, context) in &contexts {
                match answer(context, query).await {
                    Ok(rows) if rows == expected => {}
                    Ok(rows) => {
                        wrong.push(format!("{name}: {query}: {} rows for {}", rows.len(), expected.len()))
                    }
                    Err(error) => wrong.push(format!("{name}: {query}: {error}")),
                }
            }
        }
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
        assert_eq!(cluster.log.restarts(), 0);
        cluster.wait_until_files_are_gone().await;
    });
}

#[test]
fn both_executors_run_tasks_and_fetch_from_each_other() {
    run(async {
        let tables = write_tables().await;
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let context = with_tables(context(&cluster.engine, 4), tables.path()).await;
        let frame = sql(&context, "SELECT k, count(*) FROM facts GROUP BY k").await;

        let plan = frame.clone().create_physical_plan().await.unwrap();
        let text = displayable(plan.as_ref()).indent(false).to_string();
        assert!(text.starts_with("DistributedJobExec: stages=2\n  Stage 1: tasks=4\n"), "{text}");

        assert_eq!(collect(frame).await.unwrap().len(), 32);
        for id in ["1", "2"] {
            let fetches = cluster.log.count(|event| {
                matches!(event, Event::TaskEnded { executor, metrics, .. }
                    if executor == id && metrics.shuffle_remote_bytes_read > 0)
            });
            assert!(fetches > 0, "executor {id} fetched nothing");
        }
    });
}

#[test]
fn repartition_deals_rows_evenly_and_by_key() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let context = context(&cluster.engine, 2);
        let numbers = sql(&context, "SELECT value FROM range(1400) WHERE value % 2 = 0").await;

        let dealt = numbers.clone().repartition(Partitioning::RoundRobinBatch(7)).unwrap();
        assert_eq!(collect(dealt.clone()).await.unwrap().len(), 700);
        let even = cluster
            .log
            .count(|event| matches!(event, Event::TaskEnded { metrics, .. } if metrics.output_rows == 100));
        assert_eq!(even, 7);

        let no_columns = dealt.select_columns(&[]).unwrap();
        assert_eq!(collect(no_columns).await.unwrap().len(), 700);

        let absurd = numbers.clone().repartition(Partitioning::RoundRobinBatch(1 << 30)).unwrap();
        assert_eq!(collect(absurd).await.unwrap_err().condition, "INVALID_PARTITION_COUNT");

        let keyed = numbers.repartition(Partitioning::Hash(vec![col("value")], 3)).unwrap();
        assert_eq!(collect(keyed).await.unwrap().len(), 700);
        assert_eq!(cluster.log.count(|event| matches!(event, Event::StageStarted { tasks: 3, .. })), 1);
    });
}

#[test]
fn a_shuffle_that_promises_order_keeps_it() {
    run(async {
        let tables = write_tables().await;
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let local = Engine::local(LocalConfig::new(2), Events::default()).unwrap();
        let local = with_tables(context(&local, 3), tables.path()).await;
        let distributed = with_tables(context(&cluster.engine, 3), tables.path()).await;
        for context in [&local, &distributed] {
            sql(context, "SET datafusion.optimizer.prefer_existing_sort = true").await;
        }
        let query = "SELECT k, r, sum(r) OVER (PARTITION BY k ORDER BY name) FROM \
            (SELECT k, name, row_number() OVER (PARTITION BY k, name ORDER BY id) r FROM facts)";

        let plan = sql(&local, query).await.create_physical_plan().await.unwrap();
        let text = displayable(plan.as_ref()).indent(false).to_string();
        assert!(text.contains("preserve_order=true"), "this query no longer tests it: {text}");
        assert_eq!(answer(&distributed, query).await, answer(&local, query).await);
    });
}

#[test]
fn a_limit_stops_an_endless_scan() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let local = Engine::local(LocalConfig::new(2), Events::default()).unwrap();
        let endless = "SELECT value FROM range(1000000000000000)";
        for engine in [&cluster.engine, &local] {
            let frame = sql(&context(engine, 2), &format!("{endless} UNION ALL {endless} LIMIT 2")).await;
            assert_eq!(collect(frame).await.unwrap(), ["0", "1"]);
        }
    });
}

#[test]
fn a_subquery_with_two_rows_is_the_users_error() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let local = Engine::local(LocalConfig::new(2), Events::default()).unwrap();
        for engine in [&cluster.engine, &local] {
            let frame = sql(&context(engine, 2), "SELECT (SELECT value FROM range(2)) FROM range(3)").await;
            assert_eq!(collect(frame).await.unwrap_err().condition, "SCALAR_SUBQUERY_TOO_MANY_ROWS");
        }
    });
}

#[test]
fn plans_deeper_than_protobuf_allows_reach_executors() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let context = context(&cluster.engine, 2);
        let mut frame = sql(&context, "SELECT value FROM range(-2, 0)").await;
        let deep = (0..150).fold(col("value"), |expr, _| datafusion::functions::math::expr_fn::abs(expr));
        frame = frame.select([deep.alias("value")]).unwrap();
        for depth in 0..60 {
            // A volatile filter keeps the limits from being merged.
            let always = datafusion::functions::math::expr_fn::random().lt(datafusion::prelude::lit(2.0));
            frame = frame.filter(always).unwrap().limit(0, Some(100 - depth)).unwrap();
        }
        assert_eq!(collect(frame).await.unwrap(), ["2", "1"]);
    });
}

#[test]
fn shuffled_strings_take_no_more_room_than_their_own_bytes() {
    run(async {
        let (cluster, _executors) = Cluster::with_two_executors().await;
        let text = "SELECT arrow_cast(md5(value::text), 'Utf8View') s FROM range(8000)";
        let frame =
            sql(&context(&cluster.engine, 2), &format!("SELECT s, named_struct('s', s) FROM ({text})")).await;
        assert_eq!(
            collect(frame.repartition(Partitioning::RoundRobinBatch(20)).unwrap()).await.unwrap().len(),
            8000
        );

        let own_bytes = 8000 * 2 * (32 + 16);
        let bloated = cluster.log.count(|event| {
            matches!(event, Event::TaskEnded { metrics, .. } if metrics.shuffle_bytes_written > own_bytes)
        });
        assert_eq!(bloated, 0);
    });
}

#[test]
fn a_sort_and_an_aggregation_larger_than_memory_finish() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 1, 1)).await;
        let _executor = Executor::start(ExecutorConfig { memory: 16 << 20, ..cluster.executor_config("1") });
        let context = context(&cluster.engine, 2);
        let wide = "SELECT value % 80000 v, repeat('x', 1000) || (value % 80000) s FROM range(160000)";

        let groups = format!("SELECT count(*), sum(n) FROM (SELECT s, count(*) n FROM ({wide}) GROUP BY s)");
        assert_eq!(collect(sql(&context, &groups).await).await.unwrap(), ["80000|160000"]);

        let last =
            format!("SELECT v, length(s) FROM (SELECT * FROM ({wide}) ORDER BY v DESC, s OFFSET 159999)");
        assert_eq!(collect(sql(&context, &last).await).await.unwrap(), ["0|1001"]);
    });
}

#[test]
fn rows_that_the_driver_holds_need_no_executor() {
    run(async {
        let cluster = Cluster::start(DriverConfig::new(APPLICATION, 2, 1)).await;
        let frame = sql(&context(&cluster.engine, 2), "SELECT column1 n, 1 + 1 FROM VALUES (1), (2)").await;
        assert_eq!(collect(frame).await.unwrap(), ["1|2", "2|2"]);
    });
}

#[test]
fn a_local_job_reports_its_tasks_and_how_it_ended() {
    run(async {
        let (log, events) = Log::new();
        let context = context(&Engine::local(LocalConfig::new(2), events).unwrap(), 2);

        collect(
            sql(&context, "SELECT value % 5, count(*) FROM range(9) GROUP BY 1 UNION ALL SELECT 1, 2").await,
        )
        .await
        .unwrap();
        assert_eq!(log.count(|event| *event == Event::JobEnded { job: 0, outcome: Outcome::Succeeded }), 1);
        let started = log.count(|event| matches!(event, Event::TaskStarted { .. }));
        assert!(started > 1);
        assert_eq!(
            log.count(|event| matches!(event, Event::TaskEnded { outcome: Outcome::Succeeded, .. })),
            started
        );

        collect(sql(&context, "SELECT 1 / value FROM range(3)").await).await.unwrap_err();
        log.wait_for(|event| matches!(event, Event::JobEnded { job: 1, outcome: Outcome::Failed(_) })).await;

        drop(
            sql(&context, "SELECT sum(value) FROM range(1000000000000000)")
                .await
                .execute_stream()
                .await
                .unwrap(),
        );
        log.wait_for(|event| *event == Event::JobEnded { job: 2, outcome: Outcome::Cancelled }).await;
    });
}
