"""A user outside the cluster's network, who has a kubeconfig and no more rights than the manual lists."""

import json
import socket
import subprocess
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tests.kubernetes.kubectl import Kubectl, Object
from tests.support.commands import FIRESTEEL, ROOT, Argument, firesteel, started

ACCOUNT = "test-submitter"
ROLE = ROOT / "examples" / "client" / "role.yaml"


class Link:
    """A relay on loopback to the API server, which can be cut."""

    def __init__(self, host: str, port: int) -> None:
        self._far, self._is_up = (host, port), True
        self._sockets: list[socket.socket] = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    @contextmanager
    def cut(self) -> Iterator[None]:
        """Breaks every connection, and lets no new one through for the block."""
        self._is_up = False
        self._hang_up(*self._sockets)
        try:
            yield
        finally:
            self._is_up = True

    def close(self) -> None:
        self._hang_up(self._listener, *self._sockets)

    def _accept(self) -> None:
        with suppress(OSError), self._listener:
            while True:
                near, _ = self._listener.accept()
                if not self._is_up:
                    near.close()
                    continue
                far = socket.create_connection(self._far)
                self._sockets += near, far
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source: socket.socket, sink: socket.socket) -> None:
        with suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)
        self._hang_up(source, sink)
        source.close()

    @staticmethod
    def _hang_up(*sockets: socket.socket) -> None:
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)


@dataclass(frozen=True)
class Laptop:
    folder: Path
    link: Link

    @property
    def env(self) -> dict[str, str]:
        return {"KUBECONFIG": str(self.folder / "kubeconfig")}

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return name

    def __call__(self, *arguments: Argument, **options: Any) -> subprocess.CompletedProcess[str]:
        return firesteel(*arguments, cwd=self.folder, env=self.env, **options)

    def start(self, *arguments: Argument) -> AbstractContextManager[subprocess.Popen[str]]:
        pipe = subprocess.PIPE
        return started(FIRESTEEL, *arguments, cwd=self.folder, env=self.env, stdin=pipe, stdout=pipe)

    @contextmanager
    def attached(self, name: str) -> Iterator[str]:
        """Gives the URL."""
        with self.start("attach", name) as tunnel:
            assert tunnel.stdout
            url = tunnel.stdout.readline().strip()
            assert url, f"`firesteel attach` exited {tunnel.wait()}"
            yield url


@contextmanager
def laptop_for(kubectl: Kubectl, folder: Path) -> Iterator[Laptop]:
    subject = {"kind": "ServiceAccount", "name": ACCOUNT, "namespace": kubectl.namespace}
    role = {"apiGroup": "rbac.authorization.k8s.io", "kind": "Role", "name": "firesteel-submitter"}
    binding: Object = {"apiVersion": "rbac.authorization.k8s.io/v1", "kind": "RoleBinding", "roleRef": role}
    kubectl("apply", "--filename", ROLE)
    kubectl.apply(
        {"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": ACCOUNT}},
        binding | {"metadata": {"name": ACCOUNT}, "subjects": [subject]},
    )
    view = kubectl("config", "view", "--minify", "--flatten", "--output=json")
    cluster = json.loads(view)["clusters"][0]["cluster"]
    server = urlsplit(cluster["server"])
    link = Link(server.hostname, server.port or 443)
    cluster |= {"server": f"https://127.0.0.1:{link.port}", "tls-server-name": server.hostname}
    kubeconfig = {
        "clusters": [{"name": "c", "cluster": cluster}],
        "users": [{"name": "u", "user": {"token": kubectl("create", "token", ACCOUNT).strip()}}],
        "contexts": [{"name": "c", "context": {"cluster": "c", "user": "u", "namespace": kubectl.namespace}}],
        "current-context": "c",
    }
    (folder / "kubeconfig").write_text(json.dumps(kubeconfig))
    try:
        yield Laptop(folder, link)
    finally:
        link.close()
