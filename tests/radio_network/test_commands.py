"""`tsra flash --radio` and `tsra run --radio`, through ptys in front of modelled micro:bits."""

import csv
import json
from pathlib import Path

import pytest

from radio_network.watched import firmware  # noqa: F401
from support import tsra, tsra_json, write_scenario
from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.firmware import read_hex
from tsra_emulator.microbit.terminal import on_terminal
from tsra_host.boards.emulators.processes import microbit_hex
from tsra_host.cli.demo import EXAMPLES
from tsra_host.cli.radio import roles_for
from tsra_host.errors import BadInput, TsraError
from tsra_host.radio.flashing import device_role
from tsra_host.radio.modelled import flash_modelled
from tsra_host.radio.network import Network
from tsra_host.scenario import resolve

ROOM = dict(name="room", scheme="backoff", arrival=0.1, deadline=10, success=1, sleep=True)


def test_a_user_flashes_two_boards_and_pipes_the_readings():
    Path("log.csv").write_text("device,slot\nroom,0\nroom,9\nroom,9\nroom,21\n")
    logged = dict(
        name="room", scheme="backoff", traffic="log", log="log.csv", deadline=9, success=1
    )
    alarm = dict(devices="room", count=1, at=3, every=12, spread=4, shape="beta")
    scenario = write_scenario(Path("mine.toml"), logged, slots=30, slot_ms=50, burst=[alarm])
    gateway, device = (Microbit(read_hex(microbit_hex()), seed, celsius=19) for seed in (1, 2))
    with on_terminal(gateway) as first, on_terminal(device) as second:
        reading = "--reading", EXAMPLES / "temperature.py"
        flashed = tsra_json("flash", first, second, "--radio", scenario, *reading)
    assert [(each["role"], each["first_reading"]) for each in flashed] == [
        ("gateway", None),
        ("room", 19),
    ]

    with on_terminal(gateway, Air([gateway, device])) as port:
        done = tsra("run", scenario, "--radio", port, "--json-lines", "--out", "run")
    piped = [json.loads(line) for line in done.stdout.splitlines()]
    written = list(csv.DictReader(Path("run/readings.csv").read_text().splitlines()))
    assert [{key: str(value) for key, value in each.items()} for each in piped] == written
    assert {(each["device"], each["reading"]) for each in piped} == {("room", 19)}

    # On a perfect link, a lone device does just what it does in a simulation.
    summary, simulated = tsra_json("report", "run"), tsra_json("simulate", scenario)
    assert summary["digest"] == simulated["digest"] and summary["warnings"] == []
    assert summary["devices"][0]["transmissions"] == simulated["devices"][0]["transmissions"]

    other = write_scenario(Path("other.toml"), ROOM, slots=40, slot_ms=30)
    with on_terminal(gateway) as port:
        refused = tsra("run", other, "--radio", port, "--out", "refused", status=2)
    assert "keeps slots of 50 ms" in refused.stderr and not Path("refused").exists()


def test_a_modelled_run_needs_no_boards():
    scenario = write_scenario(Path("mine.toml"), ROOM | dict(arrival=0.5), slots=10, slot_ms=50)
    summary = tsra_json("run", scenario, "--radio", "modelled", "--quiet")
    assert summary["radio"]["modelled"] and summary["devices"][0]["delivered"]
    assert summary["digest"] == tsra_json("simulate", scenario)["digest"]


@pytest.mark.parametrize(
    ("keys", "device", "names", "reason"),
    [
        (dict(), {}, [], "give the scenario slot_ms"),
        (dict(slot_ms=5), {}, [], "a gateway keeps slots of"),
        (dict(slot_ms=20), dict(scheme="dlma", sleep=False), [], "runs only on a host"),
        (dict(slot_ms=20), dict(joins_at=5), [], "comes and goes with its power"),
        (dict(slot_ms=20), dict(count=251), [], "at most 250"),
        (dict(slot_ms=20), dict(count=2), [], "2 ports for 3 roles"),
        (dict(slot_ms=20), {}, ["gateway", "attic"], "--as takes gateway, room"),
        (dict(slot_ms=20), {}, ["room", "room"], "cannot both be"),
        (dict(slot_ms=20), dict(traffic="poisson", arrival=5), [], r"needs slots of 2\d ms"),
        (dict(slot_ms=20, burst=[dict(devices="room", count=1, at=0)]), {}, [], "needs slots"),
    ],
)
def test_what_boards_cannot_do_is_refused_before_any_is_touched(keys, device, names, reason):
    scenario = write_scenario(Path("mine.toml"), ROOM | device, slots=100, **keys)
    with pytest.raises(BadInput, match=reason):
        roles_for(["a0", "a1"], scenario, names, None)


@pytest.mark.parametrize(
    ("deadline", "reading", "reason"),
    [
        (10, "def read():return int(len('x'*99)/2)\n", "the heap is locked"),
        (10, "def read():return 'warm'\n", "gave warm, not a whole number"),
        (10, "import machine\ndef read():return machine.mem32[0x30001000]\n", "model stopped"),
        (1000, "def read():return 1\n", "Shorten its deadline"),
    ],
)
def test_what_fails_on_the_board_is_explained(deadline, reading, reason):
    network = Network(resolve(dict(slots=9, slot_ms=20, device=[ROOM | dict(deadline=deadline)])))
    with pytest.raises(TsraError, match=reason):
        flash_modelled(device_role(network, 0, reading))
