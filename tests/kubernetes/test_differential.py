"""The same applications through stock spark-submit and through the operator must give the same objects."""

import json
import random
import re
from dataclasses import dataclass, field

import pytest

from tests.kubernetes.differential import contents, objects_of, stock_spark
from tests.kubernetes.installation import installed, namespace
from tests.kubernetes.kubectl import application, eventually

pytestmark = pytest.mark.slow

K8S = "spark.kubernetes"
OWN = r"sparkoperator\.k8s\.io/(app-name|submission-id|launched-by-spark-operator|app-generation)"
ADDED, OMITTED = (None, ...), (..., None)

# Each intended difference: its reason, patterns for the paths of the values that differ, and what
# spark-submit and the operator have there. `...` is any value, and None is none.
INTENDED = {
    "The operator finds its objects by labels and annotations, and the application owns the driver.": {
        rf"\S+ (labels|annotations) {OWN}": ADDED,
        rf"properties {K8S}.(driver|executor).(label|annotation).{OWN}": ADDED,
        "driver owners": (None, ["SparkApplication"]),
    },
    "One ConfigMap holds the properties and the executors' template, which saves a request.": {
        "ConfigMap:conf-map files": (
            [f"{K8S}.namespace", "spark.properties"],
            ["executor-pod.yaml", "spark.properties"],
        ),
        "ConfigMap:driver-podspec-conf-map .*": OMITTED,
        "driver volumes (pod-template-volume .*|spark-conf-volume-driver configMap items)": OMITTED,
        r"driver containers \S+ volumeMounts /opt/spark/pod-template .*": OMITTED,
        f"properties {K8S}.executor.podTemplateFile": (..., "/opt/spark/conf/executor-pod.yaml"),
    },
    "Spark 4.3's NetworkPolicy, which 3.5 lacks, would shut Prometheus out, and need more rights.": {
        "NetworkPolicy:policy .*": OMITTED,
    },
    "The driver's OnDemand claim is an ephemeral volume, so that the operator needs no right to claims.": {
        "PersistentVolumeClaim:driver-own .*|driver volumes own ephemeral .*": ADDED,
        "PersistentVolumeClaim:driver-pvc-0 .*|driver volumes own persistentVolumeClaim .*": OMITTED,
    },
    "Executors must find the driver while a sidecar is not ready, and after its labels are edited.": {
        "Service:driver-svc publishNotReadyAddresses": (None, True),
        "Service:driver-svc selector (spark-app-name|spark-version|team)": OMITTED,
    },
    "The variables of thousands of Services would keep containers from starting.": {
        "(driver|executor) enableServiceLinks": (True, False),
    },
    "The status quotes a crashed executor, whose pod is soon deleted.": {
        r"executor containers \S+ terminationMessagePolicy": ("File", "FallbackToLogsOnError"),
    },
    "An image that is built from Firesteel's takes its arguments as written.": {
        r"driver containers \S+ env FIRESTEEL_ARGUMENT_2 .*": ADDED,
    },
    "A Python image may be built from Firesteel's, whose ports demand the run's credentials.": {
        "(driver|executor) volumes firesteel-credentials .*": ADDED,
        r"(driver|executor) containers \S+ volumeMounts /var/run/firesteel/credentials .*": ADDED,
    },
    "Beside sidecars, kubectl should choose Spark's container.": {
        "(driver|executor) annotations kubectl.kubernetes.io/default-container": ADDED,
    },
    "Secrets and executors' volumes go straight into the pods, so that both engines honour them.": {
        f"properties {K8S}.((driver|executor).(secrets|secretKeyRef)|executor.volumes).*": OMITTED,
    },
    "Defaults are written out, so that both engines and the Services agree on them.": {
        f"properties {K8S}.container.image.pullPolicy": (None, "IfNotPresent"),
        f"properties {K8S}.(driver|executor).scheduler.name": (None, "shared"),
        f"properties {K8S}.executor.podNamePrefix": ADDED,
        "properties spark.ui.port": (None, "4040"),
        "executor javaOptions -Dspark.ui.port=4040": ADDED,
    },
    "These are empty, or concern only the submitter's process.": {
        "properties spark.(jars|submit.pyFiles)": ("", None),
        "properties spark.app.submitTime": OMITTED,
        f"properties {K8S}.(driver.podTemplate(File|ContainerName)|submission.waitAppCompletion)": OMITTED,
        "properties spark.master": (..., "k8s://https://kubernetes.default.svc:443"),
    },
}
RULES = [rule for rules in INTENDED.values() for rule in rules.items()]


