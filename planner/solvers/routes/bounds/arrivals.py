"""The mean arrival time on given capacities, where everybody has the same destinations.

Such a problem has an earliest-arrival flow, so at each moment t those still to arrive are the most that any cut holds:

    R(t) = max over cuts of ( vehicles behind it − Σ capacity · max(0, t − idle) ),

where an arc's idle time is the quickest trip through it. The mean is ∫ R(t) dt over the vehicles. Maximum flows at a
few moments name the cuts. Detours take no time here, so this is an estimate, for comparing similar capacities.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from .parametric import SingleCommodity

_RATIO = 1.35
"""Between one moment and the next."""
_MOST_MOMENTS = 24


class _Moment(NamedTuple):
    time: float
    flow: Floats
    behind: Flags
    """The nodes behind the minimum cut."""
    vehicles: float
    arcs: Ints


class ArrivalCurve:
    def __init__(self, commodity: SingleCommodity, capacity: Floats, flow: Floats, time: float) -> None:
        """`flow` is the vehicles on each arc in some plan that takes that time."""
        self._commodity, self._capacity, self._moments = commodity, capacity, list[_Moment]()
        for step in range(_MOST_MOMENTS):
            self._moments.append(moment := self._at(0.95 * time / _RATIO**step, capacity, flow))
            flow = moment.flow / _RATIO
            if self._waiting(moment, capacity, np.array([moment.time]))[0] > 0.7 * commodity.supply.sum():
                break
        self._end = time

    def move_to(self, capacity: Floats) -> None:
        if not np.array_equal(capacity, self._capacity):
            self._moments, self._capacity = self._on(capacity), capacity

    def delay(self, capacity: Floats) -> float:
        """How much later the mean arrival is on those capacities than on the ones in hand."""
        moments, end = self._on(capacity, is_trial=True), self._end
        if all(new is old for new, old in zip(moments, self._moments, strict=True)):
            return 0.0
        for _ in range(_MOST_MOMENTS):  # Go on past the old end, until everybody has arrived.
            moments.append(self._at(end := _RATIO * end, capacity, moments[0].flow))
            if not moments[-1].vehicles:
                break
        else:
            return np.inf
        cuts = moments + self._moments
        return self._mean(cuts, capacity, end) - self._mean(cuts, self._capacity, end)

    def mean(self) -> float:
        return self._mean(self._moments, self._capacity, self._end)

    def _mean(self, cuts: list[_Moment], capacity: Floats, end: float) -> float:
        times = np.append(0.0, np.geomspace(self._moments[-1].time / 8, end, 300))
        waiting = np.max([self._waiting(cut, capacity, times) for cut in cuts], axis=0)
        return float(np.trapezoid(waiting, times) / self._commodity.supply.sum())

    def _on(self, capacity: Floats, *, is_trial: bool = False) -> list[_Moment]:
        graph, changed = self._commodity.graph, np.flatnonzero(capacity != self._capacity)
        moments, is_redundant = [], False
        for old in self._moments:
            room = capacity[changed] * np.maximum(old.time - self._commodity.idle[changed], 0.0)
            fits = (old.flow[changed] <= room + 1e-9).all() and not np.isin(changed, old.arcs).any()
            moments.append(new := old if fits or is_redundant else self._at(old.time, capacity, old.flow))
            # Roads that are not missed behind a cut are not missed earlier, when that cut has more to draw on.
            is_inside = old.behind[graph.tail[changed]].all() and old.behind[graph.head[changed]].all()
            is_redundant |= bool(is_trial and is_inside and new.vehicles == old.vehicles)
        return moments

    def _at(self, time: float, capacity: Floats, flow: Floats) -> _Moment:
        commodity, graph = self._commodity, self._commodity.graph
        flow, behind = commodity.maximum_flow(capacity * np.maximum(time - commodity.idle, 1e-9), flow)
        arcs = np.flatnonzero(behind[graph.tail] & ~behind[graph.head])
        return _Moment(time, flow, behind, float(commodity.supply[behind].sum()), arcs)

    def _waiting(self, cut: _Moment, capacity: Floats, times: Floats) -> Floats:
        passed = np.maximum(times[:, None] - self._commodity.idle[cut.arcs], 0.0) @ np.minimum(capacity[cut.arcs], 1e12)
        return np.maximum(cut.vehicles - passed, 0.0)
