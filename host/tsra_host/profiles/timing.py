"""A `[radio]` network's air times, its slot, and what a device's radio costs.

    gateway  beacon                      listens  judges           beacon
    device   listens  decides, seals     sends    runs its program listens
            |<-------- send_us -------->|

Every slot has room for the longest frame, so that adding a device never changes it.
"""

import math
from typing import NamedTuple

from tsra_emulator.sx1262.airtime import Modulation
from tsra_firmware.link import frames
from tsra_firmware.link.drivers import NRF52_WAKE_US, SX1262_WAKE_US
from tsra_host.profiles.boards import Profile

NRF_BYTE_US = 8  # at 1 Mbit/s
NRF_OVERHEAD_BYTES = 9
NRF_TURN_US = 500  # to start its transmitter, and to switch it off again
DUTY_MARGIN = 0.98  # the rest is the burst that a transmitter may save up within an hour
COMMAND_SHARE = 0.05  # of beacons, for which the duty cycle always has room

# The radio's own currents in mA, from the data sheets: receiving, and sending by power in dBm.
SX1262_LISTEN_MA, SX1262_SEND_MA = 4.6, {14: 90, 17: 95, 20: 102, 22: 118}
NRF52_LISTEN_MA, NRF52_SEND_MA = 9.6, 10.3


class Timing(NamedTuple):
    profile: Profile
    modulation: Modulation | None  # None for the micro:bit's radio
    duty_cycle: float

    def airtime_us(self, payload_bytes: int) -> int:
        if self.modulation is None:
            return NRF_BYTE_US * (NRF_OVERHEAD_BYTES + payload_bytes)
        return math.ceil(self.modulation.airtime_us(payload_bytes))

    @property
    def beacon_us(self) -> int:
        return self.airtime_us(frames.BEACON_BYTES)

    @property
    def command_beacon_us(self) -> int:
        return self.airtime_us(frames.COMMAND_BEACON_BYTES)

    @property
    def send_us(self) -> int:
        return self.command_beacon_us + self.profile.work_us

    @property
    def judge_at_us(self) -> int:
        return self.send_us + self.airtime_us(frames.MOST_FRAME_BYTES) + 2 * self.profile.guard_us

    @property
    def fitting_slot_ms(self) -> int:
        return math.ceil((self.judge_at_us + self.profile.judge_us) / 1000)

    @property
    def legal_slot_ms(self) -> int:
        """The gateway sends a beacon in every slot."""
        mean_us = self.beacon_us + COMMAND_SHARE * (self.command_beacon_us - self.beacon_us)
        return math.ceil(mean_us / (DUTY_MARGIN * self.duty_cycle) / 1000)

    def energy(self, frame_bytes: float, power_dbm: int, sleeps: bool) -> dict[str, float]:
        """Return the keys of an `[energy]` table. The processor is awake beside the radio."""
        currents, listen_ma, send_ma = self.profile.currents, NRF52_LISTEN_MA, NRF52_SEND_MA
        wake_us, ready_us = NRF52_WAKE_US, NRF_TURN_US
        if self.modulation:
            wake_us, ready_us = SX1262_WAKE_US, SX1262_WAKE_US + self.profile.guard_us
            listen_ma = SX1262_LISTEN_MA
            send_ma = next(ma for dbm, ma in SX1262_SEND_MA.items() if power_dbm <= dbm)
        whole, part = divmod(frame_bytes, 1)
        short_us, long_us = (self.airtime_us(int(whole) + more) for more in (0, 1))
        listen_ms = (self.beacon_us + self.profile.guard_us + wake_us) / 1000
        return {
            "transmit_ma": send_ma + currents.awake,
            "listen_ma": listen_ma + currents.awake,
            "sleep_ma": currents.asleep if sleeps else currents.awake,
            "volts": self.profile.volts,
            "transmit_ms": (short_us + part * (long_us - short_us) + ready_us) / 1000,
            "listen_ms": listen_ms,
            "wake_ms": listen_ms,  # the beacon that puts it in step
        }
