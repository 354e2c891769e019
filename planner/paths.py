"""Shortest paths outside the solvers' kernels. The verifier has a search of its own."""

from __future__ import annotations

import heapq
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from .model.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def adjacency(tail: Ints, head: Ints, length: Floats, size: int) -> tuple[csr_array, Ints]:
    """A sparse matrix of lengths, and the arc behind each entry. Of parallel arcs it keeps the first shortest."""
    from scipy.sparse import csr_array  # SciPy takes a moment to load.

    order = np.argsort(length, kind="stable")[: np.count_nonzero(length < np.inf)]
    kept = order[np.unique((tail * size + head)[order], return_index=True)[1]]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    return csr_array((length[kept].astype(float), ends), shape=(size, size)), kept


def shortest_tree(tail: Ints, head: Ints, length: Floats, size: int, roots: Ints) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest root, and the arc by which it is reached, or -1."""
    from scipy.sparse.csgraph import dijkstra

    if not len(roots):
        return np.full(size, np.inf), np.full(size, -1)
    matrix, kept = adjacency(tail, head, length, size)
    distance, before, _ = dijkstra(matrix, indices=np.unique(roots), min_only=True, return_predecessors=True)
    arc, on_tree = np.full(size, -1), kept[before[head[kept]] == tail[kept]]
    arc[head[on_tree]] = on_tree
    return distance, arc


def last_departures(tail: Ints, head: Ints, time: Floats, last_entry: Floats, latest: Floats) -> tuple[Floats, Ints]:
    """The last moment at which each node can be left, on empty roads, and the arc to leave it by, or -1.

    `latest` has the deadline at each end, and −∞ elsewhere. An arc cannot be entered after its `last_entry`.
    """
    latest, onward = latest.copy(), np.full(len(latest), -1)
    if len(safe := np.flatnonzero(latest == np.inf)):
        distance, onward = shortest_tree(head, tail, np.where(last_entry == np.inf, time, np.inf), len(latest), safe)
        latest[distance < np.inf] = np.inf
    kept = np.flatnonzero((latest[tail] < np.inf) & (last_entry > -np.inf))
    kept = kept[np.argsort(head[kept], kind="stable")]
    first = np.searchsorted(head[kept], np.arange(len(latest) + 1))
    queue = [(-latest[node], node) for node in np.flatnonzero((latest > -np.inf) & (np.diff(first) > 0)).tolist()]
    heapq.heapify(queue)
    arcs = list(zip(kept.tolist(), *(each[kept].tolist() for each in (tail, time, last_entry)), strict=True))
    best, edges = latest.tolist(), first.tolist()
    while queue:
        key, node = heapq.heappop(queue)
        for arc, other, taken, last in arcs[edges[node] : edges[node + 1]] if -key == best[node] else ():
            if (moment := min(best[node] - taken, last)) > best[other]:
                best[other], onward[other] = moment, arc
                heapq.heappush(queue, (-moment, other))
    return np.array(best), onward


def runs_of(tail: Ints, head: Ints, stops: set[int]) -> list[list[int]]:
    """The arcs in chains, which end where they branch, meet or reach one of the `stops`."""
    leaving, arriving = defaultdict(list), defaultdict(list)
    for arc, (here, there) in enumerate(zip(tail.tolist(), head.tolist(), strict=True)):
        leaving[here].append(arc)
        arriving[there].append(arc)
    following = {
        before[0]: leaving[node][0]
        for node, before in arriving.items()
        if len(before) == len(leaving[node]) == 1 and node not in stops
    }
    runs = [[arc] for arc in sorted(set(range(len(tail))) - set(following.values()))]
    for run in runs:
        while run[-1] in following:
            run.append(following[run[-1]])
    return runs
