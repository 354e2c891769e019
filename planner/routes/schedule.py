"""From a relaxation, which overloads a little, to a schedule, which can be driven."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..model.arrays import Floats
from ..model.solution import SHORTEST_WAVE
from .clock import Clock
from .columns import Columns
from .generation import generate
from .grid import Grid
from .programs import finish_exactly, fit_rooms, is_small
from .relaxation import Relaxation

MARGIN = 0.002
"""The share of capacity that the relaxation leaves unused, so that its last overloads have somewhere to go."""
EXACT = 1 + 1e-8


@dataclass(frozen=True, eq=False)
class Schedule:
    columns: Columns
    """Those that drive, each with its end stated."""
    time: float
    delivered: float
    charges: float
    grid: Grid
    """On which its loads fit."""
    source: Relaxation
    """Where it came from, with the prices and the split of each road."""

    @property
    def cost(self) -> float:
        return self.time if self.source.task.horizon is None else self.charges

    @property
    def left(self) -> Floats:
        """The vehicles that stay at each origin."""
        vehicles = self.source.task.vehicles
        return np.maximum(vehicles - np.bincount(self.columns.origin, self.columns.vehicles, len(vehicles)), 0.0)

    @property
    def mean_arrival(self) -> float:
        columns = self.columns
        return float(np.average(columns.transit + (columns.start + columns.end) / 2, weights=columns.vehicles))


def better(*schedules: Schedule | None) -> Schedule | None:
    return min((each for each in schedules if each), key=lambda each: each.cost, default=None)


def schedule_of(relaxation: Relaxation, clock: Clock) -> Schedule | None:
    """The best schedule from the columns in hand. With one bucket there always is one, rooms allowing."""
    exact = _exactly(relaxation) if is_small(relaxation) else None
    if exact and not relaxation.fine_grid:
        return exact
    settled = settle(relaxation, clock)
    if relaxation.task.horizon is not None:
        return better(exact, thinned(settled))
    return better(exact, stretched(settled))


def settle(relaxation: Relaxation, clock: Clock, rounds: int = 29) -> Relaxation:
    """A copy in which the overloads have been pushed into the margin, as far as that can be done."""
    settled, task = relaxation.copy(), relaxation.task
    rescale = task.horizon is None and not relaxation.fine_grid
    may_lengthen = task.horizon is None and not rescale and not relaxation.impatience
    settled.thrift = 0.0
    if may_lengthen or relaxation.impatience:
        # Only feasibility counts now, so prices from before would only be in the way.
        settled.forget_prices()
        settled.haste = settled.impatience = 0.0
        settled.dual_step = 0.4
    if not rescale:
        settled.scale = 1 - MARGIN / 3
    if task.room[-1] == 0 or task.horizon is not None:  # Otherwise every place must be exactly full.
        settled.task = replace(task, room=task.room * (1 - MARGIN / 10))
    worst = np.inf
    for attempt in range(rounds):
        settled.stiffness = min(1.5 * settled.stiffness, 200.0)
        settled.descend(8, rescale=rescale)
        before, worst = worst, settled.overloads().max()
        fits = worst <= (settled.scale * 1.0005 if rescale else 1.0) and task.overflow(settled.columns) < 1e-6
        if fits or (not clock.running() and attempt >= 3):
            break
        stuck = worst > 1.01 and worst - 1 > 0.7 * (before - 1)
        if (stuck or task.overflow(settled.columns) > 1e-3) and attempt < rounds - 1:
            generate(settled)
        if may_lengthen and attempt % 5 == 4:
            settled.retime(settled.horizon * (1 + min(max(worst - 1, MARGIN / 4), MARGIN)))
            settled.scale = 1 - MARGIN / 3
    settled.task = task
    settled.origin_prices, settled.road_prices = relaxation.origin_prices, relaxation.road_prices
    settled.prices, settled.worth = relaxation.prices, relaxation.worth
    settled.watched, settled.multiplier = relaxation.watched, relaxation.multiplier
    settled.room_prices, settled.room_multiplier = relaxation.room_prices, relaxation.room_multiplier
    return settled


def stretched(relaxation: Relaxation) -> Schedule | None:
    """Scale every wave's rate until the fullest arc is just full. With many buckets, a wave can only get shorter."""
    if relaxation.task.is_crowded:
        fitted = fit_rooms(relaxation.task, relaxation.columns)
        if fitted is None:
            return None
        relaxation = relaxation.copy()
        relaxation.columns = fitted
        relaxation.measure()
    worst = relaxation.overloads().max()
    if worst > EXACT and (relaxation.fine_grid or relaxation.task.horizon is not None):
        return None
    columns = relaxation.columns
    return _schedule(relaxation, replace(columns, end=columns.start + worst * relaxation.lengths(columns)))


def thinned(relaxation: Relaxation) -> Schedule:
    """Leave behind the vehicles that would overload an arc or a place."""
    task, columns = relaxation.task, relaxation.columns
    crowding = np.bincount(columns.place, columns.vehicles, len(task.room)) / np.maximum(task.room, 1e-300)
    thinning = np.maximum(np.maximum(columns.worst(relaxation.overloads()), crowding[columns.place]), 1.0)
    return _schedule(
        relaxation, replace(columns, vehicles=columns.vehicles / thinning, end=columns.ends_by(relaxation.horizon))
    )


def _exactly(relaxation: Relaxation) -> Schedule | None:
    """Solve the LP with HiGHS, moving the horizon by the secant method where windows allow it."""
    exact = finish_exactly(relaxation)
    if exact is None or relaxation.task.horizon is not None:
        return thinned(exact) if exact else None
    best, horizon = stretched(exact), exact.estimate()
    for _ in range(8):
        if abs(exact.scale - 1) < 1e-9 or (horizon > exact.grid.width * exact.grid.buckets and exact.fine_grid):
            break
        moved = exact.copy()
        moved.horizon = horizon = max(horizon, 1e-3)
        moved.columns = relaxation.columns.take(relaxation.columns.lengths(horizon) > 1e-9 * horizon)
        before, after = exact, finish_exactly(moved)
        if after is None or abs(after.scale - before.scale) < 1e-12:
            break
        exact, best = after, better(best, stretched(after))
        horizon += (1 - 1 / after.scale) * (after.horizon - before.horizon) / (1 / after.scale - 1 / before.scale)
    return best


def _schedule(relaxation: Relaxation, columns: Columns) -> Schedule:
    task = relaxation.task
    columns = columns.take((columns.place != task.home) & (columns.vehicles > 1e-9 * task.vehicles[columns.origin]))
    columns = _lasting(columns, relaxation)
    charges = task.vehicles.sum() - columns.vehicles @ (1 - columns.charge)
    time = (columns.end + columns.transit).max(initial=0.0)
    return Schedule(
        columns,
        float(time),
        float(columns.vehicles[columns.charge == 0].sum()),
        float(charges),
        relaxation.grid,
        relaxation,
    )


def _lasting(columns: Columns, relaxation: Relaxation) -> Columns:
    """A plan has no wave shorter than `SHORTEST_WAVE`. Drawing one out only lowers its rate."""
    end: Floats = np.maximum(columns.end, columns.start + SHORTEST_WAVE * (1 + 1e-6))
    columns = replace(columns, end=end)
    horizon = relaxation.task.horizon
    return columns if horizon is None else columns.take(end + columns.transit <= horizon * (1 + 1e-9))
