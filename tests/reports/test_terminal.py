import csv
import os
import pty
import signal
import subprocess
from pathlib import Path

from support import LEGACY, SENSOR, TSRA, tsra, wait_until, write_scenario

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
    assert printed.count("\n") < 20 and "record" in tsra("report", "record", "record").stdout


def test_without_a_terminal_the_live_view_prints_plain_lines(start, tmp_path):
    run = start("run", write_scenario(tmp_path / "s.toml", LEGACY, SENSOR, slot_ms=10))
    wait_until(lambda: "starves most" in run.stderr)
    for fact in ("a second", "throughput", "power", "collision", "late", "sends most"):
        assert fact in run.stderr
    assert "\x1b" not in run.stderr


def test_on_a_terminal_the_live_view_redraws_and_gives_the_cursor_back(tmp_path):
    scenario = write_scenario(tmp_path / "s.toml", SENSOR | {"name": "[red]"}, slot_ms=10)
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm", "PATH": os.environ["PATH"]}
    with subprocess.Popen(
        [*TSRA, "run", scenario], stdout=theirs, stderr=theirs, env=environment
    ) as run:
        screen = b""
        while screen.count(b"Starves most") < 2:
            screen += os.read(ours, 4096)
        run.send_signal(signal.SIGINT)
        while b"Record:" not in screen:
            screen += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    live, _, _ = screen.partition(b"Timely throughput")
    assert b"[red] " in live and live.rindex(b"\x1b[?25h") > live.rindex(b"\x1b[?25l")
