"""Plan again with what the junctions really carried, and keep the plan that drives best.

Each approach that fell short in SUMO is narrowed to what it carried, and the scenario is solved on those roads. A plan
that fits narrower roads also fits the real ones, so it is described, verified, bounded and driven on the real ones.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from ..describe import assemble
from ..errors import InputError, SolverError
from ..model.arrays import Floats
from ..model.problem import Problem
from ..model.solution import Search
from ..places import build_problem
from ..plan import Plan
from ..simulate.record import SimulationRecord, lost
from ..solving import context_for, solved, verified, with_outcome
from ..units import counted

MOST_ROUNDS = 20
_MARGIN = 0.97
"""A junction is planned at this share of what it carried, so that a queue that forms can clear."""
_NARROWEST = 0.02
_WORTH_IT = 0.01
"""A new plan must take this share off the time to 99%."""


class Round(TypedDict):
    limited: int
    """The roads that were narrowed."""
    planned_time: float | None
    lost: int
    time_90: float | None
    time_99: float | None
    time: float | None
    teleports: int
    kept: bool


@dataclass(frozen=True, eq=False)
class Replanned:
    plan: Plan
    simulation: SimulationRecord
    rounds: list[Round]
    """The first is the plan that was given."""
    interrupted: bool = False


def check_replannable(drivers: str, rounds: int) -> None:
    if drivers == "unguided":
        raise InputError("unguided drivers follow no plan, so there is none to improve; use ordered or ready ones")
    if isinstance(rounds, bool) or not isinstance(rounds, int) or not 1 <= rounds <= MOST_ROUNDS:
        raise InputError(f"rounds must be a whole number from 1 to {MOST_ROUNDS}, not {rounds!r}")


def replan(
    plan: Plan, simulation: SimulationRecord, drive: Callable[[Plan], SimulationRecord], search: Search, rounds: int
) -> Replanned:
    """Each round learns from the one before it, and has the whole time limit. Ctrl-C gives the best so far."""
    problem = build_problem(plan.network, plan.scenario)
    factor = np.ones(len(problem.capacity))
    best, last, rows = (plan, simulation), (plan, simulation), [_round(factor, simulation, kept=True)]
    try:
        while len(rows) <= rounds and last[1]["shortfalls"]:
            tries = (_plan_on(problem, each, plan, search) for each in _narrowings(problem, factor, *last))
            if (found := next((each for each in tries if each and _may_win(each[0], best[1])), None)) is None:
                break
            last, factor = (found[0], drive(found[0])), found[1]
            if is_better := _drives_better(last[1], best[1]):
                best, rows = last, [row | {"kept": False} for row in rows]
            rows.append(_round(factor, last[1], kept=is_better))
    except KeyboardInterrupt:
        return Replanned(*best, rows, interrupted=True)
    return Replanned(*best, rows)


def _narrowings(problem: Problem, factor: Floats, plan: Plan, simulation: SimulationRecord) -> Iterator[Floats]:
    """What each road keeps of its capacity: first as measured, and then enough for its cars to pass in the time driven.

    The second is for where a starved street is somebody's only way out, and the first would hold them there for hours.
    """
    index, size = problem.network.road_index, len(factor)
    gives = {index[row["road"]] for row in plan.record["reversals"]}
    for hours in (np.inf, (simulation["time_99"] or np.inf) / 3600):
        narrowed = factor.copy()
        for row in simulation["shortfalls"]:
            road = index[row["road"]]
            donor = int(problem.arcs.donor[road + size * row["contraflow"]])
            roads, rate = [road, *{donor} & gives], max(_MARGIN * row["carried"], 1.1 * row["vehicles"] / hours)
            narrowed[roads] = np.minimum(narrowed[roads], max(rate / row["capacity"], _NARROWEST))
        if (narrowed < factor).any():
            yield narrowed


def _plan_on(problem: Problem, factor: Floats, first: Plan, search: Search) -> tuple[Plan, Floats] | None:
    """None if the narrowed roads have no plan, as when they leave too little for a trip that is kept open."""
    started, rules = time.monotonic(), problem.reversal
    rules = replace(rules, spare=factor * rules.spare, forced=None if rules.forced is None else factor * rules.forced)
    capacities = {"capacity": factor * problem.capacity, "lane_capacity": factor * problem.lane_capacity}
    narrowed = replace(problem, reversal=rules, **capacities)  # type: ignore[arg-type]
    context = context_for(narrowed, replace(search, proves=False))
    try:
        solution = solved(narrowed, context)
    except (InputError, SolverError):
        return None
    if context.interrupted:
        raise KeyboardInterrupt
    note = (
        f"This plan allows for what junctions carried in SUMO, on {counted(int((factor < 1).sum()), 'road')}. "
        "Its gap is against the full capacities, and planning its scenario again will not give it."
    )
    solution = replace(
        solution,
        given=solution.given / factor,
        lower_bound=first.lower_bound,
        upper_bound=first.upper_bound,
        time_with_free_routes=first.record["time_with_free_routes"],
        delivered_with_free_routes=first.record["delivered_with_free_routes"],
        arrival_bound=None,
        warnings=(*solution.warnings, note),
    )
    record = assemble(problem, solution, time.monotonic() - started)
    record = with_outcome(problem, record, context, has_price=True)
    return Plan(verified(problem, record), first.network, first.scenario), factor


def _may_win(plan: Plan, best: SimulationRecord) -> bool:
    """Whether it is worth driving: a plan seldom drives better than it promises."""
    if abs(plan.stranded - lost(best)) > 1:
        return plan.stranded < lost(best)
    time_99 = next((row["time"] for row in plan.record["arrivals"] if row["vehicles"] >= 0.99 * plan.delivered), None)
    return _is_sooner(plan.time_90, time_99, best)


def _drives_better(new: SimulationRecord, old: SimulationRecord) -> bool:
    """More cars out comes first. A time that owes more to teleports than the old one is not believed."""
    if new["flattered"] and new["teleports"] > old["teleports"]:
        return False
    return lost(new) < lost(old) if lost(new) != lost(old) else _is_sooner(new["time_90"], new["time_99"], old)


def _is_sooner(time_90: float | None, time_99: float | None, old: SimulationRecord) -> bool:
    """It must take more off the time to 99% than it adds to the time to 90%."""
    if time_90 is None or time_99 is None or old["time_90"] is None or old["time_99"] is None:
        return time_99 is not None
    return time_99 + max(time_90 - old["time_90"], 0.0) < (1 - _WORTH_IT) * old["time_99"]


def _round(factor: Floats, simulation: SimulationRecord, *, kept: bool) -> Round:
    return Round(
        limited=int(np.count_nonzero(factor < 1)),
        planned_time=simulation["planned_time"],
        lost=lost(simulation),
        time_90=simulation["time_90"],
        time_99=simulation["time_99"],
        time=simulation["time"],
        teleports=simulation["teleports"],
        kept=kept,
    )
