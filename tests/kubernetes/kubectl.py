"""What a user does with kubectl, and the manifests that the tests apply."""

import json
import os
import shutil
import subprocess
import textwrap
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.commands import run, started, wait_for

REGISTRY = os.environ.get("FIRESTEEL_TEST_REGISTRY", "localhost")
FINISHED = ("COMPLETED", "FAILED")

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


def application(name, source="print('done')", **spec):
    spec = {"type": "Python", "mainApplicationSource": textwrap.dedent(source), **spec}
    return {
        "apiVersion": "sparkoperator.k8s.io/v1beta2",
        "kind": "SparkApplication",
        "metadata": {"name": name},
        "spec": {field: value for field, value in spec.items() if value is not None},
    }


def eventually(probe, what):
    return wait_for(probe, what, timeout=240, interval=0.5)


@dataclass(frozen=True)
class Kubectl:
    """Names its kubeconfig in every command, so that it cannot reach the user's own cluster."""

    kubeconfig: Path
    path: str
    namespace: str = "default"

    def command(self, tool, *arguments):
        program = shutil.which(tool, path=self.path)
        return [program, "--kubeconfig", self.kubeconfig, "--namespace", self.namespace, *arguments]

    def __call__(self, *arguments, **options):
        return run(*self.command("kubectl", *arguments), **options).stdout

    def helm(self, *arguments):
        return run(*self.command("helm", *arguments)).stdout

    def apply(self, *objects):
        self("apply", "--filename=-", stdin="\n".join(map(json.dumps, objects)))

    def get(self, *what):
        return json.loads(self("get", *what, "--output=json"))

    def pods(self, role):
        return self.get("pods", f"--selector=spark-role={role}")["items"]

    def status(self, name):
        return self.get("sparkapp", name).get("status", {})

    def reach(self, name, state):
        """Waits for a state, and gives the status. Fails at once if the application ends in another."""

        def arrived():
            status = self.status(name)
            now = status.get("applicationState", {}).get("state")
            assert now == state or now not in FINISHED, status
            return status if now == state else None

        return eventually(arrived, f"{name} to be {state}")

    def message(self, name):
        return self.status(name).get("applicationState", {}).get("errorMessage", "")

    def failure(self, name):
        return self.reach(name, "FAILED")["applicationState"]["errorMessage"]

    def log(self, name):
        return self("logs", f"{name}-driver", check=False)

    def wait_for_log(self, name, text):
        self.reach(name, "RUNNING")
        eventually(
            lambda: text in self.log(name) or not self.reach(name, "RUNNING"), f"{name} to print {text}"
        )

    def resume(self, name):
        self("exec", f"{name}-driver", "--", "touch", "/tmp/resume")

    def metrics(self, target):
        """Scrapes `pods/NAME:PORT` or `services/NAME:PORT` through the API server."""
        page = self("get", "--raw", f"/api/v1/namespaces/{self.namespace}/{target}/proxy/metrics")
        samples = (line.rpartition(" ") for line in page.splitlines() if not line.startswith("#"))
        return {series: float(value) for series, _, value in samples}

    def remains(self):
        """Whatever applications have put in the namespace."""
        names = self("get", "pods,services,configmaps", "--output=name").split()
        return [name for name in names if not name.startswith(("configmap/kube-", "configmap/test-"))]

    def wait_until_empty(self):
        eventually(lambda: not self.remains(), "the namespace to be empty")

    @contextmanager
    def watching(self, kind, field):
        """Gives an iterator over `field` in each version of each object, from now on."""
        version = json.loads(self("get", "--raw", self._collection(kind)))["metadata"]["resourceVersion"]
        url = f"{self._collection(kind)}?watch=true&resourceVersion={version}"
        with started(*self.command("kubectl", "get", "--raw", url), stdout=subprocess.PIPE) as watch:
            yield (field(json.loads(line)["object"]) for line in watch.stdout)

    def _collection(self, kind):
        group = "/apis/sparkoperator.k8s.io/v1beta2" if kind == "sparkapplications" else "/api/v1"
        return f"{group}/namespaces/{self.namespace}/{kind}"
