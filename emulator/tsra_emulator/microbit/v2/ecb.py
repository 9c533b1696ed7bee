"""ECB, which encrypts one block with AES-128."""

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from unicorn import Uc

from tsra_emulator.microbit.chip import NRF52833, RAM
from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.peripheral import Peripheral
from tsra_emulator.microbit.timeline import CYCLES_PER_US

TASKS_STARTECB = 0x000
EVENTS_ENDECB = 0x100
EVENTS_ERRORECB = 0x104
ECBDATAPTR = 0x504  # to the key, the clear text and the cipher text

BLOCK_BYTES = 16
ENCRYPT_US = 8


class Ecb(Peripheral):
    def __init__(self, nvic: Nvic, unicorn: Uc) -> None:
        super().__init__(0x4000E000, nvic)
        self._unicorn = unicorn
        self.add_tasks({TASKS_STARTECB: self._start})

    def _start(self) -> None:
        self.timeline.at(self, self.timeline.now + ENCRYPT_US * CYCLES_PER_US, self._encrypt)

    def _encrypt(self) -> None:
        address = self.values[ECBDATAPTR]
        if not RAM <= address <= RAM + NRF52833.ram_bytes - 3 * BLOCK_BYTES:
            self.signal(EVENTS_ERRORECB)
            return
        data = bytes(self._unicorn.mem_read(address, 2 * BLOCK_BYTES))
        encryptor = Cipher(algorithms.AES(data[:BLOCK_BYTES]), modes.ECB()).encryptor()
        self._unicorn.mem_write(address + len(data), encryptor.update(data[BLOCK_BYTES:]))
        self.signal(EVENTS_ENDECB)
