"""The network as SUMO's edges: the roads after reversal, a driveway at each loading point, and the ways into places.

A road's capacity is a rate that it sustains, and cars pass a junction closer together than that. So a road is up to
three edges: a short mouth at each junction, which runs at saturation flow, and a body that has the road's capacity.
Without mouths, a car that waits at a junction loses its place in a rigid procession, and that time is never made up.

The body of a road whose capacity changes with time is two edges, with a meter between them, and a road that closes
begins with a short edge before its barrier. Every place leads on to one hub, from which a last edge for each set of
places lets SUMO's router choose among them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.problem import Problem
from ..model.shapes import road_lines
from ..tables.sectors import FlatMap
from .capacity import Capacities
from .cars import Cars
from .planned import Planned
from .settings import CAR_SPACE, SATURATION_FLOW

MOST_LANES = 10
_SPEEDS = 1.0, 45.0
"""Metres a second. A road whose length and time give a speed outside this range keeps its time, and not its length."""
_SHORTEST = 0.2
_LEAST_GAP = 1.0
"""Seconds behind the car ahead. A road gets more lanes where its own could not carry its capacity at this gap."""
_NOTICE = 3.3
"""The seconds that a mouth takes to drive. In the queue model, a minor road gives way to the cars in that stretch."""
_FOLLOW_UP = 3.3
"""Seconds between cars that leave a minor road in one gap, as in the Highway Capacity Manual."""
_CLASSES = ("service", "residential", "unclassified", "tertiary", "secondary", "primary", "trunk", "motorway")
_STUB, _STUB_SPEED = 30.0, 20.0
_NECK = 0.9
_BARRIER = 2.0
"""Metres before a barrier, and of the barrier itself, which is all that SUMO shuts: it would trap the cars on more."""
_NO_LIMIT = 100_000.0


class Kind(IntEnum):
    ROAD, DRIVEWAY, ENTRANCE, GATE, GOAL = range(5)


_GAPS_TO_SETTLE = {Kind.ROAD: 3, Kind.GATE: 8}
"""A gate needs more, since the car ahead vanishes at its end."""


class Edge(NamedTuple):
    kind: Kind
    tail: int
    head: int
    """Nodes: the network's junctions, and then those that are added."""
    line: Floats
    lanes: int
    capacity: float = _NO_LIMIT
    length: float = _STUB
    speed: float = _STUB_SPEED
    arc: int = -1
    closes: float = np.inf
    rank: int = 1
    """It gives way to a higher one."""


class Meter(NamedTuple):
    """At the head of `edge`. From each of the `times` on, it passes that share of the edge's capacity."""

    edge: int
    times: Floats
    shares: Floats


@dataclass(frozen=True, eq=False)
class Edges:
    all: list[Edge]
    nodes: list[Floats]
    """Metres east and north."""
    first: Ints
    last: Ints
    """Each arc's edges, or −1. Those between are its others."""
    driveway: dict[int, int]
    entrance: dict[tuple[int, int], int]
    """By place and junction."""
    gate: dict[int, int]
    goal: list[int]
    meters: list[Meter]

    def column(self, name: str) -> np.ndarray:
        at = Edge._fields.index(name)
        return np.array([edge[at] for edge in self.all])


def lay_out(planned: Planned, capacities: Capacities, cars: Cars, directed: set[int]) -> Edges:
    problem, flat = planned.problem, FlatMap(planned.problem.network)
    none = np.full(len(problem.arcs.tail), -1)
    edges = Edges([], list(flat.junctions), none, none.copy(), {}, {}, {}, [], [])
    _add_roads(edges, problem, capacities, flat, directed)
    _add_ends(edges, planned, cars)
    return edges


