"""One route for each origin, as mixed-integer programs: who goes to which place and, on a small network, which way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ...program import Program
from ..instance import Group, Instance
from ..instance.columns import Columns
from ..master.state import Master


def with_places_assigned(master: Master, context: Context) -> tuple[Instance, bool]:
    """An instance that sends each origin to one place, so that the most vehicles fit. Also says if that is proved.

    It is a multiple knapsack problem in which an origin may send just a part of its vehicles.
    """
    instance, program, total = master.instance, Program(), master.instance.vehicles.sum()
    routes = _to_each_place(instance, np.where(master.split.reach > 0, master.graph.time, np.inf))
    shares, chosen = _one_route_each(program, instance, routes)
    delivered, transit = instance.vehicles[routes.origin] / total, routes.transit / max(routes.transit.max(), 1e-9)
    with context.at_least(master.params.packing_seconds):
        value, bound = program.search(shares, delivered, context, 1e-6, master.params.program_nodes)
        if program.values is None:
            raise context.no_plan()
        program.hold(shares, delivered)
        program.search(shares, -delivered * transit, context, 0.05, master.params.program_nodes // 10)
    taken = routes.take(program.values[chosen] > 0.5)
    origins = (taken.origin[taken.place == place] for place in np.unique(taken.place))
    groups = (
        Group(np.array([place]), each, 0.0 * each) for place, each in zip(np.unique(taken.place), origins, strict=True)
    )
    return replace(instance, groups=tuple(groups)), value >= bound * (1 - 1e-5)


def packed_exactly(master: Master, known: Columns, context: Context) -> Master | None:
    """The best single routes among the known ones and some more, on a small network where everybody leaves.

    minimise            κ
    each origin         takes one route j, at the rate v / (horizon − τ_j)
    each arc            Σ rates ≤ κ · capacity(g)
    each place          Σ v ≤ its room
    """
    instance, graph, params, split = master.instance, master.graph, master.params, master.split
    if len(instance.vehicles) > params.packing_origins or len(graph.tail) > params.small_program:
        return None
    routes, random = [known.take(known.place != instance.home)], np.random.default_rng(params.seed)
    time = np.where(split.reach > 0, graph.time + 1e-3 * graph.time.mean() + 1e-9, np.inf)
    widths = np.unique(split.reach[(split.reach > 0) & np.isfinite(split.reach)])
    for draw in range(params.packing_trees if len(widths) else 0):  # Random weights vary the routes of each width.
        weight = np.where(split.reach >= widths[draw * len(widths) // params.packing_trees], time, np.inf)
        routes.append(_to_each_place(instance, weight * random.lognormal(0, draw % 3 * 0.7, len(time))))
    pool = Columns.joined(*routes)
    pool = replace(pool, start=0 * pool.start, end=np.full(len(pool), np.inf)).merged()
    pool, program = pool.take(pool.transit < master.horizon), Program()
    if len(pool) > params.small_program or len(np.unique(pool.origin)) < len(instance.vehicles):
        return None
    shares, _ = _one_route_each(program, instance, pool, whole=True)
    scale, donors = program.columns(1), np.flatnonzero(split.free)
    scaled_given, fixed = program.columns(len(donors)), graph.capacity_with(np.where(split.free, 0.0, split.given))
    unit = np.where(np.isfinite(fixed), np.maximum(split.reach, 1e-300), 1.0)
    rows = np.append(np.where(np.isfinite(fixed), program.rows(len(fixed), upper=0.0), -1), -1)
    rates = instance.vehicles[pool.origin] / pool.lengths(master.horizon)
    program.put(rows[pool.arcs], np.repeat(shares, pool.sizes), np.repeat(rates, pool.sizes) / unit[pool.arcs])
    program.put(rows[:-1], scale, -fixed / unit)
    for arcs, change in ((graph.donors.loser[donors], 1.0), (graph.donors.gainer[donors], -graph.efficiency)):
        program.put(rows[arcs], scaled_given, change * graph.spare[donors] / unit[arcs])
    within_spare = program.rows(len(donors), upper=0.0)
    program.put(within_spare, scaled_given)
    program.put(within_spare, scale, -1.0)
    costs = np.append(1.0, 1e-3 * pool.transit / master.horizon / len(instance.vehicles))
    program.search(np.append(scale, shares), -costs, context, params.program_gap, params.program_nodes)
    if program.values is None:
        return None
    chosen = pool.take(program.values[shares] > 0.5)
    packed = master.with_columns(replace(chosen, vehicles=instance.vehicles[chosen.origin])).without_prices()
    return packed.with_primal(scale=max(packed.overloads().max(), 1e-6))


def _to_each_place(instance: Instance, weight: Floats) -> Columns:
    """Each origin's cheapest route to each of its places."""
    routes = []
    for group in instance.groups:
        for place in group.places:
            alone = group._replace(places=np.array([place]))
            routes.append(instance.routes(alone, instance.tree(alone, weight), np.arange(len(group.origins))))
    return Columns.joined(*routes)


def _one_route_each(program: Program, instance: Instance, routes: Columns, *, whole: bool = False) -> tuple[Ints, Ints]:
    """The share of its origin's vehicles on each route, and whether it is chosen. With `whole` they are the same."""
    shares = chosen = program.columns(len(routes), 1.0, integer=True)
    program.put(program.rows(len(instance.vehicles), float(whole), 1.0)[routes.origin], chosen)
    if not whole:
        shares, rows = program.columns(len(routes), 1.0), program.rows(len(routes), upper=0.0)
        program.put(rows, shares)
        program.put(rows, chosen, -np.minimum(instance.room[routes.place] / instance.vehicles[routes.origin], 1.0))
    rows = np.where(np.isfinite(instance.room), program.rows(len(instance.room), upper=1.0), -1)
    program.put(rows[routes.place], shares, instance.vehicles[routes.origin] / instance.room[routes.place])
    return shares, chosen
