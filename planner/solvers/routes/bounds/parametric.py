"""Parametric maximum flow: the least factor on all capacities at which a group's supplies reach its destinations.

It finds a cut with few vehicles behind it as surely as the main bottleneck, which prices take many rounds to do.
It ignores transit times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ...jit import kernel
from ..instance.graph import Graph
from ..master.state import Master

_TINY = 1e-9


class ScaledFlow(NamedTuple):
    scale: float
    flow: Floats
    depth: Ints
    """For each node, how many of the cuts that were too tight it lies behind."""


def scale_needed(master: Master, given: Floats, least: float) -> float:
    """The least scale, from `least` up, at which each group's rates would fit if it had the roads to itself."""
    instance, graph, columns = master.instance, master.graph, master.columns
    capacity, scale = graph.capacity_with(given), least
    rates = columns.vehicles / master.lengths(columns) * (columns.place != instance.home)
    for group in instance.groups:
        own = np.isin(columns.origin, group.origins) & np.isin(columns.place, group.places)
        flow = columns.arc_totals(rates * own, len(capacity))
        if (flow > scale * capacity).any():
            supply = add_up(graph.origin_node[columns.origin], rates * own, graph.nodes)
            scale = least_scale(graph, capacity, supply, flow, graph.place_node[group.places], scale).scale
    return scale


def least_scale(graph: Graph, capacity: Floats, supply: Floats, flow: Floats, sinks: Ints, scale: float) -> ScaledFlow:
    """Raise the scale until the supply fits, by Newton's method on the cuts that it meets. `flow` is a first guess."""
    star, slot = graph.residual_star
    flow, depth = np.minimum(flow, np.where(capacity > 0, scale, 0.0) * capacity), np.zeros(graph.nodes, dtype=np.int64)
    excess = supply + np.bincount(graph.head, flow, graph.nodes) - np.bincount(graph.tail, flow, graph.nodes)
    excess[sinks] = -np.inf
    while scale < np.inf:
        residual, stuck = np.empty(len(slot)), np.zeros(graph.nodes, dtype=bool)
        residual[slot] = np.concatenate([scale * capacity - flow, flow])
        _push(*star, residual, excess, stuck, *np.empty((2, graph.nodes + 1), dtype=np.int64))
        flow, way_out = residual[slot[len(flow) :]], capacity[stuck[graph.tail] & ~stuck[graph.head]].sum()
        if supply[stuck].sum() <= scale * way_out * (1 + 1e-4) + 100 * _TINY:
            break
        scale, depth = supply[stuck].sum() / way_out if way_out > 0 else np.inf, depth + stuck
    return ScaledFlow(scale, flow, depth)


@kernel
def _push(
    first: Ints, back: Ints, head: Ints, residual: Floats, excess: Floats, stuck: Flags, label: Ints, queue: Ints
) -> None:
    """Push and relabel, first in first out, towards the nodes that lack flow. `stuck` is what the rest can reach."""
    nodes, waiting = len(excess), stuck
    while True:
        _label(first, back, head, residual, excess, label, queue)
        begin = count = relabelled = 0
        for node in range(nodes):
            waiting[node] = excess[node] > _TINY and label[node] < nodes
            queue[count] = node
            count += waiting[node]
        if not count:
            break
        while count and relabelled < nodes // 4 + 8:
            node, lowest = queue[begin], nodes
            begin, count = (begin + 1) % len(queue), count - 1
            for k in range(first[node], first[node + 1]):
                if residual[k] <= _TINY / 100:
                    continue
                other = head[k]
                if label[other] >= label[node]:
                    lowest = min(lowest, label[other] + 1)
                    continue
                rate = min(excess[node], residual[k])
                residual[k] -= rate
                residual[back[k]] += rate
                excess[node] -= rate
                excess[other] += rate
                if excess[other] > _TINY and not waiting[other]:
                    waiting[other], queue[(begin + count) % len(queue)] = True, other
                    count += 1
                if excess[node] <= 0:
                    break
            if excess[node] > _TINY:
                label[node], relabelled = lowest, relabelled + 1
            waiting[node] = excess[node] > _TINY and label[node] < nodes
            if waiting[node]:
                queue[(begin + count) % len(queue)] = node
                count += 1
    count = 0
    for node in range(nodes):
        stuck[node], queue[count] = excess[node] > _TINY, node
        count += stuck[node]
    for at in range(nodes):
        if at == count:
            break
        for k in range(first[queue[at]], first[queue[at] + 1]):
            if residual[k] > _TINY / 100 and not stuck[head[k]]:
                stuck[head[k]], queue[count] = True, head[k]
                count += 1


@kernel
def _label(first: Ints, back: Ints, head: Ints, residual: Floats, excess: Floats, label: Ints, queue: Ints) -> None:
    """The fewest arcs from each node to one that lacks flow, or the number of nodes where there is no way."""
    nodes, count = len(excess), 0
    for node in range(nodes):
        label[node], queue[count] = (0 if excess[node] < -_TINY else nodes), node
        count += label[node] == 0
    for at in range(nodes):
        if at == count:
            break
        for k in range(first[queue[at]], first[queue[at] + 1]):
            if label[head[k]] == nodes and residual[back[k]] > _TINY / 100:
                label[head[k]], queue[count] = label[queue[at]] + 1, head[k]
                count += 1
