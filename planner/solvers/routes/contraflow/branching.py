"""A bound for whole lanes where opposing flows want the same roads, by branch and bound.

Prices alone cannot see that a lane is indivisible. So the splits are divided in two at a contested road, again and
again, and each part gets its own bound from prices in windows. The least of them holds for every split in whole lanes.
"""

from __future__ import annotations

import heapq
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats
from ...context import Context
from ..bounds.parametric import SingleCommodity
from ..bounds.proof import averaged_prices
from ..bounds.prover import Prover
from ..master.state import Master, Split
from .lanes import Lanes, with_split

_PATIENCE = 5
"""The search ends once this many branchings have not raised the bound."""


class _Node(NamedTuple):
    bound: float
    number: int
    low: Floats
    """The least that each donor gives."""
    high: Floats
    master: Master
    given: Floats
    prices: Floats


def bound_by_branching(lanes: Lanes, relaxed: Master, known: float, context: Context) -> float:
    """A time before which no plan in whole lanes can end."""
    instance, graph, numbers = relaxed.instance, relaxed.graph, count()
    busy = _busy_shares(relaxed)

    def solved(parent: Master, given: Floats, low: Floats, high: Floats, least: float) -> _Node:
        own = graph.with_capacity(graph.capacity_with(low), high - low)
        # With each road's capacity cut to its usable share, the static flow prices the cut that the bound will count.
        factor = busy[graph.donors.gainer]
        scaled = graph.with_capacity(own.capacity * busy, own.spare * factor)
        start, free = np.clip(given - low, 0.0, own.spare) * factor, own.spare > 0
        master = replace(parent, instance=replace(instance, graph=scaled)).with_primal(
            split=Split.of(scaled, start, free)
        )
        master = with_split(master, start, free).with_settings(is_static=True, travel_weight=1e-4)
        if master.instance.may_stay > instance.may_stay * (1 + 1e-9):
            return _Node(np.inf, next(numbers), low, high, master, given, given)
        master, prices, room_prices = averaged_prices(master, context)
        prover = Prover(replace(instance, graph=own), lanes.km, np.inf)
        bound = prover.time_by_prices(prices, room_prices, least, 2 * least)
        return _Node(bound, next(numbers), low, high, master, low + master.split.given / factor, prices)

    nodes = [solved(relaxed, relaxed.split.given, 0 * graph.spare, graph.spare, known)]
    history: list[float] = []
    for _ in range(min(relaxed.params.branching_work // len(graph.tail), relaxed.params.most_branchings)):
        history.append((node := nodes[0]).bound)
        if len(history) > _PATIENCE and node.bound < history[-_PATIENCE] * 1.002:
            break
        if (donor := _most_contested(lanes, node)) is None or not context.running():
            break
        above = lanes.covering(node.given)[donor]
        down, low, high = node.high.copy(), node.low.copy(), node.high.copy()
        down[donor], low[donor] = lanes.covering(np.full(len(low), above) - lanes.step)[donor], above
        if (mirror := graph.donors.mirror[donor]) >= 0:
            high[mirror] = 0.0
        heapq.heapreplace(nodes, solved(node.master, node.given, node.low, down, node.bound))
        heapq.heappush(nodes, solved(node.master, node.given, low, high, node.bound))
    return known if nodes[0].bound == np.inf else nodes[0].bound


def _busy_shares(master: Master) -> Floats:
    """The share of the horizon for which each arc can carry anybody, made equal for a road's two directions."""
    instance, donors = master.instance, master.graph.donors
    idle = np.min([SingleCommodity.of(instance, group, instance.vehicles).idle for group in instance.groups], axis=0)
    busy, paired = np.clip(1 - idle / master.horizon, 0.05, 1.0), donors.loser >= 0
    busy[donors.loser[paired]] = busy[donors.gainer[paired]] = np.maximum(busy[donors.loser], busy[donors.gainer])[
        paired
    ]
    return busy


def _most_contested(lanes: Lanes, node: _Node) -> int | None:
    """The donor whose rounding, whichever way is nearer, would cost most at the prices."""
    graph = lanes.graph
    above = lanes.covering(node.given)
    up, down = above - node.given, node.given - lanes.covering(above - lanes.step)
    loss_up = up * np.where(graph.donors.loser >= 0, node.prices[graph.donors.loser], 0.0)
    loss_down = down * graph.efficiency * node.prices[graph.donors.gainer]
    score = np.sqrt(np.maximum(loss_up * loss_down, 0.0)) * (np.minimum(up, down) > 1e-3 * lanes.step)
    return int(score.argmax()) if score.max(initial=0.0) > 0 else None
