"""A short run of `python -m tests.differential`: each call once."""

from collections import Counter

from tests.differential.compare import differences
from tests.differential.queries import CALLS


def test_generated_queries_give_sparks_outcomes(local_server, oracle_server):
    tally = Counter()
    with local_server.session() as ours, oracle_server.session() as sparks:
        assert list(differences(ours, sparks, range(len(CALLS)), tally)) == []
    assert tally["answered by Spark"] >= 0.8 * len(CALLS)
    assert tally["refused"] <= 0.02 * len(CALLS)
