"""The status as Argo CD and Kueue read it, in every version that a watch would show them."""

import json
import shutil
from itertools import groupby

import pytest
from lupa.lua51 import LuaRuntime

from tests.kubernetes.kubectl import PAUSE, SESSION, application, eventually, state_of
from tests.support.packages import go_module

QUEUE = "kueue.x-k8s.io/queue-name"
POD_SET = "kueue.x-k8s.io/podset"
WORKLOAD = "kueue.x-k8s.io/workload"
KUEUE_GATE = {"name": "kueue.x-k8s.io/topology"}
FLAVOR = {"kubernetes.io/os": "linux"}
TOLERATION = {"key": "spot", "operator": "Exists", "effect": "NoSchedule"}
ROLES = ("driver", "executor")


def changes(values):
    return [value for value, _ in groupby(values)]


def until(versions, is_last):
    """The next versions of a watch, up to and with the first that `is_last` accepts."""
    seen = []
    for stored in versions:
        seen.append(stored)
        if is_last(stored):
            return seen
        assert state_of(stored) not in ("COMPLETED", "FAILED"), stored["status"]
    raise AssertionError("the watch has ended")


@pytest.fixture(scope="module")
def health():
    """Runs Argo CD's own check on a stored application."""
    if not shutil.which("go"):
        pytest.skip("Argo CD's health check comes from its Go module, which needs Go")
    module = go_module("github.com/argoproj/argo-cd/v3", "v3.5.12")
    script = (module / "resource_customizations/sparkoperator.k8s.io/SparkApplication/health.lua").read_text()

    def check(stored):
        lua = LuaRuntime()
        lua.globals().obj = lua.table_from(stored, recursive=True)
        return dict(lua.execute(script))

    return check


@pytest.mark.parametrize(
    ("spec", "executors"),
    [
        ({}, 1),
        ({"executor": {"instances": 2}}, 2),
        ({"dynamicAllocation": {"enabled": True, "minExecutors": 2, "maxExecutors": 3}}, 2),
    ],
    ids=["default", "static", "dynamic"],
)
def test_argo_cd_finds_an_application_healthy_once_its_executors_run(kubectl, health, spec, executors):
    def running(stored):
        return list(stored.get("status", {}).get("executorState", {}).values()).count("RUNNING")

    with kubectl.watching("sparkapplications", dict) as versions:
        kubectl.apply(application("synced", SESSION + PAUSE, **spec))
        *starting, started = until(versions, lambda stored: running(stored) == executors)
    assert {health(stored)["status"] for stored in starting if not running(stored)} == {"Progressing"}
    assert health(started)["status"] == "Healthy"
    assert [pod["status"]["phase"] for pod in kubectl.pods("executor")] == ["Running"] * executors

    kubectl.resume("synced")
    kubectl.reach("synced", "COMPLETED")
    assert health(kubectl.get("sparkapp", "synced"))["status"] == "Healthy"


def test_argo_cd_shows_why_an_application_is_degraded(kubectl, health):
    kubectl.apply(
        application("raises", "raise ValueError('no flights')"),
        application("refused", driver={"serviceAccount": "absent"}),
        application("suspended", suspend=True),
    )
    for name, cause in (("raises", "ValueError: no flights"), ("refused", '"absent" not found')):
        kubectl.reach(name, "FAILED")
        verdict = health(kubectl.get("sparkapp", name))
        assert verdict["status"] == "Degraded"
        assert cause in verdict["message"]
    kubectl.reach("suspended", "SUSPENDED")
    assert health(kubectl.get("sparkapp", "suspended"))["status"] == "Progressing"


def seen_by_kueue(stored):
    """What Kueue 0.17 concludes. It frees the quota of an evicted workload once that is inactive."""
    state = state_of(stored)
    if state in ("COMPLETED", "FAILED", "SUBMISSION_FAILED"):
        return "succeeded" if state == "COMPLETED" else "failed"
    if state != "RUNNING":
        return "inactive"
    executors = stored["status"].get("executorState", {}).values()
    started = sum(executor in ("RUNNING", "COMPLETED") for executor in executors)
    return "ready" if started >= stored["spec"]["executor"]["instances"] else "active"


