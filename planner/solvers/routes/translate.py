"""Between a Problem's terms and the engine's, and back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, Ints, add_up
from ...model.problem import Problem
from ...model.solution import Corridor, Route, Solution, Wave
from ..corridors import join_corridors
from .contraflow.lanes import Lanes
from .contraflow.pruning import Appraisal
from .instance import Group, Instance, Objective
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
    return Lanes(graph, step, np.nan_to_num(problem.network.roads.length[roads]) / 1000, rules.max_km)


def corridors_of(problem: Problem, graph: Graph, given: Floats) -> list[Ints]:
    donor_of = np.full(len(problem.capacity), -1)
    donor_of[graph.donors.road] = np.arange(len(given))
    return [donor_of[corridor.roads] for corridor in join_corridors(problem, _by_road(problem, graph, given))]


def solution_of(problem: Problem, lanes: Lanes, schedule: Schedule, appraisal: Appraisal, bound: float) -> Solution:
    graph, source, quickest = lanes.graph, schedule.source, problem.objective == "quickest"
    needed = lanes.needed(peaks_of(schedule.columns, graph, schedule.grid, np.inf))
    given = np.where(source.split.free, needed, np.minimum(needed, source.split.given))
    return Solution(
        _routes(graph, schedule, problem.network.rate_period),
        _by_road(problem, graph, given),
        lower_bound=min(bound, schedule.time) if quickest else None,
        upper_bound=None if quickest else max(bound, schedule.delivered),
        arc_values=_arc_values(problem, source) if quickest else None,
        corridors=tuple(_still_reversed(graph, given, appraisal)),
    )


def _still_reversed(graph: Graph, given: Floats, appraisal: Appraisal) -> Iterator[Corridor]:
    """The corridors without the roads that no wave needs. Where that breaks one, its pieces have not been appraisal."""
    for donors, saving in appraisal.corridors:
        pieces = [list(piece) for is_reversed, piece in groupby(donors, lambda each: given[each] > 0) if is_reversed]
        yield from (Corridor(graph.donors.road[piece], saving if len(pieces) == 1 else None) for piece in pieces)


def _by_road(problem: Problem, graph: Graph, given: Floats) -> Floats:
    by_road = np.zeros(len(problem.capacity))
    by_road[graph.donors.road] = given * problem.network.rate_period
    return np.minimum(by_road, problem.reversal.spare)


def _routes(graph: Graph, schedule: Schedule, period: float) -> tuple[Route, ...]:
    if not len(schedule.columns):
        return ()
    columns = schedule.columns.merged()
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
