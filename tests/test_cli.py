"""The commands, as a user meets them: flags, bad input, signals, the prompt and the metrics."""

import os
import re
import signal
import socket
import subprocess
import sys
import termios
import urllib.request
import zipfile
from contextlib import contextmanager
from textwrap import dedent

import psutil
import pytest
import yaml

from tests.support.commands import FIRESTEEL, ROOT, firesteel, free_port, run, started, wait_for
from tests.support.servers import TWO_EXECUTORS, firesteel_server
from tests.support.terminal import on_a_terminal

ENDLESS = "select sum(id % 7) from range(1000000000000)"
SESSION = "from pyspark.sql import SparkSession\nspark = SparkSession.builder.getOrCreate()\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Runs each test in an empty folder, and checks that it leaves no scratch files."""
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setenv("RUST_BACKTRACE", "1")
    yield scratch
    assert not list(scratch.glob("firesteel-[de]*"))


def write(path, text):
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    with open(path, "w") as file:
        file.write(dedent(text))
    return path


def manifest(path="app.yaml", **spec):
    defaults = {"type": "Python", "sparkVersion": "4.3.0", "driver": {}, "executor": {"instances": 1}}
    application = {
        "apiVersion": "sparkoperator.k8s.io/v1beta2",
        "kind": "SparkApplication",
        "metadata": {"name": "app"},
        "spec": defaults | spec,
    }
    return write(path, yaml.safe_dump(application))


def refusal(*arguments, **options):
    """The one line with which a command fails before it has started anything."""
    result = firesteel(*arguments, check=False, **options)
    assert (result.returncode, result.stdout) == (1, ""), result.stderr
    [line] = result.stderr.splitlines()
    assert line.startswith("error: ")
    return line


def warnings_of(result):
    return [line for line in result.stderr.splitlines() if " WARN " in line]


def scrape(log):
    """The metrics of the driver that wrote `log`."""
    url = re.search(r"http://127\.0\.0\.1:\d+/metrics", log)[0]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return response.read().decode()


# sql


def test_rows_are_printed_as_spark_sql_prints_them():
    # The expected text is what spark-sql 4.3.0 printed.
    script = """
        select 1, 'a b', null, 1.50, 1e10, true, date'2020-01-02', timestamp'2020-01-02 03:04:05.120',
          cast('ab' as binary), 0.00000001, cast(0 as decimal(20,10));
        select array('a"x',null), map('b',1,'a',null),
          named_struct('x',1,'y','s','z',array(date'2020-01-02')), array(1.50), array(named_struct('a',null));
        select interval -14 months, interval -1 day -2 hours -3 minutes -4.5 seconds;
        create temp view v as select 1 a, 'x' b; describe v; show tables; -- the end;
    """
    assert firesteel("sql", "-e", script).stdout.splitlines() == [
        "1\ta b\tNULL\t1.50\t1.0E10\ttrue\t2020-01-02\t2020-01-02 03:04:05.12\tab\t0.00000001\t0.0000000000",
        '["a"x",null]\t{"a":null,"b":1}\t{"x":1,"y":"s","z":[2020-01-02]}\t[1.50]\t[{"a":null}]',
        "-1-2\t-1 02:03:04.500000000",
        f"{'a':20}\t{'int':20}\t{'':20}",
        f"{'b':20}\t{'string':20}\t{'':20}",
        "v",
    ]


def test_a_script_stops_at_its_first_error_and_says_where():
    write("q.sql", "select 1;\n\n-- Wrong:\nselect nope;\nselect 3;")
    result = firesteel("sql", "-S", "-f", "q.sql", check=False)
    assert (result.returncode, result.stdout) == (1, "1\n")
    assert result.stderr.startswith("error: q.sql:4: [UNRESOLVED_COLUMN")


def test_piped_statements_follow_the_init_file_and_see_variables():
    write("init.sql", "create temp view v as select ${n} as n")
    flags = ["-S", "-i", "init.sql", "-d", "n=5", "--hiveconf", "day=mon", "--conf", "spark.my.key=k=v"]
    script = "select n, '${hiveconf:day}', '${spark.my.key}', '${env:TZ}', '${unset}', '${env:UNSET}' from v"
    result = firesteel("sql", *flags, stdin=script)
    assert (result.stdout, result.stderr) == ("5\tmon\tk=v\tUTC\t\t${env:UNSET}\n", "")


