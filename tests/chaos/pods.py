"""An arena on the test cluster, whose one node is this machine: its processes and files are in reach."""

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from tests.chaos.arena import EXECUTORS, SETTINGS, Arena
from tests.kubernetes.kubectl import Kubectl, application
from tests.support.commands import free_port, is_listening, started, wait_for
from tests.support.servers import remote_session

NAME = "chaos"
UI_PORT = 4040
# The program only keeps the driver up. The queries come through a port-forward.
PROGRAM = """
import os, time
print(os.environ["FIRESTEEL_REMOTE"], "is ready")
time.sleep(86400)
"""


def manifest(claim: str, mount_path: str) -> dict[str, object]:
    role = {
        "memory": "384m",
        "memoryOverhead": "128m",
        "volumeMounts": [{"name": "tables", "mountPath": mount_path}],
    }
    return application(
        NAME,
        PROGRAM,
        # Starting a pod loads a small machine, and an executor that is merely slow must not pass for frozen.
        sparkConf={**SETTINGS, "spark.network.timeout": "5s"},
        volumes=[{"name": "tables", "persistentVolumeClaim": {"claimName": claim}}],
        driver=role,
        executor={**role, "instances": EXECUTORS},
    )


def processes_of(application_id: str) -> list[psutil.Process]:
    found = []
    for process in psutil.process_iter(["name"]):
        with suppress(psutil.Error):
            is_ours = process.info["name"] == "firesteel"
            if is_ours and process.environ().get("SPARK_APPLICATION_ID") == application_id:
                found.append(process)
    return found


@contextmanager
def on_pods(kubectl: Kubectl, claim: str, mount_path: str) -> Iterator[Arena]:
    """Every pod mounts the volume claim `claim` at `mount_path`."""
    kubectl.apply(manifest(claim, mount_path))
    try:
        kubectl.wait_for_log(NAME, "is ready")
        application_id = kubectl.status(NAME)["sparkApplicationId"]
        remote, token = re.findall(r":(\d+)(\S*) is ready", kubectl.log(NAME))[0]
        connect_port, metrics_port = free_port(), free_port()
        ports = f"{connect_port}:{remote}", f"{metrics_port}:{UI_PORT}"
        forward = kubectl.command("kubectl", "port-forward", f"{NAME}-driver", *ports)
        with started(*forward, stdout=subprocess.DEVNULL):
            wait_for(lambda: is_listening(metrics_port), "the port-forward")
            with remote_session(f"sc://127.0.0.1:{connect_port}{token}") as spark:
                arena = Arena(spark, metrics_port, lambda: processes_of(application_id))
                arena.settle()
                yield arena
        wait_for(lambda: len(kubectl.pods("executor")) == EXECUTORS, "lost executors' pods to go")
    except Exception as error:
        error.add_note(f"The driver's log ends:\n{kubectl.log(NAME)[-4000:]}")
        raise
    finally:
        kubectl("delete", "sparkapp", NAME)
    kubectl.wait_until_empty()
