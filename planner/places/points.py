"""Demands at points. Each starts on the nearest street that it can be reached from, at one of that street's ends."""

from collections import defaultdict

import numpy as np
import shapely

from ..model.arrays import Flags, Floats, Ints
from ..model.entries import DemandEntry
from .loader import TOO_FAR, Load, Loader

_AT_THE_CORNER = 25.0
"""Metres. A home this near an open end of its closed street can still get away."""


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
    spots = shapely.points(index.project(np.array([(entry.lon, entry.lat) for _, entry in points], dtype=float)))
    can_leave, cut_off = loader.reaching(first, "open"), loader.cut_off(first)
    is_shut = (loader.roads.capacity == 0) & ((roads.opposite < 0) | (loader.roads.capacity[roads.opposite] == 0))
    # A street that the map never connects is taken for the map's fault, and the next one serves. A closure is no fault.
    street = np.full(len(points), -1)
    for eligible in (can_leave | cut_off, loader.reaching(first), np.ones(len(can_leave), dtype=bool)):
        left = street < 0
        street[left] = index.nearest_streets(spots[left], eligible[roads.tail] | eligible[roads.head], is_shut)
    to_go = loader.forest(first).time if on_foot else np.zeros(len(can_leave))
    usable = loader.reaching(first)
    for (load, entry), spot, road in zip(points, spots, street.tolist(), strict=True):
        vehicles = loader.vehicles(entry)
        if road < 0:
            loader.strand(load, vehicles, TOO_FAR, "" if load.layer else index.how_far(spot))
            continue
        ends, (aside, along) = np.array([roads.tail[road], roads.head[road]]), index.way_to_ends(spot, road)
        pace = roads.transit_time[road] / max(along.sum(), 1e-9)
        is_free = ~is_shut[road] | (along <= _AT_THE_CORNER)
        junction = _best_end(
            ends, (aside + along) * pace + to_go[ends], [can_leave[ends] & is_free, usable[ends] & is_free]
        )
        if junction is not None:
            loader.put(load, junction, vehicles, float(aside + along[ends.tolist().index(junction)]) * pace)
        elif (walked := loader.walk_past_closures(load, shapely.get_coordinates(spot), np.array([vehicles]))[0]) >= 0:
            loader.put(load, int(walked), vehicles, spot.distance(shapely.Point(index.xy[walked])) * pace)
        else:
            loader.strand(load, vehicles, loader.why_stuck(ends))


def _best_end(ends: Ints, cost: Floats, choices: list[Flags]) -> int | None:
    """The cheapest of the first choice that has any."""
    for allowed in choices:
        if allowed.any():
            return int(ends[allowed][cost[allowed].argmin()])
    return None
