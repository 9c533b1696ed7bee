"""Lays devices out in memory for the compiled kernel, and reads their state back."""

from array import array
from types import ModuleType

import numpy as np

from tsra_agent.deadline_queue import create_queue
from tsra_agent.traffic import create_traffic
from tsra_agent.words import ONE_Q28, Words
from tsra_emulator.channel.rules import create_hearing
from tsra_emulator.devices.counters import Counts, counts_of
from tsra_emulator.devices.station import report_of
from tsra_emulator.devices.timetable import KINDS
from tsra_emulator.engine import layout, lookahead
from tsra_emulator.engine.agenda import compiled_next_gap
from tsra_emulator.engine.step import compiled_step
from tsra_emulator.plan import NEVER, DeviceSetup, Report, Scheme, follows_calls

BUSY_Q28 = ONE_Q28 // 16  # a sleeper with more random traffic than this is seldom idle for long


def address_of(words: Words) -> int:
    return words.buffer_info()[0]


def can_be_dormant(setup: DeviceSetup) -> bool:
    return setup.sleep and setup.hazards_q28[0] < BUSY_Q28


class Fleet:
    """Devices whose schemes declare INTEGER. Call `regroup` first, and again at `next_change`."""

    def __init__(self, setups: list[DeviceSetup], schemes: list[Scheme]) -> None:
        self.setups = setups
        self.next_change = 0
        self._schemes = schemes
        self._steps = np.array(
            [
                compiled_step(scheme, setup.is_as_in_paper()).address
                for setup, scheme in zip(setups, schemes, strict=True)
            ],
            np.int64,
        )
        self._lives = np.array([(setup.joins_at, setup.leaves_at) for setup in setups], np.int64)
        self._sparse = np.array([can_be_dormant(setup) for setup in setups])
        self._changes = np.sort(np.append(self._lives[~self._sparse], NEVER))
        self._pool = array("i", bytes(layout.ROW_BYTES * len(setups)))
        self._timetables: list[tuple[ModuleType, int, int, int]] = []  # kind, place, owner, start
        self._spans = [self._lay_out(index) for index in range(len(setups))]
        self._risen = array("i", bytes(4 * len(setups)))
        self.header = array("q", bytes(8 * layout.HEADER_WORDS))
        self.header[layout.ROWS_AT] = address_of(self._pool)
        self.header[layout.RISEN_AT] = address_of(self._risen)
        self.header[layout.LIVES_AT] = self._lives.ctypes.data
        self._draw_up_agenda()
        self.header_at = address_of(self.header)

    def regroup(self, slot: int) -> None:
        """Let devices join and leave, between two slots. Sleepers do so within the kernel."""
        joins_at, leaves_at = self._lives.T
        steady = ~self._sparse & (joins_at <= slot) & (slot < leaves_at)
        keys = np.where(self._sparse, -self._steps, self._steps * steady)  # 0 for the absent
        edges = np.flatnonzero(np.diff(keys, prepend=0, append=0))
        firsts, ends = (each[keys[edges[:-1]] != 0] for each in (edges[:-1], edges[1:]))
        rows_at = address_of(self._pool) + firsts * layout.ROW_BYTES
        stepped = (ends - firsts) * steady[firsts]
        self._groups = np.column_stack((self._steps[firsts], rows_at, stepped, ends))
        self.header[layout.STEADY] = int(steady.sum())
        self.header[layout.GROUPS_AT] = self._groups.ctypes.data
        self.header[layout.GROUPS] = len(self._groups)
        self.next_change = int(self._changes[self._changes.searchsorted(slot, "right")])

    def counts(self, slot: int) -> list[Counts]:
        """Return the counts of the devices present, between this slot and the one before."""
        return [
            counts_of(setup.address, self._pool[queue])
            for setup, (_, queue) in zip(self.setups, self._spans, strict=True)
            if setup.present_in(slot)
        ]

    def reports(self) -> dict[int, Report]:
        devices = zip(self.setups, self._schemes, self._spans, strict=True)
        return {
            setup.address: report_of(scheme, self._pool[memory], self._pool[queue])
            for setup, scheme, (memory, queue) in devices
        }

    def _lay_out(self, index: int) -> tuple[slice, slice]:
        setup, pool, row = self.setups[index], self._pool, index * layout.ROW_WORDS
        pool[row + layout.INDEX], pool[row + layout.ADDRESS] = index, setup.address
        pool[row + layout.STATE] = layout.DORMANT if can_be_dormant(setup) else layout.STEPPED
        pool[row + layout.GUIDED] = follows_calls(self._schemes[index])

        def place(column: int, words: Words) -> slice:
            pool[row + column] = (len(pool) - row) * pool.itemsize
            pool.extend(words)
            return slice(len(pool) - len(words), len(pool))

        def add_timetable(kind: ModuleType, source: Words, start: int) -> None:
            self._timetables.append((kind, len(pool), index, start))
            pool.extend(source)

        for settings in setup.timetable:
            kind = KINDS[settings["kind"]]
            add_timetable(kind, kind.create(settings), settings["start"])
        traffic = create_traffic(setup.traffic_seed_words, setup.hazards_q28)
        if can_be_dormant(setup) and setup.hazards_q28[0]:
            add_timetable(lookahead, traffic, setup.joins_at - 1)
            traffic = create_traffic(setup.traffic_seed_words, [0])
        place(layout.HEARING, create_hearing(setup))
        place(layout.TRAFFIC, traffic)
        memory = place(layout.MEMORY, self._schemes[index].create(setup.settings))
        return memory, place(
            layout.QUEUE, create_queue(setup.deadline, setup.joins_at, setup.sleep)
        )

    def _draw_up_agenda(self) -> None:
        """Each source begins with an event of no packets at its start."""
        if len(self._timetables) >> layout.SOURCE_BITS:
            raise ValueError("the fleet has too many timetables; use fewer bursts or devices")
        self._sources, events = array("q"), []
        for number, (kind, place, owner, start) in enumerate(self._timetables):
            words_at = address_of(self._pool) + place * self._pool.itemsize
            self._sources.extend((compiled_next_gap(kind).address, words_at, owner))
            events.append(start << layout.SOURCE_BITS | number)
        self._agenda = array("q", [*sorted(events), layout.END_OF_AGENDA])
        self.header[layout.SOURCES_AT] = address_of(self._sources)
        self.header[layout.AGENDA_AT] = address_of(self._agenda)
        self.header[layout.SOURCES] = len(events)
