"""A sketch that one engine made means the same to the other."""

import pytest

# What makes a sketch, and what reads it.
FAMILIES = {
    "hll": ("hll_sketch_agg(id, 8)", "hll_sketch_estimate(hll_union(:sketch, :sketch))"),
    "theta": ("theta_sketch_agg(string(id), 8)", "theta_sketch_estimate(theta_union(:sketch, :sketch))"),
    "tuple": (
        "tuple_sketch_agg_double(id, id, 8)",
        "tuple_sketch_summary_double(tuple_union_double(:sketch, :sketch))",
    ),
    "kll": ("kll_sketch_agg_bigint(id)", "kll_sketch_to_string_bigint(:sketch)"),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_engine_reads_the_others_sketches(family, local_server, oracle_server):
    make, read = FAMILIES[family]
    with local_server.session() as ours, oracle_server.session() as sparks:
        for maker in (ours, sparks):
            # Each size has a layout of its own.
            for rows in (0, 1, 20, 5_000):
                sketch = bytes(maker.sql(f"SELECT {make} FROM range(0, {rows}, 1, 2)").first()[0])
                given, expected = (
                    spark.sql(f"SELECT {read}", {"sketch": sketch}).first()[0] for spark in (ours, sparks)
                )
                assert given == expected, f"{rows} rows"
