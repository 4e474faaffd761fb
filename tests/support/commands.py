"""Runs commands as a user would, and leaves none of their processes behind."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path.home() / ".cache" / "firesteel"
FIRESTEEL = Path(os.environ.get("FIRESTEEL_BIN", ROOT / ".venv" / "bin" / "firesteel")).absolute()
# The folder of this interpreter, and so of spark-submit and tpchgen-cli.
SCRIPTS = Path(sys.executable).parent

Argument = str | Path
T = TypeVar("T")


def environment(overrides: Mapping[str, str] | None = None) -> dict[str, str]:
    """This process's environment in UTC, less what would steer a child to another Spark or cluster."""
    steering = ("SPARK_", "PYSPARK_", "KUBERNETES_SERVICE_")
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(steering)}
    path = f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"
    own = {"PATH": path, "TZ": "UTC", "SPARK_LOCAL_IP": "127.0.0.1", "KUBECONFIG": os.devnull}
    return inherited | own | dict(overrides or {})


@contextmanager
def started(
    *command: Argument, env: Mapping[str, str] | None = None, **options: Any
) -> Iterator[subprocess.Popen[str]]:
    """Starts a command with Popen's `options`. Leaving the block ends its whole process group."""
    options.setdefault("stdin", subprocess.DEVNULL)
    with subprocess.Popen(
        command, env=environment(env), text=True, start_new_session=True, **options
    ) as child:
        try:
            yield child
        finally:
            child.terminate()
            with suppress(subprocess.TimeoutExpired):
                child.wait(10)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)


def run(
    *command: Argument,
    check: bool = True,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdin: str = "",
    timeout: float = 300,
) -> subprocess.CompletedProcess[str]:
    """Runs a command to its end. With `check`, a failure raises with the command's output."""
    pipe = subprocess.PIPE
    with started(*command, cwd=cwd, env=env, stdin=pipe, stdout=pipe, stderr=pipe) as child:
        stdout, stderr = child.communicate(stdin, timeout)
    if check and child.returncode != 0:
        raise AssertionError(f"{' '.join(map(str, command))} exited {child.returncode}:\n{stdout}\n{stderr}")
    return subprocess.CompletedProcess(command, child.returncode, stdout, stderr)


def firesteel(*arguments: Argument, **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs `firesteel ARGUMENTS`, with the options of `run`."""
    return run(FIRESTEEL, *arguments, **options)


def wait_for(probe: Callable[[], T | None], what: str, timeout: float = 120, interval: float = 0.02) -> T:
    """Returns the first true value that `probe` gives."""
    deadline = time.monotonic() + timeout
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up after {timeout} s waiting for {what}")
        time.sleep(interval)
    return value


def in_background(work: Callable[[], T]) -> Future[T]:
    """Not in a pool, which would wait at exit for work that hangs."""
    outcome: Future[T] = Future()

    def settle() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=settle, daemon=True).start()
    return outcome


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
