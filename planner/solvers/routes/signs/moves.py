"""The kernels of the annealing in `confluent`: its costs, and its moves, each of which can be undone.

Each group has a tree, `onward`. Any other arc with flow carries a side stream of a fixed size, so a change of flow
follows the tree alone, and stops where the old way and the new one meet.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...jit import NO, YES, ZERO, borrowing_kernel, inner_kernel
from .signage import TRACE

ARC = np.dtype(
    [(name, np.int64) for name in ("tail", "head", "mate")]
    + [(name, float) for name in ("load", "cost", "toll", "idle", "capacity", "spare", "lane", "charge", "lag")]
    + [(name, float) for name in ("limit", "fine", "arrives", "leaves")]
)
"""`mate` is the other direction, with which it shares lanes. `spare` is what it can be given, `lane` by `lane`, for a
`charge`, and those lanes open `lag` later than its own. Each vehicle pays the `toll`, and the `fine` if it is past the
`limit`. `arrives` and `leaves` are its bearings at its ends."""
NODE = np.dtype([("sides", np.int64), ("mark", np.int64), ("cost", float)])
STATE = np.dtype(
    [(name, float) for name in ("level", "softness", "crowding", "efficiency", "split_price", "crossing_price")]
    + [("change", float), ("splits", np.int64), ("steps", np.int64), ("stamp", np.int64), ("has_limits", np.int64)]
)
STEP = np.dtype([("kind", np.int64), ("at", np.int64), ("was", float), ("cost", float)])
_FLOW, _ONWARD, _SIDES, _JUNCTION = (ZERO + kind for kind in range(4))
LONGEST_CHAIN, _LONGEST_WALK = 80, 10
MOST_TURNS = 32
_SHUT = 1e3
"""What traffic on an arc with no capacity costs, in levels."""


class Search(NamedTuple):
    arcs: Any
    nodes: Any
    state: Any
    flow: Floats
    """For each group and arc."""
    onward: Ints
    """For each group and node."""
    guide: Ints
    """The same, in a tree of cheapest ways for a stream that is yet to be placed."""
    first_out: Ints
    outs: Ints
    first_in: Ints
    ins: Ints
    journal: Any
    turns: Floats
    """Room for the turns at one junction."""


@inner_kernel
def _lateness(state: Any, idle: float, load: float, capacity: float) -> float:
    if load <= TRACE:
        return 0.0
    if capacity <= 0:
        return _SHUT * state.level * (1 + state.crowding * load)
    busy = load / capacity
    over = max(idle + busy - state.level, 0.0)
    return over * over / (2 * state.softness) + state.crowding * load * busy


@borrowing_kernel
def road_cost(arcs: Any, state: Any, arc: int) -> tuple[float, int, float]:
    """The least cost of an arc and its mate over all splits of their lanes, which of them then gains, and how much."""
    mate = arcs[arc].mate
    best = _lateness(state, arcs[arc].idle, arcs[arc].load, arcs[arc].capacity)
    if mate >= 0:
        best += _lateness(state, arcs[mate].idle, arcs[mate].load, arcs[mate].capacity)
    gainer, amount = -1, 0.0
    for one, other in ((arc, mate), (mate, arc)):
        if one < 0 or arcs[one].spare <= 0 or arcs[one].load <= TRACE or arcs[one].charge >= best:
            continue
        own, is_opposed = arcs[one], other >= 0 and arcs[other].load > TRACE
        given = 0.0 if is_opposed else own.spare - own.lane / 2
        while given < own.spare:
            given = min(given + own.lane, own.spare)
            gain = state.efficiency * given
            cost = own.charge + _lateness(state, own.idle, own.load + gain * own.lag, own.capacity + gain)
            if is_opposed:
                cost += _lateness(state, arcs[other].idle, arcs[other].load, arcs[other].capacity - given * (1 + 1e-9))
            if cost < best:
                best, gainer, amount = cost, one, given
    return best, gainer, amount


@inner_kernel
def _junction_cost(search: Search, node: int) -> float:
    """Streams that cross pay a price, and share the junction's time. Only those of different groups need to cross."""
    arcs, turns, count = search.arcs, search.turns, 0
    for group in range(len(search.flow)):
        out = search.onward[group, node]
        for k in range(search.first_in[node], search.first_in[node + 1] if out >= 0 else 0):
            arc = search.ins[k]
            if search.flow[group, arc] > TRACE and count < MOST_TURNS:
                at = 0
                while at < count and (turns[at, 0] != arc or turns[at, 1] != out):
                    at += 1
                if at == count:
                    turns[at, 0], turns[at, 1], turns[at, 2], count = arc, out, 0.0, count + 1
                turns[at, 2] += search.flow[group, arc]
    busy = idle = 0.0
    for one in range(count if count > 1 else 0):
        own = arcs[int(turns[one, 0])]
        low, high = min(own.arrives, arcs[int(turns[one, 1])].leaves), max(own.arrives, arcs[int(turns[one, 1])].leaves)
        for other in range(count if low < high else 0):
            start, end = arcs[int(turns[other, 0])].arrives, arcs[int(turns[other, 1])].leaves
            is_apart = turns[other, 0] != turns[one, 0] and turns[other, 1] != turns[one, 1] and start + end > -np.inf
            if is_apart and (low < start < high) != (low < end < high):
                busy += turns[one, 2] / (own.capacity if own.capacity > 0 else own.lane)
                idle = max(idle, own.idle)
                break
    state = search.state[0]
    return state.crossing_price + max(idle + busy - state.level, 0.0) ** 2 / (2 * state.softness) if busy else 0.0


