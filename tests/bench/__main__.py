"""Times Firesteel beside Apache Spark, Sail and DuckDB, and checks every answer."""

import argparse
import platform
from pathlib import Path

import psutil

from tests.bench import clients, cluster, ingest, monitoring, operator, recovery, startup, tpch
from tests.bench.engines import CORES, ENGINES, SAIL, SPARK, install_sail
from tests.kubernetes.installation import NoCluster
from tests.support.commands import FIRESTEEL
from tests.support.servers import why_no_java

PARTS = (
    "tpch",
    "ingest",
    "startup",
    "recovery",
    "encryption",
    "endurance",
    "monitoring",
    "client",
    "cluster",
    "operator",
)


def size(text: str) -> int:
    if not 1 <= int(text) <= 12_000:
        # Past 12,500 ended pods, Kubernetes deletes the oldest.
        raise argparse.ArgumentTypeError("must be from 1 to 12,000")
    return int(text)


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
        help="runs to take the median of (default: recovery 7; startup, client and launch 3; else 1)",
    )
    parser.add_argument(
        "--burst", type=size, default=1000, help="applications created at once (default: 1000)"
    )
    parser.add_argument(
        "--kept", type=size, default=10_000, help="finished applications kept (default: 10000)"
    )
    parser.add_argument("--baseline", type=Path, help="another firesteel, for `monitoring` to compare with")
    options = parser.parse_args()

    engines = [engine for engine in ENGINES if engine in options.engines]
    needs_java = {"tpch", "ingest", "startup", "recovery", "operator"} & set(options.parts)
    if SPARK in engines and needs_java and (reason := why_no_java()):
        parser.error(f"{reason}; or leave it out with --engines")
    if SAIL in engines and {"tpch", "startup"} & set(options.parts):
        install_sail()

    memory = psutil.virtual_memory().total / 2**30
    print(f"{FIRESTEEL} on {platform.system()} {platform.machine()}, {CORES} cores, {memory:.0f} GiB")
    faults = []
    if "tpch" in options.parts:
        faults += tpch.measure(engines, options.scale, options.rounds or 1)
    if "ingest" in options.parts:
        faults += ingest.measure(engines, options.scale)
    if "startup" in options.parts:
        faults += startup.measure(engines, options.rounds or 3)
    if "recovery" in options.parts:
        faults += recovery.measure(engines, options.rounds or 7)
    if "encryption" in options.parts:
        faults += clients.encryption()
    if "endurance" in options.parts:
        faults += clients.endurance()
    if "monitoring" in options.parts:
        faults += monitoring.overhead(options.baseline) + monitoring.large_stage()
    try:
        if "client" in options.parts:
            faults += clients.first_answer(options.rounds or 3)
        if "cluster" in options.parts:
            faults += cluster.measure(engines, options.rounds or 1)
        if "operator" in options.parts:
            faults += operator.measure(engines, options.rounds or 3, options.burst, options.kept)
    except NoCluster as reason:
        print(f"\nSkipped what needs Kubernetes: {reason}.")
    if faults:
        raise SystemExit("\n".join(["", "Wrong or missing answers:", *faults]))
    print("\nEvery answer that was checked is right.")


if __name__ == "__main__":
    main()
