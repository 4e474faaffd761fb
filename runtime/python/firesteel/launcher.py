"""Runs a PySpark program as `__main__`: `python -m firesteel.launcher PROGRAM [ARGUMENT...]`.

FIRESTEEL_REMOTE names the Spark Connect endpoint, FIRESTEEL_FILES the folder of `SparkFiles`, and
FIRESTEEL_ARTIFACTS what its Python workers need. If the program fails, the cause is written as one line to
the file that FIRESTEEL_ERROR_FILE names.
"""

import gc
import os
import select
import signal
import sys
import threading
from importlib.machinery import SourceFileLoader
from types import ModuleType

from firesteel import failure


def main() -> None:
    _end_with_parent()
    try:
        _launch(sys.argv[1:])
    except SystemExit as stop:
        if stop.code is not None and not isinstance(stop.code, int):
            failure.record(str(stop.code))
        raise
    except BaseException as error:
        failure.report(error)
        sys.exit(128 + signal.SIGINT if isinstance(error, KeyboardInterrupt) else 1)


def _end_with_parent() -> None:
    """A driver that is killed outright cannot end its program, which would retry it for minutes."""
    try:
        parent = os.pidfd_open(os.getppid())
    except (AttributeError, OSError):  # Only Linux can say when another process ends.
        return

    def wait() -> None:
        select.select([parent], [], [])
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=wait, name="firesteel-parent", daemon=True).start()


def _launch(argv: list[str]) -> None:
    remote = os.environ.get("FIRESTEEL_REMOTE")
    if not argv or not remote:
        sys.exit("usage: FIRESTEEL_REMOTE=sc://HOST:PORT python -m firesteel.launcher PROGRAM [ARGUMENT...]")
    path = os.path.abspath(argv[0])
    try:
        with open(path, "rb") as file:
            code = compile(file.read(), path, "exec", dont_inherit=True)
    except OSError as error:
        sys.exit(f"Cannot read the program {path}: {error.strerror}")

    # `-m` put the working directory first on the path, where a script expects its own folder.
    # PySpark loads in between, so that no file of the user's can shadow a module that it needs.
    if not sys.flags.safe_path:
        del sys.path[0]
    _prepare_pyspark(remote)
    if not sys.flags.safe_path:
        sys.path.insert(0, os.path.dirname(os.path.realpath(path)))

    # runpy would put our module back afterwards, while the program's threads and exit handlers still run.
    program = ModuleType("__main__")
    program.__file__ = path
    program.__loader__ = SourceFileLoader("__main__", path)
    sys.modules["__main__"] = program
    sys.argv = argv
    exec(code, vars(program))


def _prepare_pyspark(remote: str) -> None:
    # These imports make many objects and no garbage, so the collector need never look at them.
    gc.disable()
    try:
        from firesteel import session

        session.install(remote, os.environ.get("FIRESTEEL_FILES"))
    finally:
        gc.freeze()
        gc.enable()


if __name__ == "__main__":
    main()
