"""Row generation: most arcs cannot be overloaded, and the work of a round grows with those that can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, Ints
from ..instance.columns import Columns
from .state import Master

_PRICED = 1e-6
_DEAR = 0.01
"""An arc that is priced this high keeps its row even behind a narrower one. Otherwise new routes would rush to it."""


def with_rows_chosen(master: Master) -> tuple[Master, Ints]:
    """Give a row to the arcs that are priced, or nearly full, or that a new column could fill.

    Also returns each arc's guard: an arc that carries all of its columns and is no wider, or else itself.
    """
    graph, columns, donors, split = master.graph, master.columns, master.graph.donors, master.split
    prices = np.zeros(len(graph.tail))
    prices[master.dual.rows] = master.dual.multipliers.max(axis=1) * (split.reach[master.dual.rows] > 0)
    expected = np.where(columns.vehicles > 0, columns.vehicles, 0.25 * master.instance.vehicles[columns.origin])
    load, is_priced = columns.arc_totals(expected / master.lengths(columns), len(graph.tail)), prices > _PRICED
    if has_free := split.free.any():
        used = is_priced | (load > 0)
        # A road that is driven one way only gives all it can, and needs no variable.
        uncontested = used[donors.gainer] & ~used[donors.loser] & (master.settings.lane_charge == 0)
        uncontested &= (donors.mirror < 0) | ~used[donors.gainer[donors.mirror]]
        wanted = np.where(uncontested, graph.spare, np.where(used[donors.gainer], split.given, 0.0))
        split = replace(split, given=np.where(split.free, wanted, split.given))
    has_row = is_priced | (load > master.params.row_load * master.primal.scale * split.capacity)
    is_varied, guard = np.zeros(len(load), dtype=bool), np.arange(len(load))
    if has_free:
        contested = split.free & used[donors.gainer] & ~uncontested & (has_row[donors.gainer] | (split.given > 0))
        is_varied[donors.gainer[contested]] = is_varied[donors.loser[contested & used[donors.loser]]] = True
    if master.primal.buckets and master.params.merge_rows:
        guard = guards(columns, np.flatnonzero(has_row & ~is_varied), split.capacity, load, prices)
        has_row &= (guard == np.arange(len(load))) | (prices > _DEAR)
    rows, unpriced = np.flatnonzero(has_row | is_varied), np.zeros((1, master.grid.buckets), np.float32)
    multipliers = np.vstack([master.dual.multipliers, unpriced])[master.row_of()[rows]]
    return master.with_primal(split=split).with_dual(rows=rows, multipliers=multipliers), guard


def guards(columns: Columns, arcs: Ints, capacity: Floats, load: Floats, prices: Floats) -> Ints:
    """Among those arcs, each one's narrowest neighbour along a stretch that nothing joins, or that nothing leaves."""
    ranked, rank = arcs[np.lexsort((-prices[arcs], -load[arcs], capacity[arcs]))], np.full(len(load), np.inf)
    rank[ranked] = np.arange(len(ranked))
    guard = np.arange(len(load))
    guard[arcs] = ranked[columns.least_carrying(rank)[arcs].astype(int)]
    while (guard[guard] != guard).any():
        guard = guard[guard]
    return guard
