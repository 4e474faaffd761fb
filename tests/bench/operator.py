"""The operator's speed and cost: one launch, a burst of them, and a long history of finished applications.

Unless the test cluster is up, each measurement gets a new one, so that none pays for the work that another
has left to Kubernetes' own controllers. On one that is up, each waits for the last one's namespaces to go.
"""

import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple, TypeVar

import yaml

from tests.bench import report
from tests.bench.api import Api, in_parallel
from tests.bench.cluster import running_node
from tests.bench.engines import SPARK
from tests.bench.meter import Meter, metered
from tests.bench.samples import Sample
from tests.kubernetes.installation import SETUP_SECONDS, installed, namespace
from tests.kubernetes.kubectl import UNSCHEDULABLE, Kubectl, Object, eventually, state_of
from tests.kubernetes.node import Node
from tests.kubernetes.stock import SparkSubmit
from tests.support.examples import INLINE_MANIFEST
from tests.support.servers import conf_flags

T = TypeVar("T")

LAUNCHES = 20
IDLE_SECONDS = 20
# Numbers the applications, so that no name comes twice.
NUMBERS = count(1)


class Launch(NamedTuple):
    """Seconds until the driver's pod exists, and until it is the scheduler's to place."""

    created: float
    released: float


def example(stem: str, **spec: object) -> Object:
    manifest = yaml.safe_load(INLINE_MANIFEST.read_text())
    return {**manifest, "metadata": {"name": f"{stem}-{next(NUMBERS):06}"}, "spec": manifest["spec"] | spec}


def unschedulable() -> Object:
    return example("waiting", **UNSCHEDULABLE)


def is_released(pod: Object) -> bool:
    return not pod["spec"].get("schedulingGates")


def is_turned_away(pod: Object) -> bool:
    return any(each.get("reason") == "Unschedulable" for each in pod["status"].get("conditions", ()))


@contextmanager
def settled_node(*images: str) -> Iterator[Node]:
    with running_node("operator", *images) as node:
        ending = node.kubectl("get", "namespaces", "--field-selector=status.phase=Terminating", "-o", "name")
        if ending:
            wait = ["wait", "--for=delete", f"--timeout={SETUP_SECONDS}s"]
            node.kubectl(*wait, *ending.split(), timeout=SETUP_SECONDS)
        yield node


@contextmanager
def installation(*images: str) -> Iterator[tuple[Meter, Api]]:
    with (
        settled_node(*images) as node,
        # The pods of spark-submit do not pass the `restricted` level.
        installed(node.kubectl, level="baseline") as release,
        metered(release, node) as meter,
    ):
        yield meter, Api(release.jobs)


def waiting_sample(meter: Meter) -> Sample:
    """Also shows that the operator is at work."""
    kubectl, manifest = meter.release.jobs, unschedulable()
    kubectl.apply(manifest)
    name = manifest["metadata"]["name"]
    eventually(lambda: kubectl.message(name), "the status to say that the driver fits no node")
    return Sample.of(kubectl, name)


def finished_sample(kubectl: Kubectl) -> Sample:
    manifest = example("finished")
    kubectl.apply(manifest)
    name = manifest["metadata"]["name"]
    kubectl.reach(name, "COMPLETED")
    selector = f"--selector=sparkoperator.k8s.io/app-name={name}"
    eventually(
        lambda: len(kubectl.get("pods,services", selector)["items"]) == 1, "only the driver to be left"
    )
    return Sample.of(kubectl, name)


def launch(api: Api, submit: Callable[[], object]) -> Launch:
    with api.watching_new_pods() as versions:
        start = time.perf_counter()
        submit()
        # Up to the scheduler's answer, so that the next launch does not compete with this one.
        seen = list(takewhile(lambda version: not is_turned_away(version[1]), versions))
    time.sleep(0.1)
    return Launch(seen[0][0] - start, next(arrival for arrival, pod in seen if is_released(pod)) - start)


def median_launch(api: Api, submit: Callable[[], object], times: int = LAUNCHES) -> Launch:
    launches = [launch(api, submit) for _ in range(times)]
    return Launch(*map(statistics.median, zip(*launches, strict=True)))


def launch_by_spark_submit(kubectl: Kubectl, api: Api, times: int) -> Launch:
    nowhere = UNSCHEDULABLE["nodeSelector"]
    settings = {f"spark.kubernetes.node.selector.{key}": value for key, value in nowhere.items()}
    settings["spark.kubernetes.container.image"] = "localhost/spark:4.3.0"
    with tempfile.TemporaryDirectory() as folder:
        submit = SparkSubmit(kubectl, Path(folder))
        return median_launch(api, lambda: submit(*conf_flags(settings), "local:///opt/app/main.py"), times)


def burst(api: Api, submit: Callable[[T], object], items: Sequence[T]) -> float:
    """Submits all at once. Gives how many drivers reach the scheduler a second, once it has answered all."""
    released: dict[str, float] = {}
    turned_away: set[str] = set()
    with api.watching_new_pods() as versions:
        start = time.perf_counter()
        in_parallel(submit, items)
        submitted = time.perf_counter()
        while len(turned_away) < len(items):
            arrival, pod = next(versions)
            if is_released(pod):
                released.setdefault(pod["metadata"]["name"], arrival)
            if is_turned_away(pod):
                turned_away.add(pod["metadata"]["name"])
    return len(items) / (max(submitted, *released.values()) - start)


