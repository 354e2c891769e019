"""Demands in areas, put on junctions."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..errors import InputError
from ..model.arrays import Floats, Ints, add_up
from ..model.entries import DemandEntry
from .allocation import Allocation, Allocator
from .clusters import Spread, gather
from .loader import TOO_FAR, Load, Loader
from .spatial_index import Shape

_STRAY_SHARE = 0.05
"""Streets that the map never connects are taken for its faults while they hold less of an area than this."""
_SIGNPOSTED_POINTS = 5000
"""Signs apply at every junction, so people are loaded as near to their homes as the engine's time allows."""
_LOST, _STRAY = -1, -2
"""In place of the junction where vehicles start."""


@dataclass(frozen=True, eq=False)
class _Area:
    load: Load
    entry: DemandEntry
    shape: Shape


def load_areas(loader: Loader, entries: list[tuple[Load, DemandEntry]]) -> None:
    pools: dict[object, list[_Area]] = {}
    for load, entry in entries:
        pools.setdefault(entry.pool or len(pools), []).append(_Area(load, entry, loader.site.located(entry)))
    if not pools:
        return
    areas = _AreaLoader(loader)
    for pool in pools.values():
        areas.spread(pool)
    areas.finish()
    _warn_of_twins(loader, [area for pool in pools.values() for area in pool])


