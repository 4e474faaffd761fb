"""Faults that users of other operators have reported.

Deletions and finished applications are in test_lifecycle.py, and missing images and sparkConfigMap in
test_manifests.py.
"""

import json
from contextlib import contextmanager
from datetime import datetime
from itertools import groupby, pairwise, takewhile

import pytest

from tests.bench.api import Api, in_parallel
from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import UNSCHEDULABLE, application, eventually, name_of, state_of
from tests.kubernetes.scripted import HOLD, scripted


def uid_of(stored):
    return stored["metadata"]["uid"]


@contextmanager
def without_the_right_to_write_a_status(kubectl):
    def set_rules(rules):
        kubectl("patch", "role", "firesteel-operator", "--type=merge", "-p", json.dumps({"rules": rules}))

    rules = kubectl.get("role", "firesteel-operator")["rules"]
    set_rules([rule for rule in rules if "sparkapplications/status" not in rule["resources"]])
    try:
        yield
    finally:
        set_rules(rules)


def test_a_driver_whose_operator_died_before_recording_it_is_adopted(kubectl, operator):
    with without_the_right_to_write_a_status(kubectl):
        kubectl.apply(scripted("orphan", "true"))
        eventually(
            lambda: "is forbidden" in kubectl("describe", "sparkapp", "orphan"),
            "an event to tell of the delay",
        )
        (driver,) = kubectl.pods("driver")
        assert driver["spec"]["schedulingGates"]
        operator("delete", "pods", "--all", "--grace-period=1")
        assert kubectl.status("orphan") == {}
    status = kubectl.reach("orphan", "COMPLETED")
    assert (status["submissionAttempts"], status["executionAttempts"]) == (1, 1)
    assert list(map(uid_of, kubectl.pods("driver"))) == [uid_of(driver)]


def test_an_edit_starts_one_new_driver_once_the_old_one_is_gone(kubectl):
    """The new one has another name, so that only the operator keeps the two apart."""
    lingers = "trap 'sleep 2; exit 143' TERM; echo ready; while true; do sleep 0.2; done"
    kubectl.apply(scripted("edited", lingers))
    kubectl.wait_for_log("edited", "ready")
    with kubectl.watching("pods", lambda pod: (name_of(pod), uid_of(pod))) as versions:
        kubectl.apply(scripted("edited", "true", driver={"podName": "renamed"}))
        assert kubectl.reach("edited", "COMPLETED")["executionAttempts"] == 1
        kubectl.apply(application("last", **UNSCHEDULABLE))
        seen = list(takewhile(lambda version: version[0] != "last-driver", versions))
    assert [name for (name, _), _ in groupby(seen)] == ["edited-driver", "renamed"]


def test_a_driver_that_keeps_crashing_is_restarted_by_timer(kubectl):
    def submitted(status):
        return datetime.fromisoformat(status["lastSubmissionAttemptTime"])

    policy = {"type": "Always", "onFailureRetryInterval": 4}
    with kubectl.watching("sparkapplications", lambda stored: stored.get("status", {})) as versions:
        kubectl.apply(scripted("crashing", "exit 3", restartPolicy=policy))
        attempts = {}
        while 3 not in attempts:
            status = next(versions)
            assert state_of({"status": status}) != "FAILED"
            attempts.setdefault(status.get("executionAttempts"), status)
    times = [submitted(attempts[number]) for number in (1, 2, 3)]
    first, second = ((later - earlier).total_seconds() for earlier, later in pairwise(times))
    assert first >= 4
    assert second >= 8


def test_long_names_and_leading_digits_run_and_leave_no_service_to_link_to(kubectl):
    names = ["x" * 64, "7-up"]
    # It fails if it is told of any Service but Kubernetes' own.
    script = f"env | grep _SERVICE_HOST= | grep -v ^KUBERNETES_ && exit 1; {HOLD}"
    for name in names:
        kubectl.apply(scripted(name, script))
        info = kubectl.reach(name, "RUNNING")["driverInfo"]
        assert kubectl.get("service", info["webUIServiceName"])["spec"]["clusterIP"] != "None"
    for name in names:
        kubectl.resume(name)
        kubectl.reach(name, "COMPLETED")
    eventually(lambda: not kubectl.get("services")["items"], "the Services to go")


