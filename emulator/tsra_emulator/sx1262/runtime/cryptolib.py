"""AES in ECB mode, which this build lacks. Node does the work."""

from tsra_emulator.sx1262.runtime.rig import spent

BLOCK_US = 150  # in software, on a Pico
engine = open("/dev/aes", "r+b")  # noqa: SIM115


class aes:
    def __init__(self, key: bytes, mode: int) -> None:
        if mode != 1 or len(key) != 16:
            raise ValueError("only AES-128 in ECB mode is modelled")
        self.key = bytes(key)
        spent[0] += BLOCK_US

    def encrypt(self, clear: bytearray, into: bytearray) -> None:
        spent[0] += BLOCK_US
        engine.write(self.key)
        engine.write(clear)
        engine.readinto(into)
