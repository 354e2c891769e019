"""The timed master LP, as an immutable value. With v_j the vehicles of wave j and ℓ_j its length:

    minimise                Σ (charge for staying, or weight · mean arrival / horizon) · v_j
    each cohort             Σ v_j = its vehicles
    each arc and bucket     Σ v_j / ℓ_j ≤ capacity then
    each place              Σ v_j ≤ its room

With one group of destinations there is an earliest-arrival flow, so one optimum saves the most and ends soonest too.
The weight is greater for an origin that is cut off sooner, so that it does not wait while safer ones leave.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ..instance.columns import Columns
from ..master.descent import Pressures
from ..params import Params
from . import reserving
from .cohorts import Cohorts
from .instance import Roads, Timed

STAYING = 0
"""The first route of every pool, which has no arcs."""


class Waves(NamedTuple):
    """In the order of their cohorts."""

    cohort: Ints
    route: Ints
    start: Floats
    end: Floats
    vehicles: Floats

    def take(self, chosen: Ints | Flags) -> Waves:
        return Waves._make(each[chosen] for each in self)

    def joined(self, other: Waves) -> Waves:
        """With equal waves made one."""
        both = Waves._make(map(np.concatenate, zip(self, other, strict=True)))
        both = both.take(np.lexsort((both.end, both.start, both.route, both.cohort)))
        leads = np.ones(len(both.cohort), dtype=bool)
        leads[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in both[:4]])
        return both.take(leads)._replace(vehicles=add_up(np.cumsum(leads) - 1, both.vehicles))

    @property
    def rates(self) -> Floats:
        return self.vehicles / (self.end - self.start)


@dataclass(frozen=True, eq=False)
class Pool:
    """Routes, each of one origin, which its cohorts share."""

    routes: Columns
    offset: Floats
    """For each leg, what turns a time of departure into one on the buckets."""
    soonest: Floats
    latest: Floats
    """Between these, each can be started."""

    @classmethod
    def of(cls, routes: Columns, roads: Roads) -> Pool:
        timed, offset, (soonest, latest) = roads.timed, np.empty(len(routes.arcs)), np.empty((2, len(routes)))
        reserving.follow_routes(
            routes.first, routes.arcs, timed.graph.time, timed.lead, *roads.windows, offset, soonest, latest
        )
        limit = np.minimum(timed.leave_by[routes.origin], timed.deadline[routes.origin] - routes.transit)
        return cls(routes, offset, soonest, np.minimum(latest, limit))

    def on_rows(self, row_of: Ints) -> tuple[Ints, Ints, Floats]:
        """The legs that have a row: where each route's begin, their rows and their offsets."""
        rows = row_of[self.routes.arcs]
        kept = np.flatnonzero(rows >= 0)
        return np.searchsorted(kept, self.routes.first), rows[kept], self.offset[kept]


class Traffic(NamedTuple):
    """Waves that can be driven, each with its own route and origin."""

    pool: Pool
    waves: Waves

    @property
    def arrivals(self) -> Floats:
        return self.waves.end + self.pool.routes.transit[self.waves.route]

    def loads(self, row_of: Ints, width: float, buckets: int, rates: Floats | None = None) -> Floats:
        waves, loads = self.waves, np.zeros((int(row_of.max(initial=-1)) + 1, buckets + 1))
        rates = waves.rates if rates is None else rates
        reserving.add_loads(*self.pool.on_rows(row_of), waves.route, waves.start, waves.end, rates, width, loads)
        return loads[:, :-1]

    @property
    def columns(self) -> Columns:
        """The routes, with the vehicles that take each."""
        return replace(self.pool.routes, vehicles=add_up(self.waves.route, self.waves.vehicles, len(self.pool.routes)))


class Reversing(NamedTuple):
    """While lanes are being chosen."""

    least: Floats
    given: Floats
    most: Floats
    charge: Floats
    """For each unit that a donor gives."""


@dataclass(frozen=True, eq=False)
class Master:
    roads: Roads
    """With all that each arc could gain, while lanes are being chosen."""
    params: Params
    cohorts: Cohorts
    earlier: tuple[Traffic, ...]
    """Of those with a higher priority, which does not change."""
    pool: Pool
    waves: Waves
    horizon: float
    width: float
    rows: Ints
    multipliers: Pressures
    prices: Pressures
    room_multipliers: Pressures
    room_prices: Pressures
    cohort_prices: Floats
    reversing: Reversing | None = None
    pinned: Flags | None = None
    """Origins that get no new routes."""
    rounds: int = 0
    weight: float = 1.0
    """On every cost but the charge for staying. It is lowered where only feasibility counts."""

    def but(self, **changes: Any) -> Master:
        return replace(self, **changes)

    @property
    def timed(self) -> Timed:
        return self.roads.timed

    @property
    def buckets(self) -> int:
        return math.ceil(self.horizon / self.width - reserving.TOUCH)

    @property
    def traffic(self) -> Traffic:
        return Traffic(self.pool, self.waves.take((self.waves.route != STAYING) & (self.waves.vehicles > 0)))

    @property
    def left(self) -> Floats:
        """Of each cohort."""
        return add_up(self.waves.cohort, self.waves.vehicles * (self.waves.route == STAYING), len(self.cohorts.origin))

    @cached_property
    def can_wait(self) -> Flags:
        """The cohorts that could still arrive after the horizon."""
        return self.roads.last_chance.arrival[self.cohorts.origin] > self.horizon + 1e-6

    @property
    def arrival_weights(self) -> Floats:
        """What each cohort pays for arriving one unit of time later."""
        safety = self.roads.safety[self.cohorts.origin]
        return self.params.arrival_weight * (1 - self.params.urgency * safety) / self.horizon

    @cached_property
    def room(self) -> Floats:
        """Of each place, and then of staying."""
        room = self.timed.static.room
        taken = sum(add_up(each.columns.place, each.columns.vehicles, len(room) + 1) for each in self.earlier)
        return np.maximum(np.append(room, np.inf) - taken, 0.0)

    def row_of(self, arcs: Ints) -> Ints:
        row_of = np.full(len(self.timed.graph.tail), -1)
        row_of[arcs] = np.arange(len(arcs))
        return row_of

    def used_arcs(self) -> Ints:
        """Those of the pool that have a limit."""
        is_used = np.bincount(self.pool.routes.arcs, minlength=len(self.roads.kept)) > 0
        return np.flatnonzero(is_used & (self.roads.kept < np.inf))

    def capacity(self, arcs: Ints, roads: Roads | None = None) -> Floats:
        """In each bucket, less what earlier traffic has taken."""
        timed, capacity = self.timed, np.empty((len(arcs), self.buckets))
        roads = roads or (self.roads if self.reversing is None else timed.roads(self.reversing.given))
        shares = timed.shares
        reserving.bucket_capacities(arcs, shares.edges, shares.own, shares.gain, roads.kept, roads.gained, timed.lead,
            *self.roads.windows, self.width, capacity)  # fmt: skip
        for traffic in self.earlier:
            capacity -= traffic.loads(self.row_of(arcs), self.width, self.buckets)
        return np.maximum(capacity, 0.0, out=capacity)
