"""Which arcs get a row in the LP. Most cannot be overloaded, and the work of a round grows with the rest."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from .columns import Columns

if TYPE_CHECKING:
    from .relaxation import Relaxation

_WATCHED_FROM = 0.7
"""An arc gets a row once the rates on it add up to this share of its capacity."""
_PRICED = 1e-6
_DEAR = 0.01
"""An arc that is priced this high keeps its row even behind a narrower one. Otherwise new routes would rush to it."""


class Rows(NamedTuple):
    arcs: Ints
    guard: Ints
    """For each arc, one that carries all of its columns and is no wider: itself, if there is no other."""
    given: Floats
    """The split, with the roads that need no variable settled."""


def choose_rows(relaxation: Relaxation, prices: Floats) -> Rows:
    """The arcs that are priced, or nearly full, or that a new column could fill."""
    graph, columns, donors = relaxation.task.graph, relaxation.columns, relaxation.task.graph.donors
    expected = np.where(columns.vehicles > 0, columns.vehicles, 0.25 * relaxation.task.vehicles[columns.origin])
    load = columns.arc_totals(expected / relaxation.lengths(columns), len(graph.tail))
    used = (prices > _PRICED) | (load > 0)
    # A road that is driven one way only gives all it can, and needs no variable.
    uncontested = used[donors.gainer] & ~used[donors.loser] & (relaxation.lane_charge == 0)
    uncontested &= (donors.mirror < 0) | ~used[donors.gainer[donors.mirror]]
    wanted = np.where(uncontested, graph.spare, np.where(used[donors.gainer], relaxation.given, 0.0))
    given = np.where(relaxation.free, wanted, relaxation.given)
    capacity = graph.capacity_with(given)
    watched = (prices > _PRICED) | (load > _WATCHED_FROM * relaxation.scale * capacity)
    contested = relaxation.free & used[donors.gainer] & ~uncontested & (watched[donors.gainer] | (given > 0))
    is_varied, guard = np.zeros(len(load), dtype=bool), np.arange(len(load))
    is_varied[donors.gainer[contested]] = is_varied[donors.loser[contested & used[donors.loser]]] = True
    if relaxation.fine_grid:
        guard = _guards(columns, np.flatnonzero(watched & ~is_varied), capacity, load, prices)
        watched &= (guard == np.arange(len(load))) | (prices > _DEAR)
    return Rows(np.flatnonzero(watched | is_varied), guard, given)


def _guards(columns: Columns, arcs: Ints, capacity: Floats, load: Floats, prices: Floats) -> Ints:
    """Among those arcs, each one's narrowest neighbour along a stretch that nothing joins, or that nothing leaves."""
    ranked, rank = arcs[np.lexsort((-prices[arcs], -load[arcs], capacity[arcs]))], np.full(len(load), np.inf)
    rank[ranked] = np.arange(len(ranked))
    guard = np.arange(len(load))
    guard[arcs] = ranked[columns.least_carrying(rank)[arcs].astype(int)]
    while (guard[guard] != guard).any():
        guard = guard[guard]
    return guard
