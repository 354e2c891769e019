"""With the clearance time held, let everybody who is not behind the bottleneck arrive as early as they can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.arrays import Flags
from .clock import Clock
from .columns import Columns
from .grid import Grid
from .relaxation import Relaxation
from .rounds import BUCKETS, run
from .schedule import EXACT, MARGIN, Schedule, settle, stretched

_HELD = 0.3
"""An origin that pays more than this is behind the bottleneck, which is full throughout: it has nothing to gain."""


def hastened(schedule: Schedule, clock: Clock) -> Schedule:
    """Minimise the mean arrival time of the other origins, on the lanes that the schedule has."""
    relaxation, task, columns = schedule.source.copy(), schedule.source.task, schedule.columns
    arrived = np.bincount(columns.origin, columns.vehicles * (columns.charge == 0), len(task.vehicles))
    frozen = arrived < task.vehicles * (1 - 1e-6)
    frozen |= relaxation.road_prices > _HELD
    if not len(columns) or frozen.all() or not clock.running():
        return schedule
    staying = replace(task.staying(), vehicles=schedule.left).take(frozen & (schedule.left > 0))
    relaxation.columns = Columns.joined(columns, staying).merged()
    relaxation.horizon = schedule.time
    relaxation.task = replace(task, targets=tuple(each for each in task.targets if not each.charge.any()))
    if not relaxation.fine_grid:
        relaxation.refine(Grid.over(schedule.time, BUCKETS))
    relaxation.forget_prices()
    relaxation.frozen, relaxation.origin_prices = frozen, np.full(len(frozen), 0.5)
    relaxation.haste = relaxation.impatience = 1.0
    relaxation.thrift = 0.15 if relaxation.pinned.any() else 0.04
    before, best = relaxation.columns, schedule
    for margin in (5 * MARGIN, 15 * MARGIN):
        relaxation.scale = 1 - margin
        run(relaxation, clock, 15 if frozen.mean() > 0.8 else 30, (0.3, 4))
        # The waves that an origin had are known to fit, and may be its only way back.
        relaxation.columns = Columns.joined(relaxation.columns, replace(before, vehicles=0 * before.vehicles)).merged()
        settled, restored = _without_overloads(settle(relaxation, clock), before)
        found = stretched(settled)
        if found and found.time <= schedule.time * (1 + 1e-9) and found.mean_arrival < best.mean_arrival:
            best = replace(found, source=schedule.source)
        if (found and restored.sum() <= 0.1 * (~frozen).sum()) or not clock.running():
            break
    return best


def _without_overloads(settled: Relaxation, before: Columns) -> tuple[Relaxation, Flags]:
    """Give origins on overloaded arcs the waves that they had before, until all fit. Also says which origins."""
    columns, restored = settled.columns.take(settled.columns.vehicles > 0), np.zeros(len(settled.frozen), dtype=bool)
    while True:
        settled.columns = Columns.joined(columns, before.take(restored[before.origin])).merged()
        settled.measure()
        culprits = columns.origin[(columns.worst(settled.overloads()) > EXACT) & ~settled.frozen[columns.origin]]
        if not len(culprits):
            return settled, restored
        restored[culprits] = True
        columns = columns.take(~restored[columns.origin])
