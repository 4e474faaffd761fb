"""Kills drivers while they overwrite a folder."""

import time
from collections import Counter
from pathlib import Path
from random import Random

import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from tests.support.commands import in_background, wait_for
from tests.support.servers import firesteel_server

ROWS, FOLDERS = 20_000, 200
# Kills that keep missing the commit must not go on for ever.
MOST_KILLS_PER_HIT = 25


def save(spark: SparkSession, folder: Path, version: int, mode: str = "overwrite", rows: int = ROWS) -> None:
    frame = spark.range(0, rows, 1, 2).selectExpr("id", f"{version} AS version", f"id % {FOLDERS} AS k")
    frame.write.partitionBy("k").parquet(str(folder), mode)


def versions_by_arrow(folder: Path) -> dict[int, int]:
    return dict(Counter(pq.read_table(folder)["version"].to_pylist()))


def kill_during_overwrite(folder: Path, version: int, random: Random) -> None:
    with firesteel_server() as doomed, doomed.dying_session() as spark:
        writing = in_background(lambda: save(spark, folder, version))
        sign = random.choice([".drafts-*/*", *3 * ["_firesteel-commit-*"]])
        wait_for(lambda: writing.done() or any(folder.glob(sign)), "the write", interval=0)
        time.sleep(random.choice([0, 0.005, 0.05]) * random.random())
        doomed.process.kill()
        doomed.process.wait()


def kill_drivers(folder: Path, seed: int, hits: int) -> Counter[str]:
    """Ends once so many have died within their commits, and gives how each kill left the rows."""
    outcomes: Counter[str] = Counter()
    random, current = Random(seed), 0
    with firesteel_server() as server, server.session() as survivor:
        save(survivor, folder, current)
        while outcomes["in the commit, old rows"] + outcomes["in the commit, new rows"] < hits:
            version = outcomes.total() + 1
            assert version < MOST_KILLS_PER_HIT * hits, f"the kills keep missing: {outcomes}"
            kill_during_overwrite(folder, version, random)

            counts = survivor.read.parquet(str(folder)).groupBy("version").count()
            seen = {row["version"]: row["count"] for row in counts.collect()}
            assert seen in ({current: ROWS}, {version: ROWS}), f"seed {seed}, kill {version}: {seen}"
            if (folder / "_SUCCESS").exists():
                assert versions_by_arrow(folder) == seen
            moment = "in" if any(folder.glob("_firesteel-commit-*")) else "outside"
            outcomes[f"{moment} the commit, {'new' if version in seen else 'old'} rows"] += 1

            # Any write ends the interrupted one, after which every engine sees the same.
            save(survivor, folder, version, "append", rows=0)
            assert versions_by_arrow(folder) == seen
            (current,) = seen
            save(survivor, folder, current)
            assert not any(folder.glob(".drafts-*/"))
    return outcomes
