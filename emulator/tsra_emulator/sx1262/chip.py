"""An SX1262 as its driver sees it: SPI commands, and the BUSY, DIO1 and reset lines."""

import math
from collections.abc import Callable

from tsra_emulator.microbit.medium import Medium
from tsra_emulator.sx1262 import commands
from tsra_emulator.sx1262.airtime import Modulation
from tsra_emulator.sx1262.commands import COMMANDS, Mode
from tsra_emulator.sx1262.modem import Modem, Tuning

# How long BUSY stays high, by section 8.3. A TCXO's delay comes on top.
COLD_START_US = 3500
WARM_START_US = 340
CALIBRATION_US = 3500
SWITCH_US = 130
COMMAND_US = 5
FALL_ASLEEP_US = 500


class Chip:
    def __init__(self, medium: Medium, board: object, has_tcxo: bool = False) -> None:
        self.modem = Modem(medium, board)
        self.complaints: list[str] = []  # of all that the datasheet forbids
        self.is_stuck = False  # a fault for tests: BUSY stays high until a reset
        self._has_tcxo = has_tcxo
        self._sent: bytearray | None = None  # since it was selected
        self._now_us = 0.0
        self._actions: dict[str, Callable[[bytes], None]] = {
            "SetSleep": self._sleep,
            "SetStandby": self._stand_by,
            "SetTx": self._transmit,
            "SetRx": self._receive,
            "Calibrate": lambda _: self._take(CALIBRATION_US + self._crystal_us()),
            "CalibrateImage": lambda _: self._take(CALIBRATION_US + self._crystal_us()),
            "WriteRegister": lambda p: self._registers.update(enumerate(p[2:], _number(p[:2]))),
            "WriteBuffer": lambda p: self._buffer.update(enumerate(p[1:], p[0])),
            "SetDioIrqParams": lambda p: setattr(self.modem, "flag_mask", _number(p[:2])),
            "ClearIrqStatus": lambda p: setattr(
                self.modem, "flags", self.modem.flags & ~_number(p)
            ),
            "ClearDeviceErrors": lambda _: setattr(self, "_errors", 0),
        }
        self.reset(0)

    def reset(self, now_us: float) -> None:
        self.modem.enter(Mode.STANDBY_RC, now_us)
        self.modem.flags = self.modem.flag_mask = self._errors = 0
        self.is_stuck = False
        self._busy_until_us = now_us + COLD_START_US
        self._registers = dict(commands.REGISTERS_AT_RESET)
        self._buffer: dict[int, int] = {}
        self._given: dict[str, bytes] = {}  # each command's last parameters

    def busy(self, now_us: float) -> tuple[bool, float]:
        """Return the line's level, and a time before which only a command changes it."""
        if self.is_stuck or self.modem.mode == Mode.SLEEP:
            return True, now_us
        return (True, self._busy_until_us) if now_us < self._busy_until_us else (False, now_us)

    def dio1(self, now_us: float) -> tuple[bool, float]:
        steady_until_us = self.modem.advance(now_us)
        mask = _number(self._given.get("SetDioIrqParams", b"")[2:4])
        return self.modem.flags & mask != 0, steady_until_us

    def select(self, now_us: float) -> None:
        self._now_us, self._sent = now_us, bytearray()
        self.modem.advance(now_us)
        if self.modem.mode == Mode.SLEEP:
            if now_us < self.modem.since_us + FALL_ASLEEP_US:
                self.complaints.append("woken within 500 us of SetSleep")
            if self._given["SetSleep"][0] & commands.WARM_START:
                self.modem.enter(Mode.STANDBY_RC, now_us)
                self._busy_until_us = now_us + WARM_START_US
            else:
                self.reset(now_us)

    def write(self, data: bytes) -> None:
        if self._sent is not None:
            self._sent += data

    def transfer(self, data: bytes) -> bytes:
        """Write, and return what the chip sent meanwhile."""
        if self._sent is None or not data:
            return bytes(len(data))
        self.write(data)
        answer = self._answer(self._sent).ljust(len(self._sent), b"\0")
        return answer[len(self._sent) - len(data) : len(self._sent)]

    def deselect(self, now_us: float) -> None:
        sent, self._sent = self._sent, None
        if not sent or self.is_stuck:
            return
        command, parameters = COMMANDS.get(sent[0]), bytes(sent[1:])
        if not command:
            self.complaints.append(f"command {sent[0]:#04x} is not modelled")
        elif self._now_us < self._busy_until_us:
            self.complaints.append(f"{command.name} while BUSY")
        elif self.modem.mode not in command.modes:
            self.complaints.append(f"{command.name} in {self.modem.mode.name}")
        elif command.parameters not in (None, len(parameters)):
            self.complaints.append(f"{command.name} with {len(parameters)} bytes")
        elif command.name.endswith(("nParams", "tParams")) and "SetPacketType" not in self._given:
            self.complaints.append(f"{command.name} before SetPacketType")
        else:
            self._now_us, self._given[command.name] = now_us, parameters
            self._take(COMMAND_US)
            if action := self._actions.get(command.name):
                action(parameters)

    def _answer(self, sent: bytearray) -> bytes:
        modem, status = self.modem, bytes([self.modem.mode << 4])
        base = self._given.get("SetBufferBaseAddress", bytes(2))[1]
        match COMMANDS[sent[0]].name if sent[0] in COMMANDS else "":
            case "ReadRegister":
                addresses = range(_number(sent[1:3]), _number(sent[1:3]) + len(sent))
                return 4 * status + bytes(self._registers.get(at, 0) for at in addresses)
            case "ReadBuffer":
                return 3 * status + modem.received[sent[1] - base & 0xFF :]
            case "GetIrqStatus":
                return 2 * status + modem.flags.to_bytes(2)
            case "GetPacketType":
                return 2 * status + self._given.get("SetPacketType", b"\0")
            case "GetRxBufferStatus":
                return 2 * status + bytes([len(modem.received), base])
            case "GetPacketStatus":
                return 2 * status + _strength(modem.received_dbm) + b"\x28"
            case "GetRssiInst":
                return 2 * status + _strength(modem.loudest_dbm(self._now_us))
            case "GetDeviceErrors":
                return 2 * status + self._errors.to_bytes(2)
        return 2 * status

    def _take(self, duration_us: float) -> None:
        self._busy_until_us = self._now_us + duration_us

    def _crystal_us(self) -> float:
        """Start the oscillator if it is off, and return how long that takes."""
        tcxo = self._given.get("SetDio3AsTcxoCtrl")
        if self._has_tcxo != bool(tcxo):
            self._errors |= commands.CRYSTAL_ERROR
        is_off = self.modem.mode == Mode.STANDBY_RC
        return _number(tcxo[1:]) * commands.TIMER_STEP_US if tcxo and is_off else 0

    def _sleep(self, _: bytes) -> None:
        self.modem.enter(Mode.SLEEP, self._now_us)
        self.modem.received = b""
        self._buffer.clear()

    def _stand_by(self, parameters: bytes) -> None:
        self._take(SWITCH_US + self._crystal_us() if parameters[0] else COMMAND_US)
        self.modem.enter(Mode.STANDBY_XOSC if parameters[0] else Mode.STANDBY_RC, self._now_us)

    def _transmit(self, _: bytes) -> None:
        if not (tuning := self._tune("SetTx")):
            return
        if (self._registers[commands.TX_MODULATION] & 4 == 0) != (
            tuning.modulation.bandwidth_khz == 500
        ):
            self.complaints.append("SetTx without the workaround of section 15.1")
        if self._registers[commands.TX_CLAMP] & 0x1E != 0x1E:
            self.complaints.append("SetTx without the workaround of section 15.2")
        base = self._given.get("SetBufferBaseAddress", bytes(2))[0]
        places = range(base, base + self._given["SetPacketParams"][3])
        payload = bytes(self._buffer.get(at, 0) for at in places)
        self.modem.send(self._now_us, self._busy_until_us, tuning, payload)

    def _receive(self, parameters: bytes) -> None:
        if tuning := self._tune("SetRx"):
            steps = _number(parameters)
            for_us = steps * commands.TIMER_STEP_US or math.inf
            limit = None if steps == commands.CONTINUOUS else for_us
            self.modem.listen(self._now_us, self._busy_until_us, tuning, limit)

    def _tune(self, name: str) -> Tuning | None:
        for needed in ("SetRfFrequency", "SetModulationParams", "SetPacketParams"):
            if needed not in self._given:
                self.complaints.append(f"{name} before {needed}")
                return None
        self._take(SWITCH_US + self._crystal_us())
        factor, width, rate, low_rate = self._given["SetModulationParams"][:4]
        *preamble, is_implicit, _, crc, is_inverted = self._given["SetPacketParams"][:6]
        if self._given["SetPacketType"][0] != commands.LORA or width not in commands.BANDWIDTHS_KHZ:
            self.complaints.append("only LoRa at 125, 250 or 500 kHz is modelled")
            return None
        khz, symbols = commands.BANDWIDTHS_KHZ[width], _number(bytes(preamble))
        modulation = Modulation(factor, khz, rate, symbols, not is_implicit, bool(crc))
        if modulation.has_low_rate and not low_rate:
            self.complaints.append(f"{name} without the low data rate optimisation")
        if (self._registers[commands.IQ_POLARITY] & 4 == 0) != is_inverted:
            self.complaints.append(f"{name} without the workaround of section 15.4")
        sync_word = (self._registers[commands.SYNC_WORD + at] for at in (0, 1))
        frequency_khz = round(_number(self._given["SetRfFrequency"]) * 32_000 / 2**25)
        tuning = Tuning(frequency_khz, modulation, bytes([*sync_word, low_rate, is_inverted]))
        return None if self._errors else tuning


def _number(data: bytes | bytearray) -> int:
    return int.from_bytes(data)


def _strength(dbm: float) -> bytes:
    return bytes([min(max(round(-2 * dbm), 0), 255)])
