"""Keep a way open for each emergency trip, whatever the method.

A first solve reserves only the roads that a trip cannot avoid, so its bound holds for every choice of routes. Its
prices then show which quick routes cost the evacuation least. Those are taken out of the roads' capacity, and a
second solve plans around them. It is skipped where the first plan already leaves quick routes open.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats, Ints, add_up
from ..model.problem import KeptOpen, Problem
from ..model.solution import Solution
from ..places.reach import Reach
from ..units import amount, duration
from .context import Context
from .flows import Flows, flatten, peak_loads
from .ways import Ways

Solver = Callable[[Problem, Context], Solution]
Costs = Callable[[Floats], Floats]
"""Each arc's cost, given how much of it would be reserved in all."""

FIRST_SHARE = 0.45
"""Of the time limit."""
HURRIED = 2.0
"""The least seconds for the second solve, even after Ctrl-C: without it no plan keeps the routes open."""
DRIVING_WEIGHT = 0.1
"""What a second of an emergency trip counts for, against a second of the whole evacuation."""
CROWDING_WEIGHT = 0.1
"""Prices name only the very tightest roads, so every busy road is also charged this share of a rough price."""
DETOUR = 1.25
"""Routes that the first plan leaves open are taken at once, unless they are this much slower than the chosen ones."""
SLACK = 1e-9


def solve_keeping_open(problem: Problem, context: Context, solver: Solver) -> Solution:
    """Routes use roads in their own direction, and trips that share a road add up."""
    ways = Ways(problem)
    transit_time = problem.arcs.transit_time
    quickest = _choose(problem, ways, lambda _: transit_time)
    unavoidable = [_unavoidable(problem, ways, trip) for trip in problem.keep_open]
    if all(len(needed) == len(route) for needed, route in zip(unavoidable, quickest, strict=True)):
        return replace(solver(_reserving(problem, quickest), context), kept_open=quickest)

    with context.share(FIRST_SHARE):
        first = solver(_reserving(problem, unavoidable), context)
    flows = flatten(problem, first.routes)
    saved = problem.arc_capacity(first.given) - peak_loads(problem, flows)
    left_open = None if problem.is_timed else _assign(problem, ways, saved, lambda _: transit_time)
    chosen = _choose(problem, ways, _prices(problem, first, flows, saved), otherwise=quickest)
    if left_open is not None:
        pairs = zip(left_open, chosen, strict=True)
        if context.interrupted or all(transit_time[a].sum() <= DETOUR * transit_time[b].sum() for a, b in pairs):
            return replace(first, kept_open=left_open)

    context.say("Planning around the routes kept open", best="")
    with context.at_least(HURRIED):
        second = solver(_reserving(problem, chosen), context)
    warnings = second.warnings
    around = flatten(problem, second.routes)
    delay = _finish(around) - _finish(flows) if problem.objective == "quickest" else 0.0
    is_slower = delay > context.gap * _finish(flows)
    if left_open is not None and (is_slower or around.vehicles.sum() < (1 - 1e-6) * flows.vehicles.sum()):
        return replace(first, kept_open=left_open)
    if is_slower:
        warnings += (f"The routes kept open add about {duration(delay, problem.network.time_unit)} to the time.",)
    second = replace(second, lower_bound=first.lower_bound, upper_bound=first.upper_bound)
    second = replace(second, arrival_bound=first.arrival_bound and first.arrival_bound._replace(is_attained=False))
    return replace(second, kept_open=chosen, warnings=warnings)


def _choose(problem: Problem, ways: Ways, costs: Costs, otherwise: tuple[Ints, ...] | None = None) -> tuple[Ints, ...]:
    """Routes that cut nobody off. Only one that takes the whole of a road can, so the second try takes none whole."""
    capacity, fits = problem.arcs.capacity, False
    for room in (capacity, capacity * (1 - 1e-6)):
        if (routes := _assign(problem, ways, room, costs)) is not None:
            fits = True
            if _everyone_can_leave(problem, _reserving(problem, routes)):
                return routes
    if otherwise is not None:
        return otherwise
    for trip in problem.keep_open:
        if (widest := ways.widest(trip, capacity)) < trip.rate * (1 - SLACK):
            raise InputError(
                f"keep_open {trip.name!r}: no route has a capacity of {amount(trip.rate)} all the way; "
                f"the widest has {amount(widest)}"
            )
    names = ", ".join(repr(trip.name) for trip in problem.keep_open)
    cause = "the routes found would take the whole of someone's only way out" if fits else "they do not all fit at once"
    raise InputError(f"keep_open {names}: {cause}; lower a rate")


