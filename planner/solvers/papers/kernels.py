"""Flows of one commodity, compiled.

A residual network is given by `first`, `order` and `head`. Link i has the residual arcs 2 i and, backwards, 2 i + 1,
so `arc ^ 1` is an arc's twin. The arcs that leave node v are `order[first[v] : first[v + 1]]`.
"""

from heapq import heappop, heappush

import numpy as np

from ...model.arrays import Floats, Ints
from ..jit import kernel

_MOST_PASSES = 100
"""To prove a negative circle would take a pass for each node of a city."""


def residual_arcs(tail: Ints, head: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    tails = np.column_stack([tail, head]).ravel()
    order = np.argsort(tails, kind="stable")
    return np.searchsorted(tails[order], np.arange(size + 1)), order, np.column_stack([head, tail]).ravel()


def with_twins(forward: Floats, backward: Floats | float) -> Floats:
    both = np.empty(2 * len(forward))
    both[::2], both[1::2] = forward, backward
    return both


@kernel
def widest_paths(first: Ints, order: Ints, head: Ints, room: Floats, source: int) -> Floats:
    """The bottleneck of the widest path to each node: infinite at the source, and zero where there is no path."""
    width = np.zeros(len(first) - 1)
    width[source] = np.inf
    heap = [(-np.inf, source)]
    while heap:
        key, node = heappop(heap)
        if -key < width[node]:
            continue
        for arc in order[first[node] : first[node + 1]]:
            through = min(-key, room[arc])
            if through > width[head[arc]]:
                width[head[arc]] = through
                heappush(heap, (-through, head[arc]))
    return width


@kernel
def shortest_path(
    first: Ints,
    order: Ints,
    head: Ints,
    cost: Floats,
    room: Floats,
    potential: Floats,
    source: int,
    sink: int,
    dust: float,
) -> Ints:
    """Its arcs, from the sink back; none if there is no path. Raises the potentials so that costs stay non-negative."""
    distance, entered_by = np.full(len(potential), np.inf), np.full(len(potential), -1)
    distance[source] = 0.0
    heap = [(0.0, source)]
    while heap:
        reached, node = heappop(heap)
        if node == sink:
            break
        if reached > distance[node]:
            continue
        for arc in order[first[node] : first[node + 1]]:
            ahead = head[arc]
            further = reached + max(0.0, cost[arc] + potential[node] - potential[ahead])
            if room[arc] > dust and further < distance[ahead]:
                distance[ahead], entered_by[ahead] = further, arc
                heappush(heap, (further, ahead))
    if distance[sink] < np.inf:
        for node in range(len(potential)):
            potential[node] += min(distance[node], distance[sink])
    return traced(head, entered_by, sink)


@kernel
def least_cost(first: Ints, order: Ints, head: Ints, cost: Floats, room: Floats, source: int, sink: int) -> float:
    """Of a residual path, by Bellman and Ford; or minus infinity, if a circle of negative cost may be within reach."""
    size = len(first) - 1
    distance, is_new = np.full(size, np.inf), np.zeros(size, dtype=np.bool_)
    distance[source], is_new[source] = 0.0, True
    for _ in range(min(size + 1, _MOST_PASSES)):
        changed = False
        for node in range(size):
            if is_new[node]:
                is_new[node] = False
                for arc in order[first[node] : first[node + 1]]:
                    if room[arc] > 0 and distance[node] + cost[arc] < distance[head[arc]] - 1e-7:
                        distance[head[arc]], is_new[head[arc]], changed = distance[node] + cost[arc], True, True
        if not changed:
            return distance[sink]
    return -np.inf


@kernel
def traced(head: Ints, entered_by: Ints, node: int) -> Ints:
    path, count = np.empty(len(entered_by), dtype=np.int64), 0
    while entered_by[node] >= 0:
        path[count], node = entered_by[node], head[entered_by[node] ^ 1]
        count += 1
    return path[:count]


@kernel
def augment(room: Floats, path: Ints, most: float) -> float:
    for arc in path:
        most = min(most, room[arc])
    for arc in path:
        room[arc] -= most
        room[arc ^ 1] += most
    return most


@kernel
def cheapest_flow(
    first: Ints,
    order: Ints,
    head: Ints,
    cost: Floats,
    room: Floats,
    source: int,
    sink: int,
    horizon: float,
    vehicles: float,
    most: float,
    dust: float,
) -> float:
    """Ford and Fulkerson's static flow for temporal repetition, by successive shortest paths, left in `room`.

    It stops at a rate of `most`, or when no path is shorter than the horizon. The horizon shrinks to the time in which
    the flow so far moves `vehicles`, and is returned.
    """
    potential, rate, transit = np.zeros(len(first) - 1), 0.0, 0.0
    while rate < most - dust:
        path = shortest_path(first, order, head, cost, room, potential, source, sink, dust)
        length = potential[sink] - potential[source]
        if not len(path) or length >= horizon:
            break
        sent = augment(room, path, most - rate)
        rate, transit = rate + sent, transit + sent * length
        horizon = min(horizon, (vehicles + transit) / rate)
    return horizon


@kernel
def maximum_flow(first: Ints, order: Ints, head: Ints, room: Floats, source: int, sink: int, dust: float) -> float:
    """Dinic's algorithm, which adds to the flow in `room`, and returns how much."""
    total, path = 0.0, np.empty(len(first), dtype=np.int64)
    while True:
        level = levels(first, order, head, room, sink, dust, True)
        if level[source] < 0:
            return total
        current, depth = first.copy(), 0
        while True:
            node = head[path[depth - 1]] if depth else source
            if node == sink:
                total, depth = total + augment(room, path[:depth], np.inf), 0
            elif current[node] < first[node + 1]:
                arc = order[current[node]]
                if room[arc] > dust and level[head[arc]] == level[node] - 1:
                    path[depth], depth = arc, depth + 1
                else:
                    current[node] += 1
            elif depth:
                level[node], depth = -2, depth - 1
            else:
                break


@kernel
def levels(first: Ints, order: Ints, head: Ints, room: Floats, root: int, dust: float, backward: bool) -> Ints:
    """The fewest residual arcs from the root to each node or, backward, from each node to it; -1 where none lead."""
    level, queue, count = np.full(len(first) - 1, -1), np.empty(len(first), dtype=np.int64), 1
    level[root], queue[0], position = 0, root, 0
    while position < count:
        node, position = queue[position], position + 1
        for at in range(first[node], first[node + 1]):
            arc = order[at]
            if level[head[arc]] < 0 and room[arc ^ 1 if backward else arc] > dust:
                level[head[arc]], queue[count], count = level[node] + 1, head[arc], count + 1
    return level
