"""The shared channel: its rules, its links, the access point that applies them, and the trace."""

from tsra_emulator.moved import from_old_module


def __getattr__(name: str) -> object:
    return from_old_module(__name__, name)
