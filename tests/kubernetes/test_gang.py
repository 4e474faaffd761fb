"""What gang schedulers are told, held to their schemas by a real API server. None of them runs here."""

import json
from contextlib import contextmanager

import pytest

from tests.kubernetes.installation import installed
from tests.kubernetes.kubectl import PAUSE, SESSION, application, eventually
from tests.support.packages import go_module

PLUG_INS = ("sigs.k8s.io/scheduler-plugins", "v0.34.7")
VOLCANO = ("volcano.sh/volcano", "v1.14.1")

SIZES = {
    "driver": {"coreRequest": "100m", "memory": "512m"},
    "executor": {"coreRequest": "150m", "memory": "512m", "instances": 2},
}
# Each pod has 384Mi of overhead.
WHOLE_RUN = {"cpu": "400m", "memory": "2688Mi"}


@pytest.fixture(scope="module")
def jobs(cluster):
    # The cluster's own scheduler stands in for one with the plug-in, so that a gang's pods run.
    values = {"batchScheduler": {"kubeSchedulerNames": ["default-scheduler"]}, "operator": {"replicas": 1}}
    with installed(cluster, values) as release:
        yield release.jobs


def skip_if_installed(kubectl, group):
    if kubectl("get", "crd", f"podgroups.{group}", "--ignore-not-found"):
        pytest.skip(f"the cluster has a podgroups.{group} of its own")


@contextmanager
def defined(kubectl, folder, group):
    skip_if_installed(kubectl, group)
    definition = folder / f"{group}_podgroups.yaml"
    kubectl("create", "--filename", definition)
    try:
        kubectl("wait", "--for=condition=Established", "--timeout=240s", "--filename", definition)
        yield
    finally:
        kubectl("delete", "--filename", definition)


def pod_group(kubectl, group, name):
    """Its spec. The API server has checked it against the schema, and dropped any field that is not there."""
    kind = f"podgroups.{group}"
    return json.loads(eventually(lambda: kubectl("get", kind, name, "-ojson", check=False), name))["spec"]


def test_an_unknown_scheduler_or_a_missing_definition_fails_saying_so(jobs):
    skip_if_installed(jobs, "scheduling.volcano.sh")
    jobs.apply(application("unknown", batchScheduler="slurm"), application("bare", batchScheduler="volcano"))
    assert '"slurm" is not among the schedulers' in jobs.failure("unknown")
    assert "no CustomResourceDefinition podgroups.scheduling.volcano.sh" in jobs.failure("bare")


def test_the_scheduler_plug_ins_get_a_pod_group_that_holds_every_pod(jobs):
    group = "scheduling.x-k8s.io"
    with defined(jobs, go_module(*PLUG_INS) / "config/crd/bases", group):
        jobs.apply(application("co", SESSION + PAUSE, batchScheduler="default-scheduler", **SIZES))
        assert pod_group(jobs, group, "co-pg") == {"minMember": 1, "minResources": WHOLE_RUN}
        members = f"--selector={group}/pod-group=co-pg"
        eventually(lambda: len(jobs.get("pods", members)["items"]) == 3, "the driver and two executors")
        jobs.wait_for_log("co", "paused")
        jobs.resume("co")
        jobs.reach("co", "COMPLETED")


def test_volcano_gets_a_pod_group_in_its_queue(jobs):
    group, options = "scheduling.volcano.sh", {"queue": "night", "priorityClassName": "high"}
    with defined(jobs, go_module(*VOLCANO) / "config/crd/volcano/bases", group):
        jobs.apply(application("lava", batchScheduler="volcano", batchSchedulerOptions=options, **SIZES))
        assert pod_group(jobs, group, "spark-lava-pg") == {
            "minMember": 1,
            "minResources": WHOLE_RUN,
            **options,
        }
        driver = jobs.get("pod", "lava-driver")
        assert driver["spec"]["schedulerName"] == "volcano"
        assert driver["metadata"]["annotations"]["scheduling.k8s.io/group-name"] == "spark-lava-pg"


def test_yunikorns_task_groups_make_valid_placeholders_like_the_pods(jobs):
    placement = {
        "nodeSelector": {"pool": "spark"},
        "tolerations": [{"key": "spot", "operator": "Exists"}],
        "affinity": {
            "podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [{"topologyKey": "zone"}]}
        },
        "labels": {"tier": "gold"},
    }
    roles = {role: sizes | placement for role, sizes in SIZES.items()}
    jobs.apply(
        application("horn", batchScheduler="yunikorn", batchSchedulerOptions={"queue": "root.a"}, **roles)
    )
    jobs.reach("horn", "SUBMITTED")
    driver = jobs.get("pod", "horn-driver")
    metadata = driver["metadata"]
    assert (driver["spec"]["schedulerName"], metadata["labels"]["queue"]) == ("yunikorn", "root.a")
    assert metadata["annotations"]["yunikorn.apache.org/task-group-name"] == "spark-driver"
    groups = json.loads(metadata["annotations"]["yunikorn.apache.org/task-groups"])
    assert groups == [
        {
            "name": "spark-driver",
            "minMember": 1,
            "minResource": {"cpu": "100m", "memory": "896Mi"},
            **placement,
        },
        {
            "name": "spark-executor",
            "minMember": 2,
            "minResource": {"cpu": "150m", "memory": "896Mi"},
            **placement,
        },
    ]
    assert groups[0]["minResource"] == driver["spec"]["containers"][0]["resources"]["requests"]

    # Besides its name and size, a task group consists of parts of a pod.
    for group in groups:
        container = {"name": "pause", "image": "pause", "resources": {"requests": group["minResource"]}}
        container["securityContext"] = driver["spec"]["containers"][0]["securityContext"]
        spec = {field: group[field] for field in ("nodeSelector", "tolerations", "affinity")}
        spec |= {"containers": [container], "securityContext": driver["spec"]["securityContext"]}
        pod = {"apiVersion": "v1", "kind": "Pod", "spec": spec}
        pod["metadata"] = {"name": group["name"], "labels": group["labels"]}
        jobs("create", "--dry-run=server", "--validate=strict", "--filename=-", stdin=json.dumps(pod))