def test_a_script_saved_on_windows_runs(tmp_path):
    (tmp_path / "q.sql").write_bytes("select 'é';\r\nselect 2;\r\n".encode("utf-16"))
    assert firesteel("submit", "q.sql").stdout == "é\n2\n"


def test_a_reader_that_leaves_early_ends_the_query_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(FIRESTEEL, "sql", "-S", "-e", "select * from range(1000000000000)", **pipes) as shell:
        assert shell.stdout.readline() == "0\n"
        shell.stdout.close()
        assert (shell.stderr.read(), shell.wait()) == ("", 128 + signal.SIGPIPE)


def test_each_executor_has_a_closing_summary():
    query = "select count(*) from (select id % 1000 from range(0, 100000, 1, 8) group by 1)"
    result = firesteel("sql", "--master", TWO_EXECUTORS, "-e", query)
    assert result.stdout == "1000\n"
    for executor in "12":
        assert f"executor {executor} registered" in result.stderr
        assert re.search(
            rf"executor {executor} summary: tasks=[1-9].* shuffle_bytes_written=[1-9]", result.stderr
        )
    assert not warnings_of(result)


def test_the_prompt_outlives_errors_and_ctrl_c_and_keeps_its_history():
    with on_a_terminal("sql") as terminal:
        terminal.enter("select 6 *\r7;\r")
        terminal.expect("42\r\n1 row(s)")
        terminal.enter("\x1b[A\r")
        terminal.expect("42\r\n1 row(s)")
        terminal.enter("select nope;\r")
        terminal.expect("error: [UNRESOLVED_COLUMN")
        terminal.enter(f"select 11 * 11; {ENDLESS};\r")
        terminal.expect("121\r\n")
        terminal.type("\x03")
        terminal.expect("Cancelled.")
        terminal.enter("select 12 * 12;\r")
        terminal.expect("144\r\n1 row(s)")
        terminal.enter("\x04")
        assert terminal.process.wait(120) == 0


def test_a_terminated_prompt_restores_the_terminal():
    with on_a_terminal("sql") as terminal:
        terminal.expect("firesteel> ")
        assert not termios.tcgetattr(terminal.keyboard)[3] & termios.ECHO
        terminal.process.terminate()
        assert terminal.process.wait(120) == 128 + signal.SIGTERM
        assert termios.tcgetattr(terminal.keyboard)[3] & termios.ECHO


# submit


def test_a_program_gets_its_arguments_input_and_modules_and_gives_its_exit_code():
    write("lib/single.py", "NAME = 'single'")
    write("lib/neighbour.py", "")
    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.writestr("packed.py", "NAME = 'packed'")
    program = """
        import importlib.util, sys, packed, single
        print(sys.argv[1:], input(), single.NAME, packed.NAME, importlib.util.find_spec("neighbour"))
        sys.exit(7)
    """
    arguments = ["--master", "yarn", "--", "--help", "a b", "$HOME", ""]
    flags = ["--py-files", "lib/single.py,packed.zip"]
    result = firesteel("submit", *flags, write("app.py", program), *arguments, stdin="typed", check=False)
    assert (result.returncode, result.stdout) == (7, f"{arguments} typed single packed None\n")


def test_flags_win_over_conf_and_conf_over_files():
    write("conf/spark-defaults.conf", "spark.my.a defaults\nspark.my.b defaults")
    write("my.properties", "spark.my.b=file\nspark.my.c=file")
    write(
        "app.py",
        SESSION + "print(*(spark.conf.get(f'spark.{k}') for k in ['my.a', 'my.b', 'my.c', 'app.name']))",
    )
    flags = ["--name", "flag", "-c", "spark.app.name=conf", "--conf=spark.my.c=conf", "--load-spark-defaults"]
    result = firesteel(
        "submit", *flags, "--properties-file", "my.properties", "app.py", env={"SPARK_CONF_DIR": "conf"}
    )
    assert result.stdout == "defaults file conf flag\n"


