"""Chooses the engine for a scenario."""

from typing import Any, Protocol

from tsra_emulator.engine.interpreted import InterpretedEngine
from tsra_emulator.plan import Plan
from tsra_emulator.trace import Chunk
from tsra_host.errors import TsraError, require_extra
from tsra_host.scenario.model import Scenario
from tsra_host.scenario.planning import plan_of, schemes_of
from tsra_host.schemes.table import is_integer


class Engine(Protocol):
    @property
    def slot(self) -> int: ...

    def advance(self) -> Chunk: ...

    def finish(self) -> list[dict[str, Any]]: ...


def engine_for(scenario: Scenario, compiled: bool = True, plan: Plan | None = None) -> Engine:
    """`plan` stands in for the scenario's own, to stop or count at another slot."""
    plan, schemes = plan or plan_of(scenario), schemes_of(scenario)
    if not compiled or not all(map(is_integer, schemes)):
        return InterpretedEngine(plan, schemes)
    require_extra("study", "numba")
    from tsra_emulator.engine.compiled import CompiledEngine

    try:
        return CompiledEngine(plan, schemes)
    except Exception as error:  # a user's INTEGER scheme may be beyond Numba
        raise TsraError(f"cannot compile the schemes: {str(error)[:600]}") from error
