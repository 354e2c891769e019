"""Curves from tables: of mobilisation, and of congestion."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model import congestion, mobilisation
from ...planner.model.keys import suggestion
from ...planner.model.quantities import duration
from ..files.tables import read_table
from .columns import moments
from .entries import path_from

_UNITS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?"}
_TOO_QUICK = 300.0
"""Seconds. A curve that ends sooner, in no stated unit, is likely to be in minutes."""


def read_curve(value: Any, folder: Path, notes: list[str]) -> Any:
    """Points or a preset's name. A table has times in its first column, and the shares ready in its second."""
    if mobilisation.is_resolved(value):
        return value
    if isinstance(source := path_from(folder, value), Path) and not source.exists() and not source.suffix:
        advice = suggestion(value, mobilisation.PRESETS) or "."
        raise InputError(
            f"mobilisation: {value!r} is no file or preset{advice} The presets: {', '.join(mobilisation.PRESETS)}"
        )
    table = read_table(source, expected=("time", "share", "ready", "cumulative", "percent", "minutes"))
    if len(table.columns) != 2 or not len(table):
        raise InputError(f"{table.label} must have two columns: the time since the order, and the share ready by then.")
    (when, ready), name = table.columns, Path(table.label).name
    if _is_number(table.heading(when)):
        raise InputError(f"{table.label} needs a header above its numbers, such as: minutes,share")
    notes += table.notes
    words = re.findall("[a-z]+", when)
    unit = next((unit for unit, names in _UNITS.items() if any(re.fullmatch(names, word) for word in words)), None)
    times, shares = moments(table, when), table.with_cells(ready, lambda text: text.rstrip("% ")).numbers(ready, None)
    if None in times:
        raise table.error(times.index(None), f"{table.heading(when)} is blank.")
    points = [
        (f"{time:f} {unit}" if unit and isinstance(time, float) else time, share)
        for time, share in zip(times, (shares / (100 if shares[-1] == 100 else 1)).tolist(), strict=True)
    ]
    try:
        mobilisation.curve_of(points)
    except ValueError as error:
        raise InputError(f"{table.label}: {error}.") from None
    if unit is None and isinstance(times[-1], float) and 0 < duration(times[-1]) < _TOO_QUICK:
        notes.append(f'The times of {name} were read as seconds. If they are minutes, call their column "minutes"')
    return points


def read_load_table(value: Any, folder: Path, notes: list[str]) -> tuple[tuple[float, float], ...]:
    table = read_table(path_from(folder, value), expected=("load", "factor"))
    rows = np.column_stack([table.numbers(column, None) for column in ("load", "factor")]).tolist()
    notes += table.notes
    try:
        return congestion.as_points(rows)
    except ValueError as error:
        raise InputError(f"{table.label}: {error}.") from None


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[\d.,]+", text))
