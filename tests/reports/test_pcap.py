import subprocess
from collections import Counter
from pathlib import Path

from support import ROOT, require_tool, tsra, tsra_json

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
