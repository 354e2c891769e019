"""People on foot reach their first junction after a walk. Any method can plan for that, once each walk is a road."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.network import Junctions, Roads
from ..model.problem import Problem
from ..model.solution import Route, Solution, Wave
from .context import Context

Table = TypeVar("Table", Junctions, Roads)


def solve_with_walks(solver: Callable[[Problem, Context], Solution], problem: Problem, context: Context) -> Solution:
    """The solution is in the terms of `problem`: its waves start at the junction, and no sooner than the walk ends."""
    walk = problem.origins.walk
    if walk is None or problem.objective == "static" or problem.is_timed or problem.max_splits is not None:
        return solver(problem, context)
    with_roads = _with_roads(problem, walk)
    solution, roads, all_roads = solver(with_roads, context), len(problem.capacity), len(with_roads.capacity)
    original = np.tile(np.arange(all_roads) < roads, 2)

    def renumbered(arcs: Ints) -> Ints:
        return np.where(arcs >= all_roads, arcs - all_roads + roads, arcs)[original[arcs]]

    def from_the_junction(route: Route) -> Route:
        if (delay := float(walk[route.origin])) == 0:
            return replace(route, arcs=renumbered(route.arcs))
        delay = delay if route.road_times is None else float(route.road_times[0])
        delay += 0.0 if route.waits is None else float(route.waits[0])
        waves = tuple(Wave(start + delay, end + delay, rate) for start, end, rate in route.waves)
        return replace(
            route,
            arcs=renumbered(route.arcs),
            waves=waves,
            waits=None if route.waits is None else route.waits[1:],
            road_times=None if route.road_times is None else route.road_times[1:],
        )

    widenings = (each._replace(arcs=renumbered(each.arcs)) for each in solution.widenings)
    if (shares := solution.shares) is not None:
        shares = shares.take(original[shares.arc])._replace(arc=renumbered(shares.arc))
    return replace(
        solution,
        shares=shares,
        routes=tuple(map(from_the_junction, solution.routes)),
        given=solution.given[:roads],
        arc_values=None if solution.arc_values is None else solution.arc_values[original],
        widenings=tuple(each for each in widenings if len(each.arcs)),
    )


def _with_roads(problem: Problem, walk: Floats) -> Problem:
    """Those who walk equally far to one junction share a road, which is wider than all the others together."""
    network, origins, walking = problem.network, problem.origins, np.flatnonzero(walk > 0)
    walks, which = np.unique(np.column_stack([origins.junction, walk])[walking], axis=0, return_inverse=True)
    homes, ids = len(network.junctions) + np.arange(len(walks)), [f"walk {at}" for at in range(len(walks))]
    wide, nothing = np.full(len(walks), problem.capacity.sum()), np.zeros(len(walks))
    paths = Roads.of(homes, walks[:, 0], wide, walks[:, 1], id=ids, opposite=nothing - 1, reversible=False, length=0.0)
    starts, congestion = origins.junction.copy(), problem.congestion
    starts[walking] = homes[which.ravel()]
    network = replace(
        network,
        junctions=_joined(network.junctions, Junctions.of(ids)),
        roads=_joined(network.roads, paths),
        demand_costs={name: np.append(cost, nothing) for name, cost in network.demand_costs.items()},
    )
    return replace(
        problem,
        network=network,
        capacity=np.append(problem.capacity, wide),
        lane_capacity=np.append(problem.lane_capacity, wide),
        origins=replace(origins, junction=starts, walk=None),
        reversal=replace(problem.reversal, spare=np.append(problem.reversal.spare, nothing)),
        congestion=congestion and replace(congestion, curve=np.append(congestion.curve, np.full(len(walks), -1))),
    )


def _joined(first: Table, second: Table) -> Table:
    return replace(
        first, **{each.name: np.append(getattr(first, each.name), getattr(second, each.name)) for each in fields(first)}
    )
