"""What `spark.sparkContext` returns: the few calls that DataFrame programs make, and no RDDs."""

import logging
from typing import NoReturn

from pyspark import SparkConf
from pyspark.errors import PySparkNotImplementedError, PySparkValueError
from pyspark.sql.connect.session import SparkSession

log = logging.getLogger("firesteel")

_LEVELS = {
    "ALL": logging.DEBUG,
    "TRACE": logging.DEBUG,
    "DEBUG": logging.DEBUG,
    "INFO": logging.INFO,
    "WARN": logging.WARNING,
    "ERROR": logging.ERROR,
    "FATAL": logging.CRITICAL,
    "OFF": logging.CRITICAL + 1,
}


def refuse(feature: str) -> NoReturn:
    message = f"Firesteel does not support {feature} yet. An Apache Spark `image` can run it."
    raise PySparkNotImplementedError(f"[NOT_IMPLEMENTED] {message}", "NOT_IMPLEMENTED", {"feature": feature})


class Context:
    def __init__(self, session: SparkSession) -> None:
        self._session = session

    @property
    def appName(self) -> str | None:
        return self._session.conf.get("spark.app.name", None)

    @property
    def applicationId(self) -> str | None:
        return self._session.conf.get("spark.app.id", None)

    @property
    def master(self) -> str | None:
        return self._session.conf.get("spark.master", None)

    @property
    def version(self) -> str:
        return self._session.version

    def getConf(self) -> SparkConf:
        return SparkConf().setAll(list(self._session.conf.getAll.items()))

    def setLogLevel(self, logLevel: str) -> None:
        """Sets the level of what Firesteel logs in this process."""
        if logLevel.upper() not in _LEVELS:
            raise PySparkValueError(f"The log level must be one of {', '.join(_LEVELS)}, not {logLevel!r}.")
        log.setLevel(_LEVELS[logLevel.upper()])

    def setCheckpointDir(self, dirName: str) -> None:
        log.warning("Nothing is written to %s: checkpoints stay on the executors.", dirName)

    def stop(self) -> None:
        self._session.stop()

    def __repr__(self) -> str:
        return f"<SparkContext master={self.master} appName={self.appName}>"

    def __getattr__(self, name: str) -> NoReturn:
        # Python and its tools probe for optional attributes, and expect the usual error.
        if name.startswith("_") and not name.startswith("_j"):
            raise AttributeError(name)
        refuse(f"the RDD API (`SparkContext.{name}`)")
