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
    identical = not difference and not record.damage and slots > 0
    if as_json:
        found = difference._asdict() if difference else None
        damage = {"damage": record.damage} if record.damage else {}
        print_json({"identical": identical, "slots": slots, "difference": found, **damage})
    elif difference:
        slot, device, recorded, replayed = difference
        text = f"Slot {slot}, {device}: the record has '{recorded}' and the replay '{replayed}'."
        click.echo(printable(text))
    elif record.damage:
        agreed = f"Its first {slots:,} slots agree" if slots else "No slot of it can be read"
        click.echo(f"The record is damaged. {agreed}.")
    elif not slots:
        click.echo("The run is incomplete, and recorded no slot to compare.")
    else:
        click.echo(f"Identical in all {slots:,} recorded slots.")
        if slots < record.scenario.slots:
            click.echo(f"The run is incomplete: its scenario has {record.scenario.slots:,}.")
    return 0 if identical else EXIT_FAILED
