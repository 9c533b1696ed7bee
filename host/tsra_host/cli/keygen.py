"""`tsra keygen`."""

from pathlib import Path

import click

from tsra_host.cli.options import PATH
from tsra_host.errors import printable


@click.command()
@click.argument("name", type=PATH)
def keygen(name: Path) -> None:
    """Make the CURVE keys NAME.key and NAME.key_secret for one host."""
    from tsra_host.running.access import generate_keys

    public, secret = generate_keys(name)
    click.echo(printable(f"{public}: public; copy it to the other side"))
    click.echo(printable(f"{secret}: secret; keep it on this host and give it as --key"))
