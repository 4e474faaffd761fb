"""Submits with stock Apache Spark, and brings its objects and the operator's into one comparable form."""

import json
import re
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyspark
from py4j.java_gateway import GatewayParameters, JavaGateway  # type: ignore[import-untyped]

from tests.kubernetes.kubectl import Kubectl, Object, name_of
from tests.kubernetes.stock import SparkSubmit
from tests.support.commands import started

Flat = dict[str, Any]
JARS = Path(pyspark.__file__).with_name("jars")
TEMPLATE_KEYS = ("podspec-configmap-key", "executor-pod.yaml")
# What differs between any two submissions.
IDS = {
    r"spark-[0-9a-f]{32}": "<id>",
    r"\b[0-9a-f]{16}\b": "<unique>",
    r"/var/data/spark(-[0-9a-f-]{36})?": "<scratch>",
}
# What names an item of a list whose order does not matter.
KEYS = {"volumeMounts": "mountPath"} | dict.fromkeys(("containers", "env", "ports", "volumes"), "name")


class StockSpark:
    """One JVM that runs spark-submit, and a driver's builder of executor pods, as often as asked."""

    def __init__(self, gateway: JavaGateway, flags: Sequence[str], folder: Path) -> None:
        self.gateway, self.jvm, self.flags, self.folder = gateway, gateway.jvm, flags, folder
        self.spark = self.jvm.org.apache.spark

    def submit(self, arguments: Sequence[str]) -> None:
        words = [*self.flags, *arguments]
        array = self.gateway.new_array(self.jvm.String, len(words))
        array[:] = words
        self.spark.deploy.SparkSubmit().doSubmit(array)

    def properties(self, text: str) -> dict[str, str]:
        properties = self.jvm.java.util.Properties()
        properties.load(self.jvm.java.io.StringReader(text))
        return dict(json.loads(self._json(properties)))

    def executor(self, properties: dict[str, str], template: str) -> Object:
        """The first pod that a driver with these properties would ask for."""
        file = self.folder / "executor-template"
        file.write_text(template)
        conf = self.spark.SparkConf(False)
        in_driver = {"spark.kubernetes.executor.podTemplateFile": str(file)}
        for key, value in (properties | in_driver | {"spark.driver.bindAddress": "127.0.0.1"}).items():
            conf.set(key, value)
        none = self.jvm.scala.Option.empty()
        profiles = getattr(getattr(self.spark.resource, "ResourceProfile$"), "MODULE$")
        profiles.clearDefaultProfile()
        client = self.jvm.io.fabric8.kubernetes.client.KubernetesClientBuilder().build()
        built = self.spark.scheduler.cluster.k8s.KubernetesExecutorBuilder().buildFromFeatures(
            self.spark.deploy.k8s.KubernetesConf.createExecutorConf(conf, "1", conf.getAppId(), none, 0),
            self.spark.SecurityManager(conf, none, self._default_secret_file()),
            client,
            profiles.getOrCreateDefaultProfile(conf),
        )
        client.close()
        pod: Object = json.loads(self._json(built.pod().pod()))
        pod["spec"].setdefault("containers", []).append(json.loads(self._json(built.pod().container())))
        return pod

    def _default_secret_file(self) -> Any:
        return getattr(self.spark.SecurityManager, "$lessinit$greater$default$3")()

    def _json(self, value: Any) -> str:
        return str(self.jvm.io.fabric8.kubernetes.client.utils.Serialization.asJson(value))


@contextmanager
def stock_spark(kubectl: Kubectl, folder: Path) -> Iterator[StockSpark]:
    submitter = SparkSubmit(kubectl, folder)
    command = ["java", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-cp", f"{JARS}/*", "py4j.GatewayServer", "0"]
    # Kubeflow's operator submits as the user `spark`.
    env = {"KUBECONFIG": str(submitter.kubeconfig), "SPARK_USER": "spark", "LC_ALL": "C.UTF-8"}
    with started(*command, env=env, cwd=folder, stdout=subprocess.PIPE) as jvm:
        assert jvm.stdout
        gateway = JavaGateway(gateway_parameters=GatewayParameters(port=int(jvm.stdout.readline())))
        try:
            yield StockSpark(gateway, submitter.flags, folder)
        finally:
            gateway.close()


def contents(kubectl: Kubectl) -> list[Object]:
    return list(kubectl.get("pods,configmaps,services,networkpolicies,persistentvolumeclaims")["items"])


def objects_of(driver: str, items: list[Object], kubectl: Kubectl, spark: StockSpark) -> Flat:
    """A driver's pod, what it owns, and the executor that it would create, by the path of each value."""
    (pod,) = (item for item in items if item["kind"] == "Pod" and name_of(item) == driver)
    owners = {id(item): item["metadata"].get("ownerReferences", []) for item in items}
    owned = [item for item in items if any(o["uid"] == pod["metadata"]["uid"] for o in owners[id(item)])]

    files = {name: text for item in owned for name, text in item.get("data", {}).items()}
    properties = spark.properties(files["spark.properties"])
    (template,) = (files[key] for key in TEMPLATE_KEYS if key in files)
    wanted = json.dumps(spark.executor(properties, template))
    executor = json.loads(
        kubectl("create", "--filename=-", "--dry-run=server", "--output=json", stdin=wanted)
    )

    options = {"javaOptions": _take_java_options(executor["spec"]["containers"][-1])}
    tree = {"driver": _essence(pod), "executor": _essence(executor) | options, "properties": properties}
    for item in owned:
        suffix = re.sub(
            f"^({driver.removesuffix('-driver')}|spark-drv)(-[0-9a-f]{{16}})?-", "", name_of(item)
        )
        tree[f"{item['kind']}:{suffix}"] = _essence(item) | {"files": sorted(item.get("data", ()))}
    text = json.dumps(tree).replace(kubectl.namespace, "<namespace>")
    for pattern, placeholder in (IDS | {r"kube-api-access-\w{5}": "kube-api-access"}).items():
        text = re.sub(pattern, placeholder, text)
    return dict(_flatten(json.loads(text), ""))


def _take_java_options(container: Object) -> dict[str, bool]:
    """Spark numbers these variables in the order of a hash map."""
    options = [variable for variable in container["env"] if variable["name"].startswith("SPARK_JAVA_OPT_")]
    container["env"] = [variable for variable in container["env"] if variable not in options]
    return {option["value"]: True for option in options}


def _essence(stored: Object) -> Object:
    metadata = stored["metadata"]
    kept = {field: metadata.get(field) for field in ("name", "labels", "annotations")}
    owners = [owner["kind"] for owner in metadata.get("ownerReferences", [])]
    return kept | {"owners": owners, "immutable": stored.get("immutable")} | dict(stored.get("spec", {}))


def _flatten(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    key = KEYS.get(path.rpartition(" ")[2])
    if key and isinstance(value, list):
        # Of two variables with one name, the kubelet too keeps the last.
        value = {item.get(key, "unnamed"): item for item in value}
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flatten(inner, f"{path} {name}".lstrip())
    elif value not in (None, []):
        yield path, value
