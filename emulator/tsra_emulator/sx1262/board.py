"""A board with an SX1262: real MicroPython in a Node process, and all around it in virtual time."""

import json
import math
import os
import struct
import subprocess
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from random import Random
from typing import NamedTuple

from tsra_emulator.microbit.medium import Links, Medium
from tsra_emulator.sx1262 import requests
from tsra_emulator.sx1262.metering import metered
from tsra_emulator.sx1262.wiring import Serial, Wiring

HEAD = struct.Struct("<4i")
CTRL_C = 3
BOOT_US = 1_500_000  # with the compiling of the program
FLASH_WRITE_US = 50_000
EARLY_WAKE_CHANCE = 0.1
WAKING_US = 2000
IDLE_STEP_US = 1_000_000_000

Reply = tuple[int, bytes]


class Fault(Exception):
    """The board's process has ended."""


class Clocks(NamedTuple):
    """By how much each runs fast."""

    awake_ppm: float = 0
    asleep_ppm: float = 0
    wander_ppm: float = 0  # either way, drawn afresh for each nap


class LoraBoard:
    def __init__(
        self,
        micropython: Path,
        files: Mapping[str, bytes],
        pins: Mapping[str, int],
        has_tcxo: bool = True,
        clocks: Clocks | None = None,
        seed: int = 1,
    ) -> None:
        """`pins` says how the radio is wired. The board starts once it is in a `LoraAir`."""
        self.files = dict(files)
        self.saves = 0
        self.asleep_us = 0.0
        self.clocks = clocks or Clocks()
        self.serial = Serial()
        self.wiring = Wiring(pins, Medium(Links()), self, has_tcxo)
        self.radio = self.wiring.chip.modem
        self.now_us = 0.0
        self._random = Random(seed)
        self._id = self._random.randbytes(8).hex()
        self._requests: deque[tuple[int, int, int, bytes]] = deque()
        self._due_us = self._began_us = self._watchdog_us = 0.0
        self._bites_us = math.inf
        self._rate = 1.0  # of its clock, during the present request
        self._is_off = self._is_cut = self._was_bitten = False
        script = Path(__file__).with_name("board.mjs")
        self._process = subprocess.Popen(
            ["node", "--single-threaded-gc", str(script), str(micropython)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # out of reach of Ctrl-C; it ends when its input does
        )
        assert self._process.stdin and self._process.stdout
        self._to, self._from = self._process.stdin.fileno(), self._process.stdout.fileno()
        self._answers: dict[int, Callable[[int, bytes], Reply | None]] = {
            **self.wiring.answers(lambda: self.now_us),
            requests.PRINT: lambda _, data: self.serial.printed.extend(data),
            requests.START_WATCHDOG: self._start_watchdog,
            requests.FEED_WATCHDOG: lambda *_: self._feed_watchdog(),
            requests.WAIT: lambda us, _: (max(0, us - self._passed_us()), b""),
            requests.NAP: self._wake,
            requests.COUNT_INPUT: lambda *_: (self.serial.promise(), b""),
            requests.READ_INPUT: lambda *_: (0, self.serial.take()),
            requests.SAVE_FILE: self._save,
            requests.REMOVE_FILE: lambda _, name: (len(self.files.pop(name.decode(), b"")), b""),
            requests.LOAD_FILES: self._load,
            requests.RESET: lambda *_: self.reset(),
        }

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def power_off(self) -> None:
        self._is_off = self._is_cut = True
        self._bites_us = math.inf
        self.wiring.power_off(self.now_us)

    def reset(self) -> None:
        """Start again, or power up, with only the flash kept."""
        self.power_off()
        self._is_off = self._was_bitten = False

    def next_step_us(self) -> float:
        """Return when its next request takes effect, unless the world outside does something."""
        if not self._requests:
            self._read_requests()
        if self._is_cut:
            return math.inf if self._is_off else self.now_us
        kind = self._requests[0][0]
        if kind == requests.READ_INPUT:
            ends_early = bool(self.serial.waiting)
        else:
            ends_early = kind in (requests.WAIT, requests.NAP) and self._has_event(kind)
        due_us = max(self.now_us, self._began_us) if ends_early else self._due_us
        return min(due_us, self._bites_us)

    def step(self, limit_us: float) -> None:
        """Carry out the next request, and any more before the limit."""
        while (due_us := self.next_step_us()) <= limit_us:
            self.now_us = due_us
            if due_us >= self._bites_us:
                self.power_off()
                self._is_off, self._was_bitten = False, True
            elif self._is_cut:
                self._is_cut = False
                self.serial.waiting.clear()
                self._reply(requests.POWER_CUT, 0, b"")
            elif self._requests[0][0] == requests.READ_INPUT and not self.serial.waiting:
                self._due_us += IDLE_STEP_US
            else:
                self._carry_out()

    def _carry_out(self) -> None:
        kind, _, argument, data = self._requests.popleft()
        reply = self._answers[kind](argument, data)
        if kind < requests.FIRST_ANSWERED:
            self._schedule()
        elif self._is_cut:
            self._requests.append((kind, 0, 0, b""))
        elif reply:
            self._reply(self._take_event(kind), *reply)

    def _has_event(self, kind: int) -> bool:
        """USB is off in a nap."""
        return bool(self.wiring.changes) or (kind != requests.NAP and CTRL_C in self.serial.waiting)

    def _take_event(self, kind: int) -> int:
        if kind >= requests.READ_INPUT or not self._has_event(kind):
            return 0
        if self.wiring.changes:
            return requests.FIRST_PIN + self.wiring.changes.popleft()
        del self.serial.waiting[: self.serial.waiting.index(CTRL_C) + 1]
        return requests.CTRL_C

    def _reply(self, event: int, value: int, data: bytes) -> None:
        self._requests.clear()
        rest = HEAD.pack(event, min(self._passed_us(), IDLE_STEP_US), value, len(data)) + data
        try:
            while rest:
                rest = rest[os.write(self._to, rest) :]
        except BrokenPipeError:
            raise Fault("a modelled board's Node process has ended") from None

    def _passed_us(self) -> int:
        return round((self.now_us - self._began_us) * self._rate)

    def _read_requests(self) -> None:
        batch = b""
        while len(batch) < 4 + int.from_bytes(batch[:4], "little"):
            if not (more := os.read(self._from, 1 << 16)):
                raise Fault("a modelled board's Node process has ended")
            batch += more
        at = 4
        while at < len(batch):
            kind, spent_us, argument, length = HEAD.unpack_from(batch, at)
            at += HEAD.size + length
            self._requests.append((kind, spent_us, argument, batch[at - length : at]))
        self._schedule()

    def _schedule(self) -> None:
        kind, spent_us, argument, _ = self._requests[0]
        self._rate = 1 + self.clocks.awake_ppm / 1e6
        self._began_us = self._due_us = self.now_us + spent_us / self._rate
        if kind == requests.NAP:
            wander_ppm = self.clocks.wander_ppm * self._random.uniform(-1, 1)
            self._rate = 1 + (self.clocks.asleep_ppm + wander_ppm) / 1e6
            share = min(1, self._random.random() / EARLY_WAKE_CHANCE)
            self._due_us += share * argument / self._rate + WAKING_US
        elif kind == requests.WAIT:
            self._due_us += argument / self._rate
        elif kind in (requests.SAVE_FILE, requests.LOAD_FILES):
            self._due_us += (
                FLASH_WRITE_US if kind == requests.SAVE_FILE else BOOT_US * (not argument)
            )

    def _wake(self, *_: object) -> Reply:
        self.asleep_us += max(0, self.now_us - self._began_us - WAKING_US)
        return 0, b""

    def _start_watchdog(self, timeout_ms: int, _: bytes) -> None:
        self._watchdog_us = 1000 * timeout_ms
        self._feed_watchdog()

    def _feed_watchdog(self) -> None:
        self._bites_us = self.now_us + self._watchdog_us

    def _save(self, name_bytes: int, data: bytes) -> Reply:
        self.files[data[:name_bytes].decode()] = data[name_bytes:]
        self.saves += 1
        return 0, b""

    def _load(self, as_written: int, _: bytes) -> Reply:
        self.wiring.watched.clear()
        files = {
            name: (data if as_written or not name.endswith(".py") else metered(data)).hex()
            for name, data in self.files.items()
        }
        about = {"id": self._id, "bitten": int(self._was_bitten)}
        return 0, json.dumps({"files": files, "about": about}).encode()
