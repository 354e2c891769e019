"""Column generation: rounds of pricing and descent, between which the horizon is moved."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...context import Context
from ..params import Ramp
from .lagrangian import descend
from .pricing import with_new_columns
from .state import Goal, Master


def iterate(master: Master, *, move_horizon: bool = True) -> Master:
    """One round: add columns, descend and, where the goal is the time, take a damped Newton step on the horizon."""
    master = descend(with_new_columns(master), master.params.sweeps)
    if master.settings.goal is not Goal.TIME or master.settings.is_static or not move_horizon:
        return master
    scale, damping = (1 - master.params.margin, 0.5) if master.primal.buckets else (1.0, 0.7)
    step, overflow = master.estimate(scale) - master.horizon, master.instance.overflow(master.columns)
    if overflow > 0.03:  # The roads look free only because too many go where there is no room.
        step = max(step, min(overflow, 0.2) * master.horizon * (master.primal.scale > 0.7 or overflow > 1))
    return retimed(master, master.horizon + damping * step)


def run(
    master: Master, context: Context, ramp: Ramp, *, hold: int = 0, after: Callable[[Master], Master] | None = None
) -> Master:
    """At least one round. The horizon is held for the first `hold`, and `after` is applied to the result of each."""
    for number, penalty in enumerate(np.geomspace(ramp.first, ramp.last, ramp.rounds).tolist()):
        if number and not context.running():
            break
        master = iterate(master.with_settings(penalty=penalty), move_horizon=number >= hold)
        master = after(master) if after else master
    return master


def retimed(master: Master, horizon: float) -> Master:
    """With the horizon moved as far that way as leaves every origin a wave, and each origin's rates in proportion."""
    columns, vehicles, grid = master.columns, master.instance.vehicles, master.primal.buckets
    soonest = np.full(len(vehicles), np.inf)
    np.minimum.at(soonest, columns.origin, np.where(columns.vehicles > 0, columns.start + columns.transit, np.inf))
    least = max(master.settings.least_horizon, (soonest.max() + master.horizon) / 2, soonest.max() * (1 + 1e-7) + 1e-3)
    horizon = min(max(min(horizon, 3 * master.horizon), least), grid.width * grid.buckets if grid else np.inf)
    lengths = columns.lengths(horizon)
    if master.instance.is_crowded:
        moved = np.where(lengths > 0, columns.vehicles, 0.0)
    else:
        moved = columns.vehicles * np.maximum(lengths, 0.0) / columns.lengths(master.horizon)
    columns = replace(columns, vehicles=moved * (vehicles / np.bincount(columns.origin, moved))[columns.origin])
    scale = master.primal.scale / max(1 + (horizon - master.horizon) * master.sensitivity(), 0.2)
    return master.with_primal(
        columns=columns.take(lengths > 0) if lengths.min() <= 0 else columns,
        horizon=horizon,
        scale=max(scale, master.settings.least_scale),
    )
