"""The part of the module that the firmware uses. The published stub does not pass a check."""

class _Memory:
    def __getitem__(self, address: int, /) -> int: ...
    def __setitem__(self, address: int, value: int, /) -> None: ...

mem32: _Memory
