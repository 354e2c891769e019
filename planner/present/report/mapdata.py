"""What the map's script needs, by position rather than by id, and rounded to what a screen can show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from ...describe.landmarks import Landmarks
from ...describe.lanes import corridor_lanes
from ...describe.streets import street_names
from ...model.arrays import Floats
from ...model.clock import Clock
from ...model.entries import Located
from ...model.network import Network
from ...model.problem import ReversalRules
from ...model.record import DemandRow, PlanRecord
from ...model.shapes import road_lines
from ...places.destinations import entries_by_place
from ...places.roads import open_capacity
from ...places.site import Site, numbered_names
from ...plan import StoredPlan
from ...tables.columns import road_figures
from ...tables.lines import Trips, positions_of, trips_of
from ...wording import Words, people_of
from ..summing import labels_of
from .hazard import caught_points, hazard_picture, last_moment, whole_or_null
from .layout import with_positions
from .sections import bottleneck_mark

_RANKS = {"motorway": 0, "trunk": 0, "primary": 0, "secondary": 1, "tertiary": 1, "": 1}
"""How boldly a class is drawn. Any other is a minor street, of rank 2."""
_OUTLINE_TOLERANCE = 5e-5
"""Degrees, about 5 m."""


def map_data(
    stored: StoredPlan,
    whole: PlanRecord,
    site: Site,
    rules: ReversalRules,
    trips: Trips,
    directions: Sequence[str],
    landmarks: Landmarks,
) -> dict[str, Any]:
    """`trips` and `directions` are those of the plan's routes. `whole` is its record before any layer was summed."""
    record, words, index = stored.record, Words.of(stored.record, stored.network.counts), stored.network.junction_index
    origins = [index[route["nodes"][0]] for route in record["routes"]]
    ends = [index[route["nodes"][-1]] for route in record["routes"]]
    network = with_positions(stored.network, origins, ends)
    grid, scenario, hazard = _Grid(network), site.scenario, hazard_picture(site, words)
    demands, left_behind = defaultdict(list), defaultdict(list)
    label, stranded = labels_of(whole), {row["name"] for row in whole["demands"] if _is_cut_off(row) and row["layer"]}
    for entry, name in zip(scenario.demand, numbered_names(scenario.demand, "d"), strict=True):
        demands[label.get(name, name)].append(entry)
        if name in stranded:
            left_behind[label[name]].append(grid.located([entry])["centre"])
    places = {
        "storage": entries_by_place(scenario.storage, network),
        "destination": entries_by_place(scenario.destinations, network),
    }
    return {
        "signposted": record["max_splits"] is not None,
        "drawn": not stored.network.has_coordinates,
        "static": words.static,
        "discrete": words.discrete,
        "time_unit": words.time_unit,
        "period": network.rate_period,
        "per": words.period,
        "efficiency": rules.efficiency,
        "noun": words.noun,
        "has_people": words.has_people,
        "until": last_moment(record),
        "zero": Clock(record["starts"]).zero,
        "capacity_factor": scenario.capacity_factor,
        "hazard": hazard and hazard | {"corners": grid.whole(hazard["corners"]).tolist()},
        "caught": caught_points(record, index, words),
        "cut_off": any(map(_is_cut_off, record["demands"])),
        "off_map": record["off_map"],
        "junctions": {
            "id": network.junctions.id.tolist(),
            "points": grid.steps(np.column_stack([network.junctions.lon, network.junctions.lat])),
        },
        "roads": _roads(network, record, grid, site),
        "routes": _routes(record, trips)
        | {
            "origin": origins,
            "end": ends,
            "way": list(directions),
            "start": [landmarks.name(route["nodes"][0]) for route in record["routes"]],
        },
        "demands": [
            {**row, **grid.on_the_map(demands[row["name"]], row), "left_at": left_behind[row["name"]]}
            | {"cut_off": _is_cut_off(row), "people": people_of(row, "vehicles")}
            for row in record["demands"]
        ],
        "places": [
            {
                **row,
                **grid.located(places.get(row["kind"], {}).get(row["name"], [])),
                "nodes": [index[node] for node in row["nodes"]],
            }
            for row in record["places"]
        ],
        "corridors": [
            {
                **row,
                "entry": landmarks.name(row["entry"]),
                "exit": landmarks.name(row["exit"]),
                "roads": positions_of(network.road_index, [row["roads"]]).tolist(),
                "lanes": "; ".join(lanes),
            }
            for row, lanes in zip(record["corridors"], corridor_lanes(record, landmarks), strict=True)
        ],
        "sectors": _sectors(stored, whole, grid),
        "posts": [{**row, "junction": index[row["junction"]]} for row in record["posts"]],
        "bottlenecks": [
            {**row, "road": network.road_index[row["road"]], "mark": bottleneck_mark(number), "demands": None}
            for number, row in enumerate(record["bottlenecks"])
        ],
        "kept": [
            {**row, "nodes": None, "roads": trips_of(network, [row]).roads.tolist()} for row in record["keep_open"]
        ],
    }


