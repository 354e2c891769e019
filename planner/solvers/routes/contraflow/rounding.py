"""From a split in any fractions to whole lanes, where opposing flows both want the same road."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, Floats
from ...context import Context
from ..master.rounds import run
from ..master.state import Master, Split
from ..params import Ramp
from ..stages.repeated import resumed
from .lanes import Lanes, with_split

_STEPS = 20
_STRAINED = 0.1
"""A road is torn if rounding leaves its two directions short by this share of what it can give."""


def in_whole_lanes(lanes: Lanes, master: Master, context: Context) -> Master:
    """A master, solved on a fixed split. One wrong road can undo a corridor, so poor results get more tries."""
    goal, random = (
        master.cost_estimate() + master.params.rounding_loss * master.cost_size(),
        np.random.default_rng(master.params.seed),
    )
    best, settled = _dive(lanes, master, context)
    mirror = lanes.graph.donors.mirror
    for _ in range(master.params.rounding_retries):
        if best.cost_estimate() <= goal or not settled.any() or not context.running():
            break
        regret = _regret(lanes, best)
        free = ~settled | (random.random(len(settled)) < 0.5) | (regret > random.random() * regret.max())
        free[mirror[free & (mirror >= 0)]] = True
        free &= master.split.free
        again = best.with_primal(split=Split.of(lanes.graph, best.split.given, free))
        again = again.with_settings(lane_charge=master.settings.lane_charge * free)
        tried = _dive(lanes, run(again, context, Ramp(20, 0.5, 2)), context)
        if tried[0].instance.may_stay <= best.instance.may_stay and tried[0].cost_estimate() < best.cost_estimate():
            best, settled = tried
    return _without_idle_lanes(lanes, best, context)


def _dive(lanes: Lanes, master: Master, context: Context) -> tuple[Master, Flags]:
    """Settle the torn roads a few at a time, the dearest first, so that the rest adapt. Also returns those roads."""
    donors = lanes.graph.donors
    for _ in range(_STEPS):
        given = lanes.connecting(master.instance, lanes.rounded(master))
        short = np.maximum(master.primal.peaks / master.primal.scale - lanes.graph.capacity_with(given), 0.0)
        strain = (short[donors.loser] + short[donors.gainer]) / np.maximum(lanes.graph.spare, 1e-12)
        torn = np.flatnonzero(master.split.free & (lanes.step > 0) & (strain > _STRAINED))
        if not len(torn) or not context.running():
            break
        worth = master.arc_prices()[donors.gainer] * lanes.step
        settled = torn[np.argsort(-worth[torn], kind="stable")[: -(-len(torn) // 4)]]
        free = master.split.free.copy()
        free[settled] = free[donors.mirror[settled][donors.mirror[settled] >= 0]] = False
        master = run(with_split(master, given, free), context, master.params.rounding_step)
    fixed = with_split(master, lanes.connecting(master.instance, lanes.rounded(master)))
    return resumed(fixed, context, Ramp(20, 1, 5)), ~master.split.free & (lanes.graph.spare > 0)


def _regret(lanes: Lanes, master: Master) -> Floats:
    """What one lane more or less from each donor would be worth at the prices."""
    gain = lanes.gains(master.arc_prices())
    return np.abs(gain) * np.minimum(
        lanes.step, np.where(gain > 0, lanes.graph.spare - master.split.given, master.split.given)
    )


def _without_idle_lanes(lanes: Lanes, master: Master, context: Context) -> Master:
    needed = np.minimum(master.split.given, lanes.needed(master.primal.peaks / master.primal.scale))
    given = np.where(lanes.step > 0, needed, master.split.given)
    if np.array_equal(given, master.split.given):
        return master
    return run(with_split(master, given), context, Ramp(6, 4, 4))
