"""The chart's values, and its upgrade and removal under running applications."""

import json
import os
import re

import pytest
import yaml

from tests.kubernetes.installation import CHART, apply_definitions, assert_definitions_are_current, prepared
from tests.kubernetes.kubectl import PAUSE, REGISTRY, SESSION, UNSCHEDULABLE, application, eventually, name_of
from tests.support.commands import ROOT, run

# A value other than the default, for each that the first release had, and for each since.
RELEASED_VALUES = {
    "namespaces": ["one", "two"],
    "image.registry": "registry.example.com/data",
    "image.tag": "7",
    "runtimeImage": "runtime:7",
    "startTimeoutSeconds": 4294967295,
    "driver.serviceAccount.create": False,
    "driver.serviceAccount.name": "spark",
    "driver.serviceAccount.annotations": {"cloud/role": "reader"},
    "driver.serviceAccount.imagePullSecrets": ["registry"],
    "operator.imagePullPolicy": "Never",
    "operator.imagePullSecrets": ["registry"],
    "operator.logLevel": "debug",
    "operator.resources": {"limits": {"memory": "1Gi"}},
    "operator.podAnnotations": {"note": "true"},
    "operator.nodeSelector": {"kubernetes.io/os": "linux"},
    "operator.tolerations": [{"operator": "Exists"}],
    "operator.affinity": {"podAffinity": {}},
}
VALUES = RELEASED_VALUES | {
    "namespaceSelector": "stage in (test,live)",
    "allNamespaces": True,
    "sparkImage": "spark:4",
    "crds.install": False,
    "defaultTimeToLiveSeconds": 10_000_000,
    "maxTrackedExecutors": 0,
    "scheduleNamePrecision": "minutes",
    "ui.service": False,
    "ui.ingress.urlFormat": "{{$appName}}.{{$appNamespace}}.example.com",
    "ui.ingress.className": "nginx",
    "ui.ingress.tls": [{"hosts": ["*.example.com"], "secretName": "certificate"}],
    "ui.ingress.annotations": {"note": 'a "quoted" $$ and $(POD_NAME)'},
    "batchScheduler.default": "yunikorn",
    "batchScheduler.kubeSchedulerNames": ["gangs", "more-gangs"],
    "metrics.podMonitors": True,
    "metrics.scrapeDrivers": True,
    "metrics.alerts": True,
    "metrics.dashboards": False,
    "metrics.objectLabels": {"release": "prometheus"},
    "metrics.prefix": "ours_",
    "metrics.labels": ["team", "app_type"],
    "metrics.submitLatencyBuckets": [0.25, 3],
    "metrics.startLatencyBuckets": [7, 10_000_000],
    "operator.replicas": 1,
    "operator.logFormat": "json",
    "operator.leaseDurationSeconds": 60,
    "operator.podDisruptionBudget": False,
    "operator.podLabels": {"team": "data"},
    "operator.priorityClassName": "system-cluster-critical",
    "operator.topologySpreadConstraints": [
        {"topologyKey": "rack", "maxSkew": 1, "whenUnsatisfiable": "ScheduleAnyway"}
    ],
}
DEFINITIONS = [f"{path.stem}.sparkoperator.k8s.io" for path in (CHART / "crds").iterdir()]
# The last commit whose chart left its definition to Helm, and whose operator took no Lease.
FIRST_RELEASE = "77da9d9"
# After its pause it needs a new executor, and so its driver's rights.
SURVIVOR = SESSION + "spark.range(10).count()" + PAUSE + "print('answer', spark.range(1000).count())"


def nested(values):
    tree = {}
    for path, value in values.items():
        *parents, leaf = path.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = value
    return tree


