"""`tsra bound`."""

import textwrap
from functools import partial
from pathlib import Path
from typing import Any

import click

from tsra_host.cli.options import PATH, SLOT_COUNT, json_option, print_json, say, window_option
from tsra_host.errors import BadInput, printable

SHOWN_ERROR = 1e-7


@click.command()
@click.argument("scenario", type=PATH)
@click.option("--lp", is_flag=True, help="Solve the paper's linear program instead of iterating.")
@click.option("--policy", type=PATH, metavar="FILE", help="Write the best policy as CSV.")
@click.option("--slots", type=SLOT_COUNT, metavar="N", help="Run the reference lines for N slots.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Replace the seed.")
@window_option
@json_option
@click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
def bound(
    scenario: Path,
    lp: bool,
    policy: Path | None,
    as_json: bool,
    quiet: bool,
    **overrides: int | None,
) -> None:
    """Give the two-device upper bound, and two reference lines for any fleet."""
    from tsra_host.bounds.overview import reference_lines, upper_bound
    from tsra_host.bounds.pair import NoBound
    from tsra_host.reports.progress import progress_bar
    from tsra_host.scenario import load_scenario

    resolved = load_scenario(scenario, **overrides)
    if policy and (policy.is_dir() or not policy.parent.is_dir()):
        raise BadInput(f"--policy {policy}: name a file in a folder that exists")
    if policy and policy.exists() and policy.samefile(scenario):
        raise BadInput(f"--policy {policy} would overwrite the scenario; name another file")
    try:
        found = upper_bound(resolved, lp, policy)
    except NoBound as reason:
        raise BadInput(f"{scenario}: {reason}") from reason
    found |= reference_lines(resolved, partial(progress_bar, quiet=quiet))
    if as_json:
        print_json(found)
    else:
        _print_bound(found)
        _print_schedules(found)
    if policy:
        say(f"\nPolicy: {policy}")


def _print_bound(found: dict[str, Any]) -> None:
    if found["no_bound"]:
        click.echo(textwrap.fill(printable(f"No upper bound: {found['no_bound']}."), 80))
        return
    how = f"{found['method']} over {found['states']:,} states"
    click.echo(f"Upper bound  {found['bound']:.6f} packets a slot\n             by {how}")
    if found["bound"] - found["at_least"] > SHOWN_ERROR:
        click.echo(f"It converges slowly here; the optimum is at least {found['at_least']:.6f}.")
    if found["theorem_1"] is not None:
        blind = "for a device that cannot see the other's queue"
        click.echo(f"Theorem 1    {found['theorem_1']:.6f} packets a slot\n             {blind}")


def _print_schedules(found: dict[str, Any]) -> None:
    from tsra_host.bounds.schedules import SCHEDULES
    from tsra_host.reports.cells import NOTHING, percent
    from tsra_host.reports.terminal import figure, make_console, table_of

    rows = (
        (
            label,
            figure(rates["timely_throughput"]),
            figure(rates["power"]),
            figure(rates["fairness"], 3),
            f"{rates['served']:.0%}",
            NOTHING if rates["on_time"] is None else percent(rates["on_time"]),
            NOTHING if rates["delay_p99"] is None else figure(rates["delay_p99"]),
        )
        for schedule, label in SCHEDULES.items()
        for rates in [found[schedule]]
    )
    span = f"{found['slots']:,} slots"
    if found["window"] != found["slots"]:
        span = f"the last {found['window']:,} of {span}"
    click.echo(f"\nIf every device obeyed a schedule, over {span}:\n")
    header = ("Schedule", "Throughput", "Power", "Fairness", "Served", "On time", "Delay p99")
    make_console().print(table_of(header, rows))