@inner_kernel
def _note(search: Search, kind: int, at: int, was: float, cost: float) -> None:
    step = search.journal[search.state[0].steps]
    step.kind, step.at, step.was, step.cost = kind, at, was, cost
    search.state[0].steps += 1


@inner_kernel
def _reprice(search: Search, node: int) -> None:
    if len(search.turns):
        was = search.nodes[node].cost
        _note(search, _JUNCTION, node, 0.0, was)
        search.nodes[node].cost = _junction_cost(search, node)
        search.state[0].change += search.nodes[node].cost - was


@inner_kernel
def _add(search: Search, group: int, arc: int, amount: float) -> bool:
    """False if that would take more off the arc than it has."""
    if search.flow[group, arc] + amount < -TRACE / 100:
        return False
    own, state = search.arcs[arc], search.state[0]
    keeper = search.arcs[max(arc, own.mate)]
    _note(search, _FLOW, arc, amount, keeper.cost)
    over = max(own.load - own.limit, 0.0)
    search.flow[group, arc] += amount
    own.load += amount
    cost = road_cost(search.arcs, state, arc)[0]
    state.change += cost - keeper.cost + own.toll * amount + own.fine * (max(own.load - own.limit, 0.0) - over)
    keeper.cost = cost
    _reprice(search, own.head)
    return True


@inner_kernel
def _side_streams(search: Search, node: int) -> int:
    count = 0
    for group in range(len(search.flow)):
        for k in range(search.first_out[node], search.first_out[node + 1]):
            count += search.outs[k] != search.onward[group, node] and search.flow[group, search.outs[k]] > TRACE
    return count


@inner_kernel
def _meeting(search: Search, group: int, old: int, new: int) -> int:
    """Where the ways on from two arcs of one node meet: −1 if never, and the node itself if the new way comes back."""
    arcs, nodes, state = search.arcs, search.nodes, search.state[0]
    state.stamp += 1
    nodes[arcs[old].tail].mark = state.stamp
    while old >= 0 or new >= 0:
        if old >= 0:
            node = arcs[old].head
            if nodes[node].mark == state.stamp:
                return node
            nodes[node].mark, old = state.stamp, search.onward[group, node]
        if new >= 0:
            node = arcs[new].head
            if nodes[node].mark == state.stamp:
                return node
            nodes[node].mark, new = state.stamp, search.onward[group, node]
    return -1


