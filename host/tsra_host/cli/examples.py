"""`tsra examples`."""

from pathlib import Path

import click

from tsra_host.cli.options import PATH, say
from tsra_host.errors import BadInput, printable

PACKAGE = Path(__file__).parent.parent
IN_A_CHECKOUT = PACKAGE.parent.parent / "examples"
IN_A_WHEEL = PACKAGE / "manual_examples"
MANUAL_EXAMPLES = IN_A_WHEEL if IN_A_WHEEL.is_dir() else IN_A_CHECKOUT


@click.command()
@click.argument("folder", type=PATH, default="examples")
def examples(folder: Path) -> None:
    """Copy the manual's examples to FOLDER; by default, examples/."""
    if folder.exists() and not folder.is_dir():
        raise BadInput(f"{folder} is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for example in sorted(MANUAL_EXAMPLES.glob("*.*")):
        if not example.is_file():
            continue
        copy = folder / example.name
        if not copy.exists():
            copy.write_bytes(example.read_bytes())
        if copy.read_bytes() == example.read_bytes():
            click.echo(printable(copy))
        else:
            say(f"Kept your own {copy}")
