"""Between a Problem's terms and the engine's, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, add_up
from ...model.problem import Problem
from ...model.solution import Corridor, Route, Solution, Wave
from .contraflow.corridors import CorridorRules
from .contraflow.lanes import Lanes
from .instance import Group, Instance, Objective
from .instance.columns import Columns
from .instance.graph import Graph
from .master.grid import peaks_of
from .master.state import Master
from .stages.repair import Schedule


def instance_of(problem: Problem, graph: Graph) -> Instance:
    room = np.array([place.capacity for place in problem.places], dtype=float)
    instance = Instance(graph, problem.origins.vehicles, _destinations(problem), room)
    if problem.objective == "quickest" or (horizon := problem.horizon) is None:
        return instance
    instance = replace(instance, objective=Objective.MAXIMUM, deadline=horizon)
    if np.isfinite(instance.vehicles).all():
        return instance
    # An unlimited origin has no use for more vehicles than can leave it.
    most = horizon * graph.capacity
    most[graph.donors.gainer] += horizon * graph.efficiency * graph.spare
    gates = np.flatnonzero(np.isin(graph.head, graph.place_node))
    most[gates], intake = np.minimum(most[gates], room), np.full(graph.nodes, np.inf)
    intake[graph.tail[gates]] = most[gates]
    most = add_up(graph.tail, np.minimum(most, intake[graph.head]), graph.nodes)[graph.origin_node]
    vehicles = np.where(np.isinf(instance.vehicles), 1.01 * most + 1e-6, instance.vehicles)
    if np.isinf(vehicles).any():
        name = problem.demands[problem.origins.demand[np.isinf(vehicles).argmax()]].name
        raise InputError(f"Demand {name!r} is unlimited and starts at a place with no limit. Give it `vehicles`.")
    return replace(instance, vehicles=vehicles)


def _destinations(problem: Problem) -> tuple[Group, ...]:
    """One group for each set of destinations that some demand has."""
    numbers: dict[tuple[int, ...], int] = {}
    group = np.array([numbers.setdefault(each.destinations, len(numbers)) for each in problem.demands])
    groups = []
    for destinations, number in numbers.items():
        places = [place for place in destinations if problem.places[place].capacity > 0]
        origins = np.flatnonzero(group[problem.origins.demand] == number)
        if places and len(origins):
            groups.append(Group(np.array(places), origins, np.zeros(len(origins))))
    return tuple(groups)


def lanes_of(problem: Problem, graph: Graph) -> Lanes:
    rules, roads = problem.reversal, graph.donors.road
    step = problem.lane_capacity[roads] / problem.network.rate_period * (rules.mode == "lanes")
    max_km = rules.max_km * (1 + 1e-9)  # Or 0.1 km and 0.2 km would not fit in 0.3.
    return Lanes(graph, step, np.nan_to_num(problem.network.roads.length[roads]) / 1000, max_km)


def lane_of_arcs(problem: Problem, graph: Graph) -> Floats:
    """What one more lane adds to each arc. Against a road, it is one more that is reversed."""
    lane = np.append(problem.lane_capacity, problem.reversal.efficiency * problem.lane_capacity)
    return np.where(graph.source >= 0, lane[graph.source], 0.0) / problem.network.rate_period


def solution_of(rules: CorridorRules, schedule: Schedule, corridors: Sequence[Corridor], bound: float) -> Solution:
    """`corridors` are in donors. Lanes that no wave needs are given back, but never from the middle of one."""
    problem, lanes, split = rules.problem, rules.lanes, schedule.source.split
    graph, quickest = lanes.graph, problem.objective == "quickest"
    needed = lanes.needed(peaks_of(schedule.columns, graph, schedule.grid, np.inf))
    given, kept = np.where(split.free, needed, np.minimum(needed, split.given)), []
    for corridor in corridors:
        if len(donors := rules.trimmed(corridor.roads, given > 0)):
            idle = donors[given[donors] == 0]
            given[idle] = np.where(lanes.step > 0, np.minimum(split.given, lanes.step), split.given)[idle]
            kept.append(replace(corridor, roads=graph.donors.road[donors]))
    return Solution(
        routes_of(graph, schedule.columns, problem.network.rate_period),
        by_road(problem, graph, given),
        lower_bound=min(bound, schedule.time) if quickest else None,
        upper_bound=None if quickest else max(bound, schedule.delivered),
        arc_values=_arc_values(problem, schedule.source) if quickest else None,
        corridors=tuple(kept),
    )


def by_road(problem: Problem, graph: Graph, given: Floats) -> Floats:
    by_road = np.zeros(len(problem.capacity))
    by_road[graph.donors.road] = given * problem.network.rate_period
    return np.minimum(by_road, problem.reversal.spare)


def routes_of(graph: Graph, columns: Columns, period: float) -> tuple[Route, ...]:
    if not len(columns):
        return ()
    columns = columns.merged()
    rates = period * columns.vehicles / (columns.end - columns.start)
    waves = list(map(Wave, columns.start.tolist(), columns.end.tolist(), rates.tolist()))
    edges = [0, *(np.flatnonzero(np.diff(columns.route)) + 1).tolist(), len(columns)]
    arcs, first = graph.source[columns.arcs], columns.first.tolist()
    return tuple(
        # The last two arcs of a column are the way into its place.
        Route(int(columns.origin[j]), arcs[first[j] : first[j + 1] - 2], int(columns.place[j]), tuple(waves[j:end]))
        for j, end in pairwise(edges)
    )


def _arc_values(problem: Problem, master: Master) -> Floats:
    graph, values = master.graph, np.zeros(len(problem.arcs.tail))
    roads = graph.source >= 0
    per_price = master.horizon / master.dual.worth / master.sensitivity() / problem.network.rate_period
    values[graph.source[roads]] = per_price * master.arc_prices()[roads]
    return values