@inner_kernel
def _along(search: Search, group: int, arc: int, until: int, amount: float) -> bool:
    while arc >= 0 and amount:
        if not _add(search, group, arc, amount):
            return False
        node = search.arcs[arc].head
        arc = search.onward[group, node] if node != until else -1
    return True


@inner_kernel
def _excess(search: Search, group: int, arc: int, until: int) -> float:
    """The most by which a way is over a limit or, below zero, the least by which it is under one."""
    most = -np.inf
    while arc >= 0:
        most, node = max(most, search.arcs[arc].load - search.arcs[arc].limit), search.arcs[arc].head
        arc = search.onward[group, node] if node != until else -1
    return most


@inner_kernel
def _shift(search: Search, group: int, new: int, amount: float, becomes_onward: bool, is_exact: bool) -> bool:
    """Move vehicles from a node's way on to another of its arcs, or back.

    `is_exact` moves just enough to clear an excess on the way that they leave, or to fill the way that they take.
    """
    node, state = search.arcs[new].tail, search.state[0]
    old = search.onward[group, node]
    if old == new:
        return True
    until = _meeting(search, group, old, new)
    if until == node and (becomes_onward or amount > 0 or is_exact):
        return False
    if is_exact:
        source, target = (old, new) if amount > 0 else (new, old)
        over, room = _excess(search, group, source, until), -_excess(search, group, target, until)
        size = min(over if over > TRACE else np.inf, room if room > TRACE else np.inf, search.flow[group, source])
        amount = size if amount > 0 else -size
    if not (
        _along(search, group, new, until, amount) and (until == node or _along(search, group, old, until, -amount))
    ):
        return False
    if becomes_onward:
        _note(search, _ONWARD, node, float(old), 0.0)
        search.onward[group, node] = new
        _reprice(search, node)
    sides, was = _side_streams(search, node), search.nodes[node].sides
    if sides != was:
        _note(search, _SIDES, node, float(was), 0.0)
        search.nodes[node].sides = sides
        state.splits += (sides > 0) - (was > 0)
        state.change += state.split_price * ((sides > 0) - (was > 0) + sides - was) / 2
    return True


@inner_kernel
def _undo(search: Search, group: int) -> None:
    state = search.state[0]
    for number in range(state.steps - 1, -1, -1):
        step = search.journal[number]
        if step.kind == _FLOW:
            search.flow[group, step.at] -= step.was
            search.arcs[step.at].load -= step.was
            search.arcs[max(step.at, search.arcs[step.at].mate)].cost = step.cost
        elif step.kind == _ONWARD:
            search.onward[group, step.at] = int(step.was)
        elif step.kind == _SIDES:
            state.splits += (step.was > 0) - (search.nodes[step.at].sides > 0)
            search.nodes[step.at].sides = int(step.was)
        else:
            search.nodes[step.at].cost = step.cost


@inner_kernel
def _drawn_arc(search: Search, group: int, node: int, barred: int, is_end: Any) -> int:
    """One that leads anywhere but to `barred`, with odds in proportion to its width."""
    chosen, total = -1, 0.0
    for k in range(search.first_out[node], search.first_out[node + 1]):
        arc = search.arcs[search.outs[k]]
        if arc.head != barred and (search.onward[group, arc.head] >= 0 or is_end[group, arc.head]):
            width = min(arc.capacity + arc.spare, 1e6)
            total += width
            if width > 0 and np.random.random() * total <= width:
                chosen = search.outs[k]
    return chosen


