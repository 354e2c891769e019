"""The time-expanded network of Ford and Fulkerson, and a flow on it as routes.

For each commodity and slot there is a copy of each node. Copies that no trip within the horizon can touch are left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.solution import Route, Wave
from .grid import Grid, Slots, Window
from .paths import decompose
from .waves import gather, sending

SOURCE, SINK, _NOTHING = -1, -2, -1
Kind = Literal["leave", "drive", "arrive", "wait"]


class Moves(NamedTuple):
    """One commodity's arcs of one kind, from copy to copy."""

    kind: Kind
    commodity: int
    tail: Ints
    head: Ints
    subject: Ints
    """The origin, the link or the place."""
    slot: Ints


class Trip(NamedTuple):
    """One path through the network."""

    origin: int
    links: Ints
    place: int
    slots: Ints
    """In which it leaves, and then in which it enters each link."""
    vehicles: float


class Copies:
    """A flow on it is an amount for each move, in the order of `moves`."""

    def __init__(self, grid: Grid, slots: Slots, *, wait: int, at_once: bool = False) -> None:
        """A wait at a junction lasts `wait` slots, and 0 allows none. `at_once` lets vehicles leave only at time 0."""
        self.task, self.grid, self.slots = grid.task, grid, slots
        self.moves: list[Moves] = []
        self.size = 0
        for commodity in range(len(self.task.commodities)):
            nodes = grid.nodes(commodity, slots)
            # Node v in slot s is copy[v] + s.
            copy = self.size + np.cumsum(nodes.count) - nodes.count - nodes.first
            self.size += int(nodes.count.sum())
            self._departures(commodity, nodes, copy, at_once=at_once)
            self._drives(commodity, copy)
            self._arrivals(commodity, nodes, copy)
            if wait:
                self._waits(commodity, nodes, copy, wait)

    def ways(self, moves: Moves) -> Ints:
        """The capacity that each move uses: an arc's, or a door's, numbered on from the last arc; or else -1."""
        if moves.kind == "drive":
            return self.task.graph.arc[moves.subject]
        if moves.kind == "arrive":
            return len(self.task.problem.arcs.tail) + moves.subject
        return np.full(len(moves.slot), -1)

    def trips(self, amounts: Floats) -> Iterator[Trip]:
        tail, head, subject, slot = (
            np.concatenate(part) for part in zip(*(each[2:] for each in self.moves), strict=True)
        )
        noise = 1e-8 * min(1.0, self.task.problem.origins.vehicles.min(), amounts.max(initial=0.0))
        for path, vehicles in decompose(tail, head, amounts, SOURCE, SINK, noise):
            between = path[1:-1][subject[path[1:-1]] != _NOTHING]
            drives = between[self.task.graph.arc[subject[between]] >= 0]
            origin, place = subject[path[[0, -1]]].tolist()
            leaves = path[0] if self.task.problem.is_timed else drives[0] if len(drives) else path[-1]
            yield Trip(origin, subject[drives], place, slot[[leaves, *drives]], vehicles)

    def routes(self, amounts: Floats) -> list[Route]:
        graph, edges, routes = self.task.graph, self.slots.edges, []
        for trip in self.trips(amounts):
            # Waiting out a rounded time before the road shifts all its users alike, and they arrive on the grid.
            lags = self.grid.lags[trip.links] * self.slots.step
            for starts, duration, share in self._pieces(trip.slots, edges):
                waits = np.diff(starts) - np.concatenate([[0.0], lags])[:-1] + lags - graph.transit_time[trip.links]
                rate = trip.vehicles * share / duration * self.task.problem.network.rate_period
                wave = Wave(starts[0], starts[0] + duration, rate)
                routes.append(sending(trip.origin, graph.arc[trip.links], trip.place, [wave], waits))
        return gather(routes)

    def _pieces(self, slots: Ints, edges: Floats) -> Iterator[tuple[Floats, float, float]]:
        """A trip as waves that keep their length: when each passes the slots, how long it lasts, and its share.

        Slots of two lengths are cut into equal parts, and the vehicles keep their order from one slot to the next.
        """
        phase = slots % self.slots.per_step
        if not np.ptp(phase):
            yield edges[slots], edges[slots[0] + 1] - edges[slots[0]], 1.0
            return
        parts = self.slots.parts
        assert parts is not None
        counts = np.array([parts.numerator, parts.denominator - parts.numerator])
        duration, whole = self.slots.step / parts.denominator, int(counts.prod())
        for low, high in pairwise(np.union1d(*(np.arange(0, whole + 1, count) for count in counts)).tolist()):
            yield edges[slots] + low * counts[phase] // whole * duration, duration, (high - low) / whole

    def _add(
        self, kind: Kind, commodity: int, tail: Ints | int, head: Ints | int, subject: Ints | int, slot: Ints
    ) -> None:
        self.moves.append(Moves(kind, commodity, *np.broadcast_arrays(tail, head, subject, slot)))

    def _departures(self, commodity: int, nodes: Window, copy: Ints, *, at_once: bool) -> None:
        origins = self.task.commodities[commodity].origins
        start = self.task.graph.start[origins]
        count = np.minimum(nodes.count[start], 1) if at_once else nodes.count[start]
        which, slot = Window(nodes.first[start], count).spread()
        if (leave_by := self.task.problem.origins.leave_by) is not None:
            in_time = self.slots.edges[slot + 1] <= leave_by[origins[which]] + 1e-9
            which, slot = which[in_time], slot[in_time]
        self._add("leave", commodity, SOURCE, copy[start[which]] + slot, origins[which], slot)

    def _drives(self, commodity: int, copy: Ints) -> None:
        graph = self.task.graph
        link, slot = self.grid.links(commodity, self.slots).spread()
        later = slot + self.grid.lags[link] * self.slots.per_step
        self._add("drive", commodity, copy[graph.tail[link]] + slot, copy[graph.head[link]] + later, link, slot)

    def _arrivals(self, commodity: int, nodes: Window, copy: Ints) -> None:
        doors, places = self.task.graph.doors_of(self.task.commodities[commodity].places)
        which, slot = Window(nodes.first[doors], nodes.count[doors]).spread()
        in_time = self.slots.edges[slot + 1] <= self.task.commodities[commodity].deadline + 1e-9
        which, slot = which[in_time], slot[in_time]
        self._add("arrive", commodity, copy[doors[which]] + slot, SINK, places[which], slot)

    def _waits(self, commodity: int, nodes: Window, copy: Ints, wait: int) -> None:
        junctions = self.task.graph.junctions
        node, slot = Window(nodes.first[:junctions], np.maximum(nodes.count[:junctions] - wait, 0)).spread()
        self._add("wait", commodity, copy[node] + slot, copy[node] + slot + wait, _NOTHING, slot)


def static_routes(copies: Copies, amounts: Floats) -> list[Route]:
    """Where the slots only measure a route's length. Each route has its vehicles as its rate."""
    graph, routes = copies.task.graph, []
    for trip in copies.trips(amounts):
        tails = graph.tail[trip.links].tolist()
        last, kept, position = {node: position for position, node in enumerate(tails)}, [], 0
        while position < len(tails):  # Loops are cut out.
            kept.append(last[tails[position]])
            position = kept[-1] + 1
        links = trip.links[kept]
        times = None if graph.bow_loads is None else graph.transit_time[links]
        routes.append(Route(trip.origin, graph.arc[links], trip.place, rate=trip.vehicles, road_times=times))
    return gather(routes)
