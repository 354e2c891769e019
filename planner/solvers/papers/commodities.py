"""Demands that a linear program need not tell apart, joined into one commodity."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from .graph import Graph
from .storage import storage_ranks


@dataclass(frozen=True, eq=False)
class Commodity:
    origins: Ints
    places: Ints
    ranks: Ints
    """Of each of its places: 0 for a destination, and from 1 for storage."""
    costs: Floats
    """For each road."""
    budget: float
    deadline: float
    priority: float


def group_demands(problem: Problem, graph: Graph) -> tuple[Commodity, ...]:
    """Join those with the same places in the same order, the same costs and times, and no budget of their own."""
    storing = problem.objective != "quickest"
    stores = np.flatnonzero([storing and place.kind == "storage" for place in problem.places])
    ranks = storage_ranks(problem, graph, stores)
    groups: dict[object, list[int]] = {}
    for number in np.unique(problem.origins.demand).tolist():
        demand = problem.demands[number]
        apart = demand.budget < np.inf or (problem.budget < np.inf and demand.name in problem.network.demand_costs)
        key = (
            number
            if apart
            else (frozenset(demand.destinations), ranks[number].tobytes(), demand.deadline, demand.priority)
        )
        groups.setdefault(key, []).append(number)
    commodities = []
    for members in groups.values():
        first, reached = problem.demands[members[0]], ranks[members[0]] > 0
        destinations = np.unique(np.array(first.destinations, dtype=np.int64))
        commodities.append(
            Commodity(
                origins=np.flatnonzero(np.isin(problem.origins.demand, members)),
                places=np.concatenate([destinations, stores[reached]]),
                ranks=np.concatenate([np.zeros_like(destinations), ranks[members[0], reached]]),
                costs=problem.road_costs(members[0]),
                budget=first.budget,
                deadline=first.deadline,
                priority=first.priority,
            )
        )
    return tuple(commodities)
