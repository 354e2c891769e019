"""From a split in any fractions to whole lanes, where opposing flows both want the same road."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Flags, Floats
from .clock import Clock
from .lanes import Lanes, with_split
from .relaxation import Relaxation
from .rounds import cost_estimate, cost_size, resume, run

_STEPS = 20
_STRAINED = 0.1
"""A road is torn if rounding leaves its two directions short by this share of what it can give."""
_RETRIES = 10
_LOSS = 0.03
"""Rounding that costs more than this share is tried again."""


def in_whole_lanes(lanes: Lanes, relaxation: Relaxation, clock: Clock) -> Relaxation:
    """A relaxation, solved on a fixed split. One wrong road can undo a corridor, so poor results get more tries."""
    goal, random = cost_estimate(relaxation) + _LOSS * cost_size(relaxation), np.random.default_rng(0)
    best, settled = _dive(lanes, relaxation, clock)
    mirror = lanes.graph.donors.mirror
    for _ in range(_RETRIES):
        if cost_estimate(best) <= goal or not settled.any() or not clock.running():
            break
        regret = _regret(lanes, best)
        free = ~settled | (random.random(len(settled)) < 0.5) | (regret > random.random() * regret.max())
        free[mirror[free & (mirror >= 0)]] = True
        again = best.copy()
        again.free = free & relaxation.free
        again.lane_charge = relaxation.lane_charge * again.free
        run(again, clock, 20, (0.5, 2))
        tried = _dive(lanes, again, clock)
        if tried[0].task.room[-1] <= best.task.room[-1] and cost_estimate(tried[0]) < cost_estimate(best):
            best, settled = tried
    return _without_idle_lanes(lanes, best, clock)


def _dive(lanes: Lanes, relaxation: Relaxation, clock: Clock) -> tuple[Relaxation, Flags]:
    """Settle the torn roads a few at a time, the dearest first, so that the rest adapt. Also returns those roads."""
    donors = lanes.graph.donors
    for _ in range(_STEPS):
        given = lanes.connecting(relaxation.task, lanes.rounded(relaxation))
        short = np.maximum(relaxation.peaks / relaxation.scale - lanes.graph.capacity_with(given), 0.0)
        strain = (short[donors.loser] + short[donors.gainer]) / np.maximum(lanes.graph.spare, 1e-12)
        torn = np.flatnonzero(relaxation.free & (lanes.step > 0) & (strain > _STRAINED))
        if not len(torn) or not clock.running():
            break
        worth = relaxation.arc_prices()[donors.gainer] * lanes.step
        settled = torn[np.argsort(-worth[torn], kind="stable")[: -(-len(torn) // 4)]]
        free = relaxation.free.copy()
        free[settled] = free[donors.mirror[settled][donors.mirror[settled] >= 0]] = False
        relaxation = with_split(relaxation, given, free)
        run(relaxation, clock, 8, (1, 3))
    fixed = with_split(relaxation, lanes.connecting(relaxation.task, lanes.rounded(relaxation)))
    resume(fixed, clock, 20, (1, 5))
    return fixed, ~relaxation.free & (lanes.graph.spare > 0)


def _regret(lanes: Lanes, relaxation: Relaxation) -> Floats:
    """What one lane more or less from each donor would be worth at the prices."""
    gain = lanes.gains(relaxation.arc_prices())
    return np.abs(gain) * np.minimum(
        lanes.step, np.where(gain > 0, lanes.graph.spare - relaxation.given, relaxation.given)
    )


def _without_idle_lanes(lanes: Lanes, relaxation: Relaxation, clock: Clock) -> Relaxation:
    needed = np.minimum(relaxation.given, lanes.needed(relaxation.peaks / relaxation.scale))
    given = np.where(lanes.step > 0, needed, relaxation.given)
    if np.array_equal(given, relaxation.given):
        return relaxation
    relaxation = with_split(relaxation, given)
    run(relaxation, clock, 6, (4, 4))
    return relaxation
