//! Confined plans in a pool of a few kilobytes, against the same plans as DataFusion runs them.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, StringViewArray};
use arrow::datatypes::DataType;
use datafusion::common::{JoinSide, JoinType, NullEquality};
use datafusion::dataframe::DataFrameWriteOptions;
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::expressions::{BinaryExpr, Column, cast, lit};
use datafusion::physical_expr::{LexOrdering, Partitioning, PhysicalExprRef, PhysicalSortExpr};
use datafusion::physical_plan::coalesce_partitions::CoalescePartitionsExec;
use datafusion::physical_plan::joins::utils::{ColumnIndex, JoinFilter};
use datafusion::physical_plan::joins::{
    CrossJoinExec, HashJoinExecBuilder, NestedLoopJoinExec, PartitionMode,
};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::repartition::RepartitionExec;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::{collect, displayable};
use datafusion::prelude::{ParquetReadOptions, SessionConfig, SessionContext};
use firesteel_types::SparkError;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use super::sort::Sorter;
use super::*;
use crate::plan::Plan;
use crate::session;
use crate::tests::{rows as text_rows, run, sql};

const ROOMY: usize = 1 << 30;

struct Outcome {
    rows: Vec<String>,
    spilled: bool,
}

fn workspace(pool_bytes: usize, folder: &TempDir) -> Arc<Workspace> {
    let memory = Memory::new(pool_bytes, pool_bytes.min(LEAST_SHARE) / 4, folder.path()).unwrap();
    let mut workspace = Workspace::new(&memory, 1, SessionConfig::new(), CancellationToken::new()).unwrap();
    Arc::get_mut(&mut workspace).unwrap().batch_bytes = 1024;
    workspace
}

/// Also checks that the run leaves no file and no reservation.
async fn confined(plan: &Plan, pool_bytes: usize) -> Result<Outcome> {
    let folder = TempDir::new().unwrap();
    let workspace = workspace(pool_bytes, &folder);
    let batches = collect(workspace.confine(plan)?, workspace.context()).await;
    // DataFusion's tasks let go of theirs a moment after the last row.
    while folder.path().read_dir().unwrap().count() + workspace.context().memory_pool().reserved() > 0 {
        tokio::task::yield_now().await;
    }
    Ok(Outcome { rows: text_rows(&batches?), spilled: workspace.take_metrics().spilled_bytes > 0 })
}

async fn plain(plan: Plan) -> Vec<String> {
    text_rows(&collect(plan, Arc::default()).await.unwrap())
}

fn sorted(mut rows: Vec<String>) -> Vec<String> {
    rows.sort();
    rows
}

/// How a side's keys are drawn.
#[derive(Clone, Copy, Debug)]
struct Keys {
    rows: usize,
    distinct: i64,
    /// The shares of rows with the key 0, and with none.
    hot: f64,
    null: f64,
}

/// The columns `key`, `number` and `text`, in small batches over so many partitions.
fn table(random: &mut TestRng, keys: Keys, partitions: usize) -> Plan {
    let mut batch = |rows: usize| {
        let mut key = || {
            let key = if random.random_bool(keys.hot) { 0 } else { random.random_range(0..keys.distinct) };
            (!random.random_bool(keys.null)).then_some(key)
        };
        let key: ArrayRef = Arc::new((0..rows).map(|_| key()).collect::<Int64Array>());
        let numbers: Vec<i64> = (0..rows).map(|_| random.random_range(0..1_000_000)).collect();
        let text =
            StringViewArray::from_iter_values(numbers.iter().map(|n| format!("too long to inline {n}")));
        let (number, text): (ArrayRef, ArrayRef) = (Arc::new(Int64Array::from(numbers)), Arc::new(text.gc()));
        let columns = [("key", key, true), ("number", number, false), ("text", text, false)];
        RecordBatch::try_from_iter_with_nullable(columns).unwrap()
    };
    let schema = batch(0).schema();
    let parts: Vec<Vec<_>> =
        (0..partitions).map(|_| (0..keys.rows / partitions / 10).map(|_| batch(10)).collect()).collect();
    MemorySourceConfig::try_new_exec(&parts, schema, None).unwrap()
}

