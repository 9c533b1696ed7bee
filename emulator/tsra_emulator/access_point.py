"""The referee. Frames go in and feedback comes out; sockets and clocks are elsewhere."""

from collections import defaultdict
from typing import Any

from tsra_agent.feedback import SILENCE
from tsra_agent.words import Words
from tsra_emulator.channel import DELIVERY, create_channel, feedback_for, judge, was_delivered
from tsra_emulator.plan import Frame, Plan, Report
from tsra_emulator.trace import Chunk, chunk_of

NO_FRAME = (0, 0, 0)


class AccessPoint:
    def __init__(self, plan: Plan) -> None:
        self.slot = 0  # the next slot to be judged
        self.feedback = SILENCE  # for the slot before it
        self.channel = create_channel(plan)
        self._first_slot = 0
        self._columns: dict[str, list[int]] = defaultdict(list)

    def close_slot(self, frames: list[Frame]) -> None:
        """Judge a slot from its frames, in whatever order they came."""
        address, age, tag = frames[0] if frames else NO_FRAME
        outcome = judge(self.channel, self.slot, len(frames), address, age, tag)
        columns = self._columns
        columns["outcomes"].append(outcome)
        columns["counts"].append(len(frames))
        columns["senders"] += sorted([frame[0] for frame in frames])
        if outcome == DELIVERY:
            columns["winners"].append(address)
            columns["delays"].append(age + 1)
        self.feedback = feedback_for(outcome, address)
        self.slot += 1

    def note_lapse(self, slot: int, address: int, kind: int) -> None:
        self._columns["lapses"] += (slot, address, kind)

    def note_timing(self, beacon_us: int, answer_us: int, overran: bool) -> None:
        self._columns["timing"] += (beacon_us, answer_us, overran)

    def take_chunk(self) -> Chunk:
        """Hand over what has happened since the last call."""
        chunk = chunk_of(self._first_slot, **self._columns)
        self._first_slot = self.slot
        self._columns.clear()
        return chunk


def report_event(channel: Words, slot: int, address: int, report: Report) -> dict[str, Any]:
    """Return a device's last word as an event, with what only the referee knows about it."""
    head = report.get("head")
    return {
        "event": "report",
        "slot": slot,
        "address": address,
        "head_delivered": bool(head and was_delivered(channel, slot, address, *head)),
        "report": report,
    }
