"""The network on a flat map in metres, for finding the junctions and roads near a point or in an area."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely.geometry import shape

from ..model import shapes
from ..model.arrays import Flags, Floats, Ints
from ..model.earth import METRES_PER_DEGREE, great_circle
from ..model.network import Network
from .box import Box

Shape = Any
"""A Shapely geometry in metres."""


class SpatialIndex:
    """An equirectangular map, true to about 1% within 50 km of its centre."""

    def __init__(self, network: Network, snap: float, window: Box | None) -> None:
        self.network, self.snap, self.window = network, snap, window
        lon, lat = network.junctions.lon, network.junctions.lat
        self._located = np.flatnonzero(np.isfinite(lon) & np.isfinite(lat))
        if window is None:
            self._centre = float(np.nanmin(lon)), float(np.nanmedian(lat))
        else:
            self._centre = (window[0] + window[2]) / 2, (window[1] + window[3]) / 2
        self._scale = METRES_PER_DEGREE * np.array([math.cos(math.radians(self._centre[1])), 1.0])
        self.xy = self.project(np.column_stack([lon, lat]))
        self._tree = KDTree(self.xy[self._located])

    def project(self, degrees: Floats) -> Floats:
        offset = degrees - self._centre
        offset[:, 0] = (offset[:, 0] + 180) % 360 - 180
        return offset * self._scale

    def degrees(self, xy: Floats) -> Floats:
        return xy / self._scale + self._centre

    def point(self, lon: float, lat: float) -> Shape:
        return shapely.Point(self.project(np.array([[lon, lat]]))[0])

    def shape(self, geometry: dict[str, Any] | Shape) -> Shape:
        """Polygons that cross themselves or each other are mended, and keep all that they enclose."""
        drawn = shapely.transform(shape(geometry), self.project)
        if not drawn.is_valid:
            parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.get_parts(drawn))))
            dimensions = shapely.get_dimensions(parts)
            drawn = shapely.union_all(parts[dimensions == dimensions.max()])
        shapely.prepare(drawn)
        return drawn

    @cached_property
    def rank(self) -> Ints:
        """Each junction's place in the order of ids. It settles ties, whatever order the network came in."""
        rank = np.empty(len(self.xy), dtype=np.int64)
        rank[np.argsort(self.network.junctions.id.astype(str))] = np.arange(len(rank))
        return rank

    @cached_property
    def main_network(self) -> Flags:
        """The largest set of junctions that can all be driven to from each other, with nothing closed."""
        roads = self.network.roads
        label = self.components(roads.tail[roads.capacity > 0], roads.head[roads.capacity > 0], "strong")
        sizes = np.bincount(label)
        # A network of one-way roads may have no such part to speak of.
        return sizes[label] == sizes.max() if sizes.max() > len(label) / 4 else np.ones(len(label), dtype=bool)

    def components(self, tail: Ints, head: Ints, connection: str) -> Ints:
        graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(len(self.xy),) * 2)
        return connected_components(graph, connection=connection)[1]

    def junctions_near(self, place: Shape, metres: float = 0.0) -> Ints:
        """Those in it or within that distance of it, in the order of their ids."""
        west, south, east, north = place.bounds
        reach = max(east - west, north - south) / 2 + metres + 1
        found = self._located[self._tree.query_ball_point([(west + east) / 2, (south + north) / 2], reach, p=np.inf)]
        found = found[shapely.dwithin(place, shapely.points(self.xy[found]), metres + 1e-6)]
        return found[np.argsort(self.rank[found])]

    def roads_near(self, place: Shape, metres: float = 0.0) -> tuple[Ints, Any]:
        """The roads that touch it or pass within that distance, and their lines."""
        roads = np.sort(self._lines.query(place, "dwithin", metres))
        return roads, self._lines.geometries[roads]

    @cached_property
    def streets(self) -> Flags:
        """The roads along which people can live: no motorway, tunnel or bridge."""
        roads = self.network.roads
        return roads.frontage & ~roads.bridge & (roads.highway != "motorway") & (roads.highway != "motorway_link")

    @cached_property
    def on_street(self) -> Flags:
        roads, found = self.network.roads, np.zeros(len(self.xy), dtype=bool)
        found[roads.tail[self.streets]] = found[roads.head[self.streets]] = True
        return found

    def nearest_streets(self, points: Any, eligible: Flags, second_best: Flags) -> Ints:
        """For each point, the nearest eligible street within the snapping distance, or -1.

        Of two that are equally near, as they are at a junction, one that is `second_best` loses.
        """
        found, roads = np.full(len(points), -1), self.network.roads
        if not len(points):
            return found
        candidates = np.flatnonzero(eligible & self.streets)
        tree = shapely.STRtree(self._lines.geometries[candidates])
        point, nearest = tree.query_nearest(points, max_distance=self.snap + 1e-6)
        road = candidates[nearest]
        order = np.lexsort((roads.id[road].astype(str), second_best[road], point))[::-1]
        found[point[order]] = road[order]
        return found

    def way_to_ends(self, point: Shape, road: int) -> tuple[float, Floats]:
        """The metres from a point to a road, and from there along it to its tail and to its head."""
        line = self._lines.geometries[road]
        along = line.project(point)
        return line.distance(point), np.array([along, line.length - along])

    def roads_in(self, area: dict[str, Any]) -> Flags:
        """The roads of which any part lies in the area."""
        inside = np.zeros(len(self.network.roads), dtype=bool)
        inside[self.roads_near(self.shape(area))[0]] = True
        return inside

    def snapped(self, place: Shape, eligible: Flags | None = None) -> int | None:
        """The nearest eligible junction within the snapping distance, or else an end of the nearest such road."""
        eligible = np.ones(len(self.xy), dtype=bool) if eligible is None else eligible
        junctions = self.junctions_near(place, self.snap)
        if not eligible[junctions].any():
            roads, lines = self.roads_near(place, self.snap)
            ends = np.column_stack([self.network.roads.tail[roads], self.network.roads.head[roads]])
            gaps = np.where(eligible[ends].any(axis=1), shapely.distance(place, lines).round(3), np.inf)
            junctions = ends[gaps == gaps.min(initial=np.inf)].ravel()
        junctions = junctions[eligible[junctions]]
        gaps = shapely.distance(place, shapely.points(self.xy[junctions]))
        return int(junctions[np.lexsort((self.rank[junctions], gaps))[0]]) if len(junctions) else None

    def nearest_junction(self, point: Shape) -> int:
        return int(self._located[self._tree.query(point.coords[0])[1]])

    def nearest_of(self, junctions: Ints, xy: Floats) -> tuple[Floats, Ints]:
        """For each point, the distance to the nearest of those junctions, and its position among them."""
        return KDTree(self.xy[junctions]).query(xy)

    def how_far(self, place: Shape) -> str:
        """How far it is from the roads, and whether it would fit with latitude and longitude swapped."""
        spot = np.array(place.representative_point().coords[0])
        lon, lat = spot / self._scale + self._centre
        lon = (lon + 180) % 360 - 180
        junctions = self.network.junctions
        metres = float(np.nanmin(great_circle(lon, lat, junctions.lon, junctions.lat)))
        if metres < 20_000:
            nearest = shapely.Point(self._tree.data[self._tree.query(spot)[1]])
            reach = shapely.distance(place, nearest)
            metres = shapely.distance(place, self.roads_near(place, reach)[1]).min(initial=reach)
        text = f"{metres:,.0f} m" if metres < 2000 else f"{metres / 1000:,.{1 if metres < 20_000 else 0}f} km"
        fits_swapped = abs(lon) <= 90 and np.nanmin(great_circle(lat, lon, junctions.lon, junctions.lat)) <= self.snap
        return f"{text} from a road" + "; latitude and longitude look swapped" * bool(
            fits_swapped and metres > self.snap
        )

    @property
    def lines(self) -> Any:
        """Each road's, or None where it has no position."""
        return self._lines.geometries

    @cached_property
    def _lines(self) -> shapely.STRtree:
        lines, roads = shapes.road_lines(self.network), self.network.roads
        owner = np.repeat(np.arange(len(roads)), np.diff(lines.starts))
        is_located = np.isfinite(self.xy[roads.tail, 0] + self.xy[roads.head, 0])
        drawn = shapely.linestrings(np.nan_to_num(self.project(lines.points)), indices=owner)
        return shapely.STRtree(np.where(is_located, drawn, np.array(None)))
