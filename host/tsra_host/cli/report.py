"""`tsra report`."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import click

from tsra_host.cli.options import (
    PATH,
    allow_scheme_option,
    check_requirements,
    json_option,
    print_json,
    require_option,
    say,
    window_option,
)
from tsra_host.errors import BadInput


@click.command()
@click.argument("runs", metavar="RUN...", type=PATH, nargs=-1, required=True)
@json_option
@window_option
@require_option
@click.option("--all", "all_devices", is_flag=True, help="List every device of a large fleet.")
@click.option("--html", type=PATH, metavar="FILE", help="Write a report that works offline.")
@click.option(
    "--detail-from",
    type=click.IntRange(min=0),
    metavar="SLOT",
    help="Where the page's single slots start, for a run too long to hold. Default: its end.",
)
@click.option("--pcap", type=PATH, metavar="FILE", help="Write one run's frames for Wireshark.")
@click.option(
    "--recount/--no-recount",
    default=None,
    help="Run the scenario again for counts that a record lacks. Default: if that is brief, or"
    " with --window.",
)
@allow_scheme_option
def report(
    runs: tuple[Path, ...],
    as_json: bool,
    window: int | None,
    all_devices: bool,
    html: Path | None,
    detail_from: int | None,
    pcap: Path | None,
    recount: bool | None,
    allow_scheme: tuple[str, ...],
) -> int:
    """Summarise a recorded run, or compare several."""
    from tsra_host.analysis.recount import Recount
    from tsra_host.analysis.summary import summarise_record
    from tsra_host.records.reader import Record
    from tsra_host.reports.terminal import print_comparison, print_summary, print_warnings

    if pcap and len(runs) > 1:
        raise BadInput("--pcap takes one run")
    records = [Record(path) for path in runs]
    summaries = []
    for record in records:
        with ExitStack() as stack:
            on_progress = _progress_when_needed(stack, record.scenario.slots)
            again = Recount(allow_scheme, on_progress, only_if_brief=not (recount or window))
            summaries.append(
                summarise_record(record, window, None if recount is False else again)[0]
            )
    if html:
        from tsra_host.reports.html.page import write_page

        write_page(html, records, summaries, detail_from)
        say(f"Wrote {html}")
    if pcap:
        from tsra_host.reports.pcap import write_pcap

        write_pcap(pcap, records[0])
        say(f"Wrote {pcap}")
    if as_json:
        print_json(summaries if len(runs) > 1 else summaries[0])
        print_warnings([text for summary in summaries for text in summary["warnings"]], stderr=True)
    elif len(runs) > 1:
        print_comparison({str(r.folder): s for r, s in zip(records, summaries, strict=True)})
    else:
        print_summary(summaries[0], all_devices)
    labels = [str(record.folder) if runs[1:] else "" for record in records]
    return max(map(check_requirements, summaries, labels))


def _progress_when_needed(stack: ExitStack, slots: int) -> Callable[[int], None]:
    """Most records lack nothing, so the bar waits for the first slots that are counted again."""
    from tsra_host.reports.progress import progress_bar

    bar = cache(lambda: stack.enter_context(progress_bar("slots counted again", slots)))
    return lambda done: bar()(done)
