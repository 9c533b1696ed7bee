"""The firmware on real MicroPython and a modelled SX1262: time, faults and users' programs."""

from pathlib import Path

import pytest

from lora_rig import COUNTER, RADIO, SENSOR
from tsra_emulator.sx1262.board import Clocks
from tsra_host.boards.build.sources import integer_schemes
from tsra_host.link.lines import LineReader


def test_every_board_scheme_delivers(rig):
    devices = [SENSOR | dict(name=s, scheme=s, period=40, deadline=8) for s in integer_schemes()]
    for phase, device in enumerate(devices):
        device["phase"] = 3 * phase
    net = rig(*devices)
    net.run_until(lambda: all(net.packets[name] for name in integer_schemes()), 400)
    assert not any(board.serial.read().count(b"Error") for board in net.air.boards)


@pytest.mark.parametrize(
    ("board", "ppm"), [("heltec-v3", 3300), ("heltec-v3", -3300), ("pico-sx1262", 50)]
)
def test_a_sleeper_holds_its_place_with_its_radio_mostly_off(rig, board, ppm):
    net = rig(COUNTER | dict(name="a", period=112, phase=20), radio=RADIO | dict(board=board))
    device = net.devices["a"]
    device.clocks = Clocks(20, ppm, net.network.profile.sleep_wander_ppm)
    net.run(260)
    before = device.radio.on_us, device.asleep_us, len(net.sent)
    net.run(2 * 112)
    assert net.values("a", "n") == [1, 2, 3, 4, 5]
    assert sum(frame.sender is device for frame in net.sent[before[2] :]) == 2
    assert (device.radio.on_us - before[0]) / 120e6 < 0.005
    assert (device.asleep_us - before[1]) / 120e6 > 0.95


@pytest.mark.parametrize("radio", [dict(region="US915"), dict(spreading_factor=12)])
def test_other_modulations_keep_to_the_datasheet_and_the_duty_cycle(rig, radio):
    net = rig(COUNTER | dict(name="a"), radio=RADIO | radio)
    net.run(40)
    assert net.values("a", "n")[:2] == [1, 2]
    assert net.gateway.radio.sending_us / net.air.now_us < net.network.radio.duty_cycle


def test_retries_are_held_to_the_duty_cycle(rig):
    device = dict(name="a", scheme="aloha", transmit=1, arrival=0.3, deadline=50, success=0)
    net = rig(device, radio=RADIO | dict(frequency_mhz=868.1, spreading_factor=5))
    net.run(150)
    share = (
        sum(f.end_us - f.start_us for f in net.sent if f.sender is net.devices["a"])
        / net.air.now_us
    )
    assert 0.009 < share < 0.0101


def test_no_slot_allocates_on_a_device(rig):
    net = rig(
        SENSOR | dict(name="a", period=3), dict(name="b", scheme="tsra", arrival=0.2, deadline=5)
    )
    for board in net.devices.values():  # `print` is the last thing before the first slot
        main = board.files["main.py"].replace(
            b"key=serve()", b"try:serve()\n finally:heap_unlock()"
        )
        lock = b"from micropython import *\ndef print(*_):\n heap_lock()\n"
        board.files["main.py"] = lock + main
        board.reset()
    net.run(120)
    assert len(net.packets["a"]) > 20 and len(net.packets["b"]) > 5
    assert [board.serial.read() for board in net.devices.values()] == [b"", b""]


@pytest.mark.parametrize("fault", ["stuck", "reset"])
def test_a_radio_that_fails_is_started_again(rig, fault):
    net = rig(COUNTER | dict(name="a", period=4))
    net.run(20)
    for board in (net.gateway, net.devices["a"]):
        if fault == "stuck":
            board.wiring.chip.is_stuck = True
        else:
            board.wiring.chip.reset(net.air.now_us)
        net.attend = lambda: None  # the driver cannot know, and gives a few forbidden commands
        net.run(45)
    assert net.values("a", "n") == list(range(1, net.values("a", "n")[-1] + 1))
    assert net.values("a", "n")[-1] > 24
    assert net.turns[-1].status.radio_faults == net.counts["a"]["radio_faults"] == 1


