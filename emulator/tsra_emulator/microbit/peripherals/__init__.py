"""The nRF51822's peripherals, as far as MicroPython uses them. Names are those of `nrf51.h`."""
