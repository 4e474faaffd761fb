"""No docstring that has passed may fail. `python -m tests.docstrings` adds new ones to the list."""

import pytest

from tests.docstrings.runner import MASTER, MODULES, PASSING, failures
from tests.support.servers import firesteel_server


@pytest.mark.parametrize("module", MODULES)
def test_the_listed_docstrings_pass(module):
    listed = [name for name in PASSING.read_text().split() if name.startswith(f"{module}.")]
    assert listed

    with firesteel_server(MASTER) as server:
        reports = failures(server, module)
    assert {name: reports[name] for name in listed if reports[name]} == {}
