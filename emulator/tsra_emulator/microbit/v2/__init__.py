"""What the micro:bit V2 has that the V1 has not. Names are those of `nrf52833.h`."""
