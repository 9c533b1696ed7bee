"""The modelled micro:bit on its own, under the stock firmware."""

import os
import re
import signal
import subprocess
import threading

import pytest

from boards.rig import mpremote
from modelled.bench import firmware_path, started, stock_image
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.cpu import Fault
from tsra_emulator.microbit.firmware import read_hex
from tsra_emulator.microbit.meter import cycles_of
from tsra_emulator.microbit.repl import Repl, ReplError
from tsra_emulator.microbit.terminal import on_terminal
from tsra_host.boards.emulators.processes import QEMU

WORK = "def work():\n t=0\n for i in range(2000):t=(t*31+i)%1009\n"
MASK = "mem32[-0x1FFF1E80]=0x300"  # the timers' interrupts, in the NVIC's ICER


def test_it_counts_the_instructions_that_qemu_does():
    # Under -icount shift=0 an instruction takes a nanosecond, so the board can count its own.
    machine = ["-M", "microbit", "-icount", "shift=0", "-display", "none", "-monitor", "none"]
    loader = ["-serial", "stdio", "-device", f"loader,file={firmware_path()}"]
    lines = ["from time import ticks_us as u", "from machine import mem32"]
    lines += [f"w={WORK[:30]!r}", f"exec(w+{WORK[30:]!r})"]
    with subprocess.Popen([QEMU, *machine, *loader], stdin=-1, stdout=-1, bufsize=0) as qemu:
        try:
            for line in [*lines, f"t=u();{MASK};work();print(u()-t,'us')", ""]:
                heard = b""
                while not heard.endswith(b">>> "):
                    heard += qemu.stdout.read(1)
                qemu.stdin.write(line.encode() + b"\r")
        finally:
            qemu.kill()
    by_qemu = 1000 * int(re.search(rb"(\d+) us", heard)[1])

    board, repl = started(WORK)
    repl.run(f"mark(1);{MASK};work();mark(2)")
    before, after = board.marks
    assert after.instructions - before.instructions == pytest.approx(by_qemu, abs=2000)


@pytest.mark.parametrize(
    ("opcode", "cycles"),
    [(0x2001, 1), (0x4358, 1), (0x6818, 2), (0x4B0C, 2), (0x9304, 2), (0xB570, 5), (0xC90C, 3)],
    ids=["movs", "muls", "ldr", "ldr pc", "str sp", "push 4", "ldm 2"],
)
def test_cycles_are_the_cortex_m0s(opcode, cycles):
    assert cycles_of(opcode) == cycles


def test_a_fast_crystal_shortens_the_boards_second():
    seconds_us = []
    for error_ppm in (-100, 100):
        board, repl = started(clock_error_ppm=error_ppm)
        repl.run("sleep_ms(20);mark(1);sleep_ms(1000);mark(2)")
        seconds_us.append(board.marks[1].time_us - board.marks[0].time_us)
    assert seconds_us[0] == pytest.approx(1e6, abs=12_000)  # it wakes on 6 ms ticks
    assert seconds_us[0] - seconds_us[1] == pytest.approx(200, abs=10)


def test_a_wrap_of_the_timer_can_end_sleep_us_early_but_never_late():
    board, repl = started()
    repl.run("for n in range(24):sleep_us(7*n);mark(1);sleep_us(66000);mark(2)")
    times_us = [mark.time_us for mark in board.marks]
    slept_us = [end - start for start, end in zip(times_us[::2], times_us[1::2], strict=True)]
    assert max(slept_us) < 66_800
    assert 1 <= sum(length < 66_000 for length in slept_us) <= 8  # 9 cycles of a turn of 72


def test_skipping_waits_changes_nothing():
    code = """
radio.on()
for length in (0, 1, 9, 700, 7000):
 sleep_us(length);mark(1);radio.send_bytes(b'abc');print(ticks_us())
n=0
while n < 30 and not mem32[0x40001114]:n+=1
mark(n)
"""
    runs = []
    for skips_waits in (True, False):
        board, repl = started()
        board.skips_waits = skips_waits
        runs.append((repl.run(code), board.marks, board.instructions, board.radio.on_us))
    assert runs[0] == runs[1]
    assert board.marks[-1].value == 30


def test_a_seed_repeats_the_boards_random_numbers():
    draws = [
        started(seed=seed)[1].run("import random;print(random.getrandbits(30))")
        for seed in (1, 1, 2)
    ]
    assert draws[0] == draws[1] != draws[2]


@pytest.mark.parametrize("celsius", [-12, 0, 37])
def test_the_thermometer_reads_the_set_temperature(celsius):
    assert started(celsius=celsius)[1].run("print(microbit.temperature())") == str(celsius)


def test_files_outlive_a_reset_and_go_with_the_image():
    board, _ = started("with open('main.py','w') as f:f.write('print(6*7)')")
    copy = Microbit(board.image())
    board.power_off()
    board.run(100_000)
    assert board.serial.read() == b""
    board.reset()
    for each in (board, copy):
        each.run(100_000)
        assert b"42\r\n" in each.serial.read()

    Repl(board).start("import microbit;microbit.reset()")
    board.run(100_000)
    assert b"42\r\n" in board.serial.read()
    with pytest.raises(ReplError, match="NameError"):
        Repl(board).run("microbit")


def test_the_file_system_erases_pages_to_reuse_them():
    _, repl = started()
    rewrite = "for n in range(60):\n with open('a','wb') as f:f.write(bytes([n])*1000)\n"
    assert repl.run(rewrite + "print(sum(open('a','rb').read()))") == "59000"


def test_serial_bytes_take_their_time_and_overflow_the_firmwares_buffer():
    board, repl = started()
    repl.run("mark(1);microbit.uart.write(bytes(1000));mark(2)")
    assert board.marks[1].time_us - board.marks[0].time_us == pytest.approx(86_800, rel=0.05)
    repl.start("sleep_ms(50);print(len(microbit.uart.read(200)))")
    board.serial.write(b"x" * 200)
    assert repl.finish() == "63"


def test_mpremote_works_through_the_terminal():
    with on_terminal(Microbit(stock_image())) as port:
        assert mpremote(port, "exec", "print(6*7)").strip() == "42"


def test_a_wild_address_is_a_fault():
    with pytest.raises(Fault, match="stopped near 0x"):
        started("mem32[0x21000000]")


def test_ctrl_c_stops_a_run_and_leaves_the_board_whole():
    board, repl = started()
    repl.start("while not microbit.uart.any():ticks_us()")
    threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        board.run(600e6)
    board.serial.write(b" ")
    assert repl.finish() == ""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hello", "not an Intel hex file"),
        (":0100000000FE\n", "not an Intel hex file"),
        ("", "not firmware for the micro:bit V1"),
        (":0100000000FF\n:020000040007F3\n:0100000000FF\n", "not firmware for the micro:bit V1"),
    ],
)
def test_a_wrong_hex_file_is_refused(tmp_path, text, cause):
    (tmp_path / "a.hex").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_hex(tmp_path / "a.hex")
