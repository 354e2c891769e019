"""The LP over routes and waves, solved by an augmented Lagrangian while its columns are generated.

Variables: the vehicles v_j of each column, the capacity g_d that each donor gives, and a scale κ.

    minimise                κ, or with a given horizon Σ charge_j v_j at κ = 1
    each origin             Σ v_j = its vehicles
    each arc and bucket     Σ v_j / length_j ≤ κ · capacity(g)
    each place              Σ v_j ≤ its room

The horizon is moved until κ is 1. The origins' rows hold exactly all along; the others are priced. Prices are scaled
so that a vehicle behind the bottleneck pays about 1, and the small costs that shape a plan are stated against that.
"""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats, Ints
from . import descent
from .columns import Columns
from .grid import Grid, loads_of, peaks_of, usage_of
from .rows import choose_rows
from .task import Task

_SLIVER = 0.05
"""The share of an origin's vehicles under which a column pays most of `thrift`."""


class Relaxation:
    """Its arrays are replaced, never changed in place, so a copy is cheap."""

    def __init__(self, task: Task, columns: Columns, horizon: float) -> None:
        graph, origins = task.graph, len(task.vehicles)
        self.task, self.columns, self.horizon = task, columns, horizon
        self.fine_grid: Grid | None = None
        self.is_static = False
        """Transit times are ignored: the static concurrent flow, whose prices prove bounds."""
        self.stiffness = 1.0
        self.dual_step = 0.2
        self.haste = 0.01
        """What a vehicle pays for a trip as long as the horizon."""
        self.impatience = 0.0
        """What it pays for leaving that much later."""
        self.thrift = 0.0
        """What it pays for being in a sliver of a column, so that plans have few routes and waves."""
        self.scale = 1.0
        self.given = np.zeros(len(graph.spare))
        self.free = graph.spare > 0
        """The donors whose `given` is a variable."""
        self.lane_charge = np.zeros(len(graph.spare))
        """For each unit of capacity given, in the unit of a price."""
        self.pinned = np.zeros(origins, dtype=bool)
        """Origins that get no new routes."""
        self.frozen = np.zeros(origins, dtype=bool)
        """Origins whose columns do not change at all."""
        self.watched = np.zeros(0, dtype=np.int64)
        self.prices = self.multiplier = np.zeros((0, 1), dtype=np.float32)
        self.room_prices = self.room_multiplier = np.zeros(len(task.room), dtype=np.float32)
        self.origin_prices = self.road_prices = np.ones(origins)
        """What each origin's vehicles pay in all, and the part of it that is for road."""
        self.peaks = np.zeros(len(graph.tail))
        """At least the highest rate on each arc, and exactly that on the watched ones."""
        self.worth = float(task.vehicles.sum())
        """What all capacity is worth at the prices. It only sets their scale."""
        self.floor = 0.0
        """The horizon is not moved below this."""
        self.is_content = False
        """The horizon is short enough: κ gains nothing below 1, and `worth` is held."""
        self.is_steady = False
        """`worth` and the horizon are held, so that `value` can be compared from round to round."""
        self.value = np.inf
        """The augmented Lagrangian, which errs far less than κ does while the multipliers are still moving."""
        self.rounds = 0

    def copy(self) -> Relaxation:
        return copy.copy(self)

    @property
    def grid(self) -> Grid:
        return self.fine_grid or Grid(self.horizon, 1)

    @property
    def buckets(self) -> int:
        """How many lie within the horizon."""
        return min(int(np.ceil(self.horizon / self.grid.width)), self.grid.buckets)

    def lengths(self, columns: Columns) -> Floats:
        return np.full(len(columns), self.horizon) if self.is_static else columns.lengths(self.horizon)

    def refine(self, grid: Grid) -> None:
        """Move to finer buckets, each of which takes the prices of the one that its middle was in."""
        was = np.minimum((np.arange(grid.buckets) + 0.5) * grid.width // self.grid.width, self.grid.buckets - 1)
        self.multiplier, self.prices = (each.take(was.astype(int), axis=1) for each in (self.multiplier, self.prices))
        self.fine_grid, self.dual_step = grid, 0.12  # Longer steps oscillate between neighbouring windows.

    def forget_prices(self) -> None:
        self.prices = self.multiplier = np.zeros_like(self.multiplier)
        self.room_prices = self.room_multiplier = np.zeros_like(self.room_multiplier)

    def arc_prices(self, low: int = 0, high: int | None = None) -> Floats:
        """Each arc's mean price over a range of buckets, by default the horizon."""
        prices = np.zeros(len(self.task.graph.tail))
        prices[self.watched] = self.prices[:, low : high or self.buckets].mean(axis=1)
        return prices

    def reach(self) -> Floats:
        """The most capacity that each arc can still get."""
        graph = self.task.graph
        reach = graph.capacity_with(np.where(self.free, 0.0, self.given))
        reach[graph.donors.gainer] += graph.efficiency * graph.spare * self.free
        return reach

    def row_of(self) -> Ints:
        row_of = np.full(len(self.task.graph.tail), -1)
        row_of[self.watched] = np.arange(len(self.watched))
        return row_of

    def route_costs(self, columns: Columns) -> Floats:
        """What a vehicle pays in each column besides prices, whenever it leaves."""
        part = columns.vehicles / self.task.vehicles[columns.origin]
        sliver = self.thrift * _SLIVER / (_SLIVER + part) * (columns.place != self.task.home)
        return columns.charge + self.haste * columns.transit / self.horizon + sliver

    def overloads(self) -> Floats:
        """For each arc, its peak over the capacity that the best split of its road would give it."""
        graph, donors = self.task.graph, self.task.graph.donors
        ratio = self.peaks / np.maximum(self.reach(), 1e-300)
        loser, gainer = donors.loser[self.free], donors.gainer[self.free]
        both = (self.peaks[gainer] + graph.efficiency * self.peaks[loser]) / (
            graph.capacity[gainer] + graph.efficiency * graph.capacity[loser]
        )
        for arcs in (loser, gainer):
            ratio[arcs] = np.maximum(ratio[arcs], both)
        return ratio

    def urgency(self) -> float:
        """The share by which κ falls when the horizon is one time unit longer."""
        columns, paid = self.columns, self.road_prices[self.columns.origin] * self.columns.vehicles
        to_the_end = columns.end >= self.horizon - columns.transit
        return max((paid * to_the_end / self.lengths(columns)).sum() / max(paid.sum(), 1e-300), 1 / self.horizon)

    def estimate(self, goal: float = 1.0) -> float:
        """The horizon at which κ would be at the goal."""
        return self.horizon + (self.scale / goal - 1) / self.urgency()

    def retime(self, horizon: float) -> None:
        """Move the horizon as far that way as is safe, keeping each origin's rates in proportion."""
        columns, vehicles = self.columns, self.task.vehicles
        soonest = np.full(len(vehicles), np.inf)
        np.minimum.at(soonest, columns.origin, np.where(columns.vehicles > 0, columns.start + columns.transit, np.inf))
        least = max(self.floor, (soonest.max() + self.horizon) / 2, soonest.max() * (1 + 1e-7) + 1e-3)
        horizon = max(min(horizon, 3 * self.horizon), least)
        if self.fine_grid:
            horizon = min(horizon, self.grid.width * self.grid.buckets)
        lengths = columns.lengths(horizon)
        moved = columns.vehicles * np.maximum(lengths, 0.0) / self.lengths(columns)
        if self.task.is_crowded:
            moved = np.where(lengths > 0, columns.vehicles, 0.0)
        moved *= (vehicles / np.bincount(columns.origin, moved))[columns.origin]
        self.scale = max(self.scale / max(1 + (horizon - self.horizon) * self.urgency(), 0.2), float(self.is_content))
        self.columns, self.horizon = replace(columns, vehicles=moved), horizon
        if lengths.min() <= 0:
            self.columns = self.columns.take(lengths > 0)

    def descend(self, sweeps: int, *, rescale: bool) -> None:
        """Improve the columns in hand. With `rescale`, κ is a variable."""
        task, graph, columns, grid = self.task, self.task.graph, self.columns, self.grid
        lengths, vehicles = self.lengths(columns), columns.vehicles.copy()
        guard = self._watch()
        rows, row_of = len(self.watched), self.row_of()
        usage = usage_of(columns, graph.time, row_of, grid, self.horizon)
        capacity = graph.capacity_with(self.given)[self.watched]
        # A small pocket needs a high price, which only a stiffness that grows with it reaches in few rounds.
        stiffness = (
            self.stiffness / self.scale / self.reach()[self.watched] * np.clip(self.multiplier.mean(axis=1), 1, 30)
        )
        overload = loads_of(usage, vehicles / lengths, rows, grid) - self.scale * capacity[:, None]
        room = np.minimum(task.room, 2 * task.vehicles.sum())
        room_stiffness = 10 * self.stiffness / np.maximum(room, task.vehicles.mean())
        crowding = np.bincount(columns.place, vehicles, len(room)) - room
        multiplier = np.concatenate([self.multiplier.ravel(), self.room_multiplier])
        pressure = multiplier + np.concatenate([(stiffness[:, None] * overload).ravel(), room_stiffness * crowding])
        pressure, cells = pressure.astype(np.float32), rows * grid.buckets

        moving = np.flatnonzero(~self.frozen)
        first = np.searchsorted(columns.origin, np.arange(len(task.vehicles) + 1))
        costs = self.route_costs(columns) + self.impatience * (columns.start + lengths / 2) / self.horizon
        share, price = grid.width / lengths, np.zeros(len(columns))
        runs, mark = descent.Runs.empty(6 * rows + 4), np.full(rows, -1)
        loser, gainer, mirror = row_of[graph.donors.loser], row_of[graph.donors.gainer], graph.donors.mirror
        donors, self.given = np.flatnonzero(self.free & (gainer >= 0)), self.given.copy()
        room_row, column_stiffness = cells + columns.place, room_stiffness[columns.place]
        lane_charge, edges = self.lane_charge * self.horizon, (np.arange(rows + 1) * grid.buckets).astype(np.uint64)
        for _ in range(sweeps):
            descent.shift_vehicles(pressure, stiffness, usage, grid.buckets, grid.width, share, costs, room_row,
                column_stiffness, moving, first, vehicles, price, runs, mark)  # fmt: skip
            if len(donors):
                descent.shift_lanes(pressure, stiffness, grid.buckets, grid.width, self.scale, graph.efficiency, donors,
                    loser, gainer, mirror, graph.spare, lane_charge, self.given, capacity, runs)  # fmt: skip
            if rescale and rows:
                scaling = descent.Runs(edges[:-1], edges[1:], -grid.width * capacity, -stiffness * capacity)
                limits = max(-0.1 * self.scale, self.is_content - self.scale), 0.2 * self.scale
                self.scale += descent.move(pressure, scaling, rows, self.worth / max(self.scale, 1.0), *limits, 1e-3)
            prices = np.maximum(pressure, 0)
            if self.is_steady:
                squares = (prices**2 - multiplier**2).astype(float)
                penalty = grid.width * squares[:cells] @ (1 / stiffness) + squares[cells:] @ (1 / room_stiffness)
                self.value = costs @ vehicles + penalty / 2 + rescale * self.worth * np.log(self.scale)
            descent.raise_multipliers(pressure, multiplier, self.dual_step)
        descent.price_columns(prices, usage, grid.buckets, share, costs, room_row, 0, len(columns), price)

        self.origin_prices = np.bincount(columns.origin, price * vehicles) / task.vehicles
        driving = vehicles * (columns.place != task.home)
        for_road = np.bincount(columns.origin, driving * np.maximum(price - prices[room_row] - columns.charge, 0.0))
        self.road_prices = for_road / np.maximum(np.bincount(columns.origin, driving), 1e-12)
        self.prices, self.room_prices = prices[:cells].reshape(rows, grid.buckets), prices[cells:]
        self.multiplier, self.room_multiplier = multiplier[:cells].reshape(rows, grid.buckets), multiplier[cells:]
        self.columns = replace(columns, vehicles=vehicles)
        self.peaks = columns.arc_totals(vehicles / lengths, len(graph.tail))
        self.peaks[self.watched] = loads_of(usage, vehicles / lengths, rows, grid).max(axis=1)
        self.peaks = np.minimum(self.peaks, self.peaks[guard])
        self.rounds += 1
        if rescale and not self.is_steady:
            self._tie_scale_to_loads()
            self._keep_prices_near_one()

    def measure(self) -> None:
        """Find the peaks after the columns were changed from outside."""
        self.peaks = peaks_of(self.columns, self.task.graph, self.grid, self.horizon)

    def _tie_scale_to_loads(self) -> None:
        """A soft penalty lets κ drift away from the loads while prices are far off."""
        prices = self.prices.mean(axis=1)
        offered = prices @ self.task.graph.capacity_with(self.given)[self.watched]
        loaded = prices @ self.peaks[self.watched] / offered if offered > 0 else self.overloads().max()
        tied = np.clip(self.scale, (0.5 if self.fine_grid else 0.9) * loaded, 1.1 * loaded)
        self.scale = float(max(tied, 0.7 * self.scale, 1e-6, self.is_content))

    def _keep_prices_near_one(self) -> None:
        """Multiply the objective, and so every price, by a common factor."""
        paid = self.road_prices * self.task.vehicles
        if self.is_content or not self.prices.any() or paid.sum() <= 0:
            return
        factor = float(np.clip(paid.sum() / (paid @ self.road_prices), 1e-3, 3)) ** 0.3
        total = self.task.vehicles.sum()
        factor = float(np.clip(self.worth * factor, 1e-4 * total, 2 * total)) / self.worth
        self.worth *= factor
        for name in ("prices", "multiplier", "room_prices", "room_multiplier", "origin_prices", "road_prices"):
            setattr(self, name, factor * getattr(self, name))

    def _watch(self) -> Ints:
        """Give a row to the arcs that need one now, keeping their multipliers. Returns each arc's guard."""
        prices = np.zeros(len(self.peaks))
        prices[self.watched] = self.multiplier.max(axis=1)
        old_rows = self.row_of()
        self.watched, guard, self.given = choose_rows(self, prices * (self.reach() > 0))
        unpriced = np.zeros((1, self.grid.buckets), np.float32)
        self.multiplier = np.vstack([self.multiplier, unpriced])[old_rows[self.watched]]
        return guard
