"""Failures, retries, suspension, edits, deletions and a dying operator."""

from itertools import takewhile

import pytest

from tests.kubernetes.kubectl import PAUSE, SESSION, application, eventually, name_of
from tests.kubernetes.node import kill
from tests.kubernetes.scripted import HOLD, scripted


def test_a_failure_puts_its_cause_in_the_status(kubectl):
    cases = {
        "raises": (application("raises", "raise ValueError('no flights')"), "ValueError: no flights"),
        "exits": (application("exits", "raise SystemExit(7)"), "exit code 7"),
        "bad-sql": (application("bad-sql", "SELECT * FROM nowhere", type="SQL"), "TABLE_OR_VIEW_NOT_FOUND"),
        "no-file": (
            application("no-file", mainApplicationSource=None, mainApplicationFile="local:///absent.py"),
            "/absent.py",
        ),
        "refused": (
            application("refused", sparkConf={"spark.sql.extensions": "a.B"}),
            "spark.sql.extensions",
        ),
        "no-rights": (application("no-rights", PAUSE, driver={"serviceAccount": "default"}), "is forbidden"),
        "no-executors": (
            application("no-executors", PAUSE, executor={"image": "Not An Image"}),
            "spark.executor.maxNumFailures",
        ),
        "greedy": (
            application("greedy", "b'x' * 2**31", driver={"memory": "256m", "memoryOverhead": "64m"}),
            "memory limit of 320Mi",
        ),
    }
    kubectl.apply(*(manifest for manifest, _ in cases.values()))
    for name, (_, expected) in cases.items():
        message = kubectl.failure(name)
        assert expected in message
        assert "Traceback" not in message
    eventually(lambda: not kubectl.pods("executor"), "the executors to go")


def test_executors_deleted_or_killed_in_mid_query_are_replaced_and_the_answer_is_right(kubectl, node):
    size = 2_000_000
    source = f"""
import os
spark.range(0, {size}, 1, 8).createOrReplaceTempView("numbers")
query = '''SELECT count(*), sum(n), sum(total) FROM
  (SELECT id % 100003 AS k, count(*) AS n, sum(id) AS total FROM numbers GROUP BY id % 100003) AS t'''
while not os.path.exists("/tmp/resume"):
    print("answer", *spark.sql(query).first())
"""
    settings = {"spark.executor.maxNumFailures": "100"}
    kubectl.apply(application("survivor", SESSION + source, executor={"instances": 2}, sparkConf=settings))
    kubectl.wait_for_log("survivor", "answer")

    def metric(series):
        return kubectl.metrics("pods/survivor-driver:4040")[series]

    def is_whole(lost):
        is_lost = metric("firesteel_executors_lost_total") == lost
        return is_lost and metric('firesteel_executors{state="running"}') == 2

    def oldest():
        return next(pod for pod in kubectl.pods("executor") if "deletionTimestamp" not in pod["metadata"])

    kubectl("delete", "pod", name_of(oldest()))
    eventually(lambda: is_whole(1), "a new executor")
    assert "is handing over its work" in kubectl.log("survivor")

    # A kill can fall between two queries, and is then tried again.
    for lost in range(2, 7):
        kill(node.processes(oldest()))
        eventually(lambda lost=lost: is_whole(lost), "a new executor")
        if metric("firesteel_job_restarts_total") > 0:
            break
    else:
        pytest.fail("no kill hit a running query")

    kubectl.resume("survivor")
    kubectl.reach("survivor", "COMPLETED")
    answers = {line for line in kubectl.log("survivor").splitlines() if line.startswith("answer")}
    assert answers == {f"answer 100003 {size} {size * (size - 1) // 2}"}


@pytest.mark.parametrize("cascade", ["background", "foreground"])
def test_deleting_at_each_change_of_a_pod_leaves_nothing(kubectl, cascade):
    """From the driver's creation, through its scheduling and its executors', to their end."""
    source = SESSION + "spark.range(1000).count()"
    for changes in (0, 1, 3, 5, 7, 10, 14):
        name = f"doomed-{changes}"

        def phase(pod, name=name):
            is_ours = pod["metadata"]["name"].startswith(f"{name}-")
            return is_ours and (pod["metadata"]["labels"]["spark-role"], pod["status"]["phase"])

        with kubectl.watching("pods", phase) as phases:
            kubectl.apply(application(name, source, executor={"instances": 2}))
            running = takewhile(lambda seen: seen != ("driver", "Succeeded"), filter(None, phases))
            list(zip(range(changes), running, strict=False))
            kubectl("delete", "sparkapp", name, f"--cascade={cascade}", "--wait=false")
    kubectl.wait_until_empty()
    assert not kubectl.get("sparkapp")["items"]


