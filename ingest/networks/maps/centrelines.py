"""Road centrelines as counties keep them, turned into ways that meet at nodes."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ....planner.errors import InputError
from ....planner.model.arrays import Flags, Floats, Ints
from ....planner.model.earth import METRES_PER_DEGREE
from ....planner.model.scenario import Columns
from ....planner.units import counted
from ...files.geodata import Features
from ...files.tables import Table
from .centreline_tags import tags_of
from .ways import OSM_CREDIT, Ways

_TOLERANCE = 1.0
"""Metres. Ends that are this near each other, or another line, meet it."""
_NEAR_MISS = 5.0
_LEVELS = (("f_zlev", "t_zlev"), ("from_zlev", "to_zlev"), ("f_elev", "t_elev"), ("from_elev", "to_elev"))
"""Where lines are split at every crossing, these say which ends are on an overpass."""


def centreline_ways(features: Features, columns: Columns, speed_unit: str | None) -> Ways:
    """A way's id is its feature's number. Lines that only cross do not meet, as one may pass over the other."""
    table, is_line = features.table, shapely.get_dimensions(features.shapes) == 1
    if not is_line.any():
        kind = "areas" if (shapely.get_dimensions(features.shapes) == 2).any() else "points"
        advice = " `laneflow import` downloads the roads inside them." if kind == "areas" else ""
        raise InputError(f"{table.label} holds {kind}, not a network: road centrelines are lines.{advice}")
    lines, feature = shapely.get_parts(np.where(is_line, np.array(features.shapes), np.array(None)), return_index=True)
    tags, notes = tags_of(table, lines, feature, columns, speed_unit)
    if not is_line.all():
        notes.append(f"Left out {counted((~is_line).sum(), 'feature')} with no line.")
    centre = shapely.get_coordinates(lines[0])[0]
    scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(centre[1])), 1.0])
    flat = shapely.transform(lines, lambda points: ((points - centre + 180) % 360 - 180) * scale)
    aloft = np.array([any(each.get(key, "no") != "no" for key in ("bridge", "tunnel")) for each in tags], dtype=bool)
    is_from_osm = "osm_id" in table
    xy, line, node, near_misses = _joined(flat, _levels(table, feature), aloft, at_bends=is_from_osm)
    if near_misses:
        notes.append(
            f"Lines were joined within {_TOLERANCE:g} m. Another line passes within {_NEAR_MISS:g} m of "
            f"{counted(near_misses, 'loose end')}, which may be meant to meet it."
        )
    lon, lat = (xy / scale + centre).T
    ways = Ways(table.label, feature + 1, tags, np.bincount(line), node + 1, (lon + 180) % 360 - 180, lat)
    return replace(ways, notes=(*table.notes, *notes), credit=OSM_CREDIT if is_from_osm else "")


def _levels(table: Table, feature: Ints) -> Floats:
    """Of each line's first and last point."""
    pair = next((pair for pair in _LEVELS if all(column in table for column in pair)), None)
    if pair is None:
        return np.zeros((len(feature), 2))
    return np.column_stack([table.numbers(column, 0.0)[feature] for column in pair])


def _joined(lines: Any, levels: Floats, aloft: Flags, *, at_bends: bool) -> tuple[Floats, Ints, Ints, int]:
    """All points in order, with each one's line and node; and how many loose ends nearly meet another line.

    With `at_bends`, lines also meet wherever they share a point, as OpenStreetMap's do.
    """
    xy, line = shapely.get_coordinates(lines, return_index=True)
    last = np.cumsum(np.bincount(line)) - 1
    ends = np.column_stack([last - np.bincount(line) + 1, last]).ravel()
    # A level is a third coordinate, so ends on different levels are far apart.
    place = np.column_stack([xy[ends], 10 * _NEAR_MISS * levels.ravel()])
    pairs = [ends[KDTree(place).query_pairs(_TOLERANCE, output_type="ndarray")]]
    if at_bends:
        pairs.append(KDTree(xy).query_pairs(0.01, output_type="ndarray"))
    node = _groups(len(xy), np.concatenate(pairs))

    # An end that lies on the side of another line makes a T, and that line gains a point there.
    spots = shapely.points(xy[ends])
    end, other = shapely.STRtree(lines).query(spots, "dwithin", _NEAR_MISS)
    meets = np.isin(other * len(xy) + node[ends[end]], line * len(xy) + node)
    end, other = end[~meets], other[~meets]
    along, length = shapely.line_locate_point(lines[other], spots[end]), shapely.length(lines[other])
    is_loose = np.bincount(node)[node[ends[end]]] == 1
    is_t = shapely.dwithin(lines[other], spots[end], _TOLERANCE) & ~aloft[other] & (is_loose | ~aloft[end // 2])
    is_t &= (
        (along > _TOLERANCE / 2)
        & (along < length - _TOLERANCE / 2)
        & (levels.ravel()[end] == levels[other].T).any(axis=0)
    )
    near_misses = len(np.setdiff1d(end[is_loose], end[is_t]))
    added = np.unique(other[is_t] * len(xy) + node[ends[end[is_t]]], return_index=True)[1]
    point, other, along = ends[end[is_t]][added], other[is_t][added], along[is_t][added]

    travelled = np.cumsum(np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T))
    travelled -= travelled[ends[::2]][line]
    line, node, xy = np.append(line, other), np.append(node, node[point]), np.concatenate([xy, xy[point]])
    order = np.lexsort((np.append(travelled, along), line))
    first = np.unique(node, return_index=True)[1]
    return xy[first[node]][order], line[order], node[order], near_misses


def _groups(size: int, pairs: Ints) -> Ints:
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)