@pytest.mark.slow
def test_a_silent_node_shows_in_the_status_and_never_brings_a_second_driver(kubectl, node):
    kubectl.apply(scripted("stranded", HOLD, restartPolicy={"type": "Always", "onFailureRetryInterval": 1}))
    kubectl.reach("stranded", "RUNNING")
    (driver,) = kubectl.pods("driver")
    with node.paused("kubelet"):
        kubectl.reach("stranded", "UNKNOWN")
        assert f"node {driver['spec']['nodeName']} does not answer" in kubectl.message("stranded")

        # Neither an eviction nor an edit that frees the name may bring another.
        kubectl("delete", "pod", "stranded-driver", "--wait=false")
        kubectl.apply(scripted("stranded", "true", driver={"podName": "successor"}))
        kubectl.reach("stranded", "INVALIDATING")
        eventually(lambda: "does not answer" in kubectl.message("stranded"), "the reason for the wait")
        assert list(map(uid_of, kubectl.pods("driver"))) == [uid_of(driver)]
        assert node.processes(driver)
    kubectl.reach("stranded", "COMPLETED")
    assert list(map(name_of, kubectl.pods("driver"))) == ["successor"]


@pytest.mark.slow
def test_the_status_stays_small_and_keeps_the_live_among_thousands_of_executors(kubectl, node):
    """The test creates the executors' pods, which no scheduler takes."""
    kubectl.apply(scripted("busy", HOLD))
    kubectl.reach("busy", "RUNNING")
    (driver,), api = kubectl.pods("driver"), Api(kubectl)
    container = {key: driver["spec"]["containers"][0][key] for key in ("image", "securityContext")}

    def create(number, stay):
        metadata = {
            "name": f"busy-exec-{number}",
            "labels": {**driver["metadata"]["labels"], "spark-role": "executor", "stay": stay},
            "ownerReferences": [
                {"apiVersion": "v1", "kind": "Pod", "name": "busy-driver", "uid": uid_of(driver)}
            ],
        }
        spec = {
            "schedulerName": "none",
            "securityContext": driver["spec"]["securityContext"],
            "containers": [{"name": "spark-kubernetes-executor", **container}],
        }
        api.create({"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec})

    def live():
        states = kubectl.status("busy").get("executorState", {})
        return {name for name, state in states.items() if state == "PENDING"}

    create(1, "long")
    for first in range(2, 2002, 500):
        in_parallel(lambda number: create(number, "short"), range(first, first + 500))
        eventually(lambda first=first: f"busy-exec-{first + 499}" in live(), "the newest to be listed")
        pods = f"/api/v1/namespaces/{kubectl.namespace}/pods"
        kubectl("delete", "--raw", f"{pods}?labelSelector=stay%3Dshort")
    create(2002, "long")
    eventually(lambda: live() == {"busy-exec-1", "busy-exec-2002"}, "only the live ones to be listed so")
    assert len(json.dumps(kubectl.status("busy"))) < 4000


@pytest.mark.slow
def test_a_driver_starts_beside_two_thousand_finished_applications(cluster, node):
    with installed(cluster, {"operator": {"replicas": 1}}) as release:
        kubectl, api = release.jobs, Api(release.jobs)
        kubectl.apply(scripted("first", "true"))
        status = kubectl.reach("first", "COMPLETED")

        # It would take an application that has no status yet for a new one.
        release.operator("scale", "deployment/firesteel-operator", "--replicas=0")
        eventually(lambda: not release.operator.get("pods")["items"], "the operator to stop")
        in_parallel(lambda n: api.set_status(api.create(scripted(f"old-{n}", "true")), status), range(2000))
        release.operator("scale", "deployment/firesteel-operator", "--replicas=1")

        kubectl.apply(scripted("new", "true"))
        kubectl.reach("new", "COMPLETED")
        completed = f'{{namespace="{kubectl.namespace}",state="COMPLETED"}}'
        eventually(
            lambda: release.metrics()[f"firesteel_operator_applications{completed}"] == 2002,
            "all to be counted",
        )
        assert release.metrics()[f"firesteel_operator_transitions_total{completed}"] == 1
        assert list(map(name_of, kubectl.pods("driver"))) == ["first-driver", "new-driver"]
        eventually(lambda: not kubectl.get("services")["items"], "the Services to go")
