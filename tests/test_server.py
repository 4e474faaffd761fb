"""`firesteel server` with many clients: fairness, expiry, tokens and limits."""

import sys
import time

import grpc
import pytest
from pyspark.errors import PySparkException
from pyspark.sql import functions as F
from pyspark.sql.connect import proto

from tests.support.calls import Call
from tests.support.commands import firesteel, free_port, in_background, run, wait_for
from tests.support.metrics import scrape
from tests.support.servers import ONE_PROCESS, TWO_EXECUTORS, firesteel_server, remote_session
from tests.support.sharing import assert_sessions_keep_apart, assert_short_queries_pass_a_long_one

TOKEN = "a-token-of-enough-length"
CLIENT = """
import sys
from pyspark.sql import SparkSession
from pyspark.sql.connect.client.retries import DefaultPolicy
spark = SparkSession.builder.remote(sys.argv[1]).create()
spark.client.set_retry_policies([DefaultPolicy(max_retries=0)])
print(spark.range(7).count())
"""


def test_twenty_sessions_at_once_keep_apart(server, tmp_path):
    assert_sessions_keep_apart(server.url, tmp_path)


def test_short_queries_are_not_starved_on_executors(cluster_spark):
    assert_short_queries_pass_a_long_one(cluster_spark)


def test_in_one_process_they_pass_even_tasks_that_never_end(local_spark):
    assert_short_queries_pass_a_long_one(local_spark, tasks=8)


def test_an_idle_session_expires_and_one_with_a_running_query_does_not():
    prefix = "spark.connect.session.manager"
    settings = {f"{prefix}.defaultSessionTimeout": "2s", f"{prefix}.maintenanceInterval": "50ms"}
    with firesteel_server(ONE_PROCESS, settings) as server, server.session() as busy:
        endless = Call(busy.range(10**15)).execute()
        next(endless)
        with server.session() as idle:
            # Asking would count as use.
            time.sleep(4)
            with pytest.raises(PySparkException, match="SESSION_CLOSED"):
                idle.range(1).count()
        assert busy.range(1).count() == 1


def test_a_query_whose_client_stays_away_is_abandoned_and_not_run_again():
    port = free_port()
    settings = {"spark.connect.execute.manager.detachedTimeout": "200ms", "spark.ui.port": str(port)}
    with firesteel_server(ONE_PROCESS, settings) as server, server.session() as spark:
        call = Call(spark.range(10**15))
        stream = call.execute()
        next(stream), next(stream)
        stream.cancel()
        wait_for(lambda: not scrape(port)['firesteel_jobs{state="running"}'], "the job to be cancelled")
        with pytest.raises(grpc.RpcError, match="OPERATION_ABANDONED"):
            list(call.reattach(None))


def test_a_session_that_is_released_for_reconnection_starts_afresh(local_server):
    with local_server.session({"my.key": "1"}) as spark:
        client = spark.client
        ids = {"session_id": client._session_id, "user_context": {"user_id": client._user_id}}
        client._stub.ReleaseSession(proto.ReleaseSessionRequest(**ids, allow_reconnect=True))
        with remote_session(f"{local_server.url}/;session_id={client._session_id}") as again:
            assert again.conf.get("my.key", None) is None
        spark.release_session_on_close = False


def test_stock_pyspark_needs_the_certificate_and_the_token(tmp_path):
    folder = tmp_path / "credentials"
    with firesteel_server(ONE_PROCESS, None, "--credentials", folder) as server:
        token, trust = (
            (folder / "token").read_text(),
            {"GRPC_DEFAULT_SSL_ROOTS_FILE_PATH": f"{folder}/tls.crt"},
        )

        def client(parameters, env):
            return run(sys.executable, "-c", CLIENT, f"{server.url}/;{parameters}", env=env, check=False)

        assert client(f"token={token}", trust).stdout == "7\n"
        assert "demands its application's token" in client("use_ssl=true", trust).stderr
        assert "not this application's" in client(f"token={TOKEN}", trust).stderr
        assert "CERTIFICATE_VERIFY_FAILED" in client(f"token={token}", {}).stderr
        assert client(f"authorization=Bearer%20{token}", {}).returncode == 1
        assert token not in server.log.read_text()

    with firesteel_server(ONE_PROCESS, None, "--credentials", folder):
        assert (folder / "token").read_text() == token


