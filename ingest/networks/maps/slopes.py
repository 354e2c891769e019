"""How much longer each direction of a piece takes for its climbs and descents."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ....planner.errors import InputError
from ....planner.model.arrays import Flags, Floats
from ..profiles import Slopes
from .pieces import Pieces

Heights = Callable[[Floats, Floats], Floats]
"""Metres above the sea at longitudes and latitudes; NaN where unknown."""

# Elevation models are metres out from one cell to the next, so a slope is measured over some distance.
_STRETCH = 100.0
_SHORTEST_RUN = 30.0
_MOST_CELLS = 400_000_000


def slowing(slope: Floats, rules: Slopes) -> Floats:
    """The factor on the time along the drawing and against it, as two rows."""
    slope = np.clip(slope, -rules.steepest, rules.steepest)
    up, down = np.maximum(slope, 0), np.maximum(-slope, 0)
    return 1 + np.stack([rules.uphill * up + rules.downhill * down, rules.uphill * down + rules.downhill * up])


def slope_between(start: Floats, end: Floats, run: Floats) -> Floats:
    return (end - start) / np.maximum(run, _SHORTEST_RUN)


def slowing_over_terrain(pieces: Pieces, on_ground: Flags, heights: Heights, rules: Slopes) -> Floats:
    """The same factors, stretch by stretch, so that a road over a hill is slow both ways. NaN off the terrain.

    A bridge or a tunnel is one stretch, since it does not follow the ground between its ends.
    """
    count = np.where(on_ground, np.ceil(pieces.length / _STRETCH), 1).astype(np.int64)
    piece = np.repeat(np.arange(len(count)), count)
    step = np.arange(len(piece)) - np.repeat(np.cumsum(count) - count, count)
    run = (pieces.length / count)[piece]
    along = pieces.along[pieces.first][piece] + np.stack([step, step + 1]) * run
    first, last = pieces.first[piece], pieces.last[piece]
    before = np.clip(np.searchsorted(pieces.along, along, side="right") - 1, first, last - 1)
    share = np.clip((along - pieces.along[before]) / np.maximum(np.diff(pieces.along)[before], 1e-9), 0, 1)
    lon = pieces.lon[before] + share * ((np.diff(pieces.lon)[before] + 180) % 360 - 180)
    lat = pieces.lat[before] + share * np.diff(pieces.lat)[before]
    start, end = heights(lon.ravel(), lat.ravel()).reshape(2, -1)
    factors = slowing(slope_between(start, end, run), rules)
    return np.stack([np.bincount(piece, weights=factor) / count for factor in factors])


def terrain(path: Path) -> Heights:
    """Heights from a GeoTIFF in any stated coordinate system. A bad file is refused now, before the map is read."""
    try:
        import rasterio
    except ImportError:
        raise InputError("Heights need rasterio. In Laneflow's folder, run: pip install -e '.[elevation]'") from None
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")

    def opened() -> Any:
        try:
            with warnings.catch_warnings(action="ignore"):
                return rasterio.open(path.resolve(), driver="GTiff")
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{path} is not a readable GeoTIFF: {error}") from None

    with opened() as raster:
        if raster.crs is None or raster.transform.is_identity:
            raise InputError(f"{path} states no coordinate system, so its heights cannot be placed.")
        if raster.count >= 3 and raster.dtypes[0] == "uint8":
            raise InputError(f"{path} is a colour picture, not a grid of heights.")

    def heights(lon: Floats, lat: Floats) -> Floats:
        with opened() as raster:
            try:
                found = _sample(raster, lon, lat)
            except rasterio.errors.RasterioError as error:
                raise InputError(f"{path} is truncated or damaged: {error}") from None
        if np.isnan(found).all():
            raise InputError(f"{path} has no heights where the roads are. Does it cover another area?")
        return found

    return heights


def _sample(raster: Any, lon: Floats, lat: Floats) -> Floats:
    """Interpolate between cell centres, reading only the window that the points need."""
    from pyproj import Transformer
    from scipy import ndimage

    x, y = Transformer.from_crs("EPSG:4326", raster.crs.to_wkt(), always_xy=True).transform(lon, lat)
    to_cells = ~raster.transform
    column, row = to_cells.a * x + to_cells.b * y + to_cells.c, to_cells.d * x + to_cells.e * y + to_cells.f
    inside = (column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)
    found = np.full(len(lon), np.nan)
    if inside.any():
        column, row = column[inside] - 0.5, row[inside] - 0.5
        top, bottom = max(int(row.min()), 0), min(int(row.max()) + 2, raster.height)
        left, right = max(int(column.min()), 0), min(int(column.max()) + 2, raster.width)
        if (bottom - top) * (right - left) > _MOST_CELLS:
            raise InputError(
                f"{raster.name} has over {_MOST_CELLS:,} cells under the map. Resample it to 10 m or 30 m."
            )
        grid = raster.read(1, window=((top, bottom), (left, right)), masked=True, out_dtype="float32").filled(np.nan)
        # Voids are often filled with -32768 or -9999 without the file saying so.
        grid[grid <= -9999] = np.nan
        found[inside] = ndimage.map_coordinates(grid, [row - top, column - left], order=1, mode="nearest")
    in_feet = (raster.units[0] or "").lower() in ("ft", "foot", "feet", "us survey foot")
    return found * raster.scales[0] * (0.3048 if in_feet else 1)
