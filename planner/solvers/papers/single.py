"""The network as one commodity sees it, for the methods that share capacity and then solve each on its own.

The sharing papers give a commodity one source, so here every origin is a commodity.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.solution import Route, Wave
from .cost_scaling import quickest_flow
from .graph import Graph, widest_capacity
from .grid import common_step
from .kernels import cheapest_flow, least_cost, residual_arcs, widest_paths, with_twins
from .paths import decompose
from .waves import given_horizon, lasting

_TIE = 1e-10


class Flow(NamedTuple):
    """A static flow, in the unit of a capacity, and the horizon for which it was found."""

    links: Ints
    rates: Floats
    horizon: float


class Path(NamedTuple):
    links: Ints
    rate: float


class Links:
    """The links of `Graph`, then one from each door into its place, then one gate from each place to a common sink."""

    def __init__(self, problem: Problem) -> None:
        graph, places = Graph.of(problem), np.arange(len(problem.places))
        doors, entered = graph.doors_of(places)
        self.problem, self.source, self.sink = problem, graph.start, graph.size + len(places)
        self.tail = np.concatenate([graph.tail, doors, graph.size + places])
        self.head = np.concatenate([graph.head, graph.size + entered, np.full(len(places), self.sink)])
        self.arc = np.concatenate([graph.arc, np.full(len(doors) + len(places), -1)])
        self.transit_time = np.concatenate([graph.transit_time, np.zeros(len(doors) + len(places))])
        self.first_gate = len(self.arc) - len(places)
        self._residual = residual_arcs(self.tail, self.head, self.sink + 1)
        # Of equally quick routes, the one with the fewest roads comes first.
        cost = self.transit_time + _TIE * (self.transit_time.max() or 1.0) * (self.arc >= 0)
        self._cost = with_twins(cost, -cost)
        self.entry = np.array([place.entry_rate for place in problem.places])
        out_of = np.bincount(problem.arcs.tail, widest_capacity(problem), graph.junctions)
        self._most = out_of[problem.origins.junction] + self.entry[self.entry < np.inf].sum()
        self._dust = 1e-12 * self._most.max()
        self.at_once = np.array([self._unlimited_place(origin) for origin in range(len(self.source))])
        """The place that each origin is already in, if its vehicles can all enter at once; else -1."""

    def __len__(self) -> int:
        return len(self.arc)

    def capacity(self, of_arcs: Floats) -> Floats:
        capacity = np.where(self.arc >= 0, of_arcs[self.arc], np.inf)
        capacity[self.first_gate :] = self.entry
        return capacity

    def widths(self, origin: int, capacity: Floats) -> Floats:
        """The bottleneck of the widest path from the origin to each node."""
        room = self._room(origin, capacity)
        room[::2][(capacity == np.inf) & (room[::2] > 0)] = np.inf
        return widest_paths(*self._residual, room, int(self.source[origin]))

    def cheapest(self, origin: int, capacity: Floats, *, horizon: float, vehicles: float, most: float = np.inf) -> Flow:
        room = self._room(origin, capacity)
        load = vehicles * self.problem.network.rate_period
        source = int(self.source[origin])
        horizon = cheapest_flow(*self._residual, self._cost, room, source, self.sink, horizon, load, most, self._dust)
        used = np.flatnonzero(room[1::2] > self._dust)
        return Flow(used, room[1::2][used], horizon)

    def quickest(self, origin: int, capacity: Floats) -> Flow:
        """By cost scaling, on the links that have capacity. There is no flow unless they lead to a destination."""
        room = self._room(origin, capacity)[::2]
        if self.at_once[origin] >= 0 or not self.widths(origin, capacity)[self.sink]:
            return Flow(self.arc[:0], room[:0], np.inf)
        links = np.flatnonzero(room > 0)
        nodes, ends = np.unique([self.tail[links], self.head[links]], return_inverse=True)
        tick = common_step(self.transit_time[links]) or 1e-3
        tail, head = ends.reshape(2, -1)
        source, sink = np.searchsorted(nodes, [self.source[origin], self.sink]).tolist()
        load = self.problem.origins.vehicles[origin] * self.problem.network.rate_period / tick
        ticks = np.round(self.transit_time[links] / tick).astype(float)
        rates, horizon = quickest_flow(tail, head, room[links], ticks, source, sink, load)
        return Flow(links[rates > 0], rates[rates > 0], horizon * tick)

    def could_hasten(self, origin: int, flow: Flow, capacity: Floats) -> bool:
        """The 2025 paper's optimality condition, on those capacities: whether a residual path is shorter than T."""
        room = self._room(origin, capacity)
        room[2 * flow.links] -= flow.rates
        room[2 * flow.links + 1] = flow.rates
        room[room < 1e3 * self._dust] = 0.0
        cost = with_twins(self.transit_time, -self.transit_time)
        return bool(
            least_cost(*self._residual, cost, room, int(self.source[origin]), self.sink) < flow.horizon * (1 - 1e-9)
        )

    def paths(self, origin: int, flow: Flow) -> list[Path]:
        noise = 1e-9 * flow.rates.max(initial=0.0)
        found = decompose(
            self.tail[flow.links], self.head[flow.links], flow.rates, self.source[origin], self.sink, noise
        )
        return [Path(flow.links[path], rate) for path, rate in found]

    def route_of(self, links: Ints) -> tuple[Ints, int]:
        """A path's arcs and its place."""
        return self.arc[links[self.arc[links] >= 0]], int(links[-1] - self.first_gate)

    def arrived(self) -> list[Route]:
        """The routes of the origins that need not drive. `cheapest` finds no flow for those."""
        problem, routes = self.problem, []
        static, duration = problem.objective == "static", lasting(problem, 0.0)
        if problem.objective == "maximum" and given_horizon(problem) < duration:
            return []
        for origin in np.flatnonzero(self.at_once >= 0).tolist():
            vehicles = float(problem.origins.vehicles[origin])
            waves = () if static else (Wave(0.0, duration, vehicles * problem.network.rate_period / duration),)
            routes.append(Route(origin, self.arc[:0], int(self.at_once[origin]), waves, vehicles if static else None))
        return routes

    def _unlimited_place(self, origin: int) -> int:
        places, origins = self.problem.places, self.problem.origins
        inside = self.head[self.tail == self.source[origin]] - (self.sink - len(places))
        destinations = self.problem.demands[origins.demand[origin]].destinations
        return next((each for each in inside.tolist() if each in destinations and self.entry[each] == np.inf), -1)

    def _room(self, origin: int, capacity: Floats) -> Floats:
        # The kernels subtract capacities, so what has no limit gets one that this origin cannot reach.
        room = with_twins(np.where(capacity < np.inf, capacity, self._most[origin] * (self.at_once[origin] < 0)), 0.0)
        shut = np.ones(len(self.entry), dtype=bool)
        shut[list(self.problem.demands[self.problem.origins.demand[origin]].destinations)] = False
        room[2 * self.first_gate :: 2][shut] = 0.0
        return room
