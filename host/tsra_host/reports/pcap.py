"""A run as IEEE 802.15.4 data frames in a pcap file, which Wireshark reads with no plug-in."""

import struct
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tsra_emulator.channel import rules
from tsra_emulator.channel.trace import Chunk
from tsra_host.analysis.frame_outcomes import TAKEN_FOR_SILENCE, FrameOutcomes
from tsra_host.records.reader import Record
from tsra_host.reports.output import output_file

MAGIC = struct.pack("<I", 0xA1B2C3D4)
LINKTYPE_IEEE802_15_4_NOFCS = 230
DATA_FRAME_WITH_SHORT_ADDRESSES = 0x8841
PAN = 0x7572
ACCESS_POINT = 0  # devices are numbered from 1
BROADCAST = 0xFFFF
LOCKSTEP_SLOT_MS = 1.0  # lockstep has no clock
FEEDBACK_AT = 0.9  # of a slot
LATE_AT = 0.95

Packet = tuple[float, int, int, str]  # time in slots, source, destination, text


def write_pcap(path: Path, record: Record) -> None:
    slot_us = (record.scenario.slot_ms or LOCKSTEP_SLOT_MS) * 1000
    epoch_us = _start_s(record) * 1_000_000
    outcomes = FrameOutcomes(record.scenario)
    with output_file(path, MAGIC) as file:
        file.write(MAGIC + struct.pack("<HHiIII", 2, 4, 0, 0, 127, LINKTYPE_IEEE802_15_4_NOFCS))
        for chunk in record.chunks():
            for moment, source, destination, text in sorted(_packets(chunk, outcomes.of(chunk))):
                header = DATA_FRAME_WITH_SHORT_ADDRESSES, int(moment) & 0xFF, PAN
                # To 6LoWPAN and ZigBee, a payload that starts with "?" is somebody else's.
                payload = f"?slot={int(moment)} {text}".encode()
                frame = struct.pack("<HBHHH", *header, destination, source) + payload
                seconds, micros = divmod(epoch_us + round(moment * slot_us), 1_000_000)
                stamp = struct.pack("<IIII", seconds & 0xFFFFFFFF, micros, len(frame), len(frame))
                file.write(stamp + frame)


def _start_s(record: Record) -> int:
    try:
        return int(datetime.fromisoformat(record.manifest.started).timestamp())
    except ValueError:
        return 0


def _packets(chunk: Chunk, outcomes: NDArray[np.uint8]) -> Iterator[Packet]:
    frames = zip((chunk.senders + 1).tolist(), outcomes.tolist(), strict=True)
    for slot, count in enumerate(chunk.counts.tolist(), chunk.first_slot):
        feedback = None
        for source, outcome in islice(frames, count):
            yield slot, source, ACCESS_POINT, rules.OUTCOME_NAMES[outcome & ~TAKEN_FOR_SILENCE]
            if not outcome & TAKEN_FOR_SILENCE:
                acknowledged = rules.feedback_for(outcome, source) >= 0
                feedback = f"ACK {source}" if acknowledged else feedback or "NACK"
        if feedback:
            yield slot + FEEDBACK_AT, ACCESS_POINT, BROADCAST, feedback
    for slot, address, _ in chunk.late_sends().tolist():
        yield slot + LATE_AT, address + 1, ACCESS_POINT, "late"
