"""Runs queries under faults until enough of those have done damage."""

import itertools
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from threading import Event

import psutil
import pyarrow as pa

from tests.chaos.arena import Arena
from tests.chaos.faults import Fault, Strike
from tests.chaos.workloads import Workload
from tests.support.commands import in_background

HANG_SECONDS = 180
# A later fault strikes while the driver recovers from an earlier one.
MOST_FAULTS_IN_A_QUERY = 3
# A campaign whose faults keep missing must not run for ever.
MOST_QUERIES_PER_HIT = 25


@dataclass
class Tally:
    queries: int = 0
    injected: Counter[str] = field(default_factory=Counter)
    hit: Counter[str] = field(default_factory=Counter)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.queries + other.queries, self.injected + other.injected, self.hit + other.hit)


@dataclass(frozen=True)
class Undisturbed:
    workload: Workload
    answer: pa.Table
    seconds: float

    @staticmethod
    def of(workload: Workload) -> "Undisturbed":
        start = time.perf_counter()
        answer = workload.answer()
        return Undisturbed(workload, answer, time.perf_counter() - start)


def campaign(
    arena: Arena,
    workloads: Sequence[Workload],
    faults: Mapping[str, Fault],
    seed: int,
    hits: int,
    called_off: Event | None = None,
) -> Tally:
    """Ends once `hits` faults, and one of every kind, have hit. Raises at the first thing that is wrong.

    The seed fixes the queries, the faults and their moments, but not what the executors are doing then.
    """
    references, tally = [Undisturbed.of(workload) for workload in workloads], Tally()
    for number in itertools.count():
        missing = [name for name in faults if not tally.hit[name]]
        if (tally.hit.total() >= hits and not missing) or (called_off and called_off.is_set()):
            break
        assert number < MOST_QUERIES_PER_HIT * max(hits, len(faults)), f"the faults keep missing: {tally}"
        random = Random(f"{seed}/{number}")
        reference = random.choice(references)
        kinds = missing if tally.hit.total() >= hits else list(faults)
        names = random.choices(kinds, k=random.randint(1, MOST_FAULTS_IN_A_QUERY))
        try:
            disturb(arena, reference, [(name, faults[name]) for name in names], random, tally)
        except Exception as error:
            error.add_note(f"Seed {seed}, query {number} ({reference.workload.name}), faults: {names}")
            raise
    return tally


def disturb(
    arena: Arena, reference: Undisturbed, faults: Sequence[tuple[str, Fault]], random: Random, tally: Tally
) -> None:
    answer = in_background(reference.workload.answer)
    struck: set[str] = set()
    for name, fault in faults:
        time.sleep(random.uniform(0.1, 0.9) * reference.seconds / len(faults))
        before = arena.metrics()
        victims = [each for each in arena.registered(before) if each.id not in struck]
        if answer.done() or not victims:
            continue
        strike = Strike(arena, random.choice(victims), random, before, answer.done)
        struck.add(strike.victim.id)
        # The victim, or its file, may have just gone.
        with suppress(psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
            fault(strike)
        tally.injected[name] += 1
        tally.hit[name] += strike.has_done_damage()

    actual = answer.result(HANG_SECONDS)
    assert actual.equals(reference.answer), f"wrong answer:\n{actual}\nUndisturbed:\n{reference.answer}"
    tally.queries += 1
    arena.settle()
