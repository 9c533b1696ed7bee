"""The micro:bit V2 in a network, among V1s, and under the flasher."""

import pytest

from modelled.bench import started, stock_v2_image
from radio_network.watched import HastyNetwork, Watched, firmware  # noqa: F401
from tsra_emulator.microbit.cable import Cable
from tsra_emulator.microbit.repl import Repl
from tsra_emulator.microbit.v2.board import MicrobitV2
from tsra_firmware.radio import frames
from tsra_host.boards.serial import prompt
from tsra_host.boards.serial.connection import Connection
from tsra_host.errors import BadInput
from tsra_host.radio.flashing import Role, device_role, gateway_role
from tsra_host.radio.modelled import flash_modelled
from tsra_host.radio.programs import PROGRAM_FILE
from tsra_host.scenario import resolve

SENSORS = dict(name="s", count=2, scheme="tsra", arrival=0.5, deadline=5, success=1)
NETWORK = HastyNetwork(resolve(dict(slots=1000, slot_ms=20, device=[SENSORS])))
SLOTS = 80  # in which a V2's background work drifts through a whole slot


def on_v2(role):
    return flash_modelled(role, MicrobitV2(stock_v2_image()))[0]


@pytest.fixture(scope="module")
def devices():
    return [flash_modelled(device_role(NETWORK, 0, None))[0], on_v2(device_role(NETWORK, 1, None))]


@pytest.mark.parametrize("gateway", [on_v2, lambda role: flash_modelled(role)[0]], ids=["V2", "V1"])
def test_a_v1_and_a_v2_keep_in_step_and_collide_under_either_gateway(gateway, devices):
    net = Watched(NETWORK, [gateway(gateway_role(NETWORK)), *devices])
    net.run_to(SLOTS)
    for address in range(2):
        assert net.assert_decides_as_cpython(address, SLOTS) == 0
        assert net.last_words(address)[frames.MISSED_BEACONS] == 0
    senders = [sum(slot in sent for sent in net.links.sent.values()) for slot in range(SLOTS - 1)]
    outcomes = {line.slot: line.outcome for line in net.lines}
    assert {(count, outcomes[slot]) for slot, count in enumerate(senders)} == {
        (0, frames.QUIET),
        (1, frames.NEW_PACKET),
        (2, frames.SPOILED),
    }


@pytest.mark.parametrize("reset", [prompt.take_hold, prompt.restart])
def test_a_soft_reset_leaves_no_radio_buffer_to_be_freed_in_the_new_heap(reset):
    board, _ = started("low=bytearray(3000);radio.config(queue=9)", version=2)
    reset(Connection(Cable(board)))
    cover_its_place = "import gc;before=after=0;kept=[bytearray(16) for _ in range(200)]\n"
    use_the_radio = "before=gc.mem_free();import radio;radio.off();after=gc.mem_free()\n"
    assert Repl(board).run(cover_its_place + use_the_radio + "print(after-before)") == "0"


def test_a_refused_data_rate_is_explained():
    """MicroPython 2.0 answers 250 kbit/s as later ones do a rate that does not exist."""
    program = b"import radio\n\ndef serve():radio.config(data_rate=3)\n\n"
    with pytest.raises(BadInput, match=r"refuses 250 kbit/s.*before 2\.1\.0"):
        on_v2(Role("gateway", {PROGRAM_FILE: program}))
