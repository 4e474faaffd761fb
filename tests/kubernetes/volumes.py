"""A folder that a test shares with its pods."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.kubernetes.kubectl import Kubectl


@contextmanager
def claim(kubectl: Kubectl, name: str) -> Iterator[Path]:
    """Binds a claim to a new folder of this machine, which must be the node.

    The `restricted` level forbids a pod to name a hostPath, but not to mount a claim on one.
    """
    volume = f"{kubectl.namespace}-{name}"
    size = {"storage": "1Gi"}
    shared = {"accessModes": ["ReadWriteMany"], "storageClassName": ""}
    # The volume may still be mounted when the block ends.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder).chmod(0o777)
        kubectl.apply(
            {
                "apiVersion": "v1",
                "kind": "PersistentVolume",
                "metadata": {"name": volume},
                "spec": {**shared, "capacity": size, "hostPath": {"path": folder}},
            },
            {
                "apiVersion": "v1",
                "kind": "PersistentVolumeClaim",
                "metadata": {"name": name},
                "spec": {**shared, "resources": {"requests": size}, "volumeName": volume},
            },
        )
        try:
            kubectl("wait", "--for=jsonpath={.status.phase}=Bound", "--timeout=120s", f"pvc/{name}")
            yield Path(folder)
        finally:
            kubectl("delete", "--wait=false", f"pvc/{name}", f"pv/{volume}")
