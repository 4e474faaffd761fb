"""Times Firesteel beside Apache Spark, Sail and DuckDB, and checks every answer."""

import argparse
import platform

import psutil

from tests.bench import cluster, startup, tpch
from tests.bench.engines import CORES, ENGINES, SAIL, SPARK, install_sail
from tests.support.commands import FIRESTEEL
from tests.support.servers import why_no_java

PARTS = ("tpch", "startup", "cluster")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=list(ENGINES))
    parser.add_argument("--scale", type=float, default=3, help="TPC-H's scale factor (default: 3)")
    parser.add_argument(
        "--rounds",
        type=int,
        choices=range(1, 11),
        metavar="1..10",
        help="runs to take the median of (default: 3 for startup, else 1)",
    )
    options = parser.parse_args()

    engines = [engine for engine in ENGINES if engine in options.engines]
    if {"tpch", "startup"} & set(options.parts):
        if SPARK in engines and (reason := why_no_java()):
            parser.error(f"{reason}; or leave it out with --engines")
        if SAIL in engines:
            install_sail()

    memory = psutil.virtual_memory().total / 2**30
    print(f"{FIRESTEEL} on {platform.system()} {platform.machine()}, {CORES} cores, {memory:.0f} GiB")
    faults = []
    if "tpch" in options.parts:
        faults += tpch.measure(engines, options.scale, options.rounds or 1)
    if "startup" in options.parts:
        faults += startup.measure(engines, options.rounds or 3)
    if "cluster" in options.parts:
        faults += cluster.measure(engines, options.rounds or 1)
    if faults:
        raise SystemExit("\n".join(["", "Wrong or missing answers:", *faults]))
    print("\nEvery answer that was checked is right.")


if __name__ == "__main__":
    main()
