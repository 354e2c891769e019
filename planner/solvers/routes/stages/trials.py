"""Sensitivity by re-solving: what a change of capacity does to a one-bucket master LP. It serves any instance.

The difference of two augmented Lagrangians settles within a few rounds, long before κ does. It is an estimate.
"""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np

from ...context import Context
from ..bounds.parametric import scale_needed
from ..master.exact_lp import is_small
from ..master.rounds import run
from ..master.state import Goal, Master
from ..params import Ramp
from .repeated import resumed
from .waves import cost_in_waves

_STEP = Ramp(2, 10, 10)
"""A lower penalty hides part of the effect."""
_SLACK = 0.001
"""A maximum flow is slow to show that a tight cut is no tighter than before, so it is given this much slack."""
_COSTS: WeakKeyDictionary[Master, float] = WeakKeyDictionary()
"""So that a base is solved in waves once for all its trials."""


def converged(master: Master, tolerance: float, context: Context) -> Master:
    """A base for trials. Any drift that is left in it would be credited to every change."""
    master = run(_released(master), context, _STEP)
    master = run(master.with_settings(goal=Goal.TRIAL) if master.settings.goal is Goal.TIME else master, context, _STEP)
    for _ in range(15):
        before, master = master, run(master, context, _STEP)
        if _is_exact(master) or abs(_difference(before, master)) < max(tolerance / 5, 1e-4 * master.horizon):
            break
    return master


def delay(base: Master, changed: Master, enough: float, context: Context) -> tuple[float, Master]:
    """How much longer `changed` takes than its base, and its new state. It stops once that is under `enough`.

    Where the base minimises the mean arrival, this is the delay to that. For `maximum`, the vehicles left behind are
    turned into time at the base's mean rate.
    """
    if changed.instance.may_stay > base.instance.may_stay * (1 + 1e-9):
        return np.inf, changed
    if not changed.rounds or _is_exact(base):
        changed = resumed(_released(changed), context, Ramp(15, 1, 4))
        return (np.inf if base.primal.pace is not None else _exact_difference(base, changed, context)), changed
    if changed.primal.pace is not None:
        # Paces move by short steps. Until they have, the overload would drive the multipliers far past their goal.
        held = run(changed.with_settings(dual_step=0.0), context, _STEP)
        changed = held.with_settings(dual_step=changed.settings.dual_step)
    longer = np.inf
    for _ in range(10):
        changed = run(changed, context, _STEP)
        earlier, longer = longer, _difference(base, changed)
        if longer < enough or abs(earlier - longer) < 0.12 * min(longer - enough, abs(longer)):
            break
    if base.settings.goal is Goal.TRIAL and longer < enough:
        usual = scale_needed(base, base.split.reach, base.primal.scale * (1 + _SLACK))
        allowed = usual * (1 + enough * base.sensitivity())
        if (needed := scale_needed(base, changed.split.reach, allowed)) > allowed:
            longer = (needed / usual - 1) / base.sensitivity()
    return longer, changed


def _released(master: Master) -> Master:
    return master.with_settings(goal=Goal.TIME) if master.settings.goal is Goal.TRIAL else master


def _is_exact(master: Master) -> bool:
    return is_small(master) and master.primal.pace is None


def _difference(base: Master, trial: Master) -> float:
    change = trial.dual.value - base.dual.value
    if base.settings.goal is Goal.TRIAL:
        return float(np.expm1(min(change / base.dual.worth, 10.0)) / base.sensitivity())
    return _as_time(base, change)


def _cost(master: Master, context: Context) -> float:
    if master not in _COSTS:
        _COSTS[master] = cost_in_waves(_released(master), context)
    return _COSTS[master]


def _exact_difference(base: Master, trial: Master, context: Context) -> float:
    old, new = (_cost(each, context) if is_small(base) else each.cost_estimate() for each in (base, trial))
    change = new - old
    return change if base.instance.is_quickest else _as_time(base, change)


def _as_time(base: Master, change: float) -> float:
    moved = base.instance.vehicles.sum() - (0.0 if base.instance.is_quickest else base.cost_estimate())
    return float(change * base.horizon / max(moved, 1e-9))
