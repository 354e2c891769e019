"""What no plan can beat, for several groups of destinations and several deadlines."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Ints
from ...context import Context
from ..params import Params
from .cuts import Limits, Relaxation
from .instance import Roads

_ALONE = 8
"""So many groups, the largest, and so many deadlines, the soonest, get cuts of their own."""


def pooled(roads: Roads, origins: Ints | None = None) -> Relaxation:
    """Those origins, or all, as if each could go to any place of any of them."""
    timed, groups = roads.timed, roads.timed.static.groups
    origins = np.concatenate([each.origins for each in groups]) if origins is None else origins
    places = np.unique(np.concatenate([each.places for each in groups if np.isin(each.origins, origins).any()]))
    return Relaxation(roads, origins, places, float(timed.deadline[origins].max()))


def limits_of(roads: Roads, may_stay: float, params: Params, context: Context) -> Limits:
    """`may_stay` is how many find no room. What sets of origins must lose adds up where they share no origin."""
    timed, vehicles = roads.timed, roads.timed.ready.vehicles
    groups = sorted((each.origins for each in timed.static.groups), key=lambda each: -vehicles[each].sum())
    everyone, times = np.concatenate(groups), []

    def lost(origins: Ints) -> float:
        if not len(origins) or (times and not context.left):
            return 0.0
        total = float(vehicles[origins].sum())
        most, time = pooled(roads, origins).limits(total - may_stay, params, context)
        times.append(time)
        return total - most

    losses, deadline = [lost(everyone), may_stay], timed.deadline[everyone]
    if len(groups) > 1:
        losses.append(sum(map(lost, groups[:_ALONE])))
    if len(levels := np.unique(deadline)[:-1]):
        losses.append(sum(lost(everyone[deadline == each]) for each in levels[:_ALONE]))
        losses += [lost(everyone[deadline <= each]) for each in levels[1:][:: len(levels) // _ALONE + 1]]
    return Limits(float(vehicles[everyone].sum()) - max(losses), max(times))
