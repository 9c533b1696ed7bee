"""Traffic whose packets come at set slots, so that it costs nothing in between.

Each kind is a module with two functions:

- `create(settings)` returns the source, an array of words with PACKETS at 0.
- `next_gap(source)` returns the slots from the last event to the next, or NEVER, and leaves that
  event's number of packets in PACKETS. Either may be 0. The first gap counts from the slot
  `settings["start"]`.

When an event's slot has come, whoever drives the device adds its packets to `traffic[OFFERED]`.
"""

from tsra_agent.stream import STREAM_WORDS

NEVER = -1
PACKETS = STREAM_WORDS
