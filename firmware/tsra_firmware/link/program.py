"""Runs the user's program between slots. Whatever it does, the network carries on."""

import gc
import sys
from array import array

from tsra_agent.deadline_queue import DELIVERED, EXPIRED
from tsra_agent.words import LOW_28_BITS
from tsra_firmware.link import commands, frames, settings
from tsra_firmware.link.port import battery_mv
from tsra_firmware.link.state import DONE, counters, queue, words
from tsra_firmware.link.values import pack, value_at
from tsra_firmware.link.waiting import ANSWERED, ASKED, is_held, pace
from tsra_firmware.radio.ticks import ticks_diff, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CAPACITY = 64  # packets; more count as lost
HUNG = "it hung, and the watchdog restarted it"

MADE = 0  # packets that have joined the queue
NUMBER = 1  # of the next packet, whether or not there is room for it
TOOK_US = 2  # the program's last turn
LONGEST_US = 3
tally = array("i", [0, 0, 0, 0])

payloads = [b""] * CAPACITY  # type: list[Any]  # each is a packet's number, then its values
module = [None]  # type: list[Any]
error = [b""]  # until a frame with it is acknowledged


def ask_for_packet(node: object, source: object = None) -> None:
    """This is `node.send`. It only counts, so it is safe in a hard interrupt."""
    pace[ASKED] = pace[ASKED] + 1 & LOW_28_BITS


node = type("Node", (), {"send": ask_for_packet})()


def head_payload() -> "Any":
    return payloads[queue[DELIVERED] + queue[EXPIRED] & CAPACITY - 1]


def has_work() -> bool:
    return commands.waiting[commands.ID] != 0 or pace[ASKED] != pace[ANSWERED]


def begin() -> None:
    """The first packet tells of the start. It has values only if `setup` asks for a packet."""
    load()
    asked = pace[ANSWERED] = pace[ASKED]
    make_packet(read() if asked else None)
    counters[frames.BATTERY_MV] = battery_mv()


def take_turn(packets: int, has_time: bool) -> int:
    """Carry out any command, and read for each packet. Return how many join the queue."""
    began, made = ticks_us(), tally[MADE]
    if has_time:
        if commands.waiting[commands.ID]:
            carry_out()
            packets += 1
        asked = pace[ASKED]
        packets += min(asked - pace[ANSWERED] & LOW_28_BITS, CAPACITY)
        pace[ANSWERED] = asked
    for _ in range(packets):
        make_packet(read() if has_time else {})
    counters[frames.BATTERY_MV] = battery_mv()
    gc.collect()  # now, so that it never comes between a beacon and a frame
    took_us = tally[TOOK_US] = ticks_diff(ticks_us(), began)
    if took_us > max(settings.SLOT_US, 2 * tally[LONGEST_US]):
        tally[LONGEST_US] = took_us
        complain("it took %d ms, over a slot" % (took_us // 1000))
    return tally[MADE] - made & LOW_28_BITS


def make_packet(values: "Any") -> None:
    payload = bytearray(2 if values is None else 2 + settings.VALUE_BYTES)
    frames.put(payload, 0, 2, tally[NUMBER])
    tally[NUMBER] = tally[NUMBER] + 1 & 0xFFFF
    if isinstance(values, dict):
        complain(pack(values, payload, 2))
    elif values is not None:
        complain("read() must return a dict")
    if tally[MADE] - queue[DELIVERED] - queue[EXPIRED] & LOW_28_BITS < CAPACITY:
        payloads[tally[MADE] & CAPACITY - 1] = payload
        tally[MADE] = tally[MADE] + 1 & LOW_28_BITS


def carry_out() -> None:
    name, least, step = settings.COMMANDS[commands.waiting[commands.INDEX]][:3]
    words[DONE] = commands.waiting[commands.ID] | frames.COMMAND_FAILED
    commands.waiting[commands.ID] = 0
    if load():
        try:
            module[0].command(name, value_at(commands.waiting[commands.LEVEL], least, step))
            words[DONE] &= frames.MOST_COMMAND_ID
        except (Exception, SystemExit) as raised:
            complain_of("command", raised)


def read() -> "Any":
    if load() and hasattr(module[0], "read"):
        try:
            return module[0].read() or {}
        except (Exception, SystemExit) as raised:
            complain_of("read", raised)
    return {}


def load() -> bool:
    """A program that fails to start is tried again for each packet."""
    if is_held():
        complain(HUNG)
    elif not module[0]:
        try:
            sys.modules.pop(settings.PROGRAM, None)
            loaded = __import__(settings.PROGRAM)
            if hasattr(loaded, "setup"):
                loaded.setup(node)
            module[0] = loaded
        except (Exception, SystemExit) as raised:
            complain_of("setup", raised)
    return module[0] is not None


def complain_of(name: str, raised: BaseException) -> None:
    complain("%s: %s: %s" % (name, type(raised).__name__, raised))


def complain(text: str) -> None:
    if text:
        error[0] = bytes(text, "utf-8")[: frames.MOST_ERROR_BYTES]
