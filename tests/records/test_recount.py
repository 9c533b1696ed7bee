"""Counts that a record lacks are worked out exactly, or said to be unknown."""

import json
import shutil
import signal
from pathlib import Path

import pytest

import tsra_host
from support import LEGACY, ROOT, SENSOR, record_of, tsra_json
from tsra_host.cli.replay import replay
from tsra_host.records.blocks import encode_block
from tsra_host.records.events import History, Join, Lost
from tsra_host.running.simulation import simulate_to_record
from tsra_host.scenario import resolve

FLEET = [
    LEGACY | dict(arrival=0.1, feedback_loss=0.2, sleep=True),
    SENSOR | dict(arrival=0.1, count=2, joins_at=[0, 700], leaves_at=[900, 2000]),
]
ENERGY = dict(transmit_ma=7, listen_ma=6, sleep_ma=0.003, volts=3, battery_mah=220, slot_ms=10)
RUN = dict(energy=ENERGY, nack_loss=0.1)


def truth(**keys):
    return tsra_host.simulate({"device": FLEET, **RUN, **keys}, compiled=False).summary


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def cut_trace(slots):
    trace = tsra_host.load_run("record").trace
    Path("record/trace.bin").write_bytes(encode_block(trace.between(0, slots)))


@pytest.fixture
def record():
    return record_of(*FLEET, slots=1000, window=500, **RUN)


@pytest.mark.usefixtures("record")
class TestARecord:
    def test_gives_any_window_as_if_it_had_been_run_with_it(self):
        assert tsra_json("report", "record", "--window", 333) == truth(slots=1000, window=333)
        for window in (1, 100, 999):
            summary = tsra_host.load_run("record", window=window).summary
            assert summary == truth(slots=1000, window=window)

    def test_says_what_is_unknown_without_a_recount(self):
        summary = tsra_json("report", "record", "--window", 333, "--no-recount")
        assert [d["on_time"] is None for d in summary["devices"]] == [True, True, False]
        assert summary["on_time"] is summary["worst_battery_days"] is summary["awake"] is None
        assert any("no counts at slot 667" in text for text in summary["warnings"])

    def test_of_a_killed_run_has_its_windows_figures(self):
        cut_trace(800)
        Path("record/events.jsonl").write_text("")
        Path("record/summary.json").unlink()
        summary = tsra_host.load_run("record").summary
        assert summary["entries"] == truth(slots=800, window=500)["entries"]
        assert summary["devices"][0]["arrived"] is None

    def test_whose_trace_is_cut_does_not_take_later_losses_for_its_own(self):
        cut_trace(800)
        summary = tsra_host.load_run("record").summary
        assert summary["entries"] == truth(slots=800, window=500)["entries"]
        assert summary["devices"][0]["expired"] is None

    def test_that_its_scenario_does_not_reproduce_is_not_counted_again(self):
        edit("record/run.json", '"seed": 1', '"seed": 2')
        summary = tsra_host.load_run("record", window=333).summary
        assert summary["on_time"] is None
        assert any("run again, differs in slot" in text for text in summary["warnings"])

    def test_never_has_a_users_scheme_imported_unasked(self):
        Path("mine.py").write_text(
            "from tsra_agent.schemes.aloha import *\nopen('imported', 'w').close()"
        )
        edit("record/run.json", '"aloha"', '"mine:"')
        summary = tsra_json("report", "record", "--window", 333, "--pcap", "run.pcap")
        assert summary["on_time"] is None and not Path("imported").exists()
        assert any("see --allow-scheme" in text for text in summary["warnings"])
        allowed = tsra_json("report", "record", "--window", 333, "--allow-scheme", "mine:")
        assert allowed["on_time"] == truth(slots=1000, window=333)["on_time"]


def test_a_killed_run_that_cannot_be_counted_again_gives_its_last_counts():
    shutil.copytree(ROOT / "tests/samples/record-2", "record")
    lines = Path("record/events.jsonl").read_text().splitlines(keepends=True)
    events = [json.loads(line) for line in lines]
    counts = [event for event in events if event["event"] == "counts"]
    last = [event for event in counts if event["slot"] == counts[-1]["slot"]]
    Path("record/events.jsonl").write_text("".join(lines[: events.index(last[-1]) + 1]))
    delivered, lost = (sum(sum(event[key]) for event in last) for key in ("delivered", "lost"))
    warnings = tsra_host.load_run("record", recount=False).summary["warnings"]
    assert any(f" {delivered} of {delivered + lost} packets on time" in text for text in warnings)


def test_a_real_time_record_counted_again_agrees_with_its_own_counts():
    shutil.copytree(ROOT / "tests/samples/record-2", "record")
    stored = json.loads(Path("record/summary.json").read_text())
    lines = Path("record/events.jsonl").read_text().splitlines(keepends=True)
    Path("record/events.jsonl").write_text("".join(n for n in lines if '"counts"' not in n))
    assert tsra_host.load_run("record", recount=False).summary["on_time"] is None
    assert stored["timing"]["missed"] and stored["window_lost"]
    assert tsra_host.load_run("record").summary["entries"] == stored["entries"]


def test_a_long_run_that_is_interrupted_is_run_again_only_on_request():
    def interrupt(slot):
        signal.raise_signal(signal.SIGINT)

    scenario = resolve({"device": [LEGACY | {"count": 30}], "slots": 10**9, "window": 500})
    summary = simulate_to_record(scenario, Path("record"), interrupt).summary
    assert summary["on_time"] is None and any("--recount" in w for w in summary["warnings"])
    assert tsra_json("report", "record") == summary
    expected = tsra_host.simulate(scenario, slots=summary["slots"]).summary
    assert tsra_json("report", "record", "--recount")["entries"] == expected["entries"]


def test_a_device_that_is_lost_in_the_slot_of_its_joining_has_a_gap():
    events = [Join(0, [0]), Lost(5, [0], ""), Join(9, [0]), Lost(9, [0], ""), Join(20, [0])]
    assert History([*events, Lost(30, [0], "")]).gaps(0, 40) == [(5, 9), (9, 20), (30, 40)]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda: cut_trace(600), "cut short, at 600 of the 1,000 slots"),
        (lambda: Path("record/trace.bin").unlink(), "trace.bin: cannot be read"),
        (lambda: Path("record/trace.bin").write_bytes(bytes(99)), "no block starts there"),
        (lambda: Path("record/events.jsonl").write_text(""), "events.jsonl: it is cut short"),
        (lambda: edit("record/run.json", '"slots": 1000', '"slots": 1200'), "does not fit"),
    ],
)
def test_replay_never_calls_a_damaged_record_identical(record, damage, words, capsys):
    damage()
    assert replay.main(["record"], standalone_mode=False) == 1
    printed = capsys.readouterr()
    assert words in printed.err and printed.out.startswith("The record is damaged.")


def test_replay_compares_delays_too(record):
    trace = tsra_host.load_run("record").trace
    trace.delays[3] += 1
    Path("record/trace.bin").write_bytes(encode_block(trace))
    result = tsra_json("replay", "record", status=1)
    assert not result["identical"] and result["difference"]["slot"] == trace.delivery_slots()[3]
    assert result["difference"]["recorded"].endswith(f"with delay {trace.delays[3]}")
