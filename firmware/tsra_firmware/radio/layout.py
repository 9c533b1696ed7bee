"""Where a device keeps what the agent does not."""

# The frame, the queue, the memory, any traffic, then each timetable. It is binary, but the flasher
# knows its own files by such names.
STATE_FILE = "_tsra_2.py"

# The words of the clock
BEACON = 0  # the ticks at which the open slot's beacon is read, or would be
HEARD = 1  # the ticks of the last beacon that was
MISSES = 2  # in a row
LISTENED = 3  # 1 if the radio was on for the open slot's beacon
UNTIMED = 4  # the slots that the timetables have yet to pass, the open one included
JOINED = 5  # 1 from the first beacon on
CLOCK_WORDS = 6
