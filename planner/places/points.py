"""Demands at points. Each starts on the nearest street that it can be reached from, at one of that street's ends."""

from collections import defaultdict

import numpy as np
import shapely

from ..model.arrays import Flags, Floats, Ints
from ..model.entries import DemandEntry
from .loader import TOO_FAR, Load, Loader

_AT_THE_CORNER = 25.0
"""Metres. A home this near an open end of its closed street can still get away."""
_AS_SAFE = 1.0
"""Seconds. A home starts from the end of its street that stays open longer by more than this and the drive."""


def load_points(loader: Loader, points: list[tuple[Load, DemandEntry]]) -> None:
    going: dict[tuple[int, ...], list[tuple[Load, DemandEntry]]] = defaultdict(list)
    for load, entry in points:
        going[loader.ends(load)].append((load, entry))
    for together in going.values():
        _load_group(loader, together)


def _load_group(loader: Loader, points: list[tuple[Load, DemandEntry]]) -> None:
    """They have the same destinations."""
    site, first, roads = loader.site, points[0][0], loader.site.network.roads
    index, on_foot = site.index, site.network.counts == "people"
    homes = np.array([(entry.lon, entry.lat) for _, entry in points], dtype=float)
    spots = shapely.points(index.project(homes))
    can_leave, cut_off = loader.reaching(first, "open"), loader.cut_off(first)
    is_shut = (loader.roads.capacity == 0) & ((roads.opposite < 0) | (loader.roads.capacity[roads.opposite] == 0))
    # A street that the map never connects is taken for the map's fault, and the next one serves. A closure is no fault.
    street = np.full(len(points), -1)
    for eligible in (can_leave | cut_off, loader.reaching(first), np.ones(len(can_leave), dtype=bool)):
        left = street < 0
        street[left] = index.nearest_streets(spots[left], eligible[roads.tail] | eligible[roads.head], is_shut)
    to_go = loader.forest(first).time if on_foot else np.zeros(len(can_leave))
    usable = loader.reaching(first)
    safe = np.zeros(len(usable)) if loader.roads.changes is None else loader.forest(first).safe
    closes = loader.roads.closes
    closes = np.maximum(closes, np.where(roads.opposite >= 0, closes[roads.opposite], -np.inf))
    overrun = site.hazard.at(homes) if site.hazard else np.full(len(points), np.inf)
    for (load, entry), spot, road, reached in zip(points, spots, street.tolist(), overrun.tolist(), strict=True):
        vehicles = loader.vehicles(entry)
        if road < 0:
            loader.strand(load, vehicles, TOO_FAR, "" if load.layer else index.how_far(spot))
            continue
        ends, (aside, along) = np.array([roads.tail[road], roads.head[road]]), index.way_to_ends(spot, road)
        pace = roads.transit_time[road] / max(along.sum(), 1e-9)
        is_free = ~is_shut[road] | (along <= _AT_THE_CORNER)
        is_safest = safe[ends] >= safe[ends].max() - roads.transit_time[road] - _AS_SAFE
        choices = [can_leave[ends] & is_free & is_safest, can_leave[ends] & is_free, usable[ends] & is_free]
        if (junction := _best_end(ends, (aside + along) * pace + to_go[ends], choices)) is not None:
            metres = float(along[ends.tolist().index(junction)])
            walk, cut_off_at = (aside + metres) * pace, closes[road] if metres > _AT_THE_CORNER else np.inf
            loader.put(load, junction, vehicles, walk, min(reached + walk * on_foot, cut_off_at))
        elif (walked := loader.walk_past_closures(load, shapely.get_coordinates(spot), np.array([vehicles]))[0]) >= 0:
            loader.put(load, int(walked), vehicles, spot.distance(shapely.Point(index.xy[walked])) * pace, reached)
        else:
            loader.strand(load, vehicles, loader.why_stuck(ends))


def _best_end(ends: Ints, cost: Floats, choices: list[Flags]) -> int | None:
    """The cheapest of the first choice that has any."""
    for allowed in choices:
        if allowed.any():
            return int(ends[allowed][cost[allowed].argmin()])
    return None
