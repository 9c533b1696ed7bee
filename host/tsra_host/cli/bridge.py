"""`tsra bridge`."""

from pathlib import Path

import click

from tsra_host.cli.options import connect_options, say, say_once
from tsra_host.errors import TsraError


@click.command()
@connect_options
@click.option("--name", required=True, help="The scenario's device that the board plays.")
@click.option("--port", default="auto", show_default=True, help="A port, as for tsra flash.")
@click.option("--allow-scheme", multiple=True, metavar="MODULE:OBJECT", help="It may be imported.")
def bridge(
    connect: str,
    key: Path | None,
    server_key: Path | None,
    name: str,
    port: str,
    allow_scheme: tuple[str, ...],
) -> None:
    """Put a flashed board on an access point started elsewhere."""
    from tsra_host.boards.cable.bridge import Bridge
    from tsra_host.running.access import open_link

    with open_link(connect, key, server_key) as link:
        reason = Bridge(link, port, say).run(
            name,
            allow_scheme,
            on_wait=say_once(f"Waiting for the access point at {connect}"),
            on_join=lambda board: say(
                f"Joined as {name!r} on {board.line.device},"
                f" with a round trip of {1000 * board.round_trip_s:.2f} ms"
            ),
        )
    if reason:
        raise TsraError(f"the run ended early: {reason}")
