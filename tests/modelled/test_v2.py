"""The modelled micro:bit V2, and the link firmware's port and driver on it."""

import ast

import pytest

from boards.rig import mpremote
from modelled.bench import firmware_path, started, stock_v2_image
from tsra_emulator.compiler.sources import stripped
from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.medium import Frame, Tuning
from tsra_emulator.microbit.repl import Repl
from tsra_emulator.microbit.terminal import on_terminal
from tsra_emulator.microbit.v2.board import MicrobitV2, read_hex
from tsra_firmware.link.drivers import NRF52_WAKE_US
from tsra_firmware.link.frames import MOST_FRAME_BYTES
from tsra_firmware.link.ports import WATCHDOG_MS
from tsra_host.boards.emulators.processes import V2_FIRMWARE_VARIABLE, microbit_v2_hex
from tsra_host.errors import BadInput

# What the flasher would link in, and a way to call a function as a slot does.
SURROUNDINGS = f"""
from time import ticks_add
from micropython import heap_lock, heap_unlock
NRF52_WAKE_US={NRF52_WAKE_US};MOST_FRAME_BYTES={MOST_FRAME_BYTES};WATCHDOG_MS={WATCHDOG_MS}
class settings:NETWORK_ID=0xBEEF;FREQUENCY=76;POWER=7
def locked(function, argument=None):
 heap_lock()
 try:return function() if argument is None else function(argument)
 finally:heap_unlock()
"""
LINK = Frame(None, 0, 0, b"", Tuning(76, 0, 0x3473BEEF))


def source_of(module):
    nodes = stripped(f"tsra_firmware.link.{module}").body
    own = [node for node in nodes if not getattr(node, "module", "").startswith("tsra_")]
    return SURROUNDINGS + "\n".join(map(ast.unparse, own)) + "\n"


PORT, DRIVER = source_of("ports.microbit"), source_of("drivers.nrf52") + "start()"


def test_files_outlive_erasing_and_go_with_the_image():
    rewrite = "for n in range(40):\n with open('a','wb') as f:f.write(bytes([n])*1001)\n"
    board, _ = started(rewrite, version=2)
    copy = Repl(MicrobitV2(board.image()))
    assert copy.run("print(sum(open('a','rb').read()))") == str(39 * 1001)


def test_mpremote_works_through_the_terminal():
    board = MicrobitV2(stock_v2_image(), celsius=-7)
    board.run(board.BOOT_US)
    with on_terminal(board) as port:
        assert (
            mpremote(port, "exec", "import microbit;print(microbit.temperature())").strip() == "-7"
        )


def test_skipping_a_sleep_keeps_its_length():
    lengths_us = []
    for skips_waits in (True, False):
        board, repl = started(version=2)
        board.skips_waits = skips_waits
        repl.run("mark(1);sleep_us(30000);mark(2)")
        lengths_us.append(board.marks[1].time_us - board.marks[0].time_us)
    assert lengths_us[0] == pytest.approx(lengths_us[1], abs=10) and 30_000 < lengths_us[0] < 30_700


def test_other_firmware_is_refused(monkeypatch):
    with pytest.raises(ValueError, match="not firmware for the micro:bit V2"):
        read_hex(firmware_path())
    monkeypatch.setenv(V2_FIRMWARE_VARIABLE, "missing.hex")
    with pytest.raises(BadInput, match="not a file"):
        microbit_v2_hex()


def test_the_port_encrypts_as_in_fips_197():
    _, repl = started(PORT, version=2)
    repl.run("key=key_from(bytearray(range(16)));locked(use_key,key)")
    repl.run("for n in range(16):block[CLEAR+n]=17*n\nlocked(encrypt)")
    cipher = ast.literal_eval(repl.run("print(bytes(block[CIPHER:]))"))
    assert cipher.hex() == "69c4e0d86a7b0430d8cdb78070b4c55a"  # its appendix C.1


def test_the_watchdog_bites_unless_fed_even_across_a_reset_and_the_port_knows():
    board, repl = started(PORT, version=2)
    assert repl.run("print(was_bitten());start_watchdog()") == "False"
    board.run(3e6)
    repl.run("locked(feed_watchdog)")
    fed_us = board.now_us
    repl.start("microbit.reset()")
    board.run(7.9e6)
    board.serial.read()
    while not board.serial.read() and board.now_us < fed_us + 10e6:
        board.run(10_000)
    assert 8e6 < board.now_us - fed_us < 8.4e6
    assert Repl(board).run(PORT + "print(was_bitten(),was_bitten())") == "True False"


def test_the_port_talks_to_the_host_naps_and_tells_boards_apart():
    (board, repl), (_, other) = started(PORT, version=2), started(PORT, version=2, seed=2)
    repl.start("a=locked(read_byte);locked(nap,999);print(a,locked(read_byte),locked(read_byte))")
    board.run(50_000)
    board.serial.write(b"@\n")
    assert repl.finish(timeout_s=0.2) == "-1 64 10"
    assert repl.run("locked(write,bytearray(b'0123456789'*20))") == "0123456789" * 20
    assert repl.run("print(unique_id())") != other.run("print(unique_id())")


def test_the_driver_sends_part_of_its_buffer_and_hears_only_while_it_listens():
    boards, (sending, receiving) = zip(*(started(DRIVER, version=2) for _ in "ab"), strict=True)
    sending.run("for n in range(len(air)):air[n]=n")
    for state, length, heard in (
        ("listen", 5, 5),
        ("switch_off", 7, 0),
        ("listen", MOST_FRAME_BYTES, MOST_FRAME_BYTES),
    ):
        receiving.run(f"locked({state})")
        sending.start(f"sleep_ms(30);locked(load,{length});locked(fire,{length})")
        air = Air(boards)
        air.run(50_000)
        sending.finish()
        assert [(each.payload, each.tuning) for each in air.frames] == [
            (bytes(range(length)), LINK.tuning)
        ]
        told = receiving.run("n=locked(received);print(list(air[:n]))")
        assert told == str(list(range(heard)))


@pytest.mark.parametrize(
    ("frames", "expected"), [(0, "100 100 0"), (1, "60 60 20"), (2, "60 60 0")]
)
def test_the_driver_senses_frames_that_collide(frames, expected):
    board, repl = started(DRIVER, version=2)
    repl.start("print(locked(loudest,20000),strength(),received())")
    air = Air([board])
    for _ in range(frames):
        air.inject(bytes(20), LINK, air.now_us + 10_000)
    assert repl.finish() == expected
