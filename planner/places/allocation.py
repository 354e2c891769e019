"""Where in an area people live, and how much of it the map covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..model.arrays import Flags, Floats, Ints
from .box import within
from .roads import of_class
from .site import Site
from .spatial_index import Shape

_NEARLY_ALL = 0.98
"""An area that is covered this far only pokes past the last street."""
_SLIVER_JUNCTIONS = 5
"""An area that is barely covered, and has fewer junctions than this, only touches the map."""
_ENOUGH_CROSSROADS = 50


@dataclass(frozen=True, eq=False)
class Allocation:
    junctions: Ints
    weights: Floats
    on_map: float
    off_map: float
    """Both in people where a population layer counts them, and otherwise in square metres."""


class Allocator:
    def __init__(self, site: Site) -> None:
        self._site, self._index = site, site.index

    def by_streets(self, area: Shape, ends: Flags) -> Allocation:
        """The same number at every junction: they are dense where houses are, which road length is not."""
        junctions = self._junctions(area, ends)
        share = shapely.intersection(area, self._cover).area / area.area
        covered = shapely.intersects_xy(self._cover, self._index.xy[junctions])
        # A single building beside the last street is on the map, although no junction lies beyond it.
        if share >= _NEARLY_ALL or (len(junctions) and shapely.minimum_bounding_radius(area) <= self._index.snap / 2):
            share = 1.0
        elif covered.sum() >= (1 if share >= 1 - _NEARLY_ALL else _SLIVER_JUNCTIONS):
            junctions = junctions[covered]
        elif share < 0.5:
            junctions, share = junctions[:0], 0.0
        return Allocation(junctions, np.ones(len(junctions)), share * area.area, (1 - share) * area.area)

    def by_layer(self, area: Shape, ends: Flags) -> Allocation:
        """A point's people go to the nearest junction of the area, and a polygon's to all the junctions in it."""
        junctions = self._junctions(area, ends)
        weights = np.zeros(len(junctions))
        xy, people = self._layer_points
        inside = shapely.intersects_xy(area, xy)
        xy, people = xy[inside], people[inside]
        covered = shapely.intersects_xy(self._cover, xy)
        spots, on_map, off_map = list(xy[covered]), list(people[covered]), float(people[~covered].sum())
        spread = 0.0
        tree, densities = self._layer_polygons
        for polygon in np.sort(tree.query(area, "intersects")):
            piece = shapely.intersection(tree.geometries[polygon], area)
            mapped = shapely.intersection(piece, self._cover)
            # Two areas that are equal but for rounding must not put a speck of a person off the map.
            if not self._cover.covers(piece):
                off_map += float(densities[polygon] * max(piece.area - mapped.area, 0.0))
            held = shapely.intersects_xy(mapped, self._index.xy[junctions])
            if held.any():
                weights[held] += densities[polygon] * mapped.area / held.sum()
                spread += float(densities[polygon] * mapped.area)
            elif mapped.area > 0:
                spots.append(mapped.representative_point().coords[0])
                on_map.append(densities[polygon] * mapped.area)
        if spots and len(junctions):
            np.add.at(weights, self._index.nearest_of(junctions, np.array(spots))[1], on_map)
        return Allocation(junctions[weights > 0], weights[weights > 0], spread + sum(on_map), off_map)

    def _junctions(self, area: Shape, ends: Flags) -> Ints:
        """Nobody starts on a motorway, at the map's edge or where trips end, unless the area has nothing else."""
        inside = self._index.junctions_near(area)
        for kept in (self._has_houses & ~ends, ~ends, self._has_houses):
            if kept[inside].any():
                return inside[kept[inside]]
        nearest = self._index.snapped(area, self._has_houses)
        return inside if nearest is None else np.array([nearest])

    @cached_property
    def _has_houses(self) -> Flags:
        roads = self._site.network.roads
        streets = ~of_class(roads.highway, ["motorway"])
        on_street = np.zeros(len(self._index.xy), dtype=bool)
        on_street[roads.tail[streets]] = on_street[roads.head[streets]] = True
        return on_street & ~self._site.network.junctions.map_edge

    @cached_property
    def _cover(self) -> Shape:
        """The outline of the junctions in the window and their neighbours, one road's length wider.

        Where a map was cut out, the streets that crossed the cut were kept to their ends. So on such a map only
        crossroads count, and the stubs that stick out do not.
        """
        network, index = self._site.network, self._index
        assert index.window is not None
        tail, head = network.roads.tail, network.roads.head
        near, located = within(network.junctions, index.window), np.isfinite(index.xy[:, 0] + index.xy[:, 1])
        seen = (near[tail] | near[head]) & located[tail] & located[head]
        if not seen.any():
            return shapely.Polygon()
        streets = np.unique(np.sort(np.column_stack([tail[seen], head[seen]]), axis=1), axis=0)
        degree = np.bincount(streets.ravel(), minlength=len(near))
        counted = degree > 0
        if network.junctions.map_edge[counted].any() and (degree > 2).sum() >= _ENOUGH_CROSSROADS:
            counted &= (degree > 2) | ~near
        spacing = float(np.median(np.hypot(*(index.xy[streets[:, 0]] - index.xy[streets[:, 1]]).T)))
        cover = shapely.multipoints(index.xy[counted]).convex_hull.buffer(np.clip(spacing, 1.0, index.snap + 1.0))
        shapely.prepare(cover)
        return cover

    @cached_property
    def _layer_points(self) -> tuple[Floats, Floats]:
        layer = self._site.scenario.population
        points = np.array(layer.points if layer else (), dtype=float).reshape(-1, 3)
        return self._index.project(points[:, :2]), points[:, 2]

    @cached_property
    def _layer_polygons(self) -> tuple[shapely.STRtree, Floats]:
        layer = self._site.scenario.population
        given = layer.polygons if layer else ()
        polygons = [self._index.shape(geometry) for geometry, _ in given]
        densities = [people / max(polygon.area, 1e-9) for polygon, (_, people) in zip(polygons, given, strict=True)]
        return shapely.STRtree(polygons), np.array(densities)
