"""A year of the greenhouse, fed to the service as a gateway's lines.

    python -m benchmarks.service.year [--days 365]

Idle slots are fed for one day, to compare, and left out of the year. The year is not synced to
the disk reading by reading; `benchmarks.service.live` measures with that.
"""

import argparse
import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.measuring import Verdicts, resident_mb
from benchmarks.service.scripted import ScriptedGateway, enrolled, fed
from tsra_host.cli.examples import MANUAL_EXAMPLES
from tsra_host.service.clock import DAY_MS
from tsra_host.service.notices import Notices
from tsra_host.service.web import LivePage

ROUNDS = 15


def feed(path: Path, gateway: ScriptedGateway, folder: Path, days: int) -> list[float]:
    """Return the resident memory after each day."""
    sizes = []
    with fed(path, gateway, folder) as service:
        service.store.db.execute("PRAGMA synchronous = OFF")
        for day in range(1, days + 1):
            while gateway.steady_ms() < day * DAY_MS:
                service.step()
            sizes.append(resident_mb(psutil.Process()))
        readings = service.store.last_id("readings")
    size = sum(file.stat().st_size for file in folder.iterdir())
    print(f"{folder.name}: {readings:,} readings of {size / readings:.0f} bytes each on the disk")
    return sizes


def start_up(path: Path, gateway: ScriptedGateway, folder: Path) -> None:
    with fed(path, gateway, folder):
        pass


def fastest_ms(*works: Callable[[], object]) -> list[float]:
    times: list[list[float]] = [[] for _ in works]
    for _ in range(ROUNDS):
        for work, own in zip(works, times, strict=True):
            began = time.perf_counter()
            work()
            own.append(1000 * (time.perf_counter() - began))
    return [min(own) for own in times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    days, verdicts = parser.parse_args().days, Verdicts()
    with TemporaryDirectory() as scratch:
        path = Path(shutil.copy(MANUAL_EXAMPLES / "greenhouse.toml", scratch))
        network = enrolled(path)
        feed(path, ScriptedGateway(network, True), Path(scratch, "a day with its idle slots"), 1)
        stores = [
            (ScriptedGateway(network, False), Path(scratch, name)) for name in ("a day", "the year")
        ]
        feed(path, *stores[0], 1)
        sizes = feed(path, *stores[1], days)
        verdicts.at_most("MB resident at most", max(sizes), 100)
        verdicts.at_most("memory at the end, to that after a week", sizes[-1] / sizes[:7][-1], 1.05)
        pages = [LivePage(folder, gateway, Notices(print)) for gateway, folder in stores]
        works = {
            "start-up": [partial(start_up, path, *store) for store in stores],
            "the page": [page.render for page in pages],
            "the page of 30 days": [partial(page.render, 720) for page in pages],
        }
        for name, pair in works.items():
            day_ms, year_ms = fastest_ms(*pair)
            verdicts.at_most(f"{name}: {year_ms:.0f} ms, to that after a day", year_ms / day_ms, 2)
    sys.exit(verdicts.missed)


if __name__ == "__main__":
    main()
