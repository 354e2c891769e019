"""The maximum flow with intermediate storage, by decomposition into one flow for each commodity.

D. P. Khanal, U. Pyakurel and T. N. Dhamala (2021), Maximum Multicommodity Flow with Intermediate Storage,
Mathematical Problems in Engineering, article 5063207. Algorithm 1 is the static flow. Algorithm 2 is Algorithm 1 on the
time-expanded network, and Algorithm 3 is either of them on the auxiliary network, which has the reversed lanes.

    step 1, bundle arcs      the resources that `allocation` divides
    steps 2 and 3, ≻         the ranks of `storage`
    steps 4 and 5, N′_i      a commodity's network with its dummy ports, and its lexicographic maximum flow: `ports`
    N^T                      the time-expanded network: `Copies`
    N̄                        `Problem.arcs`. A road's two directions together get u + u′, so its split is allocated too
    step 4 of Algorithm 3    `least_reversal`
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.solution import RoadShares, Solution
from ..context import Context
from .allocation import Allocator
from .commodities import Commodity
from .copies import Copies, static_routes
from .grid import Grid, Slots, common_step, in_unit, is_rounded, refuse_past_limit, steps_down, steps_up
from .model import Task
from .steady import cut_short, prepare, solution
from .waves import given_horizon, runs_of_equals

_EASY_ARCS = 100_000
"""With no `time_step`, the step is lengthened until the network has no more than these, if vehicles may wait."""


def solve(problem: Problem, context: Context) -> Solution:
    task, is_static = prepare(problem, context), problem.objective == "static"
    slots, warnings = (Slots(1.0, 1), []) if is_static else _slots(task)
    step = slots.step
    if not slots.count:
        return solution(problem, context, [], *warnings, bound=None if warnings else 0.0)
    lags = np.zeros(len(task.graph.arc), dtype=np.int64) if is_static else steps_up(task.graph.transit_time, step)
    spans = np.array([problem.network.rate_period]) if is_static else np.diff(slots.edges)

    def allocator_for(each: Task) -> Allocator:
        return Allocator(
            Copies(Grid(each, step, lags), slots, wait=int(problem.waiting == "anywhere" and not is_static)), spans
        )

    allocator, start, most = allocator_for(task), None, np.inf
    with context.share(0.7):
        if len((joined := _by_destinations(task)).commodities) < len(task.commodities):
            with context.share(0.6):
                allocation, bounds = (coarse := allocator_for(joined)).solve()
            trips = coarse.copies.trips(coarse.finished(allocation)[0])
            start, most = allocator.following(allocation.given, trips), bounds[0]
        allocation, bounds = allocator.solve(start, most)
    context.say("Finding each commodity's lexicographic maximum flow")
    amounts, shares = allocator.finished(allocation)
    routes = static_routes(allocator.copies, amounts) if is_static else allocator.copies.routes(amounts)
    bound = float(bounds[0]) if not warnings else _bound(joined, step)
    if (bounds > allocation.totals * (1 + 1e-5) + 1e-9)[1:].any():
        warnings.append(
            "The shares were not proved the best for storage, so a place may hold less than its rank is due."
        )
    found = solution(problem, context, routes, *warnings, *cut_short(context), bound=bound)
    table = _table(allocator, shares, spans, None if is_static else slots.edges)
    return replace(found, shares=table, time_step=None if is_static else step)


def _bound(task: Task, step: float) -> float | None:
    """On what is delivered, from transit times rounded down. With waiting, that network can copy any true plan."""
    if not task.context.running():
        return None
    delivering = (
        replace(each, places=each.places[each.ranks == 0], ranks=each.ranks[each.ranks == 0])
        for each in task.commodities
    )
    grid = Grid(replace(task, commodities=tuple(delivering)), step, steps_down(task.graph.transit_time, step))
    slots = Slots.until(given_horizon(task.problem), step)
    return float(Allocator(Copies(grid, slots, wait=1), np.diff(slots.edges)).solve()[1][0])


def _by_destinations(task: Task) -> Task:
    """Commodities that differ only in their order of storage places deliver as much when they are joined.

    So the joined ones, each with the order of its first member, give the first shares and bound what is delivered.
    """
    groups: dict[bytes, list[Commodity]] = {}
    for each in task.commodities:
        groups.setdefault(each.places[each.ranks == 0].tobytes(), []).append(each)
    joined = (
        replace(first, origins=np.sort(np.concatenate([first.origins, *(each.origins for each in rest)])))
        for first, *rest in groups.values()
    )
    return replace(task, commodities=tuple(joined))


def _slots(task: Task) -> tuple[Slots, list[str]]:
    """Of the time-expanded network, with a warning unless that can copy every plan."""
    problem, times, horizon = task.problem, task.graph.transit_time, given_horizon(task.problem)
    waiting, is_discrete = problem.waiting == "anywhere", problem.time_model == "discrete"

    def size(step: float) -> float:
        return Grid(task, step, steps_up(times, step)).variables(Slots.until(horizon, step), waiting=waiting)

    step = problem.time_step or (1.0 if is_discrete else max(common_step(times) or 0.0, 0.02))
    if problem.time_step is None and waiting:
        while size(step) > _EASY_ARCS and step < horizon / 4:
            step = next(
                each
                for each in np.outer(10.0 ** np.arange(-2, 10), [1, 2, 3, 5]).ravel().tolist()
                if each > step * 1.01
            )
    if (rounded := is_rounded(times, step)) and not waiting:
        raise InputError(
            'Method "decomposition" can round transit times only if vehicles may wait out the difference. Set '
            'waiting = "anywhere", or use method = "exact".'
        )
    wanted = Slots.until(horizon, step)
    slots = replace(wanted, fraction=0.0) if rounded or is_discrete else wanted
    if slots.fraction and (slots.parts is None or not waiting):
        slots = slots.drivable(longer=False, in_parts=waiting)
    name = f"The time-expanded network of {slots.whole:,} steps of {in_unit(problem, step)}"
    refuse_past_limit(size(step), name, "Set a longer time_step")
    if rounded:
        return slots, [
            f"Transit times were rounded up to multiples of {in_unit(problem, step)}, and vehicles wait out the "
            "difference at junctions. The bound comes from times rounded down."
        ]
    shortened = f"The horizon was cut to {in_unit(problem, slots.horizon)}, so that the last wave is not too short."
    return slots, [shortened] * (slots.horizon < horizon * (1 - 1e-9))


def _table(allocator: Allocator, shares: Floats, spans: Floats, edges: Floats | None) -> RoadShares:
    """Of the roads on which several commodities have a share."""
    problem, arc, slot = allocator.task.problem, allocator.arc[allocator.resource], allocator.slot[allocator.resource]
    kept, count = np.flatnonzero((arc >= 0) & (shares > 1e-9 * shares.max(initial=0.0))), len(allocator.networks)
    pairs, pair = np.unique(arc[kept] * count + allocator.commodity[kept], return_inverse=True)
    rates = np.zeros((len(pairs), len(spans)))
    rates[pair, slot[kept]] = (shares[kept] / spans[slot[kept]] * problem.network.rate_period).round(9)
    row, first, end = runs_of_equals(rates)
    leaders = np.array([each.origins[0] for each in allocator.task.commodities])
    times = np.full(2, np.nan) if edges is None else edges
    table = RoadShares(
        pairs[row] // count, leaders[pairs[row] % count], rates[row, first], times[first], times[end], True
    )
    return table.take(np.bincount(pairs // count)[table.arc] > 1)
