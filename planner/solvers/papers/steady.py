"""The first step of every method that solves a linear program: the problem with time left out.

It says how many vehicles can be moved at all, brackets the quickest time, and gives a plan to fall back on.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.solution import Route, Solution, Wave
from ..context import Context
from .commodities import group_demands
from .expanded import Pooled
from .graph import Graph
from .grid import refuse_past_limit
from .lanes import least_reversal
from .model import LARGEST_SCALE, Task
from .waves import extra_step, gather, lasting, trip_time, within

_LEAST_SHARE = 1e-7
"""A linear program cannot tell fewer vehicles from none."""


@dataclass(frozen=True, eq=False)
class Steady:
    """A static flow that moves everybody, if it is kept up for `duration`."""

    task: Task
    paths: list[Route]
    """With the vehicles that take each as its rate."""
    duration: float
    bound: float
    """No horizon is shorter."""
    given: Floats
    """What each road gives up for it."""

    @property
    def longest(self) -> float:
        return max(trip_time(self.task.problem, path) for path in self.paths)

    @property
    def mean(self) -> float:
        """The mean arrival time of `routes`, with each step of discrete time counted at its middle."""
        problem = self.task.problem
        trips = [trip_time(problem, path) for path in self.paths]
        return self.per_vehicle(trips) + lasting(problem, self.duration) / 2

    def per_vehicle(self, values: list[float]) -> float:
        """The mean of one value for each path, weighted by the vehicles that take it."""
        return float(np.average(values, weights=[path.rate or 0.0 for path in self.paths]))

    def routes(self) -> list[Route]:
        problem = self.task.problem
        duration = lasting(problem, self.duration)
        pace = problem.network.rate_period / duration
        return gather(
            replace(path, rate=None, waves=(Wave(0.0, duration, (path.rate or 0) * pace),)) for path in self.paths
        )


def prepare(problem: Problem, context: Context) -> Task:
    vehicles = problem.origins.vehicles[np.isfinite(problem.origins.vehicles)]
    if problem.objective == "quickest" and vehicles.min() < _LEAST_SHARE * vehicles.sum():
        raise InputError(
            f'For method "{problem.method}", each origin\'s vehicles must be at least {_LEAST_SHARE:g} of all, but one '
            f'has {vehicles.min():g} of {vehicles.sum():g}. Leave it out, or use method = "routes".'
        )
    graph = Graph.of(problem)
    commodities = group_demands(problem, graph)
    refuse_past_limit(
        len(commodities) * len(graph.arc),
        f"With {len(commodities):,} commodities, even one time step",
        "Give more demands the same destinations, no budget of their own and stated storage priorities",
    )
    return Task(problem, graph, commodities, context)


def with_vehicles_to_move(task: Task) -> Task:
    """Everybody, or as many as the destinations hold."""
    problem = task.problem
    task.context.say("Counting the vehicles that can be moved")
    to_move = _most_moved(task, np.inf)
    if problem.budget < np.inf or any(each.budget < np.inf for each in task.commodities):
        unlimited = tuple(replace(each, budget=np.inf) for each in task.commodities)
        fit = _most_moved(replace(task, problem=replace(problem, budget=np.inf), commodities=unlimited), np.inf)
        if to_move < fit * (1 - 1e-7):
            raise InputError(
                f"The budget pays for only {to_move:,.6g} of {fit:,.6g} vehicles, even on the cheapest routes. Raise "
                'it, or ask for objective = "maximum".'
            )
    return replace(task, to_move=to_move)


def steady_flow(task: Task) -> Steady | None:
    """The static flow of the least duration, or None where nobody can be moved."""
    problem, context = task.problem, task.context
    if not task.to_move:
        return None
    context.say("Finding the best static flow")
    model = Pooled.of_any_length(task, span := _typical_duration(task))
    with context.share(0.5):
        scale, bound = model.greatest_scale(roughly=True)
    if bound < 1e-9:
        # Some origins depend on reversals that rule each other out. Give every lane time to carry everybody.
        lanes = problem.lane_capacity[problem.capacity > 0] * (problem.reversal.efficiency or 1.0)
        rates = [*lanes, *problem.capacity[problem.capacity > 0], *(place.entry_rate for place in problem.places)]
        ample = 4 * task.to_move / min(rate for rate in rates if rate > 0) * problem.network.rate_period
        fewer = _most_moved(replace(task, to_move=None), ample)
        return steady_flow(replace(task, to_move=fewer)) if fewer < task.to_move else None
    if scale <= 0:
        raise context.no_plan()
    model.settle_scale(np.inf)
    model.tidy()
    passing = span / bound if bound < LARGEST_SCALE else 0.0
    return Steady(task, model.routes(), span / model.scale, max(passing, shortest_trip(task)), model.lanes.given())


def shortest_trip(task: Task) -> float:
    """A time that some vehicle must spend on the road."""
    graph, trips = task.graph, []
    for each in task.commodities:
        doors = graph.doors_of(each.places[each.ranks == 0])[0]
        trips.append(graph.distances(graph.transit_time, doors, backward=True)[graph.start[each.origins]])
    times = np.concatenate(trips)
    return float(times.max() if task.moves_all else times.min())


def solution(
    problem: Problem, context: Context, routes: list[Route], *warnings: str, bound: float | None = None
) -> Solution:
    """The routes with the reversals that they need. The bound is on the horizon, or else on what is delivered."""
    quickest = problem.objective == "quickest"
    if bound is not None and quickest and problem.time_model == "discrete":
        bound = max(0.0, np.ceil(bound - 1e-7) - extra_step(problem))
    return Solution(
        routes=tuple(routes),
        given=least_reversal(problem, routes),
        lower_bound=float(bound) if quickest and bound is not None else None,
        upper_bound=float(bound) if not quickest and bound is not None and bound < np.inf else None,
        warnings=warnings,
    )


def repeated(problem: Problem, paths: list[Route], horizon: float) -> list[Route]:
    """A static flow for the whole horizon, sent for as long as it arrives in time."""
    pace = problem.network.rate_period / horizon
    ends = [within(problem, horizon - trip_time(problem, path)) for path in paths]
    return gather(
        replace(path, rate=None, waves=(Wave(0.0, end, (path.rate or 0.0) * pace),))
        for path, end in zip(paths, ends, strict=True)
        if end
    )


def cut_short(context: Context) -> list[str]:
    if not context.cut_short:
        return []
    return [f"{context.cause} ended the work early, so the plan may be neither the best nor the simplest."]


def _most_moved(task: Task, span: float) -> float:
    problem = task.problem
    if span == np.inf and any(place.entry_rate == 0 for place in problem.places):
        shut = tuple(replace(place, capacity=0.0) if place.entry_rate == 0 else place for place in problem.places)
        task = replace(task, problem=replace(problem, places=shut))
    moved, bound = Pooled.of_any_length(task, span).most_delivered()
    if moved < bound:
        raise task.context.no_plan()
    everybody = float(problem.origins.vehicles.sum())
    return everybody if moved > everybody * (1 - 1e-9) else moved * (moved > 1e-9 * everybody)


def _typical_duration(task: Task) -> float:
    """Keeps λ near 1, where the solver's tolerances mean what they should."""
    capacity = task.problem.capacity
    return (task.to_move or 0.0) / (capacity.max(initial=0.0) or 1.0) * task.problem.network.rate_period
