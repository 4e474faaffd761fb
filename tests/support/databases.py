"""Debian's PostgreSQL and MariaDB, each in a scratch folder and on loopback."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.commands import Argument, free_port, run, started, wait_for

USER, PASSWORD = "tester", "hunter2-of-the-database"


@dataclass(frozen=True)
class Database:
    url: str
    # Runs SQL through the database's own client, and gives what that prints.
    sql: Callable[[str], str]
    certificate: Path

    def options(self, **more: object) -> dict[str, object]:
        return {"url": self.url, "user": USER, "password": PASSWORD, **more}


@contextmanager
def _scratch() -> Iterator[tuple[Path, list[Argument]]]:
    """A folder with a certificate, and the words that run a command as its owner, who is never root."""
    with tempfile.TemporaryDirectory(prefix="firesteel-test-") as name:
        owner: list[Argument] = []
        if os.geteuid() == 0:
            shutil.chown(name, "nobody")
            owner = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
        request = "req -x509 -newkey rsa:2048 -nodes -keyout key -out certificate -subj /CN=test"
        extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
        run(*owner, "openssl", *request.split(), *extensions.split(), cwd=Path(name))
        yield Path(name), owner


@contextmanager
def postgres() -> Iterator[Database]:
    programs = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not programs:
        pytest.skip("Debian's postgresql is not installed")
    port = free_port()
    with _scratch() as (folder, owner):
        (folder / "password").write_text(PASSWORD)
        flags = (
            f"--username={USER} --pwfile=password --auth=scram-sha-256 --encoding=UTF8 --locale=C --no-sync"
        )
        run(*owner, programs, *flags.split(), "data", cwd=folder)
        settings = [f"port={port}", "listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off"]
        settings += [
            "ssl=on",
            "ssl_cert_file=../certificate",
            "ssl_key_file=../key",
            "log_min_messages=fatal",
        ]
        client: list[Argument] = [programs.with_name("psql"), "-XAtq", "-v", "ON_ERROR_STOP=1"]
        client.append(f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{port}/postgres")
        server: list[Argument] = [
            programs.with_name("postgres"),
            "-D",
            "data",
            *(f"--{each}" for each in settings),
        ]
        with started(*owner, *server, cwd=folder):
            wait_for(lambda: run(*client, check=False).returncode == 0, "PostgreSQL", interval=0.1)
            url = f"jdbc:postgresql://127.0.0.1:{port}/postgres"
            yield Database(url, lambda sql: run(*client, stdin=sql).stdout, folder / "certificate")


@contextmanager
def mariadb() -> Iterator[Database]:
    program = shutil.which("mariadbd", path="/usr/sbin")
    if not program or not shutil.which("mariadb"):
        pytest.skip("Debian's mariadb-server-core and mariadb-client-core are not installed")
    port = free_port()
    with _scratch() as (folder, owner):
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-flush-log-at-trx-commit=0"]
        run(*owner, "mariadb-install-db", *common, "--skip-name-resolve", "--skip-test-db", cwd=folder)
        (folder / "first.sql").write_text(
            "CREATE DATABASE test CHARACTER SET utf8mb4;\n"
            f"GRANT ALL ON *.* TO {USER} IDENTIFIED BY '{PASSWORD}';"
        )
        flags = [f"--port={port}", "--bind-address=127.0.0.1", "--skip-name-resolve", "--log-error=log"]
        paths = {"socket": "socket", "init-file": "first.sql", "ssl-cert": "certificate", "ssl-key": "key"}
        flags += [f"--{flag}={folder / name}" for flag, name in paths.items()]
        client = ["mariadb", "--no-defaults", "-BNr", "--default-character-set=utf8mb4", "--host=127.0.0.1"]
        client += [f"--port={port}", f"--user={USER}", f"--password={PASSWORD}", "test"]
        with started(*owner, program, *common, *flags, cwd=folder):
            wait_for(lambda: run(*client, check=False).returncode == 0, "MariaDB", interval=0.1)
            url = f"jdbc:mysql://127.0.0.1:{port}/test"
            yield Database(url, lambda sql: run(*client, stdin=sql).stdout, folder / "certificate")
