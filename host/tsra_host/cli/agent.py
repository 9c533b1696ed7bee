"""`tsra agent`."""

from pathlib import Path

import click

from tsra_host.cli.options import allow_scheme_option, connect_options, say, say_once
from tsra_host.errors import TsraError


@click.command()
@connect_options
@click.option("--name", "names", multiple=True, help="A device to run. Default: the next free one.")
@allow_scheme_option
def agent(
    connect: str,
    key: Path | None,
    server_key: Path | None,
    names: tuple[str, ...],
    allow_scheme: tuple[str, ...],
) -> None:
    """Run devices of a scenario for an access point started elsewhere."""
    from tsra_emulator.network.roster import names_of
    from tsra_host.running.access import open_link
    from tsra_host.running.worker import run_agent

    with open_link(connect, key, server_key) as link:
        reason = run_agent(
            link,
            names,
            allow_scheme,
            on_wait=say_once(f"Waiting for the access point at {connect}"),
            on_join=lambda setups: say(f"Joined as {names_of(setups)}"),
        )
    if reason:
        raise TsraError(f"the run ended early: {reason}")
