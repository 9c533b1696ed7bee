"""The model for a `[radio]` scenario's board. Its keys are thrown away."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from typing import Protocol

from tsra_emulator.microbit.links import ScenarioLinks
from tsra_host.boards.serial.connection import Connection
from tsra_host.errors import require_extra
from tsra_host.link.modelled_lora import ModelledLora
from tsra_host.link.network import LinkNetwork
from tsra_host.profiles.boards import BOARDS
from tsra_host.scenario import Scenario


class Model(Protocol):
    network: LinkNetwork
    links: ScenarioLinks

    def connection(self) -> Connection:
        """The boards run while this is read."""

    def refit(self, scenario: Scenario) -> None:
        """Flash the boards that a changed file needs, and take away those that it drops."""

    def close(self) -> None: ...


def modelled(scenario: Scenario, say: Callable[[str], None]) -> AbstractContextManager[Model]:
    if scenario.radio and BOARDS[scenario.radio.board].is_lora:
        say(ModelledLora.ABOUT)
        return closing(ModelledLora(scenario, say))
    require_extra("radio", "unicorn", "bincopy", "numba")
    from tsra_host.link.modelled_microbits import ModelledMicrobits

    say(ModelledMicrobits.ABOUT)
    return closing(ModelledMicrobits(scenario, say))
