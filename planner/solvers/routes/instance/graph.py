"""The graph that the engine searches: the arcs that a route could want, and a gate for each place.

Each place is two nodes, joined by an arc that carries its entry rate. A zone is two nodes too, one to leave and one
to arrive at, so no route passes through it. Rates are per time unit, not per hour.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints


class Star(NamedTuple):
    """Arcs listed by the node they meet at, with the node at the other end of each."""

    first: Ints
    arc: Ints
    other: Ints


class Donors(NamedTuple):
    """The roads that may give up capacity."""

    road: Ints
    loser: Ints
    gainer: Ints
    mirror: Ints
    """The donor that is the same road's other direction, or -1."""


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: int
    tail: Ints
    head: Ints
    time: Floats
    capacity: Floats
    """Before any reversal; infinite on the way into a place that sets no entry rate."""
    source: Ints
    """Each arc's position in `Problem.arcs`, or -1 for the way into a place."""
    origin_node: Ints
    place_node: Ints
    donors: Donors
    spare: Floats
    """The most that each donor may give."""
    efficiency: float

    @cached_property
    def into(self) -> Star:
        return star(self.head, self.tail, self.nodes)

    @cached_property
    def out_of(self) -> Star:
        return star(self.tail, self.head, self.nodes)

    @cached_property
    def residual_star(self) -> tuple[Star, Ints]:
        """Every arc and then every arc backwards, by tail, each with the slot of its reverse; and each one's slot."""
        both = star(np.concatenate([self.tail, self.head]), np.concatenate([self.head, self.tail]), self.nodes)
        slot = np.empty_like(both.arc)
        slot[both.arc] = np.arange(len(slot))
        return both._replace(arc=slot[(both.arc + len(self.tail)) % len(slot)]), slot

    def with_capacity(self, capacity: Floats, spare: Floats | None = None) -> Graph:
        """A copy that shares this one's adjacency lists."""
        changed = replace(self, capacity=capacity, spare=self.spare if spare is None else spare)
        changed.__dict__.update(into=self.into, out_of=self.out_of, residual_star=self.residual_star)
        return changed

    def capacity_with(self, given: Floats) -> Floats:
        """Each arc's capacity once each donor has given that much."""
        capacity = self.capacity.copy()
        capacity[self.donors.loser] -= given
        capacity[capacity < 1e-9 * self.capacity] = 0.0
        capacity[self.donors.gainer] += self.efficiency * given
        return capacity


def star(at: Ints, other: Ints, nodes: int) -> Star:
    order = np.argsort(at, kind="stable")
    return Star(np.concatenate([[0], np.cumsum(np.bincount(at, minlength=nodes))]), order, other[order])