def _sectors(stored: StoredPlan, whole: PlanRecord, grid: _Grid) -> list[dict[str, Any]]:
    """Each with a tint that none of its neighbours has."""
    if not whole["sectors"]:
        return []
    import shapely

    from ...tables.sectors import sector_shapes

    has_shapes, places = stored.network.has_coordinates, [row["name"] for row in whole["places"]]
    shapes = sector_shapes(stored.network, whole, stored.scenario) if has_shapes else [None] * len(whole["sectors"])
    tree, rows = shapely.STRtree(shapes), list[dict[str, Any]]()
    for row, area in zip(whole["sectors"], shapes, strict=True):
        taken = {rows[at]["tint"] for at in tree.query(area, "dwithin", _OUTLINE_TOLERANCE) if at < len(rows)}
        tint = next(each for each in count(len(rows)) if each % 8 not in taken or each > len(rows) + 8) % 8
        rings = [grid.steps(ring) for ring in _outline([area])[0]] if area else []
        rows.append({**row, "place": places.index(row["place"]), "tint": tint, "rings": rings})
    return rows


def _is_cut_off(demand: DemandRow) -> bool:
    return demand["stranded"] > demand["caught"] * (1 + 1e-9)


def _roads(network: Network, record: PlanRecord, grid: _Grid, site: Site) -> dict[str, Any]:
    roads, lines = network.roads, road_lines(network)
    copied = ("id", "tail", "head", "opposite", "highway", "lanes", "lanes_source")
    columns = {name: getattr(roads, name).tolist() for name in copied}
    figures = road_figures(network, record) | {"capacity": roads.capacity, "length": np.nan_to_num(roads.length)}
    scenario, closure_at = site.scenario, np.full(len(roads), np.inf)
    # What the figures leave unexplained was taken by a closure.
    own = figures["saved_capacity"] + figures["peak_rate"] + figures["reversed_capacity"] - figures["gained_capacity"]
    if scenario.hazard or scenario.reversal.setup_time or any(closure.at for closure in scenario.closures):
        own, changes, _ = open_capacity(Site(site.network, scenario.model_copy(update={"hazard": None})))
        if changes is not None:
            np.minimum.at(closure_at, changes.road, changes.at)
    figures["open_capacity"] = own
    return {
        **columns,
        "transit_time": (roads.transit_time / scenario.speed_factor).tolist(),
        "closes_at": whole_or_null(figures.pop("closes_at")),
        "closure_at": whole_or_null(closure_at),
        **{name: _rounded(column) for name, column in figures.items()},
        "name": street_names(network).tolist(),
        "rank": [_RANKS.get(highway.removesuffix("_link"), 2) for highway in columns["highway"]],
        "points": grid.steps(lines.points),
        "sizes": np.diff(lines.starts).tolist(),
    }


