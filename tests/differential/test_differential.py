"""A short run of `python -m tests.differential`: each call once."""

import re
from collections import Counter

from tests.differential.compare import differences
from tests.differential.queries import CALLS, FULL_RUN, make

# Their results depend on chance, the clock, the user, the partitions or a JVM.
NOT_DETERMINISTIC = {
    *("rand", "randn", "random", "randstr", "shuffle", "uniform", "uuid"),
    *("curdate", "current_date", "current_time", "current_timestamp", "localtime", "localtimestamp", "now"),
    *("current_user", "session_user", "user", "monotonically_increasing_id", "spark_partition_id"),
    *("input_file_name", "java_method", "reflect", "try_reflect"),
}


def test_generated_queries_give_sparks_outcomes(local_server, oracle_server):
    tally = Counter()
    with local_server.session() as ours, oracle_server.session() as sparks:
        assert list(differences(ours, sparks, range(len(CALLS)), tally)) == []
    assert tally["answered by Spark"] >= 0.8 * len(CALLS)
    assert tally["refused"] <= 0.02 * len(CALLS)


def test_a_full_run_uses_every_deterministic_function(local_server, oracle_server):
    with local_server.session() as ours, oracle_server.session() as sparks:
        # Spark's SQL cannot call what only its DataFrames have, such as `product`.
        names = set.intersection(
            *({row[0] for row in spark.sql("SHOW FUNCTIONS").collect()} for spark in (ours, sparks))
        )
    text = " ".join(re.sub(r"'[^']*'", "", make(seed).text) for seed in range(FULL_RUN)).lower()
    calls, operators = re.findall(r"(\w+)\(", text), re.findall(r"(?<= )\S+(?= )", text)
    assert len(names) > 400
    assert names - NOT_DETERMINISTIC - {*calls, *operators} == set()
