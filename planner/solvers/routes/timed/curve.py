"""The arrival curve that no plan can beat, from cuts over time at a few moments, each of which holds at all others."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..params import Params
from .bounds import ALONE, commodity_of
from .cuts import Relaxation
from .instance import Roads

_POINTS, _BETWEEN = 200, 10
"""The points of the curve that a plan lists, and how many times as many the mean is taken over."""


class Curve(NamedTuple):
    times: Floats
    vehicles: Floats
    """No plan has delivered more by each time."""

    def mean(self, count: float) -> float:
        """Nobody who is missing from the curve at the end of an interval can have arrived during it."""
        return float(np.maximum(1 - self.vehicles[1:] / count, 0.0) @ np.diff(self.times))

    def points(self) -> tuple[Floats, Floats]:
        return self.times[::_BETWEEN], self.vehicles[::_BETWEEN]


def arrival_curve(roads: Roads, end: float, params: Params, context: Context) -> Curve:
    """The least of two bounds: all groups with their destinations pooled, and the sum of each group alone."""
    timed, times = roads.timed, np.linspace(0.0, end, (_POINTS - 1) * _BETWEEN + 1)
    groups = sorted((each.origins for each in timed.static.groups), key=lambda each: -timed.ready.vehicles[each].sum())
    parts = groups[:ALONE] + [np.concatenate(groups[ALONE:] or groups)] * (len(groups) > ALONE) if groups[1:] else []
    moments = int(np.clip(params.curve_work // (len(timed.graph.tail) * (1 + len(parts))), *params.curve_moments))

    def most_from(origins: Ints) -> Floats:
        relaxation = Relaxation(roads, *commodity_of(timed, origins))
        most = relaxation.on_empty_roads(times)
        at = np.linspace(np.argmax(most > 0), len(times) - 1, moments + 1).round().astype(int)
        for (before, now), after in zip(pairwise(at.tolist()), [*at[2:].tolist(), at[-1]], strict=True):
            if not most[now] or not context.has_time():
                break
            horizon, near = float(times[now]), slice(before, after + 1)
            theta = relaxation.refined(
                relaxation.cut(relaxation.coarse(horizon, params.cut_layers), horizon), horizon, params, context
            )
            for cut in relaxation.cuts_from(theta, horizon):
                most[near] = np.minimum(most[near], cut.values(times[near]))
        return np.minimum.accumulate(most[::-1])[::-1]

    pooled = most_from(np.concatenate(groups))
    return Curve(times, np.minimum(pooled, sum(map(most_from, parts))) if parts else pooled)
