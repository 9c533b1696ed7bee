"""Summaries as terminal text."""

import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from rich import box
from rich.console import Console, ConsoleOptions
from rich.table import Table
from rich.text import Text

from tsra_host.analysis.metrics import Row
from tsra_host.analysis.summary import Summary
from tsra_host.errors import printable
from tsra_host.reports import comparison, tables
from tsra_host.reports.cells import (
    UNKNOWN,
    board_in_words,
    call_mix,
    figure,
    outcome_mix,
    percent,
    window_in_words,
    with_time,
)

__all__ = [
    "Facts",
    "figure",
    "heading",
    "make_console",
    "outcome_mix",
    "print_comparison",
    "print_summary",
    "print_warnings",
    "sheet_table",
    "table_of",
]

MOST_ENTRIES = 40
WORST_DEVICES = 3
MOST_FAULTS = 8
FEW_DEVICES = 4  # their counts are listed too, and the summary still fits a screen


def make_console(stderr: bool = False) -> Console:
    """Return a console that never reads text as markup, and never cuts a table off in a pipe."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=200 if piped else None
    )


def table_of(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        numeric = index >= text_columns
        table.add_column(
            Text(printable(title)), justify="right" if numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def sheet_table(sheet: tables.Sheet) -> Table:
    """A table with no rule, to save a line. Long names fold before a number does."""
    table = table_of(*sheet)
    table.box, table.padding = None, (0, 2, 0, 0)
    for column in table.columns[sheet.text_columns :]:
        column.no_wrap = True
    return table


def heading(text: str) -> Text:
    return Text(text, "bold underline")


@dataclass
class Facts:
    """Labelled lines that wrap under their text, and leave no spaces at the end in a pipe."""

    facts: dict[str, str]
    indent: int = len("Timely throughput  ")

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        for label, text in self.facts.items():
            lines = textwrap.wrap(printable(text), max(20, options.max_width - self.indent))
            for margin, line in zip_longest([label], lines, fillvalue=""):
                yield Text.assemble((margin.ljust(self.indent), "bold"), line)


def print_summary(summary: Summary, all_devices: bool = False) -> None:
    console = make_console()
    console.print(heading(f"The whole run: {with_time(summary['slots'], summary.get('slot_ms'))}"))
    console.print(Facts(_whole_run_facts(summary)))
    on_radio = "radio" in summary
    if all_devices or len(summary["devices"]) <= (MOST_ENTRIES if on_radio else FEW_DEVICES):
        timed = on_radio or bool(summary["timing"])
        _print_sheet(console, tables.count_sheet(summary["devices"], timed))
    _print_boards(console, summary["devices"])

    console.print(heading(f"\nThe window: {window_in_words(summary)}"))
    console.print(Facts(_window_facts(summary)))
    _print_entries(console, summary["entries"], all_devices)
    if all_devices:
        _print_sheet(console, tables.device_sheet(summary["devices"]))
        _print_sheet(console, tables.energy_sheet(summary["devices"]))
    elif len(summary["entries"]) < len(summary["devices"]):
        worst = tables.worst_devices(summary["devices"], WORST_DEVICES)
        _print_sheet(console, tables.device_sheet(worst, "Worst devices"))
    beliefs = tables.belief_sheet(summary["devices"], only_faults=not all_devices)
    _print_sheet(
        console, beliefs if all_devices else beliefs._replace(rows=beliefs.rows[:MOST_FAULTS])
    )
    print_warnings(summary["warnings"])


def print_warnings(warnings: list[str], stderr: bool = False) -> None:
    console = make_console(stderr)
    if warnings and not stderr:
        console.print()
    for warning in warnings:
        line = Text.assemble(("! ", "bold yellow"), printable(warning))
        console.print(line, soft_wrap=not console.is_terminal)


def print_comparison(summaries: dict[str, Summary]) -> None:
    console = make_console()
    for index, (title, sheet) in enumerate(comparison.sheets_of(summaries).items()):
        console.print(heading(f"\n{title}" if index else title))
        console.print(sheet_table(sheet))
    print_warnings([f"{label}: {w}" for label, s in summaries.items() for w in s["warnings"]])


def _whole_run_facts(summary: Summary) -> dict[str, str]:
    def total(key: str) -> str:
        counts = [device[key] for device in summary["devices"]]
        return UNKNOWN if None in counts else figure(sum(counts))

    facts = {
        "Packets": f"{total('arrived')} arrived, {total('delivered')} delivered,"
        f" {total('transmissions')} transmissions"
    }
    if summary.get("inputs"):
        facts = {"Read": ". ".join(summary["inputs"])} | facts
    if timing := summary["timing"]:
        facts["Timing"] = (
            f"{timing['slot_ms']:g} ms slots; devices: {timing['late']:,} late frames,"
            f" {timing['missed']:,} missed slots; access point: {timing['overruns']:,} overruns"
        )
    if radio := summary.get("radio"):
        where = "modelled, not on the air" if radio["modelled"] else "through a gateway"
        facts["Radio"] = f"{where}; {radio['slot_ms']:g} ms slots"
        facts["Unknown"] = radio["unknown"]
    return facts | {"Digest": summary["digest"][:16]}


def _window_facts(summary: Summary) -> dict[str, str]:
    on_time = {None: "unknown", 0: "no packets"}.get(summary["window_packets"]) or (
        f"{percent(summary['on_time'])} of {summary['window_packets']:,} packets"
    )
    if summary["delay_p50"]:
        p99 = with_time(summary["delay_p99"], summary.get("slot_ms"))
        on_time += f"; delay p50 {summary['delay_p50']:,}, p99 {p99}"
    served = f"{summary['served']:.0%} of devices served"
    return {
        "On time": on_time,
        "Timely throughput": f"{summary['timely_throughput']:.4f} packets a slot",
        "Power": f"{figure(summary['power'])} transmissions a slot",
        "Fairness": f"{figure(summary['fairness'], 3)}, with {served}",
        "Slots": outcome_mix(summary["window_outcomes"]),
        **({"Calls": call_mix(summary["calls"])} if "calls" in summary else {}),
    }


def _print_entries(console: Console, entries: list[Row], all_of_them: bool) -> None:
    shown = entries
    if len(entries) > MOST_ENTRIES and not all_of_them:
        shown = tables.least_on_time(entries)[:MOST_ENTRIES]
    console.print(sheet_table(tables.entry_sheet(shown)))
    if hidden := len(entries) - len(shown):
        console.print(f"{hidden:,} that did no worse are not shown; see `tsra report --all`.")


def _print_sheet(console: Console, sheet: tables.Sheet) -> None:
    if sheet.rows:
        console.print()
        console.print(sheet_table(sheet))


def _print_boards(console: Console, devices: list[Row]) -> None:
    for device in devices:
        if facts := device.get("board"):
            console.print(Facts({"Board": f"{device['name']}: {board_in_words(facts)}"}))
