"""Makes and reads the small files of a test."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyspark.sql import DataFrame, SparkSession


def write(folder: Path, files: Mapping[str, str | bytes | pa.Table]) -> Path:
    """Writes text, bytes or Arrow tables (as Parquet) under their names."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pa.Table):
            with path.open("wb") as sink:
                pq.write_table(content, sink)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(
    session: SparkSession, form: str, path: Path | str | list[Path], schema: Any = None, **options: Any
) -> DataFrame:
    reader = session.read.format(form).options(**options)
    paths = [str(each) for each in path] if isinstance(path, list) else str(path)
    return (reader.schema(schema) if schema else reader).load(paths)


def contents(folder: Path) -> dict[str, bytes]:
    """Every file beneath a folder, hidden ones too."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def cases(table: Mapping[str, Any]) -> pytest.MarkDecorator:
    return pytest.mark.parametrize("case", table.values(), ids=table.keys())
