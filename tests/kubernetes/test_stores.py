"""S3 from pods: a real server, behind a proxy that throttles and drops connections."""

import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow.parquet as pq
import pytest
import yaml

from tests.kubernetes.kubectl import PYTHON_IMAGE, application, eventually, name_of
from tests.kubernetes.volumes import claim
from tests.support import proxy
from tests.support.commands import started
from tests.support.examples import EXAMPLES
from tests.support.s3 import ACCESS_KEY, MINIO_ENV, S3, SECRET_KEY, minio_program

CREDENTIALS = {"AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY}


def container(name, port, *command):
    return {
        "name": name,
        "image": PYTHON_IMAGE,
        "command": command,
        "env": [{"name": key, "value": value} for key, value in MINIO_ENV.items()],
        "readinessProbe": {"tcpSocket": {"port": port}, "periodSeconds": 1},
        "volumeMounts": [{"name": "programs", "mountPath": "/programs"}],
        "securityContext": {"allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}},
    }


@contextmanager
def forwarded(kubectl, pod, port):
    with started(
        *kubectl.command("kubectl", "port-forward", pod, f":{port}"), stdout=subprocess.PIPE
    ) as relay:
        address = re.search(r"127\.0\.0\.1:\d+", relay.stdout.readline())[0]
        with ThreadPoolExecutor(1) as pool:
            pool.submit(relay.stdout.read)
            try:
                yield address
            finally:
                relay.terminate()


@pytest.fixture
def s3(kubectl):
    """Pods reach it through the proxy, at s3:9000. The test reaches it directly."""
    server = "/programs/minio server --certs-dir /tmp/certs --address :9001 /tmp/data"
    spec = {
        "containers": [
            container("minio", 9001, *server.split()),
            container("proxy", 9000, "python3", "/programs/proxy.py", "9000", "127.0.0.1:9001"),
        ],
        "volumes": [{"name": "programs", "persistentVolumeClaim": {"claimName": "programs"}}],
        "securityContext": {"runAsNonRoot": True, "seccompProfile": {"type": "RuntimeDefault"}},
        "terminationGracePeriodSeconds": 0,
    }
    metadata = {"name": "s3", "labels": {"app": "s3"}}
    with claim(kubectl, "programs") as folder:
        for program in (minio_program(), proxy.__file__):
            shutil.copy(program, folder)
        kubectl.apply(
            {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec},
            {
                "apiVersion": "v1",
                "kind": "Service",
                "metadata": metadata,
                "spec": {"selector": {"app": "s3"}, "ports": [{"port": 9000}]},
            },
            {"apiVersion": "v1", "kind": "Secret", "metadata": {"name": "lake"}, "stringData": CREDENTIALS},
        )
        try:
            kubectl("wait", "--for=condition=Ready", "--timeout=120s", "pod/s3")
            with forwarded(kubectl, "s3", 9001) as address:
                S3(address).client().create_dir("lake")
                yield S3(address)
        finally:
            kubectl("delete", "pod/s3", "service/s3", "secret/lake")


def test_the_example_turns_csv_into_parquet_on_its_schedule(kubectl, s3):
    # More than one page of a listing.
    files = {
        f"lake/landing/{n}.csv": f"id,placed,amount\n{n},2026-01-0{n % 3 + 1} 12:00:00,0.50\n"
        for n in range(1010)
    }
    s3.put(files | {"lake/orders/day=2026-01-01/stale.parquet": "not Parquet"})
    manifest = yaml.safe_load((EXAMPLES / "lake" / "lake.yaml").read_text())
    manifest["spec"]["schedule"] = "@every 2s"
    kubectl.apply(manifest)
    run = name_of(eventually(lambda: kubectl.get("sparkapp")["items"], "a run")[0])
    kubectl("patch", "scheduledsparkapp/lake", "--type=merge", '--patch={"spec": {"suspend": true}}')
    kubectl.reach(run, "COMPLETED")

    table = pq.read_table("lake/orders", filesystem=s3.client())
    assert sorted(table["id"].to_pylist()) == list(range(1010))
    assert "|2026-01-03|     336|     168.00|" in kubectl.log(run)
    assert {fault.name for fault in proxy.PASSING_FAULTS} < set(
        kubectl("logs", "s3", "--container=proxy").split()
    )
    assert SECRET_KEY not in kubectl.log(run)


def test_a_program_and_its_modules_are_fetched_from_s3(kubectl, s3):
    program = """from pyspark.sql import SparkSession, functions as F
import triple
print("answer", SparkSession.builder.getOrCreate().range(14, 15).select(F.udf(triple.of)("id")).first()[0])"""
    s3.put({"lake/jobs/main.py": program, "lake/jobs/triple.py": "def of(n): return 3 * n"})
    settings = S3("s3:9000").settings(prefix="")
    kubectl.apply(
        application(
            "fetched",
            mainApplicationSource=None,
            mainApplicationFile="s3a://lake/jobs/main.py",
            deps={"pyFiles": ["s3a://lake/jobs/triple.py"]},
            hadoopConf=settings,
        )
    )
    kubectl.reach("fetched", "COMPLETED")
    assert "answer 42" in kubectl.log("fetched")
