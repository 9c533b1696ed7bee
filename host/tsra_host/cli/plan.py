"""`tsra plan`."""

from pathlib import Path
from typing import Any

import click

from tsra_host.cli.options import PATH, SLOT_COUNT, json_option, print_json, say, window_option
from tsra_host.cli.sweep import COUNT, worker_options
from tsra_host.errors import EXIT_NOT_MET


@click.command()
@click.argument("scenario", type=PATH)
@click.option("--on-time", type=float, metavar="SHARE", help="The target; 0.99 by default.")
@click.option("--scheme", "schemes", multiple=True, metavar="NAME", help="Try only these schemes.")
@click.option("--keep", multiple=True, metavar="ENTRY", help="Leave this entry as it is.")
@click.option("--up-to", type=float, metavar="TIMES", help="Grow the fleet no further; 100.")
@click.option("--seeds", type=COUNT, metavar="N", help="Run each choice with N seeds, not 10.")
@click.option("--slots", type=SLOT_COUNT, metavar="N", help="Replace the scenario's slots.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Replace its first seed.")
@window_option
@click.option("--try-all", is_flag=True, help="Run even the long choices that cannot win.")
@click.option("--strict", is_flag=True, help="Exit with status 3 if no choice meets the target.")
@click.option("--out", type=PATH, metavar="DIR", help="Write here, not under plans/.")
@worker_options
@json_option
def plan(
    scenario: Path, out: Path | None, quiet: bool, as_json: bool, strict: bool, **options: Any
) -> int:
    """Find the scheme that gets a fleet's packets there on time.

    It tries schemes awake and asleep, recommends the longest-lived that meets the target, and
    searches for how much larger the fleet could be.
    """
    from tsra_host.studies.planning import search

    folder = out or Path("plans") / scenario.stem
    given = {name: value for name, value in options.items() if value not in (None, ())}
    try:
        advice = search.plan(scenario, out=folder, progress=not quiet, **given)
    except KeyboardInterrupt:
        say("Interrupted. Finished runs are kept; the same command resumes.")
        raise
    if as_json:
        print_json(advice.as_json())
    else:
        click.echo(advice)
    say(f"\nPlot and tables: {folder}")
    if strict and advice.recommended is None:
        say("Not met: no choice is shown to meet the target.")
        return EXIT_NOT_MET
    return 0
