"""A finished plan as rows, and in words."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tsra_host.errors import printable
from tsra_host.reports.cells import NOTHING, percent, significant, window_in_words
from tsra_host.scenario.sections.table import listed
from tsra_host.studies.intervals import CONFIDENCE
from tsra_host.studies.planning.choices import Choice, Fleet
from tsra_host.studies.planning.plot import draw_plan
from tsra_host.studies.planning.trials import TIE, Trial
from tsra_host.studies.tables import Row, fitted, text_width, write_csv

MARKS = {"yes": "*", "unsure": "?", "no": " "}


class Advice:
    """`choices` and `growth` are lists of flat rows, as `pandas.DataFrame` takes.

    Iterating gives the rows of `choices`, and printing gives the text of `tsra plan`.
    """

    def __init__(
        self,
        fleet: Fleet,
        target: float,
        seeds: int,
        trials: list[Trial],
        sizes: list[Trial],
        tied: Sequence[Trial] = (),
        left_out: Sequence[Choice] = (),
    ) -> None:
        """`trials` are in rank order, and `sizes` are the first one's, with rising devices."""
        self._fleet = fleet
        self._target = target
        self._seeds = seeds
        self._trials = trials
        self._sizes = sizes
        self._tied = tied
        self._left_out = [*map(str, left_out)]
        self._best = trials[0]
        self._largest = next((trial for trial in reversed(sizes) if trial.meets == "yes"), None)

    @property
    def choices(self) -> list[Row]:
        return [trial.as_record() for trial in self._trials]

    @property
    def recommended(self) -> Row | None:
        return self._best.as_record() if self._best.meets == "yes" else None

    @property
    def growth(self) -> list[Row]:
        """A row for each size of fleet that the best choice was tried with."""
        return [{"times": self._times(trial)} | trial.as_record() for trial in self._sizes]

    @property
    def times_larger(self) -> float | None:
        """The largest fleet that met the target, as a multiple of this one. It may be below 1."""
        return self._times(self._largest) if self._largest else None

    def __iter__(self) -> Iterator[Row]:
        return iter(self.choices)

    def __repr__(self) -> str:
        scenario = self._fleet.scenario
        paragraphs = [
            self._method(),
            self._omitted(),
            self._verdict(),
            self._room(),
            *(f"! {text}" for text in scenario.cautions),
        ]
        method, *rest = (
            textwrap.fill(printable(text), text_width()) for text in paragraphs if text
        )
        read = [textwrap.fill(printable(f"Read {text}."), text_width()) for text in scenario.inputs]
        return "\n\n".join([*read, method, self._table(), *rest])

    def as_json(self) -> dict[str, Any]:
        return {
            "target": self._target,
            "seeds": self._seeds,
            "devices": self._fleet.size,
            "kept": self._kept,
            "recommended": self.recommended,
            "times_larger": self.times_larger,
            "most_devices": self._largest.devices if self._largest else None,
            "choices": self.choices,
            "growth": self.growth,
            "tied": [str(trial.choice) for trial in self._tied],
            "left_out": self._left_out,
            "nack_losses": self._fleet.nack_losses,
            "inputs": list(self._fleet.scenario.inputs),
            "warnings": list(self._fleet.scenario.cautions),
        }

    def write(self, folder: Path, name: str) -> None:
        write_csv(folder / "choices.csv", self.choices)
        write_csv(folder / "growth.csv", self.growth)
        title = f"{name}: {self._goal} on time"
        draw_plan(folder / "plan.png", title, self._target, self._trials, self._sizes)

    @property
    def _goal(self) -> str:
        return f"{100 * self._target:.10g}%"

    @property
    def _kept(self) -> list[str]:
        return [self._fleet.scenario.entries[at] for at in self._fleet.kept]

    def _times(self, trial: Trial) -> float:
        return trial.devices / self._fleet.size

    def _method(self) -> str:
        scenario = self._fleet.scenario
        window = window_in_words(
            {"slots": scenario.slots, "window": scenario.window, "slot_ms": scenario.known_slot_ms}
        )
        kept = f" Kept as written, and not judged: {listed(self._kept)}." if self._kept else ""
        devices, seeds = _count(self._fleet.size, "device"), _count(self._seeds, "seed")
        text = f"{devices}, {seeds}, over {window}.{kept}"
        if self._fleet.nack_losses[1:]:
            text += (
                " A gateway may hear a collision as silence, so each choice ran with nack_loss ="
                f" {scenario.nack_loss:g} and with nack_loss = 1, and is judged by the worse."
            )
        return text

    def _omitted(self) -> str:
        if not self._left_out:
            return ""
        return (
            "Left out, since they take long to run and cannot outlast a sleeper that does as well"
            f" as is needed: {listed(self._left_out)}. --try-all runs them."
        )

    def _table(self) -> str:
        has_batteries = any(trial.worst_battery_days for trial in self._trials)
        columns: dict[str, Callable[[Trial], str]] = {
            "  Choice": lambda trial: f"{MARKS[trial.meets]} {trial.choice}",
            "On time": lambda trial: percent(trial.on_time),
            f"{CONFIDENCE:.0%}\ninterval": _interval,
            "Worst\nentry": lambda trial: percent(trial.worst_entry_on_time),
            "Delay\np99": lambda trial: f"{trial.delay_p99:,.0f}" if trial.delay_p99 else NOTHING,
            "Sends a\npacket": lambda trial: f"{trial.transmissions_per_packet or 0:,.2f}",
            "Worst\nbattery": lambda trial: significant(trial.worst_battery_days, " d"),
            "Awake": lambda trial: significant(100 * (trial.awake or 0), "%"),
        }
        del columns["Awake" if has_batteries else "Worst\nbattery"]
        if len(self._fleet.planned) == 1:
            del columns["Worst\nentry"]
        rows = [[cell(trial) for cell in columns.values()] for trial in self._trials]
        verdicts = {trial.meets for trial in self._trials}
        keys = {"yes": f"* meets {self._goal}", "unsure": "? more seeds would tell"}
        key = "    ".join(text for verdict, text in keys.items() if verdict in verdicts)
        return f"{fitted([*columns], rows, 1)}\n{key}".rstrip()

    def _verdict(self) -> str:
        best = self._best
        result = f"{percent(best.on_time)} on time"
        if len(self._fleet.planned) > 1:
            result += f" (worst entry: {best.worst_entry}, {percent(best.worst_entry_on_time)})"
        if best.meets == "no":
            return f"No choice meets {self._goal}. The nearest is {best.choice}, with {result}."
        if best.meets == "unsure":
            return (
                f"No choice is shown to meet {self._goal}. The best is {best.choice}, with {result}"
                f" of {best.packets:,} packets, and the entry {best.least_sure_entry} may have as"
                f" little as {percent(best.least_sure_low)}; raise --seeds or --slots to tell."
            )
        life = (
            f"its worst battery lasts {significant(best.worst_battery_days)} days"
            if best.worst_battery_days
            else "it uses the radio least of those that meet the target"
        )
        text = f"Recommended: {best.choice}. It has {result}, and {life}."
        if self._tied:
            rivals = listed([str(trial.choice) for trial in self._tied])
            text += f" Within {TIE:.0%} of that, with no more room found to grow: {rivals}."
        return text

    def _room(self) -> str:
        largest, size = self._largest, self._fleet.size
        if self._best.meets == "unsure":
            return ""
        if largest is None:
            if any(trial.meets == "unsure" for trial in self._sizes):
                return "A smaller fleet comes near it, with too few packets to be sure."
            least = _count(self._sizes[0].devices, "device")
            return f"A fleet of {least} misses it too, so look to the links and the deadlines."
        times = f"{math.floor(100 * self._times(largest)) / 100:g}"
        devices = _count(largest.devices, "device")
        if largest.devices < size:
            return f"It would meet {self._goal} with {times} times the fleet: {devices}."
        failed = next((trial for trial in self._sizes if trial.devices > largest.devices), None)
        if failed is None:
            radio = self._fleet.scenario.radio
            is_full = radio and largest.devices == self._fleet.largest_size
            limit = f"that a {radio.board} gateway serves" if radio and is_full else "tried"
            return (
                f"The fleet could be at least {times} times as large ({devices}), the most {limit}."
            )
        share = percent(failed.worst_entry_on_time)
        limit = f"With {failed.devices:,}, the entry {failed.worst_entry} has {share} on time"
        limit += ", too near the target to be sure." if failed.meets == "unsure" else "."
        if largest.devices == size:
            return f"The fleet has no room to grow. {limit}"
        return f"The fleet could be {times} times as large: {devices}. {limit}"


def _interval(trial: Trial) -> str:
    """Round outwards."""
    high = percent(math.ceil(trial.high * 10_000 - 1e-9) / 10_000)
    return f"{percent(trial.low)}-{high}".replace("%", "")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
