"""A real Prometheus on the node, set up from the chart's PodMonitors as the Prometheus operator would."""

import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

from tests.kubernetes.kubectl import Kubectl, Object, eventually, name_of
from tests.kubernetes.node import CLUSTER
from tests.monitoring.programs import prometheus
from tests.support.commands import Argument, run, started

# In the node's own network.
ADDRESS = "127.0.0.1:9090"
FETCH = """
import json, sys, urllib.request
fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
print(json.dumps([json.load(fetch(url))["data"] for url in json.load(sys.stdin)]))
"""


def label(name: str) -> str:
    return re.sub(r"\W", "_", name)


def scrape_job(monitor: Object, kubeconfig: Path) -> Object:
    spec, (endpoint,) = monitor["spec"], monitor["spec"]["podMetricsEndpoints"]
    kept = {f"label_{label(name)}": value for name, value in spec["selector"]["matchLabels"].items()}
    kept |= {"container_port_name": endpoint["port"], "phase": "Pending|Running"}
    copied = {label(name): f"pod_label_{label(name)}" for name in spec.get("podTargetLabels", ())}
    copied |= {"namespace": "namespace", "pod": "pod_name"}
    namespaces = spec.get("namespaceSelector", {}).get("matchNames", [monitor["metadata"]["namespace"]])
    return {
        "job_name": name_of(monitor),
        "honor_labels": endpoint.get("honorLabels", False),
        "kubernetes_sd_configs": [
            {"role": "pod", "kubeconfig_file": str(kubeconfig), "namespaces": {"names": namespaces}}
        ],
        "relabel_configs": [
            *(
                {"action": "keep", "source_labels": [f"__meta_kubernetes_pod_{name}"], "regex": value}
                for name, value in kept.items()
            ),
            *(
                {"source_labels": [f"__meta_kubernetes_{source}"], "target_label": name}
                for name, source in copied.items()
            ),
        ],
    }


def ask(*questions: tuple[str, Object]) -> list[Object]:
    """Each question is a route of Prometheus's API and its parameters."""
    urls = [f"http://{ADDRESS}/api/v1/{route}?{urlencode(parameters)}" for route, parameters in questions]
    return list(json.loads(run(CLUSTER, "exec", sys.executable, "-c", FETCH, stdin=json.dumps(urls)).stdout))


def value(expression: str) -> float | None:
    (answer,) = ask(("query", {"query": expression}))
    return float(answer["result"][0]["value"][1]) if answer["result"] else None


@contextmanager
def scraping(cluster: Kubectl, objects: Sequence[Object], folder: Path) -> Iterator[None]:
    """Acts on the PodMonitors and the PrometheusRule among `objects`."""
    (rules,) = (each["spec"] for each in objects if each["kind"] == "PrometheusRule")
    (folder / "rules.json").write_text(json.dumps(rules))
    from_inside = cluster.kubeconfig.with_name("node.kubeconfig")
    jobs = [scrape_job(each, from_inside) for each in objects if each["kind"] == "PodMonitor"]
    often = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    settings = {"global": often, "rule_files": ["rules.json"], "scrape_configs": jobs}
    (folder / "prometheus.json").write_text(json.dumps(settings))
    command: list[Argument] = [CLUSTER, "exec", prometheus(), f"--web.listen-address={ADDRESS}"]
    command += [f"--config.file={folder}/prometheus.json", f"--storage.tsdb.path={folder}/data"]
    log = folder / "prometheus.log"
    with log.open("w") as sink, started(*command, stdout=sink, stderr=sink) as process:
        eventually(lambda: "ready to receive" in log.read_text() or process.poll() is not None, "Prometheus")
        assert process.poll() is None, log.read_text()
        yield
