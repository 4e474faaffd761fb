"""Dynamic allocation with child processes, and the simulator's command."""

import json
import re
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest

from tests.kubernetes.kubectl import application
from tests.support.commands import FIRESTEEL, ROOT, firesteel, free_port, started, wait_for
from tests.support.metrics import scrape
from tests.support.workload import ANSWER, ENDLESS, IDLE_TIMEOUT, LOPSIDED, RUNNING, SOURCE


@dataclass
class Run:
    driver: psutil.Process
    folder: Path
    port: int

    def log(self):
        return (self.folder / "log").read_text()

    def wait(self, probe, what):
        def checked():
            assert self.driver.status() != psutil.STATUS_ZOMBIE, self.log()
            return probe()

        wait_for(checked, what, interval=0.1)

    def reach(self, count):
        """Waits until so many executors are registered, and no other has a process."""

        def arrived():
            # The driver's other child is the program.
            return scrape(self.port)[RUNNING] == count == len(self.driver.children()) - 1

        self.wait(arrived, f"{count} executors")

    @contextmanager
    def working(self):
        (self.folder / "work").touch()
        yield
        (self.folder / "work").unlink()


@contextmanager
def running(folder, query, settings=None, **allocation):
    """`firesteel run`, which must give the right answer in the end."""
    port = free_port()
    manifest = application(
        "elastic",
        SOURCE,
        arguments=[str(folder), query],
        dynamicAllocation={"enabled": True, **allocation},
        sparkConf={"spark.ui.port": str(port), IDLE_TIMEOUT: "1s", **(settings or {})},
    )
    (folder / "app.yaml").write_text(json.dumps(manifest))
    with (
        (folder / "log").open("w") as log,
        started(FIRESTEEL, "run", folder / "app.yaml", stdout=log, stderr=log) as driver,
    ):
        run = Run(psutil.Process(driver.pid), folder, port)
        try:
            run.wait(lambda: "ready\n" in run.log(), "the program")
            yield run
            (folder / "resume").touch()
            assert driver.wait(120) == 0
        finally:
            print(run.log())
    assert ANSWER in run.log()
    assert "WARN" not in run.log()


@pytest.mark.parametrize(
    ("settings", "rises"),
    [({}, ["3"]), ({"spark.dynamicAllocation.schedulerBacklogTimeout": "1s"}, ["1", "3"])],
    ids=["predictive", "doubling"],
)
def test_executors_grow_from_none_to_the_maximum_and_go_and_come_again(tmp_path, settings, rises):
    with running(tmp_path, ENDLESS, settings, maxExecutors=3) as run:
        assert "requesting" not in run.log()
        for _ in range(2):
            with run.working():
                run.reach(3)
            run.reach(0)
        log = run.log()
        assert scrape(run.port)["firesteel_executors_lost_total"] == 0

    assert re.findall(r"the target is (\d) executors: \d+ tasks", log) == 2 * rises
    assert re.findall(r"requesting executor (\d), which is needed", log) == list("123456")
    assert sorted(re.findall(r"retiring executor (\d), which has been idle for 1s", log)) == list("123456")


def test_the_initial_executors_start_without_work_and_the_minimum_stays(tmp_path):
    with running(tmp_path, ENDLESS, initialExecutors=3, minExecutors=1, maxExecutors=4) as run:
        run.wait(lambda: re.search("(retiring|withdrawing) executor", run.log()), "the first to go")
        run.reach(1)
        time.sleep(2)
        run.reach(1)
        assert run.log().count("requesting executor") == 3


def test_an_idle_executor_stays_while_its_output_is_needed(tmp_path):
    with running(tmp_path, LOPSIDED, maxExecutors=2) as run:
        with run.working():
            run.wait(lambda: scrape(run.port)['firesteel_tasks_ended_total{outcome="succeeded"}'], "a task")
            time.sleep(3)
            assert "retiring" not in run.log()
            run.reach(2)
        run.reach(0)


def test_without_shuffle_tracking_it_hands_the_output_over_and_goes(tmp_path):
    with running(tmp_path, LOPSIDED, maxExecutors=2, shuffleTrackingEnabled=False) as run, run.working():
        run.wait(lambda: scrape(run.port)["firesteel_shuffle_outputs_moved_total"], "the handover")
        run.reach(1)
        assert scrape(run.port)["firesteel_job_restarts_total"] == 0


def test_executors_that_always_crash_end_the_application(tmp_path):
    manifest = application(
        "crash", "SELECT sum(id) FROM range(9)", type="SQL", dynamicAllocation={"enabled": True}
    )
    (tmp_path / "app.yaml").write_text(json.dumps(manifest))
    # The driver needs only the first folder, and an executor needs them all.
    folders = f"spark.local.dir={tmp_path},{tmp_path}/app.yaml/below"
    result = firesteel("run", tmp_path / "app.yaml", "--conf", folders, check=False)
    assert result.returncode == 11
    assert re.search("^error: .*maxNumFailures.*app.yaml/below", result.stderr, re.M), result.stderr


def test_the_manual_has_the_simulators_figures():
    rows = firesteel("simulate", "--up-to", "10").stdout.splitlines()
    assert len(rows) > 2
    assert set(rows) <= set((ROOT / "docs" / "allocation.md").read_text().splitlines())


def test_a_workload_is_traced_and_a_bad_one_is_named(tmp_path):
    path = tmp_path / "workload.yaml"
    path.write_text("{starts: [500], jobs: [{stages: [[9000, 9000]]}]}")
    trace = firesteel("simulate", path, "--conf", "spark.firesteel.allocation.ramp=doubling").stdout
    assert trace.splitlines()[:4] == [
        "seconds\ttarget\texecutors",
        "0.000\t0\t0",
        "1.000\t1\t0",
        "1.500\t1\t1",
    ]

    path.write_text("{starts: [500], capacity: 0, jobs: [{stages: [[9000]]}]}")
    assert "no executor could start" in firesteel("simulate", path, check=False).stderr
    path.write_text("{starts: [-1], jobs: []}")
    assert f"error: {path}" in firesteel("simulate", path, check=False).stderr
