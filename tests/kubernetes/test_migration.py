"""The steps of docs/migration.md, over objects as Kubeflow's operator 2.5 stores them.

Its chart is the stand-in in kubeflow/, or the real one if FIRESTEEL_TEST_KUBEFLOW_CHART names its folder.
Neither runs a controller.
"""

import json
import os
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import pytest

from tests.kubernetes.installation import apply_definitions, assert_definitions_are_current, prepared
from tests.kubernetes.kubectl import KINDS, REGISTRY, SESSION, application, eventually, name_of, state_of

pytestmark = pytest.mark.slow

KUBEFLOW = Path(os.environ.get("FIRESTEEL_TEST_KUBEFLOW_CHART", Path(__file__).with_name("kubeflow")))
ACCOUNT = "spark-operator-spark"
GROUP = "sparkoperator.k8s.io"
IMAGE = f"{REGISTRY}/firesteel:0.1.0"
LONG_AGO = "2025-01-01T00:00:00Z"
# Lists pods under its token until it is resumed, as a driver does. A single refusal ends it with an error.
DRIVER = """
import os, ssl, time, urllib.request
folder = "/var/run/secrets/kubernetes.io/serviceaccount"
token, namespace = (open(f"{folder}/{name}").read() for name in ("token", "namespace"))
url = f"https://kubernetes.default.svc/api/v1/namespaces/{namespace}/pods?limit=1"
request = urllib.request.Request(url, headers={"Authorization": f"Bearer {token}"})
while not os.path.exists("/tmp/resume"):
    urllib.request.urlopen(request, context=ssl.create_default_context(cafile=f"{folder}/ca.crt")).close()
    time.sleep(0.5)
"""
# With the defaults of Kubeflow's webhook, and the empty objects that Go writes.
SPEC = {
    "type": "Scala",
    "mode": "cluster",
    "image": "spark:4.0.0",
    "sparkVersion": "4.0.0",
    "mainClass": "org.apache.spark.examples.SparkPi",
    "mainApplicationFile": "local:///opt/spark/examples/jars/spark-examples.jar",
    "deps": {},
    "restartPolicy": {"type": "Never"},
    "driver": {"cores": 1, "memory": "1g", "serviceAccount": ACCOUNT},
    "executor": {"cores": 1, "memory": "1g", "instances": 1},
}


def store(jobs, kind, name, spec, status, version="v1beta2", **metadata):
    """Stores an object with its status, and gives the reference by which it owns others."""
    header = {"apiVersion": f"{GROUP}/{version}", "kind": kind}
    jobs.apply({**header, "metadata": {"name": name, **metadata}, "spec": spec})
    jobs(
        "patch", kind, name, "--subresource=status", "--type=merge", "--patch", json.dumps({"status": status})
    )
    uid = jobs.get(kind, name)["metadata"]["uid"]
    return {**header, "name": name, "uid": uid, "controller": True, "blockOwnerDeletion": True}


def store_application(jobs, name, state, message=None, **metadata):
    status = {
        "sparkApplicationId": f"spark-{uuid4().hex}",
        "submissionID": str(uuid4()),
        "lastSubmissionAttemptTime": LONG_AGO,
        "terminationTime": None if state == "RUNNING" else LONG_AGO,
        "applicationState": {"state": state, "errorMessage": message},
        "driverInfo": {"podName": f"{name}-driver", "webUIServiceName": f"{name}-ui-svc", "webUIPort": 4040},
        "executionAttempts": 1,
        "submissionAttempts": 1,
    }
    return store(jobs, "SparkApplication", name, SPEC, status, **metadata)


def pod(name, owner, labels):
    container = {
        "name": "spark-kubernetes-driver",
        "image": IMAGE,
        "command": ["tini", "--", "python", "-c", DRIVER],
    }
    labels = {f"{GROUP}/launched-by-spark-operator": "true", "spark-version": "4.0.0", **labels}
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {"name": name, "labels": labels, "ownerReferences": [owner]},
        "spec": {"serviceAccountName": ACCOUNT, "restartPolicy": "Never", "containers": [container]},
    }


def service(name, owner, selector, port):
    metadata = {"name": name, "labels": selector, "ownerReferences": [owner]}
    spec = {"selector": selector, "ports": [{"port": port}]}
    return {"apiVersion": "v1", "kind": "Service", "metadata": metadata, "spec": spec}


def start_driver(jobs, name):
    owner = store_application(jobs, name, "RUNNING")
    status = jobs.status(name)
    labels = {
        f"{GROUP}/app-name": name,
        f"{GROUP}/submission-id": status["submissionID"],
        "spark-app-selector": status["sparkApplicationId"],
        "spark-role": "driver",
    }
    jobs.apply(pod(f"{name}-driver", owner, labels), service(f"{name}-ui-svc", owner, labels, 4040))