def _assign(problem: Problem, ways: Ways, room: Floats, costs: Costs) -> tuple[Ints, ...] | None:
    """Route the trips one by one, the largest first. One that is crowded out goes first in the next try."""
    trips = problem.keep_open
    order = sorted(range(len(trips)), key=lambda number: -trips[number].rate)
    for _ in trips:
        reserved, routes = np.zeros(len(room)), {}
        for number in order:
            wanted = reserved + trips[number].rate
            fits = wanted <= np.minimum(room, problem.arcs.capacity) * (1 + SLACK)
            fits = fits if problem.changes is None else ways.lasting_longest(trips[number], fits)
            if (route := ways.cheapest(trips[number], np.where(fits, costs(wanted), np.inf))) is None:
                break
            routes[number], reserved[route] = route, wanted[route]
        else:
            return tuple(routes[number] for number in range(len(trips)))
        if not routes:
            break
        order.insert(0, order.pop(len(routes)))
    return None


def _unavoidable(problem: Problem, ways: Ways, trip: KeptOpen) -> Ints:
    """Reversed lanes count as a way round, so that the bound also holds for plans that keep those open."""
    arcs = problem.arcs
    most = arcs.capacity + np.where(
        arcs.donor >= 0, problem.reversal.efficiency * problem.reversal.spare[arcs.donor], 0
    )
    needed = ways.unavoidable(trip, most >= trip.rate * (1 - SLACK))
    # A road with nothing left counts as closed and gains no lanes, which would overstate the bound.
    could_be_emptied = arcs.capacity[needed] <= sum(each.rate for each in problem.keep_open) * (1 + SLACK)
    opposite = problem.network.roads.opposite[needed]
    return needed[~(could_be_emptied & (opposite >= 0) & (problem.reversal.spare[opposite] > 0))]


def _reserving(problem: Problem, routes: Sequence[Ints]) -> Problem:
    reserved = np.zeros(len(problem.capacity))
    for trip, route in zip(problem.keep_open, routes, strict=True):
        reserved[route] += trip.rate
    capacity = np.where(reserved < problem.capacity * (1 - SLACK), problem.capacity - reserved, 0.0)
    spare = np.where(reserved > 0, _spare(problem, capacity), problem.reversal.spare)
    return replace(problem, capacity=capacity, reversal=replace(problem.reversal, spare=spare), keep_open=())


def _spare(problem: Problem, capacity: Floats) -> Floats:
    """What each road may give up when only that capacity is left of it."""
    if problem.reversal.mode == "lanes":
        lane = np.maximum(problem.lane_capacity, SLACK)
        capacity = np.floor(capacity / lane + SLACK) * lane
    return np.minimum(problem.reversal.spare, capacity)


def _everyone_can_leave(problem: Problem, reserved: Problem) -> bool:
    if (reserved.arcs.usable == problem.arcs.usable).all():
        return True
    arcs, origins = reserved.arcs, problem.origins
    backwards = Reach(arcs.head[arcs.usable], arcs.tail[arcs.usable], problem.network.junctions.through)
    storage = [place for place in problem.places if place.kind == "storage" and problem.objective != "quickest"]
    for destinations in {demand.destinations for demand in problem.demands}:
        going_there = np.array([demand.destinations == destinations for demand in problem.demands])[origins.demand]
        if going_there.any():
            ends = [place.junctions for place in (*(problem.places[each] for each in destinations), *storage)]
            if not backwards.from_junctions(np.concatenate(ends))[origins.junction[going_there]].all():
                return False
    return True


def _finish(flows: Flows) -> float:
    return float((flows.end + flows.trip_time[flows.wave_route]).max(initial=0.0))


def _prices(problem: Problem, solution: Solution, flows: Flows, saved: Floats) -> Costs:
    """Mostly the time that the evacuation would lose: on the arc itself, and in the lanes it could no longer give."""
    arcs, roads = problem.arcs, len(problem.capacity)
    capacity = np.maximum(problem.arc_capacity(solution.given), SLACK)
    share = add_up(flows.leg_arc, flows.vehicles[flows.leg_route], len(capacity)) / max(flows.vehicles.sum(), SLACK)
    rough = share * max(_finish(flows), arcs.transit_time.max()) / capacity
    value = rough if solution.arc_values is None else solution.arc_values + CROWDING_WEIGHT * rough
    takers = np.flatnonzero(arcs.donor >= 0)

    def loss(arc: Ints | slice, taken: Floats) -> Floats:
        lost = np.clip(taken - saved[arc], 0.0, 0.99 * capacity[arc])
        return value[arc] * lost / (1 - lost / capacity[arc])

    def costs(wanted: Floats) -> Floats:
        kept_back = np.maximum(solution.given - _spare(problem, np.maximum(problem.capacity - wanted[:roads], 0)), 0)
        cost = DRIVING_WEIGHT * arcs.transit_time + loss(slice(None), wanted - np.append(kept_back, np.zeros(roads)))
        cost[arcs.donor[takers]] += loss(takers, problem.reversal.efficiency * kept_back[arcs.donor[takers]])
        return cost

    return costs
