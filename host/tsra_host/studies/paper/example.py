"""The paper's worked example over many seeds: convergence, and the appendix."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsra_agent.feedback import BUSY, FAILED, IDLE, OBSERVATIONS, SUCCESSFUL
from tsra_host.bounds import linear_program
from tsra_host.bounds.iteration import iterate
from tsra_host.bounds.pair import lead_times, pair_of
from tsra_host.scenario import resolve
from tsra_host.studies.batch.jobs import Document
from tsra_host.studies.intervals import Estimate, mean_of
from tsra_host.studies.paper.findings import (
    Claim,
    Data,
    Experiment,
    Findings,
    Listing,
    Plan,
    figure_claim,
    higher,
    limit_claim,
    lower,
)
from tsra_host.studies.paper.pairs import Y_AXIS
from tsra_host.studies.paper.series import Sample, Series, grid, series
from tsra_host.studies.paper.settings import EXAMPLE, pair
from tsra_host.studies.paper.sizes import Size
from tsra_host.studies.plots import Panel

BINS = 100
LAST_FIFTH = (0.8, 1)
FIRST_TENTH = (0, 0.1)
SETTLED = 2  # per cent
TSRA_DEADLINES = (10, 20, 30)
OFFSETS = [tenths / 10 for tenths in range(11)]
OBSERVED = {"B": BUSY, "S": SUCCESSFUL, "I": IDLE, "F": FAILED}
QUEUES = (0b00, 0b10, 0b01, 0b11)  # in the order of the paper's tables
ACTIONS = ("WAIT", "TRANSMIT")


def example(label: str, deadline: int, seed: int, **keys: Any) -> Document:
    return pair(label, deadline, seed, EXAMPLE, **keys)


def _long(size: Size, label: str, deadline: int) -> Series:
    cells = grid([deadline], size.long_seeds)
    return series(cells, partial(example, label), {"slots": size.long_slots}, bins=BINS)


def _plan_convergence(size: Size) -> Plan:
    cells = grid(TSRA_DEADLINES, size.seeds)
    return {
        "FSRA, D = 5": _long(size, "FSRA", 5),
        "FSQA, D = 5": _long(size, "FSQA", 5),
        "FSRA, D = 10": _long(size, "FSRA", 10),
        "TSRA, D = 10": _long(size, "TSRA", 10),
        "TSRA": series(cells, partial(example, "TSRA"), {"slots": size.slots}, bins=BINS),
    }


def _shortfall(sample: Sample, start: float, end: float, goal: Sample) -> Estimate:
    """Return by how many per cent a stretch lies below the end of the goal's runs."""
    return lower(sample.during(start, end), goal.during(*LAST_FIFTH))


def _report_convergence(data: Data, size: Size) -> Findings:
    fsra_5, fsqa_5, fsra_10, tsra_10, tsra = data.values()

    def panel(title: str, slots: int, samples: Data) -> Panel:
        curves = {label: sample.over_time(slots) for label, sample in samples.items()}
        return Panel(title, "Slot", Y_AXIS, curves, log_x=True)

    panels = [
        panel("(a) D = 5", size.long_slots, {"FSRA": fsra_5, "FSQA": fsqa_5}),
        panel("(b) D = 10", size.long_slots, {"FSRA": fsra_10, "TSRA": tsra_10}),
        panel("(c) TSRA", size.slots, {f"TSRA, D = {d}": tsra.at(d) for d in TSRA_DEADLINES}),
    ]
    settled = partial(limit_claim, most=SETTLED, noun="seed")
    unsettled = partial(limit_claim, least=SETTLED, noun="seed")
    near, far = f"converged (under {SETTLED}%)", f"not converged (over {SETTLED}%)"
    claims = [
        settled(
            "FSRA, D = 5: slots 200,000 to 400,000 below its final level",
            near,
            _shortfall(fsra_5, 0.02, 0.04, fsra_5),
        ),
        unsettled(
            "FSQA, D = 5: final level below FSRA's", far, _shortfall(fsqa_5, *LAST_FIFTH, fsra_5)
        ),
        unsettled(
            "FSRA, D = 10: first 100,000 slots below its final level",
            far,
            _shortfall(fsra_10, 0, 0.01, fsra_10),
        ),
        settled(
            "TSRA, D = 10: final level below FSRA's",
            f"almost the same (under {SETTLED}%)",
            _shortfall(tsra_10, *LAST_FIFTH, fsra_10),
        ),
        *(
            settled(
                f"TSRA, D = {deadline}: slots 6,000 to 12,000 below its final level",
                near,
                _shortfall(runs, 0.06, 0.12, runs),
            )
            for deadline, runs in tsra.split().items()
        ),
    ]
    return Findings(panels, claims)