def measure_burst(size: int) -> list[str]:
    report.progress(f"a burst of {size:,} applications")
    with installation() as (meter, api):
        sample = waiting_sample(meter)
        manifests = [unschedulable() for _ in range(size)]
        seconds, writes = meter.processor_seconds(), meter.writes()
        ours = burst(api, api.create, manifests)
        # The cost includes saying in each status why its driver waits.
        meter.wait_until_quiet()
        seconds, writes = meter.processor_seconds() - seconds, meter.writes() - writes
        states = Counter(map(state_of, meter.release.jobs.get("sparkapp")["items"]))

    report.progress("the same objects, created directly")
    with settled_node() as node, namespace(node.kubectl, "direct") as kubectl:
        kubectl("create", "serviceaccount", "firesteel-driver")
        api = Api(kubectl)
        direct = burst(api, partial(sample.create_without_application, api), range(size))

    rows = [
        ["Applications a second", f"{ours:.1f}"],
        ["The same objects created directly, a second", f"{direct:.1f}"],
        ["Share of the direct rate", f"{ours / direct:.0%}"],
        ["The operator's core-milliseconds for each", f"{1000 * seconds / size:.1f}"],
        ["The operator's writes for each", f"{writes / size:.1f}"],
    ]
    report.table(f"A burst of {size:,} applications with unschedulable drivers", ["Measure", "Value"], rows)
    return [] if set(states) == {"SUBMITTED"} else [f"The burst's applications are {dict(states)}"]


def report_launches(meter: Meter, api: Api, with_spark: bool, rounds: int) -> Launch:
    """Gives the operator's launch."""
    report.progress("single launches")
    kubectl, sample = meter.release.jobs, waiting_sample(meter)
    ours = median_launch(api, lambda: api.create(unschedulable()))
    launches = {
        "Firesteel, from the request": ours,
        "Firesteel, from starting `kubectl apply`": median_launch(
            api, lambda: kubectl.apply(unschedulable())
        ),
        "Creating the objects directly": median_launch(
            api, lambda: sample.create_without_application(api, next(NUMBERS))
        ),
    }
    header = ["Submitter", "Created, ms", "Schedulable, ms"]
    if with_spark:
        launches["`spark-submit`"] = launch_by_spark_submit(kubectl, api, rounds)
    rows = [[label, *(f"{1000 * seconds:.1f}" for seconds in each)] for label, each in launches.items()]
    if with_spark:
        header.append("Speed against `spark-submit`")
        for row, each in zip(rows, launches.values(), strict=True):
            row.append(f"{launches['`spark-submit`'].created / each.created:.0f}x")
    report.table("From submission to the driver's pod", header, rows)
    return ours


def measure_history(meter: Meter, api: Api, size: int, launch_with_none: Launch) -> list[str]:
    report.progress(f"storing {size:,} finished applications")
    release, memory_with_none = meter.release, meter.peak_mebibytes()
    sample = finished_sample(release.jobs)
    replicas = len(release.replicas())
    # It would take an application that has no status yet for a new one.
    release.operator("scale", "deployment/firesteel-operator", "--replicas=0")
    eventually(lambda: not release.operator.get("pods")["items"], "the operator to stop")
    in_parallel(partial(sample.create_finished, api), [next(NUMBERS) for _ in range(size)])

    report.progress("the operator, beside them")
    writes, start = meter.writes(), time.perf_counter()
    release.operator("scale", "deployment/firesteel-operator", f"--replicas={replicas}")
    launch(api, lambda: api.create(unschedulable()))
    first_launch = time.perf_counter() - start
    meter.wait_until_quiet()
    writes_at_start = meter.writes() - writes

    writes, renewals, seconds = meter.writes(), meter.writes("lease"), meter.processor_seconds()
    time.sleep(IDLE_SECONDS)
    idle_writes, renewals = meter.writes() - writes, meter.writes("lease") - renewals
    seconds = meter.processor_seconds() - seconds
    launch_with_many = median_launch(api, lambda: api.create(unschedulable()))

    rows = [
        ["Peak memory of a replica, MiB", f"{memory_with_none:.0f}", f"{meter.peak_mebibytes():.0f}"],
        [
            "From the request to the driver's pod, ms",
            *(f"{1000 * each.created:.1f}" for each in (launch_with_none, launch_with_many)),
        ],
        ["From starting the operator to its first launch, s", "", f"{first_launch:.1f}"],
        ["Writes from its start, with that launch's", "", str(writes_at_start)],
        [f"Writes in {IDLE_SECONDS} idle seconds, but for its Lease", "", str(idle_writes)],
        ["Renewals of its Lease in that time", "", str(renewals)],
        ["Core-milliseconds in that time", "", f"{1000 * seconds:.0f}"],
    ]
    report.table(
        "Finished applications, each with its driver's pod and ConfigMap", ["Kept", "0", f"{size:,}"], rows
    )

    series = f'firesteel_operator_applications{{namespace="{api.namespace}",state="COMPLETED"}}'
    known = release.metrics()[series] - 1
    return [] if known == size else [f"The operator counts {known:.0f} of {size} finished applications"]


def measure(engines: Sequence[str], rounds: int, burst_size: int, history_size: int) -> list[str]:
    faults = measure_burst(burst_size)
    with installation("runtime") as (meter, api):
        ours = report_launches(meter, api, SPARK in engines, rounds)
        return faults + measure_history(meter, api, history_size, ours)
