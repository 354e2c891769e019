"""Sweeps of the augmented Lagrangian method (Hestenes 1969, Powell 1969) over the columns in hand.

A row with multiplier λ, penalty ρ and overload s adds (max(0, λ + ρ s)² − λ²) / 2ρ to the objective. Its price is
max(0, λ + ρ s). After each sweep of coordinate descent, λ moves part of the way to the price.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Floats
from . import descent
from .grid import loads_of, usage_of
from .rows import with_rows_chosen
from .state import Goal, Master


def descend(master: Master, sweeps: int) -> Master:
    master, guard = with_rows_chosen(master)
    instance, graph, columns, grid = master.instance, master.graph, master.columns, master.grid
    settings, dual, scale, given = master.settings, master.dual, master.primal.scale, master.split.given.copy()
    lengths, vehicles = master.lengths(columns), columns.vehicles.copy()
    rows, row_of, cells = len(dual.rows), master.row_of(), len(dual.rows) * grid.buckets
    usage, capacity = usage_of(columns, graph.time, row_of, grid, master.horizon), master.split.capacity[dual.rows]
    # A few vehicles behind a narrow road need a high price, which only a penalty that grows with it reaches soon.
    penalty = settings.penalty / scale / master.split.reach[dual.rows] * np.clip(dual.multipliers.mean(axis=1), 1, 30)
    overload = loads_of(usage, vehicles / lengths, rows, grid) - scale * capacity[:, None]
    room = np.minimum(instance.limits, 2 * instance.vehicles.sum())
    room_penalty = 10 * settings.penalty / np.maximum(room, instance.vehicles.mean())
    crowding = np.bincount(columns.place, vehicles, len(room)) - room
    multipliers = np.concatenate([dual.multipliers.ravel(), dual.room_multipliers])
    pressure = multipliers + np.concatenate([(penalty[:, None] * overload).ravel(), room_penalty * crowding])
    pressure = pressure.astype(np.float32)

    moving, first = (
        np.flatnonzero(~settings.frozen),
        np.searchsorted(columns.origin, np.arange(len(settings.frozen) + 1)),
    )
    costs = master.route_costs(columns) + settings.departure_weight * (columns.start + lengths / 2) / master.horizon
    share, price, value = grid.width / lengths, np.zeros(len(columns)), np.inf
    runs, mark = descent.Runs.empty(6 * rows + 4), np.full(rows, -1)
    loser, gainer, mirror = row_of[graph.donors.loser], row_of[graph.donors.gainer], graph.donors.mirror
    donors, is_scaled = np.flatnonzero(master.split.free & (gainer >= 0)), settings.goal is not Goal.COST
    room_row, column_penalty = cells + columns.place, room_penalty[columns.place]
    lane_charge, edges = settings.lane_charge * master.horizon, (np.arange(rows + 1) * grid.buckets).astype(np.uint64)
    pace = None if master.primal.pace is None else master.primal.pace.copy()
    for sweep in range(sweeps):
        descent.shift_vehicles(pressure, penalty, usage, grid.buckets, grid.width, share, costs, room_row,
            column_penalty, moving, first, vehicles, price, runs, mark)  # fmt: skip
        if pace is not None and sweep % 2:
            descent.shift_paces(pressure, penalty, usage, grid.width, settings.departure_weight, settings.longest_pace,
                first, vehicles, share, costs, pace, runs, mark)  # fmt: skip
        if len(donors):
            descent.shift_lanes(pressure, penalty, grid.buckets, grid.width, scale, graph.efficiency, donors, loser,
                gainer, mirror, graph.spare, lane_charge, given, capacity, runs)  # fmt: skip
        if is_scaled and rows:
            scaling = descent.Runs(edges[:-1], edges[1:], -grid.width * capacity, -penalty * capacity)
            limits = max(-0.1 * scale, settings.least_scale - scale), 0.2 * scale
            scale += descent.move(pressure, scaling, rows, dual.worth / max(scale, 1.0), *limits, 1e-3, 0.0)
        if sweep == sweeps - 1:
            prices = np.maximum(pressure, 0)
            if grid.buckets == 1:
                squares = (prices**2 - multipliers**2).astype(float)
                terms = grid.width * squares[:cells] @ (1 / penalty) + squares[cells:] @ (1 / room_penalty)
                value = costs @ vehicles + lane_charge @ given + terms / 2 + is_scaled * dual.worth * np.log(scale)
        descent.raise_multipliers(pressure, multipliers, settings.dual_step)
    descent.price_columns(prices, usage, grid.buckets, share, costs, room_row, 0, len(columns), price)

    driving = vehicles * (columns.place != instance.home)
    for_road = np.bincount(columns.origin, driving * np.maximum(price - prices[room_row] - columns.charge, 0.0))
    rates = vehicles * share / grid.width
    peaks = columns.arc_totals(rates, len(graph.tail))
    if grid.buckets > 1:
        peaks[dual.rows] = loads_of(usage, rates, rows, grid).max(axis=1)
    master = master.with_primal(
        columns=replace(columns, vehicles=vehicles),
        split=replace(master.split, given=given) if len(donors) else master.split,
        peaks=np.minimum(peaks, peaks[guard]),
        scale=scale,
        pace=pace,
    ).with_dual(
        prices=prices[:cells].reshape(rows, grid.buckets),
        multipliers=multipliers[:cells].reshape(rows, grid.buckets),
        room_prices=prices[cells:],
        room_multipliers=multipliers[cells:],
        origin_prices=np.bincount(columns.origin, price * vehicles) / instance.vehicles,
        road_prices=for_road / np.maximum(np.bincount(columns.origin, driving), 1e-12),
        value=value,
    )
    if settings.goal is Goal.TIME:
        master = _with_prices_near_one(master.with_primal(scale=_scale_near_loads(master, capacity)))
    return replace(master, rounds=master.rounds + 1)


def _scale_near_loads(master: Master, capacity: Floats) -> float:
    """A soft penalty lets κ drift while prices are far off, so it is kept near the price-weighted load."""
    prices, primal = master.dual.prices.mean(axis=1), master.primal
    offered = prices @ capacity
    loaded = prices @ primal.peaks[master.dual.rows] / offered if offered > 0 else master.overloads().max()
    tied = np.clip(primal.scale, (0.5 if primal.buckets else 0.9) * loaded, 1.1 * loaded)
    return float(max(tied, 0.7 * primal.scale, 1e-6, master.settings.least_scale))


def _with_prices_near_one(master: Master) -> Master:
    """Multiply W, and so every price, by a factor that moves the paid-weighted mean price of an origin towards 1."""
    dual, total = master.dual, master.instance.vehicles.sum()
    paid = dual.road_prices * master.instance.vehicles
    if master.settings.least_scale or not dual.prices.any() or paid.sum() <= 0:
        return master
    factor = float(np.clip(paid.sum() / (paid @ dual.road_prices), 1e-3, 3)) ** 0.3
    factor = float(np.clip(dual.worth * factor, 1e-4 * total, 2 * total)) / dual.worth
    return master.with_dual(**{name: factor * value for name, value in dual._asdict().items() if name != "rows"})