@dataclass
class Part:
    """Some fields of a manifest, and what says the same to spark-submit."""

    spec: dict = field(default_factory=dict)
    conf: dict = field(default_factory=dict)
    flags: list = field(default_factory=list)
    # Spark has no property for what Kubeflow's webhook adds, so spark-submit gets that in both templates.
    pod: dict = field(default_factory=dict)
    container: dict = field(default_factory=dict)


def both(fields):
    return {"driver": fields, "executor": fields}


def for_both(conf):
    return {
        key.replace("ROLE", role): value for role in ("driver", "executor") for key, value in conf.items()
    }


def properties(conf):
    return Part({"sparkConf": for_both(conf)}, for_both(conf))


def program(language, file, *flags, **spec):
    return Part({"type": language, "mainApplicationFile": file, **spec}, flags=[*flags, file])


def volume(kind, name, **settings):
    prefix = f"{K8S}.ROLE.volumes.{kind}.{name}"
    options = {f"{prefix}.{key.replace('_', '.')}": value for key, value in settings.items()}
    return {f"{prefix}.mount.path": f"/{name}"} | options


PROGRAMS = {
    "scala": program("Scala", "local:///app.jar", "--class", "a.Main", mainClass="a.Main"),
    "python": program("Python", "local:///main.py"),
    "r": program("R", "local:///main.R"),
    "remote": program("Java", "https://files.invalid/app.jar", "--class", "Main", mainClass="Main"),
    "internal": program("Java", "spark-internal", "--class", "Main", mainClass="Main"),
}
ARGUMENTS = ["--conf", "two words", "$(HOME)", "é", ""]

SIDECAR = {"name": "agent", "image": "agent", "volumeMounts": [{"name": "shared", "mountPath": "/shared"}]}
SHARED = [{"name": "shared", "emptyDir": {"medium": "Memory"}}]
LINUX = {"matchExpressions": [{"key": "kubernetes.io/os", "operator": "In", "values": ["linux"]}]}
POD_FIELDS = {
    "affinity": {
        "nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [LINUX]}}
    },
    "tolerations": [{"key": "spot", "operator": "Exists"}],
    "dnsConfig": {"searches": ["team.invalid"]},
    "hostAliases": [{"ip": "192.0.2.7", "hostnames": ["db"]}],
    "shareProcessNamespace": True,
    "priorityClassName": "system-cluster-critical",
    "initContainers": [SIDECAR | {"name": "first"}],
}
CONTAINER_FIELDS = {
    "env": [{"name": "ANSWER", "value": "no"}, {"name": "MODE", "value": "0123"}],
    "envFrom": [{"configMapRef": {"name": "settings"}}],
    "lifecycle": {"preStop": {"exec": {"command": ["true"]}}},
    "securityContext": {"runAsUser": 0, "allowPrivilegeEscalation": False},
    "volumeMounts": [{"name": "shared", "mountPath": "/mine", "subPath": "a"}],
}
PORT = {"name": "debug", "protocol": "TCP", "containerPort": 5005}
TEMPLATE_POD = {"hostIPC": True, "nodeSelector": {"disk": "ssd"}}
TEMPLATE_CONTAINER = {
    "workingDir": "/work",
    "env": [{"name": "FROM_TEMPLATE", "value": "yes"}],
    "resources": {"requests": {"cpu": 3, "ephemeral-storage": "1Gi"}, "limits": {"memory": "9Gi"}},
}

