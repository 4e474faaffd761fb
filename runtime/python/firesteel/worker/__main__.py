"""`python -m firesteel.worker [FOLDER]` serves tasks until its input ends. FOLDER holds the uploads."""

import json
import os
import shutil
import signal
import sys
import traceback
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyspark
from pyspark import cloudpickle
from pyspark.taskcontext import TaskContext
from pyspark.util import is_remote_only

from firesteel.failure import hide_frames
from firesteel.worker.calls import CALLS
from firesteel.worker.channel import Channel, EngineGone
from firesteel.worker.task import Task

# The client is told no more than 1,500 bytes, and the end of a traceback says most.
TRACEBACK_BYTES = 1300


def main() -> None:
    channel, folder = Channel(), sys.argv[1] if len(sys.argv) > 1 else None
    # Ctrl-C reaches the whole process group, and is the driver's to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"
    if folder:
        _adopt_files(Path(folder))
    try:
        while True:
            _serve(channel, json.loads(channel.read()[1]), channel.read()[1], channel.read_batch().schema)
    except EngineGone:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


def _adopt_files(folder: Path) -> None:
    os.chdir(folder)
    sys.path[:0] = [
        str(folder),
        *(str(path) for path in sorted(folder.iterdir()) if path.suffix in (".zip", ".egg")),
    ]
    if not is_remote_only():
        pyspark.SparkFiles._is_running_on_worker = True
        pyspark.SparkFiles._root_directory = str(folder)


def _describe_task(context: TaskContext, request: dict[str, Any]) -> None:
    context._partitionId, context._stageId = request["partition"], request["stage"]
    context._attemptNumber, context._taskAttemptId = request["attempt"], request["unique_id"]
    context._cpus, context._localProperties, context._resources = 1, {}, {}


def _serve(channel: Channel, request: dict[str, Any], pickle: bytes, results: pa.Schema) -> None:
    try:
        own = "{}.{}".format(*sys.version_info)
        if request["python_version"] != own:
            raise RuntimeError(
                f"[PYTHON_VERSION_MISMATCH] The client runs Python {request['python_version']}, "
                f"but the worker runs {own} ({sys.executable}). PYSPARK_PYTHON names the worker's."
            )
        _describe_task(TaskContext._getOrCreate(), request)
        # A table function's class comes without its return type.
        code = cloudpickle.loads(pickle)
        function, returns = code if isinstance(code, tuple) else (code, None)
        task = Task(function, returns, request["names"], request["time_zone"], results)
        for result in CALLS[request["kind"]](task, channel.batches()):
            if result.num_rows:
                channel.send(result)
        channel.write(b"D")
    except (Exception, SystemExit) as error:
        hide_frames(error, seen=set())
        channel.write(
            b"X", "".join(traceback.format_exception(error)).encode(errors="replace")[-TRACEBACK_BYTES:]
        )


if __name__ == "__main__":
    main()
