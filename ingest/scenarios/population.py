"""Population layers: points, polygons or a GeoTIFF of people, cut down to the areas that a scenario clears."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ...planner.errors import InputError
from ...planner.model.arrays import Floats
from ...planner.model.keys import suggestion
from ...planner.model.ranges import COUNT, Range
from ...planner.model.scenario import Population
from ...planner.units import listed
from ..files.geodata import is_geodata, read_features, read_records
from ..files.grids import fold
from ..files.rasters import MOST_CELLS, geotiff
from ..files.tables import Table, read_table
from .columns import POSITION_COLUMNS, with_positions

_MOST_POINTS = 100_000
"""More are merged with their neighbours, since every plan stores its scenario."""
_USUAL_NAMES = ("people", "population", "pop")


def read_population(source: Any, layer: Population, areas: list[dict[str, Any]], notes: list[str]) -> Population:
    """`source` is the layer's file. What was assumed is added to `notes`."""
    people, records = layer.people, read_records(source)
    if not areas:
        raise InputError("`population` spreads the people of areas, but no demand has an `area`")
    tree = shapely.STRtree([shape(area) for area in areas])
    polygons = []
    if isinstance(source, Path) and source.suffix.lower() in (".tif", ".tiff"):
        points = _raster_cells(source, shapely.total_bounds(tree.geometries))
    elif records is None and is_geodata(source):
        features = read_features(source, layer.crs)
        counts = _counts(
            features.table, people, notes, may_be_absent=(shapely.get_dimensions(features.shapes) < 2).all()
        )
        shapes = np.array(features.shapes, dtype=object)
        if (lacking := shapely.is_missing(shapes) & (counts > 0)).any():
            raise features.table.error(int(lacking.argmax()), "it has no geometry.")
        is_polygon, is_spot = shapely.get_dimensions(shapes) == 2, np.isin(shapely.get_dimensions(shapes), (0, 1))
        touching = np.unique(tree.query(shapes)[0])
        polygons = [(features.geometry(at), counts[at]) for at in touching[(is_polygon & (counts > 0))[touching]]]
        points = np.column_stack([shapely.get_coordinates(shapely.centroid(shapes[is_spot])), counts[is_spot]])
    else:
        table = records or read_table(source, expected=["lat", "lon", *POSITION_COLUMNS, *_USUAL_NAMES])
        table = with_positions(table, layer.crs)
        counts = _counts(table, people, notes, may_be_absent=True)
        points = np.column_stack([table.numbers("lon", None), table.numbers("lat", None), counts])
    points = points[points[:, 2] > 0]
    inside = np.zeros(len(points), dtype=bool)
    for area in tree.geometries:
        shapely.prepare(area)
        inside |= shapely.intersects_xy(area, points[:, :2])
    if not inside.any() and not polygons:
        label = source if isinstance(source, Path) else "given"
        raise InputError(f"the population layer {label} has nobody in any demand's area")
    return Population(_points=_thinned(points[inside]).tolist(), _polygons=tuple(polygons))


def _counts(table: Table, people: str | None, notes: list[str], *, may_be_absent: bool) -> Floats:
    notes += table.notes
    column = fold(people) if people else next((name for name in _USUAL_NAMES if name in table), None)
    if column is None and may_be_absent:
        notes.append(f"Each point of {Path(table.label).name} counts as one person, as `population.people` is not set")
        return np.ones(len(table))
    if column is None or column not in table:
        advice = suggestion(people or "population", table.headings.values()) or "."
        found = listed(table.headings.values(), 20) or "none"
        raise InputError(f"`population.people` must name a property of {table.label}, which has: {found}{advice}")
    counts = table.numbers(column, minimum=0, within=Range(0, COUNT.high))
    if blank := int(np.isnan(counts).sum()):
        notes.append(
            f"{table.heading(column)} is blank in {blank:,} of the entries of {Path(table.label).name}, read as 0"
        )
    return np.nan_to_num(counts)


def _raster_cells(path: Path, bounds: Floats) -> Floats:
    """Longitude, latitude and value of the cells within the bounds. A cell's value is the people in it."""
    with geotiff(path) as raster:
        from rasterio.transform import rowcol, xy
        from rasterio.warp import transform, transform_bounds

        if raster.crs is None:
            raise InputError(f"{path} states no coordinate system.")
        west, south, east, north = transform_bounds("EPSG:4326", raster.crs, *bounds)
        corners = rowcol(raster.transform, [west, west, east, east], [south, north, south, north], op=float)[::-1]
        low = np.clip(np.floor(np.min(corners, axis=1)), 0, raster.shape[::-1]).astype(int)
        high = np.clip(np.ceil(np.max(corners, axis=1)), 0, raster.shape[::-1]).astype(int)
        if np.prod(high - low) > MOST_CELLS:
            raise InputError(f"{path} has over {MOST_CELLS:,} cells around the areas; resample it to larger cells.")
        values = raster.read(1, window=((low[1], high[1]), (low[0], high[0])), masked=True).filled(0)
        row, column = np.nonzero(np.isfinite(values) & (values > 0))
        people = values[row, column].astype(float) * raster.scales[0]
        # A coarse cell is split, so that an area which cuts it gets its part.
        split = int(np.clip(np.sqrt(_MOST_POINTS / 4 / max(len(row), 1)), 1, 4))
        across, down = (np.mgrid[:split, :split].reshape(2, -1) + 0.5) / split
        rows, columns = (row[:, None] + low[1] + down).ravel(), (column[:, None] + low[0] + across).ravel()
        x, y = xy(raster.transform, rows, columns, offset="ul")
        lon, lat = transform(raster.crs, "EPSG:4326", x, y)
    return np.column_stack([lon, lat, np.repeat(people / split**2, split**2)])


def _thinned(points: Floats) -> Floats:
    """Merge neighbours on ever coarser grids until few enough are left."""
    degrees = 1e-4
    while len(points) > _MOST_POINTS:
        cell = np.unique(np.floor(points[:, :2] / degrees) @ [1j, 1], return_inverse=True)[1]
        people = np.bincount(cell, points[:, 2])
        centres = [np.bincount(cell, points[:, axis] * points[:, 2]) / people for axis in (0, 1)]
        points, degrees = np.column_stack([*centres, people]), degrees * 2
    return np.column_stack([points[:, :2].round(7), points[:, 2]])
