"""Which namespaces a release serves, and how drivers get their account there."""

import pytest

from tests.kubernetes.installation import installed, namespace, prepared
from tests.kubernetes.kubectl import SESSION, UNSCHEDULABLE, application, eventually, name_of


def accounts(kubectl):
    return {name_of(account) for account in kubectl.get("serviceaccounts")["items"]} - {"default"}


def is_served(release, kubectl):
    return any(f'namespace="{kubectl.namespace}"' in series for series in gauges(release))


def gauges(release):
    return [series for series in release.metrics() if series.startswith("firesteel_operator_applications")]


def test_a_list_is_served_with_roles_alone(cluster):
    with prepared(cluster) as release, namespace(cluster, "also") as also, namespace(cluster, "not") as other:
        release.deploy({"namespaces": [release.jobs.namespace, also.namespace]})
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
        release.deploy({"namespaceSelector": label, "driver": {"serviceAccount": account}})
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
        driver = f"--as=system:serviceaccount:{team.namespace}:firesteel-driver"
        assert release.jobs("auth", "can-i", "create", "pods", driver, check=False).strip() == "no"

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


def test_a_malformed_selector_stops_the_rollout_and_not_the_operator(selecting):
    release, _ = selecting
    release.deploy({"namespaceSelector": "stage in (test"}, "--wait=false")
    eventually(lambda: "--namespace-selector is not a label selector" in release.log(), "the refusal")
    release.jobs.apply(application("still", **UNSCHEDULABLE))
    release.jobs.reach("still", "SUBMITTED")


@pytest.mark.usefixtures("node")  # On another cluster, this would take over other people's applications.
def test_all_namespaces_are_served_and_applications_of_one_name_stay_apart(cluster):
    with (
        installed(cluster, {"allNamespaces": True, "namespaces": []}) as release,
        namespace(cluster, "new") as new,
        namespace(cluster, "idle") as idle,
    ):
        release.jobs.apply(application("twin", SESSION + "assert spark.range(10).count() == 10"))
        new.apply(application("twin", **UNSCHEDULABLE))
        release.jobs.reach("twin", "COMPLETED")
        assert not new.reach("twin", "SUBMITTED").get("executorState")
        assert (accounts(new), accounts(idle)) == ({"firesteel-driver"}, set())
