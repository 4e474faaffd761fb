"""Applications whose driver is a shell script, for tests in which Spark would only cost time."""

from typing import Any

from tests.kubernetes.kubectl import Object, application

# Ends with the pod, or with success when the test calls `Kubectl.resume`.
HOLD = "trap 'exit 143' TERM; until [ -e /tmp/resume ]; do sleep 0.2; done"


def role(name: str, *command: str, **fields: Any) -> Object:
    """`spec.driver` or `spec.executor`, small and with another command."""
    container = {"name": f"spark-kubernetes-{name}", "command": command}
    small = {"coreRequest": "10m", "memory": "32m", "memoryOverhead": "32m"}
    return {**small, "template": {"spec": {"containers": [container]}}, **fields}


def scripted(name: str, script: str, driver: Object | None = None, **spec: Any) -> Object:
    return application(name, driver=role("driver", "sh", "-c", script, **(driver or {})), **spec)
