"""Cuts over time, kept as inequalities on capacity, so that each bounds the time under any split of the roads.

For any potential p that is T at a set of origins and 0 at the sinks, the set sends at most
Σ capacity · max(0, p(tail) − p(head) − transit time) by T. For another T, the potentials above their widest gap move
with it, and the others stay.
"""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ...jit import kernel
from ..instance.graph import Graph
from .cuts import Cut


class Pool:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._vehicles, self._earliest, self._first = np.zeros(0), np.zeros(0), np.zeros(1, dtype=np.int64)
        """For each cut. Before its earliest time, its two sides would overlap. Its terms start at `first`."""
        self._arc, self._crosses, self._offset = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=bool), np.zeros(0)
        """For each term. A unit of its arc's capacity carries max(0, offset + T) if it crosses, and else `offset`."""

    def add(self, cut: Cut) -> None:
        graph, levels = self._graph, np.unique(cut.to_go)
        if len(levels) < 2:  # The origins are at their destination.
            return
        widest = int(np.diff(levels).argmax())
        is_behind = cut.to_go > levels[widest]
        crosses = is_behind[graph.tail] & ~is_behind[graph.head]
        weight = cut.to_go[graph.tail] - cut.to_go[graph.head] - graph.time
        arcs = np.flatnonzero(crosses | (weight > 1e-9 * cut.horizon))
        self._arc = np.append(self._arc, arcs)
        self._crosses = np.append(self._crosses, crosses[arcs])
        self._offset = np.append(self._offset, (weight - crosses * cut.horizon)[arcs])
        self._first = np.append(self._first, len(self._arc))
        self._vehicles = np.append(self._vehicles, cut.vehicles)
        self._earliest = np.append(self._earliest, cut.horizon - (levels[widest + 1] - levels[widest]))

    def times(self, capacity: Floats) -> Floats:
        """For each cut, a time before which no plan can end with those capacities."""
        times = np.empty(len(self._vehicles))
        _solve(self._first, self._arc, self._crosses, self._offset, np.minimum(capacity, 1e12), self._vehicles, times)
        return np.where(times >= self._earliest, times, 0.0)

    def values(self, capacity: Floats) -> Floats:
        """The time that one more unit of each arc's capacity would take off the cut that sets the time."""
        if not len(times := self.times(capacity)):
            return np.zeros(len(capacity))
        own = slice(*self._first[times.argmax() :][:2])
        arcs, crosses = self._arc[own], self._crosses[own]
        carried = np.maximum(self._offset[own] + crosses * min(times.max(), 1e12), 0.0)
        return np.bincount(arcs, carried, len(capacity)) / max(capacity[arcs[crosses & (carried > 0)]].sum(), 1e-12)


@kernel
def _solve(
    first: Ints, arc: Ints, crosses: Flags, offset: Floats, capacity: Floats, vehicles: Floats, times: Floats
) -> None:
    """Newton's method from above, on what each cut carries. It ends once the arcs in use stay the same."""
    for cut in range(len(times)):
        times[cut] = np.inf
        while True:
            rate, short, latest = 0.0, vehicles[cut], -np.inf
            for k in range(first[cut], first[cut + 1]):
                if not crosses[k] or offset[k] + times[cut] >= 0:
                    short -= capacity[arc[k]] * offset[k]
                    if crosses[k] and capacity[arc[k]] > 0:
                        rate, latest = rate + capacity[arc[k]], max(latest, -offset[k])
            times[cut] = min(times[cut], short / rate if rate > 0 else np.inf if short > 0 else 0.0)
            if times[cut] >= latest:
                break
