"""What `kubectl wait`, `get`, `describe` and Prometheus are told of an application."""

import re

from tests.kubernetes.kubectl import PAUSE, application, eventually
from tests.kubernetes.scripted import HOLD, role, scripted
from tests.support.metrics import total


def wait(kubectl, name, condition):
    kubectl("wait", f"--for=condition={condition}", f"sparkapp/{name}", "--timeout=240s")
    return next(each for each in kubectl.status(name)["conditions"] if each["type"] == condition)


def row(kubectl, name):
    header, values = kubectl("get", "sparkapp", name, "--output=wide").splitlines()
    starts = [word.start() for word in re.finditer(r"\S+", header)]
    spans = zip(starts, [*starts[1:], None], strict=True)
    return {header[start:end].strip(): values[start:end].strip() for start, end in spans}


def events(kubectl, name, last):
    """The type, reason and message of each, once the one with the reason `last` has come."""

    def described():
        text = kubectl("describe", "sparkapp", name).partition("\nEvents:")[2]
        return last in text and re.findall(r"(Normal|Warning) +(\w+) .* firesteel-operator +(.*)", text)

    return eventually(described, f"the event {last}")


def test_a_success_and_a_failure_show_in_conditions_columns_events_and_metrics(kubectl, installation):
    before = installation.metrics()
    # The second has only its log to tell of the cause, as on Apache Spark's images.
    thrown = "java.lang.IllegalStateException: no flights"
    log = f"echo 'Exception in thread \"main\" {thrown}'; yes '26/01/02 03:04:05 INFO Stopping' | head -300"
    kubectl.apply(scripted("good", HOLD), scripted("bad", f"{log}; exit 1"))

    cause = f"The driver failed with exit code 1: {thrown}"
    failed = wait(kubectl, "bad", "Failed")
    assert (failed["reason"], failed["message"]) == ("DriverFailed", cause)
    assert row(kubectl, "bad").items() >= {"STATUS": "FAILED", "ATTEMPTS": "1", "MESSAGE": cause}.items()
    assert ("Warning", "SparkApplicationFailed", cause) in events(kubectl, "bad", "SparkApplicationFailed")

    assert "conditions" not in kubectl.reach("good", "RUNNING")
    expected = {"STATUS": "RUNNING", "EXECUTORS": "0", "FINISH": "", "DRIVER": "good-driver"}
    assert row(kubectl, "good").items() >= expected.items()
    assert total(installation.metrics(), "spark_application_running_count") == 1

    kubectl.resume("good")
    wait(kubectl, "good", "Complete")
    assert row(kubectl, "good")["FINISH"] == kubectl.status("good")["terminationTime"]
    told = events(kubectl, "good", "SparkApplicationCompleted")
    assert sorted(reason for kind, reason, _ in told if kind == "Normal") == [
        "SparkApplicationCompleted",
        "SparkApplicationSubmitted",
        "SparkDriverCompleted",
        "SparkDriverRunning",
    ]

    after = installation.metrics()
    for suffix, growth in {
        "count": 2,
        "submit_count": 2,
        "success_count": 1,
        "failure_count": 1,
        "success_execution_time_seconds_count": 1,
        "failure_execution_time_seconds_count": 1,
        "submit_latency_seconds_count": 2,
        "start_latency_seconds_histogram_count": 2,
    }.items():
        series = f'spark_application_{suffix}{{app_type="Unknown"}}'
        assert after[series] - before.get(series, 0) == growth, series
    assert total(after, "spark_application_running_count") == 0


def test_an_executor_killed_for_memory_is_reported_so_though_its_sidecar_exits_0(kubectl, installation):
    manifest = application("greedy", PAUSE, executor=role("executor", "python3", "-c", "b'x' * 2**30"))
    flags = installation.leader()["spec"]["containers"][0]["args"]
    (image,) = (flag.partition("=")[2] for flag in flags if flag.startswith("--runtime-image="))
    manifest["spec"]["executor"]["sidecars"] = [{"name": "sidecar", "image": image, "command": ["true"]}]
    with kubectl.watching("pods", lambda pod: {each["name"] for each in pod["spec"]["containers"]}) as pods:
        kubectl.apply(manifest)
        assert "sidecar" in next(names for names in pods if "spark-kubernetes-executor" in names)

    failure = wait(kubectl, "greedy", "ExecutorFailed")
    assert failure["reason"] == "OOMKilled"
    killed = re.match(r"Executor (\S+) was killed at its memory limit of 64Mi", failure["message"])
    assert killed, failure
    assert kubectl.status("greedy")["executorState"][killed[1]] == "FAILED"
    assert any(
        "memory limit of 64Mi" in text for *_, text in events(kubectl, "greedy", "SparkExecutorFailed")
    )
