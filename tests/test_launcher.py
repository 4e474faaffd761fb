"""The launcher runs an unmodified PySpark program against a Firesteel server, with no JVM."""

import re
import sys
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from textwrap import dedent

import pytest

from tests.support.commands import firesteel, in_background, run
from tests.support.files import write

SESSION = "from pyspark.sql import SparkSession\nspark = SparkSession.builder.getOrCreate()\n"


@dataclass
class Outcome:
    code: int
    stdout: str
    stderr: str
    cause: str | None


@pytest.fixture
def launch(local_server, tmp_path):
    def launch(source, *arguments):
        program, cause = tmp_path / "program.py", tmp_path / "cause"
        if source is not None:
            program.write_text(dedent(source))
        env = {
            "FIRESTEEL_REMOTE": local_server.url,
            "FIRESTEEL_ERROR_FILE": str(cause),
            "JAVA_HOME": "/absent",
        }
        done = run(sys.executable, "-m", "firesteel.launcher", program, *arguments, env=env, check=False)
        return Outcome(
            done.returncode, done.stdout, done.stderr, cause.read_text() if cause.exists() else None
        )

    return launch


def test_the_program_runs_as_python_would_run_it(launch, tmp_path):
    (tmp_path / "neighbour.py").write_text("NAME = 'neighbour'")
    source = """
        import atexit, pickle, sys, neighbour
        class Mine: pass
        atexit.register(lambda: print(type(pickle.loads(pickle.dumps(Mine())))))
        print(__name__, __file__, sys.argv, sys.path[0], neighbour.NAME)
    """
    outcome = launch(source, "--flag", "two words")
    plain = run(sys.executable, tmp_path / "program.py", "--flag", "two words")
    assert outcome == Outcome(0, plain.stdout, "", None)


def test_an_ordinary_program(launch):
    outcome = launch("""
        from pyspark.sql import DataFrame, SparkSession, Window, functions as F
        order = Window.partitionBy(F.col("id") % 2).orderBy("id")
        spark = SparkSession.builder.appName("mine").config("spark.sql.ansi.enabled", False).getOrCreate()
        spark.sparkContext.setLogLevel("error")
        frame = spark.range(4).select(F.sum("id").over(order).alias("n"), F.col("id") / 0)
        print(isinstance(spark, SparkSession), isinstance(frame, DataFrame), spark.sparkContext.appName)
        print(spark is SparkSession.builder.getOrCreate() is SparkSession.getActiveSession())
        print([tuple(row) for row in frame.orderBy("n").collect()])
        print(spark.newSession().conf.get("spark.sql.ansi.enabled"))
    """)
    expected = "True True mine\nTrue\n[(0, None), (1, None), (2, None), (4, None)]\nfalse\n"
    assert outcome == Outcome(0, expected, "", None)


def test_settings_that_cannot_apply_draw_one_warning_each(launch):
    outcome = launch("""
        from pyspark import SparkConf
        from pyspark.sql import SparkSession
        conf = SparkConf().set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
        builder = SparkSession.builder.master("yarn").config(conf=conf).config("spark.executor.memory", "8g")
        builder.getOrCreate()
        print(builder.getOrCreate().range(3).count())
    """)
    assert (outcome.code, outcome.stdout) == (0, "3\n")
    warned = sorted(line.split()[1] for line in outcome.stderr.splitlines())
    assert warned == ["spark.executor.memory", "spark.master", "spark.serializer"]


def test_a_setting_that_could_change_an_answer_is_refused(launch):
    outcome = launch("""
        from pyspark.sql import SparkSession
        SparkSession.builder.config("spark.sql.extensions", "io.delta.Extension").getOrCreate()
    """)
    assert outcome.code == 1
    assert "spark.sql.extensions" in outcome.cause


def test_a_session_after_stop_is_a_new_one(launch):
    outcome = launch("""
        from pyspark.sql import SparkSession, functions as F
        with SparkSession.builder.getOrCreate() as spark:
            spark.range(1).createTempView("v")
        print(SparkSession.getActiveSession())
        spark = SparkSession.builder.getOrCreate()
        print(spark.catalog.tableExists("v"), spark.range(3).select(F.max("id")).first()[0])
        spark.sparkContext.stop()
        print(spark.is_stopped)
    """)
    assert outcome == Outcome(0, "None\nFalse 2\nTrue\n", "", None)


