"""Modelled LoRa boards: behind a session in the test's process, or on pseudo-terminals."""

import contextlib
import os
import select
import threading
import time
import tty
from collections import defaultdict
from pathlib import Path

from support import ROOT, require_tool, unavailable, write_scenario
from tsra_emulator.sx1262.air import LoraAir
from tsra_emulator.sx1262.board import LoraBoard
from tsra_host.boards.build.image import MAIN
from tsra_host.boards.emulators.processes import NODE_INSTALL_LINE, NODE_MODULE
from tsra_host.link.accounts import Account
from tsra_host.link.flashing import admit, issue
from tsra_host.link.keys import changing_keys, keys_path
from tsra_host.link.modelled_lora import ModelledLora
from tsra_host.link.network import LinkNetwork
from tsra_host.link.session import Session
from tsra_host.profiles.boards import PICO
from tsra_host.radio.programs import launcher
from tsra_host.scenario import load_scenario

RADIO = dict(board="pico-sx1262", region="EU868")
SENSOR = dict(scheme="guided", sleep=True, traffic="periodic", period=10, deadline=20)
COUNTER = SENSOR | dict(program="counter.py", values=dict(n=dict(min=0, max=9999)))
VALVE = SENSOR | dict(
    name="valve",
    program="valve.py",
    values=dict(open="boolean", calls=dict(min=0, max=99)),
    commands=dict(open="boolean", level=dict(min=0, max=10, step=0.5)),
)
PROGRAMS = {
    "counter.py": "n = [0]\ndef read():\n    n[0] += 1\n    return {'n': n[0]}\n",
    "valve.py": """
state = {"open": False, "calls": 0}
def command(name, value):
    print("command", name, value)
    if name == "level" and value > 9:
        raise ValueError("too far")
    state["calls"] += 1
    if name == "open":
        state["open"] = value
def read():
    return state
""",
}


def micropython():
    require_tool("node", NODE_INSTALL_LINE)
    path = ROOT / ".tools" / NODE_MODULE
    return path if path.exists() else unavailable(NODE_INSTALL_LINE)


def write_network(*devices, name="net.toml", radio=RADIO, **keys):
    micropython()
    for file, text in PROGRAMS.items():
        Path(file).write_text(text)
    return write_scenario(Path(name), *devices, radio=radio, **{"slots": 1000} | keys)


class Rig(ModelledLora):
    """A host that stores all that it is told."""

    def __init__(self, *devices, **keys):
        super().__init__(load_scenario(write_network(*devices, **keys)))
        self.stirs_pins = False
        self.session, self.turns, self.sent = Session(self.network), [], []
        self.packets, self.counts = defaultdict(list), defaultdict(lambda: defaultdict(int))
        self.accounts = defaultdict(Account)
        self.is_listening = True
        self._connection = self.connection()
        on_sent = self.links.on_sent
        self.links.on_sent = lambda frame: (self.sent.append(frame), on_sent(frame))

    def run(self, slots):
        end_us = self.air.now_us + slots * self.network.slot_us
        while self.air.now_us < end_us:
            data = self._connection.read()
            if self.is_listening:
                for turn in self.session.feed(data):
                    self._take(turn)
                self._connection.write(self.session.reply(self._connection.now_s))

    def run_until(self, condition, most_slots=200):
        for _ in range(most_slots):
            if condition():
                return
            self.run(1)
        raise AssertionError(f"not within {most_slots} slots")

    def values(self, name, key):
        return [packet.values[key] for packet in self.packets[name] if packet.values]

    def errors(self, name):
        return [packet.error for packet in self.packets[name] if packet.error]

    def _take(self, turn):
        self.turns.append(turn)
        for frame in turn.frames:
            name, member = self.session.members[frame.address]
            news = self.accounts[name].add(frame, member.flashes[frame.generation], 0, 0)
            self.packets[name] += [news.packet] * bool(news.packet)
            for counter, count in news.counts.items():
                self.counts[name][counter] += count
        self.session.mark_stored(turn)


class Bench:
    """Boards on ports, which a thread runs at up to `speed` times real time."""

    def __init__(self, speed=15):
        self.air, self.lock, self.speed = LoraAir(), threading.Lock(), speed
        self._lines, self._is_closing, self._seeds = {}, False, iter(range(100))
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def add(self, files=(), **pins):
        with self.lock:
            board = LoraBoard(
                micropython(), dict(files), {**PICO.pins, **pins}, seed=next(self._seeds)
            )
            self.air.add(board)
        return board

    def flashed(self, path, name):
        """Add a board with what `tsra flash` would give it, but sooner."""
        with changing_keys(keys_path(path), may_create=True) as keys:
            network = LinkNetwork(load_scenario(path), keys)
            files, generation = issue(network, network.devices.get(name))
            admit(network, network.devices.get(name), generation)
        return self.add(files | {MAIN: launcher()})

    def plug(self, board, link=None):
        """Return the port's name."""
        board_end, host_end = os.openpty()
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        with self.lock:
            self._lines[board] = board_end, host_end
        if link:
            Path(link).unlink(missing_ok=True)
            Path(link).symlink_to(os.ttyname(host_end))
        return str(Path(link).absolute()) if link else os.ttyname(host_end)

    def unplug(self, board):
        with self.lock:
            for end in self._lines.pop(board):
                os.close(end)

    def close(self):
        self._is_closing = True
        self._thread.join()
        for board in list(self._lines):
            self.unplug(board)
        self.air.close()

    def _serve(self):
        while not self._is_closing:
            began, step_us = time.monotonic(), 30_000
            with self.lock:
                for board, (line, _) in self._lines.items():
                    if select.select([line], [], [], 0)[0]:
                        board.serial.write(os.read(line, 4096))
                if self.air.boards:
                    self.air.run(step_us)
                self.air.frames.clear()
                for board, (line, _) in self._lines.items():
                    with contextlib.suppress(BlockingIOError):
                        os.write(line, board.serial.read())
            time.sleep(max(0.0002, began + step_us / 1e6 / self.speed - time.monotonic()))
