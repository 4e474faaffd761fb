"""A hundred applications run while the operator and the API server are killed at random moments."""

import json
import os
import random
import subprocess
from contextlib import suppress
from itertools import islice

import pytest

from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import FINISHED, eventually, name_of, state_of
from tests.kubernetes.node import kill
from tests.kubernetes.scripted import scripted
from tests.kubernetes.volumes import claim
from tests.support.commands import started, wait_for

SEED = int(os.environ.get("FIRESTEEL_CHAOS_SEED", "1"))
VICTIMS = ["operator"] * 8 + ["kube-apiserver"] * 2
# So many applications are applied before each kill.
WAVE = 10
# A pod changes more often than this between its creation and its start.
CHANGES_OF_A_POD = 3


def counted(name, seconds, exit_code, **spec):
    """An application whose driver only adds its application ID to a file of its own, waits and exits."""
    script = f"echo $SPARK_APPLICATION_ID >>/runs/{name}; sleep {seconds}; exit {exit_code}"
    driver = {"volumeMounts": [{"name": "runs", "mountPath": "/runs"}]}
    volumes = [{"name": "runs", "persistentVolumeClaim": {"claimName": "runs"}}]
    return scripted(name, script, driver, volumes=volumes, **spec)


def wave_of(number, rng):
    """Gives manifests, each with the state that it must end in and how often it must run."""
    for index in range(WAVE - 1):
        exit_code = rng.choice([0, 0, 0, 7])
        yield counted(f"wave{number}-{index}", rng.randrange(8), exit_code), FINISHED[bool(exit_code)], 1
    # The last shows that a retry is neither lost nor doubled.
    retry = {"type": "OnFailure", "onFailureRetries": 1, "onFailureRetryInterval": 1}
    yield counted(f"wave{number}-retried", rng.randrange(4), 7, restartPolicy=retry), "FAILED", 2


def apply_and_kill(release, node, file, victim, changes):
    """Kills the victim once the file's pods have changed so often, which no clock could time as well."""
    kubectl, leader = release.jobs, release.leader()
    processes = node.processes(leader) if victim == "operator" else [node.component(victim)]
    assert processes
    with (
        kubectl.watching("pods", lambda pod: pod["metadata"]["name"].startswith(f"{file.stem}-")) as is_new,
        started(*kubectl.command("kubectl", "apply", "--filename", file), stdout=subprocess.DEVNULL),
    ):
        assert len(list(islice(filter(None, is_new), changes))) == changes
        kill(processes)
    if victim == "operator":
        # The kubelet would wait longer before each restart.
        release.operator("delete", "pod", leader["metadata"]["name"], "--wait=false")
    else:
        eventually(lambda: not processes[0].is_running(), "the API server to end")
        node.wait_until_ready()
    # As a user would whose first command was cut short.
    kubectl("apply", "--filename", file)


@pytest.mark.slow
@pytest.mark.timeout(1200, func_only=True)
def test_each_application_runs_exactly_once_and_nothing_leaks(cluster, node, tmp_path):
    rng = random.Random(SEED)
    # Pods cannot mount their volumes while the API server is away, and must not be failed for it.
    values = {"startTimeoutSeconds": 300, "operator": {"leaseDurationSeconds": 5}}
    with installed(cluster, values) as release, claim(release.jobs, "runs") as folder:
        kubectl, expected = release.jobs, {}
        for number, victim in enumerate(rng.sample(VICTIMS, len(VICTIMS))):
            wave = list(wave_of(number, rng))
            expected |= {manifest["metadata"]["name"]: (state, runs) for manifest, state, runs in wave}
            file = tmp_path / f"wave{number}.json"
            file.write_text("\n".join(json.dumps(manifest) for manifest, *_ in wave))
            apply_and_kill(release, node, file, victim, rng.randint(1, CHANGES_OF_A_POD * WAVE))

        def all_finished():
            stored = kubectl.get("sparkapp")["items"]
            return all(state_of(each) in FINISHED for each in stored) and stored

        finished = {each["metadata"]["name"]: each for each in eventually(all_finished, "all to finish")}

        def runs():
            return {file.name: file.read_text().split() for file in folder.iterdir()}

        ran = runs()
        assert {name: (state_of(each), len(ran.get(name, ()))) for name, each in finished.items()} == expected
        for name, each in finished.items():
            status = each["status"]
            assert status["sparkApplicationId"] == ran[name][-1], name
            assert status["executionAttempts"] == len(ran[name]), name
            if state_of(each) == "FAILED":
                assert "exit code 7" in status["applicationState"]["errorMessage"], name

        def leaks():
            """Each application keeps its last driver, for the log, with that pod's ConfigMap."""
            drivers = {pod["metadata"]["uid"] for pod in kubectl.pods("driver")}
            assert len(drivers) == len(expected)
            owned = kubectl.get("configmaps,services", "--selector=sparkoperator.k8s.io/app-name")["items"]
            return [
                (each["kind"], name_of(each), each["metadata"]["ownerReferences"][0]["name"])
                for each in owned
                if each["kind"] == "Service" or each["metadata"]["ownerReferences"][0]["uid"] not in drivers
            ]

        with suppress(TimeoutError):
            wait_for(lambda: not leaks(), "the garbage collector", interval=2)
        assert not leaks()
        kubectl("delete", "sparkapp", "--all", "--wait=false")
        kubectl.wait_until_empty()
        assert runs() == ran
