"""The Python side of Firesteel, which runs PySpark programs without a JVM."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql.connect.session import SparkSession


def attach(name: str, *, namespace: str | None = None, context: str | None = None) -> "SparkSession":
    """A session on a cluster's SparkApplication in client mode, or on `sparkconn/NAME`.

    Needs only a kubeconfig, and waits until the driver listens. `stop()`, or the end of this process, ends an
    application and leaves a server up.
    """
    # PySpark is slow to load, and the launcher must load it in its own way.
    from firesteel.attachment import AttachedSession

    return AttachedSession.open(name, namespace, context)
