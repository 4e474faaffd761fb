"""The program runs on a machine outside the cluster, and its driver in a pod."""

import os
import signal
import subprocess
import sys
import time

import pytest

from tests.kubernetes.kubectl import SESSION, application, eventually, name_of
from tests.support.commands import ROOT, run, started
from tests.support.terminal import on_a_terminal

SUBMIT = ("submit", "--master", "k8s", "--num-executors", "1")
HOLD = f"{SESSION}print(spark.range(5).count()); input()"


def only_application(kubectl):
    (stored,) = kubectl.get("sparkapp")["items"]
    return name_of(stored)


def test_the_program_keeps_its_input_files_and_exit_code(kubectl, laptop):
    laptop.write("helper.txt", "local file")
    program = f"""{SESSION}
import sys
print(spark.range(1000).selectExpr("count(distinct id % 7)").first()[0], spark.sparkContext.master[:3])
print(input(), open("helper.txt").read(), sys.argv[1:])
sys.exit(int(sys.argv[1]))
"""
    for code, state in [("0", "COMPLETED"), ("3", "FAILED")]:
        flags = ("--deploy-mode", "client", "--conf", "spark.serializer=x", laptop.write("app.py", program))
        result = laptop(*SUBMIT, *flags, code, stdin="typed\n", check=False)
        assert (result.stdout, result.returncode) == (f"7 k8s\ntyped local file ['{code}']\n", int(code))
        assert "spark.serializer is ignored" in result.stderr
        name = only_application(kubectl)
        kubectl.reach(name, state)
        assert kubectl.message(name) == ("The client exited with code 3." if code == "3" else "")
        kubectl.wait_until_empty()
        kubectl("delete", "sparkapp", name)


def test_a_function_runs_in_an_executors_pod_with_the_programs_files(kubectl, laptop):
    program = f"""{SESSION}
import helper, socket
from pyspark import SparkFiles
from pyspark.sql.functions import udf
greet = udf(lambda: helper.WORD + open(SparkFiles.get("mark")).read() + socket.gethostname())
print(spark.range(1).select(greet()).first()[0])
"""
    flags = ("--py-files", laptop.write("helper.py", "WORD = 'hi'"), "--files", laptop.write("mark", "!"))
    greeting = laptop(*SUBMIT, *flags, laptop.write("app.py", program)).stdout
    assert greeting.startswith("hi!")
    assert greeting.endswith("-exec-1\n")
    kubectl.wait_until_empty()


def test_ctrl_c_ends_the_application(kubectl, laptop):
    endless = f"{SESSION}print('started'); spark.range(10**15).selectExpr('max(id % 7)').collect()"
    with on_a_terminal(*SUBMIT, laptop.folder / laptop.write("app.py", endless), env=laptop.env) as terminal:
        terminal.expect("started")
        terminal.type("\x03")
        assert terminal.process.wait(120) == 130
    assert kubectl.failure(only_application(kubectl)) == "The client exited with code 130."
    kubectl.wait_until_empty()


def test_a_client_that_gives_up_waiting_leaves_nothing(kubectl, laptop):
    nowhere = "spark.kubernetes.node.selector.firesteel.test/nowhere=true"
    with laptop.start(*SUBMIT, "--conf", nowhere, laptop.write("app.py", HOLD)) as client:
        eventually(lambda: kubectl.pods("driver"), "the driver")
        client.send_signal(signal.SIGINT)
        assert client.wait(120) == 130
    assert not kubectl.get("sparkapp")["items"]


def test_a_killed_client_is_cleaned_up_when_its_lease_lapses(kubectl, laptop):
    lease = ("--conf", "spark.firesteel.client.leaseTimeout=8s")
    with laptop.start(*SUBMIT, *lease, laptop.write("app.py", HOLD)) as client:
        assert client.stdout.readline() == "5\n"
        name = only_application(kubectl)
        time.sleep(10)
        kubectl.reach(name, "RUNNING")
        os.killpg(client.pid, signal.SIGKILL)
    assert "lease has lapsed" in kubectl.failure(name)
    kubectl.wait_until_empty()


def test_a_client_whose_driver_is_gone_stops(kubectl, laptop):
    with laptop.start(*SUBMIT, laptop.write("app.py", HOLD)) as client:
        assert client.stdout.readline() == "5\n"
        kubectl("delete", "sparkapp", "--all")
        assert client.wait(120) == 1


