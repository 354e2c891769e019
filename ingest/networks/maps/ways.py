"""A map's highways as they were drawn and tagged, before any of it is interpreted."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....planner.errors import InputError
from ....planner.model.arrays import Flags, Floats, Ints
from ... import limits

if TYPE_CHECKING:
    from shapely import Geometry

Tags = Mapping[str, str]
Box = tuple[float, float, float, float]
"""West, south, east, north. West is greater than east where the box crosses the antimeridian."""

NODE_KEYS = ("barrier", "noexit", "highway", "amenity", "ele", "ford", "maxheight", "maxwidth", "maxweight")
"""A node's tags matter only if it has one of these."""
OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


class Restriction(NamedTuple):
    """A relation of the type `restriction`, with its members' ids by role."""

    tags: Tags
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


@dataclass(frozen=True, eq=False)
class Ways:
    label: str
    id: Ints
    tags: list[Tags]
    size: Ints
    """How many points each way has. The points of all ways follow one another in the next three columns."""
    node: Ints
    lon: Floats
    """NaN where the map lacks the node."""
    lat: Floats
    node_tags: Mapping[int, Tags] = field(default_factory=dict)
    node_names: Mapping[int, str] = field(default_factory=dict)
    """The ids of nodes whose ids are not numbers."""
    cut_nodes: frozenset[int] = frozenset()
    """Nodes that are known to have lost a street when the map was cut out."""
    extent: Geometry | None = None
    """The area that the map is said to cover."""
    extent_is_exact: bool = False
    """Whether we cut it out ourselves. A file's bounds may be only a box around some other shape."""
    notes: tuple[str, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    ferries: tuple[list[int], ...] = ()
    """The nodes of each ferry's route."""
    credit: str = OSM_CREDIT

    @property
    def way_of_point(self) -> Ints:
        return np.repeat(np.arange(len(self.id)), self.size)

    def select(self, kept: Flags) -> Ways:
        points = kept[self.way_of_point]
        return replace(
            self,
            id=self.id[kept],
            tags=[self.tags[way] for way in np.flatnonzero(kept)],
            size=self.size[kept],
            node=self.node[points],
            lon=self.lon[points],
            lat=self.lat[points],
        )

    def within(self, box: Box) -> Ways:
        """The ways that have a node in the box, whole."""
        import shapely

        extent = box_shape(box)
        inside = shapely.intersects_xy(extent, self.lon, self.lat)
        if not inside.any():
            raise InputError(
                f"{self.label} has no road in that box. Its roads lie within "
                f"{np.nanmin(self.lon):.4f},{np.nanmin(self.lat):.4f},{np.nanmax(self.lon):.4f},"
                f"{np.nanmax(self.lat):.4f} (west,south,east,north)."
            )
        kept = np.bincount(self.way_of_point[inside], minlength=len(self.id)) > 0
        extent = extent if self.extent is None else extent & self.extent
        return replace(self.select(kept), extent=extent, extent_is_exact=self._fills(box))

    def _fills(self, box: Box) -> bool:
        west, south, east, north = box
        lon, lat = self.lon[np.isfinite(self.lon)], self.lat[np.isfinite(self.lat)]
        return bool(lon.min() < west < east < lon.max() and lat.min() < south < north < lat.max())


def box_shape(box: Box) -> Geometry:
    import shapely

    west, south, east, north = box
    if west <= east:
        return shapely.box(*box)
    return shapely.MultiPolygon([shapely.box(west, south, 180, north), shapely.box(-180, south, east, north)])


class Collector:
    """Gathers nodes and ways in any order, and with any repeats, into `Ways`."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.node_tags: dict[int, Tags] = {}
        self._nodes, self._lons, self._lats = array("q"), array("d"), array("d")
        self._ways: dict[int, tuple[array[int], Tags]] = {}
        self._restrictions: dict[int, Restriction] = {}
        self._ferries: dict[int, list[int]] = {}

    def add_node(self, node: int, lon: float, lat: float) -> None:
        self._nodes.append(node)
        self._lons.append(lon)
        self._lats.append(lat)

    def tag_node(self, node: int, tags: Tags) -> None:
        if not tags.keys().isdisjoint(NODE_KEYS):
            self.node_tags[node] = tags

    def add_way(self, way: int, nodes: Iterable[int], tags: Tags) -> None:
        if "highway" in tags:
            self._ways[way] = array("q", nodes), tags
            limits.check_roads(self.label, len(self._ways))
        elif tags.get("route") == "ferry":
            self._ferries[way] = list(nodes)

    def add_relation(self, relation: int, members: Iterable[tuple[str, int, str]], tags: Tags) -> None:
        """Each member is its type, its id and its role."""
        if tags.get("type", "").startswith("restriction"):
            ids = {key: list[int]() for key in (("w", "from"), ("n", "via"), ("w", "via"), ("w", "to"))}
            for kind, member, role in members:
                ids.get((kind[:1], role), []).append(member)
            self._restrictions[relation] = Restriction(tags, *ids.values())

    def ways(self) -> Ways:
        ids = sorted(self._ways)
        nodes, tags = [self._ways[way][0] for way in ids], [self._ways[way][1] for way in ids]
        if not ids:
            raise InputError(f"{self.label} holds no roads: none of its ways has a highway tag.")
        points = np.frombuffer(b"".join(nodes), dtype=np.int64)
        known = np.array(self._nodes, dtype=np.int64)
        if not len(known):
            raise InputError(f"{self.label} has ways but none of their nodes, so the roads have no positions.")
        order = np.argsort(known, kind="stable")
        found = order[np.searchsorted(known[order], points, side="right") - 1]
        lon, lat = (
            np.where(known[found] == points, np.array(each)[found], np.nan) for each in (self._lons, self._lats)
        )
        if (off_earth := (np.abs(lon) > 180) | (np.abs(lat) > 90)).any():
            point = off_earth.argmax()
            raise InputError(
                f"{self.label}: node {points[point]} has longitude {lon[point]} and latitude {lat[point]}, "
                "which are not degrees on Earth."
            )
        lon[np.isnan(lat)] = np.nan
        sizes = np.array(list(map(len, nodes)), dtype=np.int64)
        return Ways(
            *(self.label, np.array(ids, dtype=np.int64), tags, sizes, points, lon, lat, self.node_tags),
            restrictions=tuple(self._restrictions[each] for each in sorted(self._restrictions)),
            ferries=tuple(self._ferries.values()),
        )


def check_remark(label: str, remark: str) -> None:
    """Overpass reports a time-out or a lack of memory in a remark, after whatever it had found by then."""
    if "error" in remark.lower():
        raise InputError(
            f"{label} is only part of the map: Overpass stopped early and said {' '.join(remark.split())!r}. "
            "Ask for a smaller area, or use an .osm.pbf extract."
        )
