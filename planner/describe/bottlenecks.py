"""Why an evacuation takes as long as it does: the roads that hold it up, and who is behind them."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints, add_up
from ..model.problem import Problem
from ..model.record import BottleneckRow
from ..model.solution import Solution
from ..solvers.flows import Flows, flatten, worst_stretches
from .streets import stretch_name

MOST_BOTTLENECKS = 10
CANDIDATES = 200
"""How many of the busiest arcs are swept for the time that they run full."""
FULL = 0.999
NEARLY_FULL = 0.95
"""Short waves leave gaps between them."""


def bottleneck_rows(problem: Problem, solution: Solution) -> list[BottleneckRow]:
    """Those that the solver widened, the greatest saving first; or else the roads that run full for longest."""
    flows = flatten(problem, solution.routes)
    if not len(flows.leg_arc):
        return []
    capacity = problem.arc_capacity(solution.given)
    vehicles = add_up(flows.leg_arc, flows.vehicles[flows.leg_route], len(capacity))
    widenings = sorted((each for each in solution.widenings if vehicles[each.arcs[0]]), key=lambda each: -each.saving)
    stretches: list[tuple[Ints, float | None]] = list(widenings)
    if not stretches:
        weight = _time_full(problem, flows, vehicles, capacity)
        stretches = [
            (arcs, None) for arcs in worst_stretches(flows.leg_route, flows.leg_arc, weight, capacity, summed=False)
        ]

    roads, tail, head, rows = problem.network.roads, problem.arcs.tail, problem.arcs.head, []
    for arcs, saving in stretches[:MOST_BOTTLENECKS]:
        road, routes = arcs[0] % len(roads), flows.leg_route[flows.leg_arc == arcs[0]]
        held = np.bincount(problem.origins.demand[flows.origin[routes]], flows.vehicles[routes])
        most_first = np.argsort(-held, kind="stable")[: np.count_nonzero(held)]
        rows.append(
            BottleneckRow(
                road=roads.id[road],
                name=stretch_name(problem.network, arcs[:1] % len(roads), tail[arcs[0]], head[arcs[0]]),
                vehicles=float(vehicles[arcs[0]]),
                demands=[problem.demands[demand].name for demand in most_first.tolist()],
                roads=roads.id[arcs % len(roads)].tolist(),
                # A lane on one of several equally narrow roads in a row leaves the others as the limit.
                lane_saving=saving if saving is None or len(arcs) == 1 else 0.0,
                stretch_saving=saving,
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
        time_full[arc] = np.diff(times[order])[
            load >= (NEARLY_FULL if problem.is_timed else FULL) * capacity[arc]
        ].sum()
    # Waves that merely touch overlap by a rounding error.
    return np.where(time_full > 1e-6, time_full, 0.0)
