"""MinIO, a real S3 server, on loopback; and a proxy in front of it that spoils requests."""

import http.client
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum, auto
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pyarrow.fs import FileSelector, FileType, S3FileSystem

from tests.support.commands import Argument, free_port
from tests.support.packages import conda_package
from tests.support.servers import serving

VERSION = "2025.01.20.14.49.07"
ACCESS_KEY, SECRET_KEY = "firesteel-test", "only-for-this-test"


@dataclass(frozen=True)
class S3:
    address: str

    def settings(self, prefix: str = "spark.hadoop.") -> dict[str, str]:
        own = {"endpoint": f"http://{self.address}", "access.key": ACCESS_KEY, "secret.key": SECRET_KEY}
        return {f"{prefix}fs.s3a.{key}": value for key, value in own.items()}

    def client(self) -> S3FileSystem:
        """Arrow's, which shares no code with Firesteel's."""
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
        return S3FileSystem(
            access_key=ACCESS_KEY,
            secret_key=SECRET_KEY,
            region="us-east-1",
            scheme="http",
            endpoint_override=self.address,
            allow_bucket_creation=True,
        )

    def names(self, folder: str) -> list[str]:
        found = self.client().get_file_info(FileSelector(folder, recursive=True, allow_not_found=True))
        return sorted(each.path.removeprefix(f"{folder}/") for each in found if each.type == FileType.File)


@contextmanager
def minio() -> Iterator[S3]:
    address = f"127.0.0.1:{free_port()}"
    program = conda_package("minio-server", VERSION) / "minio"
    command: list[Argument] = [program, "server", "--certs-dir", "certs", "--address", address, "data"]
    env = {"MINIO_ROOT_USER": ACCESS_KEY, "MINIO_ROOT_PASSWORD": SECRET_KEY}
    # It would otherwise ask its makers for a newer release, and serve a console on every address.
    env |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
    with serving(command, lambda log: address if "API:" in log.read_text() else None, env):
        yield S3(address)


class Verdict(Enum):
    PASS = auto()
    THROTTLE = auto()
    DROP_REQUEST = auto()
    DROP_ANSWER = auto()
    CUT_ANSWER = auto()
    FORBID = auto()


@contextmanager
def proxy(server: S3, judge: Callable[[str, str], Verdict]) -> Iterator[S3]:
    """`judge` is given each request's method and path."""

    class Relay(BaseHTTPRequestHandler):
        def relay(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            verdict = judge(self.command, self.path)
            if verdict in (Verdict.THROTTLE, Verdict.FORBID):
                self.send_error(503 if verdict == Verdict.THROTTLE else 403)
            elif verdict != Verdict.DROP_REQUEST:
                upstream = http.client.HTTPConnection(server.address)
                upstream.request(self.command, self.path, body, dict(self.headers))
                if verdict != Verdict.DROP_ANSWER:
                    self.answer(upstream.getresponse(), is_cut=verdict == Verdict.CUT_ANSWER)
                else:
                    upstream.getresponse().read()
                upstream.close()

        def answer(self, answer: http.client.HTTPResponse, is_cut: bool) -> None:
            content = answer.read()
            self.send_response_only(answer.status)
            for name, value in answer.getheaders():
                if name.lower() not in ("content-length", "transfer-encoding", "connection"):
                    self.send_header(name, value)
            length = answer.getheader("Content-Length", "0") if self.command == "HEAD" else str(len(content))
            self.send_header("Content-Length", length)
            with suppress(ConnectionError):
                self.end_headers()
                self.wfile.write(content[: len(content) // 2] if is_cut else content)

        def log_message(self, *_: object) -> None:
            pass

        do_DELETE = do_GET = do_HEAD = do_POST = do_PUT = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield S3(f"127.0.0.1:{listener.server_port}")
        finally:
            listener.shutdown()
