"""What differs by network and by board. The flasher replaces all of it."""

from array import array

from tsra_agent.schemes.guided import decide, expects_call, observe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tsra_firmware.timetables import Timetables  # noqa: F401

__all__ = ["decide", "expects_call", "observe"]

NETWORK_ID = 0
DIGEST = 0  # of the settings that all boards must share
LAST_START = 0  # the most that the count of starts may reach

# The slot; see `tsra_host.profiles.timing`
SLOT_US = 536000
SEND_US = 0
JUDGE_AT_US = 0
JUDGE_US = 0
GUARD_US = 0
AIRTIME_US = array("i", [0])  # by a frame's length
CREDIT_US = 0  # the air time that each slot earns
MOST_CREDIT_US = 0

# The radio
FREQUENCY = 0  # in the driver's own unit, as are the next
POWER = 0
BANDWIDTH = 0
SPREADING_FACTOR = 0
LOW_RATE = 0
IMAGE_BAND = b""
TCXO = -1  # none
SPI_PIN = 0
SCK_PIN = 0
MOSI_PIN = 0
MISO_PIN = 0
CS_PIN = 0
RESET_PIN = 0
BUSY_PIN = 0
DIO1_PIN = 0
BATTERY_PIN = -1  # none
BATTERY_PERCENT = 100  # of the voltage on that pin
SLEEP_ERROR_PPM = 0
SLEEP_WANDER_PPM = 0

BEACON_KEY = b""

# The gateway
MASTER_KEY = b""
ADDRESSES = 1
MOST_HELD = 0

# A device
OWN_KEY = b""
ADDRESS = 0
GENERATION = 0
SLEEPS = 0
FOLLOWS_CALLS = 0
QUEUE_WORDS = 0
MEMORY_WORDS = 0
TIMETABLES = ()  # type: Timetables
PROGRAM = ""  # its module's name
HAS_PROGRAM = 0
HAS_COMMANDS = 0
# Each has a name, its least value, its step (0 for a boolean), its levels and its bits.
VALUES = ()  # type: tuple[tuple[str, float, float, int, int], ...]
COMMANDS = ()  # type: tuple[tuple[str, float, float, int, int], ...]
VALUE_BYTES = 0
