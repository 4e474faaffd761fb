"""Compares Firesteel with live Apache Spark on generated queries, and prints those that differ."""

import argparse
from collections import Counter

from tests.differential.compare import differences
from tests.differential.queries import FULL_RUN
from tests.support.servers import ONE_PROCESS, firesteel_server, spark_server


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tests.differential", description=__doc__)
    parser.add_argument("--queries", type=int, default=FULL_RUN, help="how many (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="that of the first query (default: 0)")
    options = parser.parse_args()

    tally: Counter[str] = Counter()
    with (
        firesteel_server(ONE_PROCESS) as server,
        spark_server() as oracle,
        server.session() as ours,
        oracle.session() as sparks,
    ):
        for report in differences(ours, sparks, range(options.seed, options.seed + options.queries), tally):
            print(report, end="\n\n", flush=True)
    print(", ".join(f"{count} {what}" for what, count in tally.items()))
    raise SystemExit(bool(tally["different"]))


if __name__ == "__main__":
    main()
