"""What a plan says of time: who is ready when, how soon empty roads would have them out, and who is caught."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..model.arrays import Flags, Floats, Ints, add_up
from ..model.problem import Problem
from ..model.record import ArrivalRow, CaughtRow
from ..model.timing import AT_ONCE
from ..paths import last_departures, shortest_tree
from ..solvers.flows import Flows
from .arrivals import CURVE_POINTS
from .streets import junction_name

_FULL = 0.999
_EXACT_DEADLINES = 20
"""Beyond this many, a deadline is only taken off the quickest trip, whether or not that is still open."""


def left_behind(problem: Problem, flows: Flows) -> Floats:
    """At each origin. What a solver's tolerances leave behind is nobody."""
    vehicles = problem.origins.vehicles
    left = vehicles - add_up(flows.origin, flows.vehicles, len(vehicles))
    return np.where(np.isinf(left) | (left <= np.minimum(1e-4 * vehicles, 0.5)), 0.0, left)


def caught_at_origins(problem: Problem, flows: Flows) -> Floats:
    """Those who are left behind although a destination of theirs has room."""
    if not problem.is_timed:
        return np.zeros(len(problem.origins))
    room = np.array([place.capacity if place.entry_rate > 0 else 0.0 for place in problem.places])
    has_room = add_up(flows.place, flows.vehicles, len(room)) < _FULL * room
    could_go = np.array([has_room[list(demand.destinations)].any() for demand in problem.demands])
    return left_behind(problem, flows) * could_go[problem.origins.demand]


def ready_rows(problem: Problem) -> list[ArrivalRow]:
    """Empty where everybody is ready from the start, or some demand is unlimited."""
    if not _some_wait(problem):
        return []
    ready = problem.readiness
    starts = {(curve, begins) for curve, begins in zip(ready.curve.tolist(), ready.begins.tolist(), strict=True)}
    times = np.unique([0.0, *(begins + time for curve, begins in starts for time, _ in ready.curves[curve])])
    if 2 * len(times) > CURVE_POINTS:
        times = np.linspace(0, ready.last.max(), CURVE_POINTS)
    rows: list[ArrivalRow] = []
    for time in times.tolist():
        before, after = (float(ready.by(np.full(len(ready.begins), each)).sum()) for each in (time - 1e-7, time + 1e-7))
        is_jump = 2 * len(times) <= CURVE_POINTS and after - before > 1e-6 * ready.vehicles.sum()
        rows += [ArrivalRow(time=time, vehicles=count) for count in ([before, after] if is_jump else [after])]
    return rows


def on_empty_roads(problem: Problem, flows: Flows) -> tuple[float | None, float | None]:
    """When all and when 90% of those who leave would be out, if each left once ready and met no traffic."""
    sent = add_up(flows.origin, flows.vehicles, len(problem.origins))
    if not _some_wait(problem) or problem.objective != "quickest" or not sent.any():
        return None, None
    ready, trip, arcs = problem.readiness, np.zeros(len(sent)), problem.arcs
    for ends, origins in _by_destinations(problem, np.flatnonzero(sent)):
        time = np.where(_passable(problem, ends), arcs.transit_time, np.inf)
        distance = shortest_tree(arcs.head, arcs.tail, time, len(ends), np.flatnonzero(ends))[0]
        trip[origins] = distance[problem.origins.junction[origins]]

    def time_to(share: float) -> float:
        early, late = 0.0, float((ready.last + trip)[sent > 0].max())
        for _ in range(40):
            middle = (early + late) / 2
            is_out = np.minimum(ready.by(middle - trip), sent).sum() >= share * sent.sum()
            early, late = (early, middle) if is_out else (middle, late)
        return late

    return time_to(1 - 1e-9), time_to(0.9)


