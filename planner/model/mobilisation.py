"""Mobilisation curves: the presets, and the rules for one that a user writes."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from numbers import Real
from os import PathLike, fspath
from typing import Any

from .quantities import duration
from .timing import AT_ONCE, Curve

MOST_POINTS = 1000


def _by_quarter_hours(*percentages: int) -> Curve:
    return tuple((900.0 * at, total / 100) for at, total in enumerate(accumulate((0, *percentages))))


def _rayleigh(delay: float, sigma: float) -> Curve:
    """Its tail is cut off at 4 σ, by when all but one in 3,000 are ready."""
    shares = [round(1 - math.exp(-((at / 2) ** 2) / 2), 4) for at in range(8)]
    return tuple((delay + sigma * at / 2, share) for at, share in enumerate([*shares, 1.0]))


PRESETS: dict[str, Curve] = {
    "at-once": AT_ONCE,
    "workers": _by_quarter_hours(22, 38, 33, 7),
    "residents": _by_quarter_hours(4, 12, 18, 22, 20, 14, 7, 2, 1),
    "commuters": _by_quarter_hours(0, 0, 3, 7, 13, 17, 19, 17, 12, 7, 3, 1, 1),
    "tsunami": _rayleigh(600.0, 99.0),
}
"""docs/time.md gives their sources."""


def as_written(value: Any) -> Any:
    """Points, with their times as they were written; or a name, which may be a preset's, a file's or a property's."""
    if isinstance(value, str | PathLike):
        return fspath(value).strip()
    if hasattr(value, "columns"):
        return value
    if not isinstance(value, Sequence) or not all(isinstance(each, list | tuple) and len(each) == 2 for each in value):
        raise ValueError(f'give points such as [[0, 0], ["30 min", 1]], a table, or one of {", ".join(PRESETS)}')
    curve_of(value)
    return tuple((time if isinstance(time, str) else float(time), float(share)) for time, share in value)


def is_resolved(value: Any) -> bool:
    return value is None or isinstance(value, tuple) or (isinstance(value, str) and value in PRESETS)


def curve_of(value: Any, time_unit: str | None = None) -> Curve:
    """Of points or a preset's name."""
    if isinstance(value, str):
        if time_unit == "step" and PRESETS[value] != AT_ONCE:
            raise ValueError(f"the preset {value!r} is in minutes, and the network counts steps")
        return PRESETS[value]
    if not 0 < len(value) <= MOST_POINTS:
        raise ValueError(f"a curve has from 1 to {MOST_POINTS:,} points, and this has {len(value):,}")
    for _, share in value:
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise ValueError(f"the share {share!r} is not a number from 0 to 1")
    curve = tuple((duration(time, time_unit), float(share)) for time, share in value)
    for (before, after), (time, _) in zip(pairwise(curve), value[1:], strict=True):
        if after[0] < before[0]:
            raise ValueError(f"the times must be in order, and {time!r} is not")
        if after[1] < before[1]:
            raise ValueError(f"the share falls at {time!r}, but it counts all who are ready by then")
    if curve[-1][1] != 1:
        raise ValueError(f"the last share is {curve[-1][1]:g}, not 1. For those who never leave, set `compliance`")
    return curve
