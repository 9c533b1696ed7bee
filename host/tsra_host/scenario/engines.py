"""Chooses the engine for a scenario."""

from collections.abc import Iterable
from typing import Any, Protocol

from tsra_emulator.channel.trace import Chunk
from tsra_emulator.engine.interpreted import InterpretedEngine
from tsra_emulator.plan import Plan
from tsra_host.errors import TsraError, require_extra
from tsra_host.scenario.model import Scenario
from tsra_host.scenario.planning import plan_of, schemes_of
from tsra_host.schemes.external import Recorded
from tsra_host.schemes.table import EXTERNAL, is_integer


class Engine(Protocol):
    @property
    def slot(self) -> int: ...

    def advance(self) -> Chunk: ...

    def finish(self) -> list[dict[str, Any]]: ...


def engine_for(
    scenario: Scenario,
    compiled: bool = True,
    plan: Plan | None = None,
    recorded: Iterable[Chunk] | None = None,
) -> Engine:
    """`plan` stands in for the scenario's own, to stop or count at another slot.

    External devices do what they did in the `recorded` trace, which is read only if there are any.
    """
    externals = [at for at, device in enumerate(scenario.devices) if device.scheme == EXTERNAL]
    script = Recorded(externals, recorded) if externals and recorded is not None else None
    plan, schemes = plan or plan_of(scenario), schemes_of(scenario, script)
    if not compiled or not all(map(is_integer, schemes)):
        return InterpretedEngine(plan, schemes)
    require_extra("study", "numba")
    from tsra_emulator.engine.compiled import CompiledEngine

    try:
        return CompiledEngine(plan, schemes)
    except Exception as error:  # a user's INTEGER scheme may be beyond Numba
        raise TsraError(f"cannot compile the schemes: {str(error)[:600]}") from error
