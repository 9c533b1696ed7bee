"""Options and output that several commands share."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tsra_host.cli.requirements import parse_requirement
from tsra_host.errors import EXIT_FAILED, EXIT_NOT_MET, printable

if TYPE_CHECKING:
    from tsra_host.running.recording import Outcome

Command = Callable[..., Any]
PATH = click.Path(path_type=Path)
SLOT_COUNT = click.IntRange(min=1)
JSON_DESCRIPTOR = "tsra.json_descriptor"
REQUIREMENTS = "tsra.requirements"


def together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _reserve_stdout(context: click.Context, _: click.Parameter, as_json: bool) -> bool:
    """Send all but `print_json` to standard error, whichever scheme, library or child prints it."""
    if as_json and sys.stdout is sys.__stdout__:
        context.meta[JSON_DESCRIPTOR] = os.dup(1)
        os.dup2(2, 1)
        sys.stdout = sys.stderr
    return as_json


def _note_requirements(context: click.Context, _: click.Parameter, texts: tuple[str, ...]) -> None:
    context.meta[REQUIREMENTS] = [*map(parse_requirement, texts)]


require_option = click.option(
    "--require",
    multiple=True,
    metavar="TEST",
    callback=_note_requirements,
    expose_value=False,
    help='Exit with status 3 unless this holds, such as "on_time >= 0.99".',
)
json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_reserve_stdout, help="Print JSON and nothing else."
)
window_option = click.option(
    "--window", type=SLOT_COUNT, metavar="N", help="Give rates over the last N slots."
)
allow_scheme_option = click.option(
    "--allow-scheme", multiple=True, metavar="MODULE:OBJECT", help="Let this scheme be imported."
)

run_options = together(
    click.option("--slots", type=SLOT_COUNT, metavar="N", help="Replace the scenario's slots."),
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Replace its seed."),
    window_option,
    click.option("--out", type=PATH, metavar="DIR", help="Record here, not under runs/."),
    require_option,
    json_option,
    click.option("--quiet", "-q", is_flag=True, help="Show no progress."),
)

listen_options = together(
    click.option("--bind", metavar="ADDRESS", help="Listen here, not on a free loopback port."),
    click.option("--key", type=PATH, help="The access point's .key_secret file."),
    click.option("--allow", type=PATH, multiple=True, help="A client's .key, or a folder of them."),
    click.option("--insecure", is_flag=True, help="Beyond loopback, accept anyone, unencrypted."),
)

connect_options = together(
    click.option("--connect", required=True, metavar="ADDRESS", help="The access point."),
    click.option("--key", type=PATH, help="This host's .key_secret file."),
    click.option("--server-key", type=PATH, help="The access point's .key file."),
)


def say(text: object) -> None:
    """Tell the user something on standard error."""
    click.echo(printable(text), err=True)


def say_once(text: str) -> Callable[[], None]:
    pending = [text]
    return lambda: say(pending.pop()) if pending else None


def print_json(value: object) -> None:
    text = json.dumps(value, indent=2)
    context = click.get_current_context(silent=True)
    if context is None or JSON_DESCRIPTOR not in context.meta:
        click.echo(text)
        return
    with open(context.meta[JSON_DESCRIPTOR], "w", encoding="utf-8", closefd=False) as stdout:
        print(text, file=stdout)


def show_outcome(outcome: "Outcome", as_json: bool) -> int:
    """Print a run's summary, and return the exit status."""
    from tsra_host.reports.terminal import print_summary, print_warnings

    if as_json:
        print_json(outcome.summary)
        print_warnings(outcome.summary["warnings"], stderr=True)
    else:
        print_summary(outcome.summary)
    say(f"\nRecord: {outcome.folder}")
    if outcome.exit_status == EXIT_FAILED:
        say(f"error: {outcome.failure}")
    return outcome.exit_status or check_requirements(outcome.summary)


def check_requirements(summary: Mapping[str, Any], label: str = "") -> int:
    """Say which of the command's `--require` tests a run misses, and return the exit status."""
    context = click.get_current_context(silent=True)
    requirements = context.meta.get(REQUIREMENTS, ()) if context else ()
    misses = [miss for each in requirements if (miss := each.miss_in(summary))]
    for miss in misses:
        say(f"Not met{label and f' by {label}'}: {miss}.")
    return EXIT_NOT_MET if misses else 0
