"""The model for a `[radio]` scenario's board."""

from collections.abc import Callable

from tsra_host.link.modelled import ModelledLora
from tsra_host.scenario import Scenario

Model = ModelledLora


def modelled(scenario: Scenario, say: Callable[[str], None]) -> ModelledLora:
    say(ModelledLora.ABOUT)
    return ModelledLora(scenario, say)
