"""Demands at points and in areas, put on junctions."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints
from ..model.entries import DemandEntry
from .allocation import Allocation, Allocator
from .clusters import ExitForest, Spread, gather
from .loader import NO_WAY, Load, Loader
from .spatial_index import Shape

_STRAY_SHARE = 0.05
"""Streets that the map never connects are taken for its faults while they hold less of an area than this."""
_TOO_FAR = "no road is within the snapping distance"


@dataclass(frozen=True, eq=False)
class _Area:
    load: Load
    entry: DemandEntry
    shape: Shape


def load_points_and_areas(loader: Loader, loads: list[Load]) -> None:
    site = loader.site
    pools: dict[object, list[_Area]] = {}
    for load in loads:
        for entry in load.entries:
            if entry.area is not None:
                pools.setdefault(entry.pool or len(pools), []).append(_Area(load, entry, site.located(entry)))
            elif entry.lat is not None and loader.vehicles(entry) > 0:
                _load_point(loader, load, site.located(entry), loader.vehicles(entry))
    if not pools:
        return
    areas = _AreaLoader(loader)
    for pool in pools.values():
        areas.spread(pool)
    areas.finish()
    _warn_of_twins(loader, [area for pool in pools.values() for area in pool])


def _load_point(loader: Loader, load: Load, point: Shape, vehicles: float) -> None:
    index = loader.site.index
    junction = index.snapped(point, loader.reaching(load, "open"))
    if junction is None:
        junction = index.snapped(point, loader.reaching(load))
    nearest = index.snapped(point) if junction is None or loader.has_closures else junction
    if nearest is None:
        loader.strand(load, vehicles, _TOO_FAR, index.how_far(point))
    elif junction is None:
        loader.strand(load, vehicles, NO_WAY)
    else:
        load.vehicles_at[junction] += vehicles
        if junction != nearest and loader.reaching(load, "mapped")[nearest]:
            _warn_of_walk(loader, load, vehicles)


class _AreaLoader:
    def __init__(self, loader: Loader) -> None:
        self._loader, self._site = loader, loader.site
        self._allocator = Allocator(loader.site)
        self._forest: dict[tuple[int, ...], ExitForest] = {}
        self._spreads: list[tuple[Load, Spread, bool]] = []

    def spread(self, pool: list[_Area]) -> None:
        """Share a total among areas: the part on the map by where people live, and the rest by what is not covered."""
        allocated, counted = self._allocate(pool)
        totals = {self._loader.vehicles(area.entry) for area in pool}
        if len(totals) > 1:
            raise InputError(f"demand {pool[0].load.name!r}: areas that share a total cannot be varied one by one")
        total, whole = totals.pop(), sum(each.on_map + each.off_map for each in allocated)
        if total == math.inf and self._site.scenario.population is not None:
            total = whole / self._site.people_per_vehicle * self._site.scenario.demand_scale if counted else 0.0
        unlimited = total == math.inf
        weight = sum(each.weights.sum() for each in allocated)
        on_map = sum(each.on_map for each in allocated) / whole
        for area, each in zip(pool, allocated, strict=True):
            if each.off_map > 0 and total > 0:
                self._leave_off_map(area, 0.0 if unlimited else total * each.off_map / whole, each)
            if len(each.junctions) and total > 0:
                vehicles = each.weights if unlimited else each.weights * total * on_map / weight
                self._add(area.load, each.junctions, vehicles, unlimited)
            elif not weight and each.on_map > 0 and total > 0:
                self._loader.strand(
                    area.load, total * each.on_map / whole, _TOO_FAR, self._site.index.how_far(area.shape)
                )

    def finish(self) -> None:
        spreads = [spread for _, spread, _ in self._spreads]
        gathered = gather(spreads, self._site.scenario.loading_points, self._site.index)
        for (load, _, unlimited), points in zip(self._spreads, gathered, strict=True):
            for junction, vehicles in points.items():
                load.vehicles_at[junction] += math.inf if unlimited else vehicles

    def _allocate(self, pool: list[_Area]) -> tuple[list[Allocation], bool]:
        """Where each area's people live, and whether a population layer counted them."""
        for area in pool:
            if area.shape.area == 0:
                raise InputError(f"demand {area.load.name!r}: its area encloses nothing")
        if self._site.scenario.population is not None:
            allocated = [self._allocator.by_layer(area.shape, self._ends(area.load)) for area in pool]
            if any(each.on_map + each.off_map > 0 for each in allocated):
                return allocated, True
            for area in pool:
                self._site.warn("The population layer has nobody in these areas", area.load.name)
        return [self._allocator.by_streets(area.shape, self._ends(area.load)) for area in pool], False

    def _ends(self, load: Load) -> Flags:
        ends = np.zeros(len(self._site.network.junctions), dtype=bool)
        ends[self._loader.places.junctions_of(self._loader.ends(load))] = True
        return ends

    def _leave_off_map(self, area: _Area, vehicles: float, allocated: Allocation) -> None:
        area.load.off_map += vehicles
        share = allocated.off_map / (allocated.on_map + allocated.off_map)
        detail = f"{min(max(share, 0.01), 0.99):.0%}" if allocated.on_map else "all"
        if not allocated.on_map and self._site.index.snapped(area.shape) is None:
            detail += f", {self._site.index.how_far(area.shape)}"
        self._site.warn(
            "Areas that reach off the map, with the share that is not planned", f"{area.load.name} ({detail})"
        )

    def _add(self, load: Load, junctions: Ints, vehicles: Floats, unlimited: bool) -> None:
        junctions, vehicles = self._connected(load, junctions, vehicles, unlimited)
        if not len(junctions):
            return
        key = self._loader.ends(load)
        if key not in self._forest:
            self._forest[key] = ExitForest.towards(self._loader.roads, self._ends(load), self._site.index.rank)
        self._spreads.append((load, Spread(junctions, vehicles, self._forest[key]), unlimited))

    def _connected(self, load: Load, junctions: Ints, vehicles: Floats, unlimited: bool) -> tuple[Ints, Floats]:
        """Move the vehicles at junctions that lead nowhere to the nearest that does; strand those too far from one."""
        loader, index = self._loader, self._site.index
        stuck = ~loader.reaching(load, "open")[junctions]
        if not stuck.any():
            return junctions, vehicles
        mapped, total = loader.reaching(load, "mapped")[junctions], vehicles.sum()
        junctions, vehicles = junctions.copy(), vehicles.copy()
        others = junctions[~stuck]
        if not len(others):
            others = np.flatnonzero(loader.reaching(load, "open") & np.isfinite(index.xy).all(axis=1))
            others = others[np.argsort(index.rank[others])]
        if len(others):
            gaps, nearest = index.nearest_of(others, index.xy[junctions])
            moved = stuck & (gaps <= index.snap)
            junctions[moved] = others[nearest[moved]]
            if (moved & mapped).any():
                _warn_of_walk(loader, load, math.inf if unlimited else vehicles[moved & mapped].sum())
        lost = ~loader.reaching(load)[junctions]
        stray = lost & ~mapped
        if 0 < (strayed := vehicles[stray].sum()) < _STRAY_SHARE * total:
            vehicles = np.where(stray, 0.0, vehicles * total / (total - strayed))
            self._site.warn("Nobody was put on a few streets that the map does not connect to the rest, in", load.name)
        if vehicles[lost].any():
            loader.strand(load, math.inf if unlimited else vehicles[lost].sum(), NO_WAY)
        kept, position = np.unique(junctions[~lost], return_inverse=True)
        return kept, np.bincount(position, vehicles[~lost]).astype(float)


def _warn_of_walk(loader: Loader, load: Load, vehicles: float) -> None:
    message = f"Cut off by closures, and taken to start from an open street within {loader.site.index.snap:,.0f} m"
    loader.site.warn(message, f"{load.name} ({loader.site.counted(vehicles)})")


def _warn_of_twins(loader: Loader, areas: list[_Area]) -> None:
    shapes = np.array([area.shape for area in areas])
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    for one, other in sorted(zip(first[first < second].tolist(), second[first < second].tolist(), strict=True)):
        common = shapely.intersection(shapes[one], shapes[other]).area
        if common > 0.99 * max(shapes[one].area, shapes[other].area):
            names = f"{areas[one].load.name} = {areas[other].load.name}"
            loader.site.warn("Demands with equal polygons, whose people may be counted twice", names)