fn column(name: &str, index: usize) -> PhysicalExprRef {
    Arc::new(Column::new(name, index))
}

fn binary(left: PhysicalExprRef, operator: Operator, right: PhysicalExprRef) -> PhysicalExprRef {
    Arc::new(BinaryExpr::new(left, operator, right))
}

/// `build.number < probe.number`.
fn filter(side: &Plan) -> JoinFilter {
    let less = binary(column("number", 0), Operator::Lt, column("number", 1));
    let columns = [JoinSide::Left, JoinSide::Right].map(|side| ColumnIndex { index: 1, side });
    JoinFilter::new(less, columns.to_vec(), Arc::new(side.schema().project(&[1, 1]).unwrap()))
}

fn hash_join(build: &Plan, probe: &Plan, kind: JoinType, mode: PartitionMode) -> HashJoinExecBuilder {
    let side = |side: &Plan| -> Plan {
        let by_key = Partitioning::Hash(vec![column("key", 0)], 2);
        match mode {
            PartitionMode::Partitioned => {
                Arc::new(RepartitionExec::try_new(Arc::clone(side), by_key).unwrap())
            }
            _ => Arc::clone(side),
        }
    };
    let on = vec![(column("key", 0), column("key", 0))];
    HashJoinExecBuilder::new(side(build), side(probe), on, kind).with_partition_mode(mode)
}

/// `make` is called for each run, since DataFusion's operators keep state.
async fn assert_same_rows(make: &(dyn Fn() -> Plan + Sync), pool_bytes: usize) {
    let (expected, shown) =
        (sorted(plain(make()).await), displayable(make().as_ref()).indent(false).to_string());
    for (pool_bytes, spills) in [(pool_bytes, true), (ROOMY, false)] {
        let Outcome { rows, spilled } =
            confined(&make(), pool_bytes).await.unwrap_or_else(|error| panic!("{error}\n{shown}"));
        assert!(sorted(rows) == expected, "wrong rows in {pool_bytes} bytes from\n{shown}");
        assert_eq!(spilled, spills, "{shown}");
    }
}

const KINDS: [JoinType; 10] = {
    use JoinType::*;
    [Inner, Left, Right, Full, LeftSemi, RightSemi, LeftAnti, RightAnti, LeftMark, RightMark]
};
const BUILD: Keys = Keys { rows: 200, distinct: 150, hot: 0.4, null: 0.1 };
const PROBE: Keys = Keys { rows: 160, distinct: 200, hot: 0.05, null: 0.3 };

fn seeded(seed: u8) -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32])
}

/// The same rows, with `key` as another type. As a float, the hot key is 0.0 or -0.0.
fn with_key_type(side: &Plan, key_type: &DataType) -> Plan {
    let schema = side.schema();
    let convert = |expr| cast(expr, &schema, key_type.clone()).unwrap();
    let mut key = convert(column("key", 0));
    if key_type.is_floating() {
        let is_odd = binary(column("number", 1), Operator::Modulo, lit(2_i64));
        let sign = binary(binary(is_odd, Operator::Multiply, lit(2_i64)), Operator::Minus, lit(1_i64));
        key = binary(key, Operator::Multiply, convert(sign));
    }
    let columns = [(key, "key"), (column("number", 1), "number"), (column("text", 2), "text")];
    let columns = columns.map(|(expr, name)| (expr, name.to_owned()));
    Arc::new(ProjectionExec::try_new(columns, Arc::clone(side)).unwrap())
}

