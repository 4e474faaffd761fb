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
