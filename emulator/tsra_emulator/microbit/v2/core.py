"""The Cortex-M4 and its interrupt controller, where they differ from the Cortex-M0's."""

from collections.abc import Callable

from unicorn import UC_HOOK_INTR, UC_PROT_READ, UC_PROT_WRITE, Uc
from unicorn import arm_const as arm

from tsra_emulator.microbit.chip import KB, NRF52833, Chip
from tsra_emulator.microbit.cpu import Cpu, Fault
from tsra_emulator.microbit.peripherals.nvic import IPR, Nvic

TRACE_UNITS = 0xE0000000  # ITM and DWT
VTOR = 0xD08
IF_THEN_STATE = 0x0600FC00  # in XPSR
SUPERVISOR_CALL = 2  # Unicorn's number for the exception
IS_BLUETOOTH_ENABLED = 0x12  # the number of `sd_softdevice_is_enabled`


class CortexM4(Cpu):
    def __init__(self, image: bytes, device_id: bytes, chip: Chip) -> None:
        super().__init__(image, device_id, chip)
        self.vector_table: Callable[[], int] = lambda: chip.program
        self._map(TRACE_UNITS, bytes(8 * KB), UC_PROT_READ | UC_PROT_WRITE)
        self.unicorn.hook_add(UC_HOOK_INTR, self._on_exception)

    def masks_interrupts(self) -> bool:
        """A handler called from inside an IT block would inherit its conditions."""
        in_it_block = self.register(arm.UC_ARM_REG_XPSR) & IF_THEN_STATE
        return bool(in_it_block) or super().masks_interrupts()

    def _handler(self, vector: int) -> int:
        return int.from_bytes(self.unicorn.mem_read(self.vector_table() + 4 * vector, 4), "little")

    def _on_exception(self, unicorn: Uc, exception: int, _: None) -> None:
        """Answer for the Bluetooth stack, which is not run: it is off, and all else succeeds."""
        pc = self.register(arm.UC_ARM_REG_PC)
        if exception != SUPERVISOR_CALL:
            raise Fault(f"the modelled micro:bit stopped near {pc:#x}: exception {exception}")
        if unicorn.mem_read(pc - 2, 1)[0] == IS_BLUETOOTH_ENABLED:
            unicorn.mem_write(self.register(arm.UC_ARM_REG_R0), b"\0")
        self._set_register(arm.UC_ARM_REG_R0, 0)


class NvicM4(Nvic):
    def reset(self) -> None:
        super().reset()
        self.values[VTOR] = NRF52833.program

    def vector_table(self) -> int:
        return self.values[VTOR]

    def _priority(self, interrupt: int) -> int:
        """It is written a byte at a time, and three bits count."""
        return self.values[IPR + interrupt] >> 5 & 7
