"""The `--radio` forms of `tsra flash`, `tsra run` and `tsra demo`."""

import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tsra_host.cli.options import PATH, check_requirements, say, show_outcome, together
from tsra_host.errors import EXIT_FAILED, BadInput, require_extra

if TYPE_CHECKING:
    from tsra_host.boards.serial.connection import Connection
    from tsra_host.link.flashing import Job
    from tsra_host.radio.flashing import FlashedRole
    from tsra_host.running.recording import Outcome
    from tsra_host.scenario import Scenario

MODELLED = "modelled"
ONLY_WITHOUT_TABLE = "is for a scenario without [radio]; with it, the file says all"

# The record's folder, whether to show progress, and where messages and readings go
Output = tuple[Path | None, bool, Callable[[str], None], Callable[[str], None] | None]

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
    click.option(
        "--collisions",
        type=click.Choice(["unheard", "heard"]),
        help="On the model: whether a collision raises the radio's flags. Default: unheard.",
    ),
)
flash_radio_options = together(
    click.option("--radio", type=PATH, metavar="SCENARIO", help="Flash boards as its network."),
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
    path: Path | None,
    names: Sequence[str],
    reading: Path | None,
    **network_settings: int | None,
) -> dict[str, "Job"]:
    """Build every board's files, so that bad input is refused before any board is touched."""
    if path is None:
        refuse_unused("needs --radio SCENARIO", as_=names, reading=reading, **network_settings)
        return {}
    from tsra_host.link.flashing import job_for
    from tsra_host.link.keys import keys_path
    from tsra_host.radio.flashing import GATEWAY, addresses_named, flash_role, roles_named
    from tsra_host.radio.network import Network
    from tsra_host.radio.programs import load_reading
    from tsra_host.scenario import load_scenario

    scenario = load_scenario(path)
    given = {name: value for name, value in network_settings.items() if value is not None}
    microbits = None if scenario.radio else Network(scenario, **given)
    every_name = [GATEWAY, *(device.name for device in scenario.devices)]
    wanted = [*(names or every_name)]
    if len(set(ports)) < len(ports):
        raise BadInput("a port is named twice, and a board can have only one role")
    if len(wanted) != len(ports):
        raise BadInput(
            f"there are {len(ports)} ports for {len(wanted)} roles; give one --as for each port,"
            f" such as --as {GATEWAY} or --as {every_name[1]}"
        )
    if not microbits:
        refuse_unused(ONLY_WITHOUT_TABLE, reading=reading, **network_settings)
        devices = [
            at if at is None else scenario.devices[at] for at in addresses_named(scenario, wanted)
        ]
        jobs = [job_for(scenario, keys_path(path), device) for device in devices]
    else:
        source = load_reading(reading) if reading else None
        roles = roles_named(microbits, wanted, source)
        jobs = [partial(flash_role, role=role) for role in roles]
    return dict(zip(ports, jobs, strict=True))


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
    path: Path | None = None,
    collisions: str | None = None,
) -> int:
    """`path` is the scenario's, beside which its keys are."""
    from tsra_host.reports.terminal import print_warnings

    if json_lines and as_json:
        raise BadInput("--json and --json-lines both want standard output; give one")
    if scenario.radio:
        refuse_unused(ONLY_WITHOUT_TABLE, reading=reading)
    output = out, not quiet, say, _print_line if json_lines else None
    if port == MODELLED:
        outcome = _run_modelled(scenario, reading, collisions == "heard", output)
    else:
        reason = "is for --radio modelled"
        refuse_unused(f"{reason}; give it to `tsra flash` for boards", reading=reading)
        refuse_unused(reason, collisions=collisions)
        outcome = _run_on_port(scenario, path or Path(), port, output)
    if not json_lines:
        return show_outcome(outcome, as_json)
    print_warnings(outcome.summary["warnings"], stderr=True)
    say(f"\nRecord: {outcome.folder}")
    if outcome.exit_status == EXIT_FAILED:
        say(f"error: {outcome.failure}")
    return outcome.exit_status or check_requirements(outcome.summary)


def _run_on_port(scenario: "Scenario", path: Path, port: str, output: Output) -> "Outcome":
    from tsra_host.link.keys import keys_path, load_keys
    from tsra_host.link.network import LinkNetwork
    from tsra_host.link.run import LinkRun
    from tsra_host.radio.network import Network
    from tsra_host.radio.run import RadioRun

    if scenario.radio:
        return LinkRun(LinkNetwork(scenario, load_keys(keys_path(path))), *output).on_port(port)
    return RadioRun(Network(scenario), *output).on_port(port)


def _run_modelled(
    scenario: "Scenario", reading: Path | None, hears_collisions: bool, output: Output
) -> "Outcome":
    if scenario.radio:
        from tsra_host.link.models import modelled
        from tsra_host.link.run import LinkRun

        with modelled(scenario, say) as model:
            model.links.hears_collisions = hears_collisions
            return LinkRun(model.network, *output).record("modelled-radio", model.connection)
    require_extra("radio", "unicorn", "bincopy", "numba")
    from tsra_host.radio.modelled import ModelledNetwork, flash_network
    from tsra_host.radio.network import Network
    from tsra_host.radio.programs import load_reading
    from tsra_host.radio.run import RadioRun

    def start() -> "Connection":
        say("Stock micro:bit firmware on a modelled radio: nothing goes on the air")
        microbits = ModelledNetwork(network, flash_network(network, source, say))
        microbits.links.hears_collisions = hears_collisions
        return microbits.connection()

    network, source = Network(scenario), load_reading(reading) if reading else None
    return RadioRun(network, *output).record("modelled-radio", start)
