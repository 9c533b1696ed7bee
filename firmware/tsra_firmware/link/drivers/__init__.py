"""Stand-ins for `tsra_firmware.link.driver`."""

SPOILED = -1  # a frame began, and did not decode
