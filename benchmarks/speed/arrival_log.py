"""Loading a log of a million rows, against reading it with the csv module. Half a minute."""

import csv
import random
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.measuring import Verdicts
from tsra_host.scenario import resolve

ROWS = 1_000_000
DEVICES = 1000
START = datetime(2025, 3, 31)
MOST_COST = 20

SPELLINGS: dict[str, Callable[[float], str]] = {
    "seconds": lambda s: f"{s:.3f}",
    "seconds with a decimal comma": lambda s: f"{s:.3f}".replace(".", ","),
    "ISO dates": lambda s: (START + timedelta(seconds=s)).isoformat(),
    "day-first dates": lambda s: f"{START + timedelta(seconds=s):%d/%m/%Y %H:%M:%S}",
}


def main() -> bool:
    verdicts = Verdicts()
    draws = random.Random(1)
    rows = [(draws.randint(1, DEVICES), draws.uniform(0, 1e6)) for _ in range(ROWS)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        entry = {"name": "s", "count": DEVICES, "traffic": "log", "log": path, "deadline": 10}
        for label, spelled in SPELLINGS.items():
            path.write_text("device;time\n" + "".join(f"s-{n};{spelled(s)}\n" for n, s in rows))
            began = time.perf_counter()
            with path.open() as file:
                sum(1 for _ in csv.reader(file, delimiter=";"))
            read_at = time.perf_counter()
            resolve({"slot_ms": 10, "device": [entry]})
            load_s = time.perf_counter() - read_at
            print(f"{label}: {load_s:.1f} s")
            verdicts.at_most(f"{label}, against csv", load_s / (read_at - began), MOST_COST)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
