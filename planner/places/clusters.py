"""Fewer loading points than junctions, chosen so that the clearance time hardly notices.

Each junction's quickest way to a destination makes the streets a forest. Vehicles are moved along it, towards the
destination, while the time that this hides stays under a tolerance. That time has two parts: the drive that they are
spared, and how long they would have filled the road that they skip, in so far as that road is a bottleneck. The
tolerance is the least that leaves the wanted number of points.
"""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.problem import Problem
from ..paths import shortest_tree
from .spatial_index import SpatialIndex

_INSTANT = 1e-3
"""Added to every transit time, so that roads which take none still lead somewhere."""
_HALVINGS = 14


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
        return cls(onward, time.round(6), rate, float(np.sort(rates[ends[head]]).sum()))


@dataclass(frozen=True, eq=False)
class Spread:
    """One area's vehicles, on its junctions."""

    junctions: Ints
    vehicles: Floats
    forest: ExitForest


def gather(spreads: list[Spread], wanted: int, index: SpatialIndex) -> list[dict[int, float]]:
    """Each area's vehicles by loading point: about `wanted` points in all, and at least one for each area."""
    if sum(len(spread.junctions) for spread in spreads) <= wanted:
        return [dict(zip(spread.junctions.tolist(), spread.vehicles.tolist(), strict=True)) for spread in spreads]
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
        self._index, self._junctions = index, spread.junctions[order]
        position = {junction: at for at, junction in enumerate(self._junctions.tolist())}
        self._parent = [position.get(onward, -1) for onward in forest.onward[self._junctions].tolist()]
        self._time = np.nan_to_num(forest.time[self._junctions], posinf=0.0).tolist()
        self._strain, self._vehicles = strain[self._junctions].tolist(), spread.vehicles[order].tolist()

    def count(self, tolerance: float, least: float) -> tuple[int, int]:
        """The loading points within its trees, and those at their roots."""
        cuts, roots = self._cut(tolerance)
        return len(cuts), sum(vehicles >= least for vehicles in roots.values())

    def points(self, tolerance: float, least: float) -> dict[int, float]:
        """A root with few vehicles, such as a corner house on the area's edge, joins a larger point nearby."""
        cuts, roots = self._cut(tolerance)
        large = min(least, max(roots.values()))
        kept = cuts | {at: vehicles for at, vehicles in roots.items() if vehicles >= large or at == 0}
        points = self._junctions[list(kept)]
        vehicles = np.array(list(kept.values()))
        if small := [at for at in roots if at not in kept]:
            # A point with few vehicles of its own may lie behind an alley, which these would turn into a bottleneck.
            hosts = np.flatnonzero(vehicles >= min(least, vehicles.max()))
            nearest = self._index.nearest_of(points[hosts], self._index.xy[self._junctions[small]])[1]
            np.add.at(vehicles, hosts[nearest], [roots[at] for at in small])
        return dict(zip(points.tolist(), vehicles.tolist(), strict=True))

    def _cut(self, tolerance: float) -> tuple[dict[int, float], dict[int, float]]:
        vehicles, farthest, time = self._vehicles.copy(), self._time.copy(), self._time
        cuts, roots = {}, {}
        for at, parent in enumerate(self._parent):
            if parent < 0:
                roots[at] = vehicles[at]
            # The farthest junction stays: on empty roads, its drive is the clearance time.
            elif at == 0 or farthest[at] - time[parent] + vehicles[at] * self._strain[at] > tolerance:
                cuts[at] = vehicles[at]
            else:
                vehicles[parent] += vehicles[at]
                farthest[parent] = max(farthest[parent], farthest[at])
        return cuts, roots
