"""The part of the module that the firmware uses."""

class aes:
    def __init__(self, key: bytes | bytearray, mode: int, /) -> None: ...