#[test]
fn every_kind_of_hash_join_gives_the_same_rows_from_disk() {
    use NullEquality::{NullEqualsNothing, NullEqualsNull};
    use PartitionMode::{CollectLeft, Partitioned};
    // Null keys make a second huge bucket, and equal nulls make it match.
    let variants = [
        (CollectLeft, NullEqualsNothing, true, DataType::Int64),
        (CollectLeft, NullEqualsNull, false, DataType::Float64),
        (Partitioned, NullEqualsNothing, false, DataType::Utf8View),
        (Partitioned, NullEqualsNull, true, DataType::Int64),
    ];
    run(async move {
        let mut random = seeded(1);
        for kind in KINDS {
            for (mode, nulls, is_filtered, key_type) in &variants {
                let projection = random.random_bool(0.5).then(|| vec![2, 0]);
                let (build, probe) = (table(&mut random, BUILD, 1), table(&mut random, PROBE, 2));
                let (build, probe) = (with_key_type(&build, key_type), with_key_type(&probe, key_type));
                let make = || {
                    let join = hash_join(&build, &probe, kind, *mode)
                        .with_filter(is_filtered.then(|| filter(&build)));
                    join.with_null_equality(*nulls).with_projection(projection.clone()).build_exec().unwrap()
                };
                assert_same_rows(&make, random.random_range(2000..5000)).await;
            }
        }
    });
}

#[test]
fn two_keys_null_keys_and_an_empty_side_give_the_same_rows_from_disk() {
    run(async {
        let mut random = seeded(8);
        let few = Keys { rows: 80, ..BUILD };
        let last_digit = || binary(column("number", 1), Operator::Modulo, lit(10_i64));
        let on = vec![(column("key", 0), column("key", 0)), (last_digit(), last_digit())];
        for (build, probe) in [(few, few), (Keys { null: 1.0, ..few }, few), (few, Keys { rows: 0, ..few })] {
            let (build, probe) = (table(&mut random, build, 1), table(&mut random, probe, 2));
            for kind in KINDS {
                let make = || {
                    let join = hash_join(&build, &probe, kind, PartitionMode::CollectLeft);
                    join.with_on(on.clone()).build_exec().unwrap()
                };
                assert_same_rows(&make, 3000).await;
            }
        }
    });
}

#[test]
fn buckets_that_are_too_large_are_split_again() {
    run(async {
        let mut random = seeded(2);
        let keys = Keys { rows: 1500, distinct: 1500, hot: 0.0, null: 0.0 };
        let (build, probe) = (table(&mut random, keys, 1), table(&mut random, keys, 1));
        let make =
            || hash_join(&build, &probe, JoinType::Full, PartitionMode::CollectLeft).build_exec().unwrap();
        assert_same_rows(&make, 8000).await;
    });
}

#[test]
fn not_in_sees_a_null_or_an_empty_side_from_every_bucket() {
    run(async {
        let mut random = seeded(3);
        for probe in [
            Keys { null: 0.0, ..PROBE },
            Keys { null: 0.02, ..PROBE },
            Keys { rows: 0, ..PROBE },
            Keys { rows: 20, null: 0.0, ..PROBE },
        ] {
            let (build, probe) = (table(&mut random, BUILD, 1), table(&mut random, probe, 2));
            let make = || {
                let join = hash_join(&build, &probe, JoinType::LeftAnti, PartitionMode::CollectLeft);
                join.with_null_aware(true).build_exec().unwrap()
            };
            assert_same_rows(&make, 3000).await;
        }
    });
}

#[test]
fn joins_without_keys_give_the_same_rows_from_disk() {
    run(async {
        let mut random = seeded(4);
        let (build, probe) = (
            table(&mut random, Keys { rows: 50, ..BUILD }, 1),
            table(&mut random, Keys { rows: 60, ..PROBE }, 2),
        );
        let sides = || (Arc::clone(&build), Arc::clone(&probe));
        for kind in KINDS {
            let make = || -> Plan {
                Arc::new(
                    NestedLoopJoinExec::try_new(sides().0, sides().1, Some(filter(&build)), &kind, None)
                        .unwrap(),
                )
            };
            assert_same_rows(&make, 3000).await;
        }
        assert_same_rows(&|| Arc::new(CrossJoinExec::new(sides().0, sides().1)), 3000).await;

        // As under `count(*)`.
        let no_columns = |side| -> Plan {
            Arc::new(ProjectionExec::try_new(Vec::<(PhysicalExprRef, String)>::new(), side).unwrap())
        };
        assert_same_rows(&|| Arc::new(CrossJoinExec::new(no_columns(sides().0), no_columns(sides().1))), 30)
            .await;
    });
}

