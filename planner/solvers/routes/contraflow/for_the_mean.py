"""Lanes for everybody else, where a few vehicles set the time."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, Floats
from ...context import Context
from ..master.exact_lp import is_small
from ..master.rounds import retimed, run
from ..master.state import Master, Split
from ..params import Ramp
from ..stages.repeated import resumed
from .corridors import CorridorRules
from .fixed_charge import with_few_reversals
from .lanes import with_split
from .mean_savings import mean_could_gain
from .rounding import in_whole_lanes


def with_floor(master: Master, bound: float) -> Master:
    """Where a few vehicles set the time, the others need only keep up with them.

    The prices of the others' roads would otherwise be scaled down to nothing, and the charges would shut them all.
    """
    instance = master.instance
    few_set_the_time = master.dual.worth < 0.3 * instance.vehicles.sum() or bound > master.estimate()
    if not instance.is_quickest or not few_set_the_time or is_small(master):
        return master
    # Prices may not have caught up with those few yet, but their overload and the bound have.
    floor = 1.001 * max(master.estimate(), min(master.horizon * master.overloads().max(), 1.02 * bound))
    return _held_at(master, floor, worth=1.0)


def with_lanes_for_the_mean(
    rules: CorridorRules, master: Master, banned: Flags, context: Context
) -> tuple[Master, Flags]:
    """Keep the lanes in hand, and add those that bring the mean arrival forward without costing time."""
    lanes, params, given, donors = rules.lanes, master.params, master.split.given, master.graph.donors
    time, is_opposed = max(master.estimate(), master.settings.least_horizon), len(master.instance.groups) > 1
    paced = run(_held_at(master, time, worth=1.5).paced(), context, params.pacing)
    if np.average(np.asarray(paced.primal.pace) < 0.9, weights=master.instance.vehicles) < params.least_share_ahead:
        return master, banned
    # Up to this, the flow in hand still fits, so the time is sure to hold.
    safe = np.maximum(lanes.unused(master), given)
    is_driven = (donors.loser >= 0) & (paced.primal.peaks[donors.loser] > 0)
    free = (given < (safe if is_opposed else lanes.graph.spare)) & ~banned & ~(is_driven & (given > 0))
    free &= (donors.mirror < 0) | (given[donors.mirror] == 0)
    opened = run(paced.with_primal(split=Split.of(lanes.graph, given, free)), context, params.pacing)
    opened, hairpins = with_few_reversals(rules, opened, context)
    more = _within_budget(rules, given, in_whole_lanes(rules, opened, context))
    wider = master if is_opposed else resumed(with_split(master, more), context, Ramp(20, 1, 5))
    is_held = wider.estimate() <= time * (1 + params.time_held) and wider.instance.may_stay <= master.instance.may_stay
    if is_opposed or not is_held:
        wider = resumed(with_split(master, np.minimum(more, safe)), context, Ramp(20, 1, 5))
    return (wider, banned | hairpins) if mean_could_gain(master, wider.split) else (master, banned)


def _within_budget(rules: CorridorRules, given: Floats, opened: Master) -> Floats:
    """Both splits together, less the new stretches that are worth least for their length until they fit."""
    lanes, more = rules.lanes, np.maximum(given, opened.split.given)
    values = lanes.gains(opened.arc_prices()) * more
    for stretch in sorted(
        rules.join(more * (given == 0)), key=lambda at: values[at].sum() / (lanes.km[at].sum() + 0.01)
    ):
        if lanes.km_of(more) > lanes.max_km:
            more[stretch] = 0.0
    return more


def _held_at(master: Master, time: float, worth: float) -> Master:
    """With nothing to gain under that time. A share of time above it costs `worth` for each vehicle."""
    master = retimed(master.with_settings(least_horizon=time), time).with_settings(least_scale=1.0)
    return master.with_primal(scale=1.0).with_dual(worth=worth * float(master.instance.vehicles.sum()))
