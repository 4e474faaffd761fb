"""What a user does with kubectl, and the manifests that the tests apply."""

import json
import os
import shutil
import subprocess
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import yaml

from tests.support.commands import Argument, run, started, wait_for
from tests.support.examples import FLIGHTS_MANIFEST
from tests.support.metrics import Samples, parse

Object = dict[str, Any]
T = TypeVar("T")

REGISTRY = os.environ.get("FIRESTEEL_TEST_REGISTRY", "localhost")
# One that every test cluster has, with a Python in it.
PYTHON_IMAGE = yaml.safe_load(FLIGHTS_MANIFEST.read_text())["spec"]["image"].replace("localhost", REGISTRY, 1)
FINISHED = ("COMPLETED", "FAILED")
KINDS = "scheduledsparkapplications,sparkconnects,sparkapplications"
API_PATHS = {
    "sparkapplications": "/apis/sparkoperator.k8s.io/v1beta2",
    "leases": "/apis/coordination.k8s.io/v1",
}

SESSION = """
from pyspark.sql import SparkSession
spark = SparkSession.builder.getOrCreate()
"""
# Holds a program, and so its driver, until the test calls `Kubectl.resume`.
PAUSE = """
import os, time
print("paused")
while not os.path.exists("/tmp/resume"):
    time.sleep(0.1)
"""
# Fields of an application whose driver is created and never starts.
UNSCHEDULABLE: Object = {"nodeSelector": {"firesteel.test/nowhere": "true"}}


def application(name: str, source: str = "print('done')", **spec: Any) -> Object:
    spec = {"type": "Python", "mainApplicationSource": textwrap.dedent(source), **spec}
    return {
        "apiVersion": "sparkoperator.k8s.io/v1beta2",
        "kind": "SparkApplication",
        "metadata": {"name": name},
        "spec": {field: value for field, value in spec.items() if value is not None},
    }


def name_of(stored: Object) -> str:
    return str(stored["metadata"]["name"])


def state_of(stored: Object) -> str | None:
    state: str | None = stored.get("status", {}).get("applicationState", {}).get("state")
    return state


def eventually(probe: Callable[[], T | None], what: str) -> T:
    return wait_for(probe, what, timeout=240, interval=0.5)


@dataclass(frozen=True)
class Kubectl:
    """Names its kubeconfig in every command, so that it cannot reach the user's own cluster."""

    kubeconfig: Path
    path: str
    namespace: str = "default"

    def command(self, tool: str, *arguments: Argument) -> list[Argument]:
        program = shutil.which(tool, path=self.path) or tool
        return [program, "--kubeconfig", self.kubeconfig, "--namespace", self.namespace, *arguments]

    def __call__(self, *arguments: Argument, **options: Any) -> str:
        return run(*self.command("kubectl", *arguments), **options).stdout

    def helm(self, *arguments: Argument, **options: Any) -> str:
        return run(*self.command("helm", *arguments), **options).stdout

    def apply(self, *objects: Object) -> None:
        self("apply", "--filename=-", stdin="\n".join(map(json.dumps, objects)))

    def get(self, *what: str) -> Object:
        return dict(json.loads(self("get", *what, "--output=json")))

    def pods(self, role: str) -> list[Object]:
        return list(self.get("pods", f"--selector=spark-role={role}")["items"])

    def status(self, name: str) -> Object:
        return dict(self.get("sparkapp", name).get("status", {}))

    def reach(self, name: str, state: str) -> Object:
        """Waits for a state, and gives the status. Fails at once if the application ends in another."""

        def arrived() -> Object | None:
            stored = self.get("sparkapp", name)
            now, status = state_of(stored), stored.get("status")
            assert now == state or now not in FINISHED, status
            return status if now == state else None

        return eventually(arrived, f"{name} to be {state}")

    def message(self, name: str) -> str:
        return str(self.status(name).get("applicationState", {}).get("errorMessage", ""))

    def failure(self, name: str) -> str:
        return str(self.reach(name, "FAILED")["applicationState"]["errorMessage"])

    def log(self, name: str) -> str:
        return self("logs", f"{name}-driver", check=False)

    def wait_for_log(self, name: str, text: str) -> None:
        self.reach(name, "RUNNING")
        eventually(
            lambda: text in self.log(name) or not self.reach(name, "RUNNING"), f"{name} to print {text}"
        )

    def wait_for_event(self, name: str, reason: str) -> str:
        """Gives the message of an event about the object of this name."""
        about = f"--field-selector=involvedObject.name={name},reason={reason}"
        events = eventually(lambda: self.get("events", about)["items"], f"the event {reason} of {name}")
        return str(events[0]["message"])

    def resume(self, name: str) -> None:
        self("exec", f"{name}-driver", "--", "touch", "/tmp/resume")

    def metrics(self, target: str) -> Samples:
        """Scrapes `pods/NAME:PORT` or `services/NAME:PORT` through the API server."""
        return parse(self("get", "--raw", f"/api/v1/namespaces/{self.namespace}/{target}/proxy/metrics"))

    def rights(self, home: "Kubectl", account: str) -> set[tuple[str, str]]:
        """Each resource and verb that an account of `home` may use here, beyond those that all may."""

        def granted(user: str) -> set[tuple[str, str]]:
            review = {
                "apiVersion": "authorization.k8s.io/v1",
                "kind": "SelfSubjectRulesReview",
                "spec": {"namespace": self.namespace},
            }
            flags = (
                "--validate=false",
                "--output=json",
                f"--as=system:serviceaccount:{home.namespace}:{user}",
            )
            answer = json.loads(self("create", "--filename=-", *flags, stdin=json.dumps(review)))
            return {
                (".".join(filter(None, (resource, group))), verb)
                for rule in answer["status"]["resourceRules"]
                for group in rule["apiGroups"]
                for resource in rule["resources"]
                for verb in rule["verbs"]
            }

        return granted(account) - granted("nobody")

    def remains(self) -> list[str]:
        """Whatever applications have put in the namespace."""
        names = self("get", "pods,services,configmaps,secrets", "--output=name").split()
        names = [name for name in names if not name.startswith("secret/") or name.endswith("-credentials")]
        return [name for name in names if not name.startswith(("configmap/kube-", "configmap/test-"))]

    def wait_until_empty(self) -> None:
        eventually(lambda: not self.remains(), "the namespace to be empty")

    @contextmanager
    def watching(self, kind: str, field: Callable[[Object], T]) -> Iterator[Iterator[T]]:
        """Gives an iterator over `field` in each version of each object, from now on."""
        version = json.loads(self("get", "--raw", self._collection(kind)))["metadata"]["resourceVersion"]
        url = f"{self._collection(kind)}?watch=true&resourceVersion={version}"
        with started(*self.command("kubectl", "get", "--raw", url), stdout=subprocess.PIPE) as watch:
            yield (field(json.loads(line)["object"]) for line in watch.stdout or ())

    def _collection(self, kind: str) -> str:
        return f"{API_PATHS.get(kind, '/api/v1')}/namespaces/{self.namespace}/{kind}"
