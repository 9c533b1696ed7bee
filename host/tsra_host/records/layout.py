"""The files of a record. docs/internals/record-format.md describes them."""

from typing import Literal

from msgspec import Struct

from tsra_emulator.channel import rules
from tsra_host.scenario.model import Scenario

FORMAT = 3
READABLE_FORMATS = (1, 2, 3)

MANIFEST = "run.json"
TRACE = "trace.bin"
EVENTS = "events.jsonl"
SUMMARY = "summary.json"
DEVICES_CSV = "devices.csv"
ENTRIES_CSV = "entries.csv"
TIMELINE_CSV = "timeline.csv"
READINGS_CSV = "readings.csv"

Mode = Literal["lockstep", "real-time", "simulated", "radio", "modelled-radio"]
RADIO_MODES = ("radio", "modelled-radio")

# A radio run has two outcomes more than the channel's. Neither lists a sender.
FAILED = rules.OUTCOMES  # a collision or a channel error; a gateway cannot tell which
UNRECORDED = FAILED + 1
OUTCOMES = UNRECORDED + 1


class Manifest(Struct, frozen=True):
    format: int
    tsra_version: str
    started: str
    mode: Mode
    scenario: Scenario
