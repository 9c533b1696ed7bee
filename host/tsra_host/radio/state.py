"""The arrays with which a device starts, as it reads them from its flash."""

import struct
import zlib
from typing import NamedTuple

from tsra_agent import timetable
from tsra_agent.deadline_queue import create_queue
from tsra_agent.traffic import create_traffic
from tsra_agent.words import ONE_Q28, Words, zeros
from tsra_emulator.devices.timetable import KINDS
from tsra_emulator.plan import DeviceSetup
from tsra_firmware.radio import frames
from tsra_host.schemes.table import load_scheme


class Source(NamedTuple):
    """One of a device's timetables."""

    module: str
    words: Words  # ends with the slots from slot -1 to its first event
    cycle: int
    next_gap: str = "next_gap"  # its function in that module


def packed(*arrays: Words) -> bytes:
    return b"".join(struct.pack(f"<{len(words)}i", *words) for words in arrays)


def with_name(checksum: int, name: str) -> int:
    return zlib.crc32(name.encode(), checksum) & 0xFFFF


class State:
    def __init__(self, setup: DeviceSetup) -> None:
        self.queue = create_queue(setup.deadline, 0, setup.sleep)
        self.traffic = zeros(0)
        if any(setup.hazards_q28):
            self.traffic = create_traffic(setup.traffic_seed_words, setup.hazards_q28)
        self.memory = load_scheme(setup.scheme).create(setup.settings)
        self.sources = []
        for settings in setup.timetable:
            kind = KINDS[settings["kind"]]
            words = kind.create(settings)
            gap = kind.next_gap(words)
            if gap != timetable.NEVER and settings["start"] + gap < ONE_Q28:
                words.append(settings["start"] + gap + 1)
                cycle = settings.get("period") or settings.get("every") or ONE_Q28
                self.sources.append(Source(kind.__name__, words, cycle))
        arrays = self.queue, self.memory, self.traffic, *(source.words for source in self.sources)
        self._packed = packed(*arrays)
        self._address = setup.address
        # Boards that an earlier version flashed still send the nameless one.
        self.nameless_checksum = zlib.crc32(setup.scheme.encode() + self._packed) & 0xFFFF
        self.checksum = with_name(self.nameless_checksum, setup.name)

    def file(self, network_id: int) -> bytes:
        frame = [0] * frames.FRAME_WORDS
        frame[frames.NETWORK] = network_id
        frame[frames.ADDRESS] = self._address
        frame[frames.SETUP] = self.checksum
        frame[frames.READING_HIGH], frame[frames.READING_LOW] = divmod(frames.NO_READING, 1 << 16)
        return struct.pack(f"<{len(frame)}H", *frame) + self._packed