PARTS = {
    "resources": Part(
        both(
            {"cores": 2, "coreRequest": "500m", "coreLimit": "3", "memory": "5g", "javaOptions": "-Da='b c'"}
        )
        | {"memoryOverheadFactor": "0.25"},
        for_both(
            {
                "spark.ROLE.cores": "2",
                f"{K8S}.ROLE.request.cores": "500m",
                f"{K8S}.ROLE.limit.cores": "3",
                "spark.ROLE.memory": "5g",
                "spark.ROLE.extraJavaOptions": "-Da='b c'",
                f"{K8S}.memoryOverheadFactor": "0.25",
            }
        ),
    ),
    "memory": properties(
        {
            "spark.driver.memoryOverhead": "700",
            "spark.executor.minMemoryOverhead": "100m",
            "spark.executor.pyspark.memory": "100m",
            "spark.memory.offHeap.enabled": "true",
            "spark.memory.offHeap.size": "50m",
        }
    ),
    "images": Part(
        {"imagePullPolicy": "Always", "imagePullSecrets": ["a", "b"], "executor": {"image": "other"}},
        {
            f"{K8S}.container.image.pullPolicy": "Always",
            f"{K8S}.container.image.pullSecrets": "a,b",
            f"{K8S}.executor.container.image": "other",
        },
    ),
    "dependencies": Part(
        {
            "deps": {
                "jars": ["local:///a.jar", "https://files.invalid/b.jar"],
                "files": ["local:///a.txt"],
                "pyFiles": ["local:///a.py", "local:///b.zip"],
                "archives": ["https://files.invalid/env.tgz#env"],
                "excludePackages": ["a:b"],
                "repositories": ["file:///repository"],
            }
        },
        flags=[
            "--jars=local:///a.jar,https://files.invalid/b.jar",
            "--files=local:///a.txt",
            "--py-files=local:///a.py,local:///b.zip",
            "--archives=https://files.invalid/env.tgz#env",
            "--exclude-packages=a:b",
            "--repositories=file:///repository",
        ],
    ),
    "proxy": Part({"proxyUser": "ada"}, flags=["--proxy-user=ada"]),
    "metadata": Part(
        {
            "driver": {"serviceLabels": {"a": "b"}, "serviceAnnotations": {"c": "d e"}},
            "executor": {"serviceAccount": "default", "deleteOnTermination": False},
            "hadoopConf": {"fs.odd": " a=b\nc é\\"},
        },
        {
            f"{K8S}.driver.service.label.a": "b",
            f"{K8S}.driver.service.annotation.c": "d e",
            f"{K8S}.authenticate.executor.serviceAccountName": "default",
            f"{K8S}.executor.deleteOnTermination": "false",
            "spark.hadoop.fs.odd": " a=b\nc é\\",
        },
    ),
    "labels": Part(
        both({"labels": {"team": "data"}, "annotations": {"log": "/{{APP_ID}}"}, "schedulerName": "own"}),
        for_both(
            {
                f"{K8S}.ROLE.label.team": "data",
                f"{K8S}.ROLE.annotation.log": "/{{APP_ID}}",
                f"{K8S}.ROLE.scheduler.name": "own",
            }
        ),
    ),
    "secrets": Part(
        both(
            {
                "secrets": [{"name": "gcp", "path": "/gcp", "secretType": "GCPServiceAccount"}],
                "envSecretKeyRefs": {"PASSWORD": {"name": "db", "key": "password"}},
                "envVars": {"COLOUR": "red"},
            }
        ),
        for_both({f"{K8S}.ROLE.secrets.gcp": "/gcp", f"{K8S}.ROLE.secretKeyRef.PASSWORD": "db:password"})
        | {
            f"{prefix}.{name}": value
            for prefix in (f"{K8S}.driverEnv", "spark.executorEnv")
            for name, value in [("COLOUR", "red"), ("GOOGLE_APPLICATION_CREDENTIALS", "/gcp/key.json")]
        },
    ),
    "volumes": properties(
        volume("hostPath", "host", options_path="/srv", options_type="Directory", mount_readOnly="true")
        | volume("nfs", "share", options_path="/export", options_server="nfs.invalid", mount_subPath="a")
        | volume("emptyDir", "spark-local-dir-ram", options_medium="Memory", options_sizeLimit="1Gi")
        | volume("persistentVolumeClaim", "data", options_claimName="data", mount_subPathExpr="$(A)")
        | {f"{K8S}.ROLE.secrets.keys": "/keys", f"{K8S}.ROLE.secretKeyRef.KEY": "keys:key"}
    ),
    "claims": properties(
        volume(
            "persistentVolumeClaim",
            "own",
            options_claimName="OnDemand",
            options_storageClass="fast",
            options_sizeLimit="1Gi",
        )
    ),
    "scratch": properties({"spark.local.dir": "/scratch", f"{K8S}.local.dirs.tmpfs": "true"}),
    "network": properties(
        {
            "spark.driver.port": "7000",
            "spark.driver.blockManager.port": "7001",
            "spark.ui.port": "8080",
            "spark.connect.grpc.binding.port": "15000",
            f"{K8S}.driver.master": "https://api.invalid",
            f"{K8S}.driver.service.ipFamilyPolicy": "PreferDualStack",
            f"{K8S}.driver.service.publishNotReadyAddresses": "false",
        }
    ),
    "placement": properties(
        {
            f"{K8S}.ROLE.node.selector.pool": "spark",
            f"{K8S}.scheduler.name": "shared",
            f"{K8S}.securityContext.allowPrivilegeEscalation": "true",
            "spark.ROLE.resource.gpu.amount": "2",
            "spark.ROLE.resource.gpu.vendor": "example.com",
            "spark.pyspark.python": "python3.11",
        }
    ),
    "hadoop": properties(
        {
            f"{K8S}.hadoop.configMapName": "hadoop",
            f"{K8S}.kerberos.krb5.configMapName": "krb5",
            f"{K8S}.kerberos.tokenSecret.name": "tokens",
            f"{K8S}.kerberos.tokenSecret.itemKey": "hdfs",
        }
    ),
    "dynamic": Part(
        {
            "executor": {"instances": 2},
            "dynamicAllocation": {
                "enabled": True,
                "initialExecutors": 2,
                "minExecutors": 1,
                "maxExecutors": 5,
                "shuffleTrackingTimeout": 9000,
            },
        },
        {
            "spark.executor.instances": "2",
            "spark.dynamicAllocation.enabled": "true",
            "spark.dynamicAllocation.initialExecutors": "2",
            "spark.dynamicAllocation.minExecutors": "1",
            "spark.dynamicAllocation.maxExecutors": "5",
            "spark.dynamicAllocation.shuffleTracking.enabled": "true",
            "spark.dynamicAllocation.shuffleTracking.timeout": "9000",
        },
    ),
    "webhook": Part(
        {"volumes": SHARED}
        | both(
            POD_FIELDS
            | CONTAINER_FIELDS
            | {
                "sidecars": [SIDECAR],
                "podSecurityContext": {"fsGroup": 7},
                "hostNetwork": True,
                "terminationGracePeriodSeconds": 90,
                "ports": [PORT],
                "gpu": {"name": "example.com/tpu", "quantity": 1},
                "configMaps": [{"name": "settings", "path": "/settings"}],
            }
        ),
        {f"{K8S}.executor.terminationGracePeriodSeconds": "90"},
        pod=POD_FIELDS
        | {
            "containers": [SIDECAR],
            "volumes": [*SHARED, {"name": "settings-vol", "configMap": {"name": "settings"}}],
            "securityContext": {"fsGroup": 7},
            "hostNetwork": True,
            "dnsPolicy": "ClusterFirstWithHostNet",
            "terminationGracePeriodSeconds": 90,
        },
        container=CONTAINER_FIELDS
        | {
            "ports": [PORT],
            "resources": {"limits": {"example.com/tpu": 1}},
            "volumeMounts": [
                *CONTAINER_FIELDS["volumeMounts"],
                {"name": "settings-vol", "mountPath": "/settings", "readOnly": True},
            ],
        },
    ),
    "template": Part(
        both({"template": {"spec": TEMPLATE_POD | {"containers": [{"name": "main"} | TEMPLATE_CONTAINER]}}}),
        pod=TEMPLATE_POD,
        container=TEMPLATE_CONTAINER,
    ),
}


