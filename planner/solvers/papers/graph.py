"""The usable arcs as a plain graph, in which zones and the doors of places need no special care."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...paths import shortest_tree


@dataclass(frozen=True, eq=False)
class Graph:
    """Node j is junction j. Some junctions have a second node, at which their incoming arcs end.

    At a zone no link leads from there to the first node, so nobody passes through. At a place with an entry rate one
    does; the second node keeps vehicles from waiting at the door, which a plan has no way to say.
    """

    size: int
    junctions: int
    tail: Ints
    head: Ints
    arc: Ints
    """Each link's position in `Problem.arcs`, or -1 for a link within a junction."""
    transit_time: Floats
    start: Ints
    """The node of each origin."""
    doors: tuple[Ints, ...]
    """The nodes from which each place is entered."""
    bow_loads: Floats | None = None
    """In a bow graph an arc has several links. Each may carry this share of its capacity, while no other is in use."""

    @classmethod
    def of(cls, problem: Problem) -> Graph:
        arcs, through = problem.arcs, problem.network.junctions.through
        count, split = len(through), ~through
        for place in problem.places:
            split[place.junctions] |= place.entry_rate < np.inf
        arrival = np.where(split, count + np.cumsum(split) - 1, np.arange(count))
        usable, linked = np.flatnonzero(arcs.usable), np.flatnonzero(split & through)
        start = np.where(through, arrival, np.arange(count))
        return cls(
            size=count + int(split.sum()),
            junctions=count,
            tail=np.concatenate([arcs.tail[usable], arrival[linked]]),
            head=np.concatenate([arrival[arcs.head[usable]], linked]),
            arc=np.concatenate([usable, np.full(len(linked), -1)]),
            transit_time=np.concatenate([arcs.transit_time[usable], np.zeros(len(linked))]),
            start=start[problem.origins.junction],
            doors=tuple(np.union1d(arrival[place.junctions], start[place.junctions]) for place in problem.places),
        )

    def doors_of(self, places: Ints | tuple[int, ...]) -> tuple[Ints, Ints]:
        """The nodes from which those places are entered, and the place that each leads into."""
        doors = [self.doors[place] for place in places]
        nodes = np.concatenate([np.empty(0, dtype=np.int64), *doors])
        return nodes, np.repeat(np.asarray(places, dtype=np.int64), [len(each) for each in doors])

    def distances(self, lengths: Floats | Ints, nodes: Ints, *, backward: bool = False) -> Floats:
        """From the nearest of the nodes to every node, or the other way."""
        tail, head = (self.head, self.tail) if backward else (self.tail, self.head)
        return shortest_tree(tail, head, lengths.astype(float), self.size, nodes)[0]


def widest_capacity(problem: Problem) -> Floats:
    """Of each arc, if it gains all that it can: the papers' auxiliary network."""
    arcs, rules = problem.arcs, problem.reversal
    return arcs.usable * (arcs.capacity + np.where(arcs.donor >= 0, rules.efficiency * rules.spare[arcs.donor], 0.0))