def test_an_application_made_again_under_the_same_name_gets_a_driver_of_its_own(kubectl):
    kubectl.apply(application("again", PAUSE))
    kubectl.wait_for_log("again", "paused")
    kubectl("delete", "sparkapp", "again")
    kubectl.apply(application("again", "print('second')"))
    kubectl.reach("again", "COMPLETED")
    assert "second" in kubectl.log("again")


def test_deleting_the_driver_fails_the_application(kubectl):
    kubectl.apply(application("headless", PAUSE))
    kubectl.wait_for_log("headless", "paused")
    kubectl("delete", "pod", "headless-driver")
    assert kubectl.failure("headless") == "The driver pod was deleted."
    kubectl.wait_until_empty()


def test_failed_runs_and_submissions_are_retried_as_often_as_the_policy_says(kubectl):
    runs = {"type": "OnFailure", "onFailureRetries": 1, "onFailureRetryInterval": 1}
    submissions = {
        "type": "OnFailure",
        "onSubmissionFailureRetries": 99,
        "onSubmissionFailureRetryInterval": 1,
    }
    kubectl.apply(
        scripted("twice", "exit 3", restartPolicy=runs),
        scripted("early", "true", driver={"serviceAccount": "late"}, restartPolicy=submissions),
    )
    eventually(lambda: 'serviceaccount "late" not found' in kubectl.message("early"), "a refusal")
    kubectl("create", "serviceaccount", "late")
    early = kubectl.reach("early", "COMPLETED")
    assert early["submissionAttempts"] > early["executionAttempts"] == 1
    assert kubectl.reach("twice", "FAILED")["executionAttempts"] == 2


def test_suspending_removes_the_run_with_its_companions_and_resuming_starts_another(kubectl):
    def budgets():
        return kubectl("get", "poddisruptionbudgets", "--output=name").split()

    def set_suspended(suspend):
        kubectl.apply(scripted("paused", HOLD, suspend=suspend, driverPodDisruptionBudget=True))
        if not suspend:
            status = kubectl.reach("paused", "RUNNING")
            assert budgets()
            assert "service/paused-ui-svc" in kubectl.remains()
            return status["submissionID"]
        kubectl("wait", "--for=condition=Suspended", "sparkapp/paused", "--timeout=240s")
        assert not kubectl.pods("driver")
        return eventually(lambda: not kubectl.remains() and not budgets(), "the companions to go")

    set_suspended(True)
    first = set_suspended(False)
    set_suspended(True)
    assert set_suspended(False) != first
    kubectl.resume("paused")
    kubectl.reach("paused", "COMPLETED")
    eventually(lambda: not budgets() and not kubectl.get("services")["items"], "the companions to go")


def test_an_edit_runs_the_application_again_and_its_time_to_live_deletes_it(kubectl):
    kubectl.apply(application("edited", PAUSE))
    first = kubectl.reach("edited", "RUNNING")
    kubectl.apply(application("edited", "print('second')"))
    second = kubectl.reach("edited", "COMPLETED")
    assert second["submissionID"] != first["submissionID"]
    assert "second" in kubectl.log("edited")

    kubectl.apply(application("edited", "print('second')", timeToLiveSeconds=3600))
    eventually(lambda: kubectl.status("edited")["observedGeneration"] == 3, "the operator to see the edit")
    assert kubectl.status("edited") == {**second, "observedGeneration": 3}

    kubectl.apply(application("edited", "print('third')", timeToLiveSeconds=3))
    eventually(lambda: not kubectl.get("sparkapp")["items"], "the application to expire")


def test_each_application_runs_once_however_the_operator_dies(kubectl, operator):
    def kill_operator():
        operator("delete", "pods", "--all", "--grace-period=1")

    def identity(pod):
        is_started = pod["metadata"]["labels"]["spark-role"] == "driver" and "nodeName" in pod["spec"]
        return (pod["metadata"]["name"], pod["metadata"]["uid"]) if is_started else (None, None)

    names = [f"once-{number}" for number in range(6)]
    with kubectl.watching("pods", identity) as drivers:
        for batch in (names[:3], names[3:]):
            kubectl.apply(*(application(name, "SELECT 1", type="SQL") for name in batch))
            kill_operator()
        finished = [kubectl.reach(name, "COMPLETED") for name in names]

        # They stay finished without their pods. The last application shows that the new operator is at work.
        kubectl("delete", "pods", "--all")
        kill_operator()
        kubectl.apply(application("last", "SELECT 1", type="SQL"))
        started = set(takewhile(lambda driver: driver[0] != "last-driver", drivers)) - {(None, None)}
    assert sorted(name for name, _ in started) == [f"{name}-driver" for name in names]
    assert [kubectl.status(name) for name in names] == finished
