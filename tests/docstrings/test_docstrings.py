"""No docstring that has passed may fail. `python -m tests.docstrings` adds new ones to the list."""

import pytest

from tests.docstrings.runner import MODULES, PASSING, failures


@pytest.mark.parametrize("module", MODULES)
def test_the_listed_docstrings_pass(module, local_server):
    listed = [name for name in PASSING.read_text().split() if name.startswith(f"{module}.")]
    assert listed

    reports = failures(local_server, module)
    assert {name: reports[name] for name in listed if reports[name]} == {}
