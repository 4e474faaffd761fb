"""Runs the data files under tests/sql, a session for each."""

import pytest

from tests.support import sql_files
from tests.support.commands import ROOT

FOLDER = ROOT / "tests" / "sql"
each_file = pytest.mark.parametrize("path", sql_files.find(FOLDER), ids=lambda p: str(p.relative_to(FOLDER)))


def check(path, server, honour_pins):
    file = sql_files.SqlFile.read(path)
    with server.session() as spark:
        reports = file.mismatches(spark, honour_pins)
    if reports:
        summary = f"{len(reports)} of {len(file.cases)} statements differ (- recorded, + given)"
        pytest.fail("\n\n".join([summary, *reports]), pytrace=False)


@each_file
def test_firesteel_gives_the_recorded_answers(path, server):
    check(path, server, honour_pins=True)


@pytest.mark.slow
@each_file
def test_apache_spark_gives_the_recorded_answers(path, oracle_server):
    check(path, oracle_server, honour_pins=False)


def test_the_runner_reports_every_kind_of_mismatch(tmp_path, local_spark):
    two_rows = "SELECT * FROM VALUES (1), (2) AS t(a)"
    wrong = [
        "SELECT 1 AS a;\n--> b: int\n--> 1",
        "SELECT 1 AS a;\n--> a: bigint\n--> 1",
        "SELECT 1 AS a;\n--> a: int\n--> 1\n--> 1",
        "SELECT 'NULL' AS a;\n--> a: string\n--> NULL",
        f"{two_rows} ORDER BY a DESC;\n--> a: int\n--> 1\n--> 2",
        "SELECT 1 AS never_recorded;",
        "SELECT 1 AS a;\n--! NOT_IMPLEMENTED\n--> a: int\n--> 1",
        "SELECT missing;\n--> error DIVIDE_BY_ZERO",
        "SELECT java_method('a', 'b');\n--> error",
    ]
    right = [f"{two_rows};\n--> a: int\n--> 1\n--> 2", "SELECT missing;\n--> error"]
    path = tmp_path / "cases.sql"
    path.write_text("\n".join(wrong + right))

    reported = [report.splitlines()[1] for report in sql_files.SqlFile.read(path).mismatches(local_spark)]
    assert reported == [case.splitlines()[0] for case in wrong]
