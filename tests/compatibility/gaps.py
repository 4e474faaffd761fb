"""Reads the TOML files beside this one, in which each gap has a sentence for users and a probe that shows it.

`[[missing]]` is refused by name, and `[[different]]` comes out otherwise than in Spark. Each has `what`, and
either `sql` or `python`, an expression over `spark` and `F`. `settings` are the session's.
"""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tests.support.answers import Answer
from tests.support.servers import Server, activate


@dataclass(frozen=True)
class Gap:
    area: str
    what: str
    sql: str | None = None
    python: str | None = None
    settings: dict[str, str] = field(default_factory=dict)

    def outcome(self, server: Server) -> str:
        """The answer, or the error's condition."""
        with server.session(self.settings) as spark:
            names = {"spark": activate(spark), "F": F}
            try:
                result = spark.sql(self.sql) if self.sql else eval(self.python or "", names)
                return repr(Answer.of(result) if isinstance(result, DataFrame) else result)
            except PySparkException as error:
                return f"error {error.getCondition()}"


def read(kind: str) -> list[Gap]:
    files = [tomllib.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.toml"))]
    return [Gap(file["area"], **entry) for file in files for entry in file.get(kind, [])]
