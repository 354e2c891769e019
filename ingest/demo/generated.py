"""Seeded cities to experiment on. They count steps, and every figure is whole, so that every method can solve them."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model.arrays import Flags, Floats, Ints
from ...planner.model.earth import METRES_PER_DEGREE
from ...planner.model.network import Junctions, Network, Roads
from ...planner.model.scenario import Scenario

_BLOCK = 200.0
"""Metres."""
_SPOKES = 8
_LARGEST = 500

Layout = tuple[list[str], Floats, Ints, Flags]
"""The junctions' ids, their x and y in blocks, the two ends of each street, and which junctions are on the rim."""


def generate(kind: str, size: int = 5, *, demands: int = 3, seed: int = 0) -> tuple[Network, Scenario]:
    """A made-up city with two-way streets, and a scenario in which each demand goes to a junction on its rim.

    Args:
        kind: "grid", of `size` by `size` junctions; or "ring", of `size` ring roads on eight spokes.
        size: From 2 to 500.
        demands: How many. Each starts at a junction of its own, with 20 to 100 vehicles.
        seed: The same seed gives the same city. Each direction has 1 to 3 lanes of 2 vehicles a step.
    """
    if kind not in _LAYOUTS:
        raise InputError(f'kind must be "grid" or "ring", not {kind!r}')
    _check("size", size, 2, _LARGEST)
    _check("seed", seed, 0, 2**63 - 1)
    ids, points, streets, on_rim = _LAYOUTS[kind](size)
    _check("demands", demands, 1, len(ids))
    draw, (tail, head) = np.random.default_rng(seed), np.concatenate([streets, streets[:, ::-1]]).T
    blocks = np.hypot(*(points[head] - points[tail]).T)
    lanes, time = draw.integers(1, 4, len(tail)), np.maximum(1, np.round(blocks * draw.uniform(1, 3, len(tail))))
    lon, lat = points.T * _BLOCK / METRES_PER_DEGREE
    roads = Roads.of(tail, head, 2 * lanes, time, lanes=lanes, length=(blocks * _BLOCK).round())
    network = Network(Junctions.of(ids, lon=lon, lat=lat), roads, "step", credit=f"A made-up {kind} city, seed {seed}")
    entries = []
    for start in draw.choice(len(ids), demands, replace=False).tolist():
        # The far half of the rim, so that the trips cross.
        distance = np.hypot(*(points[on_rim] - points[start]).T)
        end = draw.choice(np.flatnonzero(on_rim)[distance >= np.median(distance)])
        entries.append({"from": ids[start], "to": ids[end], "vehicles": int(draw.integers(20, 101))})
    return network, Scenario(demand=entries)


def _check(name: str, value: Any, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}")


def _grid(size: int) -> Layout:
    at = np.arange(size * size).reshape(size, size)
    points = np.column_stack(np.divmod(at.ravel(), size))
    streets = [
        np.column_stack([one.ravel(), other.ravel()]) for one, other in ((at[:-1], at[1:]), (at[:, :-1], at[:, 1:]))
    ]
    on_rim = (points.min(axis=1) == 0) | (points.max(axis=1) == size - 1)
    return [f"{x},{y}" for x, y in points.tolist()], points.astype(float), np.concatenate(streets), on_rim


def _ring(size: int) -> Layout:
    at = 1 + np.arange(size * _SPOKES).reshape(size, _SPOKES)
    ring, spoke = np.divmod(at.ravel() - 1, _SPOKES)
    angle = 2 * np.pi * spoke / _SPOKES
    points = np.vstack([[0.0, 0.0], (ring + 1)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])])
    pairs = (np.maximum(at - _SPOKES, 0), at), (at, np.roll(at, -1, axis=1))
    streets = np.concatenate([np.column_stack([one.ravel(), other.ravel()]) for one, other in pairs])
    ids = ["centre", *(f"{number + 1}{'abcdefgh'[letter]}" for number, letter in zip(ring, spoke, strict=True))]
    return ids, points, streets, np.append(False, ring == size - 1)


_LAYOUTS = {"grid": _grid, "ring": _ring}
