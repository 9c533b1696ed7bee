"""What `run` and `simulate` share: ending a record and summarising it."""

from pathlib import Path
from typing import NamedTuple

from tsra_host.analysis.exports import write_exports
from tsra_host.analysis.recount import Recount
from tsra_host.analysis.summary import Summary, summarise_record
from tsra_host.errors import EXIT_FAILED, EXIT_INTERRUPTED
from tsra_host.records.reader import Record
from tsra_host.records.writer import RecordUnwritable, RecordWriter
from tsra_host.running.signals import INTERRUPTED


class Outcome(NamedTuple):
    folder: Path | None
    summary: Summary
    failure: str | None  # why the run ended early, or why its record is not whole

    @property
    def exit_status(self) -> int:
        if self.failure is None:
            return 0
        return EXIT_INTERRUPTED if self.failure == INTERRUPTED else EXIT_FAILED


def close_record(writer: RecordWriter, slot: int, elapsed_s: float, failure: str | None) -> Outcome:
    end = {"event": "end", "slot": slot, "reason": failure, "elapsed_s": round(elapsed_s, 4)}
    try:
        writer.write_event(end)
    except RecordUnwritable as error:
        failure = failure or str(error)
    writer.close()
    summary, timeline = summarise_record(Record(writer.folder), None, Recount(only_if_brief=True))
    try:
        write_exports(writer.folder, summary, timeline)
    except RecordUnwritable as error:
        failure = failure or str(error)
    return Outcome(writer.folder, summary, failure)
