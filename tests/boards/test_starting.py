"""Boards that are slow to start, will not stop, or start something else than the agent."""

import re
import time
from pathlib import Path

import pytest

from boards.rig import BOOT_NOISE, Cable, UsbSocket, played, put, setup_of, stored
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import Line
from tsra_host.boards.install.flashing import Flasher
from tsra_host.boards.install.installer import Installer
from tsra_host.boards.install.listing import list_boards
from tsra_host.boards.serial import prompt
from tsra_host.boards.serial.finding import connect
from tsra_host.errors import BadInput

STORAGE = Path("storage")
SLEEP = "import time\ntime.sleep(600)\n"
DEAF = "import micropython, time\nmicropython.kbd_intr(-1)\n"


def flash(port, **options):
    return Flasher(str(port), **options).flash(["aloha"])


def join(port):
    with Line(connect(port)) as line:
        Board(line, setup_of(scheme="aloha"))
        return line.start_trouble


def test_the_node_board_starts_as_real_ports_do(node_with):
    boot = "import os\nprint('boot')\nassert 'broken' not in os.listdir()\n"
    with connect(node_with({"boot.py": boot, "main.py": "print('main')\n"})) as connection:

        def words_at_start():
            prompt.restart(connection)
            prompt.interrupt(connection)
            words = connection.heard.split()
            return [word for word in words if word in (b"boot", b"main", b"AssertionError:")]

        assert words_at_start() == [b"boot", b"main"]
        connection.write(b"open('broken','w').close()" + prompt.CTRL_D)
        assert words_at_start() == [b"boot", b"AssertionError:"]


def test_an_endless_boot_py_is_interrupted_for_a_flash_and_for_a_run(node_with):
    port = node_with({"boot.py": SLEEP, "main.py": "mine = 1\n"}) + ",wait=4"
    assert "boot.py is slow or endless, and was stopped in line 2" in flash(port).warning
    assert "boot.py is slow" in join(port)
    assert stored(STORAGE)["boot.py"] == SLEEP


def test_a_slow_boot_py_may_finish_and_the_wait_is_stated(node_with, flashed_storage):
    port = node_with({"boot.py": "import time\ntime.sleep(2.5)\n"}, agent=flashed_storage)
    said = []
    with Line(connect(f"{port},wait=30", said.append)) as line:
        line.reach_prompt()
        Board(line, setup_of())
    assert line.start_trouble is None
    assert f"Waiting up to 30 s for the board on {port} to start" in said


def test_a_boot_py_that_holds_ctrl_c_back_is_waited_for(node_with):
    port = node_with({"boot.py": DEAF + "time.sleep(2.5)\n"})
    with Installer(f"{port},wait=30") as installer:
        assert installer.target.platform == "webassembly"


def test_a_boot_py_that_swallows_ctrl_c_is_still_the_cause(node_with, flashed_storage):
    boot = "import time\ntry:\n time.sleep(600)\nexcept KeyboardInterrupt:\n pass\n"
    assert "boot.py is slow" in join(
        node_with({"boot.py": boot}, agent=flashed_storage) + ",wait=3"
    )


def test_a_traceback_in_boot_py_is_given_as_the_cause(node_with, flashed_storage):
    port = node_with({"boot.py": "x = 1\nimport settings\n"}, agent=flashed_storage)
    cause = "boot.py raises ImportError: no module named 'settings' in line 2"
    assert cause in join(port)
    [listed] = list_boards([port])
    assert (listed.starts, cause in listed.problem) == (False, True)


def test_a_frozen_main_py_is_given_as_the_cause(node_with, flashed_storage):
    Path("frozen.py").write_text(SLEEP)
    port = node_with({}, "--frozen-main", Path("frozen.py").absolute(), agent=flashed_storage)
    assert "frozen main.py" in join(f"{port},wait=3")


def test_a_users_main_py_is_never_taken_for_the_agent(node_with):
    port = node_with({"main.py": "open('log', 'a').write('x')\n"})
    with pytest.raises(BadInput, match="the agent does not answer"):
        join(port)
    list_boards([port])
    assert stored(STORAGE)["log"] == "xx"  # at power-on, and at the one reset


