"""Makes docs/compatibility.md."""

import textwrap
from collections import Counter
from collections.abc import Iterable
from itertools import groupby

from pyspark.sql import SparkSession

from tests.compatibility import gaps
from tests.docstrings.runner import MODULES, PASSING, docstrings
from tests.support import sql_files
from tests.support.commands import ROOT

PAGE = ROOT / "docs" / "compatibility.md"

TEMPLATE = """\
# Compatibility with Spark

<!-- Made by `python -m tests.compatibility`. Change the files in tests/compatibility, not this one. -->

Firesteel gives the answers of Apache Spark {version}, with ANSI mode on or off and in any session time zone.
What it lacks fails with `NOT_IMPLEMENTED` and its name, and runs if the application sets `image` to an Apache
Spark image. [Python functions](python.md), [Caching](caching.md), [Reading files](data-sources.md),
[Writing files](writing.md), [Tables](tables.md), [Databases](databases.md), [Configuration](configuration.md)
and [Limits](limits.md) say more.

## What is tested

Over [{statements:,} SQL statements](../tests/sql) are compared with Spark's recorded answers, in one process
and across executors. So are all 22 TPC-H and 99 TPC-DS queries with its live ones, and
[generated queries](../tests/differential) that use every deterministic function.

| PySpark's module | Docstrings | Pass |
|---|---|---|
{docstrings}

## Missing

{missing}

### Whole functions

Firesteel has {present} of Spark's {functions} built-in functions and operators. It lacks these:

{absent}

## Known differences

{different}

## Docstrings that do not pass

Some fail on Apache Spark's own Connect server too, and some only show rows in another order.

{failing}
"""


def render(ours: SparkSession, sparks: SparkSession) -> str:
    own, all_functions = (
        {row[0] for row in each.sql("SHOW SYSTEM FUNCTIONS").collect()} for each in (ours, sparks)
    )
    passing = set(PASSING.read_text().split())
    names = {
        module: [test.name.removeprefix("pyspark.sql.") for test in docstrings(module)] for module in MODULES
    }
    counts = {f"`{module}`": Counter(name in passing for name in names[module]) for module in MODULES}
    counts["**All**"] = sum(counts.values(), Counter())
    failing = (name.rpartition(".")[2] for module in MODULES for name in names[module] if name not in passing)
    return TEMPLATE.format(
        version=sparks.version.rpartition(".")[0],
        statements=_statements(),
        docstrings="\n".join(
            f"| {name} | {count.total()} | {count[True]} |" for name, count in counts.items()
        ),
        missing=_by_area(gaps.read("missing")),
        present=len(all_functions & own),
        functions=len(all_functions),
        absent=_names(all_functions - own),
        different=_by_area(gaps.read("different")),
        failing=_names(failing),
    )


def _statements() -> int:
    """Rounded down, so that the page need not change with each new one."""
    files = map(sql_files.SqlFile.read, sql_files.find(ROOT / "tests" / "sql"))
    return sum(not case.pinned for file in files for case in file.cases) // 100 * 100


def _names(names: Iterable[str]) -> str:
    return textwrap.fill(", ".join(f"`{name}`" for name in sorted(set(names))), 120)


def _by_area(listed: list[gaps.Gap]) -> str:
    def item(gap: gaps.Gap) -> str:
        return textwrap.fill(
            " ".join(gap.what.split()),
            120,
            initial_indent="- ",
            subsequent_indent="  ",
            break_on_hyphens=False,
        )

    areas = groupby(listed, lambda gap: gap.area)
    return "\n\n".join(f"### {area}\n\n" + "\n".join(map(item, own)) for area, own in areas)
