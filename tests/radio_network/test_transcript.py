"""What the host makes of a gateway's lines, and what its record then says is unknown."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from radio_network.scripted import LEAD_IN, frame, line, network_of, record, rows_of
from support import tsra, tsra_json
from tsra_firmware.radio import frames
from tsra_host import load_run
from tsra_host.boards.serial.connection import Connection
from tsra_host.radio.lines import LineReader, parse_line
from tsra_host.radio.run import RadioRun
from tsra_host.records.reader import Record
from tsra_host.reports.live import Progress
from tsra_host.reports.terminal import make_console


def test_counts_come_from_frames_and_reach_as_far_as_the_last_one():
    summary = record(
        network_of(20),
        line(1, frames.SPOILED),
        frame(3, 0, reading=-70000, packet=0, age=2, arrivals=1, sent=2, awake_slots=3, syncs=1),
        frame(4, 0, frames.REPEATED, packet=0, age=3, arrivals=1, sent=3, awake_slots=4, syncs=1),
        frame(9, 0, reading=frames.NO_READING, packet=2, arrivals=4, sent=6, awake_slots=8),
        quiet=range(20),
    )
    heard, unheard = summary["devices"]
    counts = [heard[key] for key in ("arrived", "transmissions", "delivered", "expired", "queued")]
    assert counts == [4, 6, 2, 1, 1]
    assert (heard["on_time"], heard["power"], heard["awake"]) == (2 / 3, 0.6, 0.8)
    assert heard["radio"]["last_heard"] == 9
    assert summary["outcomes"] == dict(
        idle=16, success=3, failed=1, collision=None, channel_error=None
    )
    unknown = ("arrived", "transmissions", "power", "on_time", "expired", "energy_estimate")
    assert [unheard[key] for key in unknown] == [None] * 6
    assert [summary[key] for key in ("power", "fairness", "on_time")] == [None] * 3
    assert any("Nothing was heard from b" in warning for warning in summary["warnings"])

    readings = [list(row.values())[1:] for row in rows_of("readings.csv")]
    assert readings == [["3", "'=a", "0", "3", "-70000"], ["9", "'=a", "2", "1", ""]]
    failed = rows_of("timeline.csv")[1]
    assert (failed["failed"], failed["collision"], failed["power"]) == ("1", "", "")
    assert load_run("run").trace.counts.sum() == 3  # no sender is made up for the failed slot


def test_every_report_reads_the_record_and_replay_says_why_it_cannot():
    network = network_of(20, nack_loss=0.1)
    summary = record(network, frame(3, 0, arrivals=1, sent=2), quiet=range(20))
    assert tsra_json("report", "run") == summary
    text = tsra("report", "run", "--all", "--html", "page.html", "--pcap", "air.pcap").stdout
    assert "who sent in a failed slot" in Path("page.html").read_text() and "NaN" not in text
    assert "cannot be replayed" in tsra("replay", "run", status=2).stderr

    progress, console = Progress(Record("run")), make_console()
    assert progress.update()
    with console.capture() as panel:
        console.print(progress.panel())
    assert "=a 0.500" in panel.get() and "Not heard     b" in panel.get()


def test_the_window_is_what_was_told_since_its_start():
    summary = record(
        network_of(30, window=10),
        frame(14, 1, packet=3, arrivals=4, sent=9),
        frame(24, 1, packet=5, arrivals=6, sent=11),
        frame(5, 0, arrivals=1, sent=1),
        quiet=range(30),
    )
    early, steady = summary["devices"]
    assert (steady["on_time"], steady["power"], steady["transmissions"]) == (0.5, 0.2, 11)
    assert (early["on_time"], early["power"], early["transmissions"]) == (None, None, 1)


def test_counters_are_unwrapped_and_added_up_over_restarts():
    summary = record(
        network_of(7),
        line(LEAD_IN),
        frame(0, 1, packet=65000, arrivals=65001, sent=65530),
        frame(1, 1, packet=65540, arrivals=65541, sent=65537),
        line(2),
        frame(3, 1, born=3, arrivals=1, sent=1),  # the device has restarted
        line(LEAD_IN),  # and now the gateway
        frame(0, 1, arrivals=1, sent=1),
        *map(line, (1, 2, 3)),
    )
    device = summary["devices"][1]
    assert (device["transmissions"], device["delivered"], summary["slots"]) == (65539, 4, 7)
    assert device["radio"]["counted_slots"] == 4
    assert summary["radio"]["gateway_restarts"] == [4]
    assert [row["packet"] for row in rows_of("readings.csv")] == [
        "65000",
        "65540",
        "65541",
        "65542",
    ]
    events = map(json.loads, Path("run/events.jsonl").read_text().splitlines())
    assert [event["slot"] for event in events if event["event"] == "join"] == [0, 3, 4]


def test_lost_lines_strangers_and_other_settings_are_named():
    damaged = frame(1, 0).replace(b" 0 ", b" 7 ", 1)
    lines = line(0), damaged, b"\xff noise\r\n", frame(3, 8), frame(4, 0, setup=1), line(5, 0, 12)
    summary = record(network_of(6), *lines)
    assert summary["outcomes"]["unrecorded"] == 4 and summary["outcomes"]["idle"] == 2
    assert summary["refused"] == dict(unknown_devices=2, foreign_frames=12)
    for words in "4 slots are unrecorded", "=a: the board at its address was flashed from another":
        assert any(words in warning for warning in summary["warnings"])


@given(st.data())
def test_a_line_that_lost_or_changed_a_character_is_never_misread(data):
    whole = frame(4321, 1, reading=23, packet=77, arrivals=80, sent=950)[:-1]
    at = data.draw(st.integers(0, len(whole) - 1))
    damaged = whole[:at] + data.draw(st.binary(max_size=1)) + whole[at + 1 :]
    assert parse_line(whole).slot == 4321
    assert parse_line(damaged) in (None, parse_line(whole))


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_lines_may_come_in_any_pieces(piece):
    data, reader = line(0) + frame(1, 0) + line(2), LineReader()
    pieces = (data[at : at + piece] for at in range(0, len(data), piece))
    assert [each.slot for part in pieces for each in reader.feed(part)] == [0, 1, 2]


class ScriptedGateway:
    """Each read takes a second, and gives the next of its lines, or silence."""

    in_waiting = 0

    def __init__(self, *lines):
        self._lines, self._reads = [b"tsra gateway 1 20000 76 5 6000\r\n", *lines], 0

    def now_s(self):
        return self._reads

    def read(self, size):
        self._reads += 1
        return self._lines.pop(0) if self._lines else b""


def closed_pipe(text):
    raise BrokenPipeError


@pytest.mark.parametrize(
    ("on_json_line", "slots", "failure"),
    [(None, 3, "told of no slot for 10 s"), (closed_pipe, 2, "interrupted")],
)
def test_a_silent_gateway_or_a_closed_pipe_leaves_a_whole_record(on_json_line, slots, failure):
    gateway = ScriptedGateway(line(0), frame(1, 0, arrivals=1, sent=1), line(2))
    run = RadioRun(network_of(50), Path("run"), on_json_line=on_json_line)
    outcome = run.record("radio", lambda: Connection(gateway))
    assert failure in outcome.failure and outcome.summary["slots"] == slots
    assert outcome.summary["devices"][0]["transmissions"] == len(rows_of("readings.csv")) == 1
