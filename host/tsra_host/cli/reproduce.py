"""`tsra reproduce`."""

from pathlib import Path

import click

from tsra_host.cli.options import PATH, json_option, print_json, say
from tsra_host.cli.sweep import run_study, worker_options
from tsra_host.errors import BadInput, require_extra


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--list", "list_them", is_flag=True, help="List the experiments.")
@click.option("--medium", is_flag=True, help="The size of docs/research.md.")
@click.option("--full", is_flag=True, help="The paper's sizes.")
@click.option("--estimate", is_flag=True, help="Say how long it would take, and stop.")
@click.option("--out", type=PATH, default="reproduction", metavar="DIR", help="Write here.")
@worker_options
@json_option
def reproduce(
    names: tuple[str, ...],
    list_them: bool,
    medium: bool,
    full: bool,
    estimate: bool,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
    as_json: bool,
) -> None:
    """Redraw the paper's figures and tables, and check its claims.

    The default is a quick size. Finished runs are kept, so the same command resumes.
    """
    require_extra("study", "joblib", "numba", "scipy")
    from tsra_host.reports.terminal import make_console, table_of
    from tsra_host.scenario.sections.table import suggestion
    from tsra_host.studies.batch.costs import as_duration, estimate_seconds
    from tsra_host.studies.batch.runner import Study, local_workers
    from tsra_host.studies.batch.store import open_store
    from tsra_host.studies.paper import sizes
    from tsra_host.studies.paper.catalogue import CLAIM_COLUMNS, EXPERIMENTS, write_findings
    from tsra_host.studies.tables import text_width

    console = make_console()
    console.width = text_width()
    if list_them:
        titles = {name: experiment.title for name, experiment in EXPERIMENTS.items()}
        if as_json:
            print_json(titles)
        else:
            console.print(table_of(("Name", "Experiment"), titles.items(), text_columns=2))
        return
    for name in names:
        if name not in EXPERIMENTS:
            raise BadInput(f"there is no experiment {name!r}; {suggestion(name, EXPERIMENTS)}")
    if medium and full:
        raise BadInput("--medium and --full are two sizes; give one")
    size = sizes.FULL if full else sizes.MEDIUM if medium else sizes.QUICK
    plans = {name: EXPERIMENTS[name].plan(size) for name in names or EXPERIMENTS}
    with open_store(out) as store:
        runs = (job for plan in plans.values() for each in plan.values() for job in each.values())
        study = Study(runs, store)
        if estimate or (size is not sizes.QUICK and study.pending):
            pending = study.pending.values()
            say(f"Timing a few of the {len(pending):,} runs still to do.")
            seconds = estimate_seconds(pending)
            shared = as_duration(seconds / local_workers(jobs))
            here = "" if scheduler else f", or {shared} with --jobs {local_workers(jobs)}"
            say(f"Estimate: {as_duration(seconds)} on one core{here}.")
            if estimate:
                if as_json:
                    print_json({"runs": len(pending), "core_seconds": seconds})
                return
        run_study(study, jobs, scheduler, quiet)

    folder = out / size.name
    folder.mkdir(exist_ok=True)
    claims = {
        name: write_findings(name, plan, study, size, folder).claims for name, plan in plans.items()
    }
    if as_json:
        print_json({name: [claim._asdict() for claim in each] for name, each in claims.items()})
    else:
        for name, each in claims.items():
            console.print(f"{name}: {EXPERIMENTS[name].title}", style="bold")
            console.print(table_of(CLAIM_COLUMNS, each, text_columns=len(CLAIM_COLUMNS)), "")
    say(f"Figures and tables: {folder}")
