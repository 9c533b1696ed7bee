import csv
import os
import pty
import re
import signal
import subprocess
from pathlib import Path

import pytest
from rich.console import Console

import tsra_host
from support import LEGACY, SENSOR, TSRA, tsra, wait_until, write_scenario
from tsra_host.cli.demo import EXAMPLES
from tsra_host.reports import tables as sheets
from tsra_host.reports import terminal
from tsra_host.reports.cells import board_in_words, percent

NAMES = ["<script>", "=1+1", "[red]", "../x", ":smile:", "-rf", "a\u200cb", 'é,"ü']


def test_names_stay_text_and_never_become_paths(tmp_path):
    devices = [SENSOR | {"name": name} for name in NAMES]
    done = tsra(
        "run", write_scenario(tmp_path / "s.toml", *devices, slots=50), "--out", "in/record"
    )
    assert all(f"\n{name} " in done.stdout for name in NAMES)
    with Path("in/record/devices.csv").open(encoding="utf-8", newline="") as file:
        cells = [row["name"] for row in csv.DictReader(file)]
    assert cells == [f"'{name}" if name[0] in "=-" else name for name in NAMES]
    files = (
        "run.json trace.bin events.jsonl summary.json devices.csv entries.csv timeline.csv s.toml"
    )
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} == set(files.split())


def test_a_peers_words_cannot_drive_the_terminal(tmp_path):
    tsra("run", write_scenario(tmp_path / "s.toml", SENSOR, slots=5), "--out", "record")
    with Path("record/events.jsonl").open("a") as events:
        events.write('{"event":"note","slot":1,"addresses":[0],"text":"\\u001b[2J"}\n')
    printed = tsra("report", "record").stdout
    assert "sensor: \\x1b[2J" in printed and "\x1b" not in printed
    assert printed.count("\n") < 22 and "record" in tsra("report", "record", "record").stdout


def test_without_a_terminal_the_live_view_prints_plain_lines(start, tmp_path):
    run = start("run", write_scenario(tmp_path / "s.toml", LEGACY, SENSOR, slot_ms=10))
    line = r"\n[\d,]+ of 100,000 slots, \d+ a second, \d+\.\d\d% on time so far\n"
    wait_until(lambda: re.search(line, run.stderr))
    assert "\x1b" not in run.stderr


def test_on_a_terminal_the_live_view_redraws_and_gives_the_cursor_back(tmp_path):
    scenario = write_scenario(tmp_path / "s.toml", SENSOR | {"name": "[red]"}, slot_ms=10)
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm", "COLUMNS": "80", "PATH": os.environ["PATH"]}
    with subprocess.Popen(
        [*TSRA, "run", scenario], stdout=theirs, stderr=theirs, env=environment
    ) as run:
        screen = b""
        while screen.count(b"On time") < 2:
            screen += os.read(ours, 4096)
        run.send_signal(signal.SIGINT)
        while b"Record:" not in screen:
            screen += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    live, _, _ = screen.partition(b"The whole run:")
    assert b" of 100,000 slots, " in live and b"Starves most" in live
    assert b"[red] " in live and live.rindex(b"\x1b[?25h") > live.rindex(b"\x1b[?25l")


@pytest.fixture
def screen(monkeypatch, capsys):
    """Return the lines printed so far, on a screen of 80 columns."""
    monkeypatch.setattr(terminal, "make_console", lambda stderr=False: Console(width=80))
    return lambda: capsys.readouterr().out.splitlines()


def test_the_factory_fits_one_screen_and_four_runs_fit_its_width(screen):
    summary = tsra_host.simulate(EXAMPLES / "factory.toml").summary
    terminal.print_summary(summary)
    lines = screen()
    assert len(lines) <= 21 and not summary["warnings"]  # three more name the record
    rows = {line.split()[0]: line.split() for line in lines if line.strip()}
    for entry in summary["entries"]:
        assert entry["awake"] < 0.1 and entry["on_time"] > 0.99
        shown = percent(entry["on_time"]), str(entry["delay_p99"])
        assert {*shown, f"{entry['worst_battery_days']:,.0f}"} <= set(rows[entry["name"]])
    weakest = min(summary["devices"], key=lambda d: d["energy_estimate"]["battery_days"])
    assert weakest["name"] in rows

    terminal.print_comparison({f"runs/20270101-12000{n}": summary for n in range(4)})
    rows = [line for line in screen() if line.startswith("runs/20270101-120003 ")]
    assert len(rows) == 3 and f"{summary['worst_battery_days']:,.0f} d" in rows[0]


def test_the_window_and_the_whole_run_are_told_apart(screen):
    early = LEGACY | dict(transmit=1, arrival=1, success=1, leaves_at=22)
    run = tsra_host.simulate({"device": [early], "slots": 90, "window": 40}, compiled=False)
    terminal.print_summary(run.summary)
    whole, window = "\n".join(screen()).split("The window: the last 40 of 90 slots")
    assert "The whole run: 90 slots" in whole and "22 delivered" in whole
    assert "no packets" in window and "100.0% idle" in window and "22" not in window


def test_a_share_on_time_is_never_rounded_up():
    shares = [1, 0.999999, 0.99, 0.29, 0, None]
    assert [percent(s) for s in shares] == ["100%", "99.99%", "99.00%", "29.00%", "0.00%", "?"]


def test_the_worst_devices_include_the_first_flat_battery():
    def device(name, lost, days):
        energy = {"battery_days": days}
        return dict(name=name, on_time=1 - lost / 10, window_lost=lost, energy_estimate=energy)

    fleet = [device(*row) for row in zip("abcde", (1, 3, 0, 2, 0), (9, 9, 8, 9, 2), strict=True)]
    assert [d["name"] for d in sheets.worst_devices(fleet, 3)] == ["b", "d", "e"]


def test_a_comparison_shows_each_entry_and_the_differences(screen):
    def summary(phase):
        clocked = dict(scheme="aloha", transmit=1, traffic="periodic", period=10, deadline=1)
        entries = [
            clocked | dict(name="a", phase=0),
            clocked | dict(name="b", count=2, phase=[3, phase]),
        ]
        return tsra_host.simulate(dict(slots=100, device=entries), compiled=False).summary

    terminal.print_comparison({"clash": summary(3), "apart": summary(6)})
    rows = [line.split()[:3] for line in screen()]
    for row in (
        "b clash 0.00%",
        "b apart 100%",
        "(all) apart +66.67",
        "a apart 0",
        "b apart +100.00",
    ):
        assert row.split() in rows


def test_times_stand_beside_slots_where_a_slots_length_is_known(screen):
    scenario = dict(
        slots=600, window=100, energy=dict(slot_ms=500), device=[LEGACY | dict(deadline=2)]
    )
    terminal.print_summary(tsra_host.simulate(scenario, compiled=False).summary)
    text = "\n".join(screen())
    assert "600 slots (5 min)" in text and "slots (50 s)" in text and "p99 2 slots (1 s)" in text


def test_a_boards_line_is_in_words_whatever_it_reported():
    facts = dict(platform="rp2", port="COM3", decision_us=1250, retries="many")
    assert board_in_words(facts) == "rp2 on COM3; a decision took 1,250 µs on average"
    assert board_in_words([1]) == "a board on an unknown port"
