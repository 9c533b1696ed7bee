"""Stand-ins for `tsra_firmware.port`. Each has `read_byte` and `write`, and neither allocates."""
