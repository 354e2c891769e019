"""One vehicle's way between two junctions: the cheapest, the widest, and the arcs that no way avoids."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.problem import KeptOpen, Problem
from ..paths import shortest_tree


class Ways:
    """Searches over a problem's arcs. No way passes through a zone."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        arcs, junctions = problem.arcs, problem.network.junctions
        self._tail, self._head, self._through = arcs.tail.tolist(), arcs.head.tolist(), junctions.through.tolist()
        self._leaving: list[list[int]] = [[] for _ in range(len(junctions))]
        for arc in np.flatnonzero(arcs.usable).tolist():
            self._leaving[self._tail[arc]].append(arc)

    def cheapest(self, trip: KeptOpen, costs: Floats) -> Ints | None:
        """An arc whose cost is infinite is never taken."""
        arcs, through = self._problem.arcs, self._problem.network.junctions.through
        allowed = arcs.usable & (through[arcs.tail] | (arcs.tail == trip.start))
        lengths = np.where(allowed, costs, np.inf)
        distance, last_arc = shortest_tree(arcs.tail, arcs.head, lengths, len(through), np.array([trip.start]))
        way, junction = [], trip.end
        while last_arc[junction] >= 0:
            way.append(last_arc[junction])
            junction = self._tail[way[-1]]
        return np.array(way[::-1], dtype=np.int64) if distance[trip.end] < np.inf else None

    def widest(self, trip: KeptOpen, capacity: Floats) -> float:
        """The most that a single way can carry."""
        widths = np.unique(capacity[capacity > 0]).tolist()
        too_wide = bisect_left(widths, True, key=lambda width: self._any(trip, capacity >= width) is None)
        return widths[too_wide - 1] if too_wide else 0.0

    def lasting_longest(self, trip: KeptOpen, allowed: Flags) -> Flags:
        """Those of the allowed arcs that are never narrowed, and stay open for as long as any way over them does."""
        problem, changes = self._problem, self._problem.changes
        assert changes is not None
        allowed = allowed & ~np.isin(np.arange(len(allowed)), changes.road[changes.factor > 0])
        closes = np.tile(problem.closes, 2)
        times = np.unique(closes).tolist()
        too_late = bisect_left(times, True, key=lambda time: self._any(trip, allowed & (closes >= time)) is None)
        return allowed & (closes >= times[max(too_late - 1, 0)])

    def unavoidable(self, trip: KeptOpen, allowed: Flags) -> Ints:
        """The arcs that lie on every way over the allowed ones.

        Take any one way, and explore from each of its junctions in turn without using it. Its next arc is unavoidable
        if nothing explored so far comes back to it further on.
        """
        way = self._any(trip, allowed)
        if way is None:
            return np.empty(0, dtype=np.int64)
        elsewhere = allowed.copy()
        elsewhere[way] = False
        position = {self._head[arc]: number for number, arc in enumerate(way.tolist(), start=1)} | {trip.start: 0}
        seen, farthest, found = set(position), 0, []
        for number, next_arc in enumerate(way.tolist()):
            waiting = [self._tail[next_arc]]
            while waiting:
                for head in (self._head[arc] for arc in self._leaving[waiting.pop()] if elsewhere[arc]):
                    farthest = max(farthest, position.get(head, 0))
                    if head not in seen and self._through[head]:
                        seen.add(head)
                        waiting.append(head)
            if farthest <= number:
                found.append(next_arc)
        return np.array(found, dtype=np.int64)

    def _any(self, trip: KeptOpen, allowed: Flags) -> Ints | None:
        return self.cheapest(trip, np.where(allowed, 1.0, np.inf))
