"""Where a master LP starts: everybody on the quickest route to a place that has room."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....errors import SolverError
from ....model.arrays import Floats, add_up
from ....model.solution import SHORTEST_WAVE
from ...program import Program
from ..instance import Group, Instance
from ..instance.columns import Columns
from ..params import Params
from .state import Dual, Goal, Master, Primal, Settings, Split


def begin(instance: Instance, params: Params, split: Split | None = None) -> Master:
    """By default every road's split is free."""
    graph, nobody, origins = (
        instance.graph,
        np.zeros(len(instance.vehicles), dtype=bool),
        np.ones(len(instance.vehicles)),
    )
    split = split or Split.of(graph, np.zeros(len(graph.spare)), graph.spare > 0)
    goal = Goal.TIME if instance.is_quickest else Goal.COST
    settings = Settings(goal, params.dual_step, params.travel_weight, np.zeros(len(graph.spare)), nobody, nobody)
    rows, rooms = np.zeros((0, 1), dtype=np.float32), np.zeros(len(instance.limits), dtype=np.float32)
    dual = Dual(np.zeros(0, dtype=np.int64), rows, rows, rooms, rooms, origins, origins, float(instance.vehicles.sum()))
    if instance.is_quickest:
        instance, columns = first_assignment(instance, split.reach)
        # A short horizon keeps the first routes short. It grows once the load is spread.
        horizon = 2 * columns.transit.max() + 100 * SHORTEST_WAVE
    else:
        columns, horizon = replace(instance.staying(), vehicles=instance.vehicles), instance.deadline
    master = Master(instance, params, settings, Primal(columns, split, horizon, 0 * graph.time), dual).with_columns(
        columns
    )
    return master.with_primal(scale=max(master.overloads().max(), 1e-6)) if instance.is_quickest else master


def first_assignment(instance: Instance, reach: Floats) -> tuple[Instance, Columns]:
    """Send as many as fit along quickest routes. The instance that comes back lets just the others stay."""
    instance = replace(instance, may_stay=0.0)
    routes = _shared_out(instance, reach) if instance.is_crowded else instance.quickest_routes(reach)
    if not instance.is_crowded:
        routes = replace(routes, vehicles=instance.vehicles[routes.origin])
    left = instance.vehicles - np.bincount(routes.origin, routes.vehicles, len(instance.vehicles))
    left[left < 1e-7 * instance.vehicles] = 0.0
    if not left.any():
        return instance, routes.merged()
    staying = replace(instance.staying(), vehicles=left)
    return replace(instance, may_stay=float(left.sum())), Columns.joined(routes, staying).merged()


def _shared_out(instance: Instance, reach: Floats) -> Columns:
    """A largest flow from kinds of origin to places, then each place's share to its nearest origins of that kind.

    Origins are of one kind when they may go to, and can reach, the same places.
    """
    graph, weight = instance.graph, np.where(reach > 0, instance.graph.time, np.inf)
    allowed = np.zeros((len(instance.vehicles), instance.home), dtype=bool)
    for group in instance.groups:
        allowed[np.ix_(group.origins, group.places)] = True
    places, everyone = np.flatnonzero(allowed.any(axis=0)), np.arange(len(instance.vehicles))
    groups = [Group(np.array([place]), everyone, np.zeros(len(everyone))) for place in places]
    times = np.stack([instance.tree(group, weight).distance[graph.origin_node] for group in groups], axis=1)
    kinds, kind = np.unique(allowed[:, places] & np.isfinite(times), axis=0, return_inverse=True)
    sender, receiver = np.nonzero(kinds)
    program = Program()
    amounts = program.columns(len(sender))
    program.put(program.rows(len(kinds), upper=add_up(kind, instance.vehicles))[sender], amounts)
    program.put(program.rows(len(places), upper=instance.room[places])[receiver], amounts)
    shares = program.optimum(amounts, 1.0) if len(sender) else np.zeros(0)
    if shares is None:
        raise SolverError("HiGHS could not share the vehicles among the places.")
    left, sent = instance.vehicles.copy(), np.zeros(times.shape)
    for pair in np.flatnonzero(shares > 0):
        origins = np.flatnonzero(kind == sender[pair])
        origins = origins[np.argsort(times[origins, receiver[pair]], kind="stable")]
        taken = np.clip(shares[pair] - (np.cumsum(left[origins]) - left[origins]), 0.0, left[origins])
        sent[origins, receiver[pair]] = taken
        left[origins] -= taken
    parts = [instance.staying().take(everyone[:0])]
    for at in np.flatnonzero(sent.any(axis=0)):
        routes = instance.routes(groups[at], instance.tree(groups[at], weight), np.flatnonzero(sent[:, at] > 0))
        parts.append(replace(routes, vehicles=sent[routes.origin, at]))
    return Columns.joined(*parts)
