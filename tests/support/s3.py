"""MinIO, a real S3 server, on loopback; and a proxy in front of it that spoils requests."""

import os
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pyarrow.fs import FileSelector, FileType, S3FileSystem

from tests.support.commands import Argument, free_port
from tests.support.packages import conda_package
from tests.support.proxy import Judge, listen
from tests.support.servers import serving

VERSION = "2025.01.20.14.49.07"
ACCESS_KEY, SECRET_KEY = "firesteel-test", "only-for-this-test"
MINIO_ENV = {
    "MINIO_ROOT_USER": ACCESS_KEY,
    "MINIO_ROOT_PASSWORD": SECRET_KEY,
    # It would otherwise ask its makers for a newer release, and serve a console on every address.
    "MINIO_UPDATE": "off",
    "MINIO_BROWSER": "off",
}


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

    def put(self, files: Mapping[str, str]) -> None:
        client = self.client()

        def send(name: str) -> None:
            with client.open_output_stream(name) as sink:
                sink.write(files[name].encode())

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(send, files))

    def names(self, folder: str) -> list[str]:
        found = self.client().get_file_info(FileSelector(folder, recursive=True, allow_not_found=True))
        return sorted(each.path.removeprefix(f"{folder}/") for each in found if each.type == FileType.File)


def minio_program() -> Path:
    return conda_package("minio-server", VERSION) / "minio"


@contextmanager
def minio() -> Iterator[S3]:
    address = f"127.0.0.1:{free_port()}"
    command: list[Argument] = [minio_program(), "server", "--certs-dir=certs", f"--address={address}", "data"]
    with serving(command, lambda log: address if "API:" in log.read_text() else None, MINIO_ENV):
        yield S3(address)


@contextmanager
def proxy(server: S3, judge: Judge) -> Iterator[S3]:
    with listen(("127.0.0.1", 0), server.address, judge) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield S3(f"127.0.0.1:{listener.server_port}")
        finally:
            listener.shutdown()
