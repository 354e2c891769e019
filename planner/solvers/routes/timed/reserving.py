"""Kernels that lay waves on buckets. On each arc, a bucket is a span of the time of entry plus the arc's `lead`."""

from __future__ import annotations

import math

import numpy as np

from ....model.arrays import Floats, Ints
from ...jit import kernel

TOUCH = 1e-7
"""In buckets: a wave that ends on a boundary does not reach past it."""


@kernel
def touched(start: float, end: float, width: float, buckets: int) -> tuple[int, int]:
    low = max(int(start / width + TOUCH), 0)
    return min(low, buckets), min(max(low + 1, math.ceil(end / width - TOUCH)), buckets)


@kernel
def follow_routes(
    first: Ints, arcs: Ints, time: Floats, lead: Floats, opens: Floats, closes: Floats, offset: Floats,
    soonest: Floats, latest: Floats,
) -> None:  # fmt: skip
    """What to add to a time of departure on each leg, and between which times each route can be started."""
    for j in range(len(soonest)):
        clock, soonest[j], latest[j] = 0.0, 0.0, np.inf
        for k in range(first[j], first[j + 1]):
            arc = arcs[k]
            offset[k] = clock + lead[arc]
            soonest[j], latest[j] = max(soonest[j], opens[arc] - clock), min(latest[j], closes[arc] - clock)
            clock += time[arc]


@kernel
def add_loads(
    first: Ints, rows: Ints, offset: Floats, route: Ints, start: Floats, end: Floats, rate: Floats, width: float,
    loads: Floats,
) -> None:  # fmt: skip
    """`loads` must be zero, with one more column than there are buckets."""
    buckets = loads.shape[1] - 1
    for j in range(len(route)):
        for k in range(first[route[j]], first[route[j] + 1] if rate[j] else 0):
            low, high = touched(start[j] + offset[k], end[j] + offset[k], width, buckets)
            loads[rows[k], low] += rate[j]
            loads[rows[k], high] -= rate[j]
    for r in range(loads.shape[0]):
        total = 0.0
        for b in range(buckets):
            total += loads[r, b]
            loads[r, b] = total


@kernel
def reserve(
    path: Ints, rows: Ints, offset: Floats, route: Ints, start: Floats, end: Floats, width: float, buckets: int,
    first: Ints, row: Ints, low: Ints, high: Ints,
) -> None:  # fmt: skip
    at = 0
    for j in range(len(route)):
        for k in range(path[route[j]], path[route[j] + 1]):
            row[at] = rows[k]
            low[at], high[at] = touched(start[j] + offset[k], end[j] + offset[k], width, buckets)
            at += 1
        first[j + 1] = at


@kernel
def bucket_capacities(
    arcs: Ints, edges: Floats, own: Floats, gain: Floats, kept: Floats, gained: Floats, lead: Floats, opens: Floats,
    closes: Floats, width: float, capacity: Floats,
) -> None:  # fmt: skip
    """The least in each bucket. An arc's opening and closing are left out, since no route is started outside them."""
    buckets, steps = capacity.shape[1], edges.shape[1]
    for r in range(len(arcs)):
        arc = arcs[r]
        capacity[r] = np.inf
        for k in range(steps + 1):
            begin, end = edges[arc, k - 1] if k else -np.inf, edges[arc, k] if k < steps else np.inf
            if end <= max(begin, opens[arc]) or begin >= closes[arc]:
                continue
            rate = (own[arc, k] * kept[arc] if own[arc, k] else 0.0) + gain[arc, k] * gained[arc]
            begin, end = (
                begin + lead[arc] if begin > opens[arc] else -1.0,
                end + lead[arc] if end < closes[arc] else np.inf,
            )
            low, high = touched(max(begin, 0.0), min(end, (buckets + 1) * width), width, buckets)
            for b in range(low, high if end > 0 else 0):
                capacity[r, b] = min(capacity[r, b], rate)
        if opens[arc] >= closes[arc]:
            capacity[r] = 0.0


@kernel
def worst_ratios(
    first: Ints, rows: Ints, offset: Floats, route: Ints, start: Floats, end: Floats, width: float, ratio: Floats,
    worst: Floats,
) -> None:  # fmt: skip
    """For each wave, the highest of a figure over the buckets that it reserves."""
    for j in range(len(route)):
        for k in range(first[route[j]], first[route[j] + 1]):
            if rows[k] >= 0:
                low, high = touched(start[j] + offset[k], end[j] + offset[k], width, ratio.shape[1])
                for b in range(low, high):
                    worst[j] = max(worst[j], ratio[rows[k], b])
