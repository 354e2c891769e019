"""Where a map's edge cuts a main road.

A main road that simply stops is either cut off or a true dead end. Three things show that it was cut: its next node
is missing, OSMnx counted more streets at its end than the graph still has, or it ends beyond the map's stated extent.
A file that states no extent may still show the box that it was cut to. Many files carry none of these, and then its
place decides: on the rim of the map it may have been cut, and inland it was not. Nor was it at a ferry slip, on an
island, or where side streets or paths go on beyond it.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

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
# Metres of side streets beyond the end of a main road, which no cut would have left.
_GOES_ON = 600.0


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
    guessed: Flags
    """Those that rest on their place alone."""
    ferry_slip: Flags
    extent: shapely.Geometry | None
    """What the map covers, if it says so or shows the box that it was cut to."""


def find_map_edges(ways: Ways, highways: Ways, pieces: Pieces, points: Ints, links: Links) -> MapEdges:
    """For each junction, given as one of its points. `highways` also holds the paths and tracks that are no roads."""
    node, lon, lat = pieces.node[points], pieces.lon[points], pieces.lat[points]
    place = _in_metres(lon, lat, lon[0], float(np.median(lat)))
    degree = np.bincount(np.concatenate([links.tail, links.head]), minlength=len(node))
    terminals = [each for each, tags in ways.node_tags.items() if word(tags, "amenity") == "ferry_terminal"]
    slip = np.isin(node, [*terminals, *(each for route in ways.ferries for each in route)])
    dead_ends = [each for each, tags in ways.node_tags.items() if _marks_dead_end(tags)]
    stops = _main_road_stops(place, degree, links) & ~slip & ~np.isin(node, [*dead_ends, *pieces.beside_barrier])
    likely = stops & _on_rim(place, place[degree > 2])
    proved = likely & (np.isin(node, pieces.beside_gap) | np.isin(node, list(ways.cut_nodes)))
    if (extent := ways.extent) is not None:
        proved |= stops & ~shapely.contains_xy(extent, lon, lat)
        if not ways.extent_is_exact:
            # Some tools end each way at its last node inside the bounds.
            inland = extent.buffer(-_RIM * np.sqrt(extent.area))
            proved |= likely & ~shapely.contains_xy(inland, lon, lat)
    elif (extent := _unstated_box(ways, lon, lat, degree == 1)) is not None:
        inland = extent.buffer(-_RIM * np.sqrt(extent.area))
        proved |= likely & ~shapely.contains_xy(inland, lon[0] + (lon - lon[0] + 180) % 360 - 180, lat)
    # Where most cuts can be proved, a road that stops on the rim without proof has met the sea or a mountain.
    guessed = likely & ~proved & (not ways.extent_is_exact and 2 * (proved & likely).sum() <= likely.sum())
    if guessed.any():
        guessed &= ~_dwindles(place, links) & ~_on_islands(node, slip, ways.ferries, links)
    if guessed.any() and len(highways.id) > len(ways.id):
        guessed &= _on_rim(place, _in_metres(*_crossings(highways), lon[0], float(np.median(lat))))
    return MapEdges(proved | guessed, guessed, slip, extent)


def _parts(size: int, tail: Ints, head: Ints) -> Ints:
    return connected_components(coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size)), directed=False)[1]


def _dwindles(place: Floats, links: Links) -> Flags:
    """Where a main road goes on as side streets that meet no other, as at the head of a valley, the map goes on too."""
    on_main = np.zeros(len(place), dtype=bool)
    on_main[links.tail[links.main]] = on_main[links.head[links.main]] = True
    apart = ~on_main[links.tail] & ~on_main[links.head]
    part = _parts(len(place), links.tail[apart], links.head[apart])
    joining = on_main[links.tail] != on_main[links.head]
    ends = np.where(on_main[links.tail], [links.head, links.tail], [links.tail, links.head])[:, joining]
    parts, mouths = np.unique([part[ends[0]], ends[1]], axis=1)
    mouth = np.full(len(place), -1)
    mouth[parts] = np.where(np.bincount(parts)[parts] == 1, mouths, -1)
    behind = np.flatnonzero(mouth[part] >= 0)
    is_far = np.hypot(*(place[behind] - place[mouth[part[behind]]]).T) > _GOES_ON
    return np.bincount(mouth[part[behind[is_far]]], minlength=len(place)) > 0


def _on_islands(node: Ints, slip: Flags, ferries: tuple[list[int], ...], links: Links) -> Flags:
    """The junctions of each part of the map from which a ferry leaves, unless it is the largest that they join."""
    part = _parts(len(node), links.tail, links.head)
    size = np.bincount(part, np.bincount(links.tail, minlength=len(node)))
    is_island = np.zeros(len(size), dtype=bool)
    for route in ferries:
        shores = np.unique(part[slip][np.isin(node[slip], route)])
        is_island[shores[size[shores] < size[shores].max(initial=0)]] = True
    return is_island[part]


def _crossings(highways: Ways) -> tuple[Floats, Floats]:
    _, point, mentions = np.unique(highways.node, return_index=True, return_counts=True)
    point = point[(mentions > 1) & np.isfinite(highways.lon[point])]
    return highways.lon[point], highways.lat[point]


def _unstated_box(ways: Ways, lon: Floats, lat: Floats, loose_end: Flags) -> shapely.Geometry | None:
    """The box that the map was cut to, if it was.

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
        return None
    return shapely.box(lon[0] + low[0], low[1], lon[0] + high[0], high[1])


def _marks_dead_end(tags: Tags) -> bool:
    return (
        word(tags, "noexit") == "yes"
        or word(tags, "highway") in ("turning_circle", "turning_loop")
        or word(tags, "amenity") == "parking_entrance"
    )


def _in_metres(lon: Floats, lat: Floats, from_lon: float, at_lat: float) -> Floats:
    east = (lon - from_lon + 180) % 360 - 180
    return np.radians(np.column_stack([east * np.cos(np.radians(at_lat)), lat])) * EARTH_RADIUS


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


def _on_rim(place: Floats, crossings: Floats) -> Flags:
    """Crossings outline the map, because ways that stick out of it have none: their side streets were not kept."""
    if len(crossings) < 3:
        return np.ones(len(place), dtype=bool)
    # Percentiles, so that a stray street far away does not set the scale.
    low, high = np.percentile(crossings, [0.5, 99.5], axis=0)
    longer = max(float((high - low).max()), 1.0)
    breadth = np.sqrt(longer * max(float((high - low).min()), longer / 10))
    cell = (longer + 2 * breadth) / _CELLS
    shape = np.ceil((high - low + 2 * breadth) / cell).astype(int) + 1
    cells, taken = (
        np.clip(np.rint((each - low + breadth) / cell), 0, shape - 1).astype(int) for each in (place, crossings)
    )

    empty = np.ones(shape, dtype=bool)
    empty[tuple(taken.T)] = False
    room = np.pad(ndimage.distance_transform_edt(empty) * cell > _BALL * breadth, 1, constant_values=True)
    spaces = ndimage.label(room)[0]
    from_outside = ndimage.distance_transform_edt(spaces != spaces[0, 0])[1:-1, 1:-1] * cell
    return from_outside[tuple(cells.T)] <= (_BALL + _RIM) * breadth + cell
