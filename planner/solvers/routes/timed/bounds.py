"""What no plan can beat, for several groups of destinations and several deadlines."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Ints
from ...context import Context
from ..params import Params
from .cuts import Limits, Relaxation
from .instance import Roads, Timed
from .unwaiting import Unwaiting

ALONE = 8
"""So many groups, the largest, and so many deadlines, the soonest, get cuts of their own."""


def commodity_of(timed: Timed, origins: Ints | None = None) -> tuple[Ints, Ints, float]:
    """Those origins, or all, as if each could go to any place of any of them, by the last of their deadlines."""
    groups = timed.static.groups
    origins = np.concatenate([each.origins for each in groups]) if origins is None else origins
    places = np.unique(np.concatenate([each.places for each in groups if np.isin(each.origins, origins).any()]))
    return origins, places, float(timed.deadline[origins].max())


def most_without_waiting(roads: Roads, params: Params) -> float:
    """A bound on the number delivered that can be far tighter where the roads past a hazard are narrow."""
    relaxation = Unwaiting(roads, *commodity_of(roads.timed))
    network = relaxation.for_ever(params)[0]
    return float(relaxation.ready.vehicles.sum() * (1 + 1e-6) - relaxation.lost(network, network.push()))


def limits_of(roads: Roads, may_stay: float, params: Params, context: Context) -> Limits:
    """`may_stay` is how many find no room. What sets of origins must lose adds up where they share no origin."""
    timed, vehicles = roads.timed, roads.timed.ready.vehicles
    groups = sorted((each.origins for each in timed.static.groups), key=lambda each: -vehicles[each].sum())
    everyone, times = np.concatenate(groups), list[list[float]]()

    def lost(origins: Ints) -> float:
        if not len(origins) or (times and not context.has_time()):
            return 0.0
        total = float(vehicles[origins].sum())
        most, *time = Relaxation(roads, *commodity_of(timed, origins)).limits(total - may_stay, params, context)
        times.append(time)
        return total - most

    losses, deadline = [lost(everyone), may_stay], timed.deadline[everyone]
    if len(groups) > 1:
        losses.append(sum(map(lost, groups[:ALONE])))
    if len(levels := np.unique(deadline)[:-1]):
        losses.append(sum(lost(everyone[deadline == each]) for each in levels[:ALONE]))
        losses += [lost(everyone[deadline <= each]) for each in levels[1:][:: len(levels) // ALONE + 1]]
    return Limits(float(vehicles[everyone].sum()) - max(losses), *np.max(times, axis=0).tolist())
