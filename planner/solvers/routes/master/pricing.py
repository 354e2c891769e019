"""Pricing: new routes from shortest-path trees, and new windows for the routes in use."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Flags, Floats
from ..instance import Group
from ..instance.columns import Columns
from .state import Master
from .windows import best_windows


def with_new_columns(master: Master) -> Master:
    """Drop the empty columns, and add for each origin the one of least reduced cost."""
    instance, columns, params = master.instance, master.columns, master.params
    random = np.random.default_rng(master.rounds + (params.seed << 32))
    live = columns.take((columns.vehicles > 0) | (columns.place == instance.home))
    turns = -(-len(instance.groups) // params.trees_a_round) or 1
    weight, served = _arc_weights(master, random), ~master.settings.frozen
    served &= random.random(len(served)) * served.sum() < params.origins_a_round * (1 if master.primal.buckets else 2)
    asking, due = served & ~master.settings.pinned, instance.groups[random.integers(turns) :: turns]
    routes = [_routes(master, group, asking, weight, random) for group in due]
    if master.primal.buckets:
        distinct = np.diff(live.route, prepend=live.route[:1] - 1) != 0
        routes.append(live.take(distinct & (live.place != instance.home) & served[live.origin]))
    new = _promising(master, Columns.joined(live.take(live.origin[:0]), *routes))
    return master.with_primal(columns=Columns.joined(live, new).merged())


def _arc_weights(master: Master, random: np.random.Generator) -> Floats:
    """Mean prices over the horizon or, in three rounds of four, over its start or end, where other routes are free."""
    low, high = 0, master.buckets_in_horizon
    if master.primal.buckets and master.rounds % 4:
        filling = 2 * master.columns.transit.max() / master.grid.width
        span = 1 + int(min(filling, high - 1) * random.random() ** 2)
        low, high = (0, span) if master.rounds % 4 < 3 else (high - span, high)
    graph, weight, charge = master.graph, master.arc_prices(low, high), master.settings.lane_charge
    if charge.any():  # An arc with no capacity yet costs at least the charge for opening it.
        gainer = graph.donors.gainer
        weight[gainer] = np.maximum(weight[gainer], (master.split.capacity[gainer] <= 0) * charge / graph.efficiency)
    return np.where(master.split.reach > 0, weight, np.inf)


def _routes(master: Master, group: Group, asking: Flags, weight: Floats, random: np.random.Generator) -> Columns:
    """One tree's routes.

    A longer trip shortens a wave, so an origin with price p values time at p / horizon. One tree serves the whole
    group, so each round draws one origin's p.
    """
    instance, dual = master.instance, master.dual
    worth = np.maximum(dual.origin_prices[group.origins] - group.charge, 0.0)
    wanted = np.flatnonzero(asking[group.origins] & (worth > 0))
    if not len(wanted):
        return master.columns.take(wanted)
    worth = worth[wanted]
    if instance.is_crowded:
        worth = np.maximum(worth - random.choice(dual.room_prices[group.places]), 0.01 * worth)
    drawn = random.choice(len(worth), p=worth / worth.sum() if master.rounds % 3 else None)
    value_of_time = max(master.settings.travel_weight + worth[drawn] * (not master.settings.is_static), 1e-6)
    if master.primal.pace is not None:  # An origin that leaves faster pays each price more often.
        value_of_time *= master.primal.pace[group.origins[wanted[drawn]]]
    weight = weight + value_of_time / master.horizon * master.graph.time
    return instance.routes(group, instance.tree(group, weight, dual.room_prices.astype(float)), wanted)


def _promising(master: Master, routes: Columns) -> Columns:
    """For each origin, the route and window that gain most for a unit of rate, if any gains."""
    horizon, dual, routes = master.horizon, master.dual, replace(routes, vehicles=np.zeros(len(routes)))
    worth = dual.origin_prices[routes.origin] * (1 - master.params.least_gain) - 1e-6
    worth -= master.route_costs(routes) + dual.room_prices[routes.place]
    if grid := master.primal.buckets:
        start, end, gain = np.zeros((3, len(routes)))
        latest, profile = horizon - routes.transit, np.zeros(grid.buckets + 1, dtype=np.float32)
        best_windows(routes.first, routes.arcs, master.graph.time, master.row_of(), dual.prices, grid.width, latest,
            worth, master.settings.departure_weight / horizon, start, end, gain, profile)  # fmt: skip
        routes = replace(routes, start=start, end=np.where(end >= latest, np.inf, end))
    else:
        lengths = np.maximum(master.lengths(routes), 0.0)
        worth -= master.settings.departure_weight * lengths / (2 * horizon)
        gain = worth * lengths - horizon * routes.sums(master.arc_prices())
    order = np.lexsort((-gain, routes.origin))
    best = order[np.diff(routes.origin[order], prepend=-1) != 0]
    return routes.take(best[(gain[best] > 0) & (master.lengths(routes)[best] > 1e-9 * horizon)])
