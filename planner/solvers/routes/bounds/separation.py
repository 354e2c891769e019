"""Cut separation: find the set of origins that sets the time, where everybody has the same destinations.

A parametric maximum flow or the prices name the likely sets, and a min-cost flow gives each one's own time. Every cut
that is found goes into a pool, which bounds the time on any capacities.
"""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints
from ..master.state import Master
from .cuts import slowest_cut
from .parametric import ScaledFlow, SingleCommodity
from .pool import Pool

SAME = 1e-4
"""Times that differ by less than this share are not told apart."""
_NEAR = 0.985
"""The maximum flow ignores detours, so a cut that it gives this share of the time may be the one that sets it."""
_IDLE_FACTORS = (1.0, 2.5)
"""A road is idle for at least the quickest trip through it. Where it is for longer, another cut is the tightest."""
_NEWTON_STEPS = 8
_DOUBTFUL = 30
"""How many of the origins behind a cut, the nearest to the destinations, the slowest set may leave out."""


class Separator:
    """It keeps a maximum flow on the capacities that it last moved to, from which those of similar ones are quick."""

    @staticmethod
    def suits(master: Master) -> bool:
        instance = master.instance
        is_free = not (instance.is_crowded or instance.may_stay or master.settings.pinned.any())
        return instance.is_quickest and len(instance.groups) == 1 and is_free

    def __init__(self, master: Master, bound: float = 0.0) -> None:
        """`bound` holds on all the capacities that will be tried."""
        self._graph, self._vehicles = master.graph, master.instance.vehicles
        self.commodity = SingleCommodity.of(master.instance, master.instance.groups[0], self._vehicles)
        self.pool, self._bound = Pool(self._graph), bound
        self.horizon = self._scale = master.estimate()
        self._flow = master.columns.arc_totals(master.columns.vehicles, len(self._graph.tail))
        self._tried: tuple[Floats, ScaledFlow] | None = None

    def time(self, capacity: Floats) -> float:
        """No plan on those capacities ends sooner, by the cuts found so far."""
        return float(self.pool.times(capacity).max(initial=self._bound))

    def move_to(self, capacity: Floats) -> None:
        if self._tried and np.array_equal(self._tried[0], capacity):
            scaled = self._tried[1]
        else:
            scaled = self._scaled_flow(capacity, 1.0, min(self._scale, _NEAR * self.time(capacity)))
        if self.time(capacity) < self.horizon * (1 - SAME):  # A cut is weak on arcs that were shut when it was found.
            self._add_cut(capacity, self.horizon, *self._behind(scaled))
        self._scale, self._flow, self.horizon, self._tried = scaled.scale, scaled.flow, self.time(capacity), None

    def separate_near(self, capacity: Floats, enough: float) -> None:
        """Add the cut of the maximum flow on slightly smaller capacities, if it could matter to a rise of `enough`."""
        scaled, known = self._scaled_flow(capacity, 1.0, self._scale * (1 - SAME)), self.time(capacity) - self.horizon
        likely, self._tried = self.horizon * (scaled.scale / self._scale - 1), (capacity, scaled)
        if known < 0.85 * likely and likely > enough / 2:
            self._add_cut(capacity, self.horizon + min(likely, self.horizon), *self._behind(scaled))

    def separate_by_prices(self, capacity: Floats, origin_prices: Floats, tries: int) -> None:
        """Try the origins in order of price. Each try moves up those that the last one left short."""
        ranking = origin_prices / max(origin_prices.max(), 1e-300)
        for _ in range(tries):
            order = np.argsort(-ranking, kind="stable")
            added = self._add_cut(capacity, max(self.time(capacity), 0.95 * self.horizon), order)
            ranking[order] -= 0.04 * np.clip(added / self._vehicles[order] - 1, -1, 1)

    def separate_by_flows(self, capacity: Floats, seen: set[bytes] | None = None) -> None:
        """Add the cuts that the maximum flow finds nearly tight, but for the sets of origins in `seen`, which grows."""
        for factor in _IDLE_FACTORS:
            if (time := self.time(capacity)) == np.inf:
                return
            order, together = self._behind(self._scaled_flow(capacity, factor, _NEAR * time))
            if seen is None or (key := np.sort(order).tobytes()) not in seen:
                self._add_cut(capacity, time, order, together)
                if seen is not None:
                    seen.add(key)

    def _scaled_flow(self, capacity: Floats, idle_factor: float, least: float) -> ScaledFlow:
        """The vehicles as a static flow, each road carrying them for the share of the time that it is not idle."""
        busy = np.maximum(1 - idle_factor * self.commodity.idle / self.horizon, 0.05)
        return self.commodity.least_scale(capacity * busy, self._flow, least)

    def _behind(self, scaled: ScaledFlow) -> tuple[Ints, int]:
        """The origins behind the tightest cut and then those behind the next, the farthest first.

        Also returns how many of them are so far behind the tightest cut that the slowest set is taken to hold them.
        """
        depth = scaled.depth[self._graph.origin_node]
        order = np.lexsort((-self.commodity.to_go[self._graph.origin_node], -depth))[: np.count_nonzero(depth)]
        return order, max(int(np.count_nonzero(depth == depth.max())) - _DOUBTFUL, 0) * bool(len(order))

    def _add_cut(self, capacity: Floats, horizon: float, order: Ints, together: int = 0) -> Floats:
        """Newton's method on the time of the slowest leading set of those origins. Returns what each one added."""
        graph, added, sinks = self._graph, self._vehicles[order], self.commodity.sinks
        for _ in range(_NEWTON_STEPS if len(order) and self.time(capacity) < np.inf else 0):
            cut = slowest_cut(
                graph, capacity, graph.origin_node[order], self._vehicles[order], sinks, horizon, together
            )
            self.pool.add(cut)
            added, horizon, time = cut.added, min(cut.time, 4 * horizon), self.time(capacity)
            if cut.time <= time * (1 + SAME) or time == np.inf:
                break
        return added
