"""A device whose ordinary turns run as one inlined function, in about half the time."""

from collections.abc import Callable
from functools import cache

from tsra_emulator.channel import messages
from tsra_emulator.channel.messages import Beacon, Frame
from tsra_emulator.compiler.for_cpython import inlined
from tsra_emulator.devices.station import Device
from tsra_emulator.devices.turn import AS_IN_PAPER, take_turn
from tsra_emulator.plan import DeviceSetup, Scheme, follows_calls

FEWEST_INLINED_TURNS = 50_000  # that earn back the time that inlining takes


class InlinedDevice(Device):
    """For built-in integer schemes. It does not keep `heard`."""

    def __init__(self, setup: DeviceSetup, scheme: Scheme) -> None:
        super().__init__(setup, scheme)
        self._turn = inlined_turn(scheme, setup.is_as_in_paper())

    def step(self, beacon: Beacon) -> Frame | None:
        slot = beacon.slot
        if slot != self._slot + 1 or not self._awaits_feedback or slot >= self._timetable.next_slot:
            return super().step(beacon)
        self._slot = slot
        return self._turn(
            self.memory, self.queue, self.traffic, self.hearing, self._address, beacon
        )


@cache
def inlined_turn(scheme: Scheme, as_in_paper: bool) -> Callable[..., Frame | None]:
    fixed_words = {
        f"{array}[{index}]": value
        for array, words in AS_IN_PAPER.items()
        for index, value in words.items()
        if as_in_paper
    }
    given = {"observe": scheme.observe, "decide": scheme.decide, "guided": follows_calls(scheme)}
    return inlined(take_turn, given, fixed_words, imported=[messages.__name__])
