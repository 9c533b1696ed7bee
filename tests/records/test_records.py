import csv
import json
import shutil
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tsra_host
from support import LEGACY, ROOT, SENSOR, record_of, tsra, tsra_json, write_scenario
from tsra_host.analysis.energy import estimate_energy
from tsra_host.analysis.summary import jain_index
from tsra_host.errors import BadInput
from tsra_host.records import blocks
from tsra_host.scenario import Energy

SAMPLE = ROOT / "tests/samples/record-1"


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def holds(new, old):
    """Return whether a summary has all that an older one has; it may have gained keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("version", [1, 2])
def test_a_record_of_each_format_opens_whole_and_replays(version):
    sample = SAMPLE.with_name(f"record-{version}")
    assert json.loads((sample / "run.json").read_text())["format"] == version
    stored = json.loads((sample / "summary.json").read_text())
    summary = tsra_json("report", sample)
    assert holds(summary, stored) and stored["complete"] and stored["timing"]["missed"] > 0
    assert summary["on_time"] > 0 and summary["entries"][1]["count"] == 3
    identical = {"identical": True, "slots": stored["slots"], "difference": None}
    assert tsra_json("replay", sample) == identical


def test_a_record_of_format_3_keeps_its_calls_and_its_idle_spans():
    sample = SAMPLE.with_name("record-3")
    assert b"TSRD" in (sample / "trace.bin").read_bytes()
    summary = tsra_json("report", sample)
    assert holds(summary, json.loads((sample / "summary.json").read_text())) and summary["calls"]
    assert tsra_json("replay", sample)["identical"]


def test_a_logged_packet_takes_a_few_bytes_and_the_log_is_not_needed_again():
    Path("log.csv").write_text("device,slot\n" + "".join(f"a,{n * 3}\n" for n in range(20_000)))
    record_of(dict(name="a", scheme="aloha", traffic="log", log="log.csv", deadline=5))
    Path("log.csv").unlink()
    assert Path("record/run.json").stat().st_size < 7 * 20_000
    assert tsra_json("replay", "record")["identical"]


def test_the_summary_follows_from_the_trace():
    late_joiner = SENSOR | dict(name="late", joins_at=60_000)
    summary = record_of(LEGACY, SENSOR, late_joiner, slots=150_000, window=100_001).summary
    trace = tsra_host.load_run("record").trace
    sent = np.bincount(trace.senders[trace.sender_slots() >= 49_999])
    won = np.bincount(trace.winners[trace.delivery_slots() >= 49_999])
    assert [d["power"] for d in summary["devices"]] == (sent / 100_001).tolist()
    assert [d["throughput"] for d in summary["devices"]] == (won / 100_001).tolist()
    assert summary["fairness"] == pytest.approx(sent.sum() ** 2 / (3 * (sent**2).sum()))
    assert sum(summary["outcomes"].values()) == 150_000
    assert trace.sender_slots()[trace.senders == 2].min() >= 60_000
    assert summary == json.loads(Path("record/summary.json").read_text())

    devices, timeline = rows_of("record/devices.csv"), rows_of("record/timeline.csv")
    assert [int(row["delivered"]) for row in devices] == np.bincount(trace.winners).tolist()
    assert len(timeline) == 1000
    assert sum(int(row["transmissions"]) for row in timeline) == len(trace.senders)
    assert tsra_json("report", "record", "--window", 10)["window"] == 10


def test_jains_index():
    assert [jain_index(np.array(v)) for v in ([5, 5], [7, 0, 0, 0], [0, 0])] == [1, 0.25, 0]


def test_the_energy_formula_against_a_sum_by_hand():
    energy = Energy(10, 5, 0.1, 3, 240, slot_ms=10, transmit_ms=4, listen_ms=1)
    # 10 s: 0.4 s at 10 mA, 1 s at 5 mA and 8.6 s at 0.1 mA are 9.86 mC.
    expected = dict(mean_ma=0.986, mj_per_delivery=9.86 * 3 / 50, battery_days=10 / 0.986)
    assert estimate_energy(energy, 1000, 100, 50) == pytest.approx(expected)
    assert estimate_energy(energy, 1000, 100, 0)["mj_per_delivery"] is None


def test_starvation_and_overload_are_put_in_words():
    crowded = tsra_host.simulate({"device": [SENSOR | {"count": 10}], "window": 10_000})
    unserved, starved, overloaded = crowded.summary["warnings"]
    assert "of devices were served" in unserved
    assert "of 10 devices starved" in starved and "6.67 times the slots" in overloaded
    relaxed = LEGACY | {"arrival": 0.1, "deadline": 40}
    assert not tsra_host.simulate({"device": [relaxed]}).summary["warnings"]


def test_a_record_is_never_overwritten(tmp_path):
    scenario = write_scenario(tmp_path / "s.toml", LEGACY, slots=10)
    tsra("run", scenario, "--out", "record")
    before = {path: path.read_bytes() for path in Path("record").iterdir()}
    assert "never overwritten" in tsra("run", scenario, "--out", "record", status=2).stderr
    assert "--out" in tsra("run", scenario, "--out", scenario, status=2).stderr
    assert before == {path: path.read_bytes() for path in Path("record").iterdir()}


def test_memory_does_not_grow_with_the_run():
    def peak(slots):
        tracemalloc.start()
        record_of(LEGACY, SENSOR, slots=slots, folder=f"record-{slots}")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak(10)
    assert peak(3_000_000) < 1.2 * peak(300_000)


def test_a_trace_cut_anywhere_opens_as_incomplete():
    shutil.copytree(SAMPLE, "record")
    whole = tsra_host.load_run(SAMPLE).trace
    data, lengths = Path("record/trace.bin").read_bytes(), set()
    for size in range(0, len(data) - 1, 37):
        Path("record/trace.bin").write_bytes(data[:size])
        run = tsra_host.load_run("record")
        assert not run.summary["complete"]
        assert run.trace.outcomes.tolist() == whole.outcomes[: run.summary["slots"]].tolist()
        lengths.add(run.summary["slots"])
    assert len(lengths) > 3


def test_a_damaged_block_is_named():
    shutil.copytree(SAMPLE, "record")
    data = bytearray(Path("record/trace.bin").read_bytes())
    data[len(data) // 2] ^= 1
    Path("record/trace.bin").write_bytes(data)
    summary = tsra_host.load_run("record").summary
    assert not summary["complete"] and "is damaged" in summary["warnings"][0]


def test_what_is_no_record_is_refused():
    shutil.copytree(SAMPLE, "newer")
    manifest = Path("newer/run.json")
    manifest.write_text(manifest.read_text().replace('"format": 1', '"format": 99'))
    for path, cause in [("newer", "upgrade tsra"), (".", "not a run record"), ("x", "no such")]:
        assert cause in tsra("report", path, status=2).stderr


def damage_inside_a_block(data, at, junk):
    """Keep the checksum right, so that the damage reaches the checks behind it."""
    size = int.from_bytes(data[4:8], "little")
    columns = zlib.decompress(data[12 : 12 + size])
    at %= len(columns)
    body = zlib.compress(columns[:at] + junk + columns[at + len(junk) :])
    frame = len(body).to_bytes(4, "little") + zlib.crc32(body).to_bytes(4, "little")
    return blocks.MAGIC + frame + body + data[12 + size :]


@pytest.mark.parametrize(("version", "slots"), [(1, 300), (2, 600)])
def test_any_damage_gives_a_summary_or_a_clear_error(version, slots):
    shutil.copytree(SAMPLE.with_name(f"record-{version}"), "record")

    @settings(max_examples=250)
    @given(
        st.sampled_from(["run.json", "events.jsonl", "trace.bin", "block"]),
        st.integers(0, 5000),
        st.binary(min_size=1, max_size=4) | st.sampled_from([b"0", b"9" * 30, b"-", b"e99", b'"']),
    )
    def check(target, at, junk):
        path = Path("record", "trace.bin" if target == "block" else target)
        data = path.read_bytes()
        at %= len(data)
        damaged = data[:at] + junk + data[at + 1 :]
        path.write_bytes(damage_inside_a_block(data, at, junk) if target == "block" else damaged)
        try:
            summary = tsra_host.load_run("record", recount=at % 4 == 0).summary
            assert json.loads(json.dumps(summary, allow_nan=False))["slots"] <= slots
        except BadInput as error:
            assert target == "run.json" and "record" in str(error)
        finally:
            path.write_bytes(data)

    check()
