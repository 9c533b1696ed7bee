"""A `[radio]` scenario's gateway and devices as modelled LoRa boards."""

from collections.abc import Callable
from pathlib import Path
from random import Random

from tsra_emulator.microbit.links import ScenarioLinks
from tsra_emulator.sx1262.air import LoraAir
from tsra_emulator.sx1262.board import Clocks, Fault, LoraBoard
from tsra_emulator.sx1262.cable import LoraCable
from tsra_host.boards.build.image import MAIN
from tsra_host.boards.emulators.node_tools import node_micropython
from tsra_host.boards.serial.connection import Connection, say_nothing
from tsra_host.errors import BadInput, TsraError
from tsra_host.link import scenery
from tsra_host.link.flashing import admit, issue
from tsra_host.link.keys import Keys
from tsra_host.link.network import LinkNetwork
from tsra_host.link.user_files import user_files
from tsra_host.radio.programs import launcher
from tsra_host.scenario import Scenario, plan_of
from tsra_host.scenario.model import Device

CRYSTAL_PPM = 50
MOST_DEVICES = 60  # each is a process of some 60 MB


class ModelledLora:
    """All boards power up together, with clock errors from the seed."""

    ABOUT = "Real MicroPython on a modelled SX1262: nothing goes on the air"

    def __init__(self, scenario: Scenario, say: Callable[[str], None] = say_nothing) -> None:
        self.network = LinkNetwork(scenario, Keys.drawn())
        self.stirs_pins = True
        self.air = LoraAir()
        self.devices: dict[str, LoraBoard] = {}
        self._random = Random(scenario.seed)
        self._stirred_us = 0.0
        self._check(scenario)
        self._micropython: Path = node_micropython(say)
        self.gateway = self.flash(None)
        self.refit(scenario)

    def close(self) -> None:
        self.air.close()

    def refit(self, scenario: Scenario) -> None:
        network = LinkNetwork(scenario, self.network.keys)
        self._check(scenario)
        if network.digest != self.network.digest or network.radio != self.network.radio:
            raise BadInput("the model keeps its [radio] and slot_ms until it is started again")
        self.network = network
        for name in list(self.devices):
            device = network.devices.get(name)
            if not device or network.flashed(name) != network.flash_for(device):
                self.air.remove(self.devices.pop(name))
        for device in scenario.devices:
            if device.name not in self.devices:
                self.devices[device.name] = self.flash(device)
        boards = dict(enumerate(self.devices[name] for name in network.devices))
        self.links = self.air.medium.links = ScenarioLinks(plan_of(scenario), self.gateway, boards)

    def flash(self, device: Device | None) -> LoraBoard:
        """Add a board with what the flasher would put on it. None is the gateway."""
        files, generation = issue(self.network, device)
        admit(self.network, device, generation)
        return self.add_board(files | {MAIN: launcher()})

    def add_board(self, files: dict[str, bytes]) -> LoraBoard:
        profile, radio, random = self.network.profile, self.network.radio, self._random
        clocks = Clocks(
            random.uniform(-CRYSTAL_PPM, CRYSTAL_PPM),
            random.uniform(-1, 1) * (profile.sleep_error_ppm - CRYSTAL_PPM),
            profile.sleep_wander_ppm,
        )
        seed = random.getrandbits(32)
        board = LoraBoard(
            self._micropython, files, radio.pins, bool(radio.tcxo_volts), clocks, seed
        )
        board.wiring.i2c[scenery.SHT31_ADDRESS] = scenery.weather(board, Random(seed))
        if "battery" in radio.pins:
            board.wiring.volts[radio.pins["battery"]] = (
                scenery.BATTERY_VOLTS / profile.battery_divider
            )
        self.air.add(board)
        return board

    def connection(self) -> Connection:
        return Connection(_HostCable(self))

    def attend(self) -> None:
        """Move the scenery on, and stop at what a real chip would not have taken."""
        slots = (self.air.now_us - self._stirred_us) / self.network.slot_us
        self._stirred_us = self.air.now_us
        self.air.frames.clear()
        for name, board in self.devices.items():
            if self.stirs_pins and (device := self.network.devices[name]).traffic != "periodic":
                scenery.stir_pins(board, slots * device.arrival, self._random)
        for board in self.air.boards:
            if complaints := board.wiring.chip.complaints:
                raise TsraError(f"the modelled SX1262 complains of {complaints[0]}")

    def _check(self, scenario: Scenario) -> None:
        if len(scenario.devices) > MOST_DEVICES:
            raise BadInput(
                f"the model runs up to {MOST_DEVICES} devices; `tsra simulate` runs more"
            )
        for device in scenario.devices:
            user_files(device)


class _HostCable(LoraCable):
    def __init__(self, model: ModelledLora) -> None:
        super().__init__(model.gateway, model.air)
        self._model = model

    def read(self, size: int = 1) -> bytes:
        try:
            self._model.attend()
            return super().read(size)
        except Fault as fault:
            raise TsraError(f"the model stopped: {fault}") from fault
