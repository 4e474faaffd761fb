"""Reads and writes HDFS, on Hadoop's mini-cluster, beside Apache Spark."""

import re
from pathlib import Path

import pyspark
import pytest
from pyspark.errors import PySparkException
from pyspark.sql import functions as F

from tests.support.answers import assert_same
from tests.support.commands import firesteel
from tests.support.files import read
from tests.support.packages import maven_jars
from tests.support.servers import serving

LIBRARIES = (
    "org.apache.hadoop:hadoop-client-minicluster:3.5.0",
    "org.junit.jupiter:junit-jupiter-api:5.8.2",
    "org.mockito:mockito-core:4.11.0",
)
PROGRAM = """
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;

class Hdfs {
    public static void main(String[] arguments) throws Exception {
        var conf = new Configuration();
        conf.set("dfs.blocksize", "1m");
        conf.set("dfs.replication", "1");
        var cluster = new MiniDFSCluster.Builder(conf, new java.io.File("data").getAbsoluteFile()).build();
        System.out.println("serving hdfs://127.0.0.1:" + cluster.getNameNodePort() + " now");
        Thread.currentThread().join();
    }
}
"""


@pytest.fixture(scope="module")
def hdfs(java, tmp_path_factory):
    source = tmp_path_factory.mktemp("hdfs") / "Hdfs.java"
    source.write_text(PROGRAM)
    jars = ":".join(map(str, [*maven_jars(*LIBRARIES), Path(pyspark.__file__).with_name("jars") / "*"]))

    def url(log):
        found = re.search(r"serving (hdfs://\S+) now", log.read_text())
        return found and found[1]

    with serving(["java", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-cp", jars, source], url) as cluster:
        yield cluster.url


@pytest.fixture
def folder(hdfs, tmp_path):
    return f"{hdfs}/{tmp_path.name}"


def rows(session, start, end):
    return session.range(start, end, 1, 2).selectExpr(
        "id", "concat('a b:', id % 3) AS k", "md5(string(id)) AS text"
    )


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_each_engine_reads_what_the_other_writes(spark, oracle, folder, form):
    def digest(session, name):
        frame = read(session, form, f"{folder}/{name}", "id long, text string")
        return frame.groupBy("k").agg(F.sum("id"), F.max("text"))

    for session, name in [(spark, "ours"), (oracle, "sparks")]:
        rows(session, 0, 200_000).write.partitionBy("k").save(f"{folder}/{name}", form)
    assert_same(digest(oracle, "ours"), digest(oracle, "sparks"))
    assert_same(digest(spark, "sparks"), digest(oracle, "sparks"))


def test_save_modes_and_a_failed_overwrite(spark, oracle, folder):
    def after(frame, mode, **options):
        frame.write.partitionBy("k").options(**options).parquet(folder, mode)
        return sorted(row.id for row in read(oracle, "parquet", folder).collect())

    assert after(rows(spark, 0, 3), "error") == [0, 1, 2]
    assert after(rows(spark, 3, 4), "append") == [0, 1, 2, 3]
    assert after(rows(spark, 6, 7), "overwrite", partitionOverwriteMode="dynamic") == [1, 2, 6]
    with pytest.raises(PySparkException, match="too far"):
        after(rows(spark, 0, 9).where("assert_true(id < 8, 'too far') IS NULL"), "overwrite")
    assert after(rows(spark, 0, 9), "ignore") == [1, 2, 6]
    assert after(rows(spark, 7, 8), "overwrite") == [7]
    with pytest.raises(PySparkException, match="PATH_NOT_FOUND"):
        read(oracle, "parquet", f"{folder}/k=a b%3A0").collect()


def test_a_program_can_live_there(local_spark, folder):
    local_spark.sql("SELECT 'SELECT 6 * 7'").write.save(folder, "csv", extension="sql")
    (program,) = local_spark.read.text(folder).inputFiles()
    assert firesteel("submit", program).stdout == "42\n"
