"""Checks a record against its scenario, run again."""

from collections.abc import Callable, Collection

from tsra_host.analysis.radio import NO_REPLAY
from tsra_host.analysis.rerun import Difference, RealTimeReplay, Replay, Rerun
from tsra_host.errors import BadInput
from tsra_host.records.reader import Record
from tsra_host.schemes.table import check_allowed

__all__ = ["Difference", "RealTimeReplay", "Replay", "replay_record"]


def replay_record(
    record: Record, allowed_schemes: Collection[str], on_progress: Callable[[int], None]
) -> Replay:
    """Afterwards, `record.damage` names whatever of the record could not be compared."""
    if record.is_radio:
        raise BadInput(NO_REPLAY)
    for device in record.scenario.devices:
        check_allowed(device.scheme, allowed_schemes)
    end = record.history().end
    slots = max((chunk.end_slot for chunk in record.packed_chunks()), default=0)
    record.check_length(slots, end)
    return Rerun(record, slots).compare(on_progress)
