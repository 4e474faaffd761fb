"""Writes docs/compatibility.md."""

from tests.compatibility.page import PAGE, render
from tests.support.servers import firesteel_server, spark_server

with (
    firesteel_server() as server,
    spark_server() as oracle,
    server.session() as ours,
    oracle.session() as sparks,
):
    PAGE.write_text(render(ours, sparks))
