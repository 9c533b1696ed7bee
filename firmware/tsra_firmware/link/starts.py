"""Counts a board's starts in its flash, so that no nonce comes twice.

The count is written once a start, before it is used, to the older of two files. A power cut can
spoil only that one, and then the count that it was to hold is passed over.
"""

from tsra_firmware.link import settings
from tsra_firmware.link.port import unique_id, was_bitten
from tsra_firmware.link.start_record import BITES, BOARD, COUNT, FILES, UNUSED, record_text


def read_record(name: str) -> "list[int]":
    try:
        with open(name) as file:
            text = file.read()
        words = [int(word) for word in text.split()[:3]]
        return words if text == record_text(words[0], words[1], words[2]) else []
    except (OSError, ValueError, IndexError):
        return []


def own_board() -> int:
    board = 0
    for byte in unique_id():
        board = (board * 257 + byte) % 1000003
    return board + 1


def count_start() -> "list[int]":
    """Return the new record, or [] if there is no count that is surely unused."""
    records = [read_record(FILES[0]), read_record(FILES[1])]
    last = max(records)
    if not last:
        return []
    count = last[COUNT] + (1 if min(records) else 2)
    has_hung = was_bitten() and last[BOARD] != UNUSED  # a flash, too, lets the watchdog bite
    record = [count, last[BITES] + 1 if has_hung else 0, last[BOARD] or own_board()]
    name = FILES[records.index(min(records))]
    if count <= settings.LAST_START:
        try:
            with open(name, "w") as file:
                file.write(record_text(record[COUNT], record[BITES], record[BOARD]))
        except OSError:
            return []
    return record if read_record(name) == record else []
