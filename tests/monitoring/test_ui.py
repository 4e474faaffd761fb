"""The web UI, in Chromium."""

import shutil
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.monitoring.conftest import FLIGHTS, MARKUP, ROWS, SECRET
from tests.support.commands import in_background
from tests.support.servers import ONE_PROCESS, TWO_EXECUTORS
from tests.support.ui import get, get_json, watched
from tests.support.workload import ENDLESS

# Chromium would otherwise call its makers.
OFFLINE = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def page(browser):
    """Fails the test if a script throws, or if the page asks anybody but its driver for anything."""
    with browser.new_page() as page:
        errors, urls = [], []
        page.on("pageerror", errors.append)
        page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
        page.on("request", lambda request: urls.append(request.url))
        yield page
        assert not errors
        assert all(url.startswith(urls[0].partition("#")[0]) for url in urls)


def visit(page, application, path=""):
    page.goto(f"http://127.0.0.1:{application.port}/#/{path}")


def cells(page, section, text):
    row = (
        page.locator("section", has=page.get_by_role("heading", name=section))
        .locator("tr", has_text=text)
        .first
    )
    row.wait_for()
    return row.locator("td").all_inner_texts()


def test_a_jobs_plan_shows_each_operators_rows(page, busy):
    visit(page, busy)
    page.get_by_text("flights.csv) → filter → agg").click()
    assert cells(page, "Plan", "FileScan")[2:4] == ["", f"{FLIGHTS:,}"]
    assert cells(page, "Plan", "Filter")[2:4] == [f"{FLIGHTS:,}", f"{FLIGHTS // 2:,}"]
    assert cells(page, "Plan", "ShuffleWriter")[2:4] == ["5", "5"]
    assert cells(page, "Plan", "ShuffleReader")[1] == "ShuffleReader from stage 0"
    stages = get_json(busy.port, "/data/jobs/0")["view"]["stages"]
    assert page.locator(".node").count() == len(stages) == page.locator(".edge").count() + 1


def test_in_one_process_too(page):
    with watched(ONE_PROCESS) as application:
        assert len(application.spark.range(0, 3000, 1, 3).where("id % 3 = 0").collect()) == 1000
        visit(page, application, "jobs/0")
        assert cells(page, "Plan", "Filter")[2:4] == ["3,000", "1,000"]


def test_the_graph_leads_to_the_skewed_stage_and_that_to_its_task(page, busy):
    visit(page, busy, "jobs/1")
    page.locator("svg a.skew").click()
    given = page.locator(".callout.skew").inner_text().split("was given ")[1].split()[0]
    assert ROWS * 0.9 < int(given.replace(",", "")) < ROWS
    expect(page.get_by_role("img", name="Task timeline")).to_contain_text("Executor 2")


def test_executors_show_with_the_allocators_reasons(page, busy):
    visit(page, busy, "executors")
    expect(page.get_by_role("img", name="Executors over time")).to_be_visible()
    expect(page.locator(".badge.running")).to_have_count(3)
    assert cells(page, "decisions", "Requested executor 2, which")


@pytest.mark.parametrize("path", ["jobs", "jobs/2", "failures", "settings"])
def test_names_sql_and_errors_stay_text_and_secrets_stay_hidden(page, busy, path):
    visit(page, busy, path)
    expect(page.locator("main")).to_contain_text(MARKUP)
    expect(page.locator("main")).to_contain_text("*****")
    assert (page.title(), page.locator("img").count()) == (f"{MARKUP} · Firesteel", 0)
    sent = get(busy.port, f"/data/{path}")[1]
    assert SECRET not in sent
    assert "letmein" not in sent


def test_a_job_shows_as_it_runs_and_the_page_says_when_the_driver_has_gone(page):
    with watched(TWO_EXECUTORS) as application:
        visit(page, application)
        expect(page.get_by_text("No job has ended yet.")).to_be_visible()
        answer = in_background(lambda: application.spark.sql(ENDLESS).collect())
        expect(page.locator(".badge.running")).to_be_visible()
        application.spark.interruptAll()
        expect(page.locator(".badge.cancelled")).to_be_visible()
        assert answer.exception(60)
    expect(page.get_by_role("alert")).to_contain_text("The driver does not answer")
    expect(page.locator(".badge.cancelled")).to_be_visible()


@contextmanager
def ingress(prefix, port):
    """Strips a prefix, as the operator's Ingress has nginx do."""

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            path = self.path.removeprefix(prefix) or "/"
            status, text = get(port, path) if self.path.startswith(prefix) else (404, "")
            self.send_response(status)
            self.send_header("Content-Type", "text/html" if path == "/" else "application/json")
            self.end_headers()
            self.wfile.write(text.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{prefix}"
        server.shutdown()


@pytest.mark.parametrize("ending", ["", "/"])
def test_it_works_under_a_path(page, busy, ending):
    with ingress("/etl/daily", busy.port) as url:
        page.goto(url + ending)
        page.get_by_role("link", name="Settings").click()
        assert cells(page, "Settings", "spark.master") == ["spark.master", TWO_EXECUTORS]
