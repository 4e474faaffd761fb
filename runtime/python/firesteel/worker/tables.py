"""Table functions. Each input row is answered with an array of the rows that the function makes of it.

An argument's name is `KEYWORD:ROLE`. As in Spark, what `terminate` gives counts as made of the last row.
"""

import inspect
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import types as T
from pyspark.sql.udtf import AnalyzeArgument, AnalyzeResult, SkipRestOfInputTableException

from firesteel.worker import values
from firesteel.worker.task import Batches, Task, call

# Not one of PySpark's kinds: it asks a table function what it will give.
ANALYZE = -1


class _Handlers:
    """An instance of the user's class for each partition of the table argument, one after another."""

    def __init__(self, task: Task) -> None:
        parts = [name.rpartition(":") for name in task.names]
        self._keywords = [keyword for keyword, _, role in parts if role != "key"]
        self._make = task.function
        self._handler: Any = None
        self._key: Any = None
        self._is_skipping = False

    def split(self, row: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
        """The arguments, and the keys of their partition."""
        return row[: len(self._keywords)], row[len(self._keywords) :]

    def eval(self, arguments: Sequence[Any], key: Sequence[Any]) -> Iterator[Any]:
        if self._handler is None or key != self._key:
            yield from self.terminate()
            self._handler, self._key, self._is_skipping = self._make(), key, False
        if not self._is_skipping:
            try:
                yield from _iterable(call(self._handler.eval, self._keywords, arguments), "eval")
            except SkipRestOfInputTableException:
                self._is_skipping = True

    def terminate(self) -> Iterator[Any]:
        if hasattr(self._handler, "terminate"):
            yield from _iterable(self._handler.terminate(), "terminate")
        self.clean_up()

    def clean_up(self) -> None:
        handler, self._handler = self._handler, None
        if hasattr(handler, "cleanup"):
            handler.cleanup()


def _iterable(result: Any, method: str) -> Iterable[Any]:
    if not isinstance(result, Iterable | None):
        raise TypeError(
            f"[UDTF_RETURN_NOT_ITERABLE] `{method}` must yield rows, not a {type(result).__name__}."
        )
    return () if result is None else result


def _with_last(batches: Batches) -> Iterator[tuple[pa.RecordBatch, bool]]:
    batch = next(batches, None)
    while batch is not None:
        following = next(batches, None)
        yield batch, following is None
        batch = following


def _checked(row: Any, schema: T.StructType, uses_arrow: bool) -> Any:
    if row is None:
        return (None,) * len(schema)
    if not isinstance(row, tuple | list | dict) and not hasattr(row, "__dict__"):
        raise TypeError(f"[UDTF_INVALID_OUTPUT_ROW_TYPE] A row is a tuple, not a {type(row).__name__}.")
    if hasattr(row, "__len__") and len(row) != len(schema):
        raise ValueError(f"[UDTF_RETURN_SCHEMA_MISMATCH] A row has {len(row)} columns, not {len(schema)}.")
    if not isinstance(row, tuple | list):
        row = [(row if isinstance(row, dict) else vars(row)).get(name) for name in schema.names]
    return tuple(row if uses_arrow else map(values.or_null, row, (field.dataType for field in schema)))


def each_row(task: Task, batches: Batches, *, uses_arrow: bool) -> Batches:
    handlers, returns = _Handlers(task), values.type_of(task.results[0])
    try:
        for batch, is_last in _with_last(batches):
            made = [list(handlers.eval(*handlers.split(row))) for row in values.rows(batch)]
            if is_last:
                made[-1] += handlers.terminate()
            checked = [[_checked(row, returns.elementType, uses_arrow) for row in rows] for rows in made]
            yield values.from_values(checked, returns)
    finally:
        handlers.clean_up()


def each_batch(task: Task, batches: Batches) -> Batches:
    """All that the function makes of a batch counts as made of its last row."""
    handlers, schema = _Handlers(task), values.type_of(task.results[0]).elementType
    is_table = [name.endswith(":table") for name in task.names]

    def partitions(batch: pa.RecordBatch) -> Iterator[tuple[Sequence[Any], Sequence[Any]]]:
        start, keys = 0, batch.select(handlers.split(range(batch.num_columns))[1])
        for key, rows in groupby(values.rows(keys)):
            piece = batch.slice(start, len(list(rows)))
            start += len(piece)
            columns = zip(piece.columns, is_table, strict=True)
            arguments = [pa.RecordBatch.from_struct_array(own) if table else own for own, table in columns]
            yield handlers.split(arguments)[0], key

    try:
        for batch, is_last in _with_last(batches):
            tables = [table for partition in partitions(batch) for table in handlers.eval(*partition)]
            tables += handlers.terminate() if is_last else []
            made = [
                part.to_struct_array()
                for table in tables
                for part in values.Arrow().from_table(table, schema)
            ]
            rows = pa.concat_arrays(made) if made else pa.array([], task.results[0].type.value_type)
            yield pa.record_batch([pa.ListArray.from_arrays([0] * len(batch) + [len(rows)], rows)], ["_0"])
    finally:
        handlers.clean_up()


def analyze(task: Task, batches: Batches) -> Batches:
    """The one row holds the constant arguments. The answer is JSON, and the class bound to its analysis."""
    handler: Any = task.function
    for batch in batches:
        keywords, arguments = [], []
        for name, field, value in zip(task.names, batch.schema, values.rows(batch)[0], strict=True):
            keyword, _, role = name.rpartition(":")
            keywords.append(keyword)
            arguments.append(
                AnalyzeArgument(values.type_of(field), value, role == "table", role == "constant")
            )
        result = call(handler.analyze, keywords, arguments)
        if not isinstance(result, AnalyzeResult) or not isinstance(result.schema, T.StructType):
            raise TypeError("`analyze` must give an AnalyzeResult whose schema is a StructType.")
        described = {
            "schema": result.schema.json(),
            "single_partition": result.withSinglePartition,
            "partition_by": [column.name for column in result.partitionBy],
            "order_by": [
                [column.name, column.ascending, column.overrideNullsFirst] for column in result.orderBy
            ],
            "select": [[column.name, column.alias] for column in result.select],
        }
        bound = cloudpickle.dumps(_bind(handler, result))  # type: ignore[no-untyped-call]
        yield pa.record_batch([[json.dumps(described)], [bound]], ["description", "class"])


def _bind(handler: Any, result: AnalyzeResult) -> Any:
    return (lambda: handler(result)) if inspect.signature(handler).parameters else handler