def cases():
    """Each program alone, each part with some program, and mixtures."""
    choose = random.Random(1)
    yield from ((name, [part]) for name, part in PROGRAMS.items())
    for name, part in PARTS.items():
        yield name, [part, PROGRAMS[choose.choice(["scala", "python"])]]
    # These two would only have the test compare its own merging with the operator's.
    mixable = [name for name in PARTS if name not in ("template", "placement")]
    for number in range(4):
        names, language = choose.sample(mixable, 7), choose.choice(list(PROGRAMS))
        # For R, spark-submit looks inside each jar, and fails on one that is not on its machine.
        parts = [PARTS[name] for name in names if (name, language) != ("dependencies", "r")]
        yield f"mixed{number}", [*parts, PROGRAMS[language]]


CASES = dict(cases())


def merged(*trees):
    result = {}
    for tree in trees:
        for key, value in tree.items():
            result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return result


def manifest(name, parts):
    nowhere = {f"{K8S}.node.selector.nowhere": "true"}
    base = {"image": "spark", "sparkVersion": "4.3.0", "arguments": ARGUMENTS, "sparkConf": nowhere}
    return application(name, mainApplicationSource=None, **merged(base, *(part.spec for part in parts)))


def command_line(name, parts, folder):
    """As Kubeflow's operator would write it."""
    conf = {
        f"{K8S}.driver.pod.name": f"{name}-driver",
        f"{K8S}.container.image": "spark",
        f"{K8S}.authenticate.driver.serviceAccountName": "firesteel-driver",
        f"{K8S}.node.selector.nowhere": "true",
        "spark.executor.instances": "1",
        "spark.executor.cores": "1",
        "spark.executor.memory": "1g",
    }
    for role in ("driver", "executor"):
        container = merged({"name": f"spark-kubernetes-{role}"}, *(part.container for part in parts))
        pod = merged(*(part.pod for part in parts))
        file = folder / f"{role}.json"
        spec = pod | {"containers": [container, *pod.get("containers", [])]}
        file.write_text(json.dumps({"apiVersion": "v1", "kind": "Pod", "spec": spec}))
        conf[f"{K8S}.{role}.podTemplateFile"] = str(file)
        conf[f"{K8S}.{role}.podTemplateContainerName"] = container["name"]
    conf = merged(conf, *(part.conf for part in parts))
    return [
        *("--name", name),
        *(word for key, value in conf.items() for word in ("--conf", f"{key}={value}")),
        *(flag for part in parts for flag in part.flags),
        *ARGUMENTS,
    ]


