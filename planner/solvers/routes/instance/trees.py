"""Shortest-path trees, and the routes in them."""

from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...jit import ZERO, inner_kernel, kernel
from .graph import Star


class Tree(NamedTuple):
    distance: Floats
    arc: Ints
    """The first arc on the way from each node to a root, or -1."""


def grow_tree(star: Star, weight: Floats, roots: Ints, start: Floats | None = None) -> Tree:
    """Dijkstra from the roots, each at its own starting distance. With `Graph.into`, paths lead to the roots."""
    distance, arc = np.full(len(star.first) - 1, np.inf), np.full(len(star.first) - 1, -1)
    np.minimum.at(distance, roots, 0.0 if start is None else start)
    size = len(star.arc) + len(roots) + 1
    _dijkstra(*star, weight[star.arc], distance, arc, np.empty(size), np.empty(size, dtype=np.int64))
    return Tree(distance, arc)


def paths_in(tree: Tree, head: Ints, starts: Ints) -> tuple[Ints, Ints]:
    """The arcs from each start to its root, as offsets into one array."""
    first = np.zeros(len(starts) + 1, dtype=np.int64)
    _walk(tree.arc, head, starts, first, first[:0])
    arcs = np.empty(first[-1], dtype=np.int64)
    _walk(tree.arc, head, starts, first, arcs)
    return first, arcs


@inner_kernel
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add to a binary heap, and return its new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@inner_kernel
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Remove a binary heap's first entry, and return its new size."""
    size -= 1
    key, item, at = keys[size], items[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, item
    return size


@kernel
def _dijkstra(
    first: Ints, arcs: Ints, other: Ints, weight: Floats, distance: Floats, arc: Ints, keys: Floats, items: Ints
) -> None:
    size = ZERO
    for node in range(len(distance)):
        if distance[node] < np.inf:
            size = push(keys, items, size, distance[node], node)
    while size:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > distance[node]:
            continue
        for k in range(first[node], first[node + 1]):
            if reached + weight[k] < distance[other[k]]:
                distance[other[k]], arc[other[k]] = reached + weight[k], arcs[k]
                size = push(keys, items, size, reached + weight[k], other[k])


@kernel
def _walk(arc: Ints, head: Ints, starts: Ints, first: Ints, arcs: Ints) -> None:
    """Count each path's arcs into `first`, and list them too if `arcs` has room."""
    at = 0
    for k in range(len(starts)):
        node = starts[k]
        while arc[node] >= 0:
            if len(arcs):
                arcs[at] = arc[node]
            node = head[arc[node]]
            at += 1
        first[k + 1] = at
