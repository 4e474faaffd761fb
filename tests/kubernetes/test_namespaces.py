"""Which namespaces a release serves, how drivers get their account there, and that each keeps to itself."""

import json

import pytest

from tests.kubernetes.installation import installed, namespace, prepared
from tests.kubernetes.kubectl import KINDS, SESSION, UNSCHEDULABLE, application, eventually, name_of

ONE_REPLICA = {"operator": {"replicas": 1}}


def accounts(kubectl):
    return {name_of(account) for account in kubectl.get("serviceaccounts")["items"]} - {"default"}


def is_served(release, kubectl):
    return any(f'namespace="{kubectl.namespace}"' in series for series in gauges(release))


def gauges(release):
    return [series for series in release.metrics() if series.startswith("firesteel_operator_applications")]


def test_a_list_is_served_with_roles_alone(cluster):
    with prepared(cluster) as release, namespace(cluster, "also") as also, namespace(cluster, "not") as other:
        release.deploy({"namespaces": [release.jobs.namespace, also.namespace], **ONE_REPLICA})
        for kubectl in (other, release.jobs, also):
            kubectl.apply(application("job", **UNSCHEDULABLE))
        for kubectl in (release.jobs, also):
            kubectl.reach("job", "SUBMITTED")
        assert other.status("job") == {}
        assert "ClusterRole" not in release.operator.helm("get", "manifest", "firesteel")


@pytest.fixture(scope="module")
def selecting(cluster):
    """A release, and the label that it selects."""
    with prepared(cluster) as release:
        label = f"firesteel.test/served-by={release.operator.namespace}"
        account = {"annotations": {"cloud/role": "$(reader)"}, "imagePullSecrets": ["registry"]}
        release.deploy({"namespaceSelector": label, "driver": {"serviceAccount": account}, **ONE_REPLICA})
        yield release, label


def test_a_namespace_is_served_while_it_is_selected(cluster, selecting):
    release, label = selecting
    with namespace(cluster, "team") as team:
        team.apply(application("early", SESSION + "assert spark.range(10).count() == 10"))
        release.jobs.apply(application("listed", **UNSCHEDULABLE))
        release.jobs.reach("listed", "SUBMITTED")
        assert (team.status("early"), accounts(team)) == ({}, set())

        cluster("label", "namespace", team.namespace, label)
        team.reach("early", "COMPLETED")
        account = team.get("serviceaccount", "firesteel-driver")
        assert account["metadata"]["annotations"] == {"cloud/role": "$(reader)"}
        assert account["imagePullSecrets"] == [{"name": "registry"}]
        assert team.rights(team, "firesteel-driver") == release.jobs.rights(release.jobs, "firesteel-driver")
        assert release.jobs.rights(team, "firesteel-driver") == set()

        assert is_served(release, team)
        cluster("label", "namespace", team.namespace, label.partition("=")[0] + "-")
        eventually(lambda: not is_served(release, team), "the namespace to be let go")
        for kubectl in (team, release.jobs):
            kubectl.apply(application("late", **UNSCHEDULABLE))
        release.jobs.reach("late", "SUBMITTED")
        assert team.status("late") == {}

        cluster("label", "namespace", team.namespace, label)
        team.reach("late", "SUBMITTED")
        assert team.reach("early", "COMPLETED")["executionAttempts"] == 1
    eventually(lambda: not is_served(release, team), "the deleted namespace to be let go")


def test_a_selector_adds_only_the_rights_to_find_namespaces_and_give_drivers_their_account(
    cluster, installation, selecting
):
    by_list = installation.jobs.rights(installation.operator, "firesteel-operator")
    assert cluster.rights(selecting[0].operator, "firesteel-operator") - by_list == {
        ("namespaces", "list"),
        ("namespaces", "watch"),
        ("serviceaccounts", "create"),
        ("rolebindings.rbac.authorization.k8s.io", "create"),
        ("clusterroles.rbac.authorization.k8s.io", "bind"),
    }


