"""Grids of times, as GeoTIFF or as ESRI ASCII."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model.raster import Raster
from .. import limits
from . import raw
from .coordinates import system_named

MOST_CELLS = 50_000_000
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER = re.compile(r"\s*(ncols|nrows|[xy]llc(?:orner|enter)|cellsize|d[xy]|nodata_value)[\s:=]+(\S+)", re.IGNORECASE)
_NEVER = 1e30


def is_raster(source: Any) -> bool:
    if not isinstance(source, Path):
        return False
    by_ending = source.suffix.lower() in (".tif", ".tiff", ".asc")
    return by_ending or (source.is_file() and source.stat().st_size > 0 and bool(_HEADER.match(raw.opening(source))))


@contextmanager
def geotiff(path: Path) -> Iterator[Any]:
    """Opened by rasterio, whose errors become ours."""
    try:
        import rasterio
    except ImportError:
        raise InputError(f"{path} needs rasterio. In Laneflow's folder, run: pip install -e '.[elevation]'") from None
    raw.check_file(path, limits.UNPACKED_BYTES)
    if not next(raw.chunks(path, limits.UNPACKED_BYTES)).startswith(_TIFF_SIGNATURES):
        raise InputError(f"{path} is not a GeoTIFF, or it is damaged.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as raster:
                yield raster
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path} cannot be read: {error}") from None


def read_times(path: Path, crs: str | None) -> Raster:
    """Cells with no data, and negative ones, are never reached. `crs` takes the place of the file's own."""
    import pyproj

    values, transform, stated = _geotiff(path) if path.suffix.lower() in (".tif", ".tiff") else _ascii(path)
    if (system := stated if crs is None else system_named(crs)) is None:
        raise InputError(f'{path} states no coordinate system. Give it under [hazard], as in crs = "EPSG:32613".')
    try:
        pyproj.Transformer.from_crs(system, "EPSG:4326")
    except pyproj.exceptions.ProjError:
        raise InputError(f"{path} is in the coordinate system {system[:60]!r}, which is unknown.") from None
    return Raster(np.where((values >= 0) & (values < _NEVER), values, np.inf).astype(np.float32), transform, system)


def _check_size(path: Path, cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{path} has over {MOST_CELLS:,} cells. Cut it to the area, or resample it by the minimum.")


def _geotiff(path: Path) -> tuple[Any, Any, str | None]:
    with geotiff(path) as raster:
        _check_size(path, raster.width * raster.height)
        if raster.count > 1:
            raise InputError(f"{path} has {raster.count} bands. Save the band of arrival times alone.")
        if raster.transform.is_identity:
            raise InputError(f"{path} does not say where on the Earth it lies.")
        values = raster.read(1, masked=True).astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]
        return values, np.reshape(raster.transform[:6], (2, 3)), raster.crs.to_wkt() if raster.crs else None


def _ascii(path: Path) -> tuple[Any, Any, str | None]:
    # Numbers are parted by spaces, so a comma can only be a decimal one.
    text, header, at = raw.read_text(path, limits.TEXT_BYTES).replace(",", "."), dict[str, float](), 0
    while found := _HEADER.match(text, at):
        try:
            header[found[1].lower()], at = float(found[2]), found.end()
        except ValueError:
            raise InputError(f"{path}: {found[1]} is {found[2][:20]!r}, which is not a number.") from None
    across, up = (header.get(key, header.get("cellsize", math.nan)) for key in ("dx", "dy"))
    west = header.get("xllcorner", header.get("xllcenter", math.nan) - across / 2)
    south = header.get("yllcorner", header.get("yllcenter", math.nan) - up / 2)
    rows, columns = header.get("nrows", math.nan), header.get("ncols", math.nan)
    if not (min(rows, columns) >= 1 and min(across, up) > 0 and math.isfinite(rows + columns + west + south)):
        raise InputError(f"{path} is not an ESRI ASCII grid: it needs ncols, nrows, xllcorner, yllcorner and cellsize.")
    _check_size(path, rows * columns)
    lines, first = [np.zeros(0)], text.count("\n", 0, at) + 1
    for number, line in enumerate(text[at:].splitlines(), first):
        try:
            lines.append(np.array(line.strip("\x1a").split(), dtype=float))
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {str(error)[:80]}.") from None
    if len(values := np.concatenate(lines)) != rows * columns:
        raise InputError(f"{path} has {len(values):,} cells, but its header promises {rows * columns:,.0f}.")
    values[values == header.get("nodata_value")] = np.nan
    beside = (each for each in path.parent.iterdir() if each.name.lower() == f"{path.stem}.prj".lower())
    stated = next((raw.read_text(each, limits.TOML_BYTES).strip() for each in beside), None)
    transform = np.array([[across, 0.0, west], [0.0, -up, south + up * rows]])
    return values.reshape(int(rows), int(columns)), transform, stated