@pytest.mark.parametrize("language", ["py", "sql"])
def test_a_connection_that_drops_loses_and_repeats_no_row(laptop, language):
    # Far more than the buffers on the way hold, so the cuts fall in the middle of the result.
    rows, query = 40_000, "select id, repeat('x', 2000) from range(40000) order by id"
    program = {"sql": query, "py": f"{SESSION}for row in spark.sql({query!r}).toLocalIterator(): print(*row)"}
    with laptop.start(*SUBMIT, laptop.write(f"app.{language}", program[language])) as client:
        ids = []
        for _ in range(2):
            ids += [int(client.stdout.readline().split()[0]) for _ in range(3000)]
            with laptop.link.cut():
                time.sleep(3)
        ids += [int(line.split()[0]) for line in client.stdout]
        assert client.wait(120) == 0
    assert ids == list(range(rows))


def test_the_prompt_works_on_a_cluster(kubectl, laptop):
    with on_a_terminal("sql", *SUBMIT[1:], "--define", "n=6", env=laptop.env) as terminal:
        terminal.enter(
            "create temp view v as select ${n} * id a, array(timestamp'2020-01-02') from range(7, 8);\r"
        )
        terminal.expect("0 row(s)")
        terminal.enter("select nothing;\r")
        terminal.expect("error: [UNRESOLVED_COLUMN")
        terminal.enter("select * from v;\r")
        terminal.expect("42\t[2020-01-02 00:00:00]\r\n1 row(s)")
        terminal.enter("\x04")
        assert terminal.process.wait(120) == 0
    kubectl.reach(only_application(kubectl), "COMPLETED")


@pytest.mark.parametrize("farewell", ["spark.stop(); input()", "import os; os._exit(0)"])
def test_a_notebook_attaches_as_the_status_says(kubectl, laptop, farewell):
    kubectl("apply", "--filename", ROOT / "examples" / "client" / "notebook.yaml")
    advice = eventually(lambda: kubectl.message("notebook"), "the status to say how to attach")
    call = advice[advice.index("firesteel.attach(") :].removesuffix(".")
    cells = f"""
import firesteel
from pyspark.sql import functions as F
spark = {call}
print(spark.range(10).select(F.sum("id")).first()[0], flush=True)
{farewell}
"""
    pipe = subprocess.PIPE
    with started(sys.executable, "-c", cells, env=laptop.env, stdin=pipe, stdout=pipe) as notebook:
        assert notebook.stdout.readline() == "45\n"
        kubectl.reach("notebook", "COMPLETED")
    kubectl.wait_until_empty()


def test_a_deadline_ends_a_driver_that_nobody_joins(kubectl, laptop):
    conf = {"spark.firesteel.client.joinTimeout": "4s"}
    kubectl.apply(application("alone", mode="client", mainApplicationSource=None, sparkConf=conf))
    kubectl.apply(application("batch"))
    assert "No client attached within 4 s" in kubectl.failure("alone")
    for name, cause in [
        ("alone", "No client attached"),
        ("batch", "cluster mode"),
        ("absent", "does not exist"),
    ]:
        late = run(
            sys.executable, "-c", f"import firesteel; firesteel.attach({name!r})", env=laptop.env, check=False
        )
        assert cause in late.stderr.rpartition("ConnectionError: ")[2]


@pytest.mark.slow
def test_on_an_apache_spark_image_the_driver_is_its_connect_server(kubectl, laptop, spark_image):
    program = f"""{SESSION}
import os, subprocess, sys
# Only a JVM can answer this.
print(spark.range(2, 3).selectExpr("reflect('java.lang.Math', 'abs', -id)").first()[0])
from pyspark import SparkFiles
from pyspark.sql.functions import udf
import helper
greet = udf(lambda: helper.WORD + open(SparkFiles.get("mark")).read(), useArrow=False)
print(spark.range(1).select(greet()).first()[0])
stranger = "import sys, pyspark; pyspark.sql.SparkSession.builder.remote(sys.argv[1]).create().version"
url = os.environ["FIRESTEEL_REMOTE"].partition("/;")[0]
print("UNAUTHENTICATED" in subprocess.run([sys.executable, "-c", stranger, url], stderr=-1, text=True).stderr)
"""
    flags = ("--conf", f"spark.kubernetes.container.image={spark_image}", "--executor-memory", "512m")
    flags += ("--py-files", laptop.write("helper.py", "WORD = 'hi'"), "--files", laptop.write("mark", "!"))
    assert laptop(*SUBMIT, *flags, laptop.write("app.py", program), timeout=500).stdout == "2\nhi!\nTrue\n"
    kubectl.reach(only_application(kubectl), "COMPLETED")