def caught_rows(problem: Problem, given: Floats, flows: Flows) -> list[CaughtRow]:
    """One for each loading point, those with the most first."""
    caught, origins, network = caught_at_origins(problem, flows), problem.origins, problem.network
    if not caught.any():
        return []
    while_open, in_time = np.full(len(origins), -np.inf), np.full(len(origins), np.inf)
    for ends, among in _by_destinations(problem, np.flatnonzero(caught)):
        while_open[among], in_time[among] = _last_moments(problem, given, ends, among)
    while_open = while_open if origins.leave_by is None else np.minimum(while_open, origins.leave_by)
    last = np.minimum(while_open, in_time)
    unready = np.minimum(
        origins.vehicles - problem.readiness.by(np.nan_to_num(last) - 1e-7), caught, where=caught > 0, out=0 * caught
    )
    closing = "closure" if problem.hazard is None or np.isinf(problem.hazard).all() else "hazard"
    rows = []
    for at in sorted(np.flatnonzero(caught).tolist(), key=lambda at: -caught[at]):
        demand, cause = problem.demands[origins.demand[at]], closing
        if in_time[at] < while_open[at]:
            cause = "deadline" if demand.deadline <= (problem.horizon or np.inf) else "horizon"
        elif problem.changes is None and origins.leave_by is None:
            cause = "reversal"
        rows.append(
            CaughtRow(
                demand=demand.name,
                junction=network.junctions.id[origins.junction[at]],
                name=junction_name(network, int(origins.junction[at])),
                vehicles=float(caught[at]),
                unready=float(unready[at]),
                last_departure=max(float(last[at]), 0.0) if last[at] < np.inf else None,
                cause=cause,
            )
        )
    return rows


def _last_moments(problem: Problem, given: Floats, ends: Flags, origins: Ints) -> tuple[Floats, Floats]:
    """To leave those origins on empty roads: before the roads close, and before that or too late to arrive."""
    arcs, junction = problem.arcs, problem.origins.junction[origins]
    kept = arcs.capacity - np.append(given, 0 * given)
    last_entry = problem.shares.open_between(kept, np.where(arcs.donor >= 0, given[arcs.donor], 0.0))[1]
    last_entry[~_passable(problem, ends)] = -np.inf

    def by(deadline: float, entry: Floats) -> Floats:
        return last_departures(arcs.tail, arcs.head, arcs.transit_time, entry, np.where(ends, deadline, -np.inf))[0][
            junction
        ]

    deadlines = np.minimum([each.deadline for each in problem.demands], problem.horizon or np.inf)
    deadlines = deadlines[problem.origins.demand[origins]]
    in_time, is_due = np.full(len(origins), np.inf), deadlines < np.inf
    if is_due.any():
        in_time[is_due] = deadlines[is_due] + by(0.0, np.where(last_entry > -np.inf, np.inf, -np.inf))[is_due]
    for deadline in np.unique(deadlines[is_due])[:_EXACT_DEADLINES].tolist():
        in_time = np.where(deadlines == deadline, by(deadline, last_entry), in_time)
    return by(np.inf, last_entry), in_time


def _some_wait(problem: Problem) -> bool:
    waits = any(each.order_at or each.mobilisation != AT_ONCE for each in problem.demands)
    return waits and len(problem.origins) > 0 and bool(np.isfinite(problem.origins.vehicles).all())


def _by_destinations(problem: Problem, origins: Ints) -> list[tuple[Flags, Ints]]:
    """The junctions at which trips may end, each with those of the origins that go there."""
    groups, found = defaultdict(list), []
    for origin, demand in zip(origins.tolist(), problem.origins.demand[origins].tolist(), strict=True):
        groups[problem.demands[demand].destinations].append(origin)
    for places, members in groups.items():
        ends = np.zeros(len(problem.network.junctions), dtype=bool)
        for place in places:
            ends[problem.places[place].junctions] = True
        found.append((ends, np.array(members)))
    return found


def _passable(problem: Problem, ends: Flags) -> Flags:
    return problem.arcs.usable & (ends | problem.network.junctions.through)[problem.arcs.head]
