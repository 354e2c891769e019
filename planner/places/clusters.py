"""Fewer loading points than junctions, chosen so that the clearance time hardly notices.

Each junction's quickest way to a destination makes the streets a forest. Vehicles are moved along it, towards the
destination, while the time that this hides stays under a tolerance. That time has two parts: the drive that they are
spared, and how long they would have filled the road that they skip, in so far as that road is a bottleneck. The
tolerance is the least that leaves the wanted number of points. Where roads close, nobody is moved to a junction that
stays safe much longer than their own, and a loading point must be left when the first of its junctions must.
"""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.problem import Problem
from ..paths import last_departures, shortest_tree
from .spatial_index import SpatialIndex

_INSTANT = 1e-3
"""Added to every transit time, so that roads which take none still lead somewhere."""
_HALVINGS = 14
_AS_SAFE = 120.0
"""Junctions are gathered only while their last safe moments lie within this many seconds."""


@dataclass(frozen=True, eq=False)
class ExitForest:
    """Each junction's first step on its quickest way to some ends, with no lane reversed."""

    onward: Ints
    """The next junction, or -1 at an end and where there is no way."""
    time: Floats
    """To the end."""
    rate: Floats
    """The capacity of that step, in vehicles for each unit of time."""
    outflow: float
    """The same, of all roads into the ends."""
    safe: Floats
    """The last moment at which it can be left, by any way."""

    @classmethod
    def towards(cls, roads: Problem, ends: Flags, rank: Ints) -> "ExitForest":
        arcs, size = roads.arcs, len(ends)
        kept = np.flatnonzero(
            (arcs.capacity > 0) & ~ends[arcs.tail] & (ends | roads.network.junctions.through)[arcs.head]
        )
        kept = kept[np.lexsort((-arcs.capacity[kept], arcs.transit_time[kept]))]
        # Of parallel roads, the quickest and then the widest is the one that is taken.
        kept = kept[np.unique(arcs.tail[kept] * size + arcs.head[kept], return_index=True)[1]]
        tail, head, step = arcs.tail[kept], arcs.head[kept], arcs.transit_time[kept] + _INSTANT
        time = shortest_tree(head, tail, step, size, np.flatnonzero(ends))[0]
        order = np.lexsort((rank[head], (time[head] + step).round(6), tail))
        best = order[np.unique(tail[order], return_index=True)[1]]
        best = best[np.isfinite(time[head[best]])]
        onward, rate = np.full(size, -1), np.ones(size)
        rates = arcs.capacity[kept] / roads.network.rate_period
        onward[tail[best]], rate[tail[best]] = head[best], rates[best]
        safe = np.full(size, np.inf)
        if roads.changes is not None:
            is_open = (roads.capacity > 0) & (ends | roads.network.junctions.through)[roads.network.roads.head]
            own = roads.network.roads
            last_entry = np.where(is_open, roads.closes - own.transit_time, -np.inf)
            safe = last_departures(own.tail, own.head, own.transit_time, last_entry, np.where(ends, np.inf, -np.inf))[0]
        return cls(onward, time.round(6), rate, float(np.sort(rates[ends[head]]).sum()), safe)


@dataclass(frozen=True, eq=False)
class Spread:
    """One area's vehicles, on its junctions."""

    junctions: Ints
    vehicles: Floats
    forest: ExitForest


def gather(spreads: list[Spread], wanted: int, index: SpatialIndex) -> list[Ints]:
    """For each area, its junctions' loading points: about `wanted` in all, and at least one for each area."""
    if sum(len(spread.junctions) for spread in spreads) <= wanted:
        return [spread.junctions for spread in spreads]
    strains = {forest: _strain(forest, spreads, index.rank) for forest in {spread.forest for spread in spreads}}
    forests = [_Forest(spread, strains[spread.forest], index) for spread in spreads]
    least = sum(spread.vehicles.sum() for spread in spreads) / wanted / 2
    low, high = 1e-2, 1e6
    for _ in range(_HALVINGS):
        tolerance = (low * high) ** 0.5
        cuts, roots = np.sum([forest.count(tolerance, least) for forest in forests], axis=0)
        # Many small areas have many roots, which must not use up the points that the streets behind them need.
        low, high = (low, tolerance) if cuts <= max(wanted - roots, wanted / 2) else (tolerance, high)
    return [forest.points(high, least) for forest in forests]