def stretched(edges: Edges, problem: Problem, capacities: Capacities) -> Edges:
    """Car by car, an edge holds drivers to its capacity only if it is long enough for them to open their gaps.

    So a short neck between wider roads is made longer, and so is the gate of a place with an entry rate.
    """
    arcs, capacity = problem.arcs, capacities.full
    widest_in, widest_out = np.zeros((2, len(problem.network.junctions)))
    np.maximum.at(widest_in, arcs.head, capacity)
    np.maximum.at(widest_out, arcs.tail, capacity)
    is_neck = capacity < _NECK * np.minimum(widest_in[arcs.tail], widest_out[arcs.head])

    def long_enough(edge: Edge) -> Edge:
        if edge.kind != Kind.GATE and not (edge.arc >= 0 and is_neck[edge.arc] and edge.capacity == capacity[edge.arc]):
            return edge
        spacing = edge.speed * 3600 * edge.lanes / edge.capacity
        return edge._replace(length=max(edge.length, _GAPS_TO_SETTLE[edge.kind] * spacing))

    return replace(edges, all=list(map(long_enough, edges.all)))


def _add_roads(edges: Edges, problem: Problem, capacities: Capacities, flat: FlatMap, directed: set[int]) -> None:
    arcs, roads, lines = problem.arcs, problem.network.roads, road_lines(problem.network)
    points, capacity = flat.metres(lines.points), capacities.full
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    drawn = along[lines.starts[1:] - 1] - along[lines.starts[:-1]]
    time = np.maximum(arcs.transit_time, _SHORTEST / _SPEEDS[1])
    length = np.tile(np.where(np.isfinite(roads.length), roads.length, drawn), 2)
    length = np.maximum(np.clip(length, _SPEEDS[0] * time, _SPEEDS[1] * time), _SHORTEST)
    speed = length / time

    needed = np.ceil(capacity * (_LEAST_GAP + CAR_SPACE / speed) / 3600)
    lanes = np.maximum(np.floor(capacities.lanes + 0.5), needed).clip(1, MOST_LANES).astype(int)
    is_metered = np.count_nonzero(capacities.shares < 0.999, axis=1) > 0

    is_corner, rank, is_open = _corners(problem), np.tile(_ranks(problem), 2), capacities.is_open
    highest = np.zeros(len(is_corner), dtype=int)
    np.maximum.at(highest, arcs.head[is_open], rank[is_open])
    gives_way = (rank < highest[arcs.head]) & ~np.isin(arcs.head, [*directed, *roads.head[roads.control == "signals"]])
    for arc in np.flatnonzero(is_open).tolist():
        road = arc % len(roads)
        line = points[lines.starts[road] : lines.starts[road + 1]][:: 1 if arc == road else -1]
        ends, closes = (int(arcs.tail[arc]), int(arcs.head[arc])), capacities.closes[arc]
        edge = Edge(
            Kind.ROAD, *ends, line, int(lanes[arc]), capacity[arc], length[arc], speed[arc], arc, closes, int(rank[arc])
        )
        mouth = CAR_SPACE * min(math.ceil(_NOTICE * edge.speed / CAR_SPACE), edge.length // (3 * CAR_SPACE)) * 1.001
        start, end = mouth * is_corner[edge.tail], edge.length - mouth * is_corner[edge.head]
        barrier = min(_BARRIER, edge.length / 8) * (closes < np.inf)
        cuts = sorted({0.0, barrier, 2 * barrier, start, (start + end) / 2 * is_metered[arc], end, edge.length})
        edges.first[arc], node = len(edges.all), edge.tail
        for (before, after), part in zip(pairwise(cuts), _parts(line, np.array(cuts) / edge.length), strict=True):
            if is_metered[arc] and after == (start + end) / 2:
                applies = ~np.isnan(capacities.shares[arc])
                times = np.maximum(capacities.steps[arc, applies] + after / edge.speed, 0.0)
                edges.meters.append(Meter(len(edges.all), times, capacities.shares[arc, applies]))
            tail, node = node, edge.head if after == edge.length else _add_node(edges, part[-1])
            headway = _FOLLOW_UP if before >= end and gives_way[arc] else 3600 / SATURATION_FLOW
            at_mouth = edge.lanes * 3600 / max(headway, _LEAST_GAP + CAR_SPACE / edge.speed)
            own = edge.capacity if start <= before < end else max(edge.capacity, at_mouth)
            edges.all.append(edge._replace(tail=tail, head=node, line=part, length=after - before, capacity=own))
        edges.last[arc] = len(edges.all) - 1


def _ranks(problem: Problem) -> list[int]:
    """Each road's priority: by its class, and under every other at a stop or give-way sign."""
    roads, rank = problem.network.roads, {name: 2 * at + 4 for at, name in enumerate(_CLASSES)}
    rank |= {f"{name}_link": value - 1 for name, value in rank.items()}
    signed = np.isin(roads.control, ["stop", "give_way"]).tolist()
    return [2 if sign else rank.get(name, 4) for name, sign in zip(roads.highway.tolist(), signed, strict=True)]


def _corners(problem: Problem) -> list[bool]:
    """Whether streams can meet or part at each junction, or a signal stops them."""
    roads, size = problem.network.roads, len(problem.network.junctions)
    once = (roads.opposite < 0) | (np.arange(len(roads)) < roads.opposite)
    legs = np.bincount(np.append(roads.tail[once], roads.head[once]), minlength=size)
    return ((legs > 2) | np.isin(np.arange(size), roads.head[roads.control == "signals"])).tolist()


def _add_ends(edges: Edges, planned: Planned, cars: Cars) -> None:
    problem, routes = planned.problem, planned.routes
    lanes_out, lanes_in = np.ones((2, len(edges.nodes)), dtype=int)
    for edge in edges.all:
        lanes_out[edge.tail], lanes_in[edge.head] = (
            max(lanes_out[edge.tail], edge.lanes),
            max(lanes_in[edge.head], edge.lanes),
        )

    def add(kind: Kind, tail: int, head: int, start: Floats, lanes: int, capacity: float = _NO_LIMIT) -> int:
        """It is drawn as a stub, whichever nodes it joins."""
        edges.all.append(Edge(kind, tail, head, np.array([start, start + step]), int(lanes), capacity))
        return len(edges.all) - 1

    step = _STUB * np.array([0.28, -0.96])
    for junction in np.unique(cars.junction[cars.goal >= 0]).tolist():
        start = edges.nodes[junction] - step
        edges.driveway[junction] = add(Kind.DRIVEWAY, _add_node(edges, start), junction, start, lanes_out[junction])
    hub = _add_node(edges, corner := np.nanmin(edges.nodes, axis=0) - _STUB)
    for number in sorted({place for goal in cars.goals for place in goal}):
        place = problem.places[number]
        junctions = np.union1d(place.junctions, routes.end[routes.place == number])
        node = _add_node(edges, inside := edges.nodes[junctions[0]] + step)
        for junction in junctions.tolist():
            edges.entrance[number, junction] = add(
                Kind.ENTRANCE, junction, node, edges.nodes[junction], lanes_in[junction]
            )
        wide = lanes_in[junctions].sum() if place.entry_rate == np.inf else np.ceil(place.entry_rate / 1800)
        edges.gate[number] = add(Kind.GATE, node, hub, inside, min(wide, MOST_LANES), min(place.entry_rate, _NO_LIMIT))
    edges.goal.extend(add(Kind.GOAL, hub, _add_node(edges, corner + step), corner, MOST_LANES) for _ in cars.goals)


def _add_node(edges: Edges, point: Floats) -> int:
    edges.nodes.append(point)
    return len(edges.nodes) - 1


def _parts(line: Floats, cuts: Floats) -> list[Floats]:
    """The line cut at those shares of its length, of which the first is 0 and the last 1."""
    along = np.append(0.0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    marks = np.append(along, cuts * along[-1])
    order = np.argsort(marks, kind="stable")
    points = np.column_stack([np.interp(marks[order], along, each) for each in line.T])
    return [points[start : end + 1] for start, end in pairwise(np.flatnonzero(order >= len(along)).tolist())]
