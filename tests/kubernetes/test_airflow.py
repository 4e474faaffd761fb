"""Airflow's own SparkKubernetesOperator runs applications, with its defaults."""

import json
import re
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.kubernetes.kubectl import PAUSE, SESSION, application, eventually
from tests.support.commands import run, started
from tests.support.packages import installed_group

DAG = """
from airflow.providers.cncf.kubernetes.operators.spark_kubernetes import SparkKubernetesOperator
from airflow.sdk import DAG

with DAG("spark"):
    for task in {tasks!r}:
        SparkKubernetesOperator(task_id=task, application_file=task + ".json", namespace={namespace!r})
"""
# Airflow shows a line when the next one comes, so the one that PAUSE prints stays unseen.
WAIT = "print('waiting')" + PAUSE
APPLICATIONS = {
    # Airflow cuts a name to 63 characters, and then looks for the pod `<name>-driver`.
    "answers": application("o" * 70, SESSION + WAIT + "print('rows:', spark.range(1234).count())"),
    "raises": application("raises", WAIT + "raise ValueError('no flights')"),
    "refused": application("refused", driver={"serviceAccount": "absent"}),
}
FROM_THE_DRIVER = "[spark-kubernetes-driver]"


@pytest.fixture(scope="module")
def airflow():
    return installed_group("airflow") / "airflow"


@pytest.mark.slow
def test_tasks_follow_their_drivers_and_end_as_they_do(airflow, kubectl, tmp_path):
    dags, log = tmp_path / "dags", tmp_path / "log"
    dags.mkdir()
    (dags / "spark.py").write_text(DAG.format(tasks=list(APPLICATIONS), namespace=kubectl.namespace))
    for task, manifest in APPLICATIONS.items():
        (dags / f"{task}.json").write_text(json.dumps(manifest))
    connection = {"conn_type": "kubernetes", "extra": {"kube_config_path": str(kubectl.kubeconfig)}}
    env = {
        "AIRFLOW_HOME": str(tmp_path),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW_CONN_KUBERNETES_DEFAULT": json.dumps(connection),
        "PYTHONUNBUFFERED": "1",
    }
    run(airflow, "db", "migrate", env=env)

    with (
        log.open("w") as sink,
        started(airflow, "dags", "test", "spark", env=env, stdout=sink, stderr=subprocess.STDOUT) as dag_run,
    ):

        def has_shown(pauses):
            assert dag_run.poll() is None, log.read_text()
            return log.read_text().count(f"{FROM_THE_DRIVER} waiting") == pauses

        # The tasks run one at a time. A driver goes on only once Airflow has shown that it waits.
        for pauses in (1, 2):
            eventually(lambda pauses=pauses: has_shown(pauses), "Airflow to follow the driver's log")
            [driver] = [pod for pod in kubectl.pods("driver") if pod["status"]["phase"] == "Running"]
            kubectl.resume(driver["metadata"]["name"].removesuffix("-driver"))
        dag_run.wait(240)

    printed = log.read_text()
    with closing(sqlite3.connect(tmp_path / "airflow.db")) as database:
        states = dict(database.execute("SELECT task_id, state FROM task_instance"))
    assert states == {"answers": "success", "raises": "failed", "refused": "failed"}, printed
    assert f"{FROM_THE_DRIVER} rows: 1234" in printed
    assert f"{FROM_THE_DRIVER} ValueError: no flights" in printed
    assert re.search('Spark Job Failed.*serviceaccount "absent" not found', printed)

    # Airflow deletes the applications whose drivers it has followed.
    [left] = kubectl.get("sparkapp")["items"]
    assert left["metadata"]["name"].startswith("refused-")
