"""The node of tests/cluster, whose processes a test can see and kill."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.kubernetes.kubectl import Kubectl, Object, eventually
from tests.support.commands import ROOT, run

CLUSTER = ROOT / "tests" / "cluster" / "cluster"


def is_up() -> bool:
    return run(CLUSTER, "status", check=False).returncode == 0


def administrator() -> Kubectl:
    exports = dict(re.findall(r"(\w+)=([^\s:]+)", run(CLUSTER, "env").stdout))
    return Kubectl(Path(exports["KUBECONFIG"]), exports["PATH"])


@dataclass(frozen=True)
class Node:
    kubectl: Kubectl

    @staticmethod
    def of(cluster: Kubectl) -> "Node | None":
        """None unless the cluster is tests/cluster."""
        return Node(cluster) if cluster.kubeconfig == administrator().kubeconfig and is_up() else None

    def processes(self, pod: Object) -> list[psutil.Process]:
        """Those of the pod's containers, without the one that only holds its namespaces."""
        found = []
        for process in self._processes():
            with suppress(psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
                cgroups = Path(f"/proc/{process.pid}/cgroup").read_text()
                if pod["metadata"]["uid"] in cgroups and process.name() != "pause":
                    found.append(process)
        return found

    def component(self, name: str) -> psutil.Process:
        """Waits for `kube-apiserver`, `kubelet`, `etcd` or the like to be running."""

        def find() -> psutil.Process | None:
            for process in self._processes():
                with suppress(psutil.NoSuchProcess):
                    if process.cmdline()[:1] == [name]:
                        return process
            return None

        return eventually(find, f"{name} to run")

    def kill(self, name: str) -> None:
        """Kills a component, and waits until it has started again and the API server is ready."""
        victim = self.component(name)
        victim.kill()
        eventually(lambda: not victim.is_running(), f"{name} to end")
        self.component(name)
        self.wait_until_ready()

    @contextmanager
    def paused(self, name: str) -> Iterator[None]:
        """Freezes a component for the block, so that its connections stay open and silent."""
        with frozen(self.component(name)):
            yield
        self.wait_until_ready()

    def wait_until_ready(self) -> None:
        eventually(lambda: self.kubectl("get", "--raw=/readyz", check=False) == "ok", "the API server")

    def provide(self, image: str, folder: Path) -> None:
        """Builds and loads an image, unless the node has it."""
        socket = self.kubectl.kubeconfig.with_name("containerd.sock")
        loaded = run(
            CLUSTER, "exec", "ctr", "--address", socket, "--namespace=k8s.io", "images", "list", "-q"
        )
        if image not in loaded.stdout.split():
            run(CLUSTER, "build", image, folder, timeout=3600)

    def _processes(self) -> list[psutil.Process]:
        first = int(self.kubectl.kubeconfig.with_name("node.pid").read_text())
        return psutil.Process(first).children(recursive=True)


@contextmanager
def frozen(process: psutil.Process) -> Iterator[None]:
    process.suspend()
    try:
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            process.resume()


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
