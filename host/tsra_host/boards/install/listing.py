"""Which boards are plugged in, and what is on them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tsra_host.boards.build.image import OWN_PATH, installed_version
from tsra_host.boards.build.sources import integer_schemes, scheme_key
from tsra_host.boards.cable.line import Line
from tsra_host.boards.cable.loading import NeedsFlash, start_agent, started_by_hand
from tsra_host.boards.install.installer import has_users_main, newest_backup
from tsra_host.boards.install.parallel import Display, on_each_port
from tsra_host.boards.serial.filesystem import Remote, Survey
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.ports import PortName, lasting_name, short_name, usb_ports
from tsra_host.errors import TsraError

UNASKED_WAIT_S = 4  # for a port that nobody named, and that may not be a board's at all


class Listed(NamedTuple):
    """None is what could not be found out, or an agent that is not installed."""

    port: str
    other_names: Sequence[str] = ()
    board: str | None = None
    micropython: str | None = None
    agent: str | None = None
    schemes: Sequence[str] = ()  # those that match this host's source
    problem: str | None = None
    starts: bool | None = None  # whether the installed agent does, by itself, after a reset


def list_boards(port_names: Sequence[str] = ()) -> list[Listed]:
    products = {port.device: port.product for port in usb_ports()}
    names = port_names or [str(PortName(device, wait_s=UNASKED_WAIT_S)) for device in products]
    display = Display(quiet=True)
    found = on_each_port(names, lambda name, _: _look_at(name, display), display=display)
    devices = (PortName.parse(name).name for name in found)
    return [
        Listed(device, _other_names(device), products.get(device), problem=str(result))
        if isinstance(result, TsraError)
        else result
        for device, result in zip(devices, found.values(), strict=True)
    ]


def installed_schemes(survey: Survey) -> list[str]:
    """Return the schemes on a board that match this host's source."""
    own = filter(OWN_PATH.fullmatch, survey.paths)
    keys = {key for path in own for key in re.findall(r"\d+", path)}
    return [name for name in integer_schemes() if str(scheme_key(name)) in keys]


def misplaced_main(survey: Survey, port_name: str) -> str | None:
    """Say so if a flash was cut off, and the board has no program."""
    backup = newest_backup(survey)
    if not backup or installed_version(survey.main_start) or has_users_main(survey):
        return None
    return (
        f"a flash was cut off, and your main.py is on the board as {backup};"
        f" `tsra flash {port_name}` finishes it, and --uninstall undoes it"
    )


def _look_at(port_name: str, display: Display) -> Listed:
    with connect(port_name, display.say) as connection:
        remote = Remote(connection)
        try:
            survey = remote.survey()
        except TsraError:
            if remote.is_reachable:
                remote.restart()
            raise
        device, target, agent = remote.device, survey.target, installed_version(survey.main_start)
        listed = Listed(device, _other_names(device), target.machine, target.micropython, agent)
        if not agent or "+" in agent:  # the rest of such a version names a radio program
            remote.restart()
            return listed._replace(problem=misplaced_main(survey, device))
        remote.let_go()
        return _with_agent_tried(
            listed._replace(schemes=installed_schemes(survey)), Line(connection)
        )


def _with_agent_tried(listed: Listed, line: Line) -> Listed:
    try:
        start_agent(line)
    except NeedsFlash as error:
        return listed._replace(starts=False, problem=str(error))
    problem = line.start_trouble and started_by_hand(line)
    if not listed.schemes:
        problem = (
            f"{line.device} has no scheme of this version of tsra; run: tsra flash {line.device}"
        )
    return listed._replace(starts=not line.start_trouble, problem=problem)


def _other_names(device: str) -> list[str]:
    return [name for name in (short_name(device), lasting_name(device)) if name and name != device]
