"""The arrival curve that no plan can beat, from cuts over time at a few moments, each of which holds at all others."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..bounds.proof import averaged_prices
from ..bounds.prover import Prover
from ..contraflow.lanes import Lanes
from ..instance import Instance, Objective
from ..master.start import begin
from ..params import Params
from ..stages.repeated import with_routes_found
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


def arrival_curve(roads: Roads, lanes: Lanes, end: float, params: Params, context: Context) -> Curve:
    """The least of three bounds: all groups pooled, the sum of each alone, and one by prices."""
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

    most = most_from(np.concatenate(groups))
    if parts:
        most = np.minimum(most, sum(map(most_from, parts)))
    if parts or timed.static.is_crowded:
        most = np.minimum(most, _by_prices(timed.static, lanes, times[np.argmax(most > 0)], times, params, context))
    return Curve(times, np.minimum.accumulate(most[::-1])[::-1])


def _by_prices(static: Instance, lanes: Lanes, start: float, times: Floats, params: Params, context: Context) -> Floats:
    """Cuts cannot see groups that compete for a road or for its lanes. The prices of a maximum flow can."""
    most = np.full(len(times), np.inf)
    for deadline in np.linspace(start, times[-1], params.priced_moments + 1)[1:].tolist():
        if not context.has_time():
            break
        instance = replace(static, objective=Objective.MAXIMUM, deadline=deadline, may_stay=np.inf)
        master, prover = with_routes_found(begin(instance, params), context), Prover(instance, lanes.km, lanes.max_km)
        steady = master.with_settings(is_static=True, travel_weight=1e-4, sparsity_weight=0.0)
        listed = np.append(times[times < deadline][::_BETWEEN], deadline)
        repeated = master.arc_prices(), master.dual.room_prices.astype(float)
        for prices, room_prices in (repeated, averaged_prices(steady, context)[1:]):
            # For each scale of the prices the bound is convex in time, but their least is not. So it is taken in steps.
            found = np.append(prover.curve_by_prices(prices, room_prices, listed), np.inf)
            most = np.minimum(most, found[np.searchsorted(listed, times)])
    return most
