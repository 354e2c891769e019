"""The clearance time against the kilometres of road reversed: one verified plan for each of several budgets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from ..errors import InputError, LaneflowError
from ..model.problem import Problem
from ..model.record import PlanRecord, StoppedBy
from ..model.scenario import Scenario
from ..model.solution import Search
from ..places import build_problem
from ..solving import solve_problem
from ..wording import weakness

MOST_POINTS = 50


class Point(TypedDict):
    """The best plan found within a budget."""

    max_km: float
    km: float
    time: float | None
    time_90: float | None
    lower_bound: float | None
    gap: float | None
    stranded: float
    corridors: list[str]
    stopped_by: StoppedBy | None
    weak: bool
    """Its own search was cut short or stalled far from its goal, so no conclusion is drawn from it."""


@dataclass(frozen=True)
class Curve:
    points: list[Point]
    """By rising budget."""
    warnings: list[str]
    interrupted: bool


def tradeoff(problem: Problem, scenario: Scenario, search: Search, budgets: Sequence[float] | int) -> Curve:
    """Solve at those budgets in kilometres, or at that many from none to what the scenario's own plan reverses.

    Each solve has the whole time limit. After Ctrl-C the curve holds the points finished by then.
    """
    _check(problem, budgets)
    solved: list[Point] = []
    warnings: list[str] = []
    waiting = [problem.reversal.max_km] if isinstance(budgets, int) else sorted(set(budgets), reverse=True)
    interrupted = False
    while waiting and not interrupted:
        budget = waiting.pop(0)
        try:
            record = solve_problem(_within(problem, scenario, budget), _labelled(search, budget))
        except KeyboardInterrupt:
            interrupted = True
            continue
        except LaneflowError as error:
            if not solved:
                raise
            warnings.append(f"There is no plan within {budget:g} km: {error}")
            continue
        if interrupted := record["stopped_by"] == "interrupt":
            continue
        solved.append(_point(problem, budget, record))
        if record["weak"]:
            warnings.append(f"{_label(budget)}: {weakness(record)}")
        if len(solved) == 1:
            warnings += record["warnings"][record["weak"] :]
            waiting = _spaced(solved[0]["km"], budgets) if isinstance(budgets, int) else waiting
    return Curve(never_rising(solved), warnings, interrupted)


def never_rising(solved: Sequence[Point]) -> list[Point]:
    """Give each budget the best plan that fits it, and the best bound from any budget at least as large.

    Searches stop within a gap, so one of them alone may do worse with more.
    """
    points = []
    for own in sorted(solved, key=lambda point: point["max_km"]):
        fitting = [each for each in solved if each is own or each["km"] <= own["max_km"]]
        best = min(fitting, key=lambda each: (round(each["stranded"], 2), each["time"] or 0.0, each["km"])).copy()
        alike = [each for each in solved if round(each["stranded"], 2) == round(best["stranded"], 2)]
        bounds = [each["lower_bound"] for each in alike if each["max_km"] >= own["max_km"] and each["lower_bound"]]
        bound, time = max(bounds, default=None), best["time"]
        best["max_km"] = own["max_km"] if math.isfinite(own["max_km"]) else own["km"]
        best["lower_bound"], best["gap"] = bound, max(time / bound - 1, 0.0) if time and bound else None
        best["stopped_by"], best["weak"] = own["stopped_by"], own["weak"]
        points.append(best)
    return points


def _check(problem: Problem, budgets: Sequence[float] | int) -> None:
    if problem.stated_objective != "quickest":
        raise InputError(
            f'a trade-off is of clearance times, so it needs objective "quickest", not "{problem.stated_objective}"'
        )
    if not problem.reversal.spare.any():
        cause = 'reversal.mode is "none"' if problem.reversal.mode == "none" else "no road may be reversed"
        raise InputError(f"there is nothing to trade off: {cause}")
    if np.isnan(problem.network.roads.length[problem.reversal.spare > 0]).any():
        raise InputError("a trade-off needs the length of every reversible road; add a `length` column in metres")
    if isinstance(budgets, int) and not 2 <= budgets <= MOST_POINTS:
        raise InputError(f"a trade-off has from 2 to {MOST_POINTS} points, not {budgets}")
    if not isinstance(budgets, int) and not (
        0 < len(budgets) <= MOST_POINTS and all(0 <= km < math.inf for km in budgets)
    ):
        raise InputError(f"give from 1 to {MOST_POINTS} budgets, each a number of kilometres from 0 up")


def _label(max_km: float) -> str:
    return f"Within {max_km:g} km" if math.isfinite(max_km) else "With no limit"


def _labelled(search: Search, max_km: float) -> Search:
    return replace(search, widens=False, progress=lambda message: search.progress(f"{_label(max_km)}: {message}"))


def _within(problem: Problem, scenario: Scenario, max_km: float) -> Problem:
    if max_km > 0:
        return replace(problem, reversal=replace(problem.reversal, max_km=max_km))
    # Someone may have no way out but a reversed road, and only placing the scenario anew finds that.
    return build_problem(problem.base_network, scenario.varied({"reversal.mode": "none"}))


def _spaced(most_km: float, count: int) -> list[float]:
    """The budgets under the largest, falling. They crowd towards zero, where a kilometre saves most."""
    budgets = {float(f"{most_km * (number / (count - 1)) ** 2:.2g}") for number in range(count - 1)}
    return sorted((budget for budget in budgets if budget < most_km), reverse=True)


def _point(problem: Problem, max_km: float, record: PlanRecord) -> Point:
    network = problem.network
    metres = sum(network.roads.length[network.road_index[row["road"]]] for row in record["reversals"])
    return Point(
        max_km=max_km,
        km=float(metres) / 1000,
        time=record["time"],
        time_90=record["time_90"],
        lower_bound=record["lower_bound"],
        gap=record["gap"],
        stranded=record["stranded"],
        corridors=[row["name"] for row in record["corridors"]],
        stopped_by=record["stopped_by"],
        weak=record["weak"],
    )
