"""One route for each origin where time counts: the surest are pinned first, and the others adapt."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, add_up
from ...context import Context
from ..instance.columns import Columns
from .pricing import sent_home, with_routes
from .rounds import run
from .state import STAYING, Master


def on_single_routes(master: Master, context: Context) -> Master:
    """An origin that has a way that never closes is pinned to one that does only if all its vehicles take it."""
    params, origins = master.params, len(master.timed.deadline)
    vehicles = add_up(master.cohorts.origin, master.cohorts.vehicles, origins)
    master = master.but(pinned=vehicles == 0)
    for left in range(params.pinning_rounds, 0, -1):
        assert master.pinned is not None
        routes, is_free = master.traffic.columns, ~master.pinned
        share = routes.vehicles / vehicles[routes.origin].clip(1e-300)
        is_lasting = (master.pool.latest == np.inf) | (master.roads.last_chance.departure[routes.origin] < np.inf)
        share[STAYING], share[~is_lasting & (share < 0.999)] = 0.0, 0.0
        order = np.lexsort((-share, routes.origin))
        best = order[
            (np.diff(routes.origin[order], prepend=-1) != 0) & (share[order] > 0) & is_free[routes.origin[order]]
        ]
        if left > 1 and context.running():
            best = best[share[best] >= np.quantile(np.append(share[best], 1.0), 1 - 1 / left**0.5) - 1e-9]
            master = _pinned(master, routes.take(best))
        else:
            master = _pinned(master, routes.take(best))
            master = on_safest_routes(master, is_free & ~np.isin(np.arange(origins), routes.origin[best]))
        master = run(master, context, params.timed_charging)
        if master.pinned is not None and master.pinned.all():
            break
    return master


def on_safest_routes(master: Master, origins: Flags) -> Master:
    static = master.timed.static
    routes = [
        static.routes(group, tree, np.flatnonzero(origins[group.origins]))
        for group, tree in master.roads.last_chance.trees
    ]
    return _pinned(master, Columns.joined(*routes))


def _pinned(master: Master, routes: Columns) -> Master:
    assert master.pinned is not None
    now, waves = np.isin(np.arange(len(master.pinned)), routes.origin), master.waves
    is_off = now[master.cohorts.origin[waves.cohort]] & ~np.isin(master.pool.routes.route[waves.route], routes.route)
    freed = master.but(waves=sent_home(waves, 1.0 * (is_off & (waves.route != STAYING))), pinned=master.pinned & ~now)
    return with_routes(freed, [routes]).but(pinned=master.pinned | now)