#[test]
fn a_failed_file_ends_rows_that_would_wait_for_it() {
    run(async {
        let folder = TempDir::new().unwrap();
        let workspace = workspace(ROOMY, &folder);
        let input = table(&mut seeded(9), BUILD, 1);
        let waiting = rows::from_stream(input.schema(), futures::stream::pending());
        let waiting = rows::peek(Arc::clone(&workspace.disk).vouch_for(waiting));

        drop(folder);
        let written = spill::Spill::write(&workspace, input.execute(0, workspace.context()).unwrap());
        let (waited, written) = futures::join!(waiting, written);
        assert!(written.is_err());
        let SparkError { message, .. } = waited.err().unwrap().into();
        assert!(message.contains("Cannot use the local folder"), "{message}");
    });
}

fn by_number() -> LexOrdering {
    [PhysicalSortExpr::new_default(column("number", 1))].into()
}

/// Rows with the same number may come in any order, and differ only in their keys.
fn without_keys(rows: &[String]) -> Vec<&str> {
    rows.iter().map(|row| row.split_once('|').unwrap().1).collect()
}

#[test]
fn a_spilled_join_keeps_its_promises_of_order_and_of_a_limit() {
    run(async {
        let mut random = seeded(5);
        let (build, probe) = (table(&mut random, BUILD, 1), table(&mut random, PROBE, 1));
        let ordered: Plan = Arc::new(SortExec::new(by_number(), Arc::clone(&probe)));
        let join = |probe, fetch| {
            let join = hash_join(&build, probe, JoinType::Right, PartitionMode::CollectLeft);
            join.with_projection(Some(vec![4])).with_fetch(fetch).build_exec().unwrap()
        };
        for fetch in [None, Some(70)] {
            assert_eq!(
                confined(&join(&ordered, fetch), 3000).await.unwrap().rows,
                plain(join(&ordered, fetch)).await
            );
        }
        assert_eq!(confined(&join(&probe, Some(70)), 3000).await.unwrap().rows.len(), 70);
    });
}

#[test]
fn a_sort_merges_its_runs_in_several_passes() {
    run(async {
        let input = table(&mut seeded(6), Keys { rows: 2000, ..BUILD }, 1);
        for fetch in [None, Some(500)] {
            let sort: Plan = Arc::new(SortExec::new(by_number(), Arc::clone(&input)).with_fetch(fetch));
            let Outcome { rows, spilled } = confined(&sort, 8000).await.unwrap();
            assert!(spilled && without_keys(&rows) == without_keys(&plain(sort).await));
        }
    });
}

#[test]
fn a_merge_of_many_files_reads_only_a_few_at_once() {
    run(async {
        let folder = TempDir::new().unwrap();
        let workspace = workspace(8000, &folder);
        let input = table(&mut seeded(7), Keys { rows: 1000, ..BUILD }, 50);
        let sort: Plan =
            Arc::new(SortExec::new(by_number(), Arc::clone(&input)).with_preserve_partitioning(true));
        // Each input holds a clone of this from its first batch to its last.
        let open = Arc::new(());
        let inputs = (0..50).map(|partition| {
            let (rows, open) = (sort.execute(partition, Arc::default()).unwrap(), Arc::downgrade(&open));
            rows::later(input.schema(), async move {
                assert!(open.strong_count() <= 5, "too many inputs are open");
                Ok(rows::holding(rows, open.upgrade()))
            })
        });
        let sorter = Sorter { workspace, schema: input.schema(), order: by_number(), fetch: None };
        let merged = source::once(sorter.merge_in_passes(inputs.collect(), 0).await.unwrap());
        let whole = Arc::new(SortExec::new(by_number(), Arc::new(CoalescePartitionsExec::new(input))));
        assert!(without_keys(&plain(merged).await) == without_keys(&plain(whole).await));
    });
}