def test_an_expression_of_more_terms_than_protobuf_allows(launch):
    outcome = launch(SESSION + "r = spark.range(1, 2)\nprint(r.select(sum([r.id] * 70)).first()[0])")
    assert outcome == Outcome(0, "70\n", "", None)


def test_the_rdd_api_fails_by_name(launch):
    outcome = launch("""
        from pyspark import SparkContext
        sc = SparkContext.getOrCreate()
        from pyspark.sql import SparkSession
        frame = SparkSession.active().range(1)
        for attempt in [lambda: sc.parallelize([1]), lambda: frame.rdd, lambda: SparkContext("local")]:
            try:
                attempt()
            except NotImplementedError as error:
                print(error)
    """)
    names = ["SparkContext.parallelize", "DataFrame.rdd", "creating a `SparkContext`"]
    for name, line in zip(names, outcome.stdout.splitlines(), strict=True):
        assert "RDD API" in line
        assert name in line


def test_a_traceback_is_pythons_own(launch, tmp_path):
    outcome = launch("""
        def inner():
            raise ValueError("first line\\nsecond line")
        try:
            {}["key"]
        except KeyError:
            inner()
    """)
    plain = run(sys.executable, tmp_path / "program.py", check=False)
    assert outcome == Outcome(1, "", plain.stderr, "ValueError: first line\n")


def test_a_failed_query_shows_only_the_programs_frames(launch):
    outcome = launch(SESSION + "spark.read.csv('/absent/file.csv').show()")
    frames = [line for line in outcome.stderr.splitlines() if line.startswith("  File ")]
    assert outcome.code == 1
    assert [frame.rpartition("/")[2] for frame in frames] == ['program.py", line 3, in <module>']
    assert outcome.cause == outcome.stderr.splitlines()[-1] + "\n"
    assert "AnalysisException: [PATH_NOT_FOUND]" in outcome.cause


@pytest.mark.parametrize(
    ("source", "code", "cause"),
    [
        ("import sys; sys.exit(42)", 42, None),
        ("import sys; sys.exit('no input')", 1, "no input\n"),
        ("raise KeyboardInterrupt", 130, "KeyboardInterrupt\n"),
        ("print(", 1, "SyntaxError: '(' was never closed\n"),
    ],
)
def test_the_exit_code_is_the_programs(launch, source, code, cause):
    outcome = launch(source)
    assert (outcome.code, outcome.cause) == (code, cause)


def test_a_missing_program_gets_its_path(launch, tmp_path):
    line = f"Cannot read the program {tmp_path / 'program.py'}: No such file or directory\n"
    assert launch(None) == Outcome(1, "", line, line)


def test_the_context_describes_the_submitted_application(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(
        SESSION + "sc = spark.sparkContext\nprint(sc.appName, sc.master, bool(sc.applicationId))"
    )
    assert (
        firesteel("submit", "--name", "given", "--master", "local[1]", program).stdout
        == "given local[1] True\n"
    )


def test_a_program_and_its_files_are_fetched_from_the_web(tmp_path):
    site, scratch = tmp_path / "site", tmp_path / "scratch"
    program = "import helper, pyspark; print(helper.NAME, open(pyspark.SparkFiles.get('notes')).read())"
    write(site, {"app.py": program, "helper.py": "NAME = 'fetched'", "a.txt": "too"})
    scratch.mkdir()
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)) as web:
        in_background(web.serve_forever)
        base, env = f"http://me:hunter2@127.0.0.1:{web.server_port}", {"SPARK_LOCAL_DIRS": str(scratch)}
        flags = ["--py-files", f"{base}/helper.py", "--files", f"{base}/a.txt#notes"]
        found = firesteel("submit", *flags, f"{base}/app.py?signature=hunter2", env=env)
        missing = firesteel("submit", f"{base}/absent.py?signature=hunter2", env=env, check=False)
        web.shutdown()
    assert found.stdout == "fetched too\n"
    assert re.search(r"cannot fetch absent\.py.*404", missing.stderr)
    assert ("hunter2" in found.stderr + missing.stderr, list(scratch.iterdir())) == (False, [])
