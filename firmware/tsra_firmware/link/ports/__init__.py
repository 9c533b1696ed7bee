"""Stand-ins for `tsra_firmware.link.port`."""

WATCHDOG_MS = 8000  # an RP2040 can wait no longer