def defaults(schema, values, prefix=""):
    """Each value by its path. Fails unless values.yaml and the schema hold the same ones."""
    assert schema["additionalProperties"] is False
    assert set(values) == set(schema["properties"]) - {"global"}
    for name, value in values.items():
        if "properties" in schema["properties"][name]:
            yield from defaults(schema["properties"][name], value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def render(cluster, values):
    command = cluster.command("helm", "template", "firesteel", CHART, "--values=-")
    return run(*command, stdin=json.dumps(nested(values)), check=False)


def test_the_manual_the_schema_and_the_defaults_agree():
    schema = json.loads((CHART / "values.schema.json").read_text())
    shipped = dict(defaults(schema, yaml.safe_load((CHART / "values.yaml").read_text())))
    table = (ROOT / "docs" / "kubernetes.md").read_text().partition("## Values")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(.+?)` \| `(.+?)` \| .+ \|$", table, re.MULTILINE)
    assert {path: yaml.safe_load(default) for path, default in rows} == shipped
    assert set(VALUES) == set(shipped)


def test_every_value_changes_what_is_installed(cluster):
    usual = render(cluster, {}).stdout
    for path, value in VALUES.items():
        rendered = render(cluster, {path: value})
        assert rendered.returncode == 0, rendered.stderr
        assert rendered.stdout != usual, path


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"operator.replica": 3}, "replica"),
        ({"namespaces": ["Team A"]}, "does not match pattern"),
        ({"operator.leaseDurationSeconds": 1}, "leaseDurationSeconds"),
        ({"namespaces": []}, "nothing to serve"),
        ({"allNamespaces": True, "namespaceSelector": "spark"}, "not both"),
        ({"ui.service": False, "ui.ingress.urlFormat": "example.com"}, "needs ui.service"),
        ({"crds": None}, "--reset-then-reuse-values"),
    ],
)
def test_bad_values_are_refused_by_name(cluster, values, complaint):
    assert complaint in render(cluster, values).stderr


def test_the_operator_takes_its_values_as_written(cluster):
    elsewhere = ("namespace", "allNamespaces", "image.", "ui.service", "driver.serviceAccount.create")
    # The cluster has no Prometheus operator.
    elsewhere += ("metrics.podMonitors", "metrics.alerts")
    with prepared(cluster) as release:
        release.deploy(
            nested({path: value for path, value in VALUES.items() if not path.startswith(elsewhere)})
        )
        jobs = release.jobs
        jobs.apply(application("job", **UNSCHEDULABLE))
        jobs.reach("job", "SUBMITTED")
        driver = jobs.get("pod", "job-driver")["spec"]
        assert (driver["containers"][0]["image"], driver["serviceAccountName"]) == ("runtime:7", "spark")
        assert driver["schedulerName"] == "yunikorn"
        (ingress,) = eventually(lambda: jobs.get("ingresses")["items"], "the Ingress")
        assert ingress["metadata"]["annotations"] == VALUES["ui.ingress.annotations"]
        assert ingress["spec"]["tls"] == VALUES["ui.ingress.tls"]
        assert ingress["spec"]["rules"][0]["host"] == f"job.{jobs.namespace}.example.com"
        assert any(series.startswith("ours_spark_application_") for series in release.metrics())


def start_applications(jobs):
    jobs.apply(application("survivor", SURVIVOR), application("finished"))
    jobs.wait_for_log("survivor", "paused")
    jobs.reach("finished", "COMPLETED")


def runs(jobs):
    """What would differ if an application were disturbed or run again."""
    fields = ("submissionID", "executionAttempts", "terminationTime", "applicationState")
    statuses = {name: [jobs.status(name).get(field) for field in fields] for name in ("survivor", "finished")}
    pods = jobs.get("pods")["items"]
    return statuses, {(pod["metadata"]["uid"], pod["status"]["phase"]) for pod in pods}


def upgrade_undisturbed(release, values):
    before, old_replicas = runs(release.jobs), set(map(name_of, release.replicas()))
    release.deploy({"crds": {"install": True}, **values})
    assert name_of(release.leader()) not in old_replicas
    release.jobs.apply(application("new", **UNSCHEDULABLE))
    release.jobs.reach("new", "SUBMITTED")
    release.jobs("delete", "sparkapp", "new", "--cascade=foreground")
    assert runs(release.jobs) == before
    assert_definitions_are_current(release.operator)


def finish_on_a_new_executor(jobs):
    jobs("delete", "pods", "--selector=spark-role=executor")
    jobs.resume("survivor")
    eventually(lambda: "answer 1000" in jobs.log("survivor"), "the answer")


def test_upgrading_and_uninstalling_disturb_no_application(cluster, request):
    request.addfinalizer(lambda: apply_definitions(cluster))
    with prepared(cluster) as release:
        operator, jobs = release
        release.deploy()
        start_applications(jobs)

        outdated = [{"op": "remove", "path": "/spec/versions/0/additionalPrinterColumns"}]
        cluster("patch", "crd", *DEFINITIONS, "--type=json", "--patch", json.dumps(outdated))
        # An uninstalled operator may lose its rights before it has released its Lease.
        upgrade_undisturbed(release, {"operator": {"leaseDurationSeconds": 6}})

        before = runs(jobs)
        operator.helm("uninstall", "firesteel", "--cascade=foreground", "--wait")
        assert runs(jobs) == before
        assert operator.namespace not in cluster("get", "clusterroles,clusterrolebindings", "--output=name")
        finish_on_a_new_executor(jobs)

        release.deploy()
        assert jobs.reach("survivor", "COMPLETED")["executionAttempts"] == 1


@pytest.mark.slow
@pytest.mark.usefixtures("node")  # It puts an old definition on the cluster.
def test_upgrading_from_the_first_release_disturbs_no_application(cluster, request, tmp_path):
    """With that release's own images if FIRESTEEL_TEST_OLD_REGISTRY has them, else with its chart alone."""
    archive = tmp_path / "chart.tar"
    if run("git", "archive", "--output", archive, FIRST_RELEASE, "charts", cwd=ROOT, check=False).returncode:
        pytest.skip(f"the checkout's history lacks {FIRST_RELEASE}")
    run("tar", "--extract", "--file", archive, cwd=tmp_path)
    old_chart = tmp_path / "charts" / "firesteel"
    registry = os.environ.get("FIRESTEEL_TEST_OLD_REGISTRY", REGISTRY)

    request.addfinalizer(lambda: apply_definitions(cluster))
    with prepared(cluster) as release:
        operator, jobs = release
        cluster("replace", "--filename", old_chart / "crds")
        values = f"--set=namespaces={{{jobs.namespace}}},image.registry={registry}"
        operator.helm("install", "firesteel", old_chart, values, "--skip-crds")
        if registry == REGISTRY:
            # Today's operator, standing in for the old one, also gives each run a Secret.
            jobs("create", "role", "secrets", "--verb=create", "--resource=secrets")
            account = f"--serviceaccount={operator.namespace}:firesteel-operator"
            jobs("create", "rolebinding", "secrets", "--role=secrets", account)
        start_applications(jobs)

        with pytest.raises(AssertionError, match="--reset-then-reuse-values"):
            operator.helm("upgrade", "firesteel", CHART, "--reuse-values")
        upgrade_undisturbed(release, {})
        assert operator.get("deployment", "firesteel-operator")["spec"]["strategy"] == {"type": "Recreate"}
        finish_on_a_new_executor(jobs)
        jobs("wait", "--for=condition=Complete", "--timeout=240s", "sparkapp/survivor", "sparkapp/finished")

        release.deploy()
        assert operator.get("deployment", "firesteel-operator")["spec"]["strategy"]["type"] == "RollingUpdate"
