"""A solution's routes as flat arrays, and the traffic that they put on each arc."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints, add_up
from ..model.problem import Problem
from ..model.solution import SHORTEST_WAVE, Route

_TOUCH, _ULPS = 1e-6, 4e-15
"""Waves follow one another if they overlap for less than this time, or this share of the time on the clock."""
_LEAST_WEIGHT = 0.02
"""Of the worst bottleneck's. Below it, a price is the solver's noise."""
_BLOCK = 2**14
"""Waves sorted at a time. It is small enough for 16 bits to number a block's arcs."""


@dataclass(frozen=True, eq=False)
class Flows:
    """A leg is one arc of one route. Legs and waves are in the order of their routes."""

    origin: Ints
    place: Ints
    vehicles: Floats
    """Of each route; its rate, if it is static."""
    transit_time: Floats
    trip_time: Floats
    """With the waits on the way."""
    first_leg: Ints
    """Of each route, and then the number of legs."""
    first_wave: Ints
    leg_route: Ints
    leg_arc: Ints
    leg_delay: Floats
    """From departure to entering the arc."""
    wave_route: Ints
    start: Floats
    end: Floats
    rate: Floats


def flatten(problem: Problem, routes: tuple[Route, ...]) -> Flows:
    count = len(routes)
    legs = np.array([len(route.arcs) for route in routes], dtype=np.int64)
    waves = np.array([len(route.waves) for route in routes], dtype=np.int64)
    first_leg, first_wave = np.append(0, np.cumsum(legs)), np.append(0, np.cumsum(waves))
    leg_route, wave_route = np.repeat(np.arange(count), legs), np.repeat(np.arange(count), waves)
    leg_arc = np.concatenate([np.empty(0, np.int64), *(route.arcs for route in routes if len(route.arcs))])

    driving, waiting = problem.arcs.transit_time[leg_arc], np.zeros(len(leg_arc))
    for first, route in zip(first_leg.tolist(), routes, strict=False):
        if route.road_times is not None:
            driving[first : first + len(route.arcs)] = route.road_times
        if route.waits is not None:
            waiting[first : first + len(route.arcs)] = route.waits
    spent = driving + waiting
    trip_time = add_up(leg_route, spent, count)
    # Winding the clock back at each route's start keeps it small, and so precise, however many routes there are.
    steps = spent.copy()
    steps[first_leg[:-1][legs > 0][1:]] -= trip_time[legs > 0][:-1]

    start, end, rate = np.array([wave for route in routes for wave in route.waves], dtype=float).reshape(-1, 3).T
    short_by_rounding = (start > end - SHORTEST_WAVE) & (end - start > SHORTEST_WAVE - 1e-9)
    end = np.where(short_by_rounding, end + 2e-9, end)
    if problem.objective == "static":
        vehicles = np.array([route.rate for route in routes], dtype=float)
    else:
        vehicles = add_up(wave_route, rate * (end - start), count) / problem.network.rate_period
    return Flows(
        origin=np.array([route.origin for route in routes], dtype=np.int64),
        place=np.array([route.place for route in routes], dtype=np.int64),
        vehicles=vehicles,
        transit_time=add_up(leg_route, driving, count),
        trip_time=trip_time,
        first_leg=first_leg,
        first_wave=first_wave,
        leg_route=leg_route,
        leg_arc=leg_arc,
        leg_delay=np.cumsum(steps) - driving,
        wave_route=wave_route,
        start=start,
        end=end,
        rate=rate,
    )


def peak_loads(problem: Problem, flows: Flows) -> Floats:
    """The highest rate at which vehicles enter each arc."""
    arcs = len(problem.arcs.tail)
    if problem.objective == "static":
        return add_up(flows.leg_arc, flows.vehicles[flows.leg_route], arcs)
    waves = np.diff(flows.first_wave)[flows.leg_route]
    legs = np.flatnonzero(waves)
    legs = legs[np.argsort(flows.leg_arc[legs])]
    peak = np.zeros(arcs)
    # Whole arcs are taken a block at a time, because small sorts stay in the processor's cache.
    block_of_arc = np.cumsum(np.bincount(flows.leg_arc, waves, arcs), dtype=np.int64) // _BLOCK
    for block in np.split(legs, np.flatnonzero(np.diff(block_of_arc[flows.leg_arc[legs]])) + 1) if len(legs) else ():
        arc, counts = flows.leg_arc[block], waves[block]
        before = np.cumsum(counts) - counts
        wave = np.arange(counts.sum()) + np.repeat(flows.first_wave[flows.leg_route[block]] - before, counts)
        delay, starts_arc = np.repeat(flows.leg_delay[block], counts), np.diff(arc, prepend=-1) > 0
        opens = (flows.start[wave] + delay) * (1 + _ULPS) + _TOUCH
        closes = (flows.end[wave] + delay) * (1 - _ULPS) - _TOUCH
        peak[arc[starts_arc]] = _peaks(before[starts_arc], opens, closes, flows.rate[wave])
    return peak


def _peaks(first: Ints, opens: Floats, closes: Floats, rate: Floats) -> Floats:
    """Each arc's waves stand together, from its `first`."""
    sizes = np.diff(first, append=len(rate))
    arc = np.repeat(np.arange(len(first), dtype=np.uint16), sizes)
    by_time = np.argsort(np.concatenate([opens, closes]))
    order = by_time[np.argsort(np.tile(arc, 2)[by_time], kind="stable")]
    # Every wave that opens also closes, so the running load is back at zero where the next arc begins.
    return np.maximum.reduceat(np.cumsum(np.concatenate([rate, -rate])[order]), 2 * first)


def worst_stretches(leg_route: Ints, leg_arc: Ints, weight: Floats, capacity: Floats, *, summed: bool) -> list[Ints]:
    """Group the weighted arcs that are equally narrow and carry the same routes: each group is one bottleneck.

    The heaviest come first. A stretch weighs the sum of its arcs or, unless `summed`, as much as its heaviest.
    """
    marks = np.random.default_rng(0).integers(1, 2**30, leg_route.max(initial=0) + 1)
    routes_mark, width = np.bincount(leg_arc, marks[leg_route], len(weight)), capacity.round(9)
    weighed = []
    for arc in np.argsort(-weight, kind="stable")[: np.count_nonzero(weight > 0)].tolist():
        if routes_mark[arc]:
            arcs = np.flatnonzero((routes_mark == routes_mark[arc]) & (width == width[arc]))
            weighed.append((weight[arcs].sum() if summed else weight[arc], np.append(arc, arcs[arcs != arc])))
            routes_mark[arcs] = 0
    weighed.sort(key=lambda stretch: -stretch[0])
    return [arcs for total, arcs in weighed if total >= _LEAST_WEIGHT * weighed[0][0]]