class _AreaLoader:
    def __init__(self, loader: Loader) -> None:
        self._loader, self._site = loader, loader.site
        self._allocator = Allocator(loader.site)
        self._spreads: list[tuple[Load, Spread, Floats, bool]] = []
        """Each with the metres that are walked to its junctions, and whether it is unlimited."""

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
                self._add(area.load, each, vehicles, unlimited)
                if not counted and self._allocator.is_mostly_roadless(area.shape, each):
                    message = (
                        "Areas that are mostly far from any street, whose people all start from those that they have"
                    )
                    self._site.warn(message, area.load.label)
            elif not weight and each.on_map > 0 and total > 0:
                self._loader.strand(
                    area.load, total * each.on_map / whole, TOO_FAR, self._site.index.how_far(area.shape)
                )

    def finish(self) -> None:
        index, roads = self._site.index, self._site.network.roads
        scenario, wanted = self._site.scenario, self._site.scenario.loading_points
        if scenario.max_splits is not None and "loading_points" not in scenario.model_fields_set:
            wanted = _SIGNPOSTED_POINTS
        gathered = gather([spread for _, spread, _, _ in self._spreads], wanted, index)
        pace = roads.transit_time.sum() / max(np.nansum(roads.length), 1.0)
        for (load, spread, metres, unlimited), point in zip(self._spreads, gathered, strict=True):
            load.homes += spread.junctions.tolist()
            points, which = np.unique(point, return_inverse=True)
            walks, leave_by, is_moved = np.zeros(len(points)), np.full(len(points), np.inf), point != spread.junctions
            np.maximum.at(walks, which, metres * pace)
            np.minimum.at(leave_by, which[is_moved], spread.forest.safe[spread.junctions[is_moved]].clip(0.0))
            vehicles = np.full(len(points), math.inf) if unlimited else add_up(which, spread.vehicles)
            for row in zip(*(each.tolist() for each in (points, vehicles, walks, leave_by)), strict=True):
                self._loader.put(load, *row)

    def _allocate(self, pool: list[_Area]) -> tuple[list[Allocation], bool]:
        """Where each area's people live, and whether a population layer counted them."""
        for area in pool:
            if area.shape.area == 0:
                raise InputError(f"demand {area.load.name!r}: its area encloses nothing")
        if self._site.scenario.population is not None:
            allocated = [self._allocator.by_layer(area.shape, self._loader.end_junctions(area.load)) for area in pool]
            if any(each.on_map + each.off_map > 0 for each in allocated):
                return allocated, True
            for area in pool:
                self._site.warn("The population layer has nobody in these areas", area.load.label)
        return [self._allocator.by_streets(area.shape, self._loader.end_junctions(area.load)) for area in pool], False

    def _leave_off_map(self, area: _Area, vehicles: float, allocated: Allocation) -> None:
        area.load.off_map += vehicles
        share = allocated.off_map / (allocated.on_map + allocated.off_map)
        detail = f"{min(max(share, 0.01), 0.99):.0%}" if allocated.on_map else "all"
        if not allocated.on_map and self._site.index.snapped(area.shape) is None:
            detail += f", {self._site.index.how_far(area.shape)}"
        self._site.warn(
            "Areas that reach off the map, with the share that is not planned",
            area.load.layer or f"{area.load.name} ({detail})",
        )

    def _add(self, load: Load, allocated: Allocation, vehicles: Floats, unlimited: bool) -> None:
        starts = self._starts(load, allocated.junctions, vehicles, unlimited)
        # Those of a stray street are shared among the rest, and those who are stranded are not.
        is_placed = starts >= 0
        vehicles = vehicles * (1 + vehicles[starts == _STRAY].sum() / vehicles[starts != _STRAY].sum())
        if (lost := starts == _LOST).any():
            cause = self._loader.why_stuck(allocated.junctions[lost])
            self._loader.strand(load, math.inf if unlimited else vehicles[lost].sum(), cause)
        if not is_placed.any():
            return
        kept, position = np.unique(starts[is_placed], return_inverse=True)
        spread = Spread(kept, add_up(position, vehicles[is_placed]), self._loader.forest(load))
        xy, metres = self._site.index.xy, np.zeros(len(kept))
        walks = np.hypot(*(xy[starts] - xy[allocated.junctions]).T) + (
            0 if allocated.metres is None else allocated.metres
        )
        np.maximum.at(metres, position, walks[is_placed])
        self._spreads.append((load, spread, metres, unlimited))

    def _starts(self, load: Load, junctions: Ints, vehicles: Floats, unlimited: bool) -> Ints:
        """Where each junction's vehicles start. Those that the map does not connect use the nearest that it does."""
        loader, index, starts = self._loader, self._site.index, junctions.copy()
        is_open, cut_off = loader.reaching(load, "open")[junctions], loader.cut_off(load)[junctions]
        if (unconnected := ~is_open & ~cut_off).any():
            # The nearest street may be one that a closure cuts off, and then so are they.
            others = junctions[is_open | cut_off] if (is_open | cut_off).any() else loader.open_streets(load)
            if len(others):
                gaps, nearest = index.nearest_of(others, index.xy[junctions])
                starts = np.where(unconnected & (gaps <= index.snap), others[nearest], starts)
        lost, cut_off = ~loader.reaching(load)[starts], loader.cut_off(load)[starts]
        if (trapped := lost & cut_off).any():
            amounts = np.full(trapped.sum(), math.inf) if unlimited else vehicles[trapped]
            starts[trapped] = loader.walk_past_closures(load, index.xy[junctions[trapped]], amounts)
        if (stray := lost & ~cut_off).any():
            is_fault = vehicles[stray].sum() < _STRAY_SHARE * vehicles.sum() and not loader.has_ferry(junctions[stray])
            starts[stray] = _STRAY if is_fault else _LOST
            if is_fault:
                self._site.warn(
                    "Nobody was put on a few streets that the map does not connect to the rest, in", load.label
                )
        return starts


def _warn_of_twins(loader: Loader, areas: list[_Area]) -> None:
    shapes = np.array([area.shape for area in areas])
    first, second = shapely.STRtree(shapes).query(shapes, "intersects")
    for one, other in sorted(zip(first[first < second].tolist(), second[first < second].tolist(), strict=True)):
        common = shapely.intersection(shapes[one], shapes[other]).area
        if common > 0.99 * max(shapes[one].area, shapes[other].area):
            names = f"{areas[one].load.name} = {areas[other].load.name}"
            loader.site.warn("Demands with equal polygons, whose people may be counted twice", names)
