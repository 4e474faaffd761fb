"""Lifts the limits at which PySpark's Connect client fails on a plan that would work on a JVM."""

import importlib
import sys
from contextlib import suppress

# The client recurses once or twice for each level of a plan, of which the driver takes 2,048.
RECURSION_LIMIT = 5000


def allow_deep_plans() -> None:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
    # Protobuf's own limit stops an expression of 50 terms.
    with suppress(ImportError, AttributeError):
        importlib.import_module("google._upb._message").SetAllowOversizeProtos(True)
