"""Transfers that are disturbed, cut off or refused. The user's main.py must outlive them all."""

import itertools
import re
import signal
from pathlib import Path

import pytest
import serial

from boards.rig import AT_COMMANDS, BOOT_NOISE, Cable, Noise, UsbSocket, stored
from support import wait_until
from tsra_agent import VERSION
from tsra_firmware import wire
from tsra_host.boards.install.flashing import Flasher
from tsra_host.boards.install.installer import COPYING, UNFINISHED, WRITING_MAIN, Installer
from tsra_host.boards.install.listing import list_boards
from tsra_host.boards.serial import ports
from tsra_host.errors import BadInput, TsraError

STORAGE = Path("storage")
BACKUP = "main_before_tsra.py"
MINE = "print('mine ' + 'runs')\n" + "# and more\n" * 30
NO_RENAME = "import os\ndel os.rename\n"  # as on a micro:bit
FILES, MAIN = {"_tsra_7.py": b"seven = 7\n" * 30}, b"print('theirs')\n"
RESTART = b"\x03\x02\x04"
CHANGE = re.compile(rb"^(os\.re|_f=open.*'wb'|_w\(|copy\()")


class Killed(BaseException):
    pass


class Tapped(serial.Serial):
    """`tap` sees each statement that changes a file, and may return something else to send."""

    tap = staticmethod(bytes)
    heard = b""

    def write(self, data):
        return super().write(self.tap(data) if CHANGE.match(data) else data)

    def read(self, size):
        self.heard += (data := super().read(size))
        return data


def tapped(port):
    return Tapped(port, timeout=ports.READ_TICK_S)


def install(port, **options):
    with Installer(port, **options) as installer:
        installer.install(FILES, MAIN, role="test")
        installer.restart()
        return installer.backup


def users_files():
    return {name: text for name, text in stored(STORAGE).items() if name != "boot.py"}


def test_a_whole_flash_opens_the_port_once(blank_node, monkeypatch):
    opened, open_url = [], serial.serial_for_url
    monkeypatch.setattr(
        serial, "serial_for_url", lambda *a, **k: opened.append(a[0]) or open_url(*a, **k)
    )
    Flasher(blank_node).flash(["aloha"])
    assert opened == [blank_node]


def test_a_flasher_can_be_used_again(node_with):
    port = node_with({"main.py": MINE})
    flasher = Flasher(port)
    flasher.flash(["aloha"])
    serial.Serial(port, exclusive=True).close()  # it has let go
    assert flasher.uninstall() == "the agent is removed, and your main.py is back"


def test_another_program_is_installed_and_listed_by_its_role(node_with):
    port = node_with({"main.py": MINE})
    with tapped(port) as line:
        assert install(line) == BACKUP
        assert line.is_open
    [listed] = list_boards([port])
    assert (listed.agent, listed.problem) == (f"{VERSION}+test", None)
    with Installer(port) as installer, pytest.raises(ValueError, match=r"notes\.py"):
        installer.install({"notes.py": b""}, MAIN, role="test")


def test_restarts_in_mid_flash_are_survived_and_do_not_rearm_the_users_program(node_with):
    with tapped(node_with({"main.py": MINE})) as port:
        changes = itertools.count(1)

        def restart_now_and_then(data):
            if (number := next(changes)) == 1:
                port.heard = b""
            return RESTART if number in (2, 5, 12, 16) else data

        port.tap, said = restart_now_and_then, []
        assert install(port, say=said.append) == BACKUP
    assert sum("resuming" in text for text in said) == 4
    assert b"mine runs" not in port.heard
    files = users_files()
    assert files.pop("main.py").endswith(MAIN.decode())
    assert files == {BACKUP: MINE, "_tsra_7.py": FILES["_tsra_7.py"].decode()}


def test_a_watchdog_that_bites_during_the_trial_is_survived(blank_node):
    step, bites = bytes([wire.REQUEST_MARK, wire.ZERO + 2 * wire.STEP]), [b"\x03" + RESTART]

    def bite_once(data):
        return bites.pop() if bites and data.startswith(step) else data

    with Cable(blank_node, bite_once) as cable:
        assert Flasher(cable.port).flash(["aloha"]).schemes == ["aloha"]
    assert not bites


