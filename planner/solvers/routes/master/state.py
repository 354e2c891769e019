"""The master LP, as immutable values: its instance, its settings, and its primal and dual state.

Variables: the vehicles v_j of each column, the capacity g_d that each donor gives, and a scale κ on all capacities.

    minimise                W · log κ + Σ cost_j · v_j
    each origin             Σ v_j = its vehicles
    each arc and bucket     Σ v_j / length_j ≤ κ · capacity(g)
    each place              Σ v_j ≤ its room

The origins' rows hold exactly all along, and the others are priced. `Goal` says what becomes of κ and the horizon.
W is adjusted so that a vehicle behind the bottleneck pays about 1, and the costs are stated against that.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ..instance import Instance
from ..instance.columns import Columns
from ..instance.graph import Graph
from ..params import Params
from .descent import Pressures
from .grid import Grid, peaks_of


class Goal(Enum):
    TIME = auto()
    """κ is a variable, and the horizon is moved until κ is 1."""
    TRIAL = auto()
    """κ is a variable, but W and the horizon are held, so that the values of two trials can be compared."""
    COST = auto()
    """κ and the horizon are held."""


class Settings(NamedTuple):
    goal: Goal
    dual_step: float
    travel_weight: float
    lane_charge: Floats
    """For each unit of capacity that a donor gives, in the unit of a price."""
    pinned: Flags
    """Origins that get no new routes."""
    frozen: Flags
    """Origins whose columns do not change at all."""
    penalty: float = 1.0
    is_static: bool = False
    """Transit times are ignored and the horizon is held: the static flow, whose prices prove bounds."""
    departure_weight: float = 0.0
    """What a vehicle pays for leaving a whole horizon later."""
    sparsity_weight: float = 0.0
    longest_pace: float = 1.0
    least_horizon: float = 0.0
    least_scale: float = 0.0
    """At 1, the horizon is taken to be short enough: κ gains nothing below 1, and W is held."""


@dataclass(frozen=True, eq=False)
class Split:
    """How each road is divided between its directions."""

    graph: Graph
    given: Floats
    free: Flags
    """The donors whose `given` is a variable."""
    reach: Floats
    """The most capacity that each arc can still get."""

    @classmethod
    def of(cls, graph: Graph, given: Floats, free: Flags | None = None) -> Split:
        free = np.zeros(len(given), dtype=bool) if free is None else free
        reach = graph.capacity_with(np.where(free, 0.0, given))
        reach[graph.donors.gainer] += graph.efficiency * graph.spare * free
        return cls(graph, given, free, reach)

    @cached_property
    def capacity(self) -> Floats:
        return self.graph.capacity_with(self.given) if self.free.any() else self.reach


class Primal(NamedTuple):
    columns: Columns
    split: Split
    horizon: float
    peaks: Floats
    """At least the highest rate on each arc, and exactly that on those with a row."""
    scale: float = 1.0
    buckets: Grid | None = None
    """None while there is one bucket, which makes the flow a temporally repeated one."""
    pace: Floats | None = None
    """With one bucket, where the mean arrival counts: the share of the horizon for which each origin leaves."""


class Dual(NamedTuple):
    rows: Ints
    """The arcs that have a row."""
    prices: Pressures
    """For each row and bucket."""
    multipliers: Pressures
    room_prices: Pressures
    room_multipliers: Pressures
    origin_prices: Floats
    """What a vehicle of each origin pays in all."""
    road_prices: Floats
    """The part of that which is for road capacity."""
    worth: float
    """W, which is what all capacity is worth at the prices."""
    value: float = np.inf
    """The augmented Lagrangian, with one bucket. It errs far less than κ does while the multipliers are moving."""

    def cleared(self) -> Dual:
        rows, rooms = np.zeros_like(self.multipliers), np.zeros_like(self.room_multipliers)
        return self._replace(prices=rows, multipliers=rows, room_prices=rooms, room_multipliers=rooms)


@dataclass(frozen=True, eq=False)
class Master:
    instance: Instance
    params: Params
    settings: Settings
    primal: Primal
    dual: Dual
    rounds: int = 0

    def with_settings(self, **changes: Any) -> Master:
        return replace(self, settings=self.settings._replace(**changes))

    def with_primal(self, **changes: Any) -> Master:
        return replace(self, primal=self.primal._replace(**changes))

    def with_dual(self, **changes: Any) -> Master:
        return replace(self, dual=self.dual._replace(**changes))

    def with_columns(self, columns: Columns) -> Master:
        """With the peaks of those columns measured."""
        return self.with_primal(columns=columns, peaks=peaks_of(columns, self.graph, self.grid, self.horizon))

    def without_prices(self) -> Master:
        return replace(self, dual=self.dual.cleared())

    def paced(self, longest: float = 1.0) -> Master:
        """With the mean arrival time added to the objective, and each origin's pace a variable up to `longest`."""
        paced = self.with_settings(travel_weight=1.0, departure_weight=1.0, longest_pace=longest)
        return paced.with_primal(pace=np.ones(len(self.instance.vehicles)))

    def refined(self, grid: Grid) -> Master:
        """On finer buckets, each of which takes the prices of the one that its middle was in."""
        was = np.minimum((np.arange(grid.buckets) + 0.5) * grid.width // self.grid.width, self.grid.buckets - 1)
        multipliers, prices = (each.take(was.astype(int), axis=1) for each in (self.dual.multipliers, self.dual.prices))
        refined = self.with_primal(buckets=grid).with_dual(multipliers=multipliers, prices=prices)
        return refined.with_settings(dual_step=self.params.wave_dual_step)

    @property
    def graph(self) -> Graph:
        return self.instance.graph

    @property
    def columns(self) -> Columns:
        return self.primal.columns

    @property
    def split(self) -> Split:
        return self.primal.split

    @property
    def horizon(self) -> float:
        return self.primal.horizon

    @property
    def grid(self) -> Grid:
        return self.primal.buckets or Grid(self.horizon, 1)

    @property
    def buckets_in_horizon(self) -> int:
        return min(int(np.ceil(self.horizon / self.grid.width)), self.grid.buckets)

    def lengths(self, columns: Columns) -> Floats:
        """For how long each column's vehicles leave."""
        if self.settings.is_static:
            return np.full(len(columns), self.horizon)
        lengths = columns.lengths(self.horizon)
        return lengths if self.primal.pace is None else lengths * self.primal.pace[columns.origin]

    def arc_prices(self, low: int = 0, high: int | None = None) -> Floats:
        """Each arc's mean price over a range of buckets, by default the horizon."""
        prices = np.zeros(len(self.graph.tail))
        prices[self.dual.rows] = self.dual.prices[:, low : high or self.buckets_in_horizon].mean(axis=1)
        return prices

    def marginal_prices(self) -> Floats:
        """The same, with a price too for each arc that is shut: the most that a group's trip would save by it."""
        graph, prices, is_shut = self.graph, self.arc_prices(), self.split.reach <= 0
        weight = np.where(is_shut, np.inf, prices)
        for group in self.instance.groups:
            to_pay = self.instance.tree(group, weight, self.dual.room_prices.astype(float)).distance
            paid = to_pay[graph.origin_node[group.origins]]
            to_pay = np.minimum(to_pay, paid[paid < np.inf].max(initial=0.0))
            prices[is_shut] = np.maximum(prices, to_pay[graph.tail] - to_pay[graph.head])[is_shut]
        return prices

    def row_of(self) -> Ints:
        row_of = np.full(len(self.graph.tail), -1)
        row_of[self.dual.rows] = np.arange(len(self.dual.rows))
        return row_of

    def route_costs(self, columns: Columns) -> Floats:
        """What a vehicle pays in each column besides prices, whenever it leaves."""
        part, small = columns.vehicles / self.instance.vehicles[columns.origin], self.params.small_wave
        sparsity = self.settings.sparsity_weight * small / (small + part) * (columns.place != self.instance.home)
        return columns.charge + self.settings.travel_weight * columns.transit / self.horizon + sparsity

    def overloads(self) -> Floats:
        """For each arc, its peak over the capacity that the best split of its road would give it."""
        graph, peaks, free = self.graph, self.primal.peaks, self.split.free
        ratio = peaks / np.maximum(self.split.reach, 1e-300)
        loser, gainer = graph.donors.loser[free], graph.donors.gainer[free]
        both = (peaks[gainer] + graph.efficiency * peaks[loser]) / (
            graph.capacity[gainer] + graph.efficiency * graph.capacity[loser]
        )
        for arcs in (loser, gainer):
            ratio[arcs] = np.maximum(ratio[arcs], both)
        return ratio

    def sensitivity(self) -> float:
        """−d log κ / d horizon: a wave that lasts until the horizon thins in inverse proportion to its length."""
        columns, paid = self.columns, self.dual.road_prices[self.columns.origin] * self.columns.vehicles
        to_the_end = columns.end >= self.horizon - columns.transit
        lengths = self.lengths(columns) if self.primal.pace is None else columns.lengths(self.horizon)
        return max((paid * to_the_end / lengths).sum() / max(paid.sum(), 1e-300), 1 / self.horizon)

    def estimate(self, scale: float = 1.0) -> float:
        """The horizon at which κ would have that value, by one step of Newton's method."""
        return self.horizon + (self.primal.scale / scale - 1) / self.sensitivity()

    def cost_estimate(self) -> float:
        """What the iterates are heading for: the time, or else the charges on those who are not delivered."""
        return self.estimate() if self.instance.is_quickest else float(self.columns.vehicles @ self.columns.charge)

    def full_cost(self) -> float:
        """The same, with the mean arrival time where that counts."""
        if self.primal.pace is None:
            return self.cost_estimate()
        columns = self.columns
        return self.estimate() + float(
            np.average(columns.transit + self.lengths(columns) / 2, weights=columns.vehicles)
        )

    def cost_size(self) -> float:
        """What a change in cost is measured against."""
        return self.horizon if self.instance.is_quickest else float(self.instance.vehicles.sum())
