"""What the board tests share: the emulators' prerequisites, mpremote, and a cable with faults."""

import ast
import os
import random
import select
import subprocess
import sys
import threading
import time
import tty
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from support import ROOT, unavailable
from tsra_emulator.plan import DeviceSetup
from tsra_host.boards.cable.line import Line
from tsra_host.boards.emulators import processes as emulated
from tsra_host.errors import BadInput
from tsra_host.scenario import plan_of, resolve


def start_microbit():
    try:
        return emulated.emulated_microbit()
    except BadInput as error:
        unavailable(str(error))


def start_node(storage, *options):
    try:
        return emulated.emulated_node_board(ROOT / ".tools", storage, *options)
    except BadInput as error:
        unavailable(str(error))


def stored(storage):
    """Return a Node board's top-level files as of its last reset."""
    return {path.name: path.read_text() if path.is_file() else None for path in storage.iterdir()}


@contextmanager
def played(reply):
    """Yield a port with no board behind it. `reply` gives the answer to whatever arrives."""
    near, far = os.openpty()
    tty.setraw(far)
    done = threading.Event()

    def answer():
        while not done.is_set():
            if select.select([near], [], [], 0.05)[0]:
                os.write(near, reply(os.read(near, 4096)))

    thread = threading.Thread(target=answer, daemon=True)
    thread.start()
    try:
        yield os.ttyname(far)
    finally:
        done.set()
        thread.join()
        os.close(near)
        os.close(far)


def on_board(device, port):
    return dict(device, runs_on="board", port=str(port))


def setup_of(**keys) -> DeviceSetup:
    device = {
        "name": "sensor",
        "scheme": "tsra",
        "arrival": 0.6,
        "deadline": 3,
        "success": 1,
    } | keys
    return plan_of(resolve({"slots": 10**9, "device": [device]})).devices[0]


def mpremote(port, *commands):
    """Run the real mpremote. A board that is still starting would miss its Ctrl-C."""
    with Line(port) as line:
        line.reach_prompt()
    return bare_mpremote(port, *commands)


def bare_mpremote(port, *commands):
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, commands)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def put(port, path, text):
    pieces = [f"f.write({text[at : at + 30]!r})" for at in range(0, len(text), 30)]
    statements = [f"f=open({path!r},'w')", *pieces, "f.close()"]
    mpremote(port, *(word for statement in statements for word in ("exec", statement)))


def read(port, path):
    return ast.literal_eval(mpremote(port, "exec", f"print(repr(open({path!r}).read()))"))


def files_on(port):
    names = ast.literal_eval(mpremote(port, "exec", "import os;print(os.listdir())"))
    return sorted(set(names) - {"dev", "home", "proc", "tmp"})


class Cable(AbstractContextManager):
    """A second port in front of a board. `to_board` and `to_host` may alter what passes."""

    def __init__(self, board_port, to_board=bytes, to_host=bytes):
        self.to_board, self.to_host = to_board, to_host
        self.carried = b""
        self._board = os.open(board_port, os.O_RDWR | os.O_NOCTTY)
        self._near, self._far = os.openpty()
        for end in (self._board, self._far):
            tty.setraw(end)
        self.port = os.ttyname(self._far)
        self._plugged = True
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def inject(self, data):
        os.write(self._board, data)

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            for end in (self._board, self._near, self._far):
                os.close(end)

    def __exit__(self, *_):
        self.unplug()

    def _carry(self):
        while self._plugged:
            for end in select.select([self._board, self._near], [], [], 0.05)[0]:
                data = os.read(end, 4096)
                self.carried += data
                if end == self._near:
                    os.write(self._board, self.to_board(data))
                else:
                    os.write(self._near, self.to_host(data))


class UsbSocket(AbstractContextManager):
    """A port with a fixed name, which goes away and comes back as a USB port does."""

    def __init__(self, board_port, plugged=True):
        self.path = Path("usb").absolute()
        self.to_board = self.to_host = bytes
        self.cable, self.plugs = None, 0
        self._board_port, self._timers = board_port, []
        if plugged:
            self.plug()

    def plug(self):
        carriers = (lambda data: self.to_board(data)), (lambda data: self.to_host(data))
        self.cable = Cable(self._board_port, *carriers)
        self.plugs += 1
        self.path.symlink_to(self.cable.port)

    def unplug(self):
        self.path.unlink(missing_ok=True)
        if self.cable:
            self.cable.unplug()

    def replug(self):
        self.unplug()
        time.sleep(0.3)
        self.plug()

    def later(self, action, seconds=0):
        self._timers.append(threading.Timer(seconds, action))
        self._timers[-1].start()

    def __exit__(self, *_):
        for timer in self._timers:
            timer.cancel()
            timer.join()
        self.unplug()


BOOT_NOISE = b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n\xff\x00$#$"
AT_COMMANDS = b"AT\r\nAT+GCAP\r~\x00x\xf0~"


class Noise:
    """Drops, flips and inserts bytes, and adds a burst now and then."""

    def __init__(self, seed, burst, rate=0.002):
        self.faults = 0
        self._random, self._burst, self._rate = random.Random(seed), burst, rate

    def __call__(self, data):
        return b"".join(self._spoiled(byte) for byte in data)

    def _spoiled(self, byte):
        if self._random.random() > self._rate:
            return bytes([byte])
        self.faults += 1
        flipped, extra = byte ^ 1 << self._random.randrange(8), self._random.randrange(256)
        # A stray Ctrl-D at the prompt is a reset, which no link can undo.
        made_up = self._random.choice([b"", bytes([flipped]), bytes([extra, byte]), self._burst])
        return made_up.replace(b"\x04", b"")