def test_a_command_that_is_killed_at_any_change_loses_nothing(node_with):
    """Each round gets one change further through an install and an uninstall."""
    with tapped(node_with({"main.py": MINE, "boot.py": NO_RENAME})) as port:
        for last in itertools.count():
            changes = itertools.count()

            def kill(data, last=last, changes=changes):
                if next(changes) == last:
                    raise Killed
                return data

            installer, port.tap = Installer(port), kill
            try:
                installer.install({"_tsra_7.py": b"7"}, MAIN, role="test")
                installer.uninstall()
                break
            except Killed:
                installer.uninstall()  # it keeps nothing from before but the connection
                assert installer.remote.holds("main.py", MINE.encode())
                assert not [path for path in installer.remote.paths() if "tsra" in path]
    assert last > 12


@pytest.mark.parametrize(
    "left",
    [
        {"main.py": MINE, BACKUP: MINE[:64], UNFINISHED: COPYING.decode()},
        {"main.py": MINE[:64], BACKUP: MINE, UNFINISHED: COPYING.decode()},
        {
            "main.py": "# Written by `tsra",
            BACKUP: MINE,
            UNFINISHED: WRITING_MAIN.decode(),
        },
    ],
    ids=["backup", "restored main", "own main"],
)
def test_a_half_written_file_is_not_taken_for_the_users(node_with, left):
    Flasher(node_with(left | {"boot.py": NO_RENAME})).uninstall()
    assert users_files() == {"main.py": MINE}


def test_a_main_py_written_after_a_cut_off_flash_is_kept(node_with):
    port = node_with({"main.py": "newer = 1\n", BACKUP: MINE, UNFINISHED: WRITING_MAIN.decode()})
    assert install(port) == "main_before_tsra2.py"
    assert (users_files()[BACKUP], users_files()["main_before_tsra2.py"]) == (MINE, "newer = 1\n")


def test_a_timer_that_prints_between_any_two_bytes_breaks_nothing(node_with):
    position = itertools.count()

    def with_ticks(data):
        return b"".join(
            bytes([byte]) + b"OK >>> tick\r\n" * (next(position) % 151 == 0) for byte in data
        )

    with Cable(node_with({"main.py": MINE}), to_host=with_ticks) as cable:
        flashed = Flasher(cable.port).flash(["aloha"])
    assert (flashed.schemes, flashed.warning) == (["aloha"], None)
    assert users_files()[BACKUP] == MINE


class SpacedNoise:
    """Noise in each direction by turns, with a whole file written between two faults.

    The flasher gives up after four faults in a row, which free noise would sometimes bring about.
    """

    def __init__(self, up, down):
        self._turns, self._files_to_wait = [up, down, up, down], 2
        self._up, self._down = up, down

    def to_board(self, data):
        spoiled = self._through(self._up, data)
        self._files_to_wait -= data.count(b"_f.close()")
        return spoiled

    def to_host(self, data):
        return self._through(self._down, data)

    def _through(self, noise, data):
        spoiled = b""
        for byte in (bytes([number]) for number in data):
            if self._files_to_wait > 0 or self._turns[:1] != [noise]:
                spoiled += byte
                continue
            faults = noise.faults
            spoiled += noise(byte)
            if noise.faults > faults:
                self._turns, self._files_to_wait = self._turns[1:], 3
        return spoiled


def test_noise_in_both_directions_breaks_nothing(node_with):
    up, down = Noise(1, AT_COMMANDS, rate=0.01), Noise(2, BOOT_NOISE, rate=0.05)
    noise = SpacedNoise(up, down)
    with Cable(node_with({"main.py": MINE}), noise.to_board, noise.to_host) as cable:
        assert Flasher(cable.port).flash(["aloha"]).backup == BACKUP
    assert min(up.faults, down.faults) >= 2


def test_output_that_spoils_every_answer_is_blamed(blank_node):
    with (
        Cable(blank_node, to_host=lambda data: data.replace(b"<0/", b"<0tick\r\n/")) as cable,
        pytest.raises(TsraError, match=r"prints over its own answers.*timer"),
    ):
        install(cable.port)


def test_a_board_that_keeps_restarting_is_blamed_and_gets_its_program_back(node_with):
    with tapped(node_with({"main.py": MINE})) as port:
        port.tap = lambda data: RESTART if data.startswith(b"_w(") else data
        with pytest.raises(TsraError, match=r"watchdog.*your main\.py is in its place"):
            install(port)
    assert users_files() == {"main.py": MINE}


