"""Cohorts: each origin's vehicles, divided by when they become ready.

A cohort becomes ready at a steady rate from `first` to `last`. Any wave that starts no sooner than `first` and ends no
sooner than `last` can take a share of it, and so can any number of such waves together. So readiness needs no rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.solution import SHORTEST_WAVE
from ....model.timing import Curve
from ..params import Params
from .instance import Roads

_CLEARANCE = 1e-5
"""Kept before a last chance, so that rounding never loses it."""


class Cohorts(NamedTuple):
    """In the order of their origins."""

    origin: Ints
    vehicles: Floats
    first: Floats
    last: Floats


def cohorts_of(roads: Roads, params: Params) -> Cohorts:
    """One for each straight piece of each curve, as far as that is ready before its origin's last chance."""
    ready = roads.timed.ready
    origins = np.flatnonzero(roads.last_chance.departure > ready.first + 2 * SHORTEST_WAVE)
    most = int(np.clip(params.cohorts // max(len(origins), 1), params.least_pieces, params.most_pieces))
    parts = [(origins[:0], *np.zeros((3, 0)))]
    for number in np.unique(ready.curve[origins]).tolist():
        among = origins[ready.curve[origins] == number]
        left = roads.last_chance.departure[among] - ready.begins[among] - _CLEARANCE
        for first, last, share in _pieces(ready.curves[number], most):
            at, end = among[left > first + SHORTEST_WAVE], np.minimum(left[left > first + SHORTEST_WAVE], last)
            part = (end - first) / (last - first) if last > first else 1.0
            parts.append((at, ready.vehicles[at] * share * part, ready.begins[at] + first, ready.begins[at] + end))
    columns = [np.concatenate(each) for each in zip(*parts, strict=True)]
    order = np.lexsort((columns[2], columns[0]))
    return Cohorts(*(each[order] for each in columns))


def _pieces(curve: Curve, most: int) -> list[tuple[float, float, float]]:
    """The start, the end and the share of each straight piece. A longer curve is replaced by one just under it."""
    points = np.array([(curve[0][0], 0.0), *curve])
    rising = np.flatnonzero(np.diff(points[:, 1]) > 0)
    spans = [[int(at), int(at) + 1] for at in rising]

    def start_of(low: int, high: int) -> float:
        """Of the flattest line that ends where the span does, and is nowhere above the curve."""
        (time, share), (end, top) = points[low:high].T, points[high]
        below = share < top
        return float((end - (end - time[below]) * (top - share[0]) / (top - share[below])).max())

    def delay(low: int, high: int) -> float:
        """Vehicles times time."""
        time, share = points[low : high + 1].T
        return (start_of(low, high) + time[-1]) / 2 * (share[-1] - share[0]) - np.diff(share) @ (
            time[1:] + time[:-1]
        ) / 2

    def loss(at: int) -> float:
        return delay(spans[at][0], spans[at + 1][1]) - delay(*spans[at]) - delay(*spans[at + 1])

    losses = [loss(at) for at in range(len(spans) - 1)]
    while losses and (len(spans) > most or min(losses) < 1e-9):
        at = int(np.argmin(losses))
        spans[at][1] = spans.pop(at + 1)[1]
        del losses[at]
        for near in {at - 1, at} & set(range(len(losses))):
            losses[near] = loss(near)
    return [
        (start_of(low, high), float(points[high, 0]), float(points[high, 1] - points[low, 1])) for low, high in spans
    ]
