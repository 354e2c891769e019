"""A plan's tables with their shapes, as GeoDataFrames in WGS 84."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Ints
from ..model.network import Network
from ..model.record import PlanRecord
from ..model.scenario import Scenario
from ..model.shapes import Lines, road_lines, starts_of
from .columns import table_of
from .lines import Trips, positions_of, trip_lines, trips_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame

SHAPES = {
    "roads": "LineString",
    "routes": "LineString",
    "corridors": "LineString",
    "bottlenecks": "LineString",
    "keep_open": "LineString",
    "demands": "MultiPoint",
    "places": "MultiPoint",
    "caught_at": "MultiPoint",
    "posts": "MultiPoint",
    "signs": "MultiPoint",
    "sectors": "MultiPolygon",
}
"""The tables that have shapes, and of what kind."""


def to_geodataframe(
    network: Network, record: PlanRecord, table: str = "roads", scenario: Scenario | None = None
) -> GeoDataFrame:
    """One of `SHAPES`. Lines run in the direction driven; what touches a junction with no coordinates has no shape.

    Sectors are cut to the areas of the `scenario`.
    """
    import geopandas

    if table not in SHAPES:
        raise InputError(f"{table!r} is not a table with shapes; those are {', '.join(SHAPES)}")
    if not network.has_coordinates:
        raise InputError(
            "the network has no coordinates, so the plan cannot go on a map; use its tables (csv) or graph (graphml)"
        )
    if table == "sectors":
        from .sectors import sector_shapes

        shapes = sector_shapes(network, record, scenario or Scenario())
    elif SHAPES[table] == "MultiPoint":
        shapes = _junction_groups(network, record, table)
    else:
        shapes = shapes_of(_lines(network, record, table))
    return geopandas.GeoDataFrame(to_frame(network, record, table), geometry=shapes, crs="EPSG:4326")


def to_frame(network: Network, record: PlanRecord, table: str) -> DataFrame:
    import pandas

    # Only figures can be missing, so a column with nothing in it is a column of numbers.
    return pandas.DataFrame(
        {
            key: np.full(len(column), np.nan) if all(cell is None for cell in column) else column
            for key, column in table_of(network, record, table).items()
        }
    )


def shapes_of(lines: Lines, kind: str = "LineString") -> Any:
    """An array of Shapely geometries, with None for one that has no points, or a point without coordinates."""
    import shapely

    sizes = np.diff(lines.starts)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    unplaced = np.bincount(owner, ~np.isfinite(lines.points).all(axis=1), len(sizes)) > 0
    kept, shapes = ~unplaced[owner], np.full(len(sizes), None)
    if kept.any():
        make = shapely.linestrings if kind == "LineString" else shapely.multipoints
        make(lines.points[kept], indices=owner[kept], out=shapes)
    return shapes


def _lines(network: Network, record: PlanRecord, table: str) -> Lines:
    roads = road_lines(network)
    if table == "roads":
        return roads
    if table in ("routes", "keep_open"):
        return trip_lines(roads, trips_of(network, record["routes"] if table == "routes" else record["keep_open"]))
    reversed_roads = table == "corridors"
    ids = [row["roads"] for row in record["corridors"]]
    if not reversed_roads:
        ids = [[row["road"]] for row in record["bottlenecks"]]
    positions = positions_of(network.road_index, ids)
    return trip_lines(roads, Trips(positions, np.full(len(positions), reversed_roads), _starts(ids)))


def _junction_groups(network: Network, record: PlanRecord, table: str) -> Any:
    """A place's entrances, a demand's loading points, or a row's own junction."""
    ids = [row["nodes"] for row in record["places"]]
    if table in ("caught_at", "posts", "signs"):
        ids = [[row["junction"]] for row in record[table]]  # type: ignore[literal-required]
    elif table == "demands":
        origins: dict[str, dict[str, None]] = {row["name"]: {} for row in record["demands"]}
        for route in record["routes"]:
            origins[route["demand"]][route["nodes"][0]] = None
        for row in record["caught_at"]:
            origins[row["demand"]][row["junction"]] = None
        ids = [list(each) for each in origins.values()]
    at = positions_of(network.junction_index, ids)
    points = np.column_stack([network.junctions.lon[at], network.junctions.lat[at]])
    return shapes_of(Lines(points, _starts(ids)), "MultiPoint")


def _starts(ids: list[list[str]]) -> Ints:
    return starts_of([len(each) for each in ids])
