"""A micro:bit V1: the CPU and its peripherals, in virtual time."""

from random import Random

from tsra_emulator.microbit.bus import Bus
from tsra_emulator.microbit.chip import NRF51822
from tsra_emulator.microbit.cpu import Cpu
from tsra_emulator.microbit.meter import CYCLES, INSTRUCTIONS
from tsra_emulator.microbit.peripherals import timer
from tsra_emulator.microbit.peripherals.gpio import Gpio
from tsra_emulator.microbit.peripherals.nvic import Nvic
from tsra_emulator.microbit.peripherals.nvmc import Nvmc
from tsra_emulator.microbit.peripherals.power import Power
from tsra_emulator.microbit.peripherals.radio import Radio
from tsra_emulator.microbit.peripherals.registers import Registers
from tsra_emulator.microbit.peripherals.rng import Rng
from tsra_emulator.microbit.peripherals.thermometer import Thermometer
from tsra_emulator.microbit.peripherals.twi import Twi
from tsra_emulator.microbit.peripherals.uart import Uart
from tsra_emulator.microbit.slices import run_in_slices
from tsra_emulator.microbit.timeline import Timeline
from tsra_emulator.microbit.waits import ASLEEP, Wait, WaitFinder


class Microbit:
    CHIP = NRF51822
    BOOT_US = 50_000  # from a reset until MicroPython takes input
    _CPU = Cpu
    _NVIC = Nvic

    def __init__(
        self,
        image: bytes,
        seed: int = 1,
        clock_error_ppm: float = 0.0,
        celsius: float = 21.0,
    ) -> None:
        chip = self.CHIP
        if len(image) != chip.image_bytes:
            raise ValueError(f"a {chip.board} holds {chip.image_bytes} bytes, not {len(image)}")
        random = Random(seed)
        self.celsius = celsius
        self.skips_waits = True  # without this the board does just the same, only slower
        self._cpu = cpu = self._CPU(image, random.randbytes(8), chip)
        self._timeline = Timeline(cpu.meter, clock_error_ppm)
        self._finder = WaitFinder(cpu, self._timeline)
        self._wait: Wait | None = None
        self._nvic = nvic = self._NVIC(self._timeline, self._reset_on_request)
        self.radio = Radio(nvic, cpu.unicorn, self, chip.rssi_us)
        self._power = Power(nvic, cpu.meter)
        self.marks = self._power.marks
        peripherals = [
            *(nvic, self._power, self.radio, Rng(random), Thermometer(nvic, lambda: self.celsius)),
            *self._own_peripherals(),
        ]
        self._bus = Bus(cpu.unicorn, peripherals, self._finder)
        self.reset()

    def _own_peripherals(self) -> list[Registers]:
        """Return those that differ by chip, and set `serial`."""
        nvic = self._nvic
        self.serial = Uart(nvic)
        return [
            *(self.serial, Twi(nvic), Gpio(), Nvmc(self._cpu.unicorn, self.CHIP.page_bytes)),
            *(timer.Timer(base, nvic) for base in timer.BASES),
        ]

    @property
    def now_us(self) -> float:
        return self._timeline.reached_us

    @property
    def instructions(self) -> int:
        """All so far, with those of interrupt handlers and busy waits."""
        return self._cpu.meter[INSTRUCTIONS]

    def image(self) -> bytes:
        """Return the flash as it is now, files included. A board made from it is a copy."""
        return self._cpu.image()

    def reset(self) -> None:
        """Start again, or power up, with only the flash kept."""
        self.power_off()
        self._cpu.reset()
        self._wait = None
        self.booted_at_us = self._timeline.true_us(self._timeline.now) + self.BOOT_US

    def _reset_on_request(self) -> None:
        self.reset()

    def power_off(self) -> None:
        self._timeline.clear()
        self._bus.reset()
        self._finder.disturb()
        self._wait = ASLEEP  # and nothing is left to wake it

    def run(self, duration_us: float) -> None:
        """Run a board that is alone. Boards that share an `Air` are run by that."""
        run_in_slices(self._run_to, self.now_us, duration_us)

    def next_step_us(self) -> float:
        """Return the time before which the board does nothing, unless a frame comes."""
        timeline, wait = self._timeline, self._wait
        return timeline.true_us(min(wait.until, timeline.next_alarm) if wait else timeline.now)

    def step(self, limit_us: float) -> None:
        """Take what is due, then run to the next alarm or the limit, but for one block at least."""
        timeline, cpu, nvic = self._timeline, self._cpu, self._nvic
        if self._wait:
            self._skip_turns(self._wait, timeline.next_alarm)
            if self._wait is not ASLEEP:
                self._wait = None
                self._finder.disturb()
        if timeline.now >= timeline.next_alarm:
            timeline.ring()
            self._finder.disturb()
        limit = min(timeline.cycle_at(limit_us), timeline.next_alarm)
        interrupt = nvic.most_urgent()
        if interrupt is not None:
            self._wait = None
            self._finder.disturb()
            if cpu.masks_interrupts():
                limit = 0
            else:
                nvic.begin(interrupt)
                cpu.enter_handler(interrupt)
        elif self._wait:
            return
        if not cpu.run(max(limit, timeline.now + 1)):
            self._begin_wait(ASLEEP)
        elif cpu.leave_finished_handler():
            nvic.finish()
            self._finder.disturb()
        elif self._finder.found and self.skips_waits:
            self._begin_wait(self._finder.found)

    def arrive_at(self, time_us: float) -> None:
        """End a run. There is no step left before this time."""
        self._timeline.reached_us = time_us
        if self._wait:
            self._skip_turns(self._wait, self._timeline.cycle_at(time_us))

    def _run_to(self, end_us: float) -> None:
        while self.next_step_us() < end_us:
            self.step(end_us)
        self.arrive_at(end_us)
        self.radio.medium.forget_before(end_us)

    def _begin_wait(self, wait: Wait) -> None:
        if self._nvic.most_urgent() is None:
            self._wait = wait

    def _skip_turns(self, wait: Wait, cycle: int) -> None:
        meter = self._cpu.meter
        turns = max(0, min(cycle, wait.until) - meter[CYCLES]) // wait.cycles
        meter[CYCLES] += turns * wait.cycles
        meter[INSTRUCTIONS] += turns * wait.instructions