def test_what_cannot_change_an_answer_draws_one_warning_each():
    flags = {
        "--driver-java-options": "-Xss4m -XX:+UseG1GC",
        "--queue": "night",
        "--driver-cores": "2",
        "--repositories": "https://user:hunter2@localhost/maven",
    }
    settings = ["spark.serializer", "spark.hadoop.fs.s3a.proxy.password", "spark.kubernetes.namespace"]
    words = [
        *(word for flag in flags.items() for word in flag),
        *(f"--conf={key}=hunter2" for key in settings),
    ]
    result = firesteel("submit", "-v", "--num-executors", "3", *words, write("q.sql", "select 1"))
    names = [*flags, *settings, "spark.executor.instances"]
    assert result.stdout == "1\n"
    assert [sum(name in line for line in warnings_of(result)) for name in names] == [1] * len(names)
    assert len(warnings_of(result)) == len(names)
    assert "hunter2" not in result.stderr


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        *(
            ([flag, "x"], flag)
            for flag in (
                *("--class", "--jars", "--keytab", "--packages", "--principal", "--proxy-user", "--remote"),
                *("--driver-memory", "--num-executors"),
            )
        ),
        *(
            (["--master", master], master)
            for master in ("yarn", "local[0]", "local[99999]", "local-cluster[2,1]")
        ),
        (["--master", "local-cluster[65,1,512]"], "64 executors"),
        (["--master", "k8s"], "kubeconfig"),
        (["--master", "k8s", "--class", "Main"], "--class needs --deploy-mode cluster"),
        (["--master", "k8s", "--deploy-mode", "both"], "--deploy-mode"),
        (["--dry-run"], "--dry-run"),
        (["--no-wait"], "--no-wait"),
        (["--files", "gone.txt"], "gone.txt: no such file"),
        (["--files", "app.py#../up"], "no folder"),
        (["--archives", "app.py"], ".zip, .jar, .tar"),
        (["--deploy-mode", "cluster"], "--deploy-mode cluster"),
        (["--conf", "spark.sql.extensions=x"], "spark.sql.extensions"),
        (["--conf", "spark.sql.ansi.enabled=maybe"], "spark.sql.ansi.enabled"),
        (["--conf", "spark.sql.session.timeZone=Mars/Olympus"], "Mars/Olympus"),
        (["--conf", "spark.local.dir=app.py/below"], "app.py/below"),
        (["--properties-file", "gone.conf"], "gone.conf: no such file"),
        (["--py-files", "gone.zip"], "gone.zip: no such file"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_a_flag_is_refused_by_name_before_the_program_starts(flags, named):
    assert named in refusal("submit", *flags, write("app.py", "print('ran')"))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["submit"], "APP"),
        (["submit", "gone.py"], "gone.py: no such file"),
        (["submit", "app.jar"], "Scala and Java"),
        (["submit", "app.R"], "R programs"),
        (["submit", "ftp://127.0.0.1/app.py"], "`ftp:`"),
        (["submit", "q.sql", "extra"], "takes no arguments"),
        (["sql", "-f", "gone.sql"], "gone.sql: no such file"),
        (["sql", "-f", "."], "directory"),
        (["sql", "-f", "/dev/zero"], "over the limit"),
        (["sql", "--database", "sales"], "--database"),
        (["run", "gone.yaml"], "gone.yaml: no such file"),
        (["run", "q.sql"], "q.sql: expected a SparkApplication"),
        (["server", "--host", "0.0.0.0"], "--allow-unauthenticated"),
        (["server", "--master", "k8s"], "k8s master"),
        (["submit", "--kill", "x"], "--master k8s"),
        (["executor"], "SPARK_DRIVER_URL"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_gets_one_line_that_names_it(arguments, named):
    write("q.sql", "select 1")
    assert named in refusal(*arguments)


def test_an_exception_is_shown_once_as_python_shows_it():
    result = firesteel("submit", write("app.py", "raise ValueError('no ' + 'luck')"), check=False)
    assert result.returncode == 1
    assert result.stderr.endswith("\nValueError: no luck\n")
    assert result.stderr.count("no luck") == 1


def test_an_unusable_python_is_named():
    write("app.py", "print('ran')")
    run(sys.executable, "-m", "venv", "--without-pip", "bare")
    for python, problem in [
        ("bare/bin/python", "lacks the package firesteel"),
        ("gone/python", "No such file"),
    ]:
        result = firesteel("submit", "app.py", env={"PYSPARK_PYTHON": python, "PYTHONPATH": ""}, check=False)
        assert result.returncode == 1
        assert re.search(f"^error: .*{python}.*{problem}", result.stderr, re.M), result.stderr


# Signals


@contextmanager
def waiting_program(setup=""):
    """A driver whose program and two executors are all running. Checks that none outlives it."""
    write("app.py", f"import signal, sys, time\n{setup}\nprint('ready')\nwhile True: time.sleep(1)")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(FIRESTEEL, "submit", "--master", TWO_EXECUTORS, "app.py", **pipes) as driver:
        assert driver.stdout.readline() == "ready\n"
        wait_for(lambda: len(psutil.Process(driver.pid).children()) == 3, "the executors")
        children = psutil.Process(driver.pid).children()
        yield driver
        assert not [child for child in children if child.is_running()]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_a_signal_reaches_the_program_whose_exit_code_is_kept(stop):
    with waiting_program(f"signal.signal(signal.{stop.name}, lambda *_: sys.exit(42))") as driver:
        driver.send_signal(stop)
        assert driver.wait(120) == 42


def test_a_second_signal_kills_a_program_that_will_not_stop():
    with waiting_program("signal.signal(signal.SIGTERM, lambda *_: print('no'))") as driver:
        driver.terminate()
        assert driver.stdout.readline() == "no\n"
        driver.terminate()
        assert driver.wait(120) == 128 + signal.SIGTERM


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process that its parent has ended")
def test_a_driver_that_is_killed_outright_takes_its_program_and_executors_along(tmp_path):
    write("app.py", "import time; print('ready'); time.sleep(600)")
    command = [FIRESTEEL, "submit", "--master", TWO_EXECUTORS, "app.py"]
    # A killed driver cannot remove its scratch folders.
    with started(*command, env={"TMPDIR": str(tmp_path)}, stdout=subprocess.PIPE) as driver:
        assert driver.stdout.readline() == "ready\n"
        wait_for(lambda: len(psutil.Process(driver.pid).children()) == 3, "the executors")
        children = psutil.Process(driver.pid).children()
        driver.kill()
        wait_for(lambda: all(map(has_ended, children)), "the driver's children to end")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_in_mid_query_leaves_nothing_behind():
    write("app.py", SESSION + f"spark.range(9).count()\nprint('ready')\nspark.sql('{ENDLESS}').show()")
    with on_a_terminal("submit", "--master", TWO_EXECUTORS, "app.py") as terminal:
        log = terminal.expect("ready\r\n")
        wait_for(lambda: 'firesteel_jobs{state="running"} 1' in scrape(log), "the query")
        children = psutil.Process(terminal.process.pid).children()
        terminal.type("\x03")
        terminal.expect("KeyboardInterrupt")
        terminal.expect("executor 2 summary")
        assert terminal.process.wait(120) == 128 + signal.SIGINT
        assert [child.is_running() for child in children] == [False] * 3


def test_a_hangup_stops_a_script_unless_it_runs_under_nohup():
    command = [FIRESTEEL, "sql", "--master", "local", "-e", f"select 1; {ENDLESS}"]
    # Whatever runs these tests may itself ignore hangups.
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with (
        started(*command, stdout=subprocess.PIPE) as plain,
        started("nohup", *command, stdout=subprocess.PIPE) as shielded,
    ):
        signal.signal(signal.SIGHUP, inherited)
        for shell in (shielded, plain):
            assert shell.stdout.readline() == "1\n"
            shell.send_signal(signal.SIGHUP)
        assert plain.wait(120) == 128 + signal.SIGHUP
        shielded.terminate()
        assert shielded.wait(120) == 128 + signal.SIGTERM


def test_executors_that_cannot_start_end_the_application_with_their_reason():
    flags = ["--master", "local-cluster[1,1,512]", "--conf", "spark.executor.maxNumFailures=0"]
    # The driver needs only the first folder, and an executor needs them all.
    flags += ["--conf", "spark.local.dir=scratch,app.py/below"]
    result = firesteel("submit", *flags, write("app.py", "import time; time.sleep(600)"), check=False)
    assert result.returncode == 11
    assert re.search("^error: .*app.py/below", result.stderr, re.M), result.stderr


# run


@pytest.mark.parametrize("location", ["jobs/main.py", "local:///nowhere/in/an/image/main.py"])
def test_a_manifest_finds_its_program_beside_itself(location):
    program = "import os, sys, helper; print(sys.argv[1:], os.environ['GREETING'], helper.NAME)"
    write("project/jobs/main.py" if location.startswith("jobs") else "project/main.py", program)
    write("project/helper.py", "NAME = 'helper'")
    secret = {"name": "TOKEN", "valueFrom": {"secretKeyRef": {"name": "s", "key": "k"}}}
    path = manifest(
        "project/app.yaml",
        mainApplicationFile=location,
        arguments=["--day", "two words"],
        deps={"pyFiles": ["local:///nowhere/helper.py"]},
        driver={"env": [{"name": "GREETING", "value": "hello"}, secret]},
    )
    result = firesteel("run", path)
    assert result.stdout == "['--day', 'two words'] hello helper\n"
    [warning] = warnings_of(result)
    assert "spec.driver.env[1].valueFrom" in warning


def test_an_inline_sql_manifest_runs_with_its_settings_and_environment():
    path = manifest(
        type="SQL",
        mainApplicationSource="select sum(id), 1 / 0, hour(timestamp'2020-01-01 00:00:00Z') from range(5)",
        sparkConf={"spark.sql.ansi.enabled": "false"},
        driver={"env": [{"name": "TZ", "value": "Asia/Tokyo"}]},
    )
    assert firesteel("run", path).stdout == "10\tNULL\t9\n"


@pytest.mark.parametrize(
    ("spec", "named"),
    [
        ({"type": "Scala"}, "spec.type: Scala"),
        ({"type": "R"}, "spec.type: R"),
        ({"executor": {"instances": "two"}}, "spec.executor.instances"),
        ({"executor": {"memroy": "1g"}}, "memroy"),
        ({"sparkConf": {"spark.sql.extensions": "x"}}, "spark.sql.extensions"),
        ({"mainApplicationFile": "gone.py"}, "spec.mainApplicationFile: gone.py: no such file"),
        ({"mainApplicationFile": "local:///nowhere/gone.py"}, "/nowhere/gone.py: no such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_manifest_gets_its_field(spec, named):
    write("app.py", "print('ran')")
    assert named in refusal("run", manifest(**{"mainApplicationFile": "app.py", **spec}))


def test_the_driver_entry_point_takes_sparks_arguments(tmp_path):
    write("spark.properties", "spark.master=local[1]\nspark.submit.deployMode=cluster\nspark.my.key=a\\:b")
    flags = ["--properties-file", "spark.properties", "--class", "org.apache.spark.deploy.PythonRunner"]
    write("q.sql", "select '${spark.my.key}'")
    assert firesteel("driver", *flags, f"local://{tmp_path}/q.sql").stdout == "a:b\n"


# server and metrics


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_the_server_stops_cleanly_on_a_signal(stop):
    with firesteel_server(TWO_EXECUTORS) as server:
        assert server.url.startswith("sc://127.0.0.1:")
        wait_for(lambda: server.log.read_text().count("registered") == 2, "the executors")
        executors = psutil.Process(server.process.pid).children()
        server.process.send_signal(stop)
        assert server.process.wait(120) == 0
        assert [executor.is_running() for executor in executors] == [False, False]
        assert not re.search("WARN|ERROR|lost", server.log.read_text())


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"127.0.0.1:{port}" in refusal("server", "--port", str(port))


def test_metrics_use_the_chosen_port_or_a_later_one_or_none():
    def ports(setting):
        log = firesteel("sql", "--conf", setting, "-e", "").stderr
        return [int(port) for port in re.findall(r"http://127\.0\.0\.1:(\d+)/metrics", log)]

    port = free_port()
    assert ports(f"spark.ui.port={port}") == [port]
    with socket.create_server(("127.0.0.1", port)):
        assert port < ports(f"spark.ui.port={port}")[0] <= port + 16
    assert ports("spark.ui.enabled=false") == []


def test_metrics_count_the_work_and_are_those_that_the_manual_lists():
    with firesteel_server(TWO_EXECUTORS) as server, server.session() as spark:
        assert len(spark.sql("select id % 10 from range(0, 100000, 1, 8) group by 1").collect()) == 10
        metrics = scrape(server.log.read_text())

    samples = {name: float(value) for name, value in re.findall(r"^(firesteel\S+) (\S+)$", metrics, re.M)}
    assert samples['firesteel_executors{state="running"}'] == 2
    assert samples['firesteel_jobs_ended_total{outcome="succeeded"}'] == 1
    assert samples['firesteel_tasks{state="running"}'] == 0
    each = [
        samples[f'firesteel_executor_tasks_ended_total{{executor="{id}",outcome="succeeded"}}'] for id in "12"
    ]
    assert min(each) > 0
    assert sum(each) == samples['firesteel_tasks_ended_total{outcome="succeeded"}']
    assert sum(value for name, value in samples.items() if 'source="remote"' in name) > 0

    manual = (ROOT / "docs" / "monitoring.md").read_text().partition("## The driver")[2].partition("\n## ")[0]
    listed = re.findall(r"^\| `(\w+)` \| (\w+) \|", manual, re.M)
    assert sorted(listed) == sorted(re.findall(r"^# TYPE (\w+) (\w+)$", metrics, re.M))
