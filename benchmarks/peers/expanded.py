"""The time-expanded network of one commodity, and the search for the least horizon.

Step k is the span [k, k + 1) × step. What enters a road in step k leaves it in step k + its transit steps, and must
be at a destination within `horizon` steps. Vehicles wait only at their origin. Copies that no vehicle could reach in
time, or leave in time, are never built.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .case import Case, Group, Ints

Report = Callable[[float], None]
"""Hears each new time that the peer's answer is known to be no less than."""
SECANT_PROBES = 6


@dataclass(frozen=True)
class Expanded:
    """Nodes are the copies of the junctions, then one reservoir for each origin, then the sink.

    Arcs are the copies of the roads, then the departures from the reservoirs, then the arrivals at the sink.
    """

    tail: Ints
    head: Ints
    road: Ints
    """Of each road copy."""
    entered: Ints
    """The step in which each road copy is entered."""
    departed: Ints
    """The step of each departure."""
    arrived: Ints
    """The step of each arrival."""
    reservoirs: Ints
    sink: int


def expand(case: Case, group: Group, steps: Ints, horizon: int) -> Expanded:
    first = np.minimum(case.distance_from(group.origins, steps), horizon).astype(np.int32)
    stop = horizon - np.minimum(case.distance_to(group.destinations, steps), horizon).astype(np.int32)
    copies = np.maximum(stop - first, 0)
    node_at_zero = (np.cumsum(copies) - copies - first).astype(np.int32)
    reservoirs = int(copies.sum()) + np.arange(len(group.origins), dtype=np.int32)
    sink = int(reservoirs[-1]) + 1

    is_over = np.isin(case.tail, group.destinations)
    road, entered = _ranges(first[case.tail], np.where(is_over, 0, stop[case.head] - steps))
    origin, departed = _ranges(first[group.origins], stop[group.origins])
    destination, arrived = _ranges(first[group.destinations], stop[group.destinations])
    tail = [
        node_at_zero[case.tail][road] + entered,
        reservoirs[origin],
        node_at_zero[group.destinations][destination] + arrived,
    ]
    head = [
        (node_at_zero[case.head] + steps).astype(np.int32)[road] + entered,
        node_at_zero[group.origins][origin] + departed,
        np.full(len(arrived), sink, dtype=np.int32),
    ]
    return Expanded(np.concatenate(tail), np.concatenate(head), road, entered, departed, arrived, reservoirs, sink)


def _ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every (i, k) with start[i] <= k < stop[i]."""
    counts = np.maximum(stop - start, 0)
    owner = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    return owner, np.arange(len(owner), dtype=np.int32) - (np.cumsum(counts) - counts - start).astype(np.int32)[owner]


def too_few_steps(case: Case, step: float, static_time: float) -> int:
    """A horizon that must fail: the farthest origin cannot arrive, or the roads cannot carry everyone."""
    steps = case.steps(step)
    trips = np.concatenate([case.distance_to(group.destinations, steps)[group.origins] for group in case.groups])
    return int(max(trips.max(), trips.min() + math.ceil(static_time / step * (1 - 1e-4)) - 1))


def least_horizon(left_behind: Callable[[int], float], too_few: int, report: Callable[[int], None]) -> int:
    """The fewest steps at which nobody is left behind.

    The vehicles left behind fall almost linearly near the end, so the first probes follow the secant, which takes
    fewer solves than halving alone. Later ones halve the bracket.
    """
    low, high, probes = too_few, math.inf, 0
    failures: list[tuple[int, float]] = []
    while high - low > 1:
        report(low + 1)
        guess = (low + high) / 2 if high < math.inf else low * (1.01 if probes < 2 else 1.5)
        if len(failures) >= 2 and probes < SECANT_PROBES:
            (earlier, more), (later, fewer) = failures[-2:]
            if more > fewer:
                guess = min(later + fewer * (later - earlier) / (more - fewer), 2 * low)
        horizon = int(min(max(math.ceil(guess), low + 1), high - 1))
        probes += 1
        if (left := left_behind(horizon)) > 0:
            low = horizon
            failures.append((horizon, left))
        else:
            high = horizon
    return int(high)
