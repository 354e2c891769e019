"""Shortest paths outside the solvers' kernels. The verifier has a search of its own."""

from __future__ import annotations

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
