"""The progress bar, and the form of logs."""

import json
import subprocess
import time

from tests.support.commands import FIRESTEEL, firesteel, started
from tests.support.servers import TWO_EXECUTORS
from tests.support.terminal import on_a_terminal
from tests.support.workload import ENDLESS


def test_a_long_job_draws_a_bar_on_a_terminal_and_takes_it_away():
    with on_a_terminal("sql", "--master", TWO_EXECUTORS) as terminal:
        terminal.enter(f"{ENDLESS};\r")
        terminal.expect("Job 0 [")
        terminal.expect("0/9 tasks, 2 running")
        terminal.type("\x03")
        assert "\r\x1b[K" in terminal.expect("firesteel> ").rpartition(" running")[2]


def test_a_pipe_gets_no_bar():
    with started(FIRESTEEL, "sql", "-e", ENDLESS, env={"TERM": "xterm"}, stderr=subprocess.PIPE) as process:
        assert "serving the UI" in process.stderr.readline()
        # Several times as long as a bar waits.
        time.sleep(2)
        process.terminate()
        assert "Job 0" not in process.stderr.read()


def test_logs_are_json_on_request():
    result = firesteel(
        "sql",
        "--master",
        TWO_EXECUTORS,
        "-e",
        "SELECT sum(id) FROM range(5)",
        env={"FIRESTEEL_LOG_FORMAT": "json"},
    )
    records = [json.loads(line) for line in result.stderr.splitlines()]
    assert all(record.keys() >= {"timestamp", "level", "message"} for record in records)
    assert any(record["message"] == "executor 1 registered" and record["cores"] == 1 for record in records)