def test_a_token_alone_serves_behind_a_proxy():
    with firesteel_server(env={"SPARK_CONNECT_AUTHENTICATE_TOKEN": TOKEN}) as server:
        with remote_session(f"{server.url.replace('127.0.0.1', 'localhost')}/;token={TOKEN}") as spark:
            assert spark.range(7).count() == 7
        assert "UNAUTHENTICATED" in run(sys.executable, "-c", CLIENT, server.url, check=False).stderr
    weak = firesteel("server", env={"SPARK_CONNECT_AUTHENTICATE_TOKEN": "hunter2"}, check=False)
    assert "at least 16 characters" in weak.stderr
    assert "hunter2" not in weak.stderr


def test_the_endpoint_of_a_program_is_closed_to_others_on_the_machine(tmp_path):
    (tmp_path / "client.py").write_text(CLIENT)
    (tmp_path / "app.py").write_text(
        "import os, subprocess, sys\n"
        "subprocess.run([sys.executable, 'client.py', os.environ['FIRESTEEL_REMOTE'].partition('/;')[0]])"
    )
    assert "demands its application's token" in firesteel("submit", "app.py", cwd=tmp_path).stderr


def test_executor_processes_shuffle_over_tls_on_request():
    query = "select count(distinct id % 1000) from range(100000)"
    flags = ["--master", TWO_EXECUTORS, "--conf", "spark.authenticate=true"]
    assert firesteel("sql", *flags, "-e", query).stdout == "1000\n"


@pytest.mark.parametrize(
    ("step", "check", "answer"),
    [
        ("f'c{n}', F.col('id') + n", "len(row), row.c999", "1001 1000"),
        ("'id', F.col('id') + 1", "len(row), row.id", "1 1001"),
        pytest.param(
            "f'c{n}', F.col(f'c{n - 1}' if n else 'id') + 1",
            "len(row), row.c999",
            "1001 1001",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["side by side", "over itself", "each on the last"],
)
def test_a_chain_of_a_thousand_with_column_calls(tmp_path, step, check, answer):
    (tmp_path / "app.py").write_text(
        "from pyspark.sql import SparkSession, functions as F\n"
        "frame = SparkSession.builder.getOrCreate().range(1, 2)\n"
        f"for n in range(1000): frame = frame.withColumn({step})\n"
        f"row = frame.first(); print({check})"
    )
    assert firesteel("submit", "--master", TWO_EXECUTORS, tmp_path / "app.py").stdout == f"{answer}\n"


def test_what_is_past_a_limit_is_refused_and_the_server_goes_on(local_server):
    with local_server.session() as spark:
        bystander = in_background(spark.range(10**15).select(F.max(F.col("id") % 7)).collect)
        for text, cause in [
            (f"select '{'x' * 2**22}'", "4 MiB"),
            (f"select {'(' * 300}1{')' * 300}", "256"),
            (f"select {'1,' * 100_001}1", "200"),
        ]:
            with pytest.raises(PySparkException, match=cause):
                spark.sql(text)

        options = [("grpc.max_send_message_length", -1)]
        with grpc.insecure_channel(local_server.url.removeprefix("sc://"), options) as channel:
            analyze = channel.unary_unary("/spark.connect.SparkConnectService/AnalyzePlan")
            with pytest.raises(grpc.RpcError, match="the limit is: 134217728 bytes"):
                analyze(bytes(2**27 + 1))
            with pytest.raises(grpc.RpcError, match="cannot be decoded"):
                analyze(b"\xff" * 100)

        assert not bystander.done()
        wait_for(spark.interruptAll, "the bystander's query")
        assert spark.range(3).count() == 3
