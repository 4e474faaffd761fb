"""An arena whose executors are child processes of a local driver."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import psutil

from tests.chaos.arena import EXECUTORS, SETTINGS, Arena
from tests.support.commands import free_port
from tests.support.servers import firesteel_server


@contextmanager
def on_processes(settings: Mapping[str, str] | None = None, megabytes: int = 1024) -> Iterator[Arena]:
    port = free_port()
    with tempfile.TemporaryDirectory(prefix="firesteel-chaos-") as scratch:
        own = {"spark.ui.port": str(port), "spark.local.dir": scratch}
        master = f"local-cluster[{EXECUTORS},1,{megabytes}]"
        with firesteel_server(master, {**SETTINGS, **own, **(settings or {})}) as server:
            with server.session() as spark:
                arena = Arena(spark, port, psutil.Process(server.process.pid).children)
                try:
                    arena.settle()
                    yield arena
                except Exception as error:
                    error.add_note(f"The driver's log ends:\n{server.log.read_text()[-4000:]}")
                    raise
            last = [executor.process for executor in arena.executors()]
            server.process.terminate()
            server.process.wait(60)
            assert not [process for process in last if process.is_running()], "executors outlive the driver"
        assert not (left := list(Path(scratch).iterdir())), f"left over: {left}"
