"""The lines of many trips at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..model.arrays import Flags, Ints
from ..model.network import Network
from ..model.record import KeptOpenRow, RouteRow
from ..model.shapes import Lines, starts_of


@dataclass(frozen=True, eq=False)
class Trips:
    """The roads of several trips, end to end."""

    roads: Ints
    against: Flags
    """The trip drives the road from head to tail."""
    starts: Ints


def trips_of(network: Network, rows: Sequence[RouteRow | KeptOpenRow]) -> Trips:
    roads = positions_of(network.road_index, [row["roads"] for row in rows])
    entered = positions_of(network.junction_index, [row["nodes"][:-1] for row in rows])
    return Trips(roads, network.roads.tail[roads] != entered, starts_of([len(row["roads"]) for row in rows]))


def positions_of(index: dict[str, int], ids: Sequence[Sequence[str]]) -> Ints:
    return np.fromiter(map(index.__getitem__, chain.from_iterable(ids)), dtype=np.int64)


def trip_lines(roads: Lines, trips: Trips) -> Lines:
    """Each trip as one line in the direction driven. A trip of no roads has no points."""
    first, last = roads.starts[trips.roads], roads.starts[trips.roads + 1] - 1
    # Each road after a trip's first starts at the point where the one before it ended.
    skipped = np.ones(len(trips.roads) + 1, dtype=np.int64)
    skipped[trips.starts] = 0
    sizes = last - first + 1 - skipped[:-1]
    starts = starts_of(sizes)
    along = np.arange(starts[-1]) - np.repeat(starts[:-1] - skipped[:-1], sizes)
    origin, step = np.where(trips.against, last, first), np.where(trips.against, -1, 1)
    return Lines(roads.points[np.repeat(origin, sizes) + np.repeat(step, sizes) * along], starts[trips.starts])