def _routes(record: PlanRecord, trips: Trips) -> dict[str, Any]:
    routes = record["routes"]
    demands = {row["name"]: number for number, row in enumerate(record["demands"])}
    places = {
        (row["name"], row["kind"] == "storage", node): number
        for number, row in enumerate(record["places"])
        for node in row["nodes"]
    }
    return {
        "demand": [demands[route["demand"]] for route in routes],
        "place": [places[route["place"], route["ends"] == "storage", route["nodes"][-1]] for route in routes],
        "vehicles": [route["vehicles"] for route in routes],
        "trip": [route["transit_time"] + sum(route.get("waits", ())) for route in routes],
        "waits": [route.get("waits") for route in routes],
        "times": [route.get("road_times") for route in routes],
        "waves": [
            [[round(wave[key], 6) for key in ("start", "end", "rate")] for wave in route.get("departures", ())]
            for route in routes
        ],
        "arcs": (2 * trips.roads + trips.against).tolist(),
        "sizes": np.diff(trips.starts).tolist(),
    }


def _rounded(column: Floats) -> list[float]:
    """Most figures are whole, and so shorter as integers."""
    column = np.nan_to_num(column, posinf=1e12).round(4)
    return np.where(column == column.round(), column.astype(np.int64).astype(object), column).tolist()


class _Grid:
    """Coordinates in millionths of a degree, kept in one piece across the antimeridian."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def whole(self, points: Floats) -> Any:
        lon, middle = points[:, 0], self.network.junctions.lon[0]
        return np.rint(np.column_stack([middle + (lon - middle + 180) % 360 - 180, points[:, 1]]) * 1e6).astype(
            np.int64
        )

    def steps(self, points: Floats) -> list[int]:
        """Each point as its difference from the one before, which packs far smaller."""
        return np.diff(self.whole(points), axis=0, prepend=0).ravel().tolist()

    def on_the_map(self, entries: Sequence[Located], demand: DemandRow) -> dict[str, Any]:
        """As `located`, with what the map does not cover taken out of the outline and given apart."""
        located = self.located(entries)
        if not demand["off_map"]:
            return located | {"off_rings": []}
        if demand["vehicles"] == 0:
            return located | {"rings": [], "off_rings": located["rings"]}
        import shapely
        from shapely.geometry import shape

        area = shapely.union_all(shapely.make_valid([shape(entry.area) for entry in entries if entry.area is not None]))
        rings, centre = _outline([area & self._cover])
        return {
            "rings": [self.steps(ring) for ring in rings],
            "off_rings": [self.steps(ring) for ring in _outline([area - self._cover])[0]],
            "centre": self.whole(np.array([centre]))[0].tolist() if centre else located["centre"],
        }

    @cached_property
    def _cover(self) -> Any:
        from ...places.cover import cover_of

        return cover_of(self.network)

    def located(self, entries: Sequence[Located]) -> dict[str, Any]:
        """The outline of a demand or a place, and a point in it."""
        areas = [entry.area for entry in entries if entry.area is not None]
        rings, centre = _outline(areas) if areas else ([], None)
        if centre is None and len(entries) == 1:
            entry, junctions = entries[0], self.network.junctions
            at = self.network.junction_index.get(getattr(entry, "from_", None) or "")
            if at is not None:
                centre = junctions.lon[at], junctions.lat[at]
            elif entry.lon is not None and entry.lat is not None:
                centre = entry.lon, entry.lat
        return {
            "rings": [self.steps(ring) for ring in rings],
            "centre": centre and self.whole(np.array([centre]))[0].tolist(),
        }


def _outline(areas: Sequence[Any]) -> tuple[list[Floats], tuple[float, float] | None]:
    import shapely
    from shapely.geometry import shape

    parts = shapely.simplify(shapely.get_parts([shape(area) for area in areas]), _OUTLINE_TOLERANCE)
    if not len(parts := parts[~shapely.is_empty(parts)]):
        return [], None
    inside = shapely.point_on_surface(parts[shapely.area(parts).argmax()])
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts)], (inside.x, inside.y)
