"""A query's column names, types and rows as text, so that answers compare and diff alike."""

import difflib
import json
from dataclasses import dataclass
from decimal import Decimal

from pyspark.sql import DataFrame, Row

# Engines add and round in different orders, so the last digits of a double are noise.
SIGNIFICANT_DIGITS = 12


@dataclass(frozen=True)
class Answer:
    columns: str
    rows: tuple[str, ...]

    @staticmethod
    def of(frame: DataFrame) -> "Answer":
        rows = tuple(" | ".join(map(render, row)) for row in frame.collect())
        columns = (f"{_one_line(field.name)}: {field.dataType.simpleString()}" for field in frame.schema)
        return Answer(" | ".join(columns), rows)

    def lines(self, ordered: bool = True) -> list[str]:
        return [self.columns, *(self.rows if ordered else sorted(self.rows))]


def render(value: object) -> str:
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).lower()
        case str():
            return f'"{_one_line(value)}"' if '"' not in value else json.dumps(value)
        case float():
            return repr(float(f"{value:.{SIGNIFICANT_DIGITS}g}"))
        case Decimal():
            return f"{value:f}"
        case bytes() | bytearray():
            return f"X'{value.hex().upper()}'"
        case Row():
            return "(" + ", ".join(map(render, value)) + ")"
        case list():
            return "[" + ", ".join(map(render, value)) + "]"
        case dict():
            return "{" + ", ".join(f"{render(key)}: {render(item)}" for key, item in value.items()) + "}"
        case _:
            return str(value)


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() and c != "\\" else c.encode("unicode_escape").decode() for c in text)


def difference(expected: list[str], actual: list[str]) -> str:
    """A diff in which `-` is Apache Spark and `+` is Firesteel; empty when they agree."""
    return "\n".join(list(difflib.unified_diff(expected, actual, lineterm="", n=2))[3:])


def assert_same(actual: DataFrame | Answer, expected: DataFrame | Answer, ordered: bool = False) -> None:
    """Asserts equal column names, types and rows. `expected` is Apache Spark's."""
    ours, sparks = (side if isinstance(side, Answer) else Answer.of(side) for side in (actual, expected))
    if diff := difference(sparks.lines(ordered), ours.lines(ordered)):
        raise AssertionError(f"Firesteel (+) differs from Apache Spark (-):\n{diff}")
