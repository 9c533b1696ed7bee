"""The SX1262's model, held to published air times and to a driver that is not ours."""

import importlib.util
import sys
from types import SimpleNamespace

import pytest

from support import unavailable
from tsra_emulator.microbit.medium import Links, Medium
from tsra_emulator.sx1262.airtime import Modulation
from tsra_emulator.sx1262.chip import Chip
from tsra_emulator.sx1262.commands import IQ_POLARITY

RESET, BUSY, WAKE = 1, 2, 3


@pytest.mark.parametrize(
    ("modulation", "size", "ms"),
    [
        (Modulation(explicit_header=False), 8, 36.096),
        (Modulation(explicit_header=False), 30, 66.816),
        (Modulation(), 30, 71.936),
        # LoRaWAN's longest frames, as The Things Network's calculator gives them
        (Modulation(7), 235, 368.896),
        (Modulation(9), 128, 676.864),
        (Modulation(12), 64, 2793.472),
    ],
)
def test_air_times_are_the_published_ones(modulation, size, ms):
    assert modulation.airtime_us(size) == pytest.approx(1000 * ms)


class World:
    """Chips in one virtual time, each behind the Linux interfaces that LoRaRF expects."""

    def __init__(self, monkeypatch):
        self.medium, self.now_us, self._monkeypatch = Medium(Links()), 0.0, monkeypatch

    def command(self, chip, data):
        chip.select(self.now_us)
        answer = chip.transfer(bytes(each & 0xFF for each in data))
        self.now_us += 20
        chip.deselect(self.now_us)
        return list(answer)

    def driver(self, **modulation):
        chip = Chip(self.medium, object(), has_tcxo=True)

        def level(pin):
            self.now_us += 50
            return int(chip.busy(self.now_us)[0])

        def drive(pin, high):
            if pin == RESET:
                chip.reset(self.now_us)
            elif pin == WAKE and not high:
                self.command(chip, [])

        def sleep(seconds):
            self.now_us += 1e6 * seconds

        def nothing(*_):
            return None

        gpio = SimpleNamespace(BCM=0, IN=0, OUT=1, LOW=0, HIGH=1, input=level, output=drive)
        gpio.setmode = gpio.setwarnings = gpio.setup = nothing
        spi = SimpleNamespace(open=nothing, xfer2=lambda data: self.command(chip, data))
        fakes = {"spidev": SimpleNamespace(SpiDev=lambda: spi), "RPi": SimpleNamespace(GPIO=gpio)}
        for name, fake in (fakes | {"RPi.GPIO": gpio}).items():
            self._monkeypatch.setitem(sys.modules, name, fake)
        if not importlib.util.find_spec("LoRaRF"):
            unavailable("LoRaRF is missing: make setup")
        spec = importlib.util.find_spec("LoRaRF.SX126x")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        module.time = SimpleNamespace(time=lambda: self.now_us / 1e6, sleep=sleep)
        lora = module.SX126x()
        assert lora.begin(0, 0, RESET, BUSY, wake=WAKE)
        lora.setDio3TcxoCtrl(lora.DIO3_OUTPUT_1_8, 640)  # 10 ms
        lora.setFrequency(869_525_000)
        lora.setTxPower(14, lora.TX_POWER_SX1262)
        lora.setLoRaModulation(**dict(sf=7, bw=125_000, cr=5) | modulation)
        lora.setLoRaPacket(lora.HEADER_EXPLICIT, 8, 30, True)
        # LoRaRF 1.4.0 has this bit the other way round from section 15.4.
        lora.writeRegister(IQ_POLARITY, (0x0D,), 1)
        lora.chip = chip
        return lora


@pytest.fixture
def world(monkeypatch):
    return World(monkeypatch)


def send(lora, data):
    lora.beginPacket()
    lora.put(data)
    lora.endPacket()


@pytest.mark.parametrize(("bw", "seconds"), [(125_000, 0.072), (500_000, 0.018)])
def test_an_independent_driver_sends_and_receives(world, bw, seconds):
    sender, receiver, deaf = world.driver(bw=bw), world.driver(bw=bw), world.driver(sf=8)
    receiver.request()
    deaf.request(200)
    send(sender, bytes(range(30)))
    assert sender.wait(1) and sender.status() == sender.STATUS_TX_DONE
    assert sender.transmitTime() / 1000 == pytest.approx(seconds + 0.01, abs=0.002)
    assert receiver.wait(1) and receiver.status() == receiver.STATUS_RX_DONE
    assert receiver.get(receiver.available()) == bytes(range(30))
    assert receiver.packetRssi() == -60
    assert deaf.wait(1) and deaf.status() == deaf.STATUS_RX_TIMEOUT
    # Its own workaround for 500 kHz compares hertz with a code, and so never acts.
    unapplied = ["SetTx without the workaround of section 15.1"] * (bw == 500_000)
    assert (sender.chip.complaints, receiver.chip.complaints) == (unapplied, [])


@pytest.mark.parametrize("hears_collisions", [False, True])
def test_a_collision_raises_no_flag_unless_the_kinder_reading_is_chosen(world, hears_collisions):
    world.medium.links.hears_collisions = hears_collisions
    one, other, receiver = world.driver(), world.driver(), world.driver()
    receiver.request()
    assert receiver.rssiInst() < -100
    send(one, b"one")
    send(other, b"other")
    world.now_us += 20_000
    assert receiver.rssiInst() == -60
    assert receiver.wait(1) == hears_collisions
    assert (receiver.status() == receiver.STATUS_CRC_ERR) == hears_collisions


@pytest.mark.parametrize(
    ("steps", "complaint"),
    [
        (["82ffffff", 20_000, "8404"], "SetSleep in RX"),
        (["82ffffff", "8000"], "SetStandby while BUSY"),
        (["8001", 20_000, "8a01"], "SetPacketType in STANDBY_XOSC"),
        (["8404", 100, ""], "woken within 500 us of SetSleep"),
        (["86ff"], "SetRfFrequency with 1 bytes"),
        (["0d08d8c8", 100, "83000000"], "SetTx without the workaround of section 15.2"),
        (["8b07060100", 100, "83000000"], "SetTx without the workaround of section 15.1"),
        (["8c0008001e0101", 100, "82000000"], "SetRx without the workaround of section 15.4"),
        (["8b0c040100", 100, "82000000"], "SetRx without the low data rate optimisation"),
        (["8400", 1000, "", 5000, "83000000"], "SetTx before SetRfFrequency"),
    ],
)
def test_the_chip_complains_of_what_the_datasheet_forbids(world, steps, complaint):
    chip = world.driver().chip
    world.now_us += 1000
    for step in steps:
        if isinstance(step, int):
            world.now_us += step
        else:
            world.command(chip, bytes.fromhex(step))
    assert chip.complaints == [complaint]
