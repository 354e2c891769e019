"""What changes on the report's map as time passes: where the hazard is, which roads are shut, and who is caught."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.record import PlanRecord
from ...places.site import Site
from ...wording import Words
from ..timing import Caught
from .charts import round_ticks

_CELLS = 420
"""Along the longer side of the picture of the hazard."""
_BANDS = 5


def hazard_picture(site: Site, words: Words) -> dict[str, Any] | None:
    """Its times on a grid whose rows are equally far apart in Web Mercator, from north to south."""
    if site.hazard is None:
        return None
    junctions = site.network.junctions
    places = np.column_stack([junctions.lon, junctions.lat])
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    rim = 0.25 * (high - low).max()
    low, high = np.maximum(low - rim, site.hazard.extent[0]), np.minimum(high + rim, site.hazard.extent[1])
    if (high <= low).any():
        return None
    (west, east), (south, north) = np.radians([low[0], high[0]]), np.arcsinh(np.tan(np.radians([low[1], high[1]])))
    step = max(east - west, north - south) / _CELLS
    columns, rows = (max(round(side / step), 1) for side in (east - west, north - south))
    lon = np.degrees(west + (east - west) * (np.arange(columns) + 0.5) / columns)
    lat = np.degrees(np.arctan(np.sinh(north - (north - south) * (np.arange(rows) + 0.5) / rows)))
    times = site.hazard.at(np.column_stack([each.ravel() for each in np.meshgrid(lon, lat)])).clip(0.0)
    if not len(reached := times[times < np.inf]):
        return None
    bands = round_ticks(reached.min(), max(np.quantile(reached, 0.98), reached.min() + 60), _BANDS, "s")[1:]
    return {
        "corners": np.array([[low[0], high[1]], [high[0], low[1]]]),
        "columns": columns,
        "times": whole_or_null(times),
        "bands": bands[:-1],
        "band_names": [*(f"by {words.moment(time)}" for time in bands[:-1]), "later" if len(bands) > 1 else "reached"],
    }


def caught_points(record: PlanRecord, index: dict[str, int], words: Words) -> list[dict[str, Any]]:
    demands = {row["name"]: number for number, row in enumerate(record["demands"])}
    return [
        {**row, "junction": index[row["junction"]], "demand": demands[row["demand"]]}
        | {"cause": (caught := Caught.of("", [row])).cause, "last_chance": caught.last_chance(words)}
        for row in record["caught_at"]
    ]


def last_moment(record: PlanRecord) -> float | None:
    """Where the slider ends: after the last arrival, the last chance of those caught, and the first road to close."""
    time = record["time"] or 0.0
    closings = [row["closes_at"] for row in record["roads"] if row["vehicles"] and row["closes_at"] is not None]
    chances = [row["last_departure"] or 0.0 for row in record["caught_at"]]
    return max(time, 1.02 * max(chances, default=0.0), min(1.2 * min(closings, default=0.0), 3 * time)) or None


def whole_or_null(times: Floats) -> list[int | None]:
    """Rounded down, so that nothing is shown as open after it has closed."""
    is_known = np.isfinite(times)
    return np.where(is_known, np.where(is_known, times, 0).astype(np.int64).astype(object), np.array(None)).tolist()
