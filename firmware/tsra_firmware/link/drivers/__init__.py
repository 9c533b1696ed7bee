"""Stand-ins for `tsra_firmware.link.driver`."""

SPOILED = -1  # a frame began, and did not decode

# From `listen` or `load` until the radio is ready. The host's energy estimate counts them too.
SX1262_WAKE_US = 9000  # from warm sleep, with 5 ms for a TCXO and the commands
NRF52_WAKE_US = 1500
