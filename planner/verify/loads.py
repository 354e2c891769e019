"""The exact highest load, over all time, on each side of each road and at each place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.problem import Problem
from .findings import TOUCH
from .trips import Trips, Waves

_BATCH = 100_000
"""Waves swept at a time, which keeps the work in the processor's cache."""
_ULPS = 4e-15
"""The rounding error of a time, relative to it. It outgrows `TOUCH` only after years."""


@dataclass(frozen=True, eq=False)
class Loads:
    vehicles: Floats
    peak: Floats
    when: Floats
    """A time at which the peak is reached."""


def road_loads(problem: Problem, trips: Trips) -> Loads:
    paths, sides = trips.paths, 2 * len(problem.network.roads)
    clock = np.zeros_like(trips.hop_clock) if problem.objective == "static" else trips.hop_clock
    return _sweep(trips, paths.hop_side, paths.hop_path, clock, sides)


def place_loads(problem: Problem, trips: Trips) -> Loads:
    clock = np.zeros_like(trips.duration) if problem.objective == "static" else trips.duration
    return _sweep(trips, trips.place, np.arange(len(trips.place)), clock, len(problem.places))


def _sweep(trips: Trips, gate: Ints, route: Ints, clock: Floats, gates: int) -> Loads:
    """Each `route` passes its `gate` at `clock` after leaving."""
    vehicles = np.bincount(gate, trips.vehicles[route], gates).astype(np.float64)
    waves_of_route = np.bincount(trips.waves.route, minlength=len(trips.place))
    waves_before = np.cumsum(waves_of_route) - waves_of_route
    order = np.argsort(gate)
    route, clock = route[order], clock[order]
    passes = waves_of_route[route]
    passing = np.arange(passes.sum())
    wave = passing - np.repeat(np.cumsum(passes) - passes - waves_before[route], passes)
    clock = np.repeat(clock, passes)

    counts = np.bincount(gate[order], passes, gates).astype(np.int64)
    firsts, peak, when = np.cumsum(counts) - counts, np.zeros(gates), np.zeros(gates)
    # Gates with about as many waves as each other are swept together, as the rows of one table.
    used = np.flatnonzero(counts)
    size_class = np.ceil(4 * np.log2(counts[used]))
    for size in np.unique(size_class):
        alike = used[size_class == size]
        width = int(counts[alike].max())
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * width // _BATCH)):
            real = np.arange(width) < counts[batch, None]
            cell = firsts[batch, None] + np.arange(width) * real
            peak[batch], when[batch] = _row_peaks(trips.waves, wave[cell], clock[cell], real)
    return Loads(vehicles, peak, when)


def _row_peaks(waves: Waves, wave: Ints, clock: Floats, real: np.ndarray) -> tuple[Floats, Floats]:
    begins, ends = (waves.start[wave] + clock) * (1 + _ULPS) + TOUCH, (waves.end[wave] + clock) * (1 - _ULPS) - TOUCH
    rate = waves.rate[wave] * real
    peak, when = rate.sum(axis=1), begins.max(axis=1)
    # Where all of a row's waves are under way at one moment, their sum is the peak.
    staggered = np.flatnonzero(when >= ends.min(axis=1))
    times = np.hstack([begins[staggered], ends[staggered]])
    order = np.argsort(times, axis=1)
    load = np.take_along_axis(np.hstack([rate[staggered], -rate[staggered]]), order, axis=1).cumsum(axis=1)
    row, highest = np.arange(len(staggered)), load.argmax(axis=1)
    peak[staggered], when[staggered] = load[row, highest], times[row, order[row, highest]]
    return peak, when