def store_everything(jobs):
    store_application(jobs, "completed", "COMPLETED")
    store_application(jobs, "failed", "FAILED", "driver container failed with ExitCode: 1, Reason: Error")
    for name in ("running", "ends-in-between"):
        start_driver(jobs, name)

    run = "yearly-1735689600000000000"
    status = {
        "scheduleState": "Scheduled",
        "lastRun": LONG_AGO,
        "lastRunName": run,
        "nextRun": f"{datetime.now(UTC).year + 1}-01-01T00:00:00Z",
        "pastSuccessfulRunNames": [run],
    }
    owner = store(
        jobs, "ScheduledSparkApplication", "yearly", {"schedule": "@yearly", "template": SPEC}, status
    )
    del owner["controller"]
    labels = {f"{GROUP}/scheduled-app-name": "yearly"}
    store_application(jobs, run, "COMPLETED", labels=labels, ownerReferences=[owner])

    spec = {"sparkVersion": "4.0.0", "image": "spark:4.0.0", "server": {}, "executor": {}}
    status = {"state": "Ready", "server": {"podName": "shared-server", "serviceName": "shared-server"}}
    owner = store(jobs, "SparkConnect", "shared", spec, status, version="v1alpha1")
    labels = {f"{GROUP}/connect-name": "shared", "spark-role": "connect-server"}
    jobs.apply(pod("shared-server", owner, labels), service("shared-server", owner, labels, 15002))
    jobs("wait", "--for=condition=Ready", "--timeout=240s", "pods", "--all")


def snapshot(jobs):
    """All that must outlast Kubeflow's release. Its controller's own roles go with it."""
    account = jobs.get("serviceaccounts,roles,rolebindings", f"--field-selector=metadata.name={ACCOUNT}")
    objects = jobs.get(f"{KINDS},pods,services")["items"] + account["items"]
    return {(stored["kind"], name_of(stored)): stored for stored in objects}


@pytest.fixture(scope="module")
def migration(cluster, node):
    """The new release, and the objects before the migration. Needs `node`, as it replaces the definitions."""
    with ExitStack() as cleanup:
        # Kubeflow's pods need not pass the `restricted` level.
        release = cleanup.enter_context(prepared(cluster, level="baseline"))
        helm, jobs = release.operator.helm, release.jobs
        cleanup.callback(apply_definitions, cluster)
        cleanup.callback(helm, "uninstall", "spark-operator", "--ignore-not-found")

        cluster("replace", "--filename", KUBEFLOW / "crds")
        values = f"spark.jobNamespaces={{{jobs.namespace}}},controller.replicas=0,webhook.replicas=0"
        # Helm 3, which installed most releases, applies on the client.
        flags = ("--skip-crds", "--server-side=false", "--set", f"{values},webhook.enable=false")
        helm("install", "spark-operator", KUBEFLOW, *flags)
        store_everything(jobs)
        before = snapshot(jobs)

        keep = {"annotations": {"helm.sh/resource-policy": "keep"}}
        values = {"spark": {"serviceAccount": keep, "rbac": keep}, "webhook": {"enable": True}}
        helm("upgrade", "spark-operator", KUBEFLOW, "--reuse-values", "--values=-", stdin=json.dumps(values))
        eventually(lambda: is_blocked(jobs), "the webhook to refuse applications")
        helm("uninstall", "spark-operator", "--cascade=foreground", "--wait")
        jobs.resume("ends-in-between")
        jobs(
            "wait", "--for=jsonpath={.status.phase}=Succeeded", "--timeout=240s", "pod/ends-in-between-driver"
        )

        values = {"crds": {"install": True}, "driver": {"serviceAccount": {"name": ACCOUNT}}}
        release.deploy(values, "--take-ownership", "--force-conflicts")
        # Its driver ended while no operator was there, so this shows that the new one has looked.
        jobs.reach("ends-in-between", "COMPLETED")
        yield release, before


def is_blocked(jobs):
    manifest = json.dumps(application("probe") | {"spec": SPEC})
    return not jobs("create", "--dry-run=server", "--filename=-", stdin=manifest, check=False)


def test_the_definitions_are_replaced_and_no_webhook_is_in_the_way(migration):
    release, _ = migration
    assert_definitions_are_current(release.operator)
    assert not is_blocked(release.jobs)


def test_nothing_is_deleted_or_made_anew_and_nothing_runs_again(migration):
    release, before = migration
    release.jobs("wait", "--for=condition=Complete", "--timeout=240s", "sparkapp/completed")
    release.jobs("wait", "--for=condition=Failed", "--timeout=240s", "sparkapp/failed")
    after = snapshot(release.jobs)
    # A run's Service ends with it.
    for key in before.keys() - {("Service", "ends-in-between-ui-svc")}:
        for field in ("uid", "generation", "deletionTimestamp"):
            assert after[key]["metadata"].get(field) == before[key]["metadata"].get(field), key
    assert {key for key in after.keys() - before.keys() if key[0] in ("Pod", "SparkApplication")} == set()

    for key, old in before.items():
        if key[0] == "ScheduledSparkApplication" or state_of(old) in ("COMPLETED", "FAILED"):
            assert after[key]["status"].items() >= old["status"].items(), key
    assert after["SparkConnect", "shared"]["status"]["state"] == "Ready"


def test_a_running_driver_keeps_its_rights_throughout_and_is_followed_to_its_end(migration):
    release, before = migration
    release.jobs.reach("running", "RUNNING")
    release.jobs.resume("running")
    status, old = release.jobs.reach("running", "COMPLETED"), before["SparkApplication", "running"]["status"]
    for field in ("submissionID", "sparkApplicationId", "executionAttempts"):
        assert status[field] == old[field]


def test_a_manifest_that_names_the_old_account_runs_even_without_its_old_role(migration):
    jobs = migration[0].jobs
    jobs("delete", "role,rolebinding", ACCOUNT)
    source = SESSION + "assert spark.range(10).count() == 10"
    jobs.apply(application("next", source, driver={"serviceAccount": ACCOUNT}))
    jobs.reach("next", "COMPLETED")
