"""Other projects' programs and files, fetched at pinned versions and kept outside the checkout."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.commands import CACHE, ROOT, SCRIPTS, run


def installed_group(group: str) -> Path:
    """Installs a dependency group of pyproject.toml in an environment of its own, and gives its `bin`."""
    folder = CACHE / group
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    python = folder / "bin" / "python"
    run(SCRIPTS / "pip", "--python", python, "install", "--group", group, cwd=ROOT, timeout=1800)
    return python.parent


def go_module(path: str, version: str) -> Path:
    """The folder of a Go module's files."""
    return Path(
        json.loads(run("go", "mod", "download", "-json", f"{path}@{version}", cwd=ROOT).stdout)["Dir"]
    )


def conda_package(name: str, version: str) -> Path:
    """Installs a package of conda-forge by itself, and gives its `bin`."""
    folder = CACHE / f"{name}-{version}"
    if not (folder / "bin").exists():
        if not shutil.which("micromamba"):
            pytest.skip(f"{name} is installed with micromamba")
        only_channel = ("--override-channels", "--channel", "conda-forge")
        run("micromamba", "create", "--yes", "--prefix", folder, *only_channel, f"{name}={version}")
    return folder / "bin"


def maven_jars(*artifacts: str) -> list[Path]:
    """Each is `group:name:version`. What they depend on is not fetched."""
    folder, jars = CACHE / "jars", []
    for artifact in artifacts:
        jars.append(folder / "{1}-{2}.jar".format(*artifact.split(":")))
        if not jars[-1].exists():
            if not shutil.which("mvn"):
                pytest.skip(f"{artifact} is fetched with Maven")
            run("mvn", "--quiet", "dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={folder}")
    return jars