def patch_as_kueue(kubectl, name, admitted):
    """Kueue flips `suspend` and places the pods, or takes that back, in one patch."""

    def role(name):
        gates = [KUEUE_GATE] if admitted else None
        containers = [{"name": f"spark-kubernetes-{name}", "resources": {}}]
        placement = {
            "labels": {POD_SET: name},
            "annotations": {WORKLOAD: "workload"},
            "nodeSelector": FLAVOR,
            "tolerations": [TOLERATION],
        }
        template = {"metadata": {}, "spec": {"containers": containers, "schedulingGates": gates}}
        return {"template": template, **(placement if admitted else dict.fromkeys(placement))}

    spec = {"suspend": not admitted, **{name: role(name) for name in ROLES}}
    kubectl("patch", "sparkapp", name, "--type=merge", "--patch", json.dumps({"spec": spec}))


def ungate_as_kueue(kubectl, name, role):
    """Waits for a pod that is placed as Kueue asked and held by its gate alone, and lets it start."""

    def held():
        selector = f"--selector=sparkoperator.k8s.io/app-name={name},{POD_SET}={role}"
        pods = kubectl.get("pods", selector)["items"]
        return [pod for pod in pods if pod["spec"].get("schedulingGates") == [KUEUE_GATE]]

    [pod] = eventually(held, f"the {role} to wait at Kueue's gate")
    assert pod["metadata"]["labels"]["spark-role"] == role
    assert QUEUE not in pod["metadata"]["labels"], "Kueue would count the pod a second time"
    assert pod["metadata"]["annotations"][WORKLOAD] == "workload"
    assert pod["spec"]["nodeSelector"] == FLAVOR
    assert TOLERATION in pod["spec"]["tolerations"]
    ungated = json.dumps({"spec": {"schedulingGates": None}})
    kubectl("patch", "pod", pod["metadata"]["name"], "--type=merge", "--patch", ungated)
    return pod["metadata"]["labels"]["sparkoperator.k8s.io/submission-id"]


def test_kueue_admits_evicts_and_admits_an_application_again(kubectl):
    # Kueue's webhook suspends a new application, and writes out the empty fields of its Go types.
    empty = {"deps": {}, "restartPolicy": {}, "sparkVersion": "", "driver": {}, "executor": {}}
    manifest = application("queued", SESSION + PAUSE, suspend=True, **empty)
    manifest["metadata"]["labels"] = {QUEUE: "team"}

    with kubectl.watching("sparkapplications", dict) as versions:

        def admit():
            patch_as_kueue(kubectl, "queued", admitted=True)
            submission = ungate_as_kueue(kubectl, "queued", "driver")
            history.extend(until(versions, lambda stored: state_of(stored) == "RUNNING"))
            assert ungate_as_kueue(kubectl, "queued", "executor") == submission
            history.extend(until(versions, lambda stored: seen_by_kueue(stored) == "ready"))
            assert history[-1]["status"]["submissionID"] == submission
            return submission

        def wait_until_suspended():
            history.extend(until(versions, lambda stored: state_of(stored) == "SUSPENDED"))
            assert not kubectl.pods("driver")
            assert not history[-1]["status"].get("executorState")
            kubectl.wait_until_empty()

        history = []
        kubectl.apply(manifest)
        wait_until_suspended()
        first = admit()
        patch_as_kueue(kubectl, "queued", admitted=False)
        wait_until_suspended()
        second = admit()
        assert changes(map(seen_by_kueue, history)) == ["inactive", "active", "ready"] * 2
        kubectl.resume("queued")
        history.extend(until(versions, lambda stored: seen_by_kueue(stored) == "succeeded"))

    submissions = (stored.get("status", {}).get("submissionID") for stored in history)
    assert changes(filter(None, submissions)) == [first, second]
