"""The junctions from which a destination or a storage place on the map is entered."""

import numpy as np
import shapely

from ..model.entries import PlaceEntry
from .roads import MAIN_CLASSES, of_class
from .site import Site
from .spatial_index import Shape

ENTRANCE_METRES = 50.0
_ON_ROAD_METRES = 100.0
"""More main road than this inside a place is no slip in drawing its edge."""


def find_entrances(site: Site, name: str, entry: PlaceEntry) -> list[int]:
    """Those in it or within 50 m of its edge; failing that, the nearest. None for a place off the map."""
    index = site.index
    place = site.located(entry)
    entrances = []
    if entry.area is not None:
        entrances = index.junctions_near(place, ENTRANCE_METRES).tolist()
        if (twin := site.outlines.setdefault(shapely.normalize(place).wkb, name)) != name:
            site.warn("Places with equal polygons, whose room may be counted twice", f"{twin} = {name}")
    if not index.main_network[entrances].any():
        nearest = index.snapped(place, index.main_network)
        if nearest is None and not entrances:
            nearest = index.snapped(place)
        entrances += [] if nearest is None else [nearest]
    if not entrances:
        site.warn("Places off the map, which were skipped", f"{name} ({index.how_far(place)})")
    elif place.area > 0 and _main_road_inside(site, place) > _ON_ROAD_METRES:
        site.warn("Places that lie on a main road, where people would shelter in the traffic's way", name)
    return entrances


def _main_road_inside(site: Site, place: Shape) -> float:
    roads, lines = site.index.roads_near(place)
    main = of_class(site.network.roads.highway[roads], MAIN_CLASSES[:4])
    directions = np.where(site.network.roads.opposite[roads[main]] >= 0, 2, 1)
    return float((shapely.length(shapely.intersection(lines[main], place)) / directions).sum())
