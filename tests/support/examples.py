"""Where the examples are, and what Apache Spark prints for a program."""

import functools
import tempfile
from pathlib import Path

from tests.support.commands import ROOT, SCRIPTS, run
from tests.support.servers import ONE_PROCESS, ORACLE_SETTINGS, conf_flags

EXAMPLES = ROOT / "examples"
FLIGHTS_MANIFEST = EXAMPLES / "flights" / "flights.yaml"
FLIGHTS_PROGRAM = EXAMPLES / "flights" / "flights.py"
INLINE_MANIFEST = EXAMPLES / "inline" / "inline.yaml"
# The applications that run on Firesteel's runtime, with or without a cluster.
RUNTIME_MANIFESTS = [FLIGHTS_MANIFEST, INLINE_MANIFEST]


@functools.cache
def printed_by_spark(source: str) -> str:
    """The standard output of a program under classic `spark-submit`, with no Spark Connect in between."""
    flags = conf_flags({**ORACLE_SETTINGS, "spark.ui.enabled": "false"})
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "main.py")
        program.write_text(source)
        return run(
            SCRIPTS / "spark-submit", "--master", ONE_PROCESS, *flags, program, cwd=Path(folder)
        ).stdout
