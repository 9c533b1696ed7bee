"""Summaries as terminal text."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tsra_host.errors import printable
from tsra_host.records.summary import Summary

MOST_DEVICES = 40
UNKNOWN = "?"


def make_console(stderr: bool = False) -> Console:
    """Return a console that never reads text as markup, and never cuts a table off in a pipe."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=200 if piped else None
    )


def figure(value: Any, digits: int = 4) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:,.{digits}f}" if isinstance(value, float) else f"{value:,}"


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


def outcome_mix(outcomes: dict[str, int]) -> str:
    total = max(1, sum(outcomes.values()))
    return ", ".join(f"{n / total:.1%} {kind.replace('_', ' ')}" for kind, n in outcomes.items())


def print_summary(summary: Summary, all_devices: bool = False) -> None:
    console = make_console()
    span = f"{summary['slots']:,} slots"
    if summary["window"] != summary["slots"]:
        span = f"the last {summary['window']:,} of {span}"
    lines = {
        "Timely throughput": f"{summary['timely_throughput']:.4f} packets a slot, over {span}",
        "Power": f"{summary['power']:.4f} transmissions a slot",
        "Fairness": f"{summary['fairness']:.3f}, with {summary['served']:.0%} of devices served",
        "Slots": outcome_mix(summary["outcomes"]),
    }
    if timing := summary["timing"]:
        lines["Timing"] = (
            f"{timing['slot_ms']:g} ms slots; devices: {timing['late']:,} late frames,"
            f" {timing['missed']:,} missed slots; access point: {timing['overruns']:,} overruns"
        )
    lines["Digest"] = summary["digest"][:16]
    for label, text in lines.items():
        console.print(Text.assemble((f"{label:<19}", "bold"), text))

    devices = summary["devices"]
    if not all_devices and len(devices) > MOST_DEVICES:
        devices = sorted(devices, key=lambda device: -device["transmissions"])[:MOST_DEVICES]
    console.print()
    console.print(_device_table(devices, bool(timing)))
    if hidden := len(summary["devices"]) - len(devices):
        console.print(f"{hidden:,} that sent less are not shown; see `tsra report --all`.")
    _print_energy(console, devices)
    _print_boards(console, devices)
    print_warnings(summary["warnings"])


def print_warnings(warnings: list[str], stderr: bool = False) -> None:
    console = make_console(stderr)
    if warnings and not stderr:
        console.print()
    for warning in warnings:
        console.print(Text.assemble(("! ", "bold yellow"), printable(warning)), soft_wrap=True)


def print_comparison(summaries: dict[str, Summary]) -> None:
    header = ("Run", "Devices", "Slots", "Throughput", "Power", "Fairness", "Served", "Digest")
    rows = [
        (
            label,
            figure(len(summary["devices"])),
            figure(summary["slots"]),
            figure(summary["timely_throughput"]),
            figure(summary["power"]),
            figure(summary["fairness"], 3),
            f"{summary['served']:.0%}",
            summary["digest"][:8],
        )
        for label, summary in summaries.items()
    ]
    make_console().print(table_of(header, rows))
    print_warnings([f"{label}: {w}" for label, s in summaries.items() for w in s["warnings"]])


def _device_table(devices: list[dict[str, Any]], real_time: bool) -> Table:
    keys = ["throughput", "arrived", "transmissions", "delivered", "expired"]
    keys += ["late"] if real_time else []
    rows = ([d["name"], d["scheme"], *(figure(d[key]) for key in keys)] for d in devices)
    return table_of(["Device", "Scheme", *map(str.capitalize, keys)], rows, text_columns=2)


def _print_energy(console: Console, devices: list[dict[str, Any]]) -> None:
    rows = [
        (
            device["name"],
            figure(device["transmissions"]),
            figure(estimate["mean_ma"], 3),
            figure(estimate["mj_per_delivery"], 3),
            figure(estimate["battery_days"], 1),
        )
        for device in devices
        if (estimate := device.get("energy_estimate"))
    ]
    if rows:
        console.print("\nEnergy, estimated from the scenario's currents", style="bold")
        header = ("Device", "Transmissions", "Mean mA", "mJ a delivery", "Battery days")
        console.print(table_of(header, rows))


def _print_boards(console: Console, devices: list[dict[str, Any]]) -> None:
    for device in devices:
        if facts := device.get("board"):
            listed = ", ".join(f"{key.replace('_', ' ')} {value}" for key, value in facts.items())
            console.print(printable(f"\nBoard {device['name']}: {listed}"), soft_wrap=True)
