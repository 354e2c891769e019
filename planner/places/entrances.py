"""The junctions from which a destination or a storage place on the map is entered."""

import numpy as np
import shapely

from ..model.arrays import Flags
from ..model.entries import PlaceEntry
from .roads import MAIN_CLASSES, of_class
from .site import Site
from .spatial_index import Shape

ENTRANCE_METRES = 50.0
_ON_MOTORWAY_METRES = 10.0
_ON_ROAD_METRES = 100.0
"""More main road than this inside a place is no slip in drawing its edge."""


def find_entrances(site: Site, name: str, entry: PlaceEntry) -> list[int]:
    """Those on a street, in it or within 50 m of its edge; failing that, the nearest. None for a place off the map."""
    index = site.index
    place = site.located(entry)
    if entry.area is not None and (twin := site.outlines.setdefault(shapely.normalize(place).wkb, name)) != name:
        site.warn("Places with equal polygons, whose room may be counted twice", f"{twin} = {name}")
    entrances = _nearest(site, place, entry, index.on_street | _on_motorway(site, place, entry))
    if not entrances and (entrances := _nearest(site, place, entry, np.ones(len(index.xy), dtype=bool))):
        site.warn("Places that are entered from a motorway, a bridge or a tunnel, since no street is near", name)
    if not entrances:
        site.warn("Places off the map, which were skipped", f"{name} ({index.how_far(place)})")
        return entrances
    if place.area > 0 and _main_road_inside(site, place) > _ON_ROAD_METRES:
        site.warn("Places that lie on a main road, where people would shelter in the traffic's way", name)
    metres = shapely.distance(place, shapely.points(index.xy[entrances])).min()
    if site.network.counts == "people" and metres > ENTRANCE_METRES:
        site.warn("Places that lie a walk past their junction, which the time leaves out", f"{name} ({metres:,.0f} m)")
    return entrances


def _nearest(site: Site, place: Shape, entry: PlaceEntry, eligible: Flags) -> list[int]:
    index = site.index
    near = index.junctions_near(place, ENTRANCE_METRES).tolist() if entry.area is not None else []
    entrances = [junction for junction in near if eligible[junction]]
    if index.main_network[entrances].any():
        return entrances
    nearest = index.snapped(place, eligible & index.main_network)
    if nearest is None and not entrances:
        nearest = index.snapped(place, eligible)
    return entrances + ([] if nearest is None else [nearest])


def _on_motorway(site: Site, place: Shape, entry: PlaceEntry) -> Flags:
    """The ends of the motorway on which a point with no limits was put. It marks a way out, and is no shelter."""
    found, roads = np.zeros(len(site.index.xy), dtype=bool), site.network.roads
    if entry.area is None and not entry.is_limited and not site.index.on_street.all():
        under = site.index.roads_near(place, _ON_MOTORWAY_METRES)[0]
        under = under[of_class(roads.highway[under], ["motorway"]) & roads.frontage[under] & ~roads.bridge[under]]
        found[roads.tail[under]] = found[roads.head[under]] = True
    return found


def _main_road_inside(site: Site, place: Shape) -> float:
    roads, lines = site.index.roads_near(place)
    main = of_class(site.network.roads.highway[roads], MAIN_CLASSES[:4])
    directions = np.where(site.network.roads.opposite[roads[main]] >= 0, 2, 1)
    return float((shapely.length(shapely.intersection(lines[main], place)) / directions).sum())