async fn planned(context: &SessionContext, query: &str) -> Plan {
    sql(context, query).await.create_physical_plan().await.unwrap()
}

#[test]
fn a_partition_that_spills_does_not_hold_up_the_dynamic_filter_of_the_others() {
    run(async {
        let mut config = session::local_config(2);
        config.options_mut().optimizer.hash_join_single_partition_threshold = 0;
        config.options_mut().optimizer.hash_join_single_partition_threshold_rows = 0;
        config.options_mut().execution.parquet.pushdown_filters = true;
        let (context, folder) = (SessionContext::new_with_config(config), TempDir::new().unwrap());
        let tables = [
            ("small", "CASE WHEN value < 2990 THEN 7 ELSE value END k FROM range(3000)"),
            ("large", "value k FROM range(9000)"),
        ];
        for (name, select) in tables {
            let path = format!("{}/{name}.parquet", folder.path().display());
            let rows = sql(&context, &format!("SELECT {select}")).await;
            rows.write_parquet(&path, DataFrameWriteOptions::new(), None).await.unwrap();
            context.register_parquet(name, path, ParquetReadOptions::default()).await.unwrap();
        }
        let query = "SELECT large.k FROM small JOIN large ON small.k = large.k";
        let plan = planned(&context, query).await;
        let shown = displayable(plan.as_ref()).indent(false).to_string();
        assert!(shown.contains("mode=Partitioned") && shown.contains("DynamicFilter"), "{shown}");

        let Outcome { rows, spilled } = confined(&plan, 100_000).await.unwrap();
        assert!(spilled);
        assert_eq!(sorted(rows), sorted(plain(planned(&context, query).await).await));
    });
}

fn windowed(function: &str, window: &str) -> String {
    let text = "arrow_cast('too long to inline ' || value, 'Utf8View') AS text";
    format!("SELECT value, text, {function} OVER ({window}) FROM (SELECT value, {text} FROM range(6000))")
}

#[test]
fn a_window_needs_no_room_for_rows_that_it_is_done_with() {
    run(async {
        let context = SessionContext::new_with_config(session::local_config(1));
        for (function, window) in [
            ("sum(value)", "PARTITION BY value % 97"),
            ("sum(value)", "PARTITION BY value / 64"),
            ("count(*) FILTER (WHERE text LIKE '%7')", "PARTITION BY value / 64 ORDER BY value / 8"),
            ("lead(text, 30)", "PARTITION BY value / 100 ORDER BY value"),
            ("lag(value, 10)", "PARTITION BY right(text, 2) ORDER BY value"),
            ("lead(value, 30)", "ORDER BY value"),
            ("rank()", "ORDER BY value / 7"),
        ] {
            let query = windowed(function, window);
            let outcome = confined(&planned(&context, &query).await, 80_000).await;
            let rows = outcome.unwrap_or_else(|error| panic!("{query}: {error}")).rows;
            assert!(sorted(rows) == sorted(plain(planned(&context, &query).await).await), "{query}");
        }
    });
}

#[test]
fn a_window_that_does_not_fit_says_so() {
    run(async {
        let context = SessionContext::new_with_config(session::local_config(1));
        for (function, window) in
            [("sum(value)", ""), ("sum(value)", "ORDER BY value / 5000"), ("lag(text)", "ORDER BY value")]
        {
            let failed = confined(&planned(&context, &windowed(function, window)).await, 80_000).await;
            let SparkError { condition, message, .. } = failed.err().unwrap();
            assert_eq!(condition, "UNABLE_TO_ACQUIRE_MEMORY");
            assert!(message.starts_with("One partition of a window"), "{message}");
        }
    });
}
