"""Presolve: from a Problem to the engine's graph, leaving out dead ends and whatever lies beyond the exits."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, Ints
from ....model.problem import Problem
from .graph import Donors, Graph, star
from .trees import grow_tree


def build_graph(problem: Problem, *, presolve: bool = True) -> Graph:
    arcs, junctions, period = problem.arcs, problem.network.junctions, problem.network.rate_period
    count, places = len(junctions), problem.places
    leave = np.where(junctions.through, np.arange(count), count + np.arange(count))
    entries = np.concatenate([place.junctions for place in places]).astype(np.int64)
    entered = np.repeat(np.arange(len(places)), [len(place.junctions) for place in places])
    zone = ~junctions.through[entries]
    entries, entered = np.concatenate([entries, leave[entries[zone]]]), np.concatenate([entered, entered[zone]])
    gate = 2 * count + np.arange(len(places))

    needed = np.zeros(2 * count, dtype=bool)
    needed[entries] = needed[problem.origins.junction] = True
    kept_arcs = _without_dead_ends(arcs.tail, arcs.head, _before_the_exits(problem), needed[:count])
    source = np.flatnonzero(kept_arcs if presolve else arcs.usable)
    tail = np.concatenate([leave[arcs.tail[source]], entries, gate])
    head = np.concatenate([arcs.head[source], gate[entered], gate + len(places)])
    origin_node = leave[problem.origins.junction]
    kept = np.unique(np.concatenate([tail, head, origin_node]))
    virtual = len(tail) - len(source)
    rates = [arcs.capacity[source], np.full(len(entries), np.inf), np.array([place.entry_rate for place in places])]
    donors = _donors(problem, source)
    return Graph(
        nodes=len(kept),
        tail=np.searchsorted(kept, tail),
        head=np.searchsorted(kept, head),
        time=np.concatenate([arcs.transit_time[source], np.zeros(virtual)]),
        capacity=np.concatenate(rates) / period,
        source=np.concatenate([source, np.full(virtual, -1)]),
        origin_node=np.searchsorted(kept, origin_node),
        place_node=np.searchsorted(kept, gate + len(places)),
        donors=donors,
        spare=problem.reversal.spare[donors.road] / period,
        efficiency=problem.reversal.efficiency,
    )


def _before_the_exits(problem: Problem) -> Flags:
    """The usable arcs between junctions that can be reached without passing a place that would take anyone at once."""
    arcs, count = problem.arcs, len(problem.network.junctions)
    is_exit = np.zeros(count, dtype=bool)
    for at in set.intersection(*(set(each.destinations) for each in problem.demands)):
        place = problem.places[at]
        is_exit[place.junctions] |= min(place.capacity, place.entry_rate) == np.inf
    weight = np.where(arcs.usable & ~is_exit[arcs.tail], 0.0, np.inf)
    reached = grow_tree(star(arcs.tail, arcs.head, count), weight, problem.origins.junction).distance == 0
    return arcs.usable & reached[arcs.tail] & reached[arcs.head]


def _without_dead_ends(tail: Ints, head: Ints, usable: Flags, needed: Flags) -> Flags:
    """Peel off junctions that have one neighbour and where no trip starts or ends."""
    count = len(needed)
    pairs = np.unique(np.minimum(tail, head)[usable] * count + np.maximum(tail, head)[usable])
    low, high = pairs // count, pairs % count
    alive = np.ones(count, dtype=bool)
    for _ in range(30):  # Deeper dead ends are rare, and harmless.
        leaves = alive & ~needed & (np.bincount(low, minlength=count) + np.bincount(high, minlength=count) <= 1)
        if not leaves.any():
            break
        alive &= ~leaves
        inside = alive[low] & alive[high]
        low, high = low[inside], high[inside]
    return usable & alive[tail] & alive[head]


def _donors(problem: Problem, source: Ints) -> Donors:
    position = np.full(len(problem.arcs.tail), -1)
    position[source] = np.arange(len(source))
    gainer = np.flatnonzero(problem.arcs.donor[source] >= 0)
    road = problem.arcs.donor[source[gainer]]
    donor_of = np.full(len(problem.capacity) + 1, -1)  # The extra entry answers for "no opposite".
    donor_of[road] = np.arange(len(road))
    return Donors(road, position[road], gainer, donor_of[problem.network.roads.opposite[road]])
