"""Makes a query from a seed: a call from the files in calls/, on literals, on columns or on other calls.

A line there is a result's type, and a call in which <type> stands for an argument. values.py has the
types. `any` is a result that no other call takes, `aggregate` and `window` are over all the rows, and a
`query` is a whole one over {rows}. a|b is a or b. Within one call, a family with a digit, such as <ordered1>,
is the same type each time.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from tests.differential.values import CONSTANTS, FAMILIES, SQL_TYPES, VALUES

_FILES = sorted(Path(__file__).with_name("calls").glob("*.txt"))
_LINES = [line for file in _FILES for line in file.read_text().splitlines()]
CALLS = [line.split(": ", 1) for line in _LINES if line and not line.startswith("#")]
_ARGUMENT = re.compile(r"<([a-z]+)(\d?)>")
_CHOICE = re.compile(r"[^\s(),|]+(?:\|[^\s(),|]+)+")
NULL_SHARE, NESTED_SHARE = 0.1, 0.2
FULL_RUN = 10_000


@dataclass(frozen=True)
class Query:
    text: str
    settings: dict[str, str]
    is_nested: bool


@dataclass
class _Maker:
    random: Random
    row_count: int
    column_share: float
    columns: list[list[str]] = field(default_factory=list)
    is_nested: bool = False

    def call(self, template: str, may_nest: bool) -> str:
        same: dict[str, str] = {}

        def argument(match: re.Match[str]) -> str:
            kind = self.random.choice(FAMILIES.get(match[1], [match[1]]))
            return self.argument(same.setdefault(match[0], kind) if match[2] else kind, may_nest)

        return _ARGUMENT.sub(
            argument, _CHOICE.sub(lambda match: self.random.choice(match[0].split("|")), template)
        )

    def argument(self, kind: str, may_nest: bool) -> str:
        if kind in CONSTANTS:
            return self.random.choice(CONSTANTS[kind])
        makers = [template for result, template in CALLS if result == kind]
        if may_nest and makers and self.random.random() < NESTED_SHARE:
            self.is_nested = True
            return f"({self.call(self.random.choice(makers), may_nest=False)})"
        if self.random.random() >= self.column_share:
            return self.value(kind)
        self.columns.append([self.value(kind) for _ in range(self.row_count)])
        return f"c{len(self.columns)}"

    def value(self, kind: str) -> str:
        value = "NULL" if self.random.random() < NULL_SHARE else self.random.choice(VALUES[kind])
        return f"CAST({value} AS {SQL_TYPES[kind]})"


def make(seed: int) -> Query:
    """Consecutive seeds go through the calls in turn, and their rounds through each call's first choice."""
    random, (round_, at) = Random(seed), divmod(seed, len(CALLS))
    result, template = CALLS[at]
    template = _CHOICE.sub(lambda match: (options := match[0].split("|"))[round_ % len(options)], template, 1)
    is_over_rows = result in ("aggregate", "window", "query")
    maker = _Maker(random, 5 if is_over_rows else 2, 1 if is_over_rows else random.choice([0, 0.6, 1]))
    call = maker.call(template, may_nest=not is_over_rows)
    rows = ", ".join(
        f"({', '.join(row)})" for row in zip(map(str, range(maker.row_count)), *maker.columns, strict=True)
    )
    names = ", ".join(["row", *(f"c{at + 1}" for at in range(len(maker.columns)))])
    outputs = f"{call} AS result" if result == "aggregate" else f"row, {call} AS result"
    nothing = " WHERE row < 0" if result == "aggregate" and random.random() < NULL_SHARE else ""
    settings = {
        "spark.sql.ansi.enabled": random.choice(["true", "false"]),
        "spark.sql.session.timeZone": random.choice(["UTC", "America/Denver"]),
        "spark.sql.timeType.enabled": "true",
    }
    text = call if result == "query" else f"SELECT {outputs} FROM {{rows}}{nothing}"
    return Query(text.replace("{rows}", f"VALUES {rows} AS t({names})"), settings, maker.is_nested)
