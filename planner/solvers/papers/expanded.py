"""The time-expanded network as a linear program, after Ford and Fulkerson.

For each commodity and slot there is a copy of each node, at which flow is conserved. A variable is the amount that
enters a link, leaves an origin, enters a place or waits at a junction in that slot. Copies that no trip within the
horizon can touch are left out.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.solution import Route, Wave
from .grid import Grid, Slots, Window, is_rounded, steps_up
from .model import Model, Task
from .paths import decompose
from .waves import gather, sending

_SOURCE, _SINK, _NOTHING = -1, -2, -1


class _Moves(NamedTuple):
    """Variables as links between the rows that conserve flow."""

    column: Ints
    tail: Ints
    head: Ints
    subject: Ints
    """The origin, the place or the link."""
    slot: Ints


class Trip(NamedTuple):
    """One path through the expanded network."""

    origin: int
    links: Ints
    place: int
    slots: Ints
    """In which it leaves, and then in which it enters each link."""
    vehicles: float


class _Layered(Model):
    def __init__(self, grid: Grid, slots: Slots, *, waiting: bool, pooled: float | None) -> None:
        super().__init__(grid.task)
        self.grid, self.slots = grid, slots
        self._moves: list[_Moves] = []
        self._loads: list[tuple[Ints, Ints, Ints]] = []
        for commodity in range(len(self.task.commodities)):
            nodes = grid.nodes(commodity, slots)
            rows = self.program.rows(int(nodes.count.sum()), 0.0, 0.0)
            # The row of node v in slot s is copy[v] + s.
            copy = (rows[0] if len(rows) else 0) + np.cumsum(nodes.count) - nodes.count - nodes.first
            self._departures(commodity, nodes, copy, at_once=pooled is not None)
            self._drives(commodity, copy)
            self._arrivals(commodity, nodes, copy)
            if waiting:
                self._waits(nodes, copy)
        columns, ways, slot = (np.concatenate(part) for part in zip(*self._loads, strict=True))
        if pooled is None:
            self.limit(columns, 1.0, ways, slot, np.diff(slots.edges))
        elif pooled < np.inf:
            self.limit(columns, 1.0, ways, np.zeros_like(slot), np.array([pooled]))

    def trips(self) -> Iterator[Trip]:
        moves = _Moves(*(np.concatenate(part) for part in zip(*self._moves, strict=True)))
        amounts = self.amounts(moves.column)
        noise = 1e-8 * min(1.0, self.task.problem.origins.vehicles.min(), amounts.max(initial=0.0))
        for path, vehicles in decompose(moves.tail, moves.head, amounts, _SOURCE, _SINK, noise):
            between = path[1:-1][moves.subject[path[1:-1]] != _NOTHING]
            drives = between[self.task.graph.arc[moves.subject[between]] >= 0]
            origin, place = moves.subject[path[[0, -1]]].tolist()
            leaves = path[0] if self.task.problem.is_timed else drives[0] if len(drives) else path[-1]
            yield Trip(origin, moves.subject[drives], place, moves.slot[[leaves, *drives]], vehicles)

    def _add(self, tail: Ints | int, head: Ints | int, subject: Ints | int, slot: Ints) -> Ints:
        columns = self.program.columns(len(slot))
        self.program.put(tail, columns, -1.0)
        self.program.put(head, columns)
        self._moves.append(_Moves(*np.broadcast_arrays(columns, tail, head, subject, slot)))
        return columns

    def _departures(self, commodity: int, nodes: Window, copy: Ints, *, at_once: bool) -> None:
        origins = self.task.commodities[commodity].origins
        start = self.task.graph.start[origins]
        which, slot = Window(
            nodes.first[start], np.minimum(nodes.count[start], 1) if at_once else nodes.count[start]
        ).spread()
        if (leave_by := self.task.problem.origins.leave_by) is not None:
            in_time = self.slots.edges[slot + 1] <= leave_by[origins[which]] + 1e-9
            which, slot = which[in_time], slot[in_time]
        columns = self._add(_SOURCE, copy[start[which]] + slot, origins[which], slot)
        self.leave(columns, origins[which])
        if self.task.problem.is_timed:
            self._once_ready(origins, columns, which, slot)

    def _once_ready(self, origins: Ints, departures: Ints, which: Ints, slot: Ints) -> None:
        """Those who wait at an origin after a slot are at most those before it and the newly ready, less the gone."""
        ready, edges, step = self.task.problem.readiness.take(origins), self.slots.edges, self.slots.step
        corners = [
            np.array(ready.curves[at])[:, 0] + begins for at, begins in zip(ready.curve, ready.begins, strict=True)
        ]
        # Between corners that are off the grid, a line can pass above the curve, unless it is a whole step late.
        late = step * np.array([is_rounded(each, step) for each in corners])
        by_end = ready.by(edges[1:] - late[:, None] - 1e-12 * (1 + edges[1:])).clip(None, 1e12)
        rows = self.program.rows(by_end.size, upper=np.diff(by_end, axis=1, prepend=0.0).ravel()).reshape(by_end.shape)
        waiting = self.program.columns(by_end.size).reshape(by_end.shape)
        self.program.put(rows, waiting)
        self.program.put(rows[:, 1:], waiting[:, :-1], -1.0)
        self.program.put(rows[which, slot], departures)

    def shares(self, arcs: Ints, slots: Ints) -> tuple[Floats, Floats] | None:
        problem, edges, step = self.task.problem, self.slots.edges, self.slots.step
        if not problem.is_timed:
            return None
        time = problem.arcs.transit_time[arcs]
        return problem.shares.take(arcs).least(edges[slots], edges[slots + 1] + steps_up(time, step) * step - time)

    def _drives(self, commodity: int, copy: Ints) -> None:
        graph = self.task.graph
        link, slot = self.grid.links(commodity, self.slots).spread()
        later = slot + self.grid.lags[link] * self.slots.per_step
        columns = self._add(copy[graph.tail[link]] + slot, copy[graph.head[link]] + later, link, slot)
        road = graph.arc[link] >= 0
        self.drive(columns[road], commodity, graph.arc[link[road]])
        self._loads.append((columns[road], graph.arc[link[road]], slot[road]))
        # Even a road of no length is not worth a detour.
        self.discourage(
            columns, graph.transit_time[link] + 0.01 * (graph.transit_time.mean() or 1.0) if len(link) else 0.0
        )

    def _arrivals(self, commodity: int, nodes: Window, copy: Ints) -> None:
        doors, places = self.task.graph.doors_of(self.task.commodities[commodity].places)
        which, slot = Window(nodes.first[doors], nodes.count[doors]).spread()
        in_time = self.slots.edges[slot + 1] <= self.task.commodities[commodity].deadline + 1e-9
        which, slot = which[in_time], slot[in_time]
        columns = self._add(copy[doors[which]] + slot, _SINK, places[which], slot)
        self.arrive(columns, commodity, places[which])
        self._loads.append((columns, len(self.task.problem.arcs.tail) + places[which], slot))
        self.discourage(columns, self.slots.edges[slot])

    def _waits(self, nodes: Window, copy: Ints) -> None:
        junctions = self.task.graph.junctions
        node, slot = Window(nodes.first[:junctions], np.maximum(nodes.count[:junctions] - 1, 0)).spread()
        columns = self._add(copy[node] + slot, copy[node] + slot + 1, _NOTHING, slot)
        # Worse than waiting at the origin, better than driving round the block.
        self.discourage(columns, 0.5 * np.diff(self.slots.edges)[slot])


class Expanded(_Layered):
    """Flow over time: each arc has its capacity in each slot."""

    def __init__(self, grid: Grid, slots: Slots, *, waiting: bool) -> None:
        super().__init__(grid, slots, waiting=waiting, pooled=None)

    def changes_pace(self) -> bool:
        """Whether some vehicles wait their way into a slot of another length, which needs `Slots.parts`."""
        return any(np.ptp(trip.slots % self.slots.per_step) for trip in self.trips())

    def routes(self) -> list[Route]:
        graph, edges, routes = self.task.graph, self.slots.edges, []
        for trip in self.trips():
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


class Pooled(_Layered):
    """Static flow: each arc has its capacity once, for a span of time. The layers only measure a route's length."""

    def __init__(self, grid: Grid, layers: int, span: float) -> None:
        super().__init__(grid, Slots(grid.step, layers), waiting=False, pooled=span)
        self.span = span

    @classmethod
    def of_any_length(cls, task: Task, span: float) -> Pooled:
        return cls(Grid(task, 1.0, np.zeros(len(task.graph.arc), dtype=np.int64)), 1, span)

    def routes(self) -> list[Route]:
        """With the vehicles of the whole span as each one's rate."""
        return gather(
            Route(trip.origin, self.task.graph.arc[self._without_loops(trip.links)], trip.place, rate=trip.vehicles)
            for trip in self.trips()
        )

    def _without_loops(self, links: Ints) -> Ints:
        tails = self.task.graph.tail[links].tolist()
        last, kept, position = {node: position for position, node in enumerate(tails)}, [], 0
        while position < len(links):
            kept.append(last[tails[position]])
            position = kept[-1] + 1
        return links[kept]
