"""The engine's variables. A column is one wave: some vehicles of one origin, on one route, in one window."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ...jit import kernel
from .graph import Graph


@dataclass(frozen=True, eq=False)
class Columns:
    first: Ints
    """Column j drives `arcs[first[j]:first[j + 1]]`."""
    arcs: Ints
    origin: Ints
    place: Ints
    """One past the last place for vehicles that stay where they are."""
    charge: Floats
    """The cost of ending there, for each vehicle."""
    transit: Floats
    route: Ints
    """A hash that is equal for the columns of one origin and route."""
    start: Floats
    end: Floats
    """Infinite for a wave that goes on for as long as its vehicles arrive within the horizon."""
    vehicles: Floats

    def __len__(self) -> int:
        return len(self.origin)

    @classmethod
    def along(cls, graph: Graph, first: Ints, arcs: Ints, origin: Ints, place: Ints, charge: Floats) -> Columns:
        """Empty columns that last the whole horizon."""
        transit, route = np.zeros(len(origin)), (origin << 24) + place
        _describe(first, arcs, graph.time, transit, route)
        empty = np.zeros(len(origin))
        return cls(first, arcs, origin, place, charge, transit, route, empty, empty + np.inf, empty.copy())

    @classmethod
    def joined(cls, *parts: Columns) -> Columns:
        sizes = np.concatenate([[0], *(part.sizes for part in parts)])
        others = (np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)[1:])
        return cls(np.cumsum(sizes), *others)

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.first)

    def take(self, chosen: Ints | Flags) -> Columns:
        chosen = np.arange(len(self))[chosen]
        first = np.concatenate([[0], np.cumsum(self.sizes[chosen])])
        arcs = np.empty(first[-1], dtype=np.int64)
        _gather(self.first, self.arcs, chosen, arcs)
        return Columns(first, arcs, *(getattr(self, each.name)[chosen] for each in fields(self)[2:]))

    def merged(self) -> Columns:
        """Sorted by origin, with equal columns made one."""
        order = np.lexsort((self.end, self.start, self.route, self.origin))
        keys = [key[order] for key in (self.route, self.start, self.end)]
        leads = np.ones(len(order), dtype=bool)
        leads[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
        return replace(self.take(order[leads]), vehicles=add_up(np.cumsum(leads) - 1, self.vehicles[order]))

    def ends_by(self, horizon: float) -> Floats:
        return np.minimum(self.end, horizon - self.transit)

    def lengths(self, horizon: float) -> Floats:
        return self.ends_by(horizon) - self.start

    def arc_totals(self, values: Floats, arcs: int) -> Floats:
        """For each arc, the sum of a value over the columns that drive it."""
        totals = np.zeros(arcs)
        _spread(self.first, self.arcs, values, totals)
        return totals

    def least_carrying(self, values: Floats) -> Floats:
        """For each arc, the least value among it and the arcs nearby that carry every one of its columns."""
        least = values.copy()
        for step in (1, -1):
            _least_along(self.first, self.arcs, step, values, np.full(len(values), -1), least)
        return least

    def sums(self, values: Floats) -> Floats:
        """For each column, the sum of a value over its arcs."""
        running = np.concatenate([[0.0], np.cumsum(values[self.arcs])])
        return np.diff(running[self.first])

    def worst(self, values: Floats) -> Floats:
        """For each column, the largest value among its arcs, or zero."""
        worst, driving = np.zeros(len(self)), self.sizes > 0
        worst[driving] = np.maximum.reduceat(values[self.arcs], self.first[:-1][driving])
        return worst


@kernel
def _describe(first: Ints, arcs: Ints, time: Floats, transit: Floats, route: Ints) -> None:
    for j in range(len(transit)):
        for k in range(first[j], first[j + 1]):
            transit[j] += time[arcs[k]]
            route[j] = route[j] * 6364136223846793005 + arcs[k] + 1


@kernel
def _gather(first: Ints, arcs: Ints, chosen: Ints, out: Ints) -> None:
    at = np.uint64(0)
    for j in chosen:
        for k in range(np.uint64(first[j]), np.uint64(first[j + 1])):
            out[at] = arcs[k]
            at += np.uint64(1)


@kernel
def _spread(first: Ints, arcs: Ints, values: Floats, totals: Floats) -> None:
    for j in range(len(values)):
        for k in range(first[j], first[j + 1]):
            totals[arcs[k]] += values[j]


@kernel
def _least_along(first: Ints, arcs: Ints, step: int, values: Floats, before: Ints, least: Floats) -> None:
    """Walk the columns forwards or backwards, carrying the least value on for as long as no other column joins."""
    many = len(values)
    for j in range(len(first) - 1):
        last = many
        for arc in arcs[first[j] : first[j + 1]][::step]:
            at = np.uint64(arc)
            before[at], last = last if before[at] == -1 or before[at] == last else many, arc
    for j in range(len(first) - 1):
        carried = np.inf
        for arc in arcs[first[j] : first[j + 1]][::step]:
            at = np.uint64(arc)
            carried = values[at] if before[at] == many else min(carried, values[at])
            least[at] = min(least[at], carried)
