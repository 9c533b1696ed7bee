"""A board's record of its starts. The flasher writes the first."""

FILES = ("_tsra_4.py", "_tsra_5.py")  # the flasher knows its own files by such names

# Its words
COUNT = 0
BITES = 1  # starts in a row that the watchdog caused
BOARD = 2  # a hash of its id, which tells a copy of these files from the original
UNUSED = 0  # for that hash, in the flasher's record


def record_text(count: int, bites: int, board: int) -> str:
    return "%d %d %d %d." % (count, bites, board, (7 * count + 5 * bites + board) % 9973)
