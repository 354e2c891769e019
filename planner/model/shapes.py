"""The bends of a road as one short text, which is cheap to store and to pull: `lon lat,lon lat`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .network import Network


@dataclass(frozen=True, eq=False)
class Lines:
    """Many lines, as one array of points and the position where each line starts."""

    points: Floats
    """Longitude and latitude."""
    starts: Ints
    """One more than there are lines."""


def encode(points: Iterable[tuple[float, float]]) -> str:
    return ",".join(f"{lon:.6f} {lat:.6f}" for lon, lat in points)


def line(network: Network, road: int) -> Floats:
    """The road's (lon, lat) points from tail to head, both junctions included."""
    junctions, roads = network.junctions, network.roads
    tail, head = roads.tail[road], roads.head[road]
    bends = map(float, roads.shape[road].replace(",", " ").split())
    flat = [junctions.lon[tail], junctions.lat[tail], *bends, junctions.lon[head], junctions.lat[head]]
    return np.array(flat).reshape(-1, 2)


def road_lines(network: Network, positions: Floats | None = None) -> Lines:
    """Every road from tail to head. `positions` stands in for the junctions' own coordinates."""
    junctions, roads = network.junctions, network.roads
    if positions is None:
        positions = np.column_stack([junctions.lon, junctions.lat])
    shapes = roads.shape.tolist()
    starts = starts_of([shape.count(",") + 3 if shape else 2 for shape in shapes])
    points, is_bend = np.empty((starts[-1], 2)), np.ones(starts[-1], dtype=bool)
    is_bend[starts[:-1]] = is_bend[starts[1:] - 1] = False
    points[starts[:-1]], points[starts[1:] - 1] = positions[roads.tail], positions[roads.head]
    points[is_bend] = np.array(" ".join(shapes).replace(",", " ").split(), dtype=float).reshape(-1, 2)
    return Lines(points, starts)


def end_bearings(network: Network) -> tuple[Floats, Floats]:
    """Where each road lies as seen from its tail, and from its head: radians anticlockwise from east, or NaN."""
    lines = road_lines(network)

    def bearings(end: Ints, inward: int) -> Floats:
        east, north = (lines.points[end + inward] - lines.points[end]).T
        return np.arctan2(north, ((east + 180) % 360 - 180) * np.cos(np.radians(lines.points[end, 1])))

    return bearings(lines.starts[:-1], 1), bearings(lines.starts[1:] - 1, -1)


def starts_of(sizes: Sequence[int] | Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
