"""Transit times that rise with the rate at which vehicles enter a road."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints

MOST_POINTS, MOST_FACTOR = 1000, 100


class Bpr(NamedTuple):
    """The Bureau of Public Roads' formula: 1 + alpha · load ^ beta."""

    alpha: float = 0.15
    beta: float = 4.0

    def factor(self, load: Floats) -> Floats:
        return 1 + self.alpha * load**self.beta


class Tabulated(NamedTuple):
    """Points joined by straight lines."""

    loads: tuple[float, ...]
    factors: tuple[float, ...]

    def factor(self, load: Floats) -> Floats:
        return np.interp(load, self.loads, self.factors)


def as_points(rows: Sequence[Any]) -> tuple[tuple[float, float], ...]:
    """A table as a user writes it. At no load, the road takes its own transit time."""
    if not all(
        isinstance(row, list | tuple) and len(row) == 2 and all(isinstance(n, Real) for n in row) for row in rows
    ):
        raise ValueError("give rows of a load and a factor, such as [[0, 1], [0.5, 1.1], [1, 2]]")
    points = tuple((float(load), float(factor)) for load, factor in rows)
    if not 2 <= len(points) <= MOST_POINTS or points[0] != (0, 1) or not 1 <= points[-1][0] <= 100:
        raise ValueError(f"it must have 2 to {MOST_POINTS:,} rows, begin with [0, 1], and end at a load from 1 to 100")
    for before, (load, factor) in pairwise(points):
        if not (load > before[0] and before[1] <= factor <= MOST_FACTOR):
            raise ValueError(
                f"the loads must rise, and the factors must not fall or pass {MOST_FACTOR}, "
                f"but {list(before)} is followed by {[load, factor]}"
            )
    return points


@dataclass(frozen=True, eq=False)
class Congestion:
    """A road's load is its inflow over its capacity after reversal, so it is from 0 to 1."""

    curves: tuple[Bpr | Tabulated, ...]
    curve: Ints
    """Each road's, as a position in `curves`, or -1 where its time is constant."""

    def factors(self, roads: Ints, loads: Floats) -> Floats:
        """By how much the transit time of each of those roads is multiplied, at its load."""
        factors, curve = np.ones(len(roads)), self.curve[roads]
        for number in np.unique(curve[curve >= 0]).tolist():
            factors[curve == number] = self.curves[number].factor(np.clip(loads[curve == number], 0.0, 1.0))
        return factors