def test_both_ends_come_back_from_a_power_cut(rig):
    net = rig(COUNTER | dict(name="a"))
    net.run(30)
    net.gateway.power_off()
    net.run(60)
    net.gateway.reset()
    net.run(60)
    numbers, lost = net.values("a", "n"), sum(packet.lost_before for packet in net.packets["a"])
    assert lost > 2 and len(numbers) + lost == numbers[-1] > 12
    assert sorted({turn.status.epoch for turn in net.turns}) == [1, 2]
    net.devices["a"].reset()
    net.run(30)
    assert net.values("a", "n")[len(numbers) :][:2] == [1, 2] and net.accounts["a"].boot == 2
    assert net.devices["a"].saves == net.gateway.saves == 4  # it is emptied, then written


def test_the_gateway_acknowledges_only_what_it_can_hold(rig, monkeypatch):
    from tsra_host.profiles.boards import BOARDS

    monkeypatch.setitem(BOARDS, "pico-sx1262", BOARDS["pico-sx1262"]._replace(held_frames=6))
    net = rig(COUNTER | dict(name="a", period=5, deadline=5))
    net.run(20)
    heard, net.is_listening = net.values("a", "n")[-1], False
    net.run(80)
    assert not list(LineReader().feed(net.gateway.serial.read()))  # or unread output would stall it
    net.is_listening = True
    net.run(30)
    numbers = net.values("a", "n")
    assert numbers[: heard + 6] == list(range(1, heard + 7))
    assert (
        numbers[heard + 6] - numbers[heard + 5] - 1
        == max(p.lost_before for p in net.packets["a"])
        > 5
    )


def program(text):
    Path("own.py").write_text(text)
    return COUNTER | dict(name="a", program="own.py")


def test_a_pin_wakes_a_sleeper_and_its_driver_file_is_installed(rig):
    Path("lib").mkdir()
    Path("lib/meter.py").write_text("from machine import I2C\nbus = I2C(0)\n")
    device = program("""
import meter
from machine import Pin
def setup(node):
    Pin(6, Pin.IN, Pin.PULL_UP).irq(node.send, Pin.IRQ_FALLING)
def read():
    return {"n": meter.bus.readfrom_mem(0x20, 7, 1)[0] * 1.5}
""")
    net = rig(
        {k: v for k, v in device.items() if k not in ("traffic", "period")} | dict(arrival=0.5)
    )
    wiring = net.devices["a"].wiring
    wiring.i2c[0x20] = lambda written: bytes([2 * written[0]])
    net.run(100)
    assert len(net.packets["a"]) == 1 and net.accounts["a"].battery_volts == pytest.approx(
        3.9, abs=0.01
    )
    wiring.set_pin(6, 0)
    net.run(4)
    wiring.set_pin(6, 1)
    net.run(10)
    assert net.values("a", "n") == [21] and net.turns[-12].frames + net.turns[-13].frames


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("1 / 0", "read: ZeroDivisionError: divide by zero"),
        ("raise SystemExit('é' * 40)", "read: SystemExit: " + "é" * 15),
        ("return 5", "read() must return a dict"),
        ("time.sleep(2)", "it took 200"),
        ("while True: pass", "it hung, and the watchdog restarted it"),
    ],
)
def test_a_faulty_program_is_told_of_and_the_network_carries_on(rig, fault, error):
    text = f"""
import time
from machine import Pin
def read():
    if Pin(6).value():
        {fault}
    return {{"n": 7}}
"""
    net = rig(program(text), COUNTER | dict(name="b"))
    net.run(15)
    net.devices["a"].wiring.set_pin(6, 1)
    net.run_until(lambda: net.errors("a"))
    net.devices["a"].wiring.set_pin(6, 0)
    net.run(50)
    assert net.errors("a")[0].startswith(error)
    assert net.packets["a"][-1] == ({"n": 7}, None, 0)
    assert not any(packet.lost_before for packet in net.packets["b"])
