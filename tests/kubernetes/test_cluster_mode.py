"""`firesteel submit --deploy-mode cluster`, from a machine outside the cluster."""

import random
import shutil
import time
import zlib

from tests.kubernetes.kubectl import PAUSE, SESSION, eventually, name_of

SUBMIT = ("submit", "--master", "k8s", "--deploy-mode", "cluster", "--num-executors", "1")


def test_a_program_is_shipped_with_its_files_and_gives_its_log_and_exit_code(kubectl, laptop):
    large = random.Random(0).randbytes(3_500_000)
    (laptop.folder / "tree" / "package").mkdir(parents=True)
    (laptop.folder / "tree" / "package" / "__init__.py").write_text("WORD = 'zipped'")
    (laptop.folder / "tree" / "large.bin").write_bytes(large)
    for kind in ("zip", "gztar"):
        shutil.make_archive(laptop.folder / "bundle", kind, laptop.folder / "tree")
    program = f"""{SESSION}
import sys, zlib, module, package
from pyspark import SparkFiles
print("says", module.WORD, package.WORD, open("my table.csv").read().split(), sys.argv[1:])
print("sums", zlib.crc32(open("env/large.bin", "rb").read()), open(SparkFiles.get("empty")).read() == "")
print("rows", spark.read.csv("/opt/spark/shipped/my table.csv").count())
sys.exit(7)
"""
    result = laptop(
        *SUBMIT,
        *("--py-files", f"{laptop.write('module.py', 'WORD = 1')},bundle.zip"),
        *("--files", f"{laptop.write('my table.csv', 'a,1' + chr(10) + 'b,2')},{laptop.write('empty', '')}"),
        *("--archives", "bundle.tar.gz#env", laptop.write("app.py", program), "$(HOME)", "--flag"),
        check=False,
    )
    assert "says 1 zipped ['a,1', 'b,2'] ['$(HOME)', '--flag']\n" in result.stdout, result.stderr
    assert f"sums {zlib.crc32(large)} True\n" in result.stdout
    assert "rows 2\n" in result.stdout
    assert result.returncode == 7


def test_a_log_is_whole_across_a_dropped_connection(laptop):
    program = "import time\nfor n in range(600): print('line', n); time.sleep(0.01)"
    with laptop.start(*SUBMIT, laptop.write("app.py", program)) as submitter:
        lines = [submitter.stdout.readline() for _ in range(50)]
        with laptop.link.cut():
            time.sleep(2)
        lines += submitter.stdout
        assert submitter.wait(120) == 0
    assert [line for line in lines if line.startswith("line")] == [f"line {n}\n" for n in range(600)]


def test_a_submitter_that_does_not_wait_can_ask_and_kill_later(kubectl, laptop):
    laptop.write("app.py", PAUSE)
    laptop.write("no-wait.conf", "spark.kubernetes.submission.waitAppCompletion false")
    first = laptop(*SUBMIT, "--no-wait", "--name", "nightly", "app.py").stdout.strip()
    second = laptop(
        *SUBMIT, "--properties-file", "no-wait.conf", "--name", "nightly", "app.py"
    ).stdout.strip()
    namespace, name = first.split(":")
    assert namespace == kubectl.namespace
    kubectl.wait_for_log(name, "paused")

    def manage(*flags, **options):
        return laptop("submit", "--master", f"k8s://127.0.0.1:{laptop.link.port}", *flags, **options)

    assert manage("--status", first).stdout == f"{first}\tRUNNING\n"
    assert [line.split()[0] for line in manage("--status", "night*").stdout.splitlines()] == sorted(
        [first, second]
    )
    assert manage("--kill", f"{first}-driver").stdout == f"{first}\tdeleted\n"
    assert [name_of(each) for each in kubectl.get("sparkapp")["items"]] == [second.split(":")[1]]
    assert "has no application" in manage("--status", first, check=False).stderr
    assert "forbidden" in manage("--kill", "default:anything", check=False).stderr


def test_a_printed_manifest_runs(kubectl, laptop):
    manifest = laptop(*SUBMIT, "--dry-run", laptop.write("query.sql", "select 6 * 7")).stdout
    assert not kubectl.get("sparkapp")["items"]
    created = kubectl("create", "--filename=-", "--output=name", stdin=manifest).split()
    name = created[0].rpartition("/")[2]
    kubectl.reach(name, "COMPLETED")
    eventually(lambda: "\n42\n" in kubectl.log(name), "the answer")
    kubectl("delete", *created)


def test_a_run_that_cannot_start_gives_the_cause(laptop):
    image = ("--conf", "spark.kubernetes.container.image=localhost/absent", "--conf")
    result = laptop(
        *SUBMIT,
        *image,
        "spark.kubernetes.container.image.pullPolicy=Never",
        laptop.write("a.py", ""),
        check=False,
    )
    assert result.returncode == 1
    assert "localhost/absent" in result.stderr.splitlines()[-1]
