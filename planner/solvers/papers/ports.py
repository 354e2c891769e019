"""One commodity's network with its dummy ports, and its lexicographic maximum flow: steps 4 and 5 of Algorithm 1.

    source → origin → copies of the junctions → door of a place in a slot → dummy port → the sink of its rank

The sinks are filled in the order of their ranks, each by a maximum flow in the residual network of those before. An
augmenting path takes nothing from an earlier sink, so the first k sinks always hold as much as any flow could give them
(Minieka 1973), and the minimum cut that is left proves it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Floats, Ints
from .copies import Copies
from .kernels import levels, maximum_flow, residual_arcs, shortest_path, with_twins


class Cut(NamedTuple):
    """The sinks up to its rank get at most `constant` plus the sum of those shares."""

    rank: int
    constant: float
    shares: Ints


class Filled(NamedTuple):
    flow: Floats
    """On each arc."""
    totals: Floats
    """What the sinks up to each rank hold together."""
    cuts: list[Cut]


@dataclass(eq=False)
class Ports:
    """Its first arcs are the commodity's moves, in their order. Node 0 is the source, and node 1 + k a sink."""

    tail: Ints
    head: Ints
    transit_time: Floats
    capacity: Floats
    """Of the arcs that use no resource."""
    resource: Ints
    """A way in a slot, as way · slots + slot; after all of those, a place's room; or else -1."""
    rank: Ints
    """From which each arc is open."""
    moves: int
    sinks: int

    @classmethod
    def of(cls, copies: Copies, commodity: int) -> Ports:
        problem, own, count = copies.task.problem, copies.task.commodities[commodity], copies.slots.count
        sinks, first_door = (
            1 + max(int(each.ranks.max(initial=0)) for each in copies.task.commodities),
            len(problem.arcs.tail),
        )
        origin_node = 1 + sinks
        port_node = origin_node + len(problem.origins)
        door_node = port_node + len(problem.places)
        copy_node, parts, entered = door_node + len(problem.places) * count, [], np.empty(0, dtype=np.int64)

        def add(
            tail: object,
            head: object,
            *,
            time: object = 0.0,
            most: object = np.inf,
            resource: object = -1,
            rank: object = 0,
        ) -> None:
            parts.append(np.broadcast_arrays(tail, head, time, most, resource, rank))  # type: ignore[arg-type]

        for moves in (each for each in copies.moves if each.commodity == commodity):
            tail, head, ways = copy_node + moves.tail, copy_node + moves.head, copies.ways(moves)
            if moves.kind == "leave":
                add(origin_node + moves.subject, head)
            elif moves.kind == "drive":
                time = (copies.task.graph.transit_time if problem.objective == "static" else copies.grid.lags)[
                    moves.subject
                ]
                add(tail, head, time=time, resource=np.where(ways >= 0, ways * count + moves.slot, -1))
            elif moves.kind == "arrive":
                add(tail, door_node + (entered := moves.subject * count + moves.slot))
            else:
                add(tail, head, time=1.0)
        move_count, doors = sum(len(part[0]) for part in parts), np.unique(entered)
        add(0, origin_node + own.origins, most=problem.origins.vehicles[own.origins])
        add(door_node + doors, port_node + doors // max(count, 1), resource=first_door * count + doors)
        rooms = (first_door + len(problem.places)) * count + own.places
        add(port_node + own.places, 1 + own.ranks, resource=rooms, rank=own.ranks)
        tails, heads, times, most, resource, rank = (np.concatenate(part) for part in zip(*parts, strict=True))
        ends = np.unique(np.concatenate([np.arange(origin_node), tails, heads]), return_inverse=True)[1][origin_node:]
        return cls(ends[: len(tails)], ends[len(tails) :], times.astype(float), most, resource, rank, move_count, sinks)

    def __post_init__(self) -> None:
        self._size = int(max(self.tail.max(), self.head.max(), self.sinks)) + 1
        self._residual = residual_arcs(self.tail, self.head, self._size)

    def fill(self, capacity: Floats, share: Ints, ranks: int, dust: float) -> Filled:
        """For the first so many ranks. An arc's `share` is its number among all shares, or -1 if it has none."""
        room, totals, cuts = with_twins(capacity, 0.0), np.zeros(ranks), []
        for rank in range(ranks):
            totals[rank:] += maximum_flow(*self._residual, room, 0, 1 + rank, dust)
            to_sinks = np.max([levels(*self._residual, room, 1 + each, dust, True) for each in range(rank + 1)], axis=0)
            sides: list[Flags] = [levels(*self._residual, room, 0, dust, False) >= 0, to_sinks < 0]
            for behind in sides[: 1 if np.array_equal(sides[0], sides[1]) else 2]:
                crossing = np.flatnonzero(behind[self.tail] & ~behind[self.head] & (self.rank <= rank))
                is_share = share[crossing] >= 0
                cuts.append(Cut(rank, float(capacity[crossing[~is_share]].sum()), share[crossing[is_share]]))
        return Filled(room[1::2], totals, cuts)

    def cheapest(self, capacity: Floats, ranks: int, dust: float) -> Floats:
        """Of the lexicographic maximum flows, one of least transit time, by Ford and Fulkerson's primal-dual method."""
        # Even a road of no length is not worth a detour.
        time = self.transit_time + (self.resource >= 0) * (self.transit_time.max() or 1.0) / 1024
        room, cost, potential = with_twins(capacity, 0.0), with_twins(time, -time), np.zeros(self._size)
        for sink in range(1, ranks + 1):
            while len(shortest_path(*self._residual, cost, room, potential, 0, sink, dust)):
                reduced = time + potential[self.tail] - potential[self.head]
                is_tight = np.repeat(np.abs(reduced) <= 1e-9 * (1 + potential[sink]), 2)
                admissible = np.where(is_tight, room, 0.0)
                maximum_flow(*self._residual, admissible, 0, sink, dust)
                room[is_tight] = admissible[is_tight]
        return room[1::2]
