"""Weigh a split by the least time that any plan can take on it, where everybody has the same destinations.

That time is set by one set of origins. A maximum flow finds the likely sets, a min-cost flow gives each one's own time,
and a pool of all those found so far bounds the time under every other split.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints
from .columns import add_up
from .cuts import slowest_cut
from .lanes import with_split, without
from .pool import Pool
from .relaxation import Relaxation
from .squeeze import Squeezed, squeeze
from .trees import grow_tree

_SAME = 2e-4
"""Times that differ by less than this share are not told apart."""
_HOPEFUL = 0.985
"""The maximum flow is hopeful, so a cut that it gives this share of the time may be the one that sets it."""
_NEWTON_STEPS = 8


class ByCuts:
    @staticmethod
    def suits(relaxation: Relaxation) -> bool:
        task = relaxation.task
        return task.horizon is None and len(task.targets) == 1 and not task.is_crowded and task.room[-1] == 0

    def __init__(self, relaxation: Relaxation, min_saving: float) -> None:
        graph, columns = relaxation.task.graph, relaxation.columns
        self.given, self.least = relaxation.given, max(min_saving, 1e-6 * relaxation.horizon)
        self._relaxation, self._graph, self._vehicles = relaxation, graph, relaxation.task.vehicles
        self._sinks = graph.place_node[relaxation.task.targets[0].places]
        self._pool = Pool(graph)
        self._searched: dict[bytes, bytes] = {}
        """For each corridor, the split that it was last taken out of."""
        to_go = grow_tree(graph.into, graph.time, self._sinks).distance
        self._trips = to_go[graph.origin_node]
        self._idle = grow_tree(graph.out_of, graph.time, graph.origin_node).distance[graph.tail]
        self._idle += graph.time + to_go[graph.head]
        self._add_cut(self.given, np.argsort(-relaxation.origin_prices, kind="stable"), relaxation.estimate())
        self._flow = columns.arc_totals(columns.vehicles, len(graph.tail))
        self._search_widely(self.given)
        self.adopt(self.given)

    def relaxation(self) -> Relaxation:
        return with_split(self._relaxation, self.given)

    def arc_values(self) -> Floats:
        prices = self._relaxation.arc_prices()
        carried = self._pool.values(self._graph.capacity_with(self.given), self.least)
        return carried / max(carried.max(), 1e-300) + prices / max(prices.max(), 1e-300)

    def known_saving(self, corridor: Ints) -> float | None:
        searched = self._searched.get(corridor.tobytes())
        if searched is None:
            return None
        saving = self._rise(without(self.given, corridor))
        return saving if saving >= self.least or searched == self.given.tobytes() else None

    def saving(self, corridor: Ints) -> float:
        self._searched[corridor.tobytes()] = self.given.tobytes()
        return self.longer(without(self.given, corridor))

    def longer(self, given: Floats) -> float:
        now = self._time(self.given)
        squeezed = self._squeezed(given, 1.0, self._scale * (1 - 2 * _SAME))
        likely = now * (squeezed.scale / self._scale - 1)
        if self._rise(given) < max(self.least, 0.85 * likely):
            self._add_cut(given, self._behind(squeezed), now + max(min(likely, now), 0.0))
        if self._rise(given) < self.least:
            self._search_widely(given)
        return self._rise(given)

    def adopt(self, given: Floats) -> None:
        self.given = given
        self._scale, self._flow, _ = self._squeezed(given, 1.0, _HOPEFUL * self._time(given))

    def _time(self, given: Floats) -> float:
        return float(self._pool.times(self._graph.capacity_with(given)).max(initial=self._trips.max()))

    def _rise(self, given: Floats) -> float:
        return self._time(given) - self._time(self.given)

    def _search_widely(self, given: Floats) -> None:
        """A road is often idle for longer than the quickest trip through it, and then another cut is the tightest."""
        for idling in (1.0, 2.5):
            time = self._time(given)
            if time < np.inf:
                self._add_cut(given, self._behind(self._squeezed(given, idling, _HOPEFUL * time)), time)

    def _squeezed(self, given: Floats, idling: float, least: float) -> Squeezed:
        """The vehicles as a static flow, each road carrying them for the share of the time that it is not idle."""
        graph, busy = self._graph, np.maximum(1 - idling * self._idle / self._time(self.given), 0.05)
        supply = add_up(graph.origin_node, self._vehicles, graph.nodes)
        return squeeze(graph, graph.capacity_with(given) * busy, supply, self._flow, self._sinks, least)

    def _behind(self, squeezed: Squeezed) -> Ints:
        """The origins behind the tightest cut and then those behind the next, the farthest first."""
        depth = squeezed.depth[self._graph.origin_node]
        return np.lexsort((-self._trips, -depth))[: np.count_nonzero(depth)]

    def _add_cut(self, given: Floats, order: Ints, horizon: float) -> None:
        """Newton's method on the time of the slowest leading set of those origins."""
        graph, capacity, known = self._graph, self._graph.capacity_with(given), self._time(given)
        for _ in range(_NEWTON_STEPS if len(order) else 0):
            cut = slowest_cut(graph, capacity, graph.origin_node[order], self._vehicles[order], self._sinks, horizon)
            self._pool.add(cut)
            if cut.time <= max(known, self._time(given)) * (1 + _SAME):
                return
            horizon = min(cut.time, 4 * horizon)
