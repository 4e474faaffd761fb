"""The test cluster's API server over open connections, since starting kubectl takes longer than a launch."""

import json
import socket
import ssl
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPException, HTTPResponse, HTTPSConnection
from queue import SimpleQueue
from typing import TypeVar
from urllib.parse import urlsplit

from tests.kubernetes.kubectl import Kubectl, Object

T = TypeVar("T")

# As many as the operator works on at once.
CONNECTIONS = 32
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
    def watching_new_pods(self) -> Iterator[Iterator[tuple[float, Object]]]:
        """Each version of each pod that is created from now on, with the time at which it arrived."""
        # The server closes a connection that idles, and opening another must not be part of what is timed.
        self._thread.connection = self._connect()
        pods = self._collection("v1", "Pod")
        version = self._send("GET", f"{pods}?limit=1")["metadata"]["resourceVersion"]

        def versions(lines: Iterator[tuple[float, bytes]]) -> Iterator[tuple[float, Object]]:
            new, last = set(), version
            while True:
                for arrival, line in lines:
                    event = json.loads(line)
                    if event["type"] == "ERROR":
                        raise RuntimeError(f"WATCH {pods}: {event['object']['message']}")
                    metadata = event["object"]["metadata"]
                    last = metadata["resourceVersion"]
                    if event["type"] == "ADDED":
                        new.add(metadata["uid"])
                    if metadata["uid"] in new:
                        yield arrival, event["object"]
                # A busy server drops a watcher that falls behind.
                lines = watches.enter_context(self._watching(pods, last))

        with ExitStack() as watches:
            yield versions(watches.enter_context(self._watching(pods, version)))

    @contextmanager
    def _watching(self, collection: str, version: str) -> Iterator[Iterator[tuple[float, bytes]]]:
        """A thread notes when each line arrives, whatever the caller is doing."""
        lines: SimpleQueue[tuple[float, bytes] | None] = SimpleQueue()

        def read(response: HTTPResponse) -> None:
            with suppress(OSError, HTTPException):
                for line in response:
                    if line.endswith(b"\n"):
                        lines.put((time.perf_counter(), line))
            lines.put(None)

        with closing(self._connect()) as connection:
            connection.request("GET", f"{collection}?watch=true&resourceVersion={version}")
            stream = connection.sock
            stream.settimeout(None)
            reader = threading.Thread(target=read, args=[connection.getresponse()])
            reader.start()
            try:
                yield iter(lambda: lines.get(timeout=TIMEOUT_SECONDS), None)
            finally:
                # Below TLS, which the reader is inside.
                with suppress(OSError):
                    socket.socket.shutdown(stream, socket.SHUT_RDWR)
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
