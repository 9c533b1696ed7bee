"""`tsra sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from tsra_host.cli.options import PATH, SLOT_COUNT, json_option, print_json, say, together
from tsra_host.errors import BadInput, require_extra

if TYPE_CHECKING:
    from tsra_host.studies.runner import Study

COUNT = click.IntRange(min=1)
MOST_ROWS_SHOWN = 60

worker_options = together(
    click.option("--jobs", "-j", type=COUNT, metavar="N", help="Use N cores, not all."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("--quiet", "-q", is_flag=True, help="Show no progress."),
)


def run_study(study: "Study", jobs: int | None, scheduler: str | None, quiet: bool) -> None:
    from tsra_host.reports.progress import progress_bar

    if scheduler:
        require_extra("cluster", "distributed")
        if jobs:
            raise BadInput("a cluster decides its own number of workers; leave out --jobs")
    pending = len(study.pending)
    if not quiet:
        say(f"{pending:,} runs to do, {study.finished:,} already done.")
    try:
        with progress_bar("runs", pending, quiet) as show_done:
            study.run(jobs, scheduler, show_done)
    except KeyboardInterrupt:
        say(f"Interrupted. {study.finished:,} finished runs are kept; the same command resumes.")
        raise


@click.command()
@click.argument("file", type=PATH)
@click.option("--vary", multiple=True, metavar="KEY=A,B,...", help="Add a key to the grid.")
@click.option("--groups", type=COUNT, metavar="N", help="Draw the scenario's ranges N times.")
@click.option("--seeds", type=COUNT, metavar="N", help="Run each group with N seeds.")
@click.option("--slots", type=SLOT_COUNT, metavar="N", help="Replace the scenario's slots.")
@click.option("--out", type=PATH, metavar="DIR", help="Write here, not under sweeps/.")
@worker_options
@json_option
def sweep(
    file: Path,
    vary: tuple[str, ...],
    groups: int | None,
    seeds: int | None,
    slots: int | None,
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
    require_extra("study", "joblib", "numba", "scipy")
    from tsra_host.reports.terminal import make_console, table_of
    from tsra_host.studies.runner import Study
    from tsra_host.studies.store import open_store
    from tsra_host.studies.sweep_file import load_sweep
    from tsra_host.studies.sweep_results import SweepResults

    plan = load_sweep(file, vary, groups, seeds, slots)
    folder = out or Path("sweeps") / file.stem
    with open_store(folder) as store:
        study = Study((job for point in plan.points for job in plan.jobs_at(point)), store)
        reused = study.finished
        run_study(study, jobs, scheduler, quiet)
    results = SweepResults(plan, study)
    results.write(folder, file.name)
    if as_json:
        print_json({"runs": study.finished, "reused": reused, "summary": results.records()})
    else:
        header, rows = results.overview()
        console = make_console()
        console.print(table_of(header, rows[:MOST_ROWS_SHOWN], text_columns=len(plan.grid)))
        if rows[MOST_ROWS_SHOWN:]:
            console.print(f"{len(rows) - MOST_ROWS_SHOWN:,} more rows are in summary.csv.")
        console.print(f"\n{results.method()}")
    say(f"Results: {folder}")
