"""What a board in Node asks of the model. MicroPython imports this too.

A request is four 32-bit words and then some bytes: its kind, the microseconds spent since the last
one, an argument, and the number of those bytes. From FIRST_ANSWERED on, the board waits for a
reply of the same shape: an event, the microseconds that passed, a value and a length.
"""

SET_PIN = 1  # pin << 1 | level
PULL_PIN = 2  # the same
WATCH_PIN = 3
WRITE_SPI = 4  # the MOSI and SCK pins, a byte each
PRINT = 5
START_WATCHDOG = 6  # milliseconds
FEED_WATCHDOG = 7

FIRST_ANSWERED = 10
READ_PIN = 10  # the value is the level, plus twice the microseconds for which it holds
READ_SPI = 11  # the MISO pin
I2C = 12  # bytes to read << 8 | address; the value is -1 if nothing answers
READ_ADC = 13  # the value is in microvolts
WAIT = 14  # microseconds
NAP = 15
COUNT_INPUT = 16
READ_INPUT = 17
SAVE_FILE = 18  # the length of its name, which its content follows
REMOVE_FILE = 19
LOAD_FILES = 20  # 1 to have them as they were written; the reply is JSON
RESET = 21

# Events. From FIRST_PIN on, a watched pin has changed: FIRST_PIN + (pin << 1 | level).
POWER_CUT = 1
CTRL_C = 2
FIRST_PIN = 4
