"""`tsra report`."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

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
from tsra_host.cli.radio import refuse_unused
from tsra_host.cli.serve import require_serve_extra
from tsra_host.errors import BadInput
from tsra_host.file_kinds import SERVICE_STORE

DAY = click.DateTime(["%Y-%m-%d"])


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
@click.option("--from", "from_", type=DAY, metavar="DATE", help="A service's first day, in UTC.")
@click.option("--to", type=DAY, metavar="DATE", help="Its last day.")
@click.option("--days", type=click.IntRange(1, 10**5), metavar="N", help="Its last N days.")
@click.option("--csv", type=PATH, metavar="FILE", help="Write its readings.")
@click.option(
    "--arrivals", type=PATH, metavar="FILE", help='Write their times, for traffic = "log".'
)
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
    **of_service: Any,
) -> int:
    """Summarise a recorded run or a service's folder, or compare several runs."""
    if services := [path for path in runs if (path / SERVICE_STORE).is_file()]:
        if len(runs) > 1:
            raise BadInput(f"{services[0]} is a service's folder, which is reported alone")
        of_runs = {"window": window, "detail_from": detail_from, "pcap": pcap, "recount": recount}
        refuse_unused("is for a run's record", allow_scheme=allow_scheme, **of_runs)
        return _report_service(runs[0], as_json, all_devices, html, **of_service)
    refuse_unused("is for a service's folder", **of_service)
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


def _report_service(
    folder: Path,
    as_json: bool,
    all_devices: bool,
    html: Path | None,
    from_: datetime | None,
    to: datetime | None,
    days: int | None,
    csv: Path | None,
    arrivals: Path | None,
) -> int:
    from tsra_host.service import report, summary
    from tsra_host.service.store import Store

    if html:
        require_serve_extra()
    with Store(folder) as store:
        store.db.execute("BEGIN")  # one view of it, while the service writes on
        span = report.span_of(store, from_, to, days)
        overview = summary.overview_of(store, span, summary.network_in(store).time_ms)
        writers = report.write_page, report.write_readings, report.write_arrivals
        for path, write in zip((html, csv, arrivals), writers, strict=True):
            if path:
                write(path, store, overview)
                say(f"Wrote {path}")
    if arrivals and (lost := overview.totals["lost"]):
        say(f"It lacks {lost:,} lost packets, whose times are unknown")
    document = summary.document_of(overview)
    if as_json:
        print_json(document)
    else:
        report.print_overview(overview, all_devices)
    return check_requirements(document)


def _progress_when_needed(stack: ExitStack, slots: int) -> Callable[[int], None]:
    """Most records lack nothing, so the bar waits for the first slots that are counted again."""
    from tsra_host.reports.progress import progress_bar

    bar = cache(lambda: stack.enter_context(progress_bar("slots counted again", slots)))
    return lambda done: bar()(done)
