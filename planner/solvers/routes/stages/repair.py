"""From a master LP's iterate, which overloads a little, to a schedule, which can be driven."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Floats
from ....model.solution import SHORTEST_WAVE
from ...context import Context
from ..instance.columns import Columns
from ..master.exact_lp import fit_rooms, is_small, solved_exactly
from ..master.grid import Grid
from ..master.lagrangian import descend
from ..master.pricing import with_new_columns
from ..master.rounds import retimed
from ..master.state import Goal, Master

FULL = 1 + 1e-8
"""The greatest load over capacity that is only a rounding error."""


@dataclass(frozen=True, eq=False)
class Schedule:
    columns: Columns
    """Those that drive, each with its end stated."""
    time: float
    delivered: float
    charges: float
    grid: Grid
    """On which its loads fit."""
    source: Master
    """Where it came from, with the prices and the split of each road."""

    @property
    def cost(self) -> float:
        return self.time if self.source.instance.is_quickest else self.charges

    @property
    def achieved(self) -> float:
        """The figure that a bound is on."""
        return self.time if self.source.instance.is_quickest else self.delivered

    @property
    def left(self) -> Floats:
        """The vehicles that stay at each origin."""
        vehicles = self.source.instance.vehicles
        return np.maximum(vehicles - np.bincount(self.columns.origin, self.columns.vehicles, len(vehicles)), 0.0)

    @property
    def mean_arrival(self) -> float:
        columns = self.columns
        return float(np.average(columns.transit + (columns.start + columns.end) / 2, weights=columns.vehicles))


def better(*schedules: Schedule | None) -> Schedule | None:
    return min((each for each in schedules if each), key=lambda each: each.cost, default=None)


def schedule_of(master: Master, context: Context) -> Schedule | None:
    """The best schedule from the columns in hand. With one bucket there always is one, rooms allowing."""
    exact = _exactly(master) if is_small(master) else None
    if exact and not master.primal.buckets:
        return exact
    fitted = repaired(master, context)
    return better(exact, stretched(fitted) if master.instance.is_quickest else thinned(fitted))


def repaired(master: Master, context: Context, rounds: int | None = None) -> Master:
    """Push the overloads into the margin under a growing penalty, as far as that can be done.

    Only the primal state changes: the prices of a repair say nothing about the optimum.
    """
    instance, margin, rounds = master.instance, master.params.margin, rounds or master.params.repair_rounds
    is_scaled = instance.is_quickest and not master.primal.buckets
    may_lengthen = master.settings.goal is Goal.TIME and not is_scaled
    work = master.with_settings(goal=Goal.TIME if is_scaled else Goal.COST, sparsity_weight=0.0)
    if may_lengthen or master.settings.departure_weight:
        # Only feasibility counts now, so prices from before would only be in the way.
        work = work.without_prices().with_settings(travel_weight=0.0, departure_weight=0.0, dual_step=0.4)
    if not is_scaled:
        work = work.with_primal(scale=1 - margin / 3)
    if not instance.is_quickest or not instance.may_stay:  # Otherwise every place must be exactly full.
        work = replace(work, instance=replace(instance, room=instance.room * (1 - margin / 10)))
    worst = np.inf
    for attempt in range(rounds):
        work = descend(work.with_settings(penalty=min(1.5 * work.settings.penalty, 200.0)), 8)
        before, worst, overflow = worst, work.overloads().max(), instance.overflow(work.columns)
        if (worst <= (work.primal.scale * 1.0005 if is_scaled else 1.0) and overflow < 1e-6) or (
            attempt >= 3 and not context.running()
        ):
            break
        is_stuck = worst > 1.01 and worst - 1 > 0.7 * (before - 1)
        if (is_stuck or overflow > 1e-3) and attempt < rounds - 1:
            work = with_new_columns(work)
        if may_lengthen and attempt % 5 == 4:
            work = retimed(work, work.horizon * (1 + min(max(worst - 1, margin / 4), margin * (1 + attempt // 10))))
            work = work.with_primal(scale=1 - margin / 3)
    return replace(master, primal=work.primal, rounds=work.rounds)


def stretched(master: Master) -> Schedule | None:
    """Scale every wave's rate until the fullest arc is just full. With many buckets, a wave can only get shorter."""
    if master.instance.is_crowded:
        if (fitted := fit_rooms(master.instance, master.columns)) is None:
            return None
        master = master.with_columns(fitted)
    worst, columns = master.overloads().max(), master.columns
    if worst > FULL and (master.primal.buckets or not master.instance.is_quickest):
        return None
    # Even a rounding error would draw a wave out into the next bucket, and so seem to need lanes that are not there.
    worst = min(worst, 1.0) if master.primal.buckets else worst
    return _schedule(master, replace(columns, end=columns.start + worst * master.lengths(columns)))


def thinned(master: Master) -> Schedule:
    """Leave behind the vehicles that would overload an arc or a place."""
    limits, columns = master.instance.limits, master.columns
    crowding = np.bincount(columns.place, columns.vehicles, len(limits)) / np.maximum(limits, 1e-300)
    thinning = np.maximum(np.maximum(columns.worst(master.overloads()), crowding[columns.place]), 1.0)
    return _schedule(
        master, replace(columns, vehicles=columns.vehicles / thinning, end=columns.ends_by(master.horizon))
    )


def _exactly(master: Master) -> Schedule | None:
    """Solve the LP with HiGHS, moving the horizon by the secant method where windows allow it."""
    exact = solved_exactly(master)
    if exact is None or not master.instance.is_quickest:
        return thinned(exact) if exact else None
    best, horizon, grid = stretched(exact), exact.estimate(), master.primal.buckets
    for _ in range(8):
        if abs(exact.primal.scale - 1) < 1e-9 or (grid and horizon > grid.width * grid.buckets):
            break
        horizon = max(horizon, 1e-3)
        columns = master.columns.take(master.columns.lengths(horizon) > 1e-9 * horizon)
        after = solved_exactly(exact.with_primal(horizon=horizon, columns=columns))
        if after is None or abs(after.primal.scale - exact.primal.scale) < 1e-12:
            break
        theta_before, theta = 1 / exact.primal.scale, 1 / after.primal.scale
        horizon += (1 - theta) * (after.horizon - exact.horizon) / (theta - theta_before)
        exact, best = after, better(best, stretched(after))
    return best


def _schedule(master: Master, columns: Columns) -> Schedule:
    instance = master.instance
    driving = (columns.place != instance.home) & (columns.vehicles > 1e-9 * instance.vehicles[columns.origin])
    # A plan has no wave shorter than `SHORTEST_WAVE`. Drawing one out only lowers its rate.
    columns = replace(columns, end=np.maximum(columns.end, columns.start + SHORTEST_WAVE * (1 + 1e-6)))
    columns = columns.take(driving & (columns.end + columns.transit <= instance.deadline * (1 + 1e-9)))
    charges = float(instance.vehicles.sum() - columns.vehicles @ (1 - columns.charge))
    time = float((columns.end + columns.transit).max(initial=0.0))
    return Schedule(columns, time, float(columns.vehicles[columns.charge == 0].sum()), charges, master.grid, master)
