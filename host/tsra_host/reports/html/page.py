"""Assembles the page."""

import json
import re
from pathlib import Path

from plotly.offline import get_plotlyjs

from tsra_agent import VERSION
from tsra_host.analysis.summary import Summary
from tsra_host.records.reader import Record
from tsra_host.reports.comparison import difference_sheet
from tsra_host.reports.html import SIGNATURE
from tsra_host.reports.html.figures import sheet_data
from tsra_host.reports.html.run_data import run_data
from tsra_host.reports.output import output_file

ASSETS = Path(__file__).parent


def write_page(
    path: Path, records: list[Record], summaries: list[Summary], detail_from: int | None
) -> None:
    runs = [
        run_data(record, summary, share=1 / len(records), detail_from=detail_from)
        | {"label": label}
        for record, summary, label in zip(records, summaries, _labels(records), strict=True)
    ]
    differences = difference_sheet(dict(zip(_labels(records), summaries, strict=True)))
    runs[0]["differences"] = sheet_data(differences, len(differences.rows))
    # With every "<" escaped, no name can end the script element.
    data = json.dumps(runs, separators=(",", ":")).replace("<", "\\u003c")
    parts = {
        "style": _asset("report.css"),
        "plotly": get_plotlyjs(),
        "data": data,
        "script": "\n".join(map(_asset, ("widgets.js", "timeline.js", "report.js"))),
        "version": VERSION,
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _asset("page.html"))
    with output_file(path, SIGNATURE) as file:
        file.write(page.encode())


def _labels(records: list[Record]) -> list[str]:
    """Name each run by its folder, with as many parents as it takes to tell them apart."""
    folders = [record.folder.resolve().parts for record in records]
    depth = 1
    while len({parts[-depth:] for parts in folders}) < len(set(folders)):
        depth += 1
    return ["/".join(parts[-depth:]) for parts in folders]


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
