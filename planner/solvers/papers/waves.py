"""Departures gathered into routes."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil, floor, isclose

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.solution import SHORTEST_WAVE, Route, Wave

BRIEFEST = SHORTEST_WAVE * (1 + 1e-6)
"""The shortest wave, with room for rounding."""


def extra_step(problem: Problem) -> float:
    """Discrete time T is continuous time T + 1. The methods work in the latter, and call it the horizon."""
    return 1.0 if problem.time_model == "discrete" else 0.0


def given_horizon(problem: Problem) -> float:
    assert problem.horizon is not None
    return floor(problem.horizon + 1e-9) + 1.0 if problem.time_model == "discrete" else problem.horizon


def lasting(problem: Problem, duration: float) -> float:
    """The shortest duration of a wave that is allowed, and no less than that one."""
    return max(1.0, ceil(duration - 1e-9)) if problem.time_model == "discrete" else max(duration, BRIEFEST)


def within(problem: Problem, duration: float) -> float:
    """The longest duration of a wave that is allowed, and no more than that one. Zero if there is none."""
    if problem.time_model == "discrete":
        return max(0.0, floor(duration + 1e-9))
    return duration if duration >= BRIEFEST else 0.0


def trip_time(problem: Problem, route: Route) -> float:
    driving = problem.arcs.transit_time[route.arcs] if route.road_times is None else route.road_times
    return float(driving.sum() + (0.0 if route.waits is None else route.waits.sum()))


def last_arrival(problem: Problem, routes: Iterable[Route]) -> float:
    return max((route.waves[-1].end + trip_time(problem, route) for route in routes), default=0.0)


def sending(origin: int, arcs: Ints, place: int, waves: Iterable[Wave], waits: Floats | None = None) -> Route:
    """A route whose waits are left out where they are only rounding errors."""
    if waits is not None:
        waits = np.where(waits > 1e-9, waits, 0.0) if (waits > 1e-9).any() else None
    return Route(int(origin), arcs, int(place), tuple(waves), waits=waits)


def gather(routes: Iterable[Route]) -> list[Route]:
    """Join the routes that differ only in their departures, and the waves that continue one another."""
    groups: dict[object, list[Route]] = {}
    for route in routes:
        times = (None if each is None else each.round(9).tobytes() for each in (route.waits, route.road_times))
        groups.setdefault((route.origin, route.place, route.arcs.tobytes(), *times), []).append(route)
    gathered = []
    for same in groups.values():
        if same[0].rate is not None:
            gathered.append(replace(same[0], rate=sum(route.rate or 0.0 for route in same)))
        elif waves := _joined(wave for route in same for wave in route.waves):
            gathered.append(replace(same[0], waves=waves))
    return sorted(gathered, key=lambda route: route.origin)


def runs_of_equals(table: Floats) -> tuple[Ints, Ints, Ints]:
    """Each stretch of equal values above zero: its row, its first column, and the column after its last."""
    differs = np.diff(table, axis=1, prepend=np.nan, append=np.nan) != 0
    row, first = np.nonzero(differs[:, :-1] & (table > 0))
    return row, first, np.nonzero(differs[:, 1:] & (table > 0))[1] + 1


def _joined(waves: Iterable[Wave]) -> tuple[Wave, ...]:
    rates: dict[tuple[float, float], float] = {}
    for start, end, rate in waves:
        window = round(float(start), 10), round(float(end), 10)
        rates[window] = rates.get(window, 0.0) + float(rate)
    joined: list[Wave] = []
    for (start, end), rate in sorted(rates.items(), key=lambda item: item[0][::-1]):
        if joined and isclose(joined[-1].end, start, abs_tol=1e-9) and isclose(joined[-1].rate, rate):
            joined[-1] = joined[-1]._replace(end=end)
        elif rate > 0:
            joined.append(Wave(start, end, rate))
    return tuple(joined)
