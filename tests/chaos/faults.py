"""The faults. Each strikes, then waits until the driver has noticed or the query has ended."""

import os
import shutil
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

import psutil

from tests.chaos.arena import LOST, REGISTERED, Arena, Executor
from tests.kubernetes.kubectl import Kubectl
from tests.support.commands import run, wait_for
from tests.support.metrics import Samples

OUTPUTS_LOST = "firesteel_shuffle_outputs_lost_total"
# These grow only when running work or needed data is hit.
DAMAGE = (OUTPUTS_LOST, "firesteel_tasks_interrupted_total", "firesteel_shuffle_outputs_moved_total")


@dataclass(frozen=True)
class Strike:
    arena: Arena
    victim: Executor
    random: Random
    before: Samples
    is_query_over: Callable[[], bool]

    def await_loss(self, count: int = 1) -> None:
        wait_for(lambda: self.arena.metrics()[LOST] >= self.before[LOST] + count, "the driver to notice")

    def await_reader(self) -> None:
        wait_for(lambda: self.is_query_over() or self.has_done_damage(), "the query to end")

    def has_done_damage(self) -> bool:
        now = self.arena.metrics()
        return any(now[series] > self.before[series] for series in DAMAGE)


Fault = Callable[[Strike], None]


def kill(strike: Strike) -> None:
    strike.victim.process.kill()
    strike.await_loss()


def kill_all(strike: Strike) -> None:
    for executor in strike.arena.executors():
        with suppress(psutil.NoSuchProcess):
            executor.process.kill()
    strike.await_loss(int(strike.before[REGISTERED]))


def terminate(strike: Strike) -> None:
    strike.victim.process.terminate()
    strike.await_loss()


def freeze(strike: Strike) -> None:
    """Half of the victims wake once they have been given up, and find that the job has moved on."""
    strike.victim.process.suspend()
    strike.await_loss()
    if strike.random.random() < 0.5:
        strike.victim.process.resume()


def cut(strike: Strike) -> None:
    """Resets the victim's connections, to the driver and to its peers."""
    process = strike.victim.process
    if strike.victim.pod:
        # The pod's network is its own, so every connection in it is the victim's.
        assert not Path(f"/proc/{process.pid}/ns/net").samefile("/proc/self/ns/net")
        run("nsenter", f"--target={process.pid}", "--net", "ss", "--kill", "--tcp", "state", "established")
    else:
        ends = [(each.laddr, each.raddr) for each in process.net_connections("tcp4")]
        own = [f"( src {near[0]}:{near[1]} and dst {far[0]}:{far[1]} )" for near, far in ends if near and far]
        if not own:
            return
        run("ss", "--kill", "--tcp", " or ".join(own))
    strike.await_loss()


def spoil_file(spoil: Callable[[Path, Random], None], strike: Strike) -> None:
    # A file is read-only from when it has its checksums.
    files = [path for path in strike.victim.files() if not path.stat().st_mode & stat.S_IWUSR]
    # The newest output is the likeliest to be needed still.
    files = sorted(files, key=lambda path: path.stat().st_mtime)[-2:]
    if files:
        path = strike.random.choice(files)
        path.chmod(0o644)
        spoil(path, strike.random)
        strike.await_reader()


def _delete(path: Path, _: Random) -> None:
    path.unlink()


def _truncate(path: Path, random: Random) -> None:
    os.truncate(path, int(path.stat().st_size * random.random()))


def _corrupt(path: Path, random: Random) -> None:
    with path.open("r+b") as file:
        file.seek(int(path.stat().st_size * random.uniform(0.5, 0.95)))
        file.write(random.randbytes(16))


def delete_pod(kubectl: Kubectl, flags: list[str], strike: Strike) -> None:
    kubectl("delete", f"pod/{strike.victim.pod}", "--wait=false", "--ignore-not-found", *flags)
    strike.await_loss()


def exhaust_memory(strike: Strike) -> None:
    """Fills the victim's container up to its limit, so that the kernel kills the executor."""
    proc = Path("/proc", str(strike.victim.process.pid))
    groups = dict(line.split(":", 2)[1:] for line in (proc / "cgroup").read_text().splitlines())
    cgroup = Path("/sys/fs/cgroup/memory" + groups["memory"])
    limit = int((cgroup / "memory.limit_in_bytes").read_text())
    assert limit <= 2**30, f"{cgroup} is not the small container that was expected"
    (proc / "oom_score_adj").write_text("1000")
    hog = "import os, sys; print(os.getpid(), file=open(sys.argv[1], 'w')); b'x' * int(sys.argv[2])"
    run(sys.executable, "-c", hog, cgroup / "cgroup.procs", str(limit), check=False)
    strike.await_loss()


def for_processes() -> dict[str, Fault]:
    faults: dict[str, Fault] = {
        "killed": kill,
        "all killed": kill_all,
        "sent SIGTERM": terminate,
        "frozen": freeze,
        "file deleted": partial(spoil_file, _delete),
        "file truncated": partial(spoil_file, _truncate),
        "file corrupted": partial(spoil_file, _corrupt),
    }
    if os.geteuid() == 0 and shutil.which("ss"):
        faults["connections cut"] = cut
    return faults


def for_pods(kubectl: Kubectl) -> dict[str, Fault]:
    return {
        "pod deleted": partial(delete_pod, kubectl, []),
        "pod deleted by force": partial(delete_pod, kubectl, ["--force", "--grace-period=0"]),
        "killed for memory": exhaust_memory,
        "frozen": freeze,
        "connections cut": cut,
        "file truncated": partial(spoil_file, _truncate),
    }
