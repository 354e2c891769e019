"""The quickest flow of one commodity, by cost scaling.

M. Lin and P. Jaillet (2015), On the Quickest Flow Problem in Dynamic Networks: A Parametric Min-Cost Flow Approach,
SODA, 1343-1356, as steps 2 to 6 of Algorithm 1 in Khanal, Gupta, Pyakurel and Dhamala (2025) give it.

    d, φ, |φ|                   the vehicles, the static flow and its rate
    T = (d + Σ τ φ) / |φ|       the horizon that repeating φ needs; discrete time is 1 less
    π, c = τ + π(w) − π(v)      the potentials, and the reduced cost of an arc from v to w
    ε-optimal                   no residual arc has c < −ε
    C, n                        the longest transit time, and the number of nodes

A flow is quickest when it is cheapest for its rate and T lies between the costs of the last and of the next shortest
path. π(s) − π(t) is within n ε of both. Each phase halves ε, and sends more flow until T is within 7 n ε of it.
Transit times and flows are whole numbers here, so nothing is ever rounded. The residual network is that of `kernels`.
"""

import numpy as np

from ...model.arrays import Floats, Ints
from ..jit import kernel
from .kernels import augment, residual_arcs, traced, with_twins


def quickest_flow(
    tail: Ints, head: Ints, capacity: Floats, transit_time: Floats, source: int, sink: int, vehicles: float
) -> tuple[Floats, float]:
    """Each link's flow, and T. The sink must be within reach."""
    # The smallest unit of flow in which every sum is still exact.
    unit = 2.0 ** (np.ceil(np.log2(capacity.sum())) - 51)
    room, cost = with_twins(np.floor(capacity / unit), 0.0), with_twins(transit_time, -transit_time)
    residual = residual_arcs(tail, head, int(max(tail.max(), head.max())) + 1)
    horizon = _scale(*residual, cost, room, source, sink, vehicles / unit)
    return room[1::2] * unit, horizon


@kernel
def _scale(
    first: Ints,
    order: Ints,
    head: Ints,
    cost: Floats,
    room: Floats,
    source: int,
    sink: int,
    vehicles: float,
) -> float:
    size = len(first) - 1
    potential, epsilon, rate = np.zeros(size), 1.0, 0.0
    # The published start, ε = C, would creep up to a far T in steps of C. A power of two keeps the potentials exact.
    while epsilon < max(cost.max(), vehicles / room[room > 0].min() / size):
        epsilon *= 2
    while epsilon >= 1 / (8 * size):
        epsilon /= 2
        _refine(first, order, head, cost, room, potential, epsilon)
        rate = _reduce_gap(first, order, head, cost, room, potential, epsilon, source, sink, vehicles, rate)
    return _saturate(first, order, head, cost, room, source, sink, vehicles, rate)


@kernel
def _transit(cost: Floats, room: Floats) -> float:
    total = 0.0
    for arc in range(0, len(cost), 2):
        total += cost[arc] * room[arc + 1]
    return total


@kernel
def _next_arc(
    first: Ints,
    order: Ints,
    head: Ints,
    cost: Floats,
    room: Floats,
    potential: Floats,
    epsilon: float,
    node: int,
) -> int:
    """An arc of negative reduced cost out of the node. With none, relabel the node and return -1."""
    least = np.inf
    for position in range(first[node], first[node + 1]):
        arc = order[position]
        if room[arc] > 0:
            level = cost[arc] + potential[head[arc]]
            if level < potential[node]:
                return arc
            least = min(least, level)
    potential[node] = least + epsilon
    return -1


@kernel
def _refine(
    first: Ints, order: Ints, head: Ints, cost: Floats, room: Floats, potential: Floats, epsilon: float
) -> None:
    """Step 3: make the flow ε-optimal at the same rate, by Goldberg and Tarjan's push and relabel."""
    excess = np.zeros(len(potential))
    for arc in range(len(cost)):
        if room[arc] > 0 and cost[arc] + potential[head[arc]] < potential[head[arc ^ 1]]:
            excess[head[arc]] += room[arc]
            excess[head[arc ^ 1]] -= room[arc]
            room[arc ^ 1] += room[arc]
            room[arc] = 0.0
    active = True
    while active:
        active = False
        for node in range(len(potential)):
            while excess[node] > 0:
                active = True
                arc = _next_arc(first, order, head, cost, room, potential, epsilon, node)
                if arc >= 0:
                    pushed = min(excess[node], room[arc])
                    room[arc] -= pushed
                    room[arc ^ 1] += pushed
                    excess[node] -= pushed
                    excess[head[arc]] += pushed


@kernel
def _reduce_gap(
    first: Ints,
    order: Ints,
    head: Ints,
    cost: Floats,
    room: Floats,
    potential: Floats,
    epsilon: float,
    source: int,
    sink: int,
    vehicles: float,
    rate: float,
) -> float:
    """Step 4: flow from the source lowers T, and relabelling the source raises π(s) − π(t). Returns the new rate."""
    error, load = len(potential) * epsilon, vehicles + _transit(cost, room)
    path, depth = np.empty(len(potential), dtype=np.int64), 0
    while load > (potential[source] - potential[sink] + 7 * error) * rate or rate == 0:
        node = head[path[depth - 1]] if depth else source
        if node == sink:
            # T must stay well above the cost of a path, or flow would have to be taken back.
            target, length = potential[source] - potential[sink] + 5 * error, cost[path[:depth]].sum()
            sent = augment(room, path[:depth], np.ceil((load - target * rate) / (target - length)))
            rate, load, depth = rate + sent, load + sent * length, 0
            continue
        before = potential[node]
        arc = _next_arc(first, order, head, cost, room, potential, epsilon, node)
        if arc >= 0:
            path[depth], depth = arc, depth + 1
        elif depth:
            depth -= 1
        elif rate > 0:
            # The source rises no further than T needs, and may have no arc left at all.
            enough = np.ceil((load / rate + potential[sink] - 7 * error) / epsilon) * epsilon
            potential[source] = min(potential[source], max(before + epsilon, enough))
    return rate


@kernel
def _saturate(
    first: Ints,
    order: Ints,
    head: Ints,
    cost: Floats,
    room: Floats,
    source: int,
    sink: int,
    vehicles: float,
    rate: float,
) -> float:
    """Step 6: fill the shortest paths that cost less than T, which all have one length now that the gap is below 1.

    Refining can leave flow in a circle, which overstates T, so step 4 may also have sent too much. That goes back.
    """
    for start, end, sign in ((source, sink, 1.0), (sink, source, -1.0)):
        while True:
            path = _shortest(order, head, cost, room, start, end, len(first) - 1)
            if not len(path) or cost[path].sum() >= sign * (vehicles + _transit(cost, room)) / rate:
                break
            rate += sign * augment(room, path, np.inf)
    return (vehicles + _transit(cost, room)) / rate


@kernel
def _shortest(order: Ints, head: Ints, cost: Floats, room: Floats, start: int, end: int, size: int) -> Ints:
    """By Bellman and Ford: the flow is cheapest by now, so there is no negative circle."""
    distance, entered_by, changed = np.full(size, np.inf), np.full(size, -1), True
    distance[start] = 0.0
    while changed:
        changed = False
        for arc in order:
            further = distance[head[arc ^ 1]] + cost[arc]
            if room[arc] > 0 and further < distance[head[arc]]:
                distance[head[arc]], entered_by[head[arc]], changed = further, arc, True
    return traced(head, entered_by, end)
