"""`tsra run` and `tsra ap`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tsra_host.cli.options import PATH, listen_options, run_options, say, show_outcome
from tsra_host.cli.radio import refuse_unused, run_on_radio, run_radio_options

if TYPE_CHECKING:
    from tsra_host.running.emulation import TransportChoice

transport_option = click.option(
    "--transport",
    type=click.Choice(["auto", "zeromq"]),
    default="auto",
    help="How lockstep slots reach local processes; auto is shared memory where there is any.",
)


@click.command()
@click.argument("scenario", type=PATH)
@run_options
@listen_options
@transport_option
@run_radio_options
def run(
    radio: str | None,
    reading: Path | None,
    json_lines: bool,
    collisions: str | None,
    **options: Any,
) -> int:
    """Run a scenario on the emulator, with processes and boards, or on a radio."""
    if radio is None:
        refuse_unused(
            "needs --radio", reading=reading, json_lines=json_lines, collisions=collisions
        )
        return _emulate(launch=True, **options)
    from tsra_host.scenario import load_scenario

    listening = {name: options[name] for name in ("bind", "key", "allow", "insecure")}
    refuse_unused("is for the emulator's access point, not for --radio", **listening)
    overrides = {name: options[name] for name in ("slots", "seed", "window")}
    scenario = load_scenario(options["scenario"], **overrides)
    output = options["out"], options["as_json"], options["quiet"]
    return run_on_radio(
        scenario, radio, reading, json_lines, *output, options["scenario"], collisions
    )


@click.command()
@click.argument("scenario", type=PATH)
@run_options
@listen_options
@transport_option
def ap(**options: Any) -> int:
    """Run only the access point; agents and bridges connect to it."""
    return _emulate(launch=False, **options)


def _emulate(
    launch: bool,
    scenario: Path,
    out: Path | None,
    as_json: bool,
    quiet: bool,
    bind: str | None,
    key: Path | None,
    allow: tuple[Path, ...],
    insecure: bool,
    transport: "TransportChoice",
    **overrides: int | None,
) -> int:
    from tsra_host.running.access import access_for
    from tsra_host.running.emulation import Emulation
    from tsra_host.scenario import load_scenario
    from tsra_host.scenario.model import EMULATED_PORT

    resolved = load_scenario(scenario, **overrides)
    access = access_for(bind, key, allow, insecure)
    with ExitStack() as stack:
        if launch and any(device.port == EMULATED_PORT for device in resolved.devices):
            from tsra_host.boards.emulators.demo import with_emulated_boards

            resolved = stack.enter_context(with_emulated_boards(resolved))
        outcome = Emulation(
            resolved, out, access, launch, live_view=not quiet, say=say, transport=transport
        ).run()
    return show_outcome(outcome, as_json)
