"""The live page in Chromium, `tsra report` on a service's folder, retention, and the unit."""

import csv
import re
import shutil
import sqlite3
import subprocess
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from lora_rig import COUNTER, micropython, write_network
from support import ROOT, require_tool, tsra, tsra_json, wait_until, write_scenario
from tsra_host.service.clock import DAY_MS, HOUR_MS
from tsra_host.service.state import NetworkState
from tsra_host.service.store import Store

SAMPLE = ROOT / "tests/samples/service-1"


@pytest.fixture
def phone():
    chromium, problems = require_tool("chromium", "apt-get install chromium"), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page = browser.new_page(viewport=dict(width=360, height=740))
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1") or problems.append(r.url))
        yield page
        browser.close()
    assert not problems


def test_the_demo_fills_its_page_without_a_reload(start, phone):
    micropython()
    demo = start("demo", "greenhouse")
    phone.goto(wait_until(lambda: re.search(r"http://127\S+", demo.stdout))[0])
    bed = phone.locator("section:has(h2:text-is('bed-1'))")
    expect(bed).to_contain_text(re.compile(r"\d\d\.\d °C.*-70 dBm.*3\.90 V", re.S), timeout=60_000)
    assert bed.locator(
        "svg path"
    ).count() == 2 and "nothing here was on the air" in phone.inner_text("main")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 360
    demo.process.terminate()
    demo.finish(0)
    expect(phone.locator("#away")).to_be_visible(timeout=20_000)


def test_the_page_puts_trouble_first_keeps_text_as_text_and_only_reads(serve, phone):
    name, markup = "<script>alert(1)</script>", "<img src=x onerror=alert(2)>"
    Path("own.py").write_text(f"def read():\n raise OSError({markup!r})\n")
    write_network(
        COUNTER | dict(name=name, program="own.py"), COUNTER | dict(name="far", success=0)
    )
    service = serve("--speed", 100, radio="modelled")
    wait_until(lambda: "far has been silent" in service.stderr)
    phone.goto(service.page)
    warnings = phone.locator("main .warning").all_inner_texts()
    assert (
        warnings[0].startswith("far: Silent for")
        and warnings[1] == f"{name}: Its program: read: OSError: {markup}"
    )
    assert re.search(
        r"overdue.*never.*\?.*0\.00%", phone.inner_text("section:has(h2:text-is('far'))"), re.S
    )

    def status(method, path="/", **headers):
        connection = HTTPConnection(urlsplit(service.page).netloc)
        connection.request(method, path, headers=headers)
        return connection.getresponse().status

    assert [status("POST"), status("GET", "/service.sqlite"), status("GET", Host="evil.test")] == [
        405,
        404,
        403,
    ]
    assert status("GET", "/?hours=x&device=%ff") == 200


def test_a_store_of_format_1_is_reported_exported_and_planned_from():
    shutil.copytree(SAMPLE, "net")
    summary = tsra_json(
        "report", "net", "--csv", "r.csv", "--arrivals", "a.csv", "--html", "r.html"
    )
    readings = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert (summary["delivered"], summary["lost"], len(readings)) == (69, 0, 57)
    assert [row["time"] for row in readings] == sorted(row["time"] for row in readings)
    assert {row["open"] for row in readings} == {"", "true", "false"} and "bed-10" in Path(
        "r.html"
    ).read_text()
    assert "hold nothing" in tsra("report", "net", "--to", "2020-01-01", status=2).stderr
    assert tsra_json("report", "net", "--from", summary["from"][:10], "--days", 1) == summary
    assert (
        "no report of this kind"
        in tsra("report", "net", "--csv", "net/service.sqlite", status=2).stderr
    )

    fleet = dict(
        scheme="guided", sleep=True, traffic="log", log="a.csv", count="log", deadline="30 s"
    )
    path = write_scenario(Path("log.toml"), fleet, radio=dict(board="pico-sx1262", region="EU868"))
    devices = tsra_json("simulate", path)["devices"]
    assert len(devices) == 12 and sum(device["arrived"] for device in devices) == len(readings)


@pytest.mark.parametrize(("version", "words"), [(2, "from a later tsra"), (None, "cannot open")])
def test_a_store_that_cannot_be_used_is_left_as_it_is(version, words):
    path = Path(shutil.copytree(SAMPLE, "net"), "service.sqlite")
    if version:
        sqlite3.connect(path).execute(f"PRAGMA user_version = {version}").connection.close()
    else:
        path.write_bytes(b"not a database" * 100)
    before = path.read_bytes()
    scenario = write_network(COUNTER)
    for command in (("report", "net"), ("serve", scenario, "--radio", "modelled", "--out", "net")):
        assert words in tsra(*command, status=2).stderr
    assert path.read_bytes() == before


def test_retention_follows_the_time_served_so_a_wrong_clock_wipes_nothing():
    state = NetworkState("net", False)
    with Store(Path(), may_create=True) as store:
        for hour in range(100):
            state.served_ms = state.time_ms = hour * HOUR_MS
            store.add_reading(1, state.time_ms, hour, 1, -70, values={})
            store.add_counts(0, state.time_ms, {"slots": 1})
            store.prune(state, 2 * DAY_MS)
        kept = [reading.packet for reading in store.readings("1")]
        assert kept == list(range(51, 100)) and store.first_time_ms() == 50 * HOUR_MS
        state.time_ms += 9000 * DAY_MS
        store.prune(state, 2 * DAY_MS)
        assert [reading.packet for reading in store.readings("1")] == kept
        assert store.first_time_ms() == 50 * HOUR_MS


def test_systemd_accepts_the_unit_whatever_the_file_is_called():
    analyse = require_tool("systemd-analyze", "apt-get install systemd")
    path = write_network(COUNTER, name='my 100% "$net".toml')
    flags = "serve", path, "--radio", "id:E66", "--print-unit", "--mqtt"
    Path("tsra.service").write_text(unit := tsra(*flags, "mqtt://localhost").stdout)
    checked = subprocess.run([analyse, "verify", "./tsra.service"], capture_output=True, text=True)
    assert (checked.returncode, checked.stderr) == (0, "")
    assert (
        f'serve "{Path.cwd()}/my 100%% \\"$$net\\".toml" --mqtt mqtt://localhost --radio id:E66\n'
        in unit
    )
    assert "--mqtt-password-file" in tsra(*flags, "mqtt://me:hush@localhost", status=2).stderr
