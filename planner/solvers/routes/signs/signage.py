"""Signs for one group of destinations, and the traffic that follows them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ...jit import kernel
from ..instance.graph import Graph

TRACE = 1e-7
"""Fewer vehicles than this are a rounding error."""


@dataclass(frozen=True, eq=False)
class Signage:
    graph: Graph
    share: Floats
    """Of the traffic at each arc's tail. The arcs with a share form no cycle, and all lead to a place."""
    supply: Floats
    """The vehicles that start at each node."""

    @classmethod
    def of(cls, graph: Graph, onward: Ints, flow: Floats, supply: Floats) -> Signage:
        """From a flow, and a tree for the nodes that it does not pass."""
        flow = _without_cycles(graph, np.where(flow > TRACE, flow, 0.0))
        leaving = add_up(graph.tail, flow, graph.nodes)
        share = flow / leaving[graph.tail].clip(TRACE)
        share[onward[(leaving == 0) & (onward >= 0)]] = 1.0
        return cls(graph, share, supply)

    @cached_property
    def order(self) -> Ints:
        """The arcs with a share, each after all that lead into it."""
        graph, order = self.graph, np.empty(np.count_nonzero(self.share), np.int64)
        waiting = np.bincount(graph.head[self.share > 0], minlength=graph.nodes)
        return order[: _in_order(*graph.out_of, self.share, waiting, np.empty(graph.nodes, np.int64), order)]

    @cached_property
    def flow(self) -> Floats:
        flow = np.zeros(len(self.share))
        _spread(self.order, self.graph.tail, self.graph.head, self.share, self.supply.copy(), flow)
        return flow

    @cached_property
    def main(self) -> Ints:
        """Each node's way on with the largest share, or −1."""
        main, arcs = np.full(self.graph.nodes, -1), np.flatnonzero(self.share)
        arcs = arcs[np.argsort(self.share[arcs], kind="stable")]
        main[self.graph.tail[arcs]] = arcs
        return main

    @cached_property
    def to_go(self) -> Floats:
        """Each node's drive along those."""
        graph, to_go = self.graph, np.zeros(self.graph.nodes)
        is_main = self.main[graph.tail] == np.arange(len(self.share))
        _average_back(self.order, graph.tail, graph.head, graph.time, 1.0 * is_main, to_go)
        return to_go

    def mean_trips(self, start: Floats) -> Floats:
        """For each arc, the mean time at which its vehicles would be out on empty roads, if each node starts then."""
        graph, before, after = self.graph, np.zeros(len(self.share)), np.zeros(self.graph.nodes)
        _spread(
            self.order,
            graph.tail,
            graph.head,
            self.share,
            self.supply * start + add_up(graph.head, self.flow * graph.time, graph.nodes),
            before,
        )
        _average_back(self.order, graph.tail, graph.head, graph.time, self.share, after)
        return before / self.flow.clip(TRACE) + graph.time + after[graph.head]

    @property
    def splits(self) -> Flags:
        return np.bincount(self.graph.tail[self.flow > 0], minlength=self.graph.nodes) > 1


def _without_cycles(graph: Graph, flow: Floats) -> Floats:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    while True:
        used = np.flatnonzero(flow)
        ends = graph.tail[used].astype(np.int32), graph.head[used].astype(np.int32)
        part = connected_components(coo_array((flow[used], ends), (graph.nodes,) * 2), connection="strong")[1]
        if not len(inner := used[part[ends[0]] == part[ends[1]]]):
            return flow
        onward, passed = dict(zip(graph.tail[inner].tolist(), inner.tolist(), strict=True)), dict[int, int]()
        node = int(graph.tail[inner[0]])
        while node not in passed:
            passed[node], node = onward[node], int(graph.head[onward[node]])
        cycle = list(passed.values())[list(passed).index(node) :]
        flow[cycle] -= flow[cycle].min()
        flow[flow <= TRACE] = 0.0


@kernel
def _in_order(first: Ints, arcs: Ints, head: Ints, share: Floats, waiting: Ints, stack: Ints, order: Ints) -> int:
    size = count = 0
    for node in range(len(waiting)):
        if not waiting[node]:
            stack[size], size = node, size + 1
    while size:
        size -= 1
        node = stack[size]
        for k in range(first[node], first[node + 1]):
            if share[arcs[k]] > 0:
                order[count], count = arcs[k], count + 1
                waiting[head[k]] -= 1
                if not waiting[head[k]]:
                    stack[size], size = head[k], size + 1
    return count


@kernel
def _spread(order: Ints, tail: Ints, head: Ints, share: Floats, passing: Floats, flow: Floats) -> None:
    for arc in order:
        flow[arc] = share[arc] * passing[tail[arc]]
        passing[head[arc]] += flow[arc]


@kernel
def _average_back(order: Ints, tail: Ints, head: Ints, time: Floats, share: Floats, to_go: Floats) -> None:
    for arc in order[::-1]:
        to_go[tail[arc]] += share[arc] * (time[arc] + to_go[head[arc]])
