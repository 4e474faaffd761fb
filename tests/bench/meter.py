"""What an installed operator uses: processor time, memory and writes to the API server."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.kubernetes.installation import Release
from tests.kubernetes.kubectl import Object
from tests.kubernetes.node import Node
from tests.support import metrics

WRITES = ["create", "update", "patch", "delete", "deletecollection"]
QUIET_SECONDS = 3


@dataclass(frozen=True)
class Meter:
    release: Release
    node: Node

    def processor_seconds(self) -> float:
        """Of all replicas together."""
        return sum(sum(process.cpu_times()[:2]) for process in self._processes())

    def peak_mebibytes(self) -> float:
        """The most that any replica has had resident."""
        pages = (Path(f"/proc/{process.pid}/status").read_text() for process in self._processes())
        return max(int(re.findall(r"VmHWM:\s*(\d+)", page)[0]) for page in pages) / 1024

    def writes(self, to: str = "objects") -> int:
        """The operator's requests to write `objects` or its `lease`, those that changed nothing included."""
        samples = metrics.parse(self.release.operator("get", "--raw=/metrics"))
        schema = f'flow_schema="{self.release.operator.namespace}-{to}"'
        series = f"apiserver_flowcontrol_dispatched_requests_total{{{schema}"
        return round(sum(value for name, value in samples.items() if name.startswith(series)))

    def wait_until_quiet(self) -> None:
        before, now = None, self.writes()
        while now != before:
            time.sleep(QUIET_SECONDS)
            before, now = now, self.writes()

    def _processes(self) -> list[psutil.Process]:
        return [process for pod in self.release.replicas() for process in self.node.processes(pod)]


@contextmanager
def metered(release: Release, node: Node) -> Iterator[Meter]:
    """The API server counts requests by FlowSchema and not by user, so the operator's writes get two."""
    schemas = [
        _flow_schema(release.operator.namespace, "lease", "leases", precedence=8000),
        _flow_schema(release.operator.namespace, "objects", "*", precedence=8001),
    ]
    release.operator.apply(*schemas)
    try:
        yield Meter(release, node)
    finally:
        release.operator("delete", "flowschemas", *(schema["metadata"]["name"] for schema in schemas))


def _flow_schema(namespace: str, name: str, resource: str, precedence: int) -> Object:
    accounts = {"kind": "ServiceAccount", "serviceAccount": {"namespace": namespace, "name": "*"}}
    writes = {"verbs": WRITES, "apiGroups": ["*"], "resources": [resource], "namespaces": ["*"]}
    return {
        "apiVersion": "flowcontrol.apiserver.k8s.io/v1",
        "kind": "FlowSchema",
        "metadata": {"name": f"{namespace}-{name}"},
        "spec": {
            "matchingPrecedence": precedence,
            # As for any service account, so that being counted changes nothing.
            "priorityLevelConfiguration": {"name": "workload-low"},
            "distinguisherMethod": {"type": "ByUser"},
            "rules": [{"subjects": [accounts], "resourceRules": [{**writes, "clusterScope": True}]}],
        },
    }
