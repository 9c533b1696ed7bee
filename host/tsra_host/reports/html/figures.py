"""The page's headline figures and tables, worded as the terminal words them."""

from typing import Any

from tsra_host.analysis.summary import Summary
from tsra_host.reports import tables
from tsra_host.reports.cells import NOTHING, board_in_words, call_mix, figure, window_in_words

# For the whole page; each run gets its share.
MOST_ENTRIES = 1000
MOST_DEVICES = 1000
MOST_BOARDS = 40


def worded_figures(summary: Summary, bound: float | None, share: float) -> dict[str, Any]:
    entries, devices = summary["entries"], summary["devices"]
    most_entries, most_devices = (max(1, int(n * share)) for n in (MOST_ENTRIES, MOST_DEVICES))
    if len(entries) > most_entries:
        entries = tables.least_on_time(entries)[:most_entries]
    entries = [entry | {"slot_ms": summary["slot_ms"]} for entry in entries]
    worst = tables.worst_devices(devices, most_devices)
    named = {device["name"] for device in worst}
    worst += [device for device in devices if device["name"] not in named]
    beliefs = tables.belief_sheet(devices)
    boards = [device for device in devices if "board" in device]
    return {
        "window": window_in_words(summary),
        "digest": summary["digest"][:16],
        "facts": [
            *(f"Read {text}." for text in summary["inputs"]),
            *(f"Board {d['name']}: {board_in_words(d['board'])}." for d in boards[:MOST_BOARDS]),
        ],
        "headline": _headline(summary, bound),
        "hasEnergy": any("energy_estimate" in device for device in devices),
        "entrySheet": sheet_data(tables.full_entry_sheet(entries), len(summary["entries"])),
        "deviceSheet": sheet_data(tables.full_device_sheet(worst[:most_devices]), len(devices)),
        "beliefSheet": sheet_data(
            beliefs._replace(rows=beliefs.rows[:most_devices]), len(beliefs.rows)
        ),
        "callMix": call_mix(summary["calls"]) if "calls" in summary else None,
    }


def _headline(summary: Summary, bound: float | None) -> dict[str, str]:
    figures = {
        "on time": tables.ON_TIME.cell(summary),
        "p99 delay, slots": tables.LONG_DELAY.cell(summary),
        "worst battery": tables.WORST_BATTERY.cell(summary),
        "timely throughput": figure(summary["timely_throughput"], 3),
        "power": figure(summary["power"], 3),
        "fairness": figure(summary["fairness"], 2),
        "served": f"{summary['served']:.0%}",
        "upper bound": NOTHING if bound is None else figure(bound, 3),
    }
    return {label: text for label, text in figures.items() if text != NOTHING}


def sheet_data(sheet: tables.Sheet, of: int) -> dict[str, Any]:
    return {
        "header": sheet.header,
        "rows": sheet.rows,
        "textColumns": sheet.text_columns,
        "hidden": of - len(sheet.rows),
    }
