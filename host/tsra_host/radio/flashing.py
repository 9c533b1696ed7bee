"""Flashes a micro:bit as a network's gateway, or as one of its devices."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tsra_host.boards.build.image import Files
from tsra_host.boards.install.installer import Installer, size_of
from tsra_host.errors import BadInput, TsraError
from tsra_host.radio.budget import check_slot_length
from tsra_host.radio.network import Network
from tsra_host.radio.programs import device_files, gateway_files, launcher
from tsra_host.scenario import Scenario

GATEWAY = "gateway"
LEAST_FREE_BYTES = 1024
START_S = 20.0  # a micro:bit compiles its program at every start
SAVE_MEMORY = "Shorten its deadline, its log or the file with read(), or take a smaller scheme"

# The launcher prints what it could not load, and MicroPython what the program raised.
STARTED = re.compile(
    rb"tsra (?:gateway [\d ]+|device) (?P<free>\d+)\r|\w+(?:Error|Exception)\b.*\r"
)
READING = re.compile(rb"reading (.*)\r")
SMALL_INT = re.compile(r"-?\d{1,9}")


@dataclass
class Role:
    """What a board is to be."""

    name: str
    files: Files
    is_gateway: bool = False


@dataclass
class FlashedRole:
    port: str
    role: str
    free_heap: int
    flash_bytes: int
    first_reading: int | None
    backup: str | None


def gateway_role(network: Network) -> Role:
    return Role(GATEWAY, gateway_files(network), is_gateway=True)


def device_role(network: Network, address: int, reading: str | None) -> Role:
    check_slot_length(network, address)
    return Role(network.scenario.devices[address].name, device_files(network, address, reading))


def roles_named(network: Network, names: list[str], reading: str | None) -> list[Role]:
    return [
        gateway_role(network) if address is None else device_role(network, address, reading)
        for address in addresses_named(network.scenario, names)
    ]


def addresses_named(scenario: Scenario, names: list[str]) -> list[int | None]:
    """None is the gateway. A device that is itself called so is meant by its second mention."""
    addresses = {device.name: address for address, device in enumerate(scenario.devices)}
    found: list[int | None] = []
    for name in names:
        if name == GATEWAY and None not in found:
            found.append(None)
        elif name in addresses:
            found.append(addresses.pop(name))
        elif name in names[: len(found)]:
            raise BadInput(f"two boards cannot both be {name!r}")
        else:
            known = [GATEWAY, *(device.name for device in scenario.devices)]
            listed = ", ".join(known[:8]) + ", ..." * (len(known) > 8)
            raise BadInput(f"the scenario has no device {name!r}; --as takes {listed}")
    return found


def flash_role(installer: Installer, role: Role) -> FlashedRole:
    """Install the role and see it start. An error makes the installer undo it."""
    connection, target = installer.connection, installer.target
    if not target.is_microbit:
        raise BadInput(
            f"the board on {connection.device} is a {target.machine}, and without a [radio] table"
            " the network is the micro:bit's"
        )
    installer.install(role.files, launcher(), GATEWAY if role.is_gateway else "radio")
    cannot = f"{connection.device} cannot be {role.name}"
    if (free := free_heap_at_start(installer, role.name, STARTED, _explained)) < LEAST_FREE_BYTES:
        raise BadInput(
            f"{cannot}: that leaves {free:,} bytes of heap, and {LEAST_FREE_BYTES:,} must stay"
            f" free. {SAVE_MEMORY}"
        )
    reading = None
    if printed := READING.search(connection.heard):
        text = printed[1].decode("ascii", "replace")
        if not SMALL_INT.fullmatch(text):
            raise BadInput(f"{cannot}: read() gave {text}, not a whole number of up to 9 digits")
        reading = int(text)
    return FlashedRole(
        connection.device, role.name, free, size_of(role.files), reading, installer.backup
    )


def free_heap_at_start(
    installer: Installer, name: str, started: re.Pattern[bytes], explained: Callable[[str], str]
) -> int:
    """`started` matches an error, or a line with the group `free`."""
    installer.restart()
    found = installer.connection.await_match(started, START_S)
    cannot = f"{installer.connection.device} cannot be {name}"
    if not found:
        raise TsraError(f"{cannot}: its program did not start in {START_S:g} s")
    if not found["free"]:
        raise BadInput(f"{cannot}: {explained(found[0].decode('ascii', 'replace').strip())}")
    return int(found["free"])


def _explained(error: str) -> str:
    if error.startswith("MemoryError("):
        return f"its program does not fit in the heap. {SAVE_MEMORY}"
    if error.startswith("MemoryError"):
        return "read() allocates, and the heap is locked. Use no floats, strings or lists in it"
    if error.startswith("ValueError") and "data_rate" in error:
        return (
            "its MicroPython refuses 250 kbit/s, as a micro:bit V2's does before 2.1.0. Put a newer"
            " one on it from https://python.microbit.org, and flash it again"
        )
    return f"it raised {error}"
