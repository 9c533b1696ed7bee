"""The wire format: each message is one msgpack array, [version, type, fields...]."""

import math
from collections.abc import Callable
from typing import Any

import msgpack

VERSION = 1
MAX_FRAME_BYTES = 256 * 1024
MAX_NUMBER = (1 << 63) - 1
MAX_AGE = (1 << 16) - 2
MAX_TAG = (1 << 30) - 1
MAX_HINT = (1 << 30) - 1
MAX_TEXT = 2000
COUNTERS = ("arrived", "transmissions", "delivered", "expired", "queued")
SLEEP_COUNTERS = ("awake", "wakeups")
COUNTS_IN_A_MESSAGE = 4000

# Shares of a real-time slot. A beacon that is not out by OVERRUN leaves the devices too little
# time, so that slot is the access point's fault. The time after CUT_OFF is for judging and writing.
OVERRUN = 0.5
CUT_OFF = 0.9

HASTY_REPORT_WAIT_S = 2.0  # for reports, when a run ends early

# What an agent may have to do for its devices. It names those that it can when a welcome asks.
CALLS = "calls"
TIMETABLES = "timetables"

REFUSALS = ("malformed", "oversized", "wrong_version", "duplicate", "unauthorised")


class Refusal(Exception):
    """Why a message is ignored. `kind` is one of REFUSALS."""

    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind


pack: Callable[[Any], bytes] = msgpack.packb


def encode(kind: str, *fields: Any) -> bytes:
    return pack((VERSION, kind, *fields))


def unpack(data: bytes) -> list[Any]:
    """Return [type, fields...] from either direction, with only the envelope checked."""
    try:
        message = msgpack.unpackb(data)
    except Exception as error:  # msgpack raises more than its own types
        raise Refusal("malformed", "the frame is not one msgpack value") from error
    if type(message) is not list or len(message) < 2 or type(message[0]) is not int:
        raise Refusal("malformed", "a message is an array: [version, type, fields...]")
    if message[0] != VERSION:
        raise Refusal("wrong_version", f"protocol version {message[0]} is not version {VERSION}")
    return message[1:]


def decode_from_device(data: bytes) -> list[Any]:
    """Return [type, fields...] with every field checked, or raise Refusal."""
    if len(data) > MAX_FRAME_BYTES:
        raise Refusal("oversized", f"a frame may have at most {MAX_FRAME_BYTES} bytes")
    message = unpack(data)
    if type(message[0]) is not str or message[0] not in _FIELD_CHECKS:
        raise Refusal("malformed", f"the type must be one of {', '.join(_FIELD_CHECKS)}")
    checks = _FIELD_CHECKS[message[0]]
    if len(message) != len(checks) + 1:
        raise Refusal("malformed", f"{message[0]} has {len(checks)} fields after its type")
    for number, check in enumerate(checks, 1):
        if not check(message[number]):
            raise Refusal("malformed", f"field {number} of {message[0]} is not valid")
    return message


def _is_number(value: Any, most: int = MAX_NUMBER) -> bool:
    return type(value) is int and 0 <= value <= most


def _is_text(value: Any) -> bool:
    return type(value) is str and len(value) <= MAX_TEXT


def _is_claims(value: Any) -> bool:
    return type(value) is list and all(_is_text(claim) or _is_number(claim) for claim in value)


def _is_packet(value: Any) -> bool:
    return (
        type(value) is list
        and len(value) == 2
        and _is_number(value[0], MAX_AGE)
        and _is_number(value[1], MAX_TAG)
    )


def _is_frames(value: Any) -> bool:
    return type(value) is list and all(
        type(frame) is list
        and len(frame) in (3, 4)
        and _is_number(frame[0])
        and _is_packet(frame[1:3])
        and all(_is_number(hint, MAX_HINT) for hint in frame[3:])
        for frame in value
    )


def _is_counts(value: Any) -> bool:
    return type(value) is list and all(
        type(row) is list
        and len(row) == 5
        and all(map(_is_number, row[:2] + row[3:]))
        and (row[2] is None or _is_packet(row[2]))
        for row in value
    )


def is_shallow_json(value: Any, depth: int = 4) -> bool:
    """Return whether the value is shallow, and survives being written as JSON."""
    if type(value) in (list, tuple):
        return depth > 0 and all(is_shallow_json(item, depth - 1) for item in value)
    if type(value) is dict:
        return depth > 0 and all(
            _is_text(k) and is_shallow_json(v, depth - 1) for k, v in value.items()
        )
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (int, bool) or _is_text(value)


def is_report(value: Any) -> bool:
    return (
        type(value) is dict
        and is_shallow_json(value)
        and all(_is_number(value[name]) for name in COUNTERS + SLEEP_COUNTERS if name in value)
        and ("head" not in value or _is_packet(value["head"]))
        and all(type(value.get(part, {})) is dict for part in ("learned", "board"))
    )


_FIELD_CHECKS: dict[str, tuple[Callable[[Any], bool], ...]] = {
    "hello": (_is_claims,),
    "can": (_is_claims,),
    "share": (),
    "ready": (),
    "answer": (_is_number, _is_frames),
    "counts": (_is_number, _is_counts),
    "report": (_is_number, is_report),
    "note": (_is_text,),
    "quit": (_is_text,),
}
