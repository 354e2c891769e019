"""Where a map's edge cuts a main road.

A main road that simply stops is either cut off or a true dead end. Three things show that it was cut: its next node
is missing, OSMnx counted more streets at its end than the graph still has, or it ends beyond the map's stated extent.
A file that states no extent may still show the box that it was cut to. Many files carry none of these, and then its
place decides: on the rim of the map it was cut, and inland it was not.
"""

from typing import NamedTuple

import numpy as np

from ....planner.model.arrays import Flags, Floats, Ints
from ....planner.model.earth import EARTH_RADIUS
from .access import word
from .pieces import Pieces
from .ways import Tags, Ways

# The rim is what a ball touches as it rolls around the map's crossings. Sizes are shares of the map's breadth.
_BALL = 0.15
_RIM = 0.015
_CELLS = 400
# The widest angles, in degrees, at which two carriageways merge, and at which two streets make a corner.
_MERGING, _CORNER = 45, 110
# A map of any other shape leaves its box only at its four extremes, where few streets end.
_ENDS_BEYOND_A_BOX = 20


class Links(NamedTuple):
    """The pieces, as far as edges are concerned."""

    tail: Ints
    head: Ints
    main: Flags
    one_way: Flags
    street: Ints
    """A code that is equal where the class and the name are."""


class MapEdges(NamedTuple):
    cut: Flags
    guessed: int
    """How many of them rest on their place alone."""


def find_map_edges(ways: Ways, pieces: Pieces, points: Ints, links: Links) -> MapEdges:
    """For each junction, given as one of its points."""
    node, lon, lat = pieces.node[points], pieces.lon[points], pieces.lat[points]
    place = _in_metres(lon, lat)
    degree = np.bincount(np.concatenate([links.tail, links.head]), minlength=len(node))
    dead_ends = [each for each, tags in ways.node_tags.items() if _marks_dead_end(tags)]
    stops = _main_road_stops(place, degree, links) & ~np.isin(node, dead_ends) & ~np.isin(node, pieces.beside_barrier)
    likely = stops & _on_rim(place, degree > 2)
    proved = likely & (np.isin(node, pieces.beside_gap) | np.isin(node, list(ways.cut_nodes)))
    if ways.extent is not None:
        import shapely

        proved |= stops & ~shapely.contains_xy(ways.extent, lon, lat)
        if not ways.extent_is_exact:
            # Some tools end each way at its last node inside the bounds.
            inland = ways.extent.buffer(-_RIM * np.sqrt(ways.extent.area))
            proved |= likely & ~shapely.contains_xy(inland, lon, lat)
    else:
        proved |= likely & _at_unstated_box(ways, lon, lat, degree == 1)
    # Where most cuts can be proved, a road that stops on the rim without proof has met the sea or a mountain.
    if ways.extent_is_exact or 2 * (proved & likely).sum() > likely.sum():
        return MapEdges(proved, 0)
    return MapEdges(proved | likely, int((likely & ~proved).sum()))


def _at_unstated_box(ways: Ways, lon: Floats, lat: Floats, loose_end: Flags) -> Flags:
    """The junctions at or beyond the box that the map was cut to, if it was.

    Such a cut keeps every way that has a node in the box, whole. So no way lies wholly beyond one of its sides, and
    many stick out past them.
    """
    firsts = (np.cumsum(ways.size) - ways.size)[ways.size > 0]
    drawn, place = (
        np.column_stack([(east - lon[0] + 180) % 360 - 180, north])
        for east, north in ((ways.lon, ways.lat), (lon, lat))
    )
    low, high = np.nanmin(np.fmax.reduceat(drawn, firsts), axis=0), np.nanmax(np.fmin.reduceat(drawn, firsts), axis=0)
    beyond = ((place < low) | (place > high)).any(axis=1)
    if (low >= high).any() or (beyond & loose_end).sum() < _ENDS_BEYOND_A_BOX:
        return np.zeros(len(place), dtype=bool)
    rim = _RIM * np.sqrt((high - low).prod())
    return ((place < low + rim) | (place > high - rim)).any(axis=1)


def _marks_dead_end(tags: Tags) -> bool:
    return (
        word(tags, "noexit") == "yes"
        or word(tags, "highway") in ("turning_circle", "turning_loop")
        or word(tags, "amenity") in ("ferry_terminal", "parking_entrance")
    )


def _in_metres(lon: Floats, lat: Floats) -> Floats:
    east = (lon - lon[0] + 180) % 360 - 180
    return np.radians(np.column_stack([east * np.cos(np.radians(np.median(lat))), lat])) * EARTH_RADIUS


def _main_road_stops(place: Floats, degree: Ints, links: Links) -> Flags:
    """The junctions with one main road, with just the two carriageways of one, or where two end in a bare corner."""
    tail, head, street = links.tail[links.main], links.head[links.main], links.street[links.main]
    one_way = links.one_way[links.main]
    here, there = np.concatenate([tail, head]), np.concatenate([head, tail])
    heading = place[there] - place[here]
    heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    roads, carriageways, east, north, streets = (
        np.bincount(here, weights, minlength=len(place))
        for weights in (None, np.tile(one_way, 2), *heading.T, np.tile(street, 2))
    )
    angle = np.degrees(np.arccos(np.clip((east**2 + north**2) / 2 - 1, -1, 1)))
    two_streets = np.zeros(len(place), dtype=bool)
    two_streets[here] = streets[here] != 2 * np.tile(street, 2)
    merge = (carriageways == 2) & (angle < _MERGING)
    corner = (degree == 2) & two_streets & (angle < _CORNER)
    return (roads == 1) | ((roads == 2) & (merge | corner))


def _on_rim(place: Floats, crossing: Flags) -> Flags:
    """Crossings outline the map, because ways that stick out of it have none: their side streets were not kept."""
    from scipy import ndimage

    if crossing.sum() < 3:
        return np.ones(len(place), dtype=bool)
    # Percentiles, so that a stray street far away does not set the scale.
    low, high = np.percentile(place[crossing], [0.5, 99.5], axis=0)
    longer = max(float((high - low).max()), 1.0)
    breadth = np.sqrt(longer * max(float((high - low).min()), longer / 10))
    cell = (longer + 2 * breadth) / _CELLS
    shape = np.ceil((high - low + 2 * breadth) / cell).astype(int) + 1
    cells = np.clip(np.rint((place - low + breadth) / cell), 0, shape - 1).astype(int)

    empty = np.ones(shape, dtype=bool)
    empty[tuple(cells[crossing].T)] = False
    room = np.pad(ndimage.distance_transform_edt(empty) * cell > _BALL * breadth, 1, constant_values=True)
    spaces = ndimage.label(room)[0]
    from_outside = ndimage.distance_transform_edt(spaces != spaces[0, 0])[1:-1, 1:-1] * cell
    return from_outside[tuple(cells.T)] <= (_BALL + _RIM) * breadth + cell