@inner_kernel
def _walk(search: Search, group: int, node: int, is_end: Any, chain: Ints) -> int:
    """A short random one, into `chain`. Returns its length, or 0."""
    arcs, length = search.arcs, 1
    barred = arcs[search.onward[group, node]].head if np.random.random() < 0.9 else -1
    chain[0] = _drawn_arc(search, group, node, barred, is_end)
    while chain[length - 1] >= 0 and length < _LONGEST_WALK:
        last = arcs[chain[length - 1]]
        onward = search.onward[group, last.head]
        if onward < 0 or (arcs[onward].head != last.tail and np.random.random() < 0.55):
            break
        chain[length], length = _drawn_arc(search, group, last.head, last.tail, is_end), length + 1
    return length if chain[length - 1] >= 0 and arcs[chain[length - 1]].head != node else 0


@inner_kernel
def _guided(search: Search, group: int, node: int, chain: Ints) -> int:
    """The guide's way, from where it first leaves the signs until it meets a large stream."""
    arc, length = search.guide[group, node], 0
    while arc >= 0 and arc == search.onward[group, node]:
        node = search.arcs[arc].head
        arc = search.guide[group, node]
    large = search.flow[group, search.onward[group, node]] * np.random.random() if arc >= 0 else 0.0
    while arc >= 0 and length < LONGEST_CHAIN:
        chain[length], length, node = arc, length + 1, search.arcs[arc].head
        arc = search.guide[group, node]
        if arc >= 0 and arc != search.onward[group, node] and search.flow[group, search.onward[group, node]] > large:
            break
    return length


@inner_kernel
def _divert(search: Search, group: int, chain: Ints, length: int) -> bool:
    """Turn the signs along the chain, and send all or some of its first node's traffic down it."""
    arcs, old = search.arcs, search.onward[group, search.arcs[chain[0]].tail]
    if chain[0] == old:
        return False
    for at in range(length - 1, 0, -1):
        amount = search.flow[group, search.onward[group, arcs[chain[at]].tail]]
        if search.state[0].steps > len(search.journal) // 2 or not _shift(search, group, chain[at], amount, YES, NO):
            return False
    amount, kind = search.flow[group, old], np.random.random()
    if kind < 0.6 or amount <= TRACE:
        return _shift(search, group, chain[0], amount, YES, NO)
    return _shift(search, group, chain[0], amount * np.random.random() ** 2, NO, kind > 0.97)


@inner_kernel
def _adjust(search: Search, group: int, side: int) -> bool:
    """Change the size of a side stream, end it, or make it the way on."""
    old, size, kind = search.onward[group, search.arcs[side].tail], search.flow[group, side], np.random.random()
    if old == side or size <= TRACE:
        return False
    if kind < 0.1:
        return _shift(search, group, side, -size, NO, NO)
    if kind < 0.3:
        return _shift(search, group, side, search.flow[group, old] * (kind < 0.2), YES, NO)
    amount = (size + search.flow[group, old]) * 0.3 * np.random.random() ** 4
    return _shift(search, group, side, amount if np.random.random() < 0.5 else -amount, NO, kind > 0.9)


@inner_kernel
def _make_up(search: Search, group: int, side: int, moved: float) -> bool:
    """Change a side stream in the same step, since a move between full roads or places pays only if it is offset."""
    if search.flow[group, side] <= TRACE or search.state[0].steps > len(search.journal) // 2:
        return False
    amount = moved * (1.0 if np.random.random() < 0.5 else np.random.random()) * (1 - 2 * np.random.randint(2))
    return _shift(search, group, side, amount, NO, search.state[0].has_limits > 0 and np.random.random() < 0.7)


@borrowing_kernel
def refresh(search: Search) -> None:
    """Work out every cost anew, after the prices have changed."""
    state = search.state[0]
    for arc in range(len(search.arcs)):
        search.arcs[arc].cost = road_cost(search.arcs, state, arc)[0] if arc > search.arcs[arc].mate else 0.0
    state.splits = 0
    for node in range(len(search.nodes)):
        search.nodes[node].sides = _side_streams(search, node)
        search.nodes[node].cost = _junction_cost(search, node) if len(search.turns) else 0.0
        state.splits += search.nodes[node].sides > 0


