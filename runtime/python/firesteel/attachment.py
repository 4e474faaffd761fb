"""A session that reaches a driver on a cluster through a child process, `firesteel attach`."""

import os
import shutil
import subprocess
import sys
import sysconfig
import threading
from collections.abc import Iterable

from pyspark.sql.connect.session import SparkSession

from firesteel.depth import allow_deep_plans


class AttachedSession(SparkSession):
    _tunnel: "subprocess.Popen[str] | None" = None

    @classmethod
    def open(cls, name: str, namespace: str | None, context: str | None) -> "AttachedSession":
        flags = [
            f"--{flag}={value}" for flag, value in (("namespace", namespace), ("context", context)) if value
        ]
        pipe = subprocess.PIPE
        # In a session of its own, it is spared a cell's Ctrl-C. Its input closes when we die.
        tunnel = subprocess.Popen(
            [_command(), "attach", "--until-eof", *flags, "--", name],
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            text=True,
            start_new_session=True,
        )
        last_words = [""]
        relay = threading.Thread(target=_relay, args=(tunnel.stderr, last_words), daemon=True)
        relay.start()
        try:
            url = tunnel.stdout.readline().strip() if tunnel.stdout else ""
            if not url:
                relay.join()
                raise ConnectionError(last_words[0].removeprefix("error: ").strip())
            # This sends `functions`, `Window` and the like to their Connect versions.
            os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"
            allow_deep_plans()
            session = cls(url)
        except BaseException:
            tunnel.terminate()
            tunnel.wait()
            raise
        session._tunnel = tunnel
        SparkSession._set_default_and_active_session(session)
        return session

    def stop(self) -> None:
        tunnel, self._tunnel = self._tunnel, None
        if tunnel and tunnel.poll() is not None:
            # Nobody is left to tell, and PySpark would try for ten minutes.
            self.release_session_on_close = False
        try:
            super().stop()
        finally:
            if tunnel:
                tunnel.terminate()
                tunnel.wait()


def _command() -> str:
    # A notebook's kernel often runs without its environment on the PATH.
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if not (command := shutil.which("firesteel", path=folders)):
        raise FileNotFoundError("The command `firesteel` is neither in this environment nor on the PATH.")
    return command


def _relay(lines: Iterable[str], last_words: list[str]) -> None:
    """A notebook shows only what is written to Python's own standard error."""
    for last_words[0] in lines:
        sys.stderr.write(last_words[0])
