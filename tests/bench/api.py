"""The test cluster's API server over open connections, since starting kubectl takes longer than a launch."""

import json
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from http.client import HTTPException, HTTPResponse, HTTPSConnection
from queue import SimpleQueue
from typing import TypeVar
from urllib.parse import urlsplit

from tests.kubernetes.kubectl import Kubectl, Object

T = TypeVar("T")

# As many as the operator works on at once.
CONNECTIONS = 16
TIMEOUT_SECONDS = 300


class Api:
    """One namespace, as the cluster's administrator."""

    def __init__(self, kubectl: Kubectl) -> None:
        self.namespace = kubectl.namespace
        self._url = kubectl("config", "view", "--output=jsonpath={.clusters[0].cluster.server}")
        state = kubectl.kubeconfig.parent
        self._tls = ssl.create_default_context(cafile=state / "ca.crt")
        self._tls.load_cert_chain(state / "admin.crt", state / "admin.key")
        self._thread = threading.local()

    def create(self, new: Object) -> Object:
        return self._send("POST", self._collection(new["apiVersion"], new["kind"]), new)

    def set_status(self, created: Object, status: Object) -> None:
        path = (
            f"{self._collection(created['apiVersion'], created['kind'])}/{created['metadata']['name']}/status"
        )
        self._send("PUT", path, {**created, "status": status})

    @contextmanager
    def watching_pods(self) -> Iterator[Iterator[tuple[float, Object]]]:
        """Each version of each pod from now on, with the time at which it arrived."""
        pods = self._collection("v1", "Pod")
        version = self._send("GET", f"{pods}?limit=1")["metadata"]["resourceVersion"]
        lines: SimpleQueue[tuple[float, bytes]] = SimpleQueue()

        def read(response: HTTPResponse) -> None:
            with suppress(OSError, HTTPException):
                for line in response:
                    lines.put((time.perf_counter(), line))

        def versions() -> Iterator[tuple[float, Object]]:
            while True:
                arrival, line = lines.get(timeout=TIMEOUT_SECONDS)
                yield arrival, json.loads(line)["object"]

        with closing(self._connect()) as connection:
            connection.request("GET", f"{pods}?watch=true&resourceVersion={version}")
            reader = threading.Thread(target=read, args=[connection.getresponse()])
            reader.start()
            try:
                yield versions()
            finally:
                # Below TLS, which the reader is inside.
                socket.socket.shutdown(connection.sock, socket.SHUT_RDWR)
                reader.join()

    def _collection(self, api_version: str, kind: str) -> str:
        root = "api" if api_version == "v1" else "apis"
        plural = f"{kind.lower()}s".replace("policys", "policies")
        return f"/{root}/{api_version}/namespaces/{self.namespace}/{plural}"

    def _connect(self) -> HTTPSConnection:
        return HTTPSConnection(urlsplit(self._url).netloc, context=self._tls, timeout=TIMEOUT_SECONDS)

    def _send(self, method: str, path: str, body: Object | None = None) -> Object:
        if not hasattr(self._thread, "connection"):
            self._thread.connection = self._connect()
        connection: HTTPSConnection = self._thread.connection
        connection.request(
            method, path, json.dumps(body).encode() if body else None, {"Content-Type": "application/json"}
        )
        response = connection.getresponse()
        answer: Object = json.load(response)
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {answer['message']}")
        return answer


def in_parallel(work: Callable[[T], object], items: Iterable[T]) -> None:
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        for _ in pool.map(work, items):
            pass
