"""The most that a set of origins can send by a given time, for every leading part of an ordered list of them.

With unlimited vehicles at a set of origins, Ford and Fulkerson's temporally repeated flow is the largest flow over
time, with or without waiting: the static flow x that maximises Σ (T − τ_P) x_P. Adding one origin to the set only
needs a few more augmenting paths, each found by a local search from it.
"""

from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ...jit import ZERO, kernel
from ..instance.graph import Graph
from ..instance.trees import grow_tree, pop, push


class Cut(NamedTuple):
    """A set of origins, and the potentials that prove how little it can send."""

    vehicles: float
    to_go: Floats
    """For each node: the horizon at those origins, and zero at the sinks."""
    horizon: float
    time: float
    """When the set would be done, at the rate that it has at the horizon. It is done no later."""
    added: Floats
    """For every source, in the set or not: what it adds by the horizon to those before it."""


def added_flows(graph: Graph, capacity: Floats, sources: Ints, sinks: Ints, horizon: float) -> Floats:
    """How many more vehicles can reach the sinks by the horizon with each source than with those before it."""
    return slowest_cut(graph, capacity, sources, np.zeros(len(sources)), sinks, horizon).added


def slowest_cut(
    graph: Graph, capacity: Floats, sources: Ints, vehicles: Floats, sinks: Ints, horizon: float, together: int = 0
) -> Cut:
    """The leading set of the sources that needs longest to send its vehicles, of those with at least `together`.

    Those first sources are solved at once, on the reversed graph. The searches then start at the sinks and end at the
    nearest source, so they never enter the area behind the cut. What they send is credited to the last of them.
    """
    (star, slot), arcs = graph.residual_star, len(capacity)
    time, residual, added = np.empty(len(slot)), np.zeros(len(slot)), np.zeros(len(sources))
    time[slot], residual[slot[:arcs]] = np.concatenate([graph.time, -graph.time]), capacity
    weight, supply, first = np.where(capacity > 0, graph.time, np.inf), np.zeros(graph.nodes), max(together - 1, 0)
    distance, (came_by, seen) = np.full(graph.nodes, np.inf), np.zeros((2, graph.nodes), np.int64)
    keys, items = np.zeros(len(slot) + 2), np.zeros(len(slot) + 2, np.int64)
    if together:
        from_sources = np.minimum(grow_tree(graph.out_of, weight, sources[:together]).distance, horizon)
        backwards, sent, is_source = residual[star.arc], np.zeros(len(sinks)), _marked(graph, sources[:together])
        _add_sources(*star, -time, backwards, is_source, from_sources, supply, sinks, 0 * sent, horizon, sent,
            np.empty(graph.nodes), distance, came_by, seen, keys, items)  # fmt: skip
        to_go, residual, added[first] = horizon - from_sources, backwards[star.arc], sent.sum()
        if added[first] == np.inf:
            return slowest_cut(graph, capacity, sources, vehicles, sinks, horizon)
        outflow = add_up(graph.tail, flow := residual[slot[arcs:]], graph.nodes) - add_up(graph.head, flow, graph.nodes)
        supply = np.where(is_source, outflow, 0.0)
    else:
        to_go = np.minimum(grow_tree(graph.into, weight, sinks).distance, horizon)
    kept, vehicles = to_go.copy(), np.append(vehicles[: first + 1].sum(), vehicles[first + 1 :])
    held, late = _add_sources(*star, time, residual, _marked(graph, sinks), to_go, supply, sources[first:], vehicles,
        horizon, added[first:], kept, distance, came_by, seen, keys, items)  # fmt: skip
    return Cut(held, kept, horizon, horizon + late, added)


def _marked(graph: Graph, nodes: Ints) -> Flags:
    return np.bincount(nodes, minlength=graph.nodes) > 0


@kernel
def _add_sources(
    first: Ints, back: Ints, head: Ints, time: Floats, residual: Floats, is_sink: Flags, to_go: Floats, supply: Floats,
    sources: Ints, vehicles: Floats, horizon: float, added: Floats, kept: Floats, distance: Floats, came_by: Ints,
    seen: Ints, keys: Floats, items: Ints,
) -> tuple[float, float]:  # fmt: skip
    """Successive shortest paths. `to_go` is the potential; a path ends at a sink or displaces an earlier source.

    `supply` is the rate that each node sends already. Of the leading set that is latest, it keeps the potential, and
    returns the vehicles and how late they are. `distance` is infinite before and after.
    """
    waiting = sent = held = total_rate = 0.0
    latest = -np.inf
    for node in range(len(supply)):
        total_rate += supply[node]
    for s in range(len(sources)):
        source = sources[s]
        while to_go[source] < horizon * (1 - 1e-12):
            limit, last = horizon - to_go[source], -1
            distance[source], seen[0], count = 0.0, source, 1
            size = push(keys, items, ZERO, 0.0, source)
            while size and keys[0] < limit:
                reached, node = keys[0], items[0]
                size = pop(keys, items, size)
                if reached > distance[node]:
                    continue
                if is_sink[node] or (supply[node] > 0 and node != source):
                    finish = reached + max(0.0, (0.0 if is_sink[node] else horizon) - to_go[node])
                    if finish < limit:
                        limit, last = finish, node
                for k in range(first[node], first[node + 1]):
                    if residual[k] > 1e-12:
                        further = reached + max(0.0, time[k] + to_go[head[k]] - to_go[node])
                        if further < min(limit, distance[head[k]]):
                            if distance[head[k]] == np.inf:
                                seen[count] = head[k]
                                count += 1
                            distance[head[k]], came_by[head[k]] = further, k
                            size = push(keys, items, size, further, head[k])
            for k in range(count):
                to_go[seen[k]] += max(0.0, limit - distance[seen[k]])
                distance[seen[k]] = np.inf
            if last < 0:
                break
            rate, node = np.inf if is_sink[last] else supply[last], last
            while node != source:
                rate, node = min(rate, residual[came_by[node]]), head[back[came_by[node]]]
            if rate == np.inf:
                for k in range(s, len(added)):
                    added[k] = np.inf
                return held, latest
            node = last
            while node != source:
                residual[came_by[node]] -= rate
                residual[back[came_by[node]]] += rate
                node = head[back[came_by[node]]]
            supply[last] -= rate
            supply[source] += rate
            added[s] += rate * (horizon - to_go[source])
            total_rate += rate * is_sink[last]
        waiting, sent = waiting + vehicles[s], sent + added[s]
        if vehicles[s] > 0 and (waiting - sent) / total_rate > latest:
            held, latest = waiting, (waiting - sent) / total_rate
            for node in range(len(kept)):
                kept[node] = to_go[node]
    return held, latest
