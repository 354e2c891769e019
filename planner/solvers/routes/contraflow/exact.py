"""Whole lanes and budgets on a small network, as a mixed-integer program over arcs.

With x the vehicles of each commodity on each arc, g what each donor gives and a horizon T:

    maximise            θ, the multiple of the vehicles that is moved; or at θ = 1, the vehicles delivered
    each commodity      x is conserved, from θ times its origins' vehicles to its places
    each arc            Σ x ≤ capacity(g) · (T − idle), over all commodities and over each alone
    each place          its arrivals ≤ θ · its room
    g                   in whole lanes, from one direction of a road, and within the budget

An arc's idle time is the quickest trip through it. Every plan that ends by T meets these rows, so the optimum is a
bound as well as a choice of lanes. Each origin is a commodity where there are few, and otherwise each group is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ...context import Context
from ...program import Program
from ..bounds.parametric import SingleCommodity
from ..instance import Group, Instance
from ..params import Params
from .lanes import Lanes


class Optimum(NamedTuple):
    splits: list[Floats]
    """The candidates that were met on the way."""
    bound: float | None
    """On the time, or on the vehicles delivered."""


def is_small_enough(lanes: Lanes, instance: Instance, params: Params) -> bool:
    variables = len(instance.groups) * len(lanes.graph.tail)
    return params.exact_finish and variables <= params.small_program and len(lanes.km) <= params.small_program // 6


def best_splits(lanes: Lanes, instance: Instance, horizon: float, params: Params, context: Context) -> Optimum:
    """From a horizon that some plan meets, by Dinkelbach's method: each θ gives the next horizon."""
    instance, splits, bounds = instance.without_storage(), [], []
    groups = list(instance.groups)
    if len(instance.vehicles) * len(lanes.graph.tail) <= params.small_program:
        groups = [Group(each.places, np.array([origin]), np.zeros(1)) for each in groups for origin in each.origins]
    idle = np.array([SingleCommodity.of(instance, group, instance.vehicles).idle for group in groups])
    trip = min(float(idle.min(axis=1).max()), horizon) if not instance.may_stay else 0.0
    for _ in range(params.program_horizons if len(groups) else 0):
        program = Program()
        goal, given = _state(program, lanes, instance, groups, np.maximum(horizon - idle, 0.0))
        value, bound = program.search(goal, 1.0, context, params.program_gap, params.program_nodes)
        if value <= 0:
            break
        splits.append(_split(lanes, given, program.values))
        bounds.append(horizon / max(bound, 1.0) if instance.is_quickest else bound * instance.vehicles.sum())
        shorter = trip + (horizon - trip) / value
        if not instance.is_quickest or abs(shorter / horizon - 1) <= params.program_gap:
            break
        horizon = shorter
    if splits:
        # The idle times see only the quickest trips. This sees every detour, but it is no bound.
        program, window = Program(), np.where(idle < horizon, horizon, 0.0)
        goal, given = _state(
            program, lanes, instance, groups, window, lost=params.trip_scale * lanes.graph.time / horizon
        )
        if program.search(goal, 1.0, context, params.program_gap, params.program_nodes).value > 0:
            splits.append(_split(lanes, given, program.values))
    bound_found = (max if instance.is_quickest else min)(bounds, default=None)
    return Optimum(splits[::-1], bound_found and bound_found * (1 - 1e-7 if instance.is_quickest else 1 + 1e-7))


