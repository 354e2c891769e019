"""The part of a stored network that a scenario needs."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.earth import METRES_PER_DEGREE
from ..model.network import Junctions
from ..model.scenario import Scenario, require_resolved

Box = tuple[float, float, float, float]
"""West, south, east and north, in degrees. East is above 180 where it crosses the antimeridian."""

OUTSIDE = "outside"
_LEAST_MARGIN = 500.0
_MARGIN_SHARE, _TOWN_SIDE = 0.25, 3000.0
"""Of what the areas' longer side exceeds a town's by: dead ends are longer in the country, where areas are larger."""
_DETOUR_MARGIN = 1000.0


def pull_box(scenario: Scenario) -> Box | None:
    """The box to pull, or None for the whole network.

    An id or a street name could lie anywhere, so a scenario that uses one needs everything.
    """
    require_resolved(scenario)
    window = area_window(scenario)
    if window is None or _names_parts_of_network(scenario):
        return None
    located = (*scenario.demand, *scenario.destinations, *scenario.storage)
    points = [(entry.lon, entry.lat) for entry in located if entry.area is None]
    points += [(end[1], end[0]) for trip in scenario.keep_open for end in (trip.from_, trip.to)]
    drawn = [entry.area for entry in (*scenario.destinations, *scenario.storage, *scenario.closures)]
    others = [area for area in (*drawn, scenario.reversal.area) if area is not None]
    box = window
    if points or others:
        everything = [np.array(points).reshape(-1, 2), *map(corners, others + demand_areas(scenario))]
        wider = grown(bounds(everything), max(_DETOUR_MARGIN, scenario.snap))
        box = bounds([np.reshape(window, (2, 2)), np.reshape(wider, (2, 2))])
    return box if box[0] >= -180 and box[2] <= 180 else None


def area_window(scenario: Scenario) -> Box | None:
    """The surroundings of the demands' areas.

    In a city, exits are judged from this window alone, so they are the same on the whole network as on any part of
    it that holds the window.
    """
    if not (areas := demand_areas(scenario)):
        return None
    west, south, east, north = box = bounds(map(corners, areas))
    side = METRES_PER_DEGREE * max(north - south, (east - west) * math.cos(math.radians((south + north) / 2)))
    return grown(box, scenario.safe_distance + max(_LEAST_MARGIN, scenario.snap, _MARGIN_SHARE * (side - _TOWN_SIDE)))


def demand_areas(scenario: Scenario) -> list[dict[str, Any]]:
    return [entry.area for entry in scenario.demand if entry.area is not None]


def within(junctions: Junctions, box: Box) -> Flags:
    west, south, east, north = box
    return ((junctions.lon - west) % 360 <= east - west) & (junctions.lat >= south) & (junctions.lat <= north)


def corners(geometry: dict[str, Any]) -> Floats:
    """Every (lon, lat) of a GeoJSON geometry."""
    points = [geometry["coordinates"]]
    while not np.isscalar(points[0][0]):
        points = [part for whole in points for part in whole]
    return np.array([point[:2] for point in points], dtype=float)


def bounds(point_sets: Iterable[Floats]) -> Box:
    lon, lat = np.concatenate(list(point_sets)).T
    if np.ptp(lon % 360) < np.ptp(lon) - 1e-6:
        lon = lon % 360
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


def grown(box: Box, metres: float) -> Box:
    west, south, east, north = box
    up = metres / METRES_PER_DEGREE
    across = up / max(math.cos(math.radians(max(abs(south), abs(north)))), 0.01)
    return west - across, max(south - up, -90.0), east + across, min(north + up, 90.0)


def _names_parts_of_network(scenario: Scenario) -> bool:
    named = {OUTSIDE, None, *(name for entry in scenario.destinations for name in (entry.name, entry.group))}
    return (
        any(entry.from_ is not None or entry.to not in named for entry in scenario.demand)
        or any(entry.node is not None for entry in (*scenario.destinations, *scenario.storage))
        or any(entry.street is not None for entry in scenario.destinations)
        or any(isinstance(end, str) for trip in scenario.keep_open for end in (trip.from_, trip.to))
        or any(closure.area is None for closure in scenario.closures)
        or bool(scenario.reversal.names)
    )
