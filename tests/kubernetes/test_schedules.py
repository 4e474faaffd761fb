"""ScheduledSparkApplications on a real cluster."""

import itertools
import json
import random
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
import yaml

from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import application, eventually, name_of, state_of
from tests.kubernetes.node import kill
from tests.support.commands import ROOT

KIND = "scheduledsparkapp"
LABEL = "sparkoperator.k8s.io/scheduled-app-name"
# Its runs never finish, and have no pods.
ENDLESS = application("endless", suspend=True)["spec"]


def schedule(name, timing="@every 1s", template=ENDLESS, **spec):
    return {
        "apiVersion": "sparkoperator.k8s.io/v1beta2",
        "kind": "ScheduledSparkApplication",
        "metadata": {"name": name, "labels": {"team": "night"}},
        "spec": {"schedule": timing, "template": template, **spec},
    }


def edit(kubectl, name, **spec):
    kubectl("patch", KIND, name, "--type=merge", "--patch", json.dumps({"spec": spec}))


def set_status(kubectl, name, **status):
    patch = json.dumps({"status": status})
    kubectl("patch", KIND, name, "--subresource=status", "--type=merge", "--patch", patch)


def status_when(kubectl, name, holds=bool):
    def probe():
        stored = kubectl.get(KIND, name)
        status = stored.get("status", {})
        return (
            status.get("observedGeneration") == stored["metadata"]["generation"] and holds(status) and status
        )

    return eventually(probe, f"the status of {name}")


def runs(kubectl, name):
    return kubectl.get("sparkapp", f"--selector={LABEL}={name}")["items"]


def stamp(moment):
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def test_each_concurrency_policy_and_the_history_limit_hold(kubectl):
    doomed = application("doomed", driver={"serviceAccount": "missing"})["spec"]
    kubectl.apply(
        schedule("allow"),
        schedule("forbid", concurrencyPolicy="Forbid"),
        schedule("replace", concurrencyPolicy="Replace"),
        schedule("failing", template=doomed, failedRunHistoryLimit=2),
    )
    eventually(lambda: len(runs(kubectl, "allow")) >= 3, "three runs side by side")
    kubectl.wait_for_event("forbid", "RunSkipped")
    kubectl.wait_for_event("replace", "RunReplaced")
    oldest = status_when(kubectl, "failing", lambda now: len(now["pastFailedRunNames"]) == 2)[
        "pastFailedRunNames"
    ][1]
    eventually(lambda: oldest not in map(name_of, runs(kubectl, "failing")), "the oldest failure to go")

    names = ("allow", "forbid", "replace", "failing")
    for name in names:
        edit(kubectl, name, suspend=True)
    allow, forbid, replace, _ = (status_when(kubectl, name) for name in names)
    assert allow["reason"] == "The schedule is suspended."
    assert [name_of(run) for run in runs(kubectl, "forbid")] == [forbid["lastRunName"]]
    assert [name_of(run) for run in runs(kubectl, "replace")] == [replace["lastRunName"]]
    latest = runs(kubectl, "allow")[-1]
    assert (name_of(latest), latest["metadata"]["creationTimestamp"]) == (
        allow["lastRunName"],
        allow["lastRun"],
    )
    assert latest["metadata"]["labels"] == {LABEL: "allow", "team": "night"}
    assert latest["spec"] == kubectl.get(KIND, "allow")["spec"]["template"]

    def is_trimmed():
        kept = status_when(kubectl, "failing")["pastFailedRunNames"]
        return [(name_of(run), state_of(run)) for run in runs(kubectl, "failing")] == [
            (name, "FAILED") for name in reversed(kept)
        ] and len(kept) == 2

    eventually(is_trimmed, "two failures to be kept")
    kubectl("delete", KIND, "--all")
    eventually(lambda: not kubectl.get("sparkapp")["items"], "the runs to go with their schedules")


def test_the_example_runs_once_for_a_month_of_missed_ticks(kubectl):
    kubectl.apply(yaml.safe_load((ROOT / "examples/schedule/nightly.yaml").read_text()))
    tick = datetime.fromisoformat(status_when(kubectl, "nightly")["nextRun"])
    assert tick.astimezone(ZoneInfo("Europe/Paris")).strftime("%H:%M") == "04:15"

    missed = tick - timedelta(days=30)
    set_status(kubectl, "nightly", nextRun=stamp(missed))
    status = status_when(kubectl, "nightly", lambda now: now["pastSuccessfulRunNames"])
    name = f"nightly-{int(missed.timestamp())}000000000"
    assert status["pastSuccessfulRunNames"] == [name] == [name_of(run) for run in runs(kubectl, "nightly")]
    assert datetime.fromisoformat(status["nextRun"]) >= tick
    assert "500500" in kubectl.log(name)
    assert name in kubectl("get", KIND)


