"""Time cut into equal buckets. A wave reserves its rate on an arc in every bucket that it touches there.

Reserving more than is driven keeps every load that fits the buckets feasible in continuous time, with transit
times unrounded. With one bucket, a wave reserves its route for the whole horizon: a temporally repeated flow.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...jit import kernel
from ..instance.columns import Columns
from ..instance.graph import Graph

_TOUCH = 1e-9
"""In buckets: a wave that ends on a boundary does not reach past it."""


class Grid(NamedTuple):
    width: float
    buckets: int

    @classmethod
    def over(cls, span: float, buckets: int) -> Grid:
        """About that many buckets, of a width on which whole transit times fall where it is under one time unit."""
        width = span / buckets
        width = float(round(width)) if width >= 1 else 1 / round(1 / width)
        return cls(width, math.ceil(span / width - _TOUCH))


class Usage(NamedTuple):
    """Column j reserves buckets `low[k]:high[k]` of row `row[k]`, for each k in `first[j]:first[j + 1]`."""

    first: Ints
    row: Ints
    low: Ints
    high: Ints


def usage_of(columns: Columns, time: Floats, row_of: Ints, grid: Grid, horizon: float) -> Usage:
    """What the columns reserve on the arcs that have a row."""
    usage = Usage(np.zeros(len(columns) + 1, dtype=np.int64), *np.empty((3, len(columns.arcs)), dtype=np.int64))
    _reserve(columns.first, columns.arcs, columns.start, columns.ends_by(horizon), time, row_of, *grid, *usage)
    return Usage(usage.first, *(part[: usage.first[-1]] for part in usage[1:]))


def loads_of(usage: Usage, rates: Floats, rows: int, grid: Grid) -> Floats:
    """The reserved rate in each row and bucket."""
    loads = np.zeros((rows, grid.buckets))
    _load(*usage, rates, loads)
    return loads


def rows_for(columns: Columns, arcs: int) -> tuple[Ints, Ints]:
    """The arcs that the columns drive, and each arc's position among those."""
    used = np.bincount(columns.arcs, minlength=arcs) > 0
    return np.flatnonzero(used), np.where(used, np.cumsum(used) - 1, -1)


def peaks_of(columns: Columns, graph: Graph, grid: Grid, horizon: float) -> Floats:
    """The highest reserved rate on each arc."""
    used, row_of = rows_for(columns, len(graph.tail))
    usage, peaks = usage_of(columns, graph.time, row_of, grid, horizon), np.zeros(len(graph.tail))
    peaks[used] = loads_of(usage, columns.vehicles / columns.lengths(horizon), len(used), grid).max(axis=1)
    return columns.least_carrying(peaks)


@kernel
def _touched(start: float, end: float, width: float, buckets: int) -> tuple[int, int]:
    """The range of buckets that a stretch of time lies in."""
    low = min(int(start / width + _TOUCH), buckets - 1)
    return low, max(low + 1, min(math.ceil(end / width - _TOUCH), buckets))


@kernel
def _reserve(
    path: Ints, arcs: Ints, start: Floats, end: Floats, time: Floats, row_of: Ints, width: float, buckets: int,
    first: Ints, row: Ints, low: Ints, high: Ints,
) -> None:  # fmt: skip
    at = 0
    for j in range(len(start)):
        clock = 0.0
        for k in range(path[j], path[j + 1]):
            if row_of[arcs[k]] >= 0:
                row[at] = row_of[arcs[k]]
                low[at], high[at] = (
                    _touched(start[j] + clock, end[j] + clock, width, buckets) if buckets > 1 else (0, 1)
                )
                at += 1
            clock += time[arcs[k]]
        first[j + 1] = at


@kernel
def _load(first: Ints, row: Ints, low: Ints, high: Ints, rates: Floats, loads: Floats) -> None:
    rows, buckets = loads.shape
    for j in range(len(rates)):
        for k in range(first[j], first[j + 1]):
            loads[row[k], low[k]] += rates[j]
            if high[k] < buckets:
                loads[row[k], high[k]] -= rates[j]
    for r in range(rows):
        for b in range(1, buckets):
            loads[r, b] += loads[r, b - 1]
