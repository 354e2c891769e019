"""The latest time at which each zone can be ordered out, with a verified plan in which those times hold together."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Literal, TypedDict

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints, add_up
from ..model.clock import Clock
from ..model.problem import Problem
from ..model.record import PlanRecord
from ..model.scenario import Scenario
from ..model.solution import Search
from ..places.site import numbered_names
from ..plan import Plan
from ..solvers.context import Context
from ..solvers.coverage import check_covered
from ..solving import search_left, solve_problem
from ..units import listed
from ..wording import weakness

_MOST_PLANS = 10
_PROPOSING, _A_PLAN = 0.35, 0.3
"""The shares of the time limit."""


class Trigger(TypedDict):
    name: str
    """Of a demand, or of a layer of them."""
    outcome: Literal["in time", "safe", "too late"]
    latest_order: float | None
    clock: str | None
    order_at: float
    """The scenario's own."""
    vehicles: float
    caught: float
    stranded: float
    time: float | None


@dataclass(frozen=True, eq=False)
class Triggers:
    demands: list[Trigger]
    """The most urgent first."""
    plan: Plan
    """Its scenario has those orders."""
    warnings: list[str]


def latest_orders(problem: Problem, scenario: Scenario, search: Search) -> Triggers:
    """Cuts over time propose the orders. Those of the zones in which a plan then leaves somebody are moved forward."""
    from ..solvers.routes.timed.orders import propose_orders

    started, context = time.monotonic(), Context(replace(search, time_limit=_PROPOSING * search.time_limit))
    _check(problem)
    names = [demand.layer or demand.name for demand in problem.demands]
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    zone, count = np.array([numbers[name] for name in names]), len(numbers)
    order, is_savable = np.zeros(count), np.zeros(count, dtype=bool)
    if len(problem.origins):
        with context.active():
            at_once = _ordered(problem, np.zeros(len(zone)), np.ones(len(zone), dtype=bool))
            proposal = propose_orders(at_once, zone[problem.origins.demand], context)
        order[: len(proposal.order)], is_savable[: len(proposal.order)] = (
            _whole(problem, proposal.order),
            proposal.is_savable,
        )
    vehicles = add_up(zone[problem.origins.demand], problem.origins.vehicles, count)
    is_savable &= vehicles > 0
    order[~is_savable] = 0.0
    each = replace(search, time_limit=_A_PLAN * search.time_limit, widens=False)
    for attempt in range(_MOST_PLANS):
        if context.interrupted:
            raise KeyboardInterrupt
        planned, began = _ordered(problem, order[zone], is_savable[zone]), time.monotonic()
        left = search_left(search, started).time_limit
        record = solve_problem(planned, replace(each, time_limit=min(each.time_limit, left)))
        context.interrupted = record["stopped_by"] == "interrupt"
        lost = add_up(zone, np.array([row["caught"] for row in record["demands"]]), count) * is_savable
        has_time = 2 * time.monotonic() - began - started < search.time_limit
        if not (lost * (order > 0)).any() or not has_time or attempt + 1 == _MOST_PLANS:
            break
        order = np.where(
            lost > 0, _whole(problem, np.maximum(order - 2**attempt * _too_late_by(record, zone, lost), 0.0)), order
        )
    if context.interrupted:
        raise KeyboardInterrupt
    rows = _rows(problem, record, list(numbers), zone, order, is_savable & (lost == 0))
    unsettled = [name for name, at in numbers.items() if lost[at] > 0 and order[at] > 0]
    warnings = ["The time limit cut the search short, so some orders could come later."] * context.cut_short
    if unsettled:
        warnings.append(
            f"The search ended before it had found a time for: {listed(unsettled, 20)}. Raise the time limit."
        )
    plan = Plan(record, problem.base_network, _with_orders_of(planned, scenario))
    return Triggers(rows, plan, warnings + [each for each in record["warnings"] if each != weakness(record)])


def _with_orders_of(problem: Problem, scenario: Scenario) -> Scenario:
    orders = {demand.name: demand.order_at for demand in problem.demands}
    entries = (
        entry.model_copy(update={"order_at": orders.get(name, entry.order_at), "priority": None})
        for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True)
    )
    return scenario.model_copy(update={"demand": tuple(entries)})


def _check(problem: Problem) -> None:
    if (
        problem.changes is None
        and problem.origins.leave_by is None
        and all(each.deadline == np.inf for each in problem.demands)
    ):
        raise InputError(
            "nothing makes any order too late; add a [hazard], closures with `at`, or a demand's `deadline`"
        )
    if problem.stated_objective != "quickest" or problem.method != "routes":
        raise InputError('triggers are found with the objective "quickest" and method "routes"; leave both keys out')
    check_covered(problem)


def _ordered(problem: Problem, order: Floats, is_savable: Flags) -> Problem:
    """A demand that nothing threatens keeps its own order. The orders take the place of priorities."""
    demands = (
        replace(
            each,
            order_at=each.order_at if time == np.inf else time,
            priority=np.inf,
            is_preferred=first and not is_savable.all(),
        )
        for each, time, first in zip(problem.demands, order.tolist(), is_savable.tolist(), strict=True)
    )
    return replace(problem, demands=tuple(demands))


def _whole(problem: Problem, times: Floats) -> Floats:
    """Rounded down to seconds, or to hundredths of a step."""
    return np.floor(times) if problem.network.time_unit == "s" else np.floor(100 * times) / 100


def _too_late_by(record: PlanRecord, zone: Ints, lost: Floats) -> Floats:
    """How long those who are caught would take to leave at their zone's mean rate, and a little more."""
    number = {row["name"]: int(at) for row, at in zip(record["demands"], zone, strict=True)}
    first, last, sent = np.full(len(lost), np.inf), np.zeros(len(lost)), np.zeros(len(lost))
    for order in record["orders"]:
        at = number[order["demand"]]
        first[at], last[at], sent[at] = (
            min(first[at], order["start"]),
            max(last[at], order["end"]),
            sent[at] + order["vehicles"],
        )
    span = np.where(sent > 0, last - first, (record["time"] or 1.0) / 10)
    return span * (np.minimum(lost / sent.clip(1e-9), 1.0) + 0.005)


def _rows(
    problem: Problem, record: PlanRecord, names: list[str], zone: Ints, order: Floats, is_saved: Flags
) -> list[Trigger]:
    members: list[list[int]] = [[] for _ in names]
    for demand, at in enumerate(zone.tolist()):
        members[at].append(demand)
    rows = []
    for at, name in enumerate(names):
        own = [record["demands"][demand] for demand in members[at]]
        vehicles, caught, stranded = (sum(row[key] or 0.0 for row in own) for key in ("vehicles", "caught", "stranded"))
        latest = float(order[at]) if is_saved[at] and order[at] < np.inf else None
        if vehicles:
            rows.append(
                Trigger(
                    name=name,
                    outcome="too late" if not is_saved[at] else "safe" if latest is None else "in time",
                    latest_order=latest,
                    clock=None
                    if latest is None or problem.starts is None
                    else Clock(problem.starts).shown(latest, rounding=0),
                    order_at=max(problem.demands[demand].order_at for demand in members[at]),
                    vehicles=vehicles,
                    caught=caught,
                    stranded=stranded,
                    time=max((row["time"] for row in own if row["time"] is not None), default=None),
                )
            )
    return sorted(
        rows, key=lambda row: (("too late", "in time", "safe").index(row["outcome"]), row["latest_order"] or 0.0)
    )