def test_a_schedule_that_fails_validation_recovers_when_it_is_mended(kubectl):
    faults = {
        "cron": (schedule("cron", "61 * * * *"), "spec.schedule: the minute must be"),
        "zone": (schedule("zone", timeZone="Europe/Atlantis"), 'spec.timeZone: "Europe/Atlantis" is not'),
        "template": (
            schedule("template", template=ENDLESS | {"sparkConf": {"spark.kubernetes.namespace": "default"}}),
            "spec.template.sparkConf[spark.kubernetes.namespace]",
        ),
    }
    kubectl.apply(*(manifest for manifest, _ in faults.values()))
    for name, (_, expected) in faults.items():
        status = status_when(kubectl, name)
        assert (status["scheduleState"], status["reason"][: len(expected)]) == ("FailedValidation", expected)
    kubectl.wait_for_event("cron", "FailedValidation")
    assert not kubectl.get("sparkapp")["items"]

    edit(kubectl, "cron", schedule="@every 1s")
    status = status_when(kubectl, "cron", lambda now: "lastRunName" in now)
    assert (status["scheduleState"], status.get("reason")) == ("Scheduled", None)


def test_the_definition_fills_in_defaults_and_refuses_nonsense(kubectl):
    def create(manifest):
        return kubectl(
            "create", "--dry-run=server", "--output=json", "--filename=-", stdin=json.dumps(manifest)
        )

    spec = json.loads(create(schedule("plain")))["spec"]
    defaults = ("concurrencyPolicy", "successfulRunHistoryLimit", "failedRunHistoryLimit", "suspend")
    assert [spec[field] for field in defaults] == ["Allow", 1, 1, False]
    assert spec["template"]["restartPolicy"]["type"] == "Never"
    for manifest, expected in [
        (schedule("a", concurrencyPolicy="Queue"), "spec.concurrencyPolicy"),
        (schedule("a", failedRunHistoryLimit=-1), "spec.failedRunHistoryLimit"),
        (schedule("a", template={"type": "Python"}), "set exactly one of mainApplicationFile"),
        (schedule("a" * 64), "metadata.name"),
    ]:
        with pytest.raises(AssertionError, match=expected):
            create(manifest)


def test_a_tick_that_kubeflow_served_as_it_stopped_is_recorded_and_not_repeated(kubectl):
    kubectl.apply(schedule("theirs", "@every 24h", suspend=True))
    status_when(kubectl, "theirs")
    run = application(f"theirs-{time.time_ns()}", suspend=True)
    run["metadata"]["labels"] = {LABEL: "theirs"}
    kubectl.apply(run)
    now = datetime.now(UTC)
    theirs = {"lastRun": stamp(now - timedelta(hours=25)), "nextRun": stamp(now - timedelta(hours=1))}
    set_status(kubectl, "theirs", observedSchedule=None, observedGeneration=None, reason=None, **theirs)

    edit(kubectl, "theirs", suspend=False)
    status = status_when(kubectl, "theirs", lambda status: status["nextRun"] > stamp(now))
    assert [status["lastRunName"]] == [name_of(run)] == [name_of(run) for run in runs(kubectl, "theirs")]


@pytest.mark.slow
def test_each_tick_has_one_run_while_the_operator_is_killed(cluster, node):
    names, moments = [f"s{number}" for number in range(8)], random.Random(7)
    with installed(cluster, {"operator": {"replicas": 1, "leaseDurationSeconds": 3}}) as release:
        jobs = release.jobs
        with jobs.watching("sparkapplications", lambda run: run["metadata"]) as versions:
            # Replace deletes each run at the next tick, so a tick that is served again shows as a new UID.
            jobs.apply(*(schedule(name, concurrencyPolicy="Replace") for name in names))
            for _ in range(4):
                before = status_when(jobs, names[0]).get("lastRunName")
                status_when(jobs, names[0], lambda now, before=before: now.get("lastRunName") != before)
                leader = release.leader()
                time.sleep(moments.random())
                kill(node.processes(leader))
                # A new pod is spared the kubelet's growing delay.
                release.operator("delete", "pod", name_of(leader), "--wait=false")
            for name in names:
                edit(jobs, name, suspend=True)
            recorded = {status_when(jobs, name)["lastRunName"] for name in names}
            assert {name_of(run) for run in jobs.get("sparkapp")["items"]} <= recorded
            jobs.apply(application("end", suspend=True))
            created = {
                run["uid"]: run for run in itertools.takewhile(lambda run: run["name"] != "end", versions)
            }

    assert len({run["name"] for run in created.values()}) == len(created) >= 2 * len(names)
    for name in names:
        own = [run for run in created.values() if run["labels"][LABEL] == name]
        assert own[-1]["name"] in recorded
        # Each tick follows the creation of the run before it, so missed ticks were not made up one by one.
        for earlier, later in itertools.pairwise(own):
            tick = int(later["name"].rpartition("-")[2]) // 10**9
            assert tick == datetime.fromisoformat(earlier["creationTimestamp"]).timestamp() + 1
