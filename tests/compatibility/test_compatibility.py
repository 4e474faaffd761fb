"""Each gap that the manual lists is real, and the manual lists each of them."""

import pytest

from tests.compatibility import gaps
from tests.compatibility.page import PAGE, render

REFUSED = "error NOT_IMPLEMENTED"


def each(kind):
    return pytest.mark.parametrize("gap", gaps.read(kind), ids=lambda gap: f"{gap.area}: {gap.what[:40]}")


@each("missing")
def test_what_is_missing_is_refused(gap, local_server):
    assert gap.outcome(local_server) == REFUSED


@each("different")
def test_a_known_difference_still_shows(gap, local_server, oracle_server):
    assert gap.outcome(local_server) not in (gap.outcome(oracle_server), REFUSED)


def test_the_page_is_up_to_date(local_spark, oracle):
    assert PAGE.read_text() == render(local_spark, oracle), "run `python -m tests.compatibility`"
