"""A server whose UI a test can ask."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any

from pyspark.sql import SparkSession

from tests.support.commands import free_port
from tests.support.servers import Server, firesteel_server


def get(port: int, path: str) -> tuple[int, str]:
    with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def get_json(port: int, path: str) -> Any:
    status, text = get(port, path)
    assert status == 200, f"{path}: {text}"
    return json.loads(text)


@dataclass(frozen=True)
class Watched:
    server: Server
    spark: SparkSession
    port: int


@contextmanager
def watched(master: str, settings: Mapping[str, str] | None = None) -> Iterator[Watched]:
    with firesteel_server(master, {"spark.ui.port": str(free_port()), **(settings or {})}) as server:
        (port,) = re.findall(r"the UI at http://127\.0\.0\.1:(\d+)/", server.log.read_text())
        with server.session() as spark:
            yield Watched(server, spark, int(port))