def _state(
    program: Program, lanes: Lanes, instance: Instance, groups: list[Group], window: Floats, lost: Floats | None = None
) -> tuple[Ints, Ints]:
    """Returns the variables to maximise, and each donor's share of its spare capacity.

    With `lost`, that share of the flow on each arc does not count, and the origins must send that much more. It is
    the temporally repeated flow, in which a route carries nobody for as long as it takes.
    """
    graph, donors, total = lanes.graph, lanes.graph.donors, instance.vehicles.sum()
    theta, given = program.columns(1, 1e6), _lane_variables(program, lanes)
    flows = program.columns(window.size, np.where(window > 0, np.inf, 0.0).ravel()).reshape(window.shape)
    ending = program.rows(len(instance.limits), upper=0.0)
    ending[np.isinf(instance.limits)] = -1
    program.put(ending, theta, -instance.limits / total)
    arrivals = []
    for group, flow in zip(groups, flows, strict=True):
        nodes, starts = program.rows(graph.nodes, 0.0, 0.0), graph.origin_node[group.origins]
        arriving, staying = program.columns(len(group.places)), program.columns(len(starts))
        leaving = program.rows(len(starts), upper=0.0)
        program.put(nodes[graph.head], flow)
        program.put(nodes[graph.tail], flow, -1.0)
        for rows, sign in ((nodes[starts], 1.0), (leaving, -1.0)):
            program.put(rows, theta, sign * instance.vehicles[group.origins] / total)
            program.put(rows, staying, -sign)
        program.put(nodes[graph.place_node[group.places]], arriving, -1.0)
        program.put(ending[group.places], arriving)
        program.put(ending[instance.home], staying)
        arrivals.append(arriving)
        if lost is not None:
            extra, row, amounts = program.columns(1), program.rows(1, 0.0, 0.0), instance.vehicles[group.origins]
            program.put(row, np.append(flow, extra), np.append(lost, -1.0))
            program.put(nodes[starts], extra, amounts / amounts.sum())
            unused, row = program.columns(len(arriving)), program.rows(1, 0.0, 0.0)
            program.put(row, np.append(unused, extra), np.append(np.ones(len(unused)), -1.0))
            program.put(nodes[graph.place_node[group.places]], unused, -1.0)
    longest = window.max(axis=0)
    for members, span in ((flows, longest), *zip(flows[:, None], window * (window < 0.97 * longest), strict=True)):
        arcs = np.flatnonzero(np.isfinite(graph.capacity) & (span > 0))
        # The extra entry answers for a donor whose own direction is not in the graph.
        rows = np.full(len(span) + 1, -1)
        rows[arcs] = program.rows(len(arcs), upper=graph.capacity[arcs] * span[arcs] / total)
        program.put(rows[:-1], members)
        program.put(rows[donors.loser], given, graph.spare * span[donors.loser] / total)
        program.put(rows[donors.gainer], given, -graph.efficiency * graph.spare * span[donors.gainer] / total)
    if not instance.is_quickest:
        program.put(program.rows(1, 1.0, 1.0), theta)
    return theta if instance.is_quickest else np.concatenate(arrivals), given


def _lane_variables(program: Program, lanes: Lanes) -> Ints:
    spare, mirror, count = lanes.graph.spare, lanes.graph.donors.mirror, len(lanes.km)
    given, is_reversed = program.columns(count, 1.0), program.columns(count, 1.0, integer=True)
    rows = program.rows(count, upper=0.0)
    program.put(rows, given)
    program.put(rows, is_reversed, -1.0)
    paired = np.flatnonzero(mirror > np.arange(count))
    program.put(program.rows(len(paired), upper=1.0), np.stack([is_reversed[paired], is_reversed[mirror[paired]]]))
    program.put(program.rows(1, upper=lanes.max_km), is_reversed, lanes.km)
    # n lanes give min(n · lane, spare), so that a part of a lane is given only with all the whole ones.
    whole = np.flatnonzero(lanes.step > 0)
    lane = lanes.step[whole] / spare[whole]
    most = np.ceil(1 / lane - 1e-7)
    number = program.columns(len(whole), most, integer=True)
    for share, low, high in ((lane, -np.inf, 0.0), (1 / most, 0.0, np.inf)):
        rows = program.rows(len(whole), low, high)
        program.put(rows, given[whole])
        program.put(rows, number, -share)
    return given


def _split(lanes: Lanes, given: Ints, values: Floats | None) -> Floats:
    assert values is not None
    is_reversed: Flags = values[given] > 1e-6
    return lanes.covering(values[given] * is_reversed * lanes.graph.spare - 1e-5 * lanes.step)
