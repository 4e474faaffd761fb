"""Injects seeded faults into running queries, and compares every answer with the undisturbed one."""

import argparse
import shutil
import tempfile
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from threading import Event

from tests.bench import report
from tests.chaos import faults, workloads
from tests.chaos.campaign import Tally, campaign
from tests.chaos.driver import kill_drivers
from tests.chaos.pods import on_pods
from tests.chaos.processes import on_processes
from tests.kubernetes import installation, volumes
from tests.kubernetes.node import Node
from tests.support.commands import CACHE

EAGER_SPECULATION = {
    "spark.speculation": "true",
    "spark.speculation.quantile": "0.3",
    "spark.speculation.multiplier": "1.1",
}
# Each runs a share of the faults, and waits for time-outs while the others work.
ARENAS = (
    partial(on_processes),
    partial(on_processes, {"spark.firesteel.shuffle.spareSize": "0"}),
    partial(on_processes, EAGER_SPECULATION),
    # Memory is scarce.
    partial(on_processes, megabytes=64),
)


def among_processes(tables: Path, scale: float, seed: int, hits: int) -> Tally:
    called_off, each_hits = Event(), -(-hits // len(ARENAS))

    def share(index: int) -> Tally:
        with tempfile.TemporaryDirectory() as output, ARENAS[index]() as arena:
            queries = workloads.prepare(arena.spark, tables, scale, Path(output))
            return campaign(arena, queries, faults.for_processes(), seed + index, each_hits, called_off)

    with ThreadPoolExecutor() as pool:
        shares = [pool.submit(share, index) for index in range(len(ARENAS))]
        wait(shares, return_when=FIRST_EXCEPTION)
        called_off.set()
        return sum((each.result() for each in shares), Tally())


def among_pods(tables: Path, scale: float, seed: int, hits: int) -> Tally:
    with installation.cluster() as cluster:
        if not Node.of(cluster):
            raise SystemExit("Only the pods of tests/cluster can be struck. Unset FIRESTEEL_TEST_KUBECONFIG.")
        with installation.installed(cluster) as release, volumes.claim(release.jobs, "tables") as folder:
            shutil.copytree(tables, folder, dirs_exist_ok=True)
            with on_pods(release.jobs, "tables", str(folder)) as arena:
                queries = workloads.prepare(arena.spark, folder, scale, folder / "written")
                return campaign(arena, queries, faults.for_pods(release.jobs), seed, hits)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--processes", type=int, default=950, help="faults that must hit (default: 950)")
    parser.add_argument("--pods", type=int, default=50, help="the same on the test cluster (default: 50)")
    parser.add_argument("--drivers", type=int, default=20, help="drivers killed in a commit (default: 20)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scale", type=float, default=0.1, help="TPC-H's scale factor (default: 0.1)")
    options = parser.parse_args()

    tables = workloads.generate(CACHE / "tpch" / f"chaos-{options.scale:g}", options.scale)
    for place, among in (("processes", among_processes), ("pods", among_pods)):
        if hits := getattr(options, place):
            report.progress(f"{hits} faults among {place}")
            tally = among(tables, options.scale, options.seed, hits)
            rows = [
                [name, str(count), str(tally.hit[name])] for name, count in sorted(tally.injected.items())
            ]
            rows.append(["Total", str(tally.injected.total()), str(tally.hit.total())])
            report.table(f"{tally.queries} queries on {place}", ["Fault", "Injected", "Hit"], rows)
    if options.drivers:
        report.progress(f"{options.drivers} drivers killed in their commits")
        with tempfile.TemporaryDirectory() as folder:
            outcomes = kill_drivers(Path(folder), options.seed, options.drivers)
        report.table(
            "Killed drivers", ["Moment", "Kills"], [[k, str(n)] for k, n in sorted(outcomes.items())]
        )
    print("\nNo wrong answer, hang or leftover.")


if __name__ == "__main__":
    main()
