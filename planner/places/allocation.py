"""Where in an area people live, and how much of it the map covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..model.arrays import Flags, Floats, Ints
from .cover import cover_of
from .site import Site
from .spatial_index import Shape

_NEARLY_ALL = 0.98
"""An area that is covered this far only pokes past the map's edge."""
_SLIVER_JUNCTIONS = 5
"""An area that is barely covered, and has fewer junctions than this, only touches the map."""


@dataclass(frozen=True, eq=False)
class Allocation:
    junctions: Ints
    weights: Floats
    on_map: float
    off_map: float
    """Both in people where a population layer counts them, and otherwise in square metres."""
    metres: Floats | None = None
    """How far from each junction the farthest of its people lives, where a layer says so."""


class Allocator:
    def __init__(self, site: Site) -> None:
        self._site, self._index = site, site.index

    def by_streets(self, area: Shape, ends: Flags) -> Allocation:
        """The same number at every junction: they are dense where houses are, which road length is not."""
        junctions = self._junctions(area)
        share = shapely.intersection(area, self._cover(area)).area / area.area
        covered = shapely.intersects_xy(self._cover(area), self._index.xy[junctions])
        if not len(junctions) and share > 0:
            self._site.needs_whole_network()
            share *= area.intersects(self._hull.envelope)
        # A single building beside the last street is on the map, although no junction lies beyond it.
        if share >= _NEARLY_ALL or (len(junctions) and shapely.minimum_bounding_radius(area) <= self._index.snap / 2):
            share = 1.0
        elif covered.sum() >= (1 if share >= 1 - _NEARLY_ALL else _SLIVER_JUNCTIONS):
            junctions = junctions[covered]
        elif share < 0.5:
            junctions, share = junctions[:0], 0.0
        # The weights add up to the same wherever trips end, so that an area has the same share of a total.
        homes = _before(junctions, ends)
        weights = np.full(len(homes), len(junctions) / max(len(homes), 1))
        return Allocation(homes, weights, share * area.area, (1 - share) * area.area)

    def by_layer(self, area: Shape, ends: Flags) -> Allocation:
        """A point's people go to the nearest junction of the area, and a polygon's to all the junctions in it."""
        junctions, cover = _before(self._junctions(area), ends), self._cover(area)
        weights, metres = np.zeros(len(junctions)), np.zeros(len(junctions))
        xy, people = self._layer_points
        inside = shapely.intersects_xy(area, xy)
        xy, people = xy[inside], people[inside]
        covered = shapely.intersects_xy(cover, xy)
        spots, on_map, off_map = list(xy[covered]), list(people[covered]), float(people[~covered].sum())
        spread = 0.0
        tree, densities = self._layer_polygons
        streets = shapely.STRtree(shapely.points(self._index.xy[junctions]))
        for polygon in np.sort(tree.query(area, "intersects")):
            piece = shapely.intersection(tree.geometries[polygon], area)
            mapped = shapely.intersection(piece, cover)
            # Two areas that are equal but for rounding must not put a speck of a person off the map.
            if not cover.covers(piece):
                off_map += float(densities[polygon] * max(piece.area - mapped.area, 0.0))
            if len(held := streets.query(mapped, "intersects")):
                weights[held] += densities[polygon] * mapped.area / len(held)
                spread += float(densities[polygon] * mapped.area)
            elif mapped.area > 0:
                spots.append(mapped.representative_point().coords[0])
                on_map.append(densities[polygon] * mapped.area)
        if spots and len(junctions):
            gaps, nearest = self._index.nearest_of(junctions, np.array(spots))
            np.add.at(weights, nearest, on_map)
            np.maximum.at(metres, nearest, gaps)
        kept = weights > 0
        return Allocation(junctions[kept], weights[kept], spread + sum(on_map), off_map, metres[kept])

    def is_mostly_roadless(self, area: Shape, allocated: Allocation) -> bool:
        """Whether over half of what the map covers of it lies far beyond its streets."""
        streets = shapely.multipoints(self._index.xy[allocated.junctions]).convex_hull.buffer(self._index.snap)
        return bool(shapely.intersection(area, streets).area < allocated.on_map / 2)

    def _junctions(self, area: Shape) -> Ints:
        """Nobody starts at the map's edge, unless the area has nothing else."""
        inside, on_street = self._index.junctions_near(area), self._index.on_street
        for kept in (on_street & ~self._site.network.junctions.map_edge, on_street):
            if kept[inside].any():
                return inside[kept[inside]]
        nearest = self._index.snapped(area, on_street)
        return inside[:0] if nearest is None else np.array([nearest])

    def _cover(self, area: Shape) -> Shape:
        """A network that is no map is judged from its junctions, and a part of it cannot say what lies beyond those."""
        if not self._site.network.extent and self._site.is_part:
            if not self._hull.covers(area) or self._site.network.junctions.map_edge.any():
                self._site.needs_whole_network()
            return self._hull
        return self._extent

    @cached_property
    def _extent(self) -> Shape:
        return self._index.shape(cover_of(self._site.network))

    @cached_property
    def _hull(self) -> Shape:
        return shapely.multipoints(self._index.xy[np.isfinite(self._index.xy).all(axis=1)]).convex_hull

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


def _before(junctions: Ints, ends: Flags) -> Ints:
    """Nobody starts where trips end, unless the area has nothing else."""
    return junctions if ends[junctions].all() else junctions[~ends[junctions]]
