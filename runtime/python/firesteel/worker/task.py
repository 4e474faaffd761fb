"""What a worker is asked to run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

Batches = Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class Task:
    function: Callable[..., Any]
    returns: Any
    # An argument's keyword, or a column's name.
    names: list[str]
    time_zone: str
    # The columns that the engine expects back.
    results: pa.Schema


def call(function: Callable[..., Any], keywords: Sequence[str], arguments: Sequence[Any]) -> Any:
    if not any(keywords):
        return function(*arguments)
    pairs = list(zip(keywords, arguments, strict=True))
    return function(
        *(value for key, value in pairs if not key), **{key: value for key, value in pairs if key}
    )
