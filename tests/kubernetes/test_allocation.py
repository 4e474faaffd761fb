"""The driver's executors follow its demand, and what keeps them from running shows in the status."""

import time
from contextlib import contextmanager

import pytest

from tests.kubernetes.kubectl import SESSION, UNSCHEDULABLE, application, eventually, name_of
from tests.kubernetes.node import kill
from tests.support.workload import ANSWER, ENDLESS, IDLE_TIMEOUT, LOPSIDED, RUNNING, SOURCE

NAME = "elastic"


def start(kubectl, query=ENDLESS, **spec):
    kubectl.apply(application(NAME, SOURCE, arguments=["/tmp", query], **spec))
    kubectl.wait_for_log(NAME, "ready")


@contextmanager
def working(kubectl):
    kubectl("exec", f"{NAME}-driver", "--", "touch", "/tmp/work")
    yield
    kubectl("exec", f"{NAME}-driver", "--", "rm", "/tmp/work")


def metric(kubectl, series):
    return kubectl.metrics(f"pods/{NAME}-driver:4040")[series]


def reach(kubectl, count):
    """Waits until so many executors are registered, and there is no other executor's pod."""
    eventually(
        lambda: metric(kubectl, RUNNING) == count == len(kubectl.pods("executor")), f"{count} executors"
    )


def wait_for_message(kubectl, *parts, name=NAME):
    eventually(lambda: all(part in kubectl.message(name) for part in parts), f"the status to say {parts}")


def finish(kubectl):
    kubectl.resume(NAME)
    kubectl.reach(NAME, "COMPLETED")
    assert ANSWER in kubectl.log(NAME)


@contextmanager
def applied(kubectl, *objects):
    kubectl.apply(*objects)
    try:
        yield
    finally:
        kubectl("delete", *(f"{stored['kind']}/{name_of(stored)}" for stored in objects))


def test_executors_grow_from_none_to_the_maximum_and_go_and_come_again(kubectl):
    start(kubectl, dynamicAllocation={"enabled": True, "maxExecutors": 3}, sparkConf={IDLE_TIMEOUT: "1s"})
    assert not kubectl.pods("executor")
    for _ in range(2):
        with working(kubectl):
            reach(kubectl, 3)
        reach(kubectl, 0)

    log = kubectl.log(NAME)
    assert log.count("requesting executor") == log.count("which has been idle for 1s") == 6
    assert "WARN" not in log
    assert "FAILED" not in kubectl.status(NAME).get("executorState", {}).values()
    assert not kubectl.message(NAME)
    finish(kubectl)


@pytest.mark.slow
def test_an_idle_executor_stays_while_its_output_is_needed(kubectl):
    start(kubectl, LOPSIDED, dynamicAllocation={"enabled": True}, sparkConf={IDLE_TIMEOUT: "1s"})
    with working(kubectl):
        eventually(lambda: metric(kubectl, 'firesteel_tasks_ended_total{outcome="succeeded"}'), "a task")
        time.sleep(3)
        assert "retiring" not in kubectl.log(NAME)
        reach(kubectl, 2)
    reach(kubectl, 0)


def test_pods_without_a_node_are_explained_and_withdrawn_when_the_work_ends(kubectl):
    start(kubectl, dynamicAllocation={"enabled": True, "maxExecutors": 2}, executor=UNSCHEDULABLE)
    with working(kubectl):
        wait_for_message(kubectl, "0 of 2 executors", "is waiting for a node", "node affinity/selector")
        assert len(kubectl.pods("executor")) == 2
    reach(kubectl, 0)
    assert kubectl.log(NAME).count("withdrawing executor") == 2
    eventually(lambda: not kubectl.message(NAME), "the message to go")
    kubectl.reach(NAME, "RUNNING")


def test_under_half_the_quota_a_job_runs_on_what_it_gets_and_takes_the_rest_later(kubectl):
    quota = {"apiVersion": "v1", "kind": "ResourceQuota", "metadata": {"name": "half"}}
    with applied(kubectl, quota | {"spec": {"hard": {"pods": "2"}}}):
        eventually(lambda: kubectl.get("quota", "half").get("status"), "the quota to count")
        settings = {"spark.scheduler.maxRegisteredResourcesWaitingTime": "1s"}
        start(kubectl, "SELECT sum(id) FROM range(9)", executor={"instances": 2}, sparkConf=settings)
        wait_for_message(kubectl, "1 of 2 executors are running", "exceeded quota: half")
        with working(kubectl):
            eventually(lambda: metric(kubectl, 'firesteel_jobs_ended_total{outcome="succeeded"}'), "the job")
        assert kubectl.log(NAME).count("exceeded quota") == 1
    reach(kubectl, 2)
    eventually(lambda: not kubectl.message(NAME), "the message to go")
    finish(kubectl)


