"""Converts between Arrow and what a function takes and gives: Python's values, pandas' or Arrow's own."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pyarrow as pa
from pyspark.sql import types as T
from pyspark.sql.conversion import (
    ArrowBatchTransformer,
    ArrowTableToRowsConversion,
    LocalDataToArrowConversion,
    PandasToArrowConversion,
)
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_schema

_INTEGER_BITS: dict[type, int] = {T.ByteType: 8, T.ShortType: 16, T.IntegerType: 32, T.LongType: 64}
_CLASSES: dict[type, tuple[type, ...]] = {
    T.BooleanType: (bool,),
    T.FloatType: (float,),
    T.DoubleType: (float,),
    T.DecimalType: (Decimal,),
    T.BinaryType: (bytes, bytearray),
    T.DateType: (dt.date,),
    T.TimestampType: (dt.datetime,),
    T.ArrayType: (list, tuple),
    T.MapType: (dict,),
}


def spark_schema(batch: pa.RecordBatch) -> T.StructType:
    return T.StructType([T.StructField(f"_{at}", type_of(field)) for at, field in enumerate(batch.schema)])


def one_column(data_type: T.DataType) -> T.StructType:
    return T.StructType([T.StructField("_0", data_type)])


def rows(batch: pa.RecordBatch) -> Sequence[tuple[Any, ...]]:
    if not batch.num_columns:
        return [()] * batch.num_rows
    table = pa.Table.from_batches([batch])
    return ArrowTableToRowsConversion.convert(table, spark_schema(batch), return_as_tuples=True)


def from_values(values: Sequence[Any], data_type: T.DataType) -> pa.RecordBatch:
    schema = one_column(data_type)
    try:
        table = LocalDataToArrowConversion.convert([(value,) for value in values], schema, False)
    except pa.ArrowInvalid:
        # As in Spark, values of another class, such as digits for a number, are cast.
        table = pa.table([values], ["_0"]).cast(to_arrow_schema(schema, timezone="UTC"))
    return table.combine_chunks().to_batches()[0]


def type_of(field: pa.Field) -> Any:
    return from_arrow_type(field.type, prefer_timestamp_ntz=True)


def or_null(value: Any, data_type: T.DataType) -> Any:
    """What Spark makes of a result when Arrow is not used: a value of the wrong class is NULL."""
    if bits := _INTEGER_BITS.get(type(data_type)):
        half = 1 << (bits - 1)
        return (value + half) % (2 * half) - half if type(value) is int else None
    return value if isinstance(value, _CLASSES.get(type(data_type), object)) else None


@dataclass(frozen=True)
class Pandas:
    time_zone: str

    def columns(self, batch: pa.RecordBatch, structs_as_frames: bool = True) -> list[Any]:
        if not batch.num_columns:
            return []
        return ArrowBatchTransformer.to_pandas(
            batch, self.time_zone, spark_schema(batch), df_for_struct=structs_as_frames
        )

    def table(self, batch: pa.RecordBatch) -> Any:
        import pandas as pd

        columns = self.columns(batch, structs_as_frames=False)
        return (
            pd.concat(columns, axis=1, keys=batch.schema.names)
            if columns
            else pd.DataFrame(index=range(len(batch)))
        )

    def key(self, batch: pa.RecordBatch) -> tuple[Any, ...]:
        return tuple(column.iloc[0] for column in self.columns(batch, structs_as_frames=False))

    def from_column(self, column: Any, data_type: T.DataType) -> pa.RecordBatch:
        import pandas as pd

        if not isinstance(column, pd.Series | pd.DataFrame):
            raise TypeError(
                f"The function must give a pandas Series or DataFrame, not {type(column).__name__}."
            )
        return self._convert([column], one_column(data_type))

    def from_values(self, values: Sequence[Any], data_type: T.DataType) -> pa.RecordBatch:
        import pandas as pd

        return self.from_column(pd.Series(values), data_type)

    def from_table(self, frame: Any, schema: T.StructType) -> list[pa.RecordBatch]:
        import pandas as pd

        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"The function must give a pandas DataFrame, not {type(frame).__name__}.")
        if frame.empty:
            return []
        is_named = any(isinstance(name, str) for name in frame.columns)
        if len(frame.columns) != len(schema) or (is_named and set(frame.columns) != set(schema.names)):
            raise ValueError(
                f"The function gave the columns {list(frame.columns)}, but its schema has {schema.names}."
            )
        return [self._convert(frame, schema)]

    def _convert(self, data: Any, schema: T.StructType) -> pa.RecordBatch:
        return PandasToArrowConversion.convert(
            data, schema, timezone=self.time_zone, arrow_cast=True, assign_cols_by_name=True
        )


class Arrow:
    def columns(self, batch: pa.RecordBatch) -> list[Any]:
        return list(batch.columns)

    def table(self, batch: pa.RecordBatch) -> Any:
        return batch

    def key(self, batch: pa.RecordBatch) -> tuple[Any, ...]:
        return tuple(column[0] for column in batch.columns)

    def from_column(self, column: Any, data_type: T.DataType) -> pa.RecordBatch:
        if not isinstance(column, pa.Array | pa.ChunkedArray):
            raise TypeError(f"The function must give an Arrow array, not {type(column).__name__}.")
        column = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        return self.from_table(pa.record_batch([column], ["_0"]), one_column(data_type))[0]

    def from_values(self, values: Sequence[Any], data_type: T.DataType) -> pa.RecordBatch:
        return self.from_column(pa.array(values), data_type)

    def from_table(self, table: Any, schema: T.StructType) -> list[pa.RecordBatch]:
        if not isinstance(table, pa.RecordBatch | pa.Table):
            raise TypeError(f"The function must give an Arrow table or batch, not {type(table).__name__}.")
        wanted = to_arrow_schema(schema, timezone="UTC")
        batches = table.to_batches() if isinstance(table, pa.Table) else [table]
        return [ArrowBatchTransformer.enforce_schema(batch, wanted) for batch in batches]
