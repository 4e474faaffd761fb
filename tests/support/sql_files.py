"""Reads, runs and rewrites the SQL data files that tests/sql/README.md describes."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from pyspark.errors.exceptions.connect import SparkConnectException
from pyspark.sql import SparkSession

from tests.support.answers import Answer, difference

ANSWER = "--> "
PIN = "--! NOT_IMPLEMENTED"
# Stands for a failure to which Spark gives no name of its own.
ANY_ERROR = "error"
# These say that Firesteel is at fault, so they never pass for an error that Spark has not named.
OUR_FAULTS = {"NOT_IMPLEMENTED", "INTERNAL_ERROR", "EXTERNAL_FAILURE"}

_QUOTED_OR_COMMENT = re.compile(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`|--[^\n]*|/\*.*?\*/""", re.S)
_ASSIGNMENT = re.compile(r"SET\s+(TIME\s+ZONE\b|[^\s=]+\s*=)", re.I)


@dataclass
class Case:
    line: int
    # The comments and blank lines above the statement.
    preamble: list[str]
    statement: str
    expected: list[str] = field(default_factory=list)
    pinned: bool = False

    @property
    def ordered(self) -> bool:
        """Whether there is an ORDER BY outside all parentheses."""
        text, replaced = _QUOTED_OR_COMMENT.sub(" ", self.statement), 1
        while replaced:
            text, replaced = re.subn(r"\([^()]*\)", " ", text)
        return re.search(r"\bORDER\s+BY\b", text, re.I) is not None


@dataclass(frozen=True)
class Outcome:
    lines: list[str]
    # For a failure: Spark's error condition without its subclass, if there is one, and the message.
    condition: str | None = None
    message: str | None = None


@dataclass
class SqlFile:
    path: Path
    cases: list[Case]
    trailer: list[str]

    @staticmethod
    def read(path: Path) -> "SqlFile":
        cases: list[Case] = []
        preamble: list[str] = []
        statement: list[str] = []
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1):
            if statement or (line.strip() and not line.lstrip().startswith("--")):
                statement.append(line)
                if line.rstrip().endswith(";"):
                    cases.append(
                        Case(number - len(statement) + 1, preamble, "\n".join(statement).rstrip()[:-1])
                    )
                    preamble, statement = [], []
            elif not line.startswith((ANSWER, "--!")):
                preamble.append(line)
            elif not cases or preamble:
                raise ValueError(f"{path}:{number}: an answer or a pin belongs right beneath its statement")
            elif line.startswith(ANSWER):
                cases[-1].expected.append(line.removeprefix(ANSWER))
            elif line.rstrip() == PIN:
                cases[-1].pinned = True
            else:
                raise ValueError(f"{path}:{number}: the only pin is `{PIN}`")
        if statement:
            raise ValueError(f"{path}: no semicolon ends the last line of `{statement[0]}`")
        if not cases:
            raise ValueError(f"{path}: there is no statement")
        return SqlFile(path, cases, preamble)

    def write(self) -> None:
        lines = []
        for case in self.cases:
            lines += [*case.preamble, f"{case.statement};"]
            lines += [PIN] if case.pinned else []
            lines += [ANSWER + line for line in case.expected]
        self.path.write_text("\n".join([*lines, *self.trailer, ""]), encoding="utf-8")

    def run(self, case: Case, spark: SparkSession) -> Outcome:
        statement = case.statement.replace("$DIR", str(self.path.resolve().parent))
        return outcome_of(replace(case, statement=statement), spark)

    def mismatches(self, spark: SparkSession, honour_pins: bool = True) -> list[str]:
        """Runs every statement, and describes each one that does not give its recorded answer."""
        reports = []
        for case in self.cases:
            outcome = self.run(case, spark)
            if complaint := complaint_about(case, outcome, honour_pins and case.pinned):
                detail = f"\n  {outcome.message[:600]}" if outcome.message else ""
                reports.append(f"{self.path}:{case.line}\n{case.statement};\n{complaint}{detail}")
        return reports


def outcome_of(case: Case, spark: SparkSession) -> Outcome:
    try:
        answer = Answer.of(spark.sql(case.statement))
    except SparkConnectException as error:
        named = re.search(r"^(?:\([\w.]+\) )?\[(\w+)", str(error))
        condition = (error.getCondition() or (named[1] if named else "")).partition(".")[0]
        line = f"error {condition}" if condition and not condition.startswith("_LEGACY") else ANY_ERROR
        return Outcome([line], condition, str(error).partition("\n\nJVM stacktrace")[0].strip())
    except Exception as error:
        # Python cannot hold every value of Spark's: a date in the year 10000, for one.
        return Outcome([f"client error {type(error).__name__}"], message=str(error))
    quiet = not answer.columns or _ASSIGNMENT.match(case.statement)
    return Outcome([] if quiet else answer.lines(case.ordered))


def complaint_about(case: Case, outcome: Outcome, pinned: bool) -> str:
    diff = difference(case.expected, outcome.lines)
    if pinned:
        if outcome.condition == "NOT_IMPLEMENTED":
            return ""
        return f"It is pinned, but was not refused.\n{diff or 'The answer is right: remove the pin.'}"
    if case.expected == [ANY_ERROR] and outcome.condition and outcome.condition not in OUR_FAULTS:
        return ""
    return f"No answer is recorded.\n{diff}" if diff and not case.expected else diff


def find(*paths: Path) -> list[Path]:
    """The given files, and the SQL files under the given folders."""
    return [file for path in paths for file in (sorted(path.rglob("*.sql")) if path.is_dir() else [path])]
