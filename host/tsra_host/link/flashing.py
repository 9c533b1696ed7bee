"""Flashes a `[radio]` board as a network's gateway, or as one of its devices."""

import ast
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tsra_host.boards.build.image import Files
from tsra_host.boards.install.installer import Installer, size_of
from tsra_host.errors import BadInput
from tsra_host.link.keys import Keys, changing_keys
from tsra_host.link.network import LinkNetwork
from tsra_host.link.programs import device_files, gateway_files
from tsra_host.profiles.boards import Profile
from tsra_host.radio.flashing import GATEWAY, FlashedRole, free_heap_at_start
from tsra_host.radio.programs import launcher
from tsra_host.scenario import Scenario
from tsra_host.scenario.model import Device

MODEL_PLATFORM = "webassembly"
ERROR = "tsra error: "
STARTED = re.compile(
    rb"(?m)tsra started (?P<free>\d+)\r|tsra error: .*\r|^\w+(?:Error|Exception)\b.*\r"
)
PROGRAM_ERROR = re.compile(rb"tsra program: (b['\"].*['\"])\r")

Job = Callable[[Installer], FlashedRole]


def issue(network: LinkNetwork, device: Device | None) -> tuple[Files, int]:
    """Return a new board's files and generation, which `network.keys` takes note of."""
    keys = network.keys
    keys.enrol(network.devices, network.profile.most_devices)
    if not device:
        return gateway_files(network, keys.issue_epochs()), 0
    generation = keys.issue(device.name, network.flash_for(device))
    return device_files(network, device, generation), generation


def admit(network: LinkNetwork, device: Device | None, generation: int) -> None:
    if device:
        network.keys.members[device.name].generation = generation
    else:
        network.keys.slot_ms = network.scenario.slot_ms


def job_for(scenario: Scenario, keys_path: Path, device: Device | None) -> Job:
    """Bad input is refused now, before any board or key is touched. None is the gateway."""
    issue(LinkNetwork(scenario, Keys.drawn()), device)
    return partial(_flash, scenario, keys_path, device)


def check_platform(installer_platform: str, machine: str, profile: Profile) -> None:
    if installer_platform not in (profile.platform, MODEL_PLATFORM) or "nRF51" in machine:
        raise BadInput(f"this board is a {machine}, and the scenario's is a {profile.title}")


def install_and_start(installer: Installer, device: Device | None, files: Files) -> FlashedRole:
    connection = installer.connection
    name, role = (device.name, "radio") if device else (GATEWAY, GATEWAY)
    installer.install(files, launcher(), role)
    free = free_heap_at_start(installer, name, STARTED, lambda line: line.removeprefix(ERROR))
    if error := PROGRAM_ERROR.search(connection.heard):
        text = ast.literal_eval(error[1].decode("ascii", "replace")).decode("utf-8", "replace")
        connection.say(f"warning: {name}'s program does not start, and will be tried again: {text}")
    return FlashedRole(connection.device, name, free, size_of(files), None, installer.backup)


def _flash(
    scenario: Scenario, keys_path: Path, device: Device | None, installer: Installer
) -> FlashedRole:
    """The board that had the name keeps it until the new one has started."""
    is_first = not keys_path.exists()
    with changing_keys(keys_path, may_create=True) as keys:
        network = LinkNetwork(scenario, keys)
        check_platform(installer.target.platform, installer.target.machine, network.profile)
        files, generation = issue(network, device)
    if is_first:
        installer.connection.say(f"Made {keys_path}. Keep it private, and keep a copy")
    flashed = install_and_start(installer, device, files)
    with changing_keys(keys_path) as keys:
        admit(LinkNetwork(scenario, keys), device, generation)
    return flashed
