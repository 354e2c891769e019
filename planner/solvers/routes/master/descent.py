"""Coordinate descent on the augmented Lagrangian.

Every constraint has a pressure: its multiplier, plus a penalty times its overload. Its price is the pressure
where that is positive. A move changes the pressure of runs of buckets at a constant slope, so its cost is a convex,
piecewise quadratic function of its size, and one line search serves every kind of move.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model.arrays import Floats, Ints
from ...jit import ZERO, inner_kernel, kernel, vector_kernel
from .grid import Usage

Pressures = NDArray[np.float32]
_SHORTEST_PACE = 0.01


class Runs(NamedTuple):
    """One move: a unit of it adds `slope` to each pressure in a run, and pays `weight` times its price."""

    low: NDArray[np.uint64]
    high: NDArray[np.uint64]
    weight: Floats
    slope: Floats

    @classmethod
    def empty(cls, size: int) -> "Runs":
        return cls(np.empty(size, np.uint64), np.empty(size, np.uint64), np.empty(size), np.empty(size))


@vector_kernel
def _derivatives(pressure: Pressures, runs: Runs, count: int, size: float) -> tuple[float, float]:
    first, second = 0.0, 0.0
    for k in range(count):
        shift, total, active = np.float32(size * runs.slope[k]), np.float32(0), np.float32(0)
        for b in range(runs.low[k], runs.high[k]):
            total += max(pressure[b] + shift, np.float32(0))
            active += np.float32(pressure[b] + shift > 0)
        first += runs.weight[k] * total
        second += runs.weight[k] * runs.slope[k] * active
    return first, second


@vector_kernel
def move(
    pressure: Pressures, runs: Runs, count: int, cost: float, least: float, most: float, slack: float, curvature: float
) -> float:
    """Make the best move of a size from `least` to `most`, and return the size.

    Besides prices, a move costs cost · size + curvature · size² / 2. Newton's method runs inside a bracket, until
    the derivative is within `slack` of what it was at the start.
    """
    size, low, high = 0.0, least, most
    low_tried = high_tried = False
    goal = 0.0
    for step in range(12):
        first, second = _derivatives(pressure, runs, count, size)
        first, second = first + cost + curvature * size, second + curvature
        if step == 0:
            goal = slack * abs(first)
        if first < 0:
            low, low_tried = size, True
        else:
            high, high_tried = size, True
        if abs(first) <= goal or low >= high:
            break
        size = size - first / second if second > 1e-30 else (high if first < 0 else low)
        if size >= high:
            size = (low + high) / 2 if high_tried else high
        elif size <= low:
            size = (low + high) / 2 if low_tried else low
    if size != 0:
        for k in range(count):
            shift = np.float32(size * runs.slope[k])
            for b in range(runs.low[k], runs.high[k]):
                pressure[b] += shift
    return size


@inner_kernel
def add_run(runs: Runs, count: int, low: int, high: int, weight: float, slope: float) -> int:
    if low >= high or weight == 0:
        return count
    runs.low[count], runs.high[count], runs.weight[count], runs.slope[count] = low, high, weight, slope
    return count + 1


@vector_kernel
def price_columns(
    pressure: Pressures, usage: Usage, buckets: int, share: Floats, cost: Floats, room: Ints, low: int, high: int,
    price: Floats,
) -> None:  # fmt: skip
    """What one vehicle pays in each column from `low` up to `high`. `share` is a bucket's width over its length."""
    for j in range(low, high):
        total = 0.0
        for k in range(usage.first[j], usage.first[j + 1]):
            base, run = usage.row[k] * buckets, np.float32(0)
            for b in range(np.uint64(base + usage.low[k]), np.uint64(base + usage.high[k])):
                run += max(pressure[b], np.float32(0))
            total += float(run)
        price[j] = cost[j] + share[j] * total + max(pressure[room[j]], 0.0)


@kernel
def shift_vehicles(
    pressure: Pressures, penalty: Floats, usage: Usage, buckets: int, width: float, share: Floats, cost: Floats,
    room: Ints, room_penalty: Floats, origins: Ints, first: Ints, vehicles: Floats, price: Floats, runs: Runs,
    mark: Ints,
) -> None:  # fmt: skip
    """For each of these origins in turn, move vehicles from each dearer column to the cheapest one."""
    for i in origins:
        if first[i + 1] - first[i] < 2:
            continue
        price_columns(pressure, usage, buckets, share, cost, room, first[i], first[i + 1], price)
        best = first[i]
        for j in range(first[i], first[i + 1]):
            if price[j] < price[best]:
                best = j
        for j in range(first[i], first[i + 1]):
            if vehicles[j] <= 0 or price[j] <= price[best] * (1 + 3e-4) + 1e-7:
                continue
            count = _describe_shift(usage, penalty, buckets, width, j, best, -share[j], share[best], runs, mark)
            if room[j] != room[best]:
                count = add_run(runs, count, room[j], room[j] + 1, -1.0, -room_penalty[j])
                count = add_run(runs, count, room[best], room[best] + 1, 1.0, room_penalty[best])
            size = move(pressure, runs, count, cost[best] - cost[j], 0.0, vehicles[j], 0.2, 0.0)
            vehicles[j] -= size
            vehicles[best] += size


