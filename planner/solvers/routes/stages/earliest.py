"""With the clearance time held, let everybody who is not behind the bottleneck arrive as early as they can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Flags
from ...context import Context
from ..instance.columns import Columns
from ..master.grid import Grid
from ..master.rounds import run
from ..master.state import Goal, Master
from .repair import FULL, Schedule, repaired, stretched


def with_earliest_arrivals(schedule: Schedule, context: Context) -> Schedule:
    """Minimise the mean arrival time of the other origins, on the lanes that the schedule has."""
    master, instance, params, columns = (
        schedule.source,
        schedule.source.instance,
        schedule.source.params,
        schedule.columns,
    )
    arrived = np.bincount(columns.origin, columns.vehicles * (columns.charge == 0), len(instance.vehicles))
    frozen = (arrived < instance.vehicles * (1 - 1e-6)) | (master.dual.road_prices > params.bottleneck_price)
    if not len(columns) or frozen.all() or not context.running():
        return schedule
    staying = replace(instance.staying(), vehicles=schedule.left).take(frozen & (schedule.left > 0))
    before, best = Columns.joined(columns, staying).merged(), schedule
    master = replace(master, instance=instance.without_storage()).with_primal(columns=before, horizon=schedule.time)
    master = master.refined(master.primal.buckets or Grid.over(schedule.time, params.buckets)).without_prices()
    master = master.with_dual(origin_prices=np.full(len(frozen), 0.5)).with_settings(
        goal=Goal.COST,
        frozen=frozen,
        travel_weight=1.0,
        departure_weight=1.0,
        sparsity_weight=params.sparsity_weight * (7.5 if master.settings.pinned.any() else 2),
    )
    ramp = params.earliest._replace(rounds=params.earliest.rounds // (2 if frozen.mean() > 0.8 else 1))
    for margin in (5 * params.margin, 15 * params.margin):
        master = run(master.with_primal(scale=1 - margin), context, ramp)
        # The waves that an origin had are known to fit, so repair may fall back on them.
        known = replace(before, vehicles=0 * before.vehicles)
        master = master.with_primal(columns=Columns.joined(master.columns, known).merged())
        fitted, restored = _without_overloads(repaired(master, context), before)
        found = stretched(fitted)
        if found and found.time <= schedule.time * (1 + 1e-9) and found.mean_arrival < best.mean_arrival:
            best = replace(found, source=schedule.source)
        if (found and restored.sum() <= 0.1 * (~frozen).sum()) or not context.running():
            break
    return best


def _without_overloads(master: Master, before: Columns) -> tuple[Master, Flags]:
    """Give origins on overloaded arcs the waves that they had before, until all fit. Also says which origins."""
    columns, frozen = master.columns.take(master.columns.vehicles > 0), master.settings.frozen
    restored = np.zeros(len(frozen), dtype=bool)
    while True:
        master = master.with_columns(Columns.joined(columns, before.take(restored[before.origin])).merged())
        culprits = columns.origin[(columns.worst(master.overloads()) > FULL) & ~frozen[columns.origin]]
        if not len(culprits):
            return master, restored
        restored[culprits] = True
        columns = columns.take(~restored[columns.origin])
