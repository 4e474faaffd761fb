"""The real Prometheus and promtool, kept outside the checkout."""

import shutil
import tempfile
from pathlib import Path

import pytest

from tests.support.commands import CACHE, run
from tests.support.packages import conda_package

FOLDER = CACHE / "prometheus"
VERSION = "2.34.0"


def prometheus() -> Path:
    """conda-forge's, which unlike Debian's can discover Kubernetes pods."""
    return conda_package("prometheus", VERSION) / "prometheus"


def promtool() -> Path:
    """The one on PATH, or else Debian's. That is only unpacked, since its package would start a server."""
    program = Path(shutil.which("promtool") or FOLDER / "debian" / "usr" / "bin" / "promtool")
    if not program.exists():
        if not shutil.which("apt-get"):
            pytest.skip("promtool is not on PATH")
        FOLDER.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as downloads:
            run("apt-get", "download", "prometheus", cwd=Path(downloads))
            run("dpkg", "--extract", *Path(downloads).iterdir(), FOLDER / "debian")
    return program
