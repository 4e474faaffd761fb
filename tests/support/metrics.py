"""Reads Prometheus's text format."""

from contextlib import closing
from http.client import HTTPConnection

Samples = dict[str, float]


def parse(page: str) -> Samples:
    """Values by series, spelled as on the page: `name{label="value"}`."""
    samples = (line.rpartition(" ") for line in page.splitlines() if line and not line.startswith("#"))
    return {series: float(value) for series, _, value in samples}


def scrape(port: int) -> Samples:
    """Reads /metrics on a loopback port."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", "/metrics")
        return parse(connection.getresponse().read().decode())


def total(samples: Samples, name: str) -> float:
    """The sum of a metric over all its labels."""
    return sum(value for series, value in samples.items() if series.partition("{")[0] == name)