def test_an_agent_that_no_longer_loads_is_listed_so(node_with, flashed_storage):
    port = node_with({"_tsra/tsra_firmware/loop.mpy": "M\x05\x00\x1f"}, agent=flashed_storage)
    [listed] = list_boards([port])
    assert listed.starts is False
    assert f"incompatible .mpy file); install it: tsra flash {port}" in listed.problem
    flash(port)
    [listed] = list_boards([port])
    assert (listed.starts, listed.problem) == (True, None)


def test_a_main_py_that_outlives_ctrl_c_is_named(node_with):
    port = node_with({"main.py": DEAF + "while 1:\n print('alive')\n time.sleep(0.2)\n"})
    with pytest.raises(BadInput, match=r"prints 'alive'.* a main\.py .* safe mode"):
        flash(f"{port},wait=4")


def test_a_board_that_is_still_powering_up_is_waited_for(blank_node):
    awake_at = time.monotonic() + 2.5
    with Cable(blank_node, lambda data: data * (time.monotonic() > awake_at)) as cable:
        said = []
        with Installer(f"{cable.port},wait=30", say=said.append) as installer:
            assert installer.target.platform == "webassembly"
    assert f"Waiting up to 30 s for MicroPython on {cable.port}" in said


def test_a_port_that_goes_away_at_every_reset_is_followed(blank_node):
    with UsbSocket(blank_node) as usb:

        def drop_at_reset(data):
            if b"soft reboot" in data:
                usb.later(usb.replug)
            return data

        usb.to_host = drop_at_reset
        assert flash(usb.path).warning is None
        assert usb.plugs >= 3


def test_a_half_typed_line_is_not_run(blank_node):
    with Line(blank_node) as line:
        line.reach_prompt()
        line.connection.write(b"open('oops','w').close()")
    Flasher(blank_node).uninstall()
    assert stored(STORAGE) == {}


def test_a_program_that_has_used_up_the_heap_is_no_obstacle(blank_microbit):
    hoard = "x = 0\nprint('up')\ntry:\n while 1: x = [x]\nexcept MemoryError:\n while 1: pass\n"
    put(blank_microbit, "main.py", hoard)
    with connect(blank_microbit) as connection:
        prompt.restart(connection)
        assert connection.await_match(re.compile(b"up"), 60)
        time.sleep(0.5)
    assert "not installed" in Flasher(blank_microbit).uninstall()


@pytest.mark.parametrize(
    "change", [(b"'micropy", b"'circuitpy"), (b"MicroPython v", b"Adafruit CircuitPython ")]
)
def test_circuitpython_is_told_from_micropython(blank_node, change):
    with (
        Cable(blank_node, to_host=lambda data: data.replace(*change)) as cable,
        pytest.raises(BadInput, match="runs CircuitPython"),
    ):
        flash(cable.port)


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (b"", r"mpflash or esptool\. RTS or DTR may hold it in reset.*,dtr=off,rts=off"),
        (None, "only echoes"),
        (b"\xfe\x80\x00\xf8", "not text at 115,200 baud"),
        (BOOT_NOISE, "restarts over and over"),
        (b"rst:0x1 (POWERON_RESET)\r\nwaiting for download\r\n", "boot loader"),
        (b"rst:0x10\r\ninvalid header: 0xffffffff\r\n", "no firmware"),
        (b"Brownout detector was triggered\r\n", "lack of power"),
        (b"KeyboardInterrupt: \r\nrestarting\r\n", r"main\.py or boot\.py catches Ctrl-C"),
        (b"code.py output:\r\n", "CircuitPython"),
        (b"MPY: soft reboot\r\n", r"boot\.py does not end.*wait=120"),
    ],
)
def test_what_a_board_prints_in_place_of_a_prompt_gives_the_cause(printed, cause):
    with (
        played(lambda data: data if printed is None else printed) as port,
        pytest.raises(BadInput, match=cause),
    ):
        flash(f"{port},wait=1")
