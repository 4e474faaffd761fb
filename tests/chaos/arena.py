"""A running application that faults are aimed at, whether its executors are processes or pods."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from pyspark.sql import SparkSession

from tests.support.commands import wait_for
from tests.support.metrics import Samples, scrape

EXECUTORS = 3
REGISTERED = 'firesteel_executors{state="running"}'
LOST = "firesteel_executors_lost_total"
BUSY = ('firesteel_jobs{state="running"}', 'firesteel_tasks{state="running"}')

SETTINGS = {
    "spark.network.timeout": "2s",
    # The limits that end an application are not what is tested here.
    "spark.executor.maxNumFailures": "1000000",
    "spark.stage.maxConsecutiveAttempts": "20",
    "spark.task.maxFailures": "20",
}


@dataclass(frozen=True)
class Executor:
    id: str
    process: psutil.Process
    scratch: Path
    pod: str | None

    @staticmethod
    def of(process: psutil.Process) -> "Executor | None":
        """None if the process is something else, or has ended."""
        with suppress(psutil.Error):
            if process.name() == "firesteel" and process.cmdline()[1:2] == ["executor"]:
                variables = process.environ()
                if folder := variables.get("SPARK_LOCAL_DIRS"):
                    pod = variables.get("SPARK_EXECUTOR_POD_NAME")
                    root = f"/proc/{process.pid}/root" if pod else ""
                    return Executor(variables["SPARK_EXECUTOR_ID"], process, Path(root + folder), pod)
        return None

    def files(self) -> list[Path]:
        """Its shuffle and spill files. It deletes them while we look."""
        found: list[Path] = []
        with suppress(OSError):
            found.extend(path for path in self.scratch.rglob("*") if path.is_file())
        return sorted(found)


@dataclass(frozen=True)
class Arena:
    spark: SparkSession
    metrics_port: int
    # Those of this application, among which are its executors.
    processes: Callable[[], list[psutil.Process]]

    def metrics(self) -> Samples:
        return scrape(self.metrics_port)

    def executors(self) -> list[Executor]:
        return sorted(filter(None, map(Executor.of, self.processes())), key=lambda each: int(each.id))

    def registered(self, now: Samples) -> list[Executor]:
        """Only these have series of their own."""
        return [each for each in self.executors() if any(f'executor="{each.id}"' in series for series in now)]

    def leftovers(self) -> list[str]:
        """What sets the application apart from one that has just started."""
        now, executors = self.metrics(), self.executors()
        found = [f"{series} is {now[series]:g}" for series in BUSY if now[series]]
        if not now[REGISTERED] == len(executors) == EXECUTORS:
            found.append(f"{len(executors)} executors exist and {now[REGISTERED]:g} are registered")
        return found + [f"executor {each.id} keeps {path}" for each in executors for path in each.files()]

    def settle(self) -> None:
        try:
            wait_for(lambda: not self.leftovers(), "the application to be whole and idle")
        except TimeoutError:
            raise AssertionError(f"left over: {'; '.join(self.leftovers())}") from None