def test_a_throttled_driver_says_so_and_gets_its_executors_more_slowly(kubectl):
    """A priority level without shares serves one request at a time, and answers the others with 429."""
    flow = {"apiVersion": "flowcontrol.apiserver.k8s.io/v1", "metadata": {"name": kubectl.namespace}}
    limited = {"nominalConcurrencyShares": 0, "borrowingLimitPercent": 0, "limitResponse": {"type": "Reject"}}
    level = flow | {"kind": "PriorityLevelConfiguration", "spec": {"type": "Limited", "limited": limited}}
    creations = {"verbs": ["create"], "apiGroups": [""], "resources": ["pods"], "namespaces": ["*"]}
    drivers = {"kind": "ServiceAccount", "serviceAccount": {"namespace": kubectl.namespace, "name": "*"}}
    rules = {
        "matchingPrecedence": 100,
        "priorityLevelConfiguration": {"name": kubectl.namespace},
        "rules": [{"subjects": [drivers], "resourceRules": [creations]}],
    }

    def message(stored):
        return stored.get("status", {}).get("applicationState", {}).get("errorMessage", "")

    with (
        applied(kubectl, level, flow | {"kind": "FlowSchema", "spec": rules}),
        kubectl.watching("sparkapplications", message) as messages,
    ):
        start(kubectl, executor={"instances": 4})
        reach(kubectl, 4)
        assert "the API server is throttling the driver" in kubectl.log(NAME)
        assert any("the API server is throttling the driver" in text for text in messages)
    finish(kubectl)


def test_executors_that_cannot_run_fail_the_application_with_their_reason(kubectl):
    query = SESSION + "spark.range(0, 9, 1, 1).collect()"
    impatient = {"spark.kubernetes.allocation.executor.timeout": "10s"}
    secret = {"name": "KEY", "valueFrom": {"secretKeyRef": {"name": "absent", "key": "key"}}}
    read_only = {"name": "spark-local-dir-1", "mountPath": "/scratch", "readOnly": True}
    cases = {
        # Spark would try for ever, since there is no maximum.
        "crashes": (
            {
                "volumes": [{"name": "spark-local-dir-1", "emptyDir": {}}],
                "executor": {"volumeMounts": [read_only]},
            },
            ["spark.executor.maxNumFailures (3)", "exited with code 1", "Read-only file system"],
        ),
        "no-secret": ({"executor": {"env": [secret]}, "sparkConf": impatient}, ['secret "absent" not found']),
        "no-node": (
            {"executor": UNSCHEDULABLE, "sparkConf": impatient},
            ["no executor could start", "for a node"],
        ),
    }
    dynamic = {"dynamicAllocation": {"enabled": True}}
    kubectl.apply(*(application(name, query, **dynamic, **spec) for name, (spec, _) in cases.items()))
    for name, (_, parts) in cases.items():
        message = kubectl.failure(name)
        assert all(part in message for part in parts), message
    eventually(lambda: not kubectl.pods("executor"), "the executors to go")


def test_a_kill_for_memory_is_reported_though_a_sidecar_exits_with_0(kubectl, operator):
    (image,) = {pod["spec"]["containers"][0]["image"] for pod in operator.get("pods")["items"]}
    restricted = {
        "allowPrivilegeEscalation": False,
        "capabilities": {"drop": ["ALL"]},
        "runAsNonRoot": True,
        "seccompProfile": {"type": "RuntimeDefault"},
    }
    sidecar = {"name": "a-sidecar", "image": image.replace("-operator", ""), "command": ["true"]}
    executor = {
        "memory": "128m",
        "memoryOverhead": "32m",
        "sidecars": [sidecar | {"securityContext": restricted}],
    }
    # One value cannot be spilled.
    query = "SELECT length(repeat(string(id), 500000000)) FROM range(0, 1, 1, 1)"
    settings = {"spark.executor.maxNumFailures": "0"}
    kubectl.apply(application("greedy", query, type="SQL", executor=executor, sparkConf=settings))
    assert "was killed for exceeding its memory limit of 160Mi" in kubectl.failure("greedy")


@pytest.mark.slow
def test_work_goes_on_while_the_api_server_is_away_for_a_minute(kubectl, node):
    source = """
import os, time
while not os.path.exists("/tmp/resume"):
    print("answer", spark.range(0, 1000, 1, 4).selectExpr("sum(id)").first()[0], time.time(), flush=True)
    time.sleep(1)
"""
    kubectl.apply(application(NAME, SESSION + source, executor={"instances": 2}))
    kubectl.wait_for_log(NAME, "answer")
    reach(kubectl, 2)
    victim = node.processes(kubectl.pods("executor")[0])
    with node.paused("kube-apiserver"):
        kill(victim)
        left = time.time()
        time.sleep(60)
    wait_for_message(kubectl, "executors are running")
    reach(kubectl, 2)

    kubectl.resume(NAME)
    kubectl.reach(NAME, "COMPLETED")
    log = kubectl.log(NAME)
    assert "the API server did not answer in time" in log
    answers = [line.split()[1:] for line in log.splitlines() if line.startswith("answer")]
    assert {total for total, _ in answers} == {"499500"}
    assert any(left + 30 < float(at) < left + 60 for _, at in answers)