@borrowing_kernel
def costs_of_stream(search: Search, amount: float, costs: Floats) -> None:
    """What each arc would charge for that many more vehicles."""
    arcs = search.arcs
    for arc in range(len(costs)):
        own = arcs[arc]
        was, own.load = own.load, own.load + amount
        costs[arc] = road_cost(arcs, search.state[0], arc)[0] - arcs[max(arc, own.mate)].cost + own.toll * amount
        costs[arc] += own.fine * min(max(own.load - own.limit, 0.0), amount)
        own.load = was


@borrowing_kernel
def lanes_given(search: Search, given: Floats) -> None:
    """What each arc is given, at the cheapest split of its road."""
    for arc in range(len(given)):
        _, gainer, amount = road_cost(search.arcs, search.state[0], max(arc, search.arcs[arc].mate))
        given[arc] = amount if gainer == arc else 0.0


@borrowing_kernel
def sweep(
    search: Search, drawn: Ints, sides: Ints, is_end: Any, chain: Ints, temperature: float, most_splits: int, seed: int
) -> None:
    """One move at each of the `drawn` pairs of group and node. Some are replaced by a move of one of the `sides`."""
    np.random.seed(seed)
    state, nodes, arcs = search.state[0], len(search.nodes), len(search.arcs)
    for pair in drawn:
        state.change, state.steps, splits = 0.0, 0, state.splits
        group, node, kind = pair // nodes, pair % nodes, np.random.random()
        side = sides[np.random.randint(len(sides))] if kind < 0.15 and len(sides) else -1
        if kind < 0.1 and side >= 0:
            group = side // arcs
            is_done = _adjust(search, group, side % arcs)
        elif side >= 0:
            # A split moves in one step, since to be without it for a moment would cost too much.
            group, side = side // arcs, side % arcs
            size, node = search.flow[group, side], search.arcs[side].tail
            is_done = search.onward[group, node] != side and size > TRACE
            is_done = is_done and _shift(search, group, side, -size, NO, NO)
            is_done = is_done and _resite(search, group, node, size, is_end, chain)
        else:
            length = _guided(search, group, node, chain) if kind > 0.99 else _walk(search, group, node, is_end, chain)
            moved = search.flow[group, search.onward[group, search.arcs[chain[0]].tail]] if length else 0.0
            is_done = length > 0 and _divert(search, group, chain, length)
            if is_done and len(sides) and np.random.random() < 0.15:
                is_done = _make_up(search, group, sides[np.random.randint(len(sides))] % arcs, moved)
        is_allowed = is_done and state.splits <= max(most_splits, splits)
        if not (is_allowed and state.change <= -temperature * np.log(np.random.random())):
            _undo(search, group)


@inner_kernel
def _resite(search: Search, group: int, node: int, size: float, is_end: Any, chain: Ints) -> bool:
    """Start a side stream of about that size a few nodes up or down the main stream."""
    for _ in range(np.random.randint(1, 5) if np.random.random() < 0.5 else 0):
        if search.onward[group, search.arcs[search.onward[group, node]].head] >= 0:
            node = search.arcs[search.onward[group, node]].head
    for _ in range(np.random.randint(0, 5)):
        here, most = node, size
        for k in range(search.first_in[here], search.first_in[here + 1]):
            if search.flow[group, search.ins[k]] > most:
                node, most = search.arcs[search.ins[k]].tail, search.flow[group, search.ins[k]]
    chain[0] = _drawn_arc(search, group, node, search.arcs[search.onward[group, node]].head, is_end)
    return chain[0] >= 0 and _shift(search, group, chain[0], size * (0.9 + 0.2 * np.random.random()), NO, NO)
