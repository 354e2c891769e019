"""Find the set of origins that sets the time on a split, where everybody has the same destinations.

A maximum flow or the prices name the likely sets, and a min-cost flow gives each one's own time. Every set that is
found goes into a pool, which bounds the time on any split.
"""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints, add_up
from ..instance.trees import grow_tree
from ..master.state import Master
from .cuts import slowest_cut
from .parametric import ScaledFlow, least_scale
from .pool import Pool

SAME = 1e-4
"""Times that differ by less than this share are not told apart."""
_HOPEFUL = 0.985
"""The maximum flow is hopeful, so a cut that it gives this share of the time may be the one that sets it."""
_IDLING = (1.0, 2.5)
"""A road is idle for at least the quickest trip through it. Where it is for longer, another cut is the tightest."""
_NEWTON_STEPS = 8


class Separator:
    def __init__(self, master: Master, bound: float) -> None:
        instance, graph, columns = master.instance, master.graph, master.columns
        self._graph, self._vehicles, self._sinks = graph, instance.vehicles, graph.place_node[instance.groups[0].places]
        self._pool, self._bound, self._times = Pool(graph), bound, dict[int, float]()
        to_go = grow_tree(graph.into, graph.time, self._sinks).distance
        self._trips = to_go[graph.origin_node]
        self._idle = grow_tree(graph.out_of, graph.time, graph.origin_node).distance[graph.tail]
        self._idle += graph.time + to_go[graph.head]
        self.horizon = self._scale = master.estimate()
        self._flow = columns.arc_totals(columns.vehicles, len(graph.tail))

    def time(self, given: Floats) -> float:
        """No plan on that split ends sooner, by the sets found so far."""
        key = hash(given.tobytes())
        if key not in self._times:
            times = self._pool.times(self._graph.capacity_with(given))
            self._times[key] = float(times.max(initial=self._bound))
        return self._times[key]

    def arc_values(self, given: Floats) -> Floats:
        return self._pool.values(self._graph.capacity_with(given))

    def move_to(self, given: Floats) -> None:
        """Later looks start from this split's maximum flow."""
        scaled_flow = self._scaled_flow(given, 1.0, min(self._scale, _HOPEFUL * self.time(given)))
        if self.time(given) < self.horizon * (1 - SAME):  # A cut is weak on the arcs that were shut when it was found.
            self._add_cut(given, self._behind(scaled_flow), self.horizon)
        self._scale, self._flow, self.horizon = scaled_flow.scale, scaled_flow.flow, self.time(given)

    def separate_near(self, given: Floats, least: float) -> None:
        """Look at a split near the one stood on, if the maximum flow says that it takes longer than is known."""
        scaled_flow, known = self._scaled_flow(given, 1.0, self._scale * (1 - SAME)), self.time(given) - self.horizon
        likely = self.horizon * (scaled_flow.scale / self._scale - 1)
        if known < 0.85 * likely and likely > least / 2:
            self._add_cut(given, self._behind(scaled_flow), self.horizon + min(likely, self.horizon))

    def separate(self, master: Master, tries: int) -> None:
        """Look at the master's split in every way. Each try moves up the origins that the last one left short."""
        given, ranking = master.split.given, master.dual.origin_prices / max(master.dual.origin_prices.max(), 1e-300)
        for _ in range(tries):
            order = np.argsort(-ranking, kind="stable")
            added = self._add_cut(given, order, max(self.time(given), 0.95 * self.horizon))
            ranking[order] -= 0.04 * np.clip(added / self._vehicles[order] - 1, -1, 1)
        for idling in _IDLING:
            if (time := self.time(given)) < np.inf:
                self._add_cut(given, self._behind(self._scaled_flow(given, idling, _HOPEFUL * time)), time)

    def _scaled_flow(self, given: Floats, idling: float, least: float) -> ScaledFlow:
        """The vehicles as a static flow, each road carrying them for the share of the time that it is not idle."""
        graph, busy = self._graph, np.maximum(1 - idling * self._idle / self.horizon, 0.05)
        supply = add_up(graph.origin_node, self._vehicles, graph.nodes)
        return least_scale(graph, graph.capacity_with(given) * busy, supply, self._flow, self._sinks, least)

    def _behind(self, scaled_flow: ScaledFlow) -> Ints:
        """The origins behind the tightest cut and then those behind the next, the farthest first."""
        depth = scaled_flow.depth[self._graph.origin_node]
        return np.lexsort((-self._trips, -depth))[: np.count_nonzero(depth)]

    def _add_cut(self, given: Floats, order: Ints, horizon: float) -> Floats:
        """Newton's method on the time of the slowest leading set of those origins. Returns what each one added."""
        graph, capacity, known = self._graph, self._graph.capacity_with(given), self.time(given)
        added = self._vehicles[order]
        for _ in range(_NEWTON_STEPS if len(order) and known < np.inf else 0):
            cut = slowest_cut(graph, capacity, graph.origin_node[order], self._vehicles[order], self._sinks, horizon)
            self._pool.add(cut)
            self._times.clear()
            added, horizon = cut.added, min(cut.time, 4 * horizon)
            if cut.time <= self.time(given) * (1 + SAME) or self.time(given) == np.inf:
                break
        return added
