import re
import subprocess
from collections import Counter
from pathlib import Path

from support import LEGACY, ROOT, record_of, require_tool, tsra, tsra_json
from tsra_agent.feedback import NACK, SILENCE
from tsra_emulator.channel.access_point import AccessPoint
from tsra_emulator.devices.station import Device, Station
from tsra_host.records.reader import Record
from tsra_host.scenario import plan_of, schemes_of

SAMPLE = ROOT / "tests/samples/record-1"


def test_tshark_reads_every_transmission_and_feedback():
    tshark = require_tool("tshark", "apt-get install tshark")
    summary = tsra_json("report", SAMPLE, "--pcap", "run.pcap")
    fields = ["-ewpan.src16", "-eframe.protocols", "-edata.data", "-eframe.time_relative"]
    lines = subprocess.check_output(
        [tshark, "-n", "-r", "run.pcap", "-Tfields", *fields], text=True
    )
    sources, protocols, payloads, times = zip(*map(str.split, lines.splitlines()), strict=True)
    sent = Counter(int(source, 16) for source in sources)
    assert [sent[n + 1] for n in range(4)] == [d["transmissions"] for d in summary["devices"]]
    assert sent[0] == summary["slots"] - summary["outcomes"]["idle"]
    assert set(protocols) == {"wpan:data"}
    assert sum(b" ACK " in bytes.fromhex(p) for p in payloads) == summary["outcomes"]["success"]
    assert 1.3 < max(map(float, times)) < 1.5


def test_a_report_replaces_only_a_report():
    Path("notes.txt").write_text("mine")
    for flag in ("--pcap", "--html"):
        assert "use another name" in tsra("report", SAMPLE, flag, "notes.txt", status=2).stderr
        for _ in range(2):
            tsra("report", SAMPLE, flag, f"report{flag}")
    assert Path("notes.txt").read_text() == "mine"


def test_with_capture_and_lost_nacks_the_feedback_is_what_the_devices_heard():
    fleet = LEGACY | dict(count=4, rssi_dbm=[-80, -60, -50, -52], feedback_loss=0.3)
    record_of(fleet, slots=1500, window=700, capture_db=6, nack_loss=0.4)
    tsra("report", "record", "--pcap", "run.pcap")
    written = re.findall(rb"\?slot=(\d+) (ACK \d|NACK)", Path("run.pcap").read_bytes())

    scenario = Record("record").scenario
    plan, heard = plan_of(scenario), []
    referee = AccessPoint(plan)
    station = Station(list(map(Device, plan.devices, schemes_of(scenario))))
    for slot in range(1500):
        referee.close_slot(station.step(referee.beacon))
        if referee.beacon.feedback != SILENCE:
            text = (
                "NACK" if referee.beacon.feedback == NACK else f"ACK {referee.beacon.feedback + 1}"
            )
            heard.append((b"%d" % slot, text.encode()))
    trace = referee.take_chunk()
    assert set(trace.outcomes[trace.counts > 1]) == {1, 2, 3, 4}
    assert written == heard and len(heard) < (trace.counts > 0).sum()