@inner_kernel
def _describe_shift(
    usage: Usage, penalty: Floats, buckets: int, width: float, old: int, new: int, out: float, into: float,
    runs: Runs, mark: Ints,
) -> int:  # fmt: skip
    """The runs of a move between two columns. Where they overlap, only the difference counts."""
    count = ZERO
    for k in range(usage.first[new], usage.first[new + 1]):
        mark[usage.row[k]] = k
    for k in range(usage.first[old], usage.first[old + 1]):
        row, other = usage.row[k], mark[usage.row[k]]
        base, rise = row * buckets, penalty[row] / width
        low, high = base + usage.low[k], base + usage.high[k]
        if other < 0:
            count = add_run(runs, count, low, high, out, out * rise)
            continue
        mark[row] = -1
        begin, end = base + usage.low[other], base + usage.high[other]
        count = add_run(runs, count, low, min(high, begin), out, out * rise)
        count = add_run(runs, count, max(low, end), high, out, out * rise)
        count = add_run(runs, count, begin, min(end, low), into, into * rise)
        count = add_run(runs, count, max(begin, high), end, into, into * rise)
        count = add_run(runs, count, max(low, begin), min(high, end), into + out, (into + out) * rise)
    for k in range(usage.first[new], usage.first[new + 1]):
        row = usage.row[k]
        if mark[row] >= 0:
            mark[row], base = -1, row * buckets
            count = add_run(runs, count, base + usage.low[k], base + usage.high[k], into, into * penalty[row] / width)
    return count


@kernel
def shift_lanes(
    pressure: Pressures, penalty: Floats, buckets: int, width: float, scale: float, efficiency: float, donors: Ints,
    loser: Ints, gainer: Ints, mirror: Ints, spare: Floats, charge: Floats, given: Floats, capacity: Floats, runs: Runs,
) -> None:  # fmt: skip
    """For each of these donors, move capacity to the direction that pays more for it. Arcs are given as rows."""
    for d in donors:
        if mirror[d] >= 0 and given[mirror[d]] > 0:
            continue
        count = ZERO
        for row, change in ((loser[d], -1.0), (gainer[d], efficiency)):
            if row >= 0:
                weight, slope = -change * scale * width, -change * scale * penalty[row]
                count = add_run(runs, count, row * buckets, (row + 1) * buckets, weight, slope)
        size = move(pressure, runs, count, charge[d], -given[d], spare[d] - given[d], 0.01, 0.0)
        given[d] += size
        if loser[d] >= 0:
            capacity[loser[d]] -= size
        capacity[gainer[d]] += efficiency * size


@kernel
def shift_paces(
    pressure: Pressures, penalty: Floats, usage: Usage, width: float, weight: float, longest: float, first: Ints,
    vehicles: Floats, share: Floats, cost: Floats, pace: Floats, runs: Runs, mark: Ints,
) -> None:  # fmt: skip
    """For each origin in turn, multiply all its rates by the best factor 1 + z. There must be one bucket.

    Its vehicles then wait for 1 / (1 + z) as long, which is taken to second order.
    """
    for i in range(len(pace)):
        count, waiting = ZERO, 0.0
        for j in range(first[i], first[i + 1]):
            rate = vehicles[j] * share[j]
            waiting += weight * vehicles[j] / (2 * share[j])
            for k in range(usage.first[j], usage.first[j + 1] if rate > 0 else 0):
                row = usage.row[k]
                if mark[row] < 0:
                    mark[row], count = count, add_run(runs, count, row, row + 1, rate, rate * penalty[row] / width)
                else:
                    runs.weight[mark[row]] += rate
                    runs.slope[mark[row]] += rate * penalty[row] / width
        for k in range(count):
            mark[runs.low[k]] = -1
        least, most = max(pace[i] / longest - 1, -0.3), min(pace[i] / _SHORTEST_PACE - 1, 0.3)
        factor = 1 + move(pressure, runs, count, -waiting, least, most, 0.1, 2 * waiting)
        pace[i] /= factor
        for j in range(first[i], first[i + 1]):
            cost[j] += weight * (1 / factor - 1) / (2 * share[j])
            share[j] *= factor


@vector_kernel
def raise_multipliers(pressure: Pressures, multiplier: Pressures, step: float) -> None:
    """Move each multiplier that share of the way to its price."""
    for b in range(len(pressure)):
        change = np.float32(step) * (max(pressure[b], np.float32(0)) - multiplier[b])
        multiplier[b] += change
        pressure[b] += change
