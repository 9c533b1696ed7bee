"""A modelled network with an eavesdropper, who knows what each board sent and heard."""

import struct
from collections import defaultdict
from dataclasses import dataclass

import pytest

from support import unavailable
from tsra_agent.deadline_queue import ARRIVED
from tsra_agent.feedback import MISSED
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.devices.station import Device
from tsra_emulator.microbit.links import ScenarioLinks
from tsra_emulator.microbit.medium import Fate
from tsra_firmware.radio import frames
from tsra_host.boards.emulators.processes import microbit_hex
from tsra_host.errors import BadInput
from tsra_host.radio.lines import LineReader
from tsra_host.radio.modelled import ModelledNetwork, slot_in
from tsra_host.radio.network import Network
from tsra_host.schemes.table import load_scheme

TEMPERATURE = "from microbit import temperature\ndef read():return -temperature()\n"


@pytest.fixture(scope="module", autouse=True)
def firmware():
    try:
        microbit_hex()
    except BadInput as error:
        unavailable(str(error))


@dataclass(frozen=True)
class HastyNetwork(Network):
    """Its devices are never long asleep, so a short lead-in will do."""

    lead_in_slots: int = 95


def words_of(frame):
    return struct.unpack(f"<{len(frame.payload) // 2}H", frame.payload)


class WatchedLinks(ScenarioLinks):
    def __init__(self, plan, gateway, *others):
        super().__init__(plan, gateway, *others)
        self.gateway, self.slot, self.deaf = gateway, None, set()
        self.forget()

    def forget(self):
        self.heard, self.sent = defaultdict(dict), defaultdict(dict)  # by board, then by slot

    def on_sent(self, frame):
        super().on_sent(frame)
        if frame.sender is self.gateway:
            self.slot, self.beacon = slot_in(frame.payload), frame
        elif frame.sender:
            self.sent[frame.sender][self.slot] = frame

    def fate(self, frame, receiver, others):
        fate = Fate.UNHEARD if receiver in self.deaf else super().fate(frame, receiver, others)
        if frame.sender is self.gateway and fate is Fate.HEARD:
            self.heard[receiver][self.slot] = words_of(frame)[frames.FEEDBACK] + MISSED
        return fate


class Watched(ModelledNetwork):
    def __init__(self, network, images, **options):
        super().__init__(network, images, WatchedLinks, **options)
        self.network, self.lines, self._reader = network, [], LineReader()

    def run_to(self, slot):
        """Run until that slot's beacon is on the air."""
        give_up_us = self.air.now_us + 30e6
        while self.links.slot != slot:
            assert self.air.now_us < give_up_us
            self.air.run(self.network.slot_us / 4)
            self.lines += self._reader.feed(self.gateway.serial.read())

    def last_words(self, address):
        return words_of([*self.links.sent[self.devices[address]].values()][-1])

    def twin_of(self, address):
        """Return the device's present life under CPython, at its start."""
        setup = self.network.setups[address]._replace(feedback_loss_q28=0)
        twin = Device(setup, load_scheme(setup.scheme))
        twin.start_at(self.last_words(address)[frames.BORN])
        return twin

    def assert_decides_as_cpython(self, address, end_slot):
        """Compare the frames of the device's present life with CPython's, on the same feedback."""
        board, born = self.devices[address], self.last_words(address)[frames.BORN]
        twin, expected = self.twin_of(address), {}
        for slot in range(born, end_slot):
            feedback = self.links.heard[board].get(slot, MISSED)
            if frame := twin.step(Beacon(slot, feedback)):
                expected[slot] = frame[1], twin.queue[ARRIVED], len(expected) + 1
        sent = {
            slot: tuple(words_of(frame)[at] for at in (frames.AGE, frames.ARRIVALS, frames.SENT))
            for slot, frame in self.links.sent[board].items()
            if born <= slot < end_slot
        }
        assert sent == expected
        assert expected
        return born
