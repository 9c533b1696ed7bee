"""Chooses how an agent process runs its devices: interpreted, or compiled where that pays."""

import importlib.util
import os
from typing import TYPE_CHECKING

from tsra_emulator.devices.counters import Counting
from tsra_emulator.devices.inlined import FEWEST_INLINED_TURNS, InlinedDevice, inlined_turn
from tsra_emulator.devices.station import Device, Station
from tsra_emulator.network.client import Welcome
from tsra_emulator.plan import DeviceSetup
from tsra_host.schemes.table import is_integer, is_users_own, load_scheme

if TYPE_CHECKING:
    from tsra_emulator.engine.station import CompiledStation

# Numba costs a process over 100 MB and a second, or several with nothing in its cache.
FEWEST_COMPILED_DEVICES = 16
FEWEST_COMPILED_STEPS = 1_000_000

_prepared: set[str] = set()


def prepare(scheme: str) -> None:
    """Do once what each process forked from this one would do for a built-in integer scheme."""
    for as_in_paper in (False, True):
        inlined_turn(load_scheme(scheme), as_in_paper)
    _prepared.add(scheme)


def station_for(
    welcome: Welcome, counting: Counting, may_compile: bool = True
) -> "Station | CompiledStation":
    setups = welcome.devices
    if may_compile and compiling_pays(welcome):
        try:
            from tsra_emulator.engine.station import CompiledStation
        except ImportError:  # Numba is there, but does not fit this NumPy
            pass
        else:
            return CompiledStation(setups, [load_scheme(s.scheme) for s in setups], counting)
    steps = sum(setup.leaves_at - setup.joins_at for setup in setups)
    return Station([_interpreted(setup, steps) for setup in setups], counting)


def compiling_pays(welcome: Welcome) -> bool:
    setups = welcome.devices
    # The interpreter passes over a sleeper's quiet slots, unless random traffic may wake it.
    steps = sum(s.leaves_at - s.joins_at for s in setups if not s.sleep or s.hazards_q28[0])
    return (
        not welcome.slot_ms
        and len(setups) >= FEWEST_COMPILED_DEVICES
        and steps >= FEWEST_COMPILED_STEPS
        and all(_is_built_in_integer(setup.scheme) for setup in setups)
        and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"
        and importlib.util.find_spec("numba") is not None
    )


def _is_built_in_integer(scheme: str) -> bool:
    """A user's scheme keeps its arrays and the interpreter, which name an overflow's line."""
    return is_integer(load_scheme(scheme)) and not is_users_own(scheme)


def _interpreted(setup: DeviceSetup, steps: int) -> Device:
    scheme = load_scheme(setup.scheme)
    if not _is_built_in_integer(setup.scheme):
        return Device(setup, scheme)
    inlining_pays = setup.scheme in _prepared or steps >= FEWEST_INLINED_TURNS
    device = (InlinedDevice if inlining_pays else Device)(setup, scheme)
    device.use_lists()
    return device
