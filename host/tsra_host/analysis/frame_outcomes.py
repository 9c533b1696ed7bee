"""What became of each transmission, which capture and lost NACKs hide from a slot's outcome.

The trace names neither a captured frame that delivered nothing, nor a failed slot that was taken
for silence. Both follow from the scenario's seed, whatever the devices did.
"""

from itertools import islice

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from tsra_emulator.channel import rules
from tsra_emulator.channel.trace import Chunk
from tsra_host.scenario import Scenario, plan_of

TAKEN_FOR_SILENCE = 128  # added to the outcome


class FrameOutcomes:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        if scenario.capture_db is not None or scenario.nack_loss:
            # Only the links matter, and planning a user's scheme would import it.
            devices = [replace(device, scheme="aloha", options={}) for device in scenario.devices]
            plan = plan_of(replace(scenario, devices=devices, bursts=()))
            self._channel = rules.create_channel(plan)
            self._lost_nacks = rules.lost_nacks(plan)

    def of(self, chunk: Chunk) -> NDArray[np.uint8]:
        """Return an outcome for each of the chunk's senders. Give every chunk, in order."""
        outcomes = np.repeat(chunk.outcomes, chunk.counts)
        if self._scenario.capture_db is not None:
            self._mark_drowned(chunk, outcomes)
        if self._scenario.nack_loss:
            failed = np.isin(chunk.outcomes, (rules.COLLISION, rules.CHANNEL_ERROR))
            silent = np.zeros(len(failed), bool)
            silent[failed] = list(islice(self._lost_nacks, int(failed.sum())))
            outcomes[np.repeat(silent, chunk.counts)] += TAKEN_FOR_SILENCE
        return outcomes

    def _mark_drowned(self, chunk: Chunk, outcomes: NDArray[np.uint8]) -> None:
        ends = chunk.counts.cumsum(dtype=np.int64)
        captured = (chunk.counts > 1) & (chunk.outcomes != rules.COLLISION)
        for index in np.flatnonzero(captured).tolist():
            count, end = chunk.counts.item(index), ends.item(index)
            senders = chunk.senders[end - count : end].tolist()
            strongest = rules.captor(self._channel, chunk.first_slot + index, senders, count)
            outcomes[end - count : end] = rules.COLLISION
            outcomes[end - count + max(strongest, 0)] = chunk.outcomes[index]
