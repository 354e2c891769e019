"""Sweeps of the augmented Lagrangian over the waves in hand, with the moves of the untimed master LP."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ...jit import ZERO, kernel
from ..master import descent
from ..master.grid import Usage
from ..master.rows import guards
from . import reserving
from .state import STAYING, Master, Traffic


def with_rows_chosen(master: Master, *, merging: bool = True) -> Master:
    """Give a row to the arcs that are priced, or nearly full at some time, or that the new waves could fill."""
    arcs, waves, params = master.used_arcs(), master.waves, master.params
    expected = np.where(waves.vehicles > 0, waves.vehicles, params.new_wave * master.cohorts.vehicles[waves.cohort])
    rates = expected / (waves.end - waves.start) * (waves.route != STAYING)
    # Most arcs have room for all their waves at once, which is quick to see.
    total = master.pool.routes.arc_totals(add_up(waves.route, rates, len(master.pool.routes)), len(master.roads.kept))
    least = master.roads.kept if master.reversing is None else master.timed.roads(master.reversing.given).kept
    own = master.timed.shares.own[arcs]
    sure = least[arcs] * np.where(own > 0, own, 1.0).min(axis=1) * (not master.earlier)
    has_row = np.zeros(len(total), dtype=bool)
    has_row[master.rows] = master.multipliers.max(axis=1, initial=0.0) > params.priced_row
    arcs = arcs[total[arcs] > params.row_load * sure]
    if merging and params.merge_rows:
        is_implied = _implied(master, arcs, least, total)
        has_row[arcs[is_implied]] = False
        has_row[master.rows] |= master.multipliers.max(axis=1, initial=0.0) > params.dear_row
        arcs = arcs[~is_implied]
    arcs = arcs[~has_row[arcs]]
    loads = Traffic(master.pool, waves).loads(master.row_of(arcs), master.width, master.buckets, rates)
    has_row[arcs] = (loads > params.timed_row_load * master.capacity(arcs) + 1e-12).any(axis=1)
    if (reversing := master.reversing) is not None:
        donors = master.timed.graph.donors
        is_giving = (reversing.most > reversing.least) & (has_row[donors.gainer] | (reversing.given > reversing.least))
        has_row[donors.gainer[is_giving]] = True
        has_row[donors.loser[is_giving]] |= total[donors.loser[is_giving]] > 0
    rows, none = np.flatnonzero(has_row), np.zeros((1, master.buckets), np.float32)
    was = master.row_of(master.rows)[rows]
    return master.but(
        rows=rows, multipliers=np.vstack([master.multipliers, none])[was], prices=np.vstack([master.prices, none])[was]
    )


def _implied(master: Master, arcs: Ints, capacity: Floats, load: Floats) -> Flags:
    """Those of the arcs whose routes all pass another that is no wider, and whose capacity never changes."""
    own, prices = master.timed.shares.own[arcs], np.zeros(len(load))
    is_steady = ((own == 0) | (own == 1)).all(axis=1) & (master.roads.gained[arcs] == 0) & (not master.earlier)
    prices[master.rows] = master.multipliers.sum(axis=1)
    return guards(master.pool.routes, arcs[is_steady], capacity, load, prices)[arcs] != arcs


def wave_costs(master: Master) -> Floats:
    """What a vehicle pays besides prices."""
    waves, params, transit = master.waves, master.params, master.pool.routes.transit[master.waves.route]
    part = np.where(waves.vehicles > 0, waves.vehicles / master.cohorts.vehicles[waves.cohort], params.new_wave)
    arrival = (waves.start + waves.end) / 2 + transit
    cost = master.arrival_weights[waves.cohort] * arrival + params.detour_weight * transit / master.horizon
    sparsity = params.timed_sparsity * params.small_wave / (params.small_wave + part)
    is_preferred = master.timed.is_preferred[master.cohorts.origin]
    staying = np.where(master.can_wait, 1.0, params.caught_charge * (1 + is_preferred))[waves.cohort]
    return np.where(waves.route == STAYING, staying, master.weight * cost + master.weight**0.3 * sparsity)


def descend(master: Master, penalty: float, sweeps: int, *, margin: float) -> Master:
    """`margin` is the share of capacity to leave unused."""
    waves, cohorts, params, width, buckets = master.waves, master.cohorts, master.params, master.width, master.buckets
    rows, row_of, cells = len(master.rows), master.row_of(master.rows), len(master.rows) * buckets
    legs = master.pool.on_rows(row_of)
    size = int(np.diff(legs[0])[waves.route].sum())
    usage = Usage(np.zeros(len(waves.route) + 1, dtype=np.int64), *np.empty((3, size), dtype=np.int64))
    reserving.reserve(*legs, waves.route, waves.start, waves.end, width, buckets, *usage)
    loads = np.zeros((rows, buckets + 1))
    reserving.add_loads(*legs, waves.route, waves.start, waves.end, waves.rates, width, loads)
    stiffness = penalty / (master.roads.kept + master.roads.gained)[master.rows].clip(1e-12)
    overload = loads[:, :-1] - (1 - margin) * master.capacity(master.rows)

    place, total = master.pool.routes.place[waves.route], cohorts.vehicles.sum()
    room = np.minimum(master.room * (1 - margin / 10), 2 * total)
    room_stiffness = 10 * penalty / np.maximum(room, cohorts.vehicles.mean())
    crowding = add_up(place, waves.vehicles, len(room)) - room
    multipliers = np.concatenate([master.multipliers.ravel(), master.room_multipliers])
    pressure = np.concatenate([(stiffness[:, None] * overload).ravel(), room_stiffness * crowding]).astype(np.float32)
    pressure += multipliers

    vehicles, share, costs = waves.vehicles.copy(), width / (waves.end - waves.start), wave_costs(master)
    first, price = np.searchsorted(waves.cohort, np.arange(len(cohorts.origin) + 1)), np.zeros(len(vehicles))
    runs, mark, room_row = descent.Runs.empty(6 * rows + 4), np.full(rows, -1), cells + place
    order, reversing = np.arange(len(cohorts.origin)), master.reversing
    given = None if reversing is None else reversing.given.copy()
    for _ in range(sweeps):
        descent.shift_vehicles(pressure, stiffness, usage, buckets, width, share, costs, room_row,
            room_stiffness[place], order, first, vehicles, price, runs, mark)  # fmt: skip
        if given is not None:
            _move_lanes(master, pressure, stiffness, row_of, given, runs)
        prices = np.maximum(pressure, 0)
        descent.raise_multipliers(pressure, multipliers, params.timed_dual_step)
    descent.price_columns(prices, usage, buckets, share, costs, room_row, 0, len(vehicles), price)
    return master.but(
        waves=waves._replace(vehicles=vehicles),
        multipliers=multipliers[:cells].reshape(rows, buckets),
        prices=prices[:cells].reshape(rows, buckets),
        room_multipliers=multipliers[cells:],
        room_prices=prices[cells:],
        cohort_prices=add_up(waves.cohort, price * vehicles, len(order)) / cohorts.vehicles,
        reversing=(reversing and given is not None and reversing._replace(given=given)) or None,
        rounds=master.rounds + 1,
    )


def _move_lanes(
    master: Master, pressure: descent.Pressures, stiffness: Floats, row_of: Ints, given: Floats, runs: descent.Runs
) -> None:
    timed, reversing, donors = master.timed, master.reversing, master.timed.graph.donors
    assert reversing is not None
    active = np.flatnonzero((reversing.most > reversing.least) & (row_of[donors.gainer] >= 0))
    gainer = donors.gainer[active]
    opens, closes = timed.shares.take(gainer).open_between(np.zeros(len(active)), np.ones(len(active)))
    # Its own lanes stand in for the gain's closing and, where it has none, the route's window for its opening too.
    low = np.where(timed.graph.capacity[gainer] > 0, np.ceil((opens + timed.lead[gainer]) / master.width), 0)
    high = np.where(
        closes < master.roads.windows[1][gainer],
        (closes + timed.lead[gainer]).clip(0, master.horizon) // master.width,
        np.inf,
    )
    low, high = (np.clip(each, 0, master.buckets).astype(np.int64) for each in (low, high))
    _shift_lanes(pressure, stiffness, master.buckets, master.width, timed.graph.efficiency, active, low, high,
        row_of[donors.loser], row_of[donors.gainer], donors.mirror, *reversing._replace(given=given), runs)  # fmt: skip


@kernel
def _shift_lanes(
    pressure: descent.Pressures, stiffness: Floats, buckets: int, width: float, efficiency: float, donors: Ints,
    low: Ints, high: Ints, loser: Ints, gainer: Ints, mirror: Ints, least: Floats, given: Floats, most: Floats,
    charge: Floats, runs: descent.Runs,
) -> None:  # fmt: skip
    """A donor's own direction loses in every bucket, and the other gains from `low` up to `high`."""
    for at in range(len(donors)):
        d, count = donors[at], ZERO
        if mirror[d] >= 0 and given[mirror[d]] > 0:
            continue
        if loser[d] >= 0:
            base = loser[d] * buckets
            count = descent.add_run(runs, count, base, base + buckets, width, stiffness[loser[d]])
        base, slope = gainer[d] * buckets, -efficiency * stiffness[gainer[d]]
        count = descent.add_run(runs, count, base + low[at], base + high[at], -efficiency * width, slope)
        given[d] += descent.move(pressure, runs, count, charge[d], least[d] - given[d], most[d] - given[d], 0.01, 0.0)
