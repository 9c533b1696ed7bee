"""Takes a command out of a beacon, and holds it until the program has time for it."""

from array import array

from tsra_firmware.link import ccm, frames, settings
from tsra_firmware.link.driver import air
from tsra_firmware.link.frames import get
from tsra_firmware.link.port import key_from, use_key
from tsra_firmware.link.state import DONE, EPOCH, count, own_boot, words

ID = 0  # 0 while none waits
INDEX = 1
LEVEL = 2
waiting = array("i", [0, 0, 0])

own_key = key_from(settings.OWN_KEY)


def take_command(slot: int) -> None:
    """It is sealed for this slot and this start of the device, so an old one does not open."""
    if get(air, frames.COMMAND_TO, 2) != settings.ADDRESS:
        return
    use_key(own_key)
    ccm.set_nonce(frames.FOR_COMMANDS, words[EPOCH], slot, own_boot())
    if not ccm.unseal(air, frames.COMMAND_TO, frames.COMMAND_ID, frames.COMMAND_END):
        count(frames.REJECTED)
    elif air[frames.COMMAND_ID] != words[DONE] & frames.MOST_COMMAND_ID and not waiting[ID]:
        waiting[ID], waiting[INDEX] = air[frames.COMMAND_ID], air[frames.COMMAND_INDEX]
        waiting[LEVEL] = get(air, frames.COMMAND_VALUE, 4)