def strays(other):
    """Manifests that name the namespace `other`, or a pod in it, wherever a field lets them."""
    path = f"../../{other}/pods/neighbour-driver"
    labels = {"sparkoperator.k8s.io/app-name": "neighbour"}
    metadata = {"name": "neighbour-driver", "namespace": other, "labels": labels}
    template = {"metadata": metadata, "spec": {"containers": [{"name": "main"}], **UNSCHEDULABLE}}
    specs = {
        "conf": {"sparkConf": {"spark.kubernetes.namespace": other}},
        "conf-name": {"sparkConf": {"spark.kubernetes.driver.pod.name": path}},
        "pod-name": {"driver": {"podName": path}},
        "account": {"driver": {"serviceAccount": f"{other}:firesteel-driver"}},
        "labels": {"driver": {"labels": labels}},
        "templates": {"driver": {"template": template}, "executor": {"template": template}},
        # The same name as over there, and so are its companions'.
        "neighbour": {"driverPodDisruptionBudget": True},
    }
    applications = {name: application(name, **spec, **UNSCHEDULABLE) for name, spec in specs.items()}
    spec = {
        "schedule": "@every 1s",
        "concurrencyPolicy": "Forbid",
        "template": applications["templates"]["spec"],
    }
    schedule = application("schedule") | {"kind": "ScheduledSparkApplication", "spec": spec}
    server = {"template": template, "service": {"metadata": {"name": "planted", "namespace": other}}}
    connect = {
        "apiVersion": "sparkoperator.k8s.io/v1alpha1",
        "kind": "SparkConnect",
        "metadata": {"name": "connect"},
        "spec": {
            "sparkVersion": "4.3.0",
            "image": "spark",
            "server": server,
            "executor": {"template": template},
        },
    }
    return [*applications.values(), schedule, connect]


def contents(kubectl):
    objects = kubectl.get(f"{KINDS},pods,services,configmaps,poddisruptionbudgets,ingresses")["items"]
    return {(each["kind"], name_of(each)): each["metadata"]["uid"] for each in objects}


def test_no_manifest_reaches_another_namespace_through_the_operators_rights(cluster, selecting):
    _, label = selecting
    with namespace(cluster, "stray") as stray, namespace(cluster, "other") as other:
        cluster("label", "namespace", stray.namespace, other.namespace, label)
        other.apply(application("neighbour", driverPodDisruptionBudget=True, **UNSCHEDULABLE))
        eventually(lambda: "node" in other.message("neighbour"), "the driver to wait for a node")
        before = contents(other)

        stray.apply(*strays(other.namespace))
        for name, field in [
            ("conf", "spark.kubernetes.namespace"),
            ("conf-name", "spark.kubernetes.driver.pod.name"),
            ("pod-name", "spec.driver.podName"),
            ("account", "serviceaccount"),
        ]:
            assert field.lower() in stray.failure(name).lower()
        for name in ("labels", "templates", "neighbour"):
            stray.reach(name, "SUBMITTED")
        run = eventually(
            lambda: stray.get("scheduledsparkapp", "schedule").get("status", {}).get("lastRunName"), "a run"
        )
        stray.reach(run, "SUBMITTED")
        at_home = {("Pod", "connect-server"), ("Service", "planted")}
        eventually(lambda: at_home <= contents(stray).keys(), "the server to be made beside its manifest")
        assert contents(other) == before
        assert other.namespace not in json.dumps([each["data"] for each in stray.get("configmaps")["items"]])

        # Now the operator deletes what it has made.
        names = ("labels", "templates", "neighbour")
        stray("patch", "sparkapp", *names, "--type=merge", "--patch", json.dumps({"spec": {"suspend": True}}))
        for name in names:
            stray.reach(name, "SUSPENDED")
        assert contents(other) == before
        assert other.reach("neighbour", "SUBMITTED")["submissionAttempts"] == 1


@pytest.mark.slow
def test_a_malformed_selector_stops_the_rollout_and_not_the_operator(selecting, request):
    release, _ = selecting
    request.addfinalizer(lambda: release.operator.helm("rollback", "firesteel"))
    release.deploy({"namespaceSelector": "stage in (test", **ONE_REPLICA}, "--wait=false")
    eventually(lambda: "--namespace-selector is not a label selector" in release.log(), "the refusal")
    release.jobs.apply(application("still", **UNSCHEDULABLE))
    release.jobs.reach("still", "SUBMITTED")


@pytest.mark.usefixtures("node")  # On another cluster, this would take over other people's applications.
def test_all_namespaces_are_served_and_applications_of_one_name_stay_apart(cluster):
    with (
        installed(cluster, {"allNamespaces": True, "namespaces": [], **ONE_REPLICA}) as release,
        namespace(cluster, "new") as new,
        namespace(cluster, "idle") as idle,
    ):
        release.jobs.apply(application("twin", SESSION + "assert spark.range(10).count() == 10"))
        new.apply(application("twin", **UNSCHEDULABLE))
        release.jobs.reach("twin", "COMPLETED")
        assert not new.reach("twin", "SUBMITTED").get("executorState")
        assert (accounts(new), accounts(idle)) == ({"firesteel-driver"}, set())
