"""`tsra sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tsra_host.cli.options import PATH, SLOT_COUNT, json_option, print_json, say, together

if TYPE_CHECKING:
    from tsra_host.studies.batch.runner import Study

COUNT = click.IntRange(min=1)

worker_options = together(
    click.option("--jobs", "-j", type=COUNT, metavar="N", help="Use N cores, not all."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--quiet", "-q", is_flag=True, help="Show no progress."),
)


def run_study(study: "Study", jobs: int | None, scheduler: str | None, quiet: bool) -> None:
    from tsra_host.studies.batch.runner import Workers

    if not quiet:
        say(f"{len(study.pending):,} runs to do, {study.finished:,} already done.")
    try:
        Workers(jobs, scheduler, quiet).finish(study)
    except KeyboardInterrupt:
        say(f"Interrupted. {study.finished:,} finished runs are kept; the same command resumes.")
        raise


@click.command()
@click.argument("file", type=PATH)
@click.option("--vary", multiple=True, metavar="KEY=A,B,...", help="Add a key to the grid.")
@click.option("--groups", type=COUNT, metavar="N", help="Draw the scenario's ranges N times.")
@click.option("--seeds", type=COUNT, metavar="N", help="Run each group with N seeds.")
@click.option("--slots", type=SLOT_COUNT, metavar="N", help="Replace the scenario's slots.")
@click.option("--against", metavar="SCHEME", help="Take differences from this scheme.")
@click.option("--out", type=PATH, metavar="DIR", help="Write here, not under sweeps/.")
@worker_options
@json_option
def sweep(
    file: Path,
    vary: tuple[str, ...],
    groups: int | None,
    seeds: int | None,
    slots: int | None,
    against: str | None,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Simulate a scenario over a grid of settings.

    FILE is a scenario, with a [sweep] table or with options such as --vary deadline=1,2,5
    --vary sensor.scheme=tsra,aloha. Finished runs are kept, so the same command resumes.
    """
    from tsra_host.studies.sweep.file import load_sweep
    from tsra_host.studies.sweep.run import results_of

    loaded = load_sweep(file, vary, groups, seeds, slots, against)
    folder = out or Path("sweeps") / file.stem
    results = results_of(loaded, folder, lambda study: run_study(study, jobs, scheduler, quiet))
    if as_json:
        print_json(results.as_json())
    else:
        click.echo(results)
    say(f"Results: {folder}")
