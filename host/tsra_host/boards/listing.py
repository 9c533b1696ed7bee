"""Which boards are plugged in, and what is on them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tsra_host.boards.build.image import OWN_PATH, installed_version
from tsra_host.boards.build.sources import integer_schemes, scheme_key
from tsra_host.boards.ports import lasting_name, short_name, usb_ports
from tsra_host.boards.remote import Remote
from tsra_host.boards.several import on_each_port
from tsra_host.errors import TsraError


class Listed(NamedTuple):
    """None is what could not be found out, or an agent that is not installed."""

    port: str
    other_names: Sequence[str] = ()
    board: str | None = None
    micropython: str | None = None
    agent: str | None = None
    schemes: Sequence[str] = ()  # those that match this host's source
    problem: str | None = None


def list_boards(port_names: Sequence[str] = ()) -> list[Listed]:
    products = {port.device: port.product for port in usb_ports()}
    found = on_each_port(port_names or list(products), lambda port, _: _look_at(port), quiet=True)
    return [
        Listed(port, _other_names(port), products.get(port), problem=str(result))
        if isinstance(result, TsraError)
        else result
        for port, result in found.items()
    ]


def _look_at(port_name: str) -> Listed:
    remote = Remote(port_name)
    target, paths, main_start = remote.survey()
    remote.restart()
    device, agent = remote.device, installed_version(main_start)
    keys = {key for path in filter(OWN_PATH.fullmatch, paths) for key in re.findall(r"\d+", path)}
    schemes = [name for name in integer_schemes() if agent and str(scheme_key(name)) in keys]
    problem = None
    if agent and not schemes:
        problem = f"{device} has no scheme of this version of tsra; run: tsra flash {device}"
    names = _other_names(device)
    return Listed(device, names, target.machine, target.micropython, agent, schemes, problem)


def _other_names(device: str) -> list[str]:
    return [name for name in (short_name(device), lasting_name(device)) if name and name != device]
