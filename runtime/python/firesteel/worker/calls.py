"""How each kind of function is called, from a partition's batches to those of its results."""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

import pyarrow as pa
from pyspark.util import PythonEvalType as Kind

from firesteel.worker import tables, values
from firesteel.worker.task import Batches, Task, call
from firesteel.worker.values import Arrow, Pandas

Library = type[Pandas] | type[Arrow]


def _converter(library: Library, task: Task) -> Pandas | Arrow:
    return Pandas(task.time_zone) if library is Pandas else Arrow()


def each_row(task: Task, batches: Batches, *, uses_arrow: bool) -> Batches:
    for batch in batches:
        results = [call(task.function, task.names, row) for row in values.rows(batch)]
        if not uses_arrow:
            results = [values.or_null(result, task.returns) for result in results]
        yield values.from_values(results, task.returns)


def each_batch(library: Library, task: Task, batches: Batches) -> Batches:
    convert = _converter(library, task)
    for batch in batches:
        result = convert.from_column(call(task.function, task.names, convert.columns(batch)), task.returns)
        if len(result) != len(batch):
            raise ValueError(f"The function gave {len(result)} values for {len(batch)} rows.")
        yield result


def all_batches(library: Library, task: Task, batches: Batches) -> Batches:
    convert = _converter(library, task)
    for result in task.function(_one_or_tuple(convert.columns(batch)) for batch in batches):
        yield convert.from_column(result, task.returns)
    if next(batches, None) is not None:
        raise ValueError("The function must use up its iterator.")


def _one_or_tuple(columns: list[Any]) -> Any:
    return columns[0] if len(columns) == 1 else tuple(columns)


def _group(rows: pa.ListScalar) -> pa.RecordBatch:
    return pa.RecordBatch.from_struct_array(rows.values)


def _keywords(group: pa.RecordBatch) -> list[str]:
    return [name.partition(":")[2] for name in group.schema.names]


def aggregate(library: Library, task: Task, batches: Batches, *, iterates: bool = False) -> Batches:
    """Each row holds a group, as structs whose fields are named `POSITION:KEYWORD`."""
    convert = _converter(library, task)

    def result(group: pa.RecordBatch) -> Any:
        if iterates:
            return task.function(iter([_one_or_tuple(convert.columns(group))]))
        return call(task.function, _keywords(group), convert.columns(group))

    for batch in batches:
        yield convert.from_values([result(_group(rows)) for rows in batch.column(0)], task.returns)


def window(library: Library, task: Task, batches: Batches) -> Batches:
    """Each row has its number in its partition, the end and size of its frame, and its arguments."""
    convert = _converter(library, task)

    def results(partition: pa.Table) -> Iterator[Any]:
        _, ends, sizes, rows = partition.columns
        group = pa.RecordBatch.from_struct_array(rows.combine_chunks())
        keywords, columns = _keywords(group), convert.columns(group)
        for (end, size), alike in groupby(zip(ends.to_pylist(), sizes.to_pylist(), strict=True)):
            result = call(task.function, keywords, [column[end - size : end] for column in columns])
            yield from (result for _ in alike)

    unfinished: list[pa.RecordBatch] = []
    for batch in batches:
        finished: list[Any] = []
        start = 0
        for first in (at for at, number in enumerate(batch.column(0).to_pylist()) if number == 1):
            finished += results(pa.Table.from_batches([*unfinished, batch[start:first]]))
            unfinished, start = [], first
        unfinished.append(batch[start:])
        if finished:
            yield convert.from_values(finished, task.returns)
    yield convert.from_values(list(results(pa.Table.from_batches(unfinished))), task.returns)


def map_partition(library: Library, task: Task, batches: Batches) -> Batches:
    convert = _converter(library, task)
    for result in task.function(map(convert.table, batches)):
        yield from convert.from_table(result, task.returns)


def map_groups(
    library: Library, task: Task, batches: Batches, *, sides: int = 1, iterates: bool = False
) -> Batches:
    """Each row holds a group: an array of structs for each side, and then the keys."""
    convert = _converter(library, task)
    takes_key = len(inspect.getfullargspec(task.function).args) > sides

    def argument(group: pa.RecordBatch) -> Any:
        if iterates:
            return iter([convert.table(group)])
        return pa.Table.from_batches([group]) if library is Arrow else convert.table(group)

    for batch in batches:
        keys = batch.select(range(sides, batch.num_columns))
        results: list[pa.RecordBatch] = []
        for row in range(len(batch)):
            groups = [_group(batch.column(side)[row]) for side in range(sides)]
            if not any(map(len, groups)):
                continue
            key = [convert.key(keys.slice(row, 1))] if takes_key else []
            result = task.function(*key, *map(argument, groups))
            for table in result if iterates else [result]:
                results += convert.from_table(table, task.returns)
        # Groups may be many and small.
        if results:
            yield from pa.Table.from_batches(results).combine_chunks().to_batches()


CALLS: dict[int, Callable[[Task, Batches], Batches]] = {
    Kind.SQL_BATCHED_UDF: partial(each_row, uses_arrow=False),
    Kind.SQL_ARROW_BATCHED_UDF: partial(each_row, uses_arrow=True),
    Kind.SQL_SCALAR_PANDAS_UDF: partial(each_batch, Pandas),
    Kind.SQL_SCALAR_ARROW_UDF: partial(each_batch, Arrow),
    Kind.SQL_SCALAR_PANDAS_ITER_UDF: partial(all_batches, Pandas),
    Kind.SQL_SCALAR_ARROW_ITER_UDF: partial(all_batches, Arrow),
    Kind.SQL_GROUPED_AGG_PANDAS_UDF: partial(aggregate, Pandas),
    Kind.SQL_GROUPED_AGG_ARROW_UDF: partial(aggregate, Arrow),
    Kind.SQL_GROUPED_AGG_PANDAS_ITER_UDF: partial(aggregate, Pandas, iterates=True),
    Kind.SQL_GROUPED_AGG_ARROW_ITER_UDF: partial(aggregate, Arrow, iterates=True),
    Kind.SQL_WINDOW_AGG_PANDAS_UDF: partial(window, Pandas),
    Kind.SQL_WINDOW_AGG_ARROW_UDF: partial(window, Arrow),
    Kind.SQL_MAP_PANDAS_ITER_UDF: partial(map_partition, Pandas),
    Kind.SQL_MAP_ARROW_ITER_UDF: partial(map_partition, Arrow),
    Kind.SQL_GROUPED_MAP_PANDAS_UDF: partial(map_groups, Pandas),
    Kind.SQL_GROUPED_MAP_ARROW_UDF: partial(map_groups, Arrow),
    Kind.SQL_GROUPED_MAP_PANDAS_ITER_UDF: partial(map_groups, Pandas, iterates=True),
    Kind.SQL_GROUPED_MAP_ARROW_ITER_UDF: partial(map_groups, Arrow, iterates=True),
    Kind.SQL_COGROUPED_MAP_PANDAS_UDF: partial(map_groups, Pandas, sides=2),
    Kind.SQL_COGROUPED_MAP_ARROW_UDF: partial(map_groups, Arrow, sides=2),
    Kind.SQL_TABLE_UDF: partial(tables.each_row, uses_arrow=False),
    Kind.SQL_ARROW_TABLE_UDF: partial(tables.each_row, uses_arrow=True),
    Kind.SQL_ARROW_UDTF: tables.each_batch,
    tables.ANALYZE: tables.analyze,
}
