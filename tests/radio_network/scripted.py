"""A gateway's lines, made up, and the record that the host makes of them."""

import csv
from pathlib import Path

from tsra_firmware.radio import frames
from tsra_host.radio.lines import LineReader
from tsra_host.radio.network import Network
from tsra_host.radio.readings import ReadingLog
from tsra_host.radio.state import State
from tsra_host.radio.transcript import Transcript
from tsra_host.records.writer import RecordWriter
from tsra_host.running.recording import close_record
from tsra_host.scenario import resolve

LEAD_IN = (1 << 28) - 3
ENERGY = dict(transmit_ma=10, listen_ma=10, sleep_ma=0, volts=3, transmit_ms=2, listen_ms=2)


def network_of(slots, **keys):
    device = dict(scheme="backoff", arrival=0.1, deadline=10, success=1)
    devices = [device | dict(name="=a", sleep=True), device | dict(name="b")]
    return Network(resolve(dict(slots=slots, slot_ms=20, device=devices, energy=ENERGY, **keys)))


SETUPS = [State(setup).checksum for setup in network_of(1).setups]


def line(slot, outcome=frames.QUIET, ignored=0, words=()):
    numbers = [slot, outcome, ignored, *words]
    return f"@ {' '.join(map(str, numbers))} {sum(numbers) % 9973}\r\n".encode()


def frame(slot, address, outcome=frames.NEW_PACKET, reading=0, **fields):
    words = [0] * frames.FRAME_WORDS
    fields = dict(address=address, setup=SETUPS[address % 2]) | fields
    for name, value in (fields | dict(reading_low=reading, reading_high=reading >> 16)).items():
        words[getattr(frames, name.upper())] = value & 0xFFFF
    return line(slot, outcome, 0, words[1:])


def record(network, *lines, quiet=(), say=lambda text: None):
    """Record the lines. `quiet` slots are put among them, in order."""
    if quiet:
        given = {int(each.partition(b"@")[2].split()[0]): each for each in lines}
        lines = [given.get(slot) or line(slot) for slot in quiet]
    writer = RecordWriter(Path("run"), network.scenario, "radio")
    transcript = Transcript(network, writer, ReadingLog(writer, None), say)
    for each in LineReader().feed(b"".join(lines)):
        transcript.add(each)
    transcript.finish()
    return close_record(writer, transcript.slot, 1, None).summary


def rows_of(name):
    return list(csv.DictReader(Path("run", name).read_text().splitlines()))
