"""What was read from a log and what was left out, in words."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tsra_host.scenario.csv_files.dates import US
from tsra_host.scenario.measured.arrival_log import ArrivalLog
from tsra_host.scenario.sections.durations import in_words


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def what_was_read(log: ArrivalLog) -> str:
    span = int(np.ptp(log.times))
    text = (
        f"{Path(log.names.path).name} ({log.reading}): {counted(len(log.names.cells), 'device')},"
        f" {counted(len(log.times), 'packet')} over "
    )
    if log.clock == "slots":
        text += counted(span + 1, "slot")
    else:
        times = np.sort(log.times)
        busiest = (times.searchsorted(times + 60 * US) - np.arange(len(times))).max()
        text += f"{in_words(span / 1000)}, {busiest:,} in the busiest minute"
    if log.heard_again:
        text += f"; left out {counted(log.heard_again, 'row')} heard again"
    if log.other_events:
        text += f"; left out {counted(log.other_events, 'row')} of other events"
    return text


def cautions_of(log: ArrivalLog, used: int) -> Iterator[str]:
    name = Path(log.names.path).name
    if outside := len(log.times) - used:
        yield (
            f"{name}: {outside:,} of {counted(len(log.times), 'row')} fell outside the run or"
            " their device's time in it."
        )
    if log.likely_repeats:
        yield (
            f"{name}: {counted(log.likely_repeats, 'row')} may repeat a packet, with the device and"
            " time of another. Each counts as a packet; name a frame counter with"
            ' columns = { counter = "..." },'
            " or accept them with counter = false."
        )
