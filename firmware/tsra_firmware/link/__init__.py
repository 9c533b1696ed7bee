"""The network of the boards that `[radio]` names. docs/internals/link.md describes it.

The flasher links `device` or `gateway` into one file, with the board's `settings` and driver.
"""
