"""Two replicas, of which one acts, whatever becomes of the other or of the API server."""

import json
import time
from contextlib import contextmanager

import pytest

from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import UNSCHEDULABLE, application, eventually, name_of
from tests.kubernetes.node import frozen

LEADER = "firesteel_operator_leader"
LEASE_SECONDS = 6


@pytest.fixture(scope="module")
def release(cluster):
    with installed(cluster, {"operator": {"leaseDurationSeconds": LEASE_SECONDS}}) as release:
        yield release


def launch(release, name):
    release.jobs.apply(application(name, **UNSCHEDULABLE))
    assert release.jobs.reach(name, "SUBMITTED")["submissionAttempts"] == 1


def leads(release, replica):
    return release.metrics_of(replica)[LEADER] == 1


def restarts(release):
    return {name_of(pod): pod["status"]["containerStatuses"][0]["restartCount"] for pod in release.replicas()}


@contextmanager
def without_the_lease(release):
    role = ("role", "firesteel-operator-lease")
    rules = release.operator.get(*role)["rules"]
    release.operator("patch", *role, "--type=merge", "--patch", json.dumps({"rules": []}))
    try:
        yield
    finally:
        release.operator("patch", *role, "--type=merge", "--patch", json.dumps({"rules": rules}))


def test_one_replica_acts_and_reports_and_either_may_be_evicted(release):
    launch(release, "first")

    def reports():
        pages = [release.metrics_of(replica) for replica in release.replicas()]
        submitted = (
            f'firesteel_operator_applications{{namespace="{release.jobs.namespace}",state="SUBMITTED"}}'
        )
        return sorted((page[LEADER], submitted in page) for page in pages)

    eventually(lambda: reports() == [(0, False), (1, True)], "only the leader to report applications")

    def budget():
        status = release.operator.get("poddisruptionbudget", "firesteel-operator")["status"]
        return status["currentHealthy"], status["disruptionsAllowed"]

    eventually(lambda: budget() == (2, 1), "the budget to allow one eviction")


def test_a_leader_that_is_told_to_stop_releases_its_lease_to_a_successor(release):
    with release.operator.watching("leases", lambda lease: lease["spec"].get("holderIdentity")) as holders:
        leader = name_of(release.leader())
        release.operator("delete", "pod", leader)
        # A Lease that lapses goes from one holder straight to the next.
        assert next(holder for holder in holders if holder != leader) is None
    launch(release, "after")
    release.operator("rollout", "status", "deployment/firesteel-operator")


@pytest.mark.slow
def test_a_frozen_leader_is_replaced_and_stands_by_when_it_wakes(release, node):
    before, leader = restarts(release), release.leader()
    (process,) = node.processes(leader)
    with frozen(process):
        eventually(lambda: name_of(release.leader()) != name_of(leader), "a successor")
        launch(release, "meanwhile")
    assert not leads(release, leader)
    assert restarts(release) == before


def test_a_leader_that_cannot_renew_stops_acting_until_it_can(release):
    before = restarts(release)
    with without_the_lease(release):
        eventually(lambda: not any(leads(release, pod) for pod in release.replicas()), "the leader to stop")
        release.jobs.apply(application("waiting", **UNSCHEDULABLE))
        refusal = "cannot ask for the Lease"
        refusals = release.log().count(refusal)
        eventually(lambda: release.log().count(refusal) >= refusals + 4, "more tries")
        assert release.jobs.status("waiting") == {}
    release.jobs.reach("waiting", "SUBMITTED")
    assert restarts(release) == before


def test_a_deleted_lease_is_made_again(release):
    release.leader()
    release.operator("delete", "lease", "firesteel-operator", "--wait=false")
    eventually(lambda: leads(release, release.leader()), "a leader")
    launch(release, "leased")


@pytest.mark.slow
def test_an_api_server_that_hangs_past_the_lease_and_restarts_takes_no_replica_with_it(release, node):
    before, lapses = restarts(release), release.log().count("no longer leading")
    with node.paused("kube-apiserver"):
        time.sleep(LEASE_SECONDS + 1)
    node.kill("kube-apiserver")
    launch(release, "returned")
    assert release.log().count("no longer leading") > lapses
    assert restarts(release) == before