def _learned(size: Size, label: str, offsets: list[float]) -> Series:
    def scenario(offset: float, seed: int) -> Document:
        return example(label, 2, seed, **({"reward_offset": offset} if offset else {}))

    length = {"slots": size.long_slots, "window": size.long_slots // 10}
    return series(grid(offsets, size.long_seeds), scenario, length, "learned", BINS)


def _early_and_late(fsra: Sample, fsqa: Sample) -> Iterator[tuple[str, Sample, Sample]]:
    """The appendix does not say how long its runs were, and the answer depends on that."""
    yield "first million slots", fsra.during(*FIRST_TENTH), fsqa.during(*FIRST_TENTH)
    yield "tenth million", fsra, fsqa


def _plan_policies(size: Size) -> Plan:
    return {label: _learned(size, label, [0]) for label in ("FSRA", "FSQA")}


def _learned_listing(majority: NDArray[Any], sends: dict[str, NDArray[Any]]) -> Listing:
    rows = []
    for own, (letter, seen) in product(QUEUES, OBSERVED.items()):
        state = own * OBSERVATIONS + seen
        shares = (round(float(seeds[:, state].mean()), 3) for seeds in sends.values())
        rows.append((lead_times(own, 2), letter, ACTIONS[int(majority[state])], *shares))
    shares_named = (f"{label}_share_of_seeds_sending" for label in sends)
    return Listing("learned", ("l2", "o", "bound_majority", *shares_named), rows)


def _bound_listing(policy: NDArray[np.float64], best: NDArray[np.bool_]) -> Listing:
    rows = []
    for own, letter, legacy in product(QUEUES, OBSERVED, QUEUES):
        sending = round(float(policy[legacy, own]), 5)
        state = (lead_times(legacy, 2), lead_times(own, 2), letter)
        rows.append((*state, 1 - sending, sending, ACTIONS[int(best[legacy, own])]))
    return Listing("bound", ("l1", "l2", "o", "lp_wait", "lp_transmit", "best_action"), rows)


def _report_policies(data: Data, size: Size) -> Findings:
    problem = pair_of(resolve(example("FSRA", 2, 0)))
    # In states that its policy never reaches, the program's action is arbitrary; the iteration's
    # is the best one everywhere, so it casts the votes.
    optimum, best = linear_program.solve(problem), iterate(problem).policy
    majority = np.repeat(best.mean(axis=0) > 0.5, OBSERVATIONS)
    holding = np.arange(len(majority)) >= OBSERVATIONS
    sends = {label: (sample.column("advantage") > 0) & holding for label, sample in data.items()}
    curves = {label: sample.over_time(size.long_slots) for label, sample in data.items()}
    curves["Upper bound"] = dict.fromkeys(curves["FSRA"], Estimate(optimum.value, 0, 1))
    agreeing = int((majority == holding).sum())
    wrong = {label: mean_of((seeds != majority).sum(axis=1)) for label, seeds in sends.items()}
    against = "States of 16 where {} is against that majority"
    claims = [
        Claim(
            "States where the bound's majority is to send whenever there is a packet",
            "16",
            str(agreeing),
            "exact",
            "holds" if agreeing == len(majority) else "differs",
        ),
        figure_claim(against.format("FSRA"), "0.0", wrong["FSRA"], "seed"),
        figure_claim(against.format("FSQA"), "4.0", wrong["FSQA"], "seed"),
        *(
            limit_claim(f"FSRA above FSQA, {span}", "above", higher(fsra, fsqa), 0, noun="seed")
            for span, fsra, fsqa in _early_and_late(data["FSRA"], data["FSQA"])
        ),
        figure_claim("FSRA's final rho", "0.379", data["FSRA"].mean("rho"), "seed"),
    ]
    listings = [_learned_listing(majority, sends), _bound_listing(optimum.policy, best)]
    return Findings([Panel("D = 2", "Slot", Y_AXIS, curves)], claims, listings)


def _plan_offset(size: Size) -> Plan:
    return {"FSRA": _learned(size, "FSRA", [0]), "FSQA": _learned(size, "FSQA", OFFSETS)}


def _report_offset(data: Data, size: Size) -> Findings:
    panels, claims = [], []
    for span, fsra, fsqa in _early_and_late(data["FSRA"].moved_to(*OFFSETS), data["FSQA"]):
        curves = {"FSRA": fsra.curve(), "FSQA": fsqa.curve()}
        panels.append(Panel(f"D = 2, {span}", "Reward offset c", Y_AXIS, curves))
        gain, gap = higher(fsqa, fsqa.at(0).moved_to(0.3)), lower(fsqa.at(0.3), fsra)
        claims += [
            limit_claim(f"FSQA, c = 0.3, above c = 0, {span}", "above", gain, 0, noun="seed"),
            limit_claim(f"FSQA, c = 0.3, below FSRA, {span}", "same (±2%)", gap, -2, 2, "seed"),
        ]
    return Findings(panels, claims)


CONVERGENCE = Experiment("Convergence on the example", _plan_convergence, _report_convergence)
POLICIES = Experiment("What FSRA and FSQA learn", _plan_policies, _report_policies)
OFFSET = Experiment("FSQA with a reward offset", _plan_offset, _report_offset)
