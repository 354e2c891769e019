"""Positions for junctions that have no coordinates, so that any network can be drawn.

Pivot MDS (Brandes and Pich, 2006) places a network of any size from a few shortest-path trees. A small one is then
refined by Kamada and Kawai's springs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model import shapes
from ...model.arrays import Floats
from ...model.network import Network
from ...paths import adjacency

PIVOTS = 30
SMALL = 150
"""Junctions. Up to here, even spacing matters more than travel time, and springs are quick."""
DEGREES = 0.1
"""How wide the drawing is. It lies at latitude 0, where the map's projection keeps its shape."""
BEND = 0.16
"""How far a road that would hide another is bent, as a share of its length."""


def with_positions(network: Network, origins: Sequence[int], ends: Sequence[int]) -> Network:
    """The network with coordinates for every junction. A drawn one has the origins left of the ends."""
    positions = np.column_stack([network.junctions.lon, network.junctions.lat])
    known = np.isfinite(positions).all(axis=1)
    if known.all():
        return network
    positions = _between_neighbours(network, positions) if known.any() else _drawn(network, origins, ends)
    junctions = replace(network.junctions, lon=positions[:, 0], lat=positions[:, 1])
    roads = network.roads if known.any() else replace(network.roads, shape=_bends(network, positions))
    return replace(network, junctions=junctions, roads=roads)


def _graph(network: Network, weights: Floats) -> Any:
    return adjacency(network.roads.tail, network.roads.head, weights, len(network.junctions))[0]


def _between_neighbours(network: Network, positions: Floats) -> Floats:
    """Start each missing junction at the nearest known one, then let it drift to the middle of its neighbours."""
    from scipy.sparse.csgraph import dijkstra

    known = np.isfinite(positions).all(axis=1)
    graph = _graph(network, np.ones(len(network.roads)))
    graph = graph.maximum(graph.T)
    _, _, nearest = dijkstra(graph, indices=np.flatnonzero(known), min_only=True, return_predecessors=True)
    positions = np.where((nearest >= 0)[:, None], positions[nearest.clip(0)], positions[known].mean(axis=0))
    neighbours = graph.sum(axis=1)[:, None] + 1
    for _ in range(50):
        positions[~known] = ((graph @ positions + positions) / neighbours)[~known]
    return positions


def _drawn(network: Network, origins: Sequence[int], ends: Sequence[int]) -> Floats:
    from scipy.sparse.csgraph import connected_components

    times = network.roads.transit_time
    weights = np.ones(len(times))
    if len(network.junctions) > SMALL and times.any():
        weights = np.maximum(times / times.mean(), 0.05)
    graph = _graph(network, weights)
    count, part_of = connected_components(graph, directed=False)
    parts = np.split(np.argsort(part_of, kind="stable"), np.cumsum(np.bincount(part_of))[:-1])
    pull = np.zeros(len(part_of))
    for junctions, sign in ((origins, -1.0), (ends, 1.0)):
        pull[np.unique(junctions).astype(int)] += sign / max(len(set(junctions)), 1)

    # Parts that no road joins lie in rows, the largest first.
    positions, left, top, bottom, width = np.zeros((len(part_of), 2)), 0.0, 0.0, 0.0, 0.0
    for part in sorted(parts, key=len, reverse=True):
        drawing = _left_to_right(_part(graph[part][:, part]), pull[part]) if len(part) > 1 else np.zeros((1, 2))
        drawing -= [drawing[:, 0].min(), drawing[:, 1].max()]
        width = width or max(drawing[:, 0].max(), np.sqrt(count), 1.0)
        if left and left + drawing[:, 0].max() > width:
            left, top = 0.0, bottom - 1
        positions[part] = drawing + np.array([left, top])
        left, bottom = positions[part, 0].max() + 1, min(bottom, positions[part, 1].min())
    return (positions - positions.mean(axis=0)) * DEGREES / (np.ptp(positions, axis=0).max() or 1.0)


def _part(graph: Any) -> Floats:
    """Lay out junctions that are all joined, with roads about as long as their weights."""
    from scipy.sparse.csgraph import dijkstra

    size = graph.shape[0]
    pivots, rows, nearest = [], [], np.full(size, np.inf)
    for _ in range(min(size, PIVOTS)):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, directed=False, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    positions = vectors[:, :2] * np.sqrt(values[:2])
    positions *= np.sqrt(squares.max()) / np.ptp(positions[:, 0])
    return _sprung(graph, positions) if 2 < size <= SMALL else positions


def _sprung(graph: Any, positions: Floats) -> Floats:
    import networkx

    # Junctions with the same neighbours start at the same point, and springs cannot part them from there.
    start = positions + np.random.default_rng(0).normal(0, 0.05, positions.shape)
    sprung = networkx.kamada_kawai_layout(networkx.from_scipy_sparse_array(graph), pos=dict(enumerate(start)))
    moved = np.array([sprung[junction] for junction in range(len(positions))])
    tails, heads = graph.nonzero()
    return moved / np.linalg.norm(moved[tails] - moved[heads], axis=1).mean()


def _left_to_right(positions: Floats, pull: Floats) -> Floats:
    """Turn the drawing so that traffic runs to the right, where it has a clear direction."""
    x, y = pull @ (positions - positions.mean(axis=0))
    if np.hypot(x, y) < 0.2 * np.ptp(positions, axis=0).max():
        return positions
    return positions @ np.array([[x, -y], [y, x]]) / np.hypot(x, y)


def _bends(network: Network, positions: Floats) -> Any:
    """Bow the second and later roads between two junctions, to alternate sides. Opposites share a line."""
    roads = network.roads
    bends, seen = np.full(len(roads), "", dtype=object), dict[tuple[int, int], int]()
    along = np.linspace(0, 1, 10)[1:-1, None]
    ends = zip(roads.tail.tolist(), roads.head.tolist(), roads.opposite.tolist(), strict=True)
    for road, (tail, head, opposite) in enumerate(ends):
        if 0 <= opposite < road:
            continue
        pair = min(tail, head), max(tail, head)
        rank = seen[pair] = seen.get(pair, -1) + 1
        if rank:
            x, y = positions[pair[1]] - positions[pair[0]]
            aside = np.array([-y, x]) * BEND * ((rank + 1) // 2) * (-1) ** rank
            bow = positions[tail] + along * (positions[head] - positions[tail]) + 4 * along * (1 - along) * aside
            bends[road] = shapes.encode(bow.tolist())
            if opposite >= 0:
                bends[opposite] = shapes.encode(bow[::-1].tolist())
    return bends
