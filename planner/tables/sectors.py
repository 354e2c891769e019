"""Sectors as polygons: each spot belongs with the nearest inhabited street, and each street with its nearer end."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ..model.arrays import Floats, Ints
from ..model.earth import METRES_PER_DEGREE
from ..model.network import Network
from ..model.record import PlanRecord
from ..model.scenario import Scenario
from ..model.shapes import road_lines
from ..places.cover import cover_of
from ..places.reach import Reach
from ..places.site import numbered_names
from .columns import road_figures

_AROUND = 150.0
"""Metres around a demand that is a point, or a place whose sector has no homes."""
_SPACING = 60.0
"""Metres between the points that stand for a street."""
_CUT_OFF = -1


class FlatMap:
    """Metres east and north of the network's middle."""

    def __init__(self, network: Network) -> None:
        lon, lat = network.junctions.lon, network.junctions.lat
        self._centre = np.array([lon[np.isfinite(lon)][0], np.nanmean(lat)])
        self._scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(self._centre[1])), 1.0])
        self.junctions = self.metres(np.column_stack([lon, lat]))

    def metres(self, degrees: Floats) -> Floats:
        return ((degrees - self._centre + 180) % 360 - 180) * self._scale

    def degrees(self, metres: Floats) -> Floats:
        return metres / self._scale + self._centre


def sector_shapes(network: Network, record: PlanRecord, scenario: Scenario) -> list[Any]:
    """In degrees, for each of the plan's sectors. What is off the map, or cut off from every route, is in none."""
    flat, number = FlatMap(network), {row["name"]: at for at, row in enumerate(record["sectors"])}
    sectors: dict[int, Ints] = defaultdict(lambda: np.full(len(network.junctions), len(number)))
    for sign in record["signs"]:
        if sign["inhabited"]:
            sectors[sign["group"]][network.junction_index[sign["junction"]]] = number[sign["sector"]]
    groups, parts = {row["name"]: row["group"] for row in record["demands"]}, [list[Any]() for _ in number]
    named = list(zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True))
    is_cut_off = _cut_off(network, record)
    for group, sector in sectors.items():
        areas = [shape(entry.area) for entry, name in named if entry.area is not None and groups.get(name) == group]
        zone = shapely.union_all(shapely.make_valid(areas)) & cover_of(network) if areas else shapely.Polygon()
        zone, homes = shapely.make_valid(shapely.transform(zone, flat.metres)), flat.junctions[sector < len(number)]
        outside = homes[~shapely.intersects_xy(zone, homes) & np.isfinite(homes).all(axis=1)]
        zone |= shapely.union_all(shapely.buffer(shapely.points(outside), _AROUND, quad_segs=3))
        points, labels = _sites(
            network, flat, np.where(is_cut_off & (sector == len(number)), _CUT_OFF, sector), len(number)
        )
        if zone.is_empty or not len(points):
            continue
        cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=zone, ordered=True))
        for at in np.unique(labels[labels != _CUT_OFF]).tolist():
            parts[at].append(
                zone & shapely.union_all(shapely.make_valid(cells[labels == at])) if len(points) > 1 else zone
            )
    gates = {row["name"]: [network.junction_index[node] for node in row["nodes"]] for row in record["places"]}
    found = []
    for row, own in zip(record["sectors"], parts, strict=True):
        entrances = flat.junctions[gates[row["place"]]]
        pieces = _polygons(shapely.union_all(own)) or _polygons(
            shapely.multipoints(entrances[np.isfinite(entrances).all(axis=1)]).buffer(_AROUND / 5, quad_segs=3)
        )
        whole = shapely.make_valid(shapely.transform(shapely.MultiPolygon(pieces), flat.degrees))
        found.append(shapely.MultiPolygon(_polygons(whole)) if pieces else None)
    return found


def _polygons(geometry: Any) -> list[Any]:
    return [each for each in shapely.get_parts(shapely.get_parts(geometry)) if each.area > 0]


def _cut_off(network: Network, record: PlanRecord) -> Any:
    """The junctions from which no open road leads to a sign."""
    roads, figures = network.roads, road_figures(network, record)
    is_open = figures["saved_capacity"] + figures["peak_rate"] > 0
    signed = np.array([network.junction_index[sign["junction"]] for sign in record["signs"]], dtype=np.int64)
    leads_on = Reach(roads.head[is_open], roads.tail[is_open], network.junctions.through).from_junctions(signed)
    return ~leads_on & ~network.junctions.map_edge & bool(record["stranded"])


def _sites(network: Network, flat: FlatMap, sector: Ints, none: int) -> tuple[Floats, Ints]:
    """Points along the streets that have a sector at either end, each with its sector."""
    roads, lines = network.roads, road_lines(network)
    is_placed = np.isfinite(flat.junctions.sum(axis=1))
    ends = np.stack([sector[roads.tail], sector[roads.head]])
    has_homes = (ends != none).any(axis=0) & roads.frontage & ~roads.bridge
    is_first = roads.opposite < np.arange(len(roads))
    streets = np.flatnonzero(has_homes & is_first & is_placed[roads.tail] & is_placed[roads.head])
    owner = np.repeat(np.arange(len(roads)), np.diff(lines.starts))
    drawn = shapely.linestrings(np.nan_to_num(flat.metres(lines.points)), indices=owner)[streets]
    counts = np.where(ends[0, streets] != ends[1, streets], 2, 1) * np.round(
        shapely.length(drawn) / _SPACING / 1.5
    ).astype(int).clip(0, 40)
    street = np.repeat(np.arange(len(streets)), counts)
    along = (np.arange(len(street)) - (np.cumsum(counts) - counts)[street] + 1) / (counts[street] + 1)
    near, far = (ends[side, streets[street]] for side in (1 * (along > 0.5), 1 * (along <= 0.5)))
    homes = np.flatnonzero((sector != none) & is_placed)
    between = shapely.get_coordinates(shapely.line_interpolate_point(drawn[street], along, normalized=True))
    points, first = np.unique(np.vstack([flat.junctions[homes], between]).round(1), axis=0, return_index=True)
    # On a regular grid many points lie on one circle, and GEOS then draws cells that overlap.
    points += np.random.default_rng(0).uniform(-0.04, 0.04, points.shape)
    return points, np.append(sector[homes], np.where(near != none, near, far))[first]
