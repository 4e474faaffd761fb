"""The examples, from `kubectl apply` to their answers."""

from itertools import groupby, takewhile

import pytest
import yaml

from tests.kubernetes.kubectl import FINISHED, PAUSE, REGISTRY, application, eventually, state_of
from tests.support.commands import firesteel
from tests.support.examples import FLIGHTS_MANIFEST, FLIGHTS_PROGRAM, RUNTIME_MANIFESTS


def read(manifest):
    return manifest.read_text().replace("image: localhost/", f"image: {REGISTRY}/")


@pytest.mark.parametrize("manifest", RUNTIME_MANIFESTS, ids=lambda path: path.stem)
def test_example_gives_the_answer_that_it_gives_without_a_cluster(kubectl, manifest):
    name = yaml.safe_load(manifest.read_text())["metadata"]["name"]
    with kubectl.watching("sparkapplications", state_of) as states:
        kubectl("apply", "--filename=-", stdin=read(manifest))
        passed = [state for state, _ in groupby(takewhile(lambda state: state not in FINISHED, states))]
    status = kubectl.reach(name, "COMPLETED")
    assert passed == [None, "SUBMITTED", "RUNNING", "SUCCEEDING"]
    assert list(status["executorState"].values()) == ["COMPLETED", "COMPLETED"]
    assert kubectl("get", "sparkapp", name, "--no-headers").split()[:3] == [name, "COMPLETED", "1"]

    answer = firesteel("run", manifest).stdout.splitlines()
    log = kubectl.log(name)
    assert len(answer) > 5
    assert [line for line in log.splitlines() if line and line in answer] == list(filter(None, answer))
    assert "warn" not in log.lower()

    # Only the driver's ended pod stays, for its log, with its ConfigMap.
    eventually(lambda: not kubectl.pods("executor"), "the executors to go")
    assert sorted(name.split("/")[0] for name in kubectl.remains()) == ["configmap", "pod"]


def test_both_executors_work_and_exchange_shuffle_data_and_metrics_show_it(kubectl, installation):
    spec = yaml.safe_load(read(FLIGHTS_MANIFEST))["spec"]
    source = FLIGHTS_PROGRAM.read_text().replace("spark.stop()", PAUSE)
    kubectl.apply(application("flights", source, image=spec["image"], executor=spec["executor"]))
    kubectl.wait_for_log("flights", "paused")

    executors = kubectl.pods("executor")
    assert [pod["metadata"]["ownerReferences"][0]["name"] for pod in executors] == ["flights-driver"] * 2
    driver = kubectl.metrics("pods/flights-driver:4040")
    assert driver['firesteel_executors{state="running"}'] == 2
    assert driver['firesteel_tasks_ended_total{outcome="succeeded"}'] > 2
    for number in (1, 2):
        assert driver[f'firesteel_executor_tasks_ended_total{{executor="{number}",outcome="succeeded"}}'] > 0
        assert driver[f'firesteel_executor_shuffle_written_bytes_total{{executor="{number}"}}'] > 0
    assert sum(value for series, value in driver.items() if 'source="remote"' in series) > 0

    def count(name, state):
        page = installation.metrics()
        return page[f'firesteel_operator_{name}{{namespace="{kubectl.namespace}",state="{state}"}}']

    eventually(lambda: count("executors", "RUNNING") == 2, "the operator to count the executors")
    assert (count("applications", "RUNNING"), count("applications", "COMPLETED")) == (1, 0)
    completions = count("transitions_total", "COMPLETED")
    kubectl.resume("flights")
    kubectl.reach("flights", "COMPLETED")
    eventually(lambda: count("applications", "COMPLETED") == 1, "the operator to count the completion")
    assert (count("applications", "RUNNING"), count("executors", "RUNNING")) == (0, 0)
    assert count("transitions_total", "COMPLETED") == completions + 1


def test_images_run_as_non_root_and_hold_no_more_than_they_need(kubectl, operator):
    probe = "id -u; command -v python python3 java; true"
    assert operator("exec", "deployment/firesteel-operator", "--", "sh", "-c", probe).split() == ["65532"]

    source = """
        import os, pathlib, shutil, firesteel, pyspark
        assert os.getuid() == 185 and not shutil.which("java")
        assert not list(pathlib.Path(pyspark.__path__[0]).rglob("*.jar"))
        assert os.path.exists(pyspark.__cached__) and os.path.exists(firesteel.__cached__)
    """
    kubectl.apply(application("image", source))
    kubectl.reach("image", "COMPLETED")
