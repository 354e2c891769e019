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
    for attempt in range(params.earliest_tries):
        master = run(master.with_primal(scale=1 - params.earliest_margin * (1 + attempt)), context, ramp)
        moving = master.columns.take(master.columns.charge == 0)
        hoped = np.average(moving.transit + moving.start + master.lengths(moving) / 2, weights=moving.vehicles)
        if hoped > best.mean_arrival * (1 - params.earliest_gain):
            break
        # The waves that an origin had are known to fit, so repair may fall back on them.
        known = replace(before, vehicles=0 * before.vehicles)
        master = master.with_primal(columns=Columns.joined(master.columns, known).merged())
        fitted = repaired(master, context, params.repair_rounds // (2 if len(before.arcs) > params.costly_epoch else 1))
        fitted = fitted.with_columns(fitted.columns.take(fitted.columns.vehicles > 0))
        blamed = restored = _on_overloaded_arcs(fitted, np.zeros(len(frozen), dtype=bool))
        while (more := _on_overloaded_arcs(whole := _restored(fitted, before, restored), restored)).any():
            restored = restored | more
        found = stretched(whole)
        if found and found.time <= schedule.time * (1 + 1e-9) and found.mean_arrival < best.mean_arrival:
            best = replace(found, source=schedule.source)
        is_near = hoped > best.mean_arrival * (1 - params.earliest_retry_gain)
        if (found and restored.sum() <= 0.1 * (~frozen).sum()) or is_near or not context.running():
            break
        # Restoring some origins displaced many others. So hold those few, and let the others adapt to them.
        if blamed.sum() > 0.5 * (~frozen).sum():  # Those that pay most for road are the ones that cannot yield.
            blamed = blamed & (master.dual.road_prices >= np.median(master.dual.road_prices[blamed]))
        master = _restored(master, before, blamed).with_settings(frozen=master.settings.frozen | blamed)
    return best


def _on_overloaded_arcs(master: Master, exempt: Flags) -> Flags:
    """The origins that are free to change, and drive an overloaded arc."""
    columns, found = master.columns, np.zeros(len(exempt), dtype=bool)
    found[columns.origin[columns.worst(master.overloads()) > FULL]] = True
    return found & ~exempt & ~master.settings.frozen


def _restored(master: Master, before: Columns, origins: Flags) -> Master:
    """With those origins back on the waves that they had."""
    if not origins.any():
        return master
    others = master.columns.take(~origins[master.columns.origin])
    return master.with_columns(Columns.joined(others, before.take(origins[before.origin])).merged())
