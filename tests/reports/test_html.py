"""The page in headless Chromium, offline."""

from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import tsra_host
from support import LEGACY, ROOT, SENSOR, record_of, require_tool, tsra
from tsra_emulator.channel import rules as channel
from tsra_host.reports.cells import percent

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
    record_of(*devices, folder=folder, **keys)
    return folder


def drawn(page):
    return page.eval_on_selector(TIMELINE, "c => c.data.map(t => [t.type ?? t.name, t.x, t.y])")


def zoom(page, first, last):
    page.eval_on_selector(
        TIMELINE, f"c => Plotly.relayout(c, {{'xaxis.range': [{first}, {last}]}})"
    )
    page.wait_for_function(f"c => c.data[0]?.x?.[0] <= {last}", arg=page.query_selector(TIMELINE))


def test_paired_charts_share_a_scale_and_tables_stay_readable_on_a_phone(open_report):
    runs = [record(f"run-{slots}", LEGACY, SENSOR, slots=slots) for slots in (300, 3000)]
    page = open_report(*runs)
    charts = "section:has(h3:text('Packets by device')) .chart"
    small, large = page.eval_on_selector_all(charts, "all => all.map(c => c.layout.yaxis.range)")
    assert small == large and small[1] > 500
    text = page.inner_text("main")
    assert "Differences from run-300" in text
    assert all(tsra_host.load_run(run).summary["digest"][:16] in text for run in runs)
    page.set_viewport_size({"width": 390, "height": 844})
    assert max(page.eval_on_selector_all("tr", "all => all.map(row => row.offsetHeight)")) < 80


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


MISPLACED = """() => {
  const box = (node) => node.getBoundingClientRect();
  const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  return [
    ...all("html, .card, .scroll").filter((node) => node.scrollWidth > node.clientWidth),
    ...all(".chart").flatMap((chart) => all(".legendtext, .xtick, .ytick", chart).filter(
      (text) => box(text).left < box(chart).left - 1 || box(text).right > box(chart).right + 1)),
    ...all(".card").filter((card) => all(".modebar", card).some(
      (bar) => all(".legend, h3, button:not(.modebar-btn)", card).some((n) => overlap(box(bar), box(n))))),
  ].map((node) => node.textContent.slice(0, 60));
}"""  # noqa: E501


def test_four_runs_fit_a_laptop_and_no_button_uploads(open_report):
    fleet = SENSOR | dict(count=3, sleep=True)
    names = ["a/run", "b/run", "a-name-that-is-much-too-long-for-a-quarter-of-the-page"]
    runs = [record(name, LEGACY, fleet, slots=600, window=300) for name in names]
    page = open_report(*runs, ROOT / "tests/samples/record-2")
    assert page.viewport_size["width"] == 1280
    assert len({title.bounding_box()["y"] for title in page.query_selector_all("h2")}) == 1
    assert page.locator("h2").all_inner_texts()[:2] == names[:2]
    assert page.evaluate(MISPLACED) == []
    buttons = page.eval_on_selector_all(".modebar-btn", "all => all.map(b => b.dataset.title)")
    assert {title.split()[0] for title in buttons} == {"Zoom", "Pan", "Autoscale", "Download"}
    entry = tsra_host.load_run("a/run").entries[1]
    row = page.inner_text("section:has(h3:text('Entries')) tr:nth-child(3)").split("\t")
    assert {percent(entry["on_time"]), str(entry["delay_p99"])} <= set(row)


def test_a_captured_frame_and_a_lost_nack_are_drawn_as_they_happened(open_report):
    eager = LEGACY | dict(transmit=1, arrival=1, success=1)
    fleet = [eager | dict(name="near", rssi_dbm=-40, leaves_at=50), eager | dict(count=2)]
    folder = record("captured", *fleet, slots=90, capture_db=6, nack_loss=1)
    marks = {
        name: set(zip(x, y, strict=True))
        for name, x, y in drawn(open_report(folder, "--detail-from", 0))
    }
    assert marks == {
        "delivered": {(slot, 1) for slot in range(50)},
        "collided": {(slot, device) for slot in range(50) for device in (2, 3)},
        "failed, taken for silence": {(slot, d) for slot in range(50, 90) for d in (2, 3)},
    }