@pytest.fixture(scope="module")
def differences(cluster, tmp_path_factory):
    """For each case, spark-submit's value and the operator's at each path where they differ."""
    folder, found = tmp_path_factory.mktemp("differential"), {}
    with (
        installed(cluster, level="privileged") as (_, ours),
        namespace(cluster, "stock", "privileged") as stock,
        stock_spark(stock, folder) as spark,
    ):
        stock("create", "serviceaccount", "firesteel-driver")
        ours.apply(*(manifest(name, parts) for name, parts in CASES.items()))

        def have_all_started():
            assert "FAILED" not in (listing := ours("get", "sparkapp", "--output=wide")), listing
            drivers = ours.pods("driver")
            return len(drivers) == len(CASES) and not any("schedulingGates" in pod["spec"] for pod in drivers)

        eventually(have_all_started, "every driver to lose its gate")
        made = contents(ours)
        for name, parts in CASES.items():
            spark.submit(command_line(name, parts, folder))
            theirs = objects_of(f"{name}-driver", contents(stock), stock, spark)
            mine = objects_of(f"{name}-driver", made, ours, spark)
            pairs = {path: (theirs.get(path), mine.get(path)) for path in sorted(theirs | mine)}
            found[name] = {path: pair for path, pair in pairs.items() if pair[0] != pair[1]}
            # One JVM gives all its drivers' ConfigMaps the same name.
            stock("delete", "pods,configmaps", "--all", "--wait=false")
    return found


def explains(rule, path, pair):
    pattern, expected = rule
    sides = zip(expected, pair, strict=True)
    return re.fullmatch(pattern, path) and all(
        value is not None if wanted is ... else value == wanted for wanted, value in sides
    )


@pytest.mark.parametrize("case", CASES)
def test_the_objects_differ_only_as_intended(differences, case):
    found = differences[case].items()
    assert {path: pair for path, pair in found if not any(explains(rule, path, pair) for rule in RULES)} == {}


def test_every_intended_difference_still_exists(differences):
    found = [difference for case in differences.values() for difference in case.items()]
    assert [rule for rule in RULES if not any(explains(rule, *difference) for difference in found)] == []
