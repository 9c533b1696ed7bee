"""What a board has besides its radio. The flasher puts one from `ports` in this module's place.

key_from(data)           prepare an AES key, which may allocate
use_key(key)
encrypt()                the 16 bytes of `block` from CLEAR on, into those from CIPHER on
nap(ms)                  halt the processor, for that long at most
start_watchdog()         it restarts the board unless `feed_watchdog` comes every 8 s
was_bitten()             whether that caused this start
battery_mv()             0 if it is not measured
unique_id()
read_byte()              from the host, or -1. Never waits.
write(data)              to the host
"""

from tsra_firmware.link.ports.standard import (
    CIPHER,
    CLEAR,
    battery_mv,
    block,
    encrypt,
    feed_watchdog,
    key_from,
    nap,
    read_byte,
    start_watchdog,
    unique_id,
    use_key,
    was_bitten,
    write,
)

__all__ = [
    "CIPHER",
    "CLEAR",
    "battery_mv",
    "block",
    "encrypt",
    "feed_watchdog",
    "key_from",
    "nap",
    "read_byte",
    "start_watchdog",
    "unique_id",
    "use_key",
    "was_bitten",
    "write",
]
