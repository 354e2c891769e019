"""A static flow on the bow graph as a flow over time, in which the bows of each road take turns.

Time is cut into periods, and each period into ticks. In every period a bow has its share λ_a of the ticks, rounded up,
and while it has them the road is entered at no more than its load ρ_a. A route sends the same batch in each period,
which waits before each road for its bow's turn. Waiting costs at most a period a road, and rounding a tick a bow, so
with short periods of many ticks the plan ends near the flow's duration plus its longest route.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from math import ceil

import numpy as np

from ...model.congestion import Congestion
from ...model.solution import Route, Wave
from .steady import Steady
from .waves import BRIEFEST, last_arrival

_MOST_WAVES = 100_000
Bow = tuple[int, float]
"""An arc and a transit time; or a place's door, numbered on from the last arc, and 0."""


def pulsed(congestion: Congestion, flow: Steady, target: float) -> list[Route]:
    """With ever more periods and ticks, until the plan ends by `target` or would have too many waves or too short."""
    problem, graph, arcs = flow.task.problem, flow.task.graph, len(flow.task.problem.arcs.tail)
    assert graph.bow_loads is not None
    load_of = dict(
        zip(zip(graph.arc.tolist(), graph.transit_time.tolist(), strict=True), graph.bow_loads.tolist(), strict=True)
    )
    capacity = np.append(problem.arc_capacity(flow.given), [place.entry_rate for place in problem.places])
    courses, share = list[list[Bow]](), defaultdict[Bow, float](float)
    for path in flow.paths:
        assert path.road_times is not None
        door = [(arcs + path.place, 0.0)] * bool(capacity[arcs + path.place] < np.inf or not len(path.arcs))
        courses.append([*zip(path.arcs.tolist(), path.road_times.tolist(), strict=True), *door])
        for bow in courses[-1]:
            share[bow] += (
                (path.rate or 0.0)
                * problem.network.rate_period
                / flow.duration
                / capacity[bow[0]]
                / load_of.get(bow, 1.0)
            )
    roads = np.array([way % len(problem.capacity) for way, _ in share])
    factors = congestion.factors(roads, np.array([load_of.get(bow, 1.0) for bow in share]))
    free = np.append(problem.arcs.transit_time, np.zeros(len(problem.places)))[[way for way, _ in share]]
    time_on = dict(zip(share, (free * factors).tolist(), strict=True))

    best, periods, ticks = list[Route](), 1, 2
    while flow.duration / periods / ticks >= BRIEFEST and flow.task.context.running():
        if periods * ticks * sum(map(len, courses)) > _MOST_WAVES:
            break
        routes = _in_turns(flow, courses, share, time_on, periods, ticks)
        if not best or last_arrival(problem, routes) < last_arrival(problem, best):
            best = routes
        if last_arrival(problem, best) <= target:
            break
        periods, ticks = 2 * periods, ceil(1.5 * ticks)
    return best


def _in_turns(
    flow: Steady, courses: list[list[Bow]], share: dict[Bow, float], time_on: dict[Bow, float], periods: int, ticks: int
) -> list[Route]:
    """A wave lasts a tick. A batch is cut wherever it changes tick on some road, and each piece is a route."""
    tick, taken, turn = flow.duration / periods / ticks, defaultdict[int, int](int), dict[Bow, tuple[int, int]]()
    for bow in sorted(share):
        turn[bow] = taken[bow[0]], max(1, ceil(share[bow] * ticks - 1e-7))
        taken[bow[0]] += turn[bow][1]
    period, routes = tick * max(taken.values()), []
    for path, course in zip(flow.paths, courses, strict=True):
        batch = (path.rate or 0.0) * flow.task.problem.network.rate_period / periods
        cuts = np.unique(np.concatenate([np.arange(turn[bow][1] + 1) / turn[bow][1] for bow in course]).round(12))
        for low, high in pairwise(cuts.tolist()):
            entries, now = [], 0.0
            for bow in course:
                phase = tick * (turn[bow][0] + int((low + high) / 2 * turn[bow][1]))
                entries.append(phase + period * ceil((now - phase) / period - 1e-12))
                now = entries[-1] + time_on[bow]
            starts = entries[0] + period * np.arange(periods)
            waves = tuple(Wave(start, start + tick, batch * (high - low) / tick) for start in starts.tolist())
            # The wait for the next turn is part of the time allowed for a road.
            times = np.diff([*entries, now])[: len(path.arcs)]
            routes.append(Route(path.origin, path.arcs, path.place, waves, road_times=times))
    return routes
