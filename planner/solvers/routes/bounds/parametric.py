"""Parametric maximum flow: the least factor on all capacities at which a group's supplies reach its destinations.

It finds a cut with few vehicles behind it as surely as the main bottleneck, which prices take many rounds to do.
It ignores transit times.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ...jit import kernel
from ..instance import Group, Instance
from ..instance.graph import Graph
from ..instance.trees import grow_tree
from ..master.state import Master

_TINY = 1e-9


class ScaledFlow(NamedTuple):
    scale: float
    flow: Floats
    depth: Ints
    """For each node, how many of the cuts that were too tight it lies behind."""


@dataclass(frozen=True, eq=False)
class SingleCommodity:
    """One group's supplies and sinks, as a maximum flow sees them."""

    graph: Graph
    supply: Floats
    """At each node."""
    sinks: Ints

    @classmethod
    def of(cls, instance: Instance, group: Group, amounts: Floats) -> SingleCommodity:
        """`amounts` has one for each of the instance's origins."""
        graph = instance.graph
        supply = add_up(graph.origin_node[group.origins], amounts[group.origins], graph.nodes)
        return cls(graph, supply, graph.place_node[group.places])

    @cached_property
    def to_go(self) -> Floats:
        return grow_tree(self.graph.into, self.graph.time, self.sinks).distance

    @cached_property
    def idle(self) -> Floats:
        """The quickest trip through each arc: for that much of any horizon, it carries nobody."""
        graph = self.graph
        from_origins = grow_tree(graph.out_of, graph.time, np.flatnonzero(self.supply)).distance
        return from_origins[graph.tail] + graph.time + self.to_go[graph.head]

    def maximum_flow(self, capacity: Floats, guess: Floats) -> tuple[Floats, Flags]:
        """A maximum preflow, and the nodes behind its minimum cut. The guess need not conserve flow."""
        graph, (star, slot), flow = self.graph, self.graph.residual_star, np.minimum(guess, capacity)
        excess = self.supply + np.bincount(graph.head, flow, graph.nodes) - np.bincount(graph.tail, flow, graph.nodes)
        residual, stuck, excess[self.sinks] = np.empty(len(slot)), np.zeros(graph.nodes, dtype=bool), -np.inf
        residual[slot] = np.concatenate([capacity - flow, flow])
        push_relabel(*star, residual, excess, stuck, *np.empty((2, graph.nodes + 1), dtype=np.int64))
        return residual[slot[len(flow) :]], stuck

    def least_scale(self, capacity: Floats, guess: Floats, scale: float) -> ScaledFlow:
        """Raise the scale until the supply fits, by Newton's method on the cuts that it meets."""
        graph, flow, depth = self.graph, guess, np.zeros(self.graph.nodes, dtype=np.int64)
        scale = max(scale, _TINY)
        while scale < np.inf:
            flow, stuck = self.maximum_flow(scale * capacity, flow)
            behind, way_out = self.supply[stuck].sum(), capacity[stuck[graph.tail] & ~stuck[graph.head]].sum()
            if behind <= scale * way_out * (1 + 1e-4) + 100 * _TINY:
                break
            scale, depth = behind / way_out if way_out > 0 else np.inf, depth + stuck
        return ScaledFlow(scale, flow, depth)


def scale_needed(master: Master, capacity: Floats, least: float) -> float:
    """The least scale, from `least` up, at which each group's rates would fit if it had the roads to itself."""
    instance, columns, scale = master.instance, master.columns, least
    rates = columns.vehicles / master.lengths(columns) * (columns.place != instance.home)
    for group in instance.groups:
        own = rates * (np.isin(columns.origin, group.origins) & np.isin(columns.place, group.places))
        if ((flow := columns.arc_totals(own, len(capacity))) > scale * capacity).any():
            commodity = SingleCommodity.of(instance, group, add_up(columns.origin, own, len(instance.vehicles)))
            scale = commodity.least_scale(capacity, flow, scale).scale
    return scale


@kernel
def push_relabel(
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