def test_a_board_that_goes_for_good_leaves_word_of_the_users_program(node_with):
    port = node_with({"main.py": MINE})
    with UsbSocket(port) as usb:

        def pull_out(data):
            if data.startswith(b"_w("):
                usb.later(usb.unplug)
                return b""
            return data

        usb.to_board = pull_out
        with pytest.raises(TsraError, match=f"no port.*on the board as {BACKUP}.*--uninstall"):
            install(f"{usb.path},wait=3")
    assert f"your main.py is on the board as {BACKUP}" in list_boards([port])[0].problem


def test_ctrl_c_says_where_the_users_program_is(node_with, start):
    with Cable(node_with({"main.py": MINE})) as cable:
        cable.to_board = lambda data: data * (b"os.mkdir" not in cable.carried)
        flash = start("flash", cable.port, "--scheme", "aloha")
        wait_until(lambda: b"os.mkdir" in cable.carried)
        flash.process.send_signal(signal.SIGINT)
        assert f"on the board as {BACKUP}" in flash.finish(130).stderr


def test_a_failed_trial_puts_the_users_program_back_and_advises_no_flash(node_with):
    port = node_with({"main.py": MINE, "boot.py": "import sys\nsys.modules['array'] = sys\n"})
    with pytest.raises(BadInput, match=r"does not start \(ImportError.*in its place") as raised:
        Flasher(port).flash(["aloha"])
    assert "tsra flash" not in str(raised.value)
    assert users_files() == {"main.py": MINE}


@pytest.mark.parametrize(
    ("number", "cause"), [(19, "has no file system"), (30, "is read-only"), (5, "may be damaged")]
)
def test_a_file_system_that_takes_no_writes_is_named(node_with, number, cause):
    boot = (
        f"import builtins, os\ndef refuse(*_):\n raise OSError({number})\nreal = open\n"
        "os.mkdir = os.rename = os.remove = refuse\n"
        "builtins.open = lambda path, mode='r': (refuse if 'w' in mode else real)(path, mode)\n"
    )
    with pytest.raises(TsraError, match=cause) as raised:
        install(node_with({"main.py": MINE, "boot.py": boot}))
    assert "again" not in str(raised.value)
    assert users_files() == {"main.py": MINE}


def test_a_board_with_folders_takes_the_schemes_that_fit(node_with, flashed_storage):
    whole = sum(path.stat().st_size for path in flashed_storage.rglob("*") if path.is_file())
    port = node_with({}, "--flash-bytes", str(whole - 3000))
    flashed = Flasher(port).flash()
    assert len(flashed.schemes) > 3
    assert set(flashed.left_out.values()) == {"the board's file system is full"}
    assert list_boards([port])[0].schemes == flashed.schemes


def test_a_board_that_the_last_flash_filled_can_be_flashed_again(node_with):
    extras = {str(number): {f"_tsra_{number}.py": b"#" * 10} for number in range(10, 25)}
    with Installer(node_with({}, "--flash-bytes", "480")) as installer:
        first, second = (installer.install(FILES, MAIN, "test", extras) for _ in range(2))
    assert 0 < len(first) < len(extras)
    assert second == first


def test_a_second_flash_writes_only_what_differs(node_with, flashed_storage):
    with tapped(node_with({"_tsra/tsra_agent/words.mpy": "x"}, agent=flashed_storage)) as port:
        sent = []
        port.tap = lambda data: sent.append(data) or data
        Flasher(port).flash()
    opened = re.findall(r"open\('(.*?)'", b"".join(sent).decode())
    assert opened == ["_tsra/tsra_agent/words.mpy", UNFINISHED, "main.py"]


def test_a_microbit_v2s_data_log_is_not_erased_without_a_warning(node_with):
    port, warnings = node_with({"main.py": MINE, "microbit.py": ""}), []
    with pytest.raises(BadInput, match="left as it was"):
        install(port, consent=lambda warning: warnings.append(warning))
    assert users_files() == {"main.py": MINE, "microbit.py": ""}
    for _ in range(2):  # the second time, the log has gone already
        install(port, say=warnings.append)
    assert sum("data log" in warning for warning in warnings) == 2
