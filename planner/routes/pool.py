"""Cuts over time, kept as inequalities on capacity, so that each bounds the time under any split of the roads.

For any potential p that is T at a set of origins and 0 at the sinks, the set sends at most
Σ capacity · max(0, p(tail) − p(head) − transit time) by T. For another T, the potentials above their widest gap move
with it, and the others stay.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from .cuts import Cut
from .graph import Graph

_NEWTON_STEPS = 30


class Pool:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._vehicles, self._earliest = np.zeros(0), np.zeros(0)
        """For each cut. Before its earliest time, its two sides would overlap."""
        self._cut, self._arc = np.zeros((2, 0), dtype=np.int64)
        self._crosses, self._offset = np.zeros((2, 0))
        """For each term. A unit of its arc's capacity carries max(0, offset + T) if it crosses, and else `offset`."""

    def add(self, cut: Cut) -> None:
        graph, levels = self._graph, np.unique(cut.to_go)
        widest = int(np.diff(levels).argmax())
        is_behind = cut.to_go > levels[widest]
        crosses = is_behind[graph.tail] & ~is_behind[graph.head]
        weight = cut.to_go[graph.tail] - cut.to_go[graph.head] - graph.time
        arcs = np.flatnonzero(crosses | (weight > 1e-9 * cut.horizon))
        self._cut = np.append(self._cut, np.full(len(arcs), len(self._vehicles)))
        self._arc = np.append(self._arc, arcs)
        self._crosses = np.append(self._crosses, crosses[arcs])
        self._offset = np.append(self._offset, (weight - crosses * cut.horizon)[arcs])
        self._vehicles = np.append(self._vehicles, cut.vehicles)
        self._earliest = np.append(self._earliest, cut.horizon - (levels[widest + 1] - levels[widest]))

    def times(self, capacity: Floats) -> Floats:
        """For each cut, a time before which no plan can end with those capacities."""
        cut, count = self._cut, len(self._vehicles)
        rates = np.minimum(capacity[self._arc], 1e12)
        active, times = np.ones(len(cut), dtype=bool), np.zeros(count)
        for _ in range(_NEWTON_STEPS):
            rate = np.bincount(cut, rates * active * self._crosses, count)
            short = self._vehicles - np.bincount(cut, rates * active * self._offset, count)
            times = np.divide(short, rate, out=np.where(short > 0, np.inf, 0.0), where=rate > 0)
            unused = active & (self._crosses > 0) & (self._offset + times[cut] < 0)
            if not unused.any():
                return np.where(times >= self._earliest, times, 0.0)
            active &= ~unused
        return np.zeros(count)

    def values(self, capacity: Floats, near: float) -> Floats:
        """What a unit of each arc's capacity carries across the cuts that come that near to setting the time."""
        times = self.times(capacity)
        carried = np.maximum(self._offset + self._crosses * times.max(), 0.0)
        return np.bincount(self._arc, carried * (times >= times.max() - near)[self._cut], len(capacity))
