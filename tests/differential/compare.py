"""Runs generated queries on Firesteel and on Apache Spark."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import product

from pyspark.sql import SparkSession

from tests.differential.queries import make
from tests.support.commands import in_background
from tests.support.sql_files import OUR_FAULTS, Case, Outcome, complaint_about, outcome_of


def differences(
    ours: SparkSession, sparks: SparkSession, seeds: Iterable[int], tally: Counter[str]
) -> Iterator[str]:
    """Describes each query whose outcomes differ. A refusal by name is only counted."""
    # In the order of their settings, which take time to change.
    queries = sorted(((make(seed), seed) for seed in seeds), key=lambda pair: list(pair[0].settings.values()))
    settings: dict[str, str] = {}
    for query, seed in queries:
        if query.settings != settings:
            settings = query.settings
            for session, (key, value) in product((ours, sparks), settings.items()):
                session.conf.set(key, value)
        case = Case(seed, [], query.text)

        def ask(case: Case = case) -> Outcome:
            return outcome_of(case, ours)

        pending, expected = in_background(ask), outcome_of(case, sparks)
        actual, case.expected = pending.result(), expected.lines
        tally["queries"] += 1
        tally["answered by Spark"] += not expected.message
        tally["refused"] += actual.condition == "NOT_IMPLEMENTED"
        # Where two calls in a query fail, either engine may meet either failure first.
        both_fail = query.is_nested and expected.message and actual.condition not in (None, *OUR_FAULTS)
        if (
            actual.condition != "NOT_IMPLEMENTED"
            and not both_fail
            and (complaint := complaint_about(case, actual, pinned=False))
        ):
            tally["different"] += 1
            yield f"-- Seed {seed}, {', '.join(settings.values())}\n{query.text};\n{complaint}"
