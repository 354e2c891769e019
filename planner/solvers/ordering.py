"""Every method breaks ties by position. So it is given the problem in an order that no table's rows can change.

Junctions stand in the order of their ids, and roads in that of their two ends and then of their figures. Places and
demands follow their junctions and their figures. Only what is alike in all of that is told apart by its name or id.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from ..model.arrays import Ints
from ..model.problem import Homes, Problem
from ..model.solution import Solution
from .context import Context

Table = TypeVar("Table")


def solve_in_order(solver: Callable[[Problem, Context], Solution], problem: Problem, context: Context) -> Solution:
    """The solution is in the terms of `problem`."""
    junctions = _order(problem.network.junctions.id.tolist())
    problem_now = _with_junctions(problem, junctions)
    roads = _road_order(problem_now)
    problem_now, places = _with_places(_with_roads(problem_now, roads))
    problem_now, origins = _with_demands(problem_now)
    solution = solver(problem_now, context)

    arcs, origin_of, place_of = np.append(roads, len(roads) + roads), origins.tolist(), places.tolist()
    routes = [
        replace(route, origin=origin_of[route.origin], arcs=arcs[route.arcs], place=place_of[route.place])
        for route in solution.routes
    ]
    shares = solution.shares
    return replace(
        solution,
        routes=tuple(sorted(routes, key=lambda route: route.origin)),
        given=solution.given[np.argsort(roads)],
        arc_values=None if solution.arc_values is None else solution.arc_values[np.argsort(arcs)],
        widenings=tuple(each._replace(arcs=arcs[each.arcs]) for each in solution.widenings),
        corridors=tuple(replace(each, roads=roads[each.roads]) for each in solution.corridors),
        kept_open=tuple(arcs[each] for each in solution.kept_open),
        shares=shares and shares._replace(arc=arcs[shares.arc], origin=origins[shares.origin]),
    )


def _order(keys: Sequence[Any]) -> Ints:
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)


def _taken(table: Table, order: Ints) -> Table:
    """Of a dataclass of columns, some of which may be absent."""
    columns = {each.name: getattr(table, each.name) for each in fields(table)}  # type: ignore[arg-type]
    return type(table)(**{name: None if column is None else column[order] for name, column in columns.items()})


def _with_junctions(problem: Problem, order: Ints) -> Problem:
    network, roads, homes, at = problem.network, problem.network.roads, problem.homes, np.argsort(order)
    roads = replace(roads, tail=at[roads.tail], head=at[roads.head])
    return replace(
        problem,
        network=replace(network, junctions=_taken(network.junctions, order), roads=roads),
        stored_network=None,
        origins=replace(problem.origins, junction=at[problem.origins.junction]),
        places=tuple(replace(each, junctions=np.sort(at[each.junctions])) for each in problem.places),
        keep_open=tuple(replace(each, start=int(at[each.start]), end=int(at[each.end])) for each in problem.keep_open),
        funnels=tuple(replace(each, junctions=at[each.junctions]) for each in problem.funnels),
        homes=homes and Homes(homes.demand, at[homes.junction]),
    )


def _road_order(problem: Problem) -> Ints:
    roads = problem.network.roads
    figures = [roads.transit_time, problem.capacity, problem.lane_capacity, problem.reversal.spare, roads.cost]
    figures += [np.nan_to_num(roads.length), problem.closes]
    of_opposite = [np.where(roads.opposite >= 0, each[roads.opposite], -1.0) for each in figures]
    by_id = np.argsort(_order(roads.id.tolist()))
    keys: list[Any] = [roads.tail, roads.head, *figures, *of_opposite, by_id]
    return np.lexsort(keys[::-1])


def _with_roads(problem: Problem, order: Ints) -> Problem:
    network, rules, at = problem.network, problem.reversal, np.argsort(order)
    roads, changes, congestion = _taken(network.roads, order), problem.changes, problem.congestion
    roads = replace(roads, opposite=np.where(roads.opposite >= 0, at[roads.opposite], -1))
    costs = {name: each[order] for name, each in network.demand_costs.items()}
    if changes is not None:
        changes = _taken(replace(changes, road=at[changes.road]), np.lexsort((changes.at, at[changes.road])))
    return replace(
        problem,
        network=replace(network, roads=roads, demand_costs=costs),
        capacity=problem.capacity[order],
        lane_capacity=problem.lane_capacity[order],
        reversal=replace(rules, spare=rules.spare[order], forced=None if rules.forced is None else rules.forced[order]),
        changes=changes,
        hazard=None if problem.hazard is None else problem.hazard[order],
        congestion=congestion and replace(congestion, curve=congestion.curve[order]),
    )


def _with_places(problem: Problem) -> tuple[Problem, Ints]:
    order = _order(
        [(each.junctions.tolist(), each.kind, each.capacity, each.entry_rate, each.name) for each in problem.places]
    )
    at = np.argsort(order).tolist()
    demands = (
        replace(each, destinations=tuple(sorted(at[place] for place in each.destinations))) for each in problem.demands
    )
    return replace(problem, places=tuple(problem.places[place] for place in order), demands=tuple(demands)), order


def _with_demands(problem: Problem) -> tuple[Problem, Ints]:
    """Also gives the order of the origins."""
    origins, homes = problem.origins, problem.homes
    starts: list[list[tuple[int, float]]] = [[] for _ in problem.demands]
    for demand, *start in zip(
        origins.demand.tolist(), origins.junction.tolist(), origins.vehicles.tolist(), strict=True
    ):
        starts[demand].append((start[0], start[1]))
    order = _order(
        [
            (
                sorted(own),
                each.destinations,
                each.order_at,
                each.mobilisation,
                each.deadline,
                each.priority,
                each.budget,
                each.name,
            )
            for own, each in zip(starts, problem.demands, strict=True)
        ]
    )
    at = np.argsort(order)
    by_demand = np.lexsort((origins.junction, at[origins.demand]))
    ordered = replace(
        problem,
        demands=tuple(problem.demands[demand] for demand in order),
        origins=_taken(replace(origins, demand=at[origins.demand]), by_demand),
        homes=homes and Homes(at[homes.demand], homes.junction),
    )
    return ordered, by_demand
