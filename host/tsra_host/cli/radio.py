"""The `--radio` forms of `tsra flash`, `tsra run` and `tsra demo`."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tsra_host.cli.options import PATH, say, show_outcome, together
from tsra_host.errors import EXIT_FAILED, BadInput, require_extra

if TYPE_CHECKING:
    from tsra_host.boards.serial.connection import Connection
    from tsra_host.radio.flashing import FlashedRole, Role
    from tsra_host.scenario import Scenario

MODELLED = "modelled"

reading_option = click.option(
    "--reading", type=PATH, metavar="FILE", help="Packets carry what read() in this file returns."
)
json_lines_option = click.option(
    "--json-lines", is_flag=True, help="Print each reading as a line of JSON, and no summary."
)
run_radio_options = together(
    click.option("--radio", metavar="PORT", help="Run through this gateway, or 'modelled'."),
    reading_option,
    json_lines_option,
)
flash_radio_options = together(
    click.option("--radio", type=PATH, metavar="SCENARIO", help="Flash micro:bits as its network."),
    click.option(
        "--as",
        "names",
        multiple=True,
        metavar="NAME",
        help="For each port: gateway, or a device. Default: all of them, in that order.",
    ),
    reading_option,
    click.option(
        "--network", type=click.IntRange(0, 65535), metavar="N", help="Its id. Default 1."
    ),
    click.option(
        "--channel", type=click.IntRange(0, 83), metavar="N", help="MHz above 2400. Default 76."
    ),
)


def refuse_unused(reason: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None and value is not False and value != ():
            raise BadInput(f"--{name.strip('_').replace('_', '-')} {reason}")


def roles_for(
    ports: Sequence[str],
    scenario: Path | None,
    names: Sequence[str],
    reading: Path | None,
    **network_settings: int | None,
) -> dict[str, "Role"]:
    """Build every board's files, so that bad input is refused before any board is touched."""
    if scenario is None:
        refuse_unused("needs --radio SCENARIO", as_=names, reading=reading, **network_settings)
        return {}
    from tsra_host.radio.flashing import GATEWAY, roles_named
    from tsra_host.radio.network import Network
    from tsra_host.radio.programs import load_reading
    from tsra_host.scenario import load_scenario

    given = {name: value for name, value in network_settings.items() if value is not None}
    network = Network(load_scenario(scenario), **given)
    every_name = [GATEWAY, *(device.name for device in network.scenario.devices)]
    if len(set(ports)) < len(ports):
        raise BadInput("a port is named twice, and a board can have only one role")
    if len(names or every_name) != len(ports):
        raise BadInput(
            f"there are {len(ports)} ports for {len(names or every_name)} roles; give one --as for"
            f" each port, such as --as {GATEWAY} or --as {every_name[1]}"
        )
    source = load_reading(reading) if reading else None
    return dict(zip(ports, roles_named(network, [*(names or every_name)], source), strict=True))


def told_of_role(flashed: "FlashedRole") -> str:
    text = (
        f"{flashed.port}: {flashed.role} has started, with {flashed.free_heap:,} bytes of heap free"
    )
    if flashed.first_reading is not None:
        text += f"; read() gave {flashed.first_reading}"
    return text


def _print_line(text: str) -> None:
    try:
        click.echo(text)
    except BrokenPipeError:
        # Or Python would complain at exit of what it could not flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def run_on_radio(
    scenario: "Scenario",
    port: str,
    reading: Path | None,
    json_lines: bool,
    out: Path | None,
    as_json: bool,
    quiet: bool,
) -> int:
    from tsra_host.radio.network import Network
    from tsra_host.radio.programs import load_reading
    from tsra_host.radio.run import RadioRun
    from tsra_host.reports.terminal import print_warnings

    if json_lines and as_json:
        raise BadInput("--json and --json-lines both want standard output; give one")
    run = RadioRun(Network(scenario), out, not quiet, say, _print_line if json_lines else None)
    if port == MODELLED:
        require_extra("radio", "unicorn", "bincopy", "numba")
        from tsra_host.radio.modelled import ModelledNetwork, flash_network

        def start() -> "Connection":
            say("Stock micro:bit firmware on a modelled radio: nothing goes on the air")
            images = flash_network(run.network, source, say)
            return ModelledNetwork(run.network, images).connection()

        source = load_reading(reading) if reading else None
        outcome = run.record("modelled-radio", start)
    else:
        refuse_unused(
            "is for --radio modelled; give it to `tsra flash` for boards", reading=reading
        )
        outcome = run.on_port(port)
    if not json_lines:
        return show_outcome(outcome, as_json)
    print_warnings(outcome.summary["warnings"], stderr=True)
    say(f"\nRecord: {outcome.folder}")
    if outcome.exit_status == EXIT_FAILED:
        say(f"error: {outcome.failure}")
    return outcome.exit_status
