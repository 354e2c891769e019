"""A hazard's arrival times, from a raster or from timed perimeters, isochrones or points."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...planner.errors import InputError
from ...planner.model import clock
from ...planner.model.keys import suggestion
from ...planner.model.scenario import Hazard
from ...planner.units import counted, listed
from ..files import rasters
from ..files.geodata import is_geodata, read_features, read_records
from ..files.grids import fold
from ..files.tables import Table, read_table
from .columns import POSITION_COLUMNS, moments, with_positions

_STORED_CELLS = 4_000_000
"""More are merged, since every plan stores its scenario."""
_UNIT = 'Give it under [hazard]: unit = "s", "min" or "h"'
_MANY_ZEROS = 0.2


def read_hazard(source: Any, hazard: Hazard, notes: list[str]) -> dict[str, Any]:
    """The keys of the hazard with its file read in. What was assumed is added to `notes`."""
    label = source.name if isinstance(source, Path) else "the hazard's table"
    keys = {key: value for key, value in hazard.given().items() if key not in ("file", "_raster", "_shapes")}
    read = _cells(source, hazard, notes) if rasters.is_raster(source) else _shapes(source, hazard, notes)
    return keys | read | {"_label": label}


def _cells(path: Path, hazard: Hazard, notes: list[str]) -> dict[str, Any]:
    raster = rasters.read_times(path, hazard.crs)
    if hazard.unit is None:
        raise InputError(f"{path} does not say in what unit its times are. {_UNIT}.")
    if hazard.unit == "clock" or hazard.time is not None:
        raise InputError(f'{path} is a raster, which has no property for `time`, and whose unit is "s", "min" or "h".')
    if not np.isfinite(raster.values).any():
        notes.append(f"No cell of {path.name} has a time")
    if (zeros := float((raster.values == 0).mean())) > _MANY_ZEROS:
        notes.append(
            f"{zeros:.0%} of the cells of {path.name} are 0, so the hazard is there from the start. If 0 means that "
            "it never comes, save the file with 0 as its value for no data"
        )
    if (factor := math.ceil(math.sqrt(raster.values.size / _STORED_CELLS))) > 1:
        notes.append(f"The cells of {path.name} were merged {factor} by {factor}, each block with its earliest time")
        raster = raster.coarser(factor)
    return {"_raster": raster.packed()}


def _shapes(source: Any, hazard: Hazard, notes: list[str]) -> dict[str, Any]:
    records = read_records(source)
    if records is None and is_geodata(source):
        features = read_features(source, hazard.crs)
        table, shapes = features.table, np.array(features.shapes, dtype=object)
    else:
        table = records or read_table(source, expected=["lat", "lon", *POSITION_COLUMNS, hazard.time or "time"])
        table = with_positions(table, hazard.crs)
        shapes = shapely.points(table.numbers("lon", None), table.numbers("lat", None))
    notes += table.notes
    name, times = Path(table.label).name, _times(table, hazard)
    is_kept = np.array([time is not None for time in times]) & ~shapely.is_missing(shapes)
    if not is_kept.any():
        raise InputError(f"{table.label} has no shape with a time.")
    if len(blank := np.flatnonzero(~is_kept)):
        numbers = listed([str(at + 1) for at in blank.tolist()], 10)
        notes.append(f"Left out of the hazard, for lack of a time or a shape: number {numbers} of {name}")
    if (shapely.get_dimensions(shapes[is_kept]) == 0).any() and not hazard.buffer:
        raise InputError(f'{table.label} has points, so say how far each reaches, as in buffer = "100 m".')
    pairs = zip(shapes[is_kept], np.array(times, dtype=object)[is_kept], strict=True)
    timed = [(part, time) for shape, time in pairs for part in _filled(shape)]
    if lines := sum(shapely.get_dimensions(shape) == 1 for shape, _ in timed):
        notes.append(
            f"{name} has {counted(lines, 'line')} that {'is' if lines == 1 else 'are'} not closed. By each one's time, "
            "the hazard is taken to fill the outline of all the lines so far"
        )
    return {"_shapes": [(json.loads(shapely.to_geojson(shape)), time) for shape, time in timed]}


def _times(table: Table, hazard: Hazard) -> list[Any]:
    """A number in the hazard's unit, or a clock time, or None for a blank."""
    if (column := fold(hazard.time or "time")) not in table:
        found, advice = listed(table.headings.values(), 20) or "none", suggestion(column, table.headings.values())
        raise InputError(f"`hazard.time` must name a property of {table.label}, which has: {found}{advice}")
    times = moments(table, column)
    for position, time in enumerate(times):
        if isinstance(time, float) and hazard.unit is None:
            cause = f'{table.heading(column)} is {time:g}, in no known unit. {_UNIT}, or "clock" for 0830 and the like.'
            raise table.error(position, cause)
        if isinstance(time, float) and hazard.unit == "clock":
            times[position] = f"{time // 100:02.0f}:{time % 100:02.0f}"
            if time % 1 or clock.on_the_clock(times[position]) is None:
                raise table.error(position, f"{table.heading(column)} is {time:g}, which is no clock time like 0830.")
    return times


def _filled(shape: Any) -> list[Any]:
    """Closed lines become what they enclose."""
    if shapely.get_dimensions(shape) != 1:
        return [shape]
    lines = shapely.get_parts(shapely.line_merge(shape))
    return [shapely.Polygon(line.coords) if line.is_closed and len(line.coords) > 3 else line for line in lines]
