"""Why an evacuation takes as long as it does: the roads that hold it up, and who is behind them."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints, add_up
from ..model.problem import Problem
from ..model.record import BottleneckRow
from ..model.solution import Solution
from ..solvers.flows import Flows, flatten
from .streets import stretch_name

MOST_BOTTLENECKS = 10
LEAST_SHARE = 0.02
"""Of the worst bottleneck's weight. Below it, a price is the solver's noise."""
CANDIDATES = 200
"""How many of the busiest arcs are swept for the time that they run full."""
FULL = 0.999


def bottleneck_rows(problem: Problem, solution: Solution) -> list[BottleneckRow]:
    """Those where one more lane saves most come first; with no `lane_saving`, those that hold up the most.

    They come from the solver's prices, or else are the roads that run full for longest.
    """
    flows = flatten(problem, solution.routes)
    if not len(flows.leg_arc):
        return []
    capacity = problem.arc_capacity(solution.given)
    vehicles = add_up(flows.leg_arc, flows.vehicles[flows.leg_route], len(capacity))
    values = solution.arc_values
    if values is not None and not (values[vehicles > 0] > 0).any():
        values = None
    weight = _time_full(problem, flows, vehicles, capacity) if values is None else values * vehicles

    stretches = [
        (arcs, None if values is None else _lane_saving(problem, flows, values, arcs))
        for arcs in _worst_stretches(flows, weight, capacity, summed=values is not None)
    ]
    stretches.sort(key=lambda stretch: -(stretch[1] or 0.0))

    roads, tail, head, rows = problem.network.roads, problem.arcs.tail, problem.arcs.head, []
    for arcs, lane_saving in stretches[:MOST_BOTTLENECKS]:
        road, routes = arcs[0] % len(roads), flows.leg_route[flows.leg_arc == arcs[0]]
        held = np.bincount(problem.origins.demand[flows.origin[routes]], flows.vehicles[routes])
        most_first = np.argsort(-held, kind="stable")[: np.count_nonzero(held)]
        rows.append(
            BottleneckRow(
                road=roads.id[road],
                name=stretch_name(problem.network, arcs[:1] % len(roads), tail[arcs[0]], head[arcs[0]]),
                vehicles=float(vehicles[arcs[0]]),
                demands=[problem.demands[demand].name for demand in most_first.tolist()],
                lane_saving=lane_saving,
                lanes_source=roads.lanes_source[road],
            )
        )
    return rows


def _time_full(problem: Problem, flows: Flows, vehicles: Floats, capacity: Floats) -> Floats:
    """How long each of the busiest arcs runs at capacity. A static flow has no time, so its rate stands in."""
    if problem.objective == "static":
        return np.where(vehicles >= FULL * capacity, vehicles, 0.0)
    busy = np.divide(vehicles, capacity, out=np.zeros(len(capacity)), where=capacity > 0)
    busiest = np.argsort(-busy, kind="stable")[: min(CANDIDATES, np.count_nonzero(busy))]
    time_full, candidates = np.zeros(len(capacity)), np.flatnonzero(np.isin(flows.leg_arc, busiest))
    for arc in busiest:
        legs = candidates[flows.leg_arc[candidates] == arc]
        delay_of_route = np.full(len(flows.origin), np.nan)
        delay_of_route[flows.leg_route[legs]] = flows.leg_delay[legs]
        delay = delay_of_route[flows.wave_route]
        passing = ~np.isnan(delay)
        times = np.concatenate([(flows.start + delay)[passing], (flows.end + delay)[passing]])
        order = np.argsort(times, kind="stable")
        load = np.cumsum(np.concatenate([flows.rate[passing], -flows.rate[passing]])[order])[:-1]
        time_full[arc] = np.diff(times[order])[load >= FULL * capacity[arc]].sum()
    # Waves that merely touch overlap by a rounding error.
    return np.where(time_full > 1e-6, time_full, 0.0)


def _worst_stretches(flows: Flows, weight: Floats, capacity: Floats, *, summed: bool) -> list[Ints]:
    """Group the weighted arcs that are equally narrow and carry the same routes: they are one bottleneck."""
    marks = np.random.default_rng(0).integers(1, 2**30, len(flows.origin))
    routes_mark = np.bincount(flows.leg_arc, marks[flows.leg_route], len(weight))
    stretches: dict[tuple[float, float], list[int]] = {}
    for arc in np.argsort(-weight, kind="stable")[: np.count_nonzero(weight > 0)].tolist():
        stretches.setdefault((routes_mark[arc], round(capacity[arc], 6)), []).append(arc)
    weighed = [(weight[arcs].sum() if summed else weight[arcs[0]], arcs) for arcs in stretches.values()]
    weighed.sort(key=lambda stretch: -stretch[0])
    return [np.array(arcs) for total, arcs in weighed if total >= LEAST_SHARE * weighed[0][0]]


def _lane_saving(problem: Problem, flows: Flows, values: Floats, arcs: Ints) -> float | None:
    """An estimate at the margin, and on the high side: it supposes that no other road takes over as the limit.

    The time that departures last varies inversely with the capacity of what holds them up. So a slope of `linear`
    a lane saves `linear / (1 + linear / lasting)`: a second lane halves the wait, where the slope alone would end it.
    """
    if problem.objective != "quickest":
        return None
    linear = float(values[arcs] @ problem.lane_capacity[arcs % len(problem.network.roads)])
    lasting = float(flows.end.max())
    return linear / (1 + linear / lasting)
