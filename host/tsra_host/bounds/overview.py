"""The bound and the reference lines together, for `tsra bound` and `tsra_host.bound`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from tsra_host.analysis.exports import csv_text, write_whole
from tsra_host.bounds.answer import answer_for, check_policy_fits, policy_table
from tsra_host.bounds.pair import NoBound, pair_of
from tsra_host.bounds.schedules import RATES, SCHEDULES, run_schedule
from tsra_host.errors import require_extra
from tsra_host.scenario import Scenario, ScenarioLike, as_scenario

BOUND_KEYS = ("bound", "at_least", "method", "states", "theorem_1")
LINE_KEYS = (*RATES, "on_time", "delay_p99")

Progress = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]


def bound(
    scenario: ScenarioLike,
    *,
    lp: bool = False,
    seed: int | None = None,
    slots: int | None = None,
    window: int | None = None,
) -> dict[str, Any]:
    """Return what `tsra bound --json` prints, for a file, a dict or a resolved scenario."""
    resolved = as_scenario(scenario, seed=seed, slots=slots, window=window)
    return upper_bound(resolved, lp) | reference_lines(resolved)


def upper_bound(scenario: Scenario, lp: bool, policy: Path | None = None) -> dict[str, Any]:
    """Having no bound is an error only for those who ask for its program or its policy."""
    if lp:
        require_extra("study", "scipy")
    try:
        pair = pair_of(scenario)
        if policy:
            check_policy_fits(pair)
        answer = answer_for(pair, lp)
    except NoBound as reason:
        if lp or policy:
            raise NoBound(f"no bound: {reason}") from reason
        return dict.fromkeys(BOUND_KEYS) | {"no_bound": str(reason)}
    if policy:
        write_whole(policy, csv_text(*policy_table(pair, answer.policy)))
    return {key: getattr(answer, key) for key in BOUND_KEYS} | {"no_bound": None}


def reference_lines(
    scenario: Scenario, progress: Progress = lambda unit, total: nullcontext(lambda done: None)
) -> dict[str, Any]:
    found: dict[str, Any] = {"slots": scenario.slots, "window": scenario.window}
    for schedule, label in SCHEDULES.items():
        with progress(f"slots: {label.lower()}", scenario.slots) as show_done:
            found[schedule] = run_schedule(scenario, schedule, show_done, LINE_KEYS)
    return found
