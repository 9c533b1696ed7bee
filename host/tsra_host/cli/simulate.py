"""`tsra simulate`."""

from pathlib import Path

import click

from tsra_host.cli.options import PATH, run_options, show_outcome


@click.command()
@click.argument("scenario", type=PATH)
@run_options
def simulate(
    scenario: Path, out: Path | None, as_json: bool, quiet: bool, **overrides: int | None
) -> int:
    """Run a scenario on the fast engine."""
    from tsra_host.reports.progress import progress_bar
    from tsra_host.running.simulation import simulate_to_record
    from tsra_host.scenario import load_scenario

    resolved = load_scenario(scenario, **overrides)
    with progress_bar("slots", resolved.slots, quiet) as show_done:
        outcome = simulate_to_record(resolved, out, show_done)
    return show_outcome(outcome, as_json)
