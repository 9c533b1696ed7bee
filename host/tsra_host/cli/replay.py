"""`tsra replay`."""

from pathlib import Path

import click

from tsra_host.cli.options import PATH, allow_scheme_option, json_option, print_json, say
from tsra_host.errors import EXIT_FAILED, TsraError, printable


@click.command()
@click.argument("run", type=PATH)
@allow_scheme_option
@json_option
def replay(run: Path, allow_scheme: tuple[str, ...], as_json: bool) -> int:
    """Run a record's scenario again, and name the first difference."""
    from tsra_host.records.reader import Record
    from tsra_host.reports.progress import progress_bar
    from tsra_host.running.replay import replay_record
    from tsra_host.schemes.table import describe_crash

    record = Record(run)
    try:
        with progress_bar("slots", record.scenario.slots) as show_done:
            slots, difference = replay_record(record, allow_scheme, show_done)
    except TsraError:
        raise
    except Exception as error:  # a user's scheme, or options edited into the record
        raise TsraError(f"a scheme failed in the replay: {describe_crash(error)}") from error
    for name, problem in record.damage.items():
        say(f"! {name}: {problem}")
    if as_json:
        found = difference._asdict() if difference else None
        print_json({"identical": not difference, "slots": slots, "difference": found})
    elif difference:
        slot, device, recorded, replayed = difference
        text = f"Slot {slot}, {device}: the record has '{recorded}' and the replay '{replayed}'."
        click.echo(printable(text))
    else:
        click.echo(f"Identical in all {slots:,} recorded slots.")
    return EXIT_FAILED if difference else 0
