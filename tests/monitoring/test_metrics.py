"""A driver's metrics, and the chart's alerts and dashboards."""

from pathlib import Path

import pandas
import pytest

from charts import dashboards
from tests.monitoring.conftest import FLIGHTS, ROWS, do_everything
from tests.monitoring.programs import promtool
from tests.support.commands import free_port, run
from tests.support.metrics import scrape
from tests.support.servers import ONE_PROCESS
from tests.support.ui import get, watched


def test_the_figures_are_what_the_jobs_did(busy, folder):
    samples = scrape(busy.port)
    assert samples["firesteel_read_rows_total"] == FLIGHTS + ROWS
    assert samples["firesteel_read_bytes_total"] == (folder / "flights.csv").stat().st_size
    assert samples["firesteel_shuffle_read_rows_total"] > ROWS
    ended = sum(
        value for series, value in samples.items() if series.startswith("firesteel_tasks_ended_total")
    )
    assert samples['firesteel_task_duration_seconds_bucket{le="1000"}'] == ended
    assert samples['firesteel_cpu_requested_cores{role="executor"}'] == 2
    assert samples['firesteel_memory_requested_bytes{role="executor"}'] == 2 * 2**30
    assert 2**20 < samples['firesteel_memory_peak_bytes{role="executor"}'] < 2**30
    assert samples['firesteel_cpu_used_seconds_total{role="executor"}'] > 0
    assert samples["firesteel_oldest_stage_id"] == -1 < samples["firesteel_last_failed_stage_id"]


def test_promtool_finds_no_fault_with_them(busy):
    result = run(promtool(), "check", "metrics", stdin=get(busy.port, "/metrics")[1])
    assert result.stdout + result.stderr == ""


def test_more_jobs_make_no_more_series(tmp_path):
    with watched(ONE_PROCESS) as application:
        before = scrape(application.port)
        do_everything(application.spark, tmp_path)
        after = scrape(application.port)
    assert set(before) == set(after)
    assert after["firesteel_read_rows_total"] >= FLIGHTS + ROWS


def test_bytes_are_counted_for_parquet_too(tmp_path):
    pandas.DataFrame({"id": range(50_000)}).to_parquet(tmp_path / "ids.parquet")
    with watched(ONE_PROCESS) as application:
        assert application.spark.read.parquet(str(tmp_path)).groupBy().sum().first()[0] == sum(range(50_000))
        read = scrape(application.port)["firesteel_read_bytes_total"]
    assert read == pytest.approx((tmp_path / "ids.parquet").stat().st_size, rel=0.05)


def test_the_port_for_metrics_shows_nothing_else():
    port = free_port()
    with watched(ONE_PROCESS, {"spark.firesteel.metrics.port": str(port)}):
        assert "firesteel_read_rows_total" in scrape(port)
        assert [get(port, path)[0] for path in ("/data/settings", "/api/v1/applications")] == [404, 404]


def test_each_alert_fires_when_it_should_and_not_otherwise():
    assert "SUCCESS" in run(promtool(), "test", "rules", Path(__file__).with_name("alerts.yaml")).stdout


def test_the_shipped_dashboards_are_the_generated_ones():
    shipped = {path.name: path.read_text() for path in dashboards.FOLDER.iterdir()}
    assert shipped == dashboards.files(), "run: python charts/dashboards.py"
