"""The page in headless Chromium, offline."""

from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import tsra_host
from support import LEGACY, ROOT, SENSOR, require_tool, tsra
from tsra_emulator import channel
from tsra_host.running.simulation import simulate_to_record
from tsra_host.scenario import resolve

TIMELINE = "section:has(h3:text('Who sent')) .chart"


@pytest.fixture
def open_report():
    chromium = require_tool("chromium", "apt-get install chromium")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])

        def open_report(*arguments):
            tsra("report", *arguments, "--html", "report.html")
            assert Path("report.html").stat().st_size < 10_000_000
            page = browser.new_context(offline=True).new_page()
            page.on("pageerror", problems.append)
            page.on("dialog", problems.append)
            page.on("request", lambda r: r.url.startswith("http") and problems.append(r.url))
            page.goto(Path("report.html").resolve().as_uri())
            page.wait_for_selector("body[data-drawn]", timeout=120_000)
            return page

        yield open_report
        browser.close()
    assert not problems


def record(folder, *devices, **keys):
    simulate_to_record(resolve({"device": list(devices), **keys}), Path(folder), lambda slot: None)
    return folder


def drawn(page):
    return page.eval_on_selector(TIMELINE, "c => c.data.map(t => [t.type ?? t.name, t.x, t.y])")


def zoom(page, first, last):
    page.eval_on_selector(
        TIMELINE, f"c => Plotly.relayout(c, {{'xaxis.range': [{first}, {last}]}})"
    )
    page.wait_for_function(f"c => c.data[0]?.x?.[0] <= {last}", arg=page.query_selector(TIMELINE))


def test_runs_stand_side_by_side_with_every_panel(open_report):
    page = open_report(record("pair", LEGACY, SENSOR, slots=8000), ROOT / "tests/samples/record-1")
    left, right = (title.bounding_box() for title in page.query_selector_all("h2"))
    assert left["y"] == right["y"] and left["x"] < right["x"]
    text = page.inner_text("main")
    for words in ("0.347\nupper bound", "Delay against", "Slot timing", "cut-off", "Battery days"):
        assert words in text
    run = tsra_host.load_run("pair")
    assert f"{run.q_table(1)[7, 1]:.3f}" in text and "rho = 0." in text

    zoom(page, 100, 160)
    marks = {name: sorted(zip(x, y, strict=True)) for name, x, y in drawn(page)}
    part = run.trace.between(100, 161)
    collided = run.trace.outcomes[part.sender_slots()] == channel.COLLISION
    expected = zip(part.sender_slots()[collided], part.senders[collided] + 1, strict=True)
    assert marks["collided"] == list(expected)
    page.click("text=Whole run")
    assert drawn(page)[0][0] == "heatmap"


def test_names_stay_text(open_report):
    names = ["<script>", "</script><img src=x onerror=alert(1)>", "<b>=1+1</b>", "{{plotly}}"]
    page = open_report(record("<i>run", *(SENSOR | {"name": n} for n in names), slots=3000))
    assert page.locator("option").all_inner_texts() == names
    assert page.inner_text("h2") == "<i>run" and not page.query_selector("main img, main i")
    assert "<b>=1+1</b>" in page.locator(".ytick text").all_text_contents()


def test_large_runs_stay_small(open_report):
    wide = record("wide", SENSOR | {"count": 1000, "arrival": {"uniform": [0, 1]}}, slots=10_000)
    assert len(open_report(wide).query_selector_all("option")) == 1000
    page = open_report(record("long", LEGACY, SENSOR, slots=10**7), "--detail-from", 5_000_000)
    assert "slots 5,000,000 to 5," in page.inner_text("main")
    zoom(page, 5_000_000, 5_000_050)
    assert all(5_000_000 <= slot <= 5_000_050 for _, x, _ in drawn(page) for slot in x)
