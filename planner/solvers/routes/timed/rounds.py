"""Column generation with time: where it starts, a round, and a change of the horizon."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...context import Context
from ..instance.columns import Columns
from ..params import Params, Ramp
from .cohorts import cohorts_of
from .descent import descend, with_rows_chosen
from .instance import Roads
from .pricing import BRIEFEST, sent_home, tree_at, with_new_waves
from .state import STAYING, Master, Pool, Reversing, Traffic, Waves


def begin(
    roads: Roads, horizon: float, earlier: tuple[Traffic, ...], params: Params, reversing: Reversing | None = None
) -> Master:
    """With everybody at home, and no waves to choose from."""
    cohorts, static, nothing = cohorts_of(roads, params), roads.timed.static, np.zeros((0, 0), np.float32)
    count, rooms = len(cohorts.origin), np.zeros(len(static.room) + 1, np.float32)
    waves = Waves(np.arange(count), np.full(count, STAYING), np.zeros(count), np.ones(count), cohorts.vehicles)
    pool, horizon = Pool.of(static.staying().take(np.arange(1)), roads), max(horizon, 10 * BRIEFEST)
    width, rows = horizon / min(params.timed_buckets, horizon // BRIEFEST), np.zeros(0, np.int64)
    master = Master(
        roads,
        params,
        cohorts,
        earlier,
        pool,
        waves,
        horizon,
        width,
        rows,
        nothing,
        nothing,
        rooms,
        rooms,
        np.ones(count),
        reversing,
    )
    return master.but(
        multipliers=np.zeros((0, master.buckets), np.float32), prices=np.zeros((0, master.buckets), np.float32)
    )


def sure_routes(master: Master) -> list[Columns]:
    """Each origin's quickest routes for some times of arrival, and the one that stays open longest."""
    static, params = master.timed.static, master.params
    times = np.linspace(0, master.horizon, 5)[1:] if len(static.groups) < params.trees_a_round / 4 else [master.horizon]
    trees = [
        (group, tree_at(master, group, float(time), 1, 1 / master.horizon)) for group in static.groups for time in times
    ]
    return [
        static.routes(group, tree, np.arange(len(group.origins)))
        for group, tree in trees + master.roads.last_chance.trees
    ]


def started(master: Master, routes: list[Columns]) -> Master:
    return descend(with_rows_chosen(with_new_waves(master, routes)), master.params.timed_first.first, 2, margin=0.0)


def run(master: Master, context: Context, ramp: Ramp) -> Master:
    params = master.params
    for number, penalty in enumerate(np.geomspace(ramp.first, ramp.last, ramp.rounds).tolist()):
        if number and not context.running():
            break
        master = descend(
            with_rows_chosen(with_new_waves(master)), penalty, params.timed_sweeps, margin=params.timed_margin
        )
    return master


def retimed(master: Master, horizon: float) -> Master:
    """Waves that lasted until the old horizon last until the new one, if they can. Buckets widen to stay few."""
    waves, pool, cohorts = master.waves, master.pool, master.cohorts
    transit, drives = pool.routes.transit[waves.route], waves.route != STAYING
    end = np.where(waves.end + transit >= master.horizon - 1e-6, np.inf, waves.end)
    end = np.where(drives, np.minimum(np.minimum(end, horizon - transit), pool.latest[waves.route]), waves.end)
    is_lost = drives & (end < np.maximum(cohorts.last[waves.cohort] - 1e-9, waves.start + BRIEFEST))
    factor = 2 ** max(int(np.log2(horizon / master.width / master.params.timed_buckets / 0.75)), 0)
    moved = master.but(
        horizon=horizon, width=master.width * factor, waves=sent_home(waves._replace(end=end), 1.0 * is_lost)
    )
    was = np.minimum(np.arange(moved.buckets) * factor, master.buckets - 2).clip(0)
    return replace(moved, multipliers=master.multipliers.take(was, axis=1), prices=master.prices.take(was, axis=1))


def on_roads(master: Master, roads: Roads) -> Master:
    """With the lanes settled. The waves that needed others are sent home, and the prices stay."""
    waves, pool = master.waves, Pool.of(master.pool.routes, roads)
    is_shut = (waves.start < pool.soonest[waves.route] - 1e-9) | (waves.end > pool.latest[waves.route] + 1e-9)
    waves = sent_home(waves, 1.0 * (is_shut & (waves.route != STAYING)))
    kept = np.flatnonzero((roads.kept + roads.gained)[master.rows] > 0)
    rows = {key: getattr(master, key)[kept] for key in ("rows", "multipliers", "prices")}
    return master.but(roads=roads, pool=pool, waves=waves, reversing=None, **rows)
