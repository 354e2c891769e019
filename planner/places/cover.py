"""The part of the Earth that a network covers: everywhere around it, but beyond where it was cut.

Forest, sea and mountains past the last street are on the map, since nobody lives there whom the map leaves out.
"""

from typing import Any

import numpy as np
import shapely

from ..model.arrays import Floats
from ..model.earth import METRES_PER_DEGREE
from ..model.network import Network

_AROUND = 20_000.0
"""Metres past the last street that are covered where the map was not cut."""
_ENOUGH_CROSSROADS = 50
_NEAR_A_SIDE = 0.05
"""A cut within this share of the map's breadth from a side of its bounding box is taken to run along that side."""


def cover_of(network: Network) -> Any:
    """As a Shapely geometry in degrees."""
    return shapely.from_wkt(network.extent) if network.extent else outline(network)


def outline(network: Network) -> Any:
    """From its junctions alone, in degrees. Longitudes pass 180 where it crosses the antimeridian.

    The map ends at a straight line by each edge that is no guess: a side of its bounding box, or else of its convex
    hull. Streets that crossed a cut were kept to their ends, so in a town only crossroads show where it ran.
    """
    junctions, roads = network.junctions, network.roads
    located = np.isfinite(junctions.lon + junctions.lat)
    centre = np.array([junctions.lon[located][0], np.median(junctions.lat[located])])
    scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(centre[1])), 1.0])
    xy = np.column_stack([(junctions.lon - centre[0] + 180) % 360 - 180, junctions.lat - centre[1]]) * scale
    ends = np.sort(np.column_stack([roads.tail, roads.head])[located[roads.tail] & located[roads.head]], axis=1)
    streets = np.column_stack(np.divmod(np.unique(ends[:, 0] * len(xy) + ends[:, 1]), len(xy)))
    crossroads = np.bincount(streets.ravel(), minlength=len(xy)) > 2
    points = xy[crossroads if crossroads.sum() >= _ENOUGH_CROSSROADS else located]
    spacing = np.median(np.hypot(*(xy[streets[:, 0]] - xy[streets[:, 1]]).T)) if len(streets) else 0.0
    covered = shapely.box(*(xy[located].min(axis=0) - _AROUND), *(xy[located].max(axis=0) + _AROUND))
    reach = 2 * covered.length
    for outward in _cut_sides(points, xy[junctions.map_edge & ~junctions.edge_guessed & located]):
        foot, along = outward * ((points @ outward).max() + np.clip(spacing, 1.0, 500.0)), outward[::-1] * (1, -1)
        corners = [
            foot + reach * (along * side - outward * depth) for side, depth in ((-1, 0), (1, 0), (1, 1), (-1, 1))
        ]
        covered &= shapely.Polygon(corners)
    return shapely.transform(covered, lambda metres: metres / scale + centre)


def _cut_sides(points: Floats, cuts: Floats) -> list[Floats]:
    """The unit vectors that point off the map."""
    low, high = points.min(axis=0), points.max(axis=0)
    axes = np.array([[-1.0, 0.0], [0.0, -1.0], [1.0, 0.0], [0.0, 1.0]])
    depth = np.column_stack([cuts - low, high - cuts])
    on_side = depth.min(axis=1) <= _NEAR_A_SIDE * (high - low).max()
    sides = [axes[side] for side in np.unique(depth[on_side].argmin(axis=1))]
    hull = shapely.convex_hull(shapely.multipoints(points))
    if hull.geom_type == "Polygon" and not on_side.all():
        ring = np.array(hull.exterior.coords)[:: 1 if hull.exterior.is_ccw else -1]
        normals = np.diff(ring, axis=0)[:, ::-1] * (1, -1)
        normals /= np.hypot(*normals.T)[:, None]
        depth = (ring[:-1] * normals).sum(axis=1) - cuts[~on_side] @ normals.T
        sides += [normals[side] for side in np.unique(depth.argmin(axis=1))]
    return sides
