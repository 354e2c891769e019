"""OR-Tools on a time-expanded network: one group of destinations, and no reversal."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from .case import Case, Floats, Group, Ints
from .expanded import Expanded, Report, expand, least_horizon, too_few_steps

UNITS = 36_000
"""Whole units a vehicle. A rate in tenths of a vehicle an hour is then whole for any whole step."""


def solve(case: Case, step: float, report: Report) -> dict[str, float]:
    """The quickest time, by a maximum flow for each horizon tried."""
    too_few = too_few_steps(case, step, _static_time(case, only_group(case)))
    horizon = least_horizon(partial(left_behind, case, step), too_few, lambda low: report(low * step))
    return {"time": step * horizon}


def left_behind(case: Case, step: float, horizon: float) -> float:
    """The vehicles that cannot arrive within that many steps.

    Where that ends part-way through a step, the first part of every step is a network of its own, one step longer than
    the second part's. Roads take whole steps, so the two share only their origins.
    """
    group, part = only_group(case), horizon % 1
    sink, nodes, arcs = len(group.origins), len(group.origins) + 1, []
    for steps, share in [(math.floor(horizon), 1 - part), (math.ceil(horizon), part)][: 1 + (part > 0)]:
        expanded = expand(case, group, case.steps(step), steps)
        junctions = int(expanded.reservoirs[0])
        number = np.concatenate([nodes + np.arange(junctions), np.arange(sink + 1)]).astype(np.int32)
        arcs.append((number[expanded.tail], number[expanded.head], _capacities(case, expanded, step * share)))
        nodes += junctions
    tail, head, capacity = (np.concatenate(each) if part else each[0] for each in zip(*arcs, strict=True))
    return unsent(tail, head, capacity, np.arange(sink), group.vehicles, sink, nodes)


def least_mean_arrival(case: Case, step: float, report: Report) -> dict[str, float]:
    """The least mean time of arrival, by a minimum-cost flow.

    This is a yardstick and not a plan, so transit times are rounded to the nearest step, which is unbiased.
    """
    group, steps = only_group(case), np.rint(case.transit_time / step).astype(np.int64)
    supplies = _whole(group.vehicles)
    horizon = int(1.05 * too_few_steps(case, step, _static_time(case, group))) + 1
    while True:
        expanded, flow = expand(case, group, steps, horizon), SimpleMinCostFlow()
        cost = np.concatenate([np.zeros(len(expanded.tail) - len(expanded.arrived), np.int64), expanded.arrived])
        flow.add_arcs_with_capacity_and_unit_cost(expanded.tail, expanded.head, _capacities(case, expanded, step), cost)
        flow.set_nodes_supplies(np.append(expanded.reservoirs, expanded.sink), np.append(supplies, -supplies.sum()))
        # With one sink, some flow is earliest at every moment, so any horizon that fits gives the same mean.
        if (status := flow.solve()) == flow.OPTIMAL:
            return {"mean_arrival": step * (flow.optimal_cost() / int(supplies.sum()) + 0.5)}
        if status != flow.INFEASIBLE:
            raise RuntimeError(f"OR-Tools ended with {status}")
        horizon = int(horizon * 1.2) + 1


def only_group(case: Case) -> Group:
    if len(case.groups) > 1 or (case.donor >= 0).any():
        raise ValueError("a single flow takes one group of destinations, and no reversal")
    return case.groups[0]


def _whole(vehicles: Floats) -> Ints:
    return np.rint(vehicles * UNITS).astype(np.int64)


def _capacities(case: Case, expanded: Expanded, step: float) -> Ints:
    capacity = np.full(len(expanded.tail), round(case.vehicles * UNITS) + 1)
    capacity[: len(expanded.road)] = _whole(case.capacity * step)[expanded.road]
    return capacity


def unsent(tail: Ints, head: Ints, capacity: Ints, origins: Ints, vehicles: Floats, sink: int, source: int) -> float:
    flow, supplies = SimpleMaxFlow(), _whole(vehicles)
    flow.add_arcs_with_capacity(tail, head, capacity)
    flow.add_arcs_with_capacity(np.full(len(origins), source), origins, supplies)
    if (status := flow.solve(source, sink)) != flow.OPTIMAL:
        raise RuntimeError(f"OR-Tools ended with {status}")
    return (int(supplies.sum()) - flow.optimal_flow()) / UNITS


def _static_time(case: Case, group: Group) -> float:
    """Just under the time that everyone would need if roads took no time to drive."""
    sink, exits = case.junctions, len(group.destinations)
    tail, head = np.append(case.tail, group.destinations), np.append(case.head, np.full(exits, sink))

    def left(seconds: int) -> float:
        capacity = _whole(np.append(case.capacity * seconds, np.full(exits, case.vehicles + 1)))
        return unsent(tail, head, capacity, group.origins, group.vehicles, sink, sink + 1)

    return least_horizon(left, 0, lambda _: None) - 1
