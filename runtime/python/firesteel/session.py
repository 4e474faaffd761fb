"""Makes stock PySpark's entry points lead to Firesteel, and never to a JVM."""

import json
import logging
import os
from functools import cached_property
from typing import Any, ClassVar, NoReturn
from weakref import WeakSet

import pyspark
from pyspark.sql import SparkSession
from pyspark.sql.connect import proto
from pyspark.sql.connect.client import SparkConnectClient
from pyspark.sql.connect.dataframe import DataFrame
from pyspark.sql.connect.expressions import PythonUDF
from pyspark.sql.connect.session import SparkSession as ConnectSession
from pyspark.util import is_remote_only

from firesteel.context import Context, log, refuse
from firesteel.depth import allow_deep_plans


# The second base is there for `isinstance(spark, SparkSession)`. The first one does all the work.
class Session(ConnectSession, SparkSession):  # type: ignore[misc]
    _remote: ClassVar[str]
    _warned: ClassVar[set[str]] = set()

    builder = vars(SparkSession)["builder"]
    Builder = SparkSession.Builder  # type: ignore[assignment]

    @cached_property
    def sparkContext(self) -> Context:  # type: ignore[override]
        return Context(self)

    @property
    def _sc(self) -> Context:  # type: ignore[override]
        return self.sparkContext

    def newSession(self) -> "Session":
        """A session with views of its own, and the settings that this one's builders gave."""
        return Session._open(self._built_with)

    def __del__(self) -> None:
        """Leaves the connection open, since a `conf` may outlive its session, as it can on a JVM."""

    @cached_property
    def _built_with(self) -> dict[str, Any]:
        return {}

    @staticmethod
    def _open(options: dict[str, Any]) -> "Session":
        session = Session(Session._remote)
        try:
            session._configure(options)
        except Exception:
            session.stop()
            raise
        ConnectSession._set_default_and_active_session(session)
        return session

    def _configure(self, options: dict[str, Any]) -> None:
        """Sends a builder's settings for the server's verdict. PySpark would drop `spark.master` unseen."""
        if not options:
            return
        pairs = [proto.KeyValue(key=key, value=value) for key, value in options.items()]
        request = proto.ConfigRequest.Operation(set=proto.ConfigRequest.Set(pairs=pairs, silent=True))
        for warning in self.client.config(request).warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                log.warning("%s", warning)
        self._built_with.update(options)


def install(remote: str, files: str | None) -> None:
    Session._remote = remote
    # This sends `functions`, `Window` and the like to their Connect versions.
    os.environ["SPARK_CONNECT_MODE_ENABLED"] = "1"
    # With this in the environment, PySpark refuses `builder.master`.
    os.environ.pop("SPARK_REMOTE", None)

    replacements: list[tuple[type, str, object]] = [
        (SparkSession.Builder, "getOrCreate", _get_or_create),
        (SparkSession.Builder, "create", _create),
        (DataFrame, "rdd", property(lambda _: refuse("the RDD API (`DataFrame.rdd`)"))),
        (PythonUDF, "to_plan", _with_uploads),
    ]
    if not is_remote_only():
        replacements += [
            (pyspark.SparkContext, "__init__", _refuse_context),
            (pyspark.SparkContext, "_ensure_initialized", _refuse_context),
            (pyspark.SparkContext, "getOrCreate", staticmethod(_get_or_create_context)),
            # So it asks no JVM for its folder.
            (pyspark.SparkFiles, "_is_running_on_worker", True),
            (pyspark.SparkFiles, "_root_directory", files or os.getcwd()),
        ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)

    _log_to_stderr()
    allow_deep_plans()


_udf_to_plan = PythonUDF.to_plan
_have_uploaded: WeakSet[SparkConnectClient] = WeakSet()


def _with_uploads(udf: PythonUDF, client: SparkConnectClient) -> proto.PythonUDF:
    """Only workers need the program's modules and files, so they go up with the first Python function."""
    if client not in _have_uploaded:
        for kind, path in json.loads(os.environ.get("FIRESTEEL_ARTIFACTS", "[]")):
            client.add_artifacts(path, **{each: each == kind for each in ("pyfile", "archive", "file")})
        _have_uploaded.add(client)
    return _udf_to_plan(udf, client)


def _get_or_create(builder: SparkSession.Builder) -> Session:
    with ConnectSession._lock:
        session = ConnectSession.getActiveSession() or ConnectSession._get_default_session()
        if not isinstance(session, Session):
            return _create(builder)
        session._configure(builder._options)
        return session


def _create(builder: SparkSession.Builder) -> Session:
    return Session._open(builder._options)


def _get_or_create_context(conf: pyspark.SparkConf | None = None) -> Context:
    return _get_or_create(SparkSession.builder.config(conf=conf or pyspark.SparkConf())).sparkContext


def _refuse_context(*_args: object, **_kwargs: object) -> NoReturn:
    refuse("the RDD API (creating a `SparkContext`)")


def _log_to_stderr() -> None:
    """Our own handler, so that the program's logging set-up is left alone and cannot send us to stdout."""
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(levelname)s %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.WARNING)
    log.propagate = False
