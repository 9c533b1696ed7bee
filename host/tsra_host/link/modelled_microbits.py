"""A `[radio]` scenario's boards as modelled micro:bit V2s, flashed by the real flasher."""

from collections.abc import Callable

from tsra_emulator.microbit.v2.board import MicrobitV2
from tsra_host.boards.install.installer import Installer
from tsra_host.boards.serial.connection import say_nothing
from tsra_host.errors import BadInput
from tsra_host.link.flashing import admit, install_and_start, issue
from tsra_host.link.keys import Keys
from tsra_host.link.network import LinkNetwork
from tsra_host.radio.flashing import GATEWAY
from tsra_host.radio.modelled import HostCable, ModelledNetwork, seeded_board, stock_board
from tsra_host.scenario import Scenario


class ModelledMicrobits(ModelledNetwork):
    ABOUT = "Stock micro:bit V2 firmware on a modelled radio: nothing goes on the air"

    def __init__(self, scenario: Scenario, say: Callable[[str], None] = say_nothing) -> None:
        self.network, images = LinkNetwork(scenario, Keys.drawn()), []
        issued = [(device, *issue(self.network, device)) for device in (None, *scenario.devices)]
        stock = stock_board(MicrobitV2).image()
        for position, (device, files, generation) in enumerate(issued):
            board = seeded_board(scenario.seed, position, stock)  # with the id that it will keep
            name = device.name if device else GATEWAY
            with Installer(HostCable(board), say=say, consent=lambda _: True) as installer:
                free = install_and_start(installer, device, files).free_heap
            admit(self.network, device, generation)
            say(f"Flashed a modelled micro:bit as {name}: {free:,} bytes of heap free")
            images.append(board.image())
        super().__init__(self.network, images, slot_of=None)

    def refit(self, scenario: Scenario) -> None:
        if scenario != self.network.scenario:
            raise BadInput("modelled micro:bits keep their files until the service starts again")

    def close(self) -> None:
        pass