def _strain(forest: ExitForest, spreads: list[Spread], rank: Ints) -> Floats:
    """How long one vehicle fills each step, discounted where the step is not in use for the whole evacuation."""
    passing = np.zeros(len(rank))
    for spread in spreads:
        if spread.forest is forest:
            passing[spread.junctions] += spread.vehicles
    least_time = np.sort(passing[passing > 0]).sum() / max(forest.outflow, 1e-9)
    loads, onward = passing.tolist(), forest.onward.tolist()
    for junction in np.lexsort((rank, -forest.time)).tolist():
        if onward[junction] >= 0:
            loads[onward[junction]] += loads[junction]
    return np.minimum(np.array(loads) / forest.rate / least_time, 1.0) / forest.rate


class _Forest:
    """An area's junctions, the farthest first. A root is one whose way leaves the area's junctions."""

    def __init__(self, spread: Spread, strain: Floats, index: SpatialIndex) -> None:
        forest = spread.forest
        order = np.lexsort((index.rank[spread.junctions], -forest.time[spread.junctions]))
        self._index, self._junctions, self._order = index, spread.junctions[order], order
        self._safe = np.clip(forest.safe[self._junctions], 0.0, 1e12).tolist()
        position = {junction: at for at, junction in enumerate(self._junctions.tolist())}
        self._parent = [position.get(onward, -1) for onward in forest.onward[self._junctions].tolist()]
        self._time = np.nan_to_num(forest.time[self._junctions], posinf=0.0).tolist()
        self._strain, self._vehicles = strain[self._junctions].tolist(), spread.vehicles[order].tolist()

    def count(self, tolerance: float, least: float) -> tuple[int, int]:
        """The loading points that the tolerance asks for within its trees, and those at their roots."""
        cuts, roots, _, for_safety = self._cut(tolerance)
        return len(cuts) - for_safety, sum(vehicles >= least for vehicles in roots.values())

    def points(self, tolerance: float, least: float) -> Ints:
        """A root with few vehicles, such as a corner house on the area's edge, joins a larger point nearby."""
        cuts, roots, soonest, _ = self._cut(tolerance)
        large = min(least, max(roots.values()))
        kept = cuts | {at: vehicles for at, vehicles in roots.items() if vehicles >= large or at == 0}
        point, vehicles = np.arange(len(self._parent)), np.array(list(kept.values()))
        if small := [at for at in roots if at not in kept]:
            # A point with few vehicles of its own may lie behind an alley, which these would turn into a bottleneck.
            hosts = np.array(list(kept))[vehicles >= min(least, vehicles.max())]
            host = hosts[self._index.nearest_of(self._junctions[hosts], self._index.xy[self._junctions[small]])[1]]
            point[small] = np.where(np.abs(np.take(soonest, host) - np.take(soonest, small)) <= _AS_SAFE, host, small)
        for at in range(len(point) - 1, -1, -1):
            if at not in cuts and at not in roots:
                point[at] = point[self._parent[at]]
        return self._junctions[point][np.argsort(self._order)]

    def _cut(self, tolerance: float) -> tuple[dict[int, float], dict[int, float], list[float], int]:
        """The vehicles at the cuts and at the roots, the soonest that any must leave, and the cuts made for that."""
        vehicles, farthest, time, soonest = self._vehicles.copy(), self._time.copy(), self._time, self._safe.copy()
        cuts, roots, for_safety = {}, {}, 0
        for at, parent in enumerate(self._parent):
            if parent < 0:
                roots[at] = vehicles[at]
            # The farthest junction stays: on empty roads, its drive is the clearance time.
            elif at == 0 or farthest[at] - time[parent] + vehicles[at] * self._strain[at] > tolerance:
                cuts[at] = vehicles[at]
            elif not -1e-6 <= self._safe[parent] - self._safe[at] <= _AS_SAFE + soonest[at] - self._safe[at]:
                cuts[at], for_safety = vehicles[at], for_safety + 1
            else:
                vehicles[parent] += vehicles[at]
                farthest[parent], soonest[parent] = (
                    max(farthest[parent], farthest[at]),
                    min(soonest[parent], soonest[at]),
                )
        return cuts, roots, soonest, for_safety
