"""The latest orders that the roads allow, shared out by progressive filling.

All zones are put off together until some cut over time is tight. Those that it holds back keep that time, and the
others go on. The cuts are those of a relaxation, so the times are proposals, which a plan must confirm.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ....model.problem import Problem
from ...context import Context
from ..instance.presolve import build_graph
from ..params import Params
from ..translate import instance_of
from .bounds import commodity_of
from .instance import Roads, Timed
from .unwaiting import Unwaiting

_USABLE = 0.99
"""The share of capacity that waves can be expected to fill."""
_NOBODY = 1e-6
"""Of a relaxation's vehicles."""
_APART = 3
"""So many groups of destinations, and so many deadlines, are also tested alone."""


class Proposal(NamedTuple):
    """For each zone."""

    order: Floats
    """Infinite where nothing threatens it."""
    is_savable: Flags


def propose_orders(problem: Problem, zone: Ints, context: Context, params: Params | None = None) -> Proposal:
    """`zone` numbers each origin's zone. In `problem`, every order is at time 0."""
    params, zones = params or Params(), int(zone.max()) + 1
    timed = Timed.of(problem, instance_of(problem, build_graph(problem)))
    widest = timed.roads(timed.forced, timed.graph.spare)
    roads = Roads(timed, _USABLE * widest.kept, _USABLE * widest.gained)
    alone = np.full(zones, np.inf)
    np.minimum.at(alone, zone, roads.last_chance.departure - timed.ready.last)
    is_savable, threatened = (
        alone > 0,
        np.flatnonzero(np.isfinite(alone[zone]) & (roads.last_chance.departure > -np.inf)),
    )
    order = np.where(alone == np.inf, np.inf, 0.0)
    while len(wanted := threatened[is_savable[zone[threatened]]]):
        tests = [_Test(roads, each, zone, params) for each in _sets_of(timed, wanted)]
        if (failed := next((each for each in tests if not each.passes(order)), None)) is None:
            break
        # Some zones must be given up. One that would fail alone is, or else the one that needs most of the road.
        behind = failed.behind(order)
        hopeless = [
            at for at in np.argsort(-behind)[: np.count_nonzero(behind)][: 4 * _APART].tolist()
            if context.running() and not _Test(roads, wanted[zone[wanted] == at], zone, params).passes(order)
        ]  # fmt: skip
        is_savable[hopeless or int(behind.argmax())] = False
    else:
        return Proposal(order, is_savable)
    if len(wanted) < len(threatened):  # No zone's delay may cost a life in one that cannot be saved whole.
        tests.append(_Test(roads, threatened, zone, params))
        tests[-1].allow_losses_at(order)
    return Proposal(_filled(tests, order, np.where(is_savable, alone * (1 - 1e-4), 0.0), context), is_savable)


def _filled(tests: list[_Test], order: Floats, most: Floats, context: Context) -> Floats:
    is_free, level, layer = (most > 0) & (most < np.inf), 0.0, max(each.layer for each in tests)
    is_held_by_roads = np.zeros(len(order), dtype=bool)

    def failing(time: float) -> _Test | None:
        orders = np.where(is_free, np.minimum(time, most), order)
        return next((each for each in tests if not each.passes(orders)), None)

    while is_free.any() and context.running():
        context.say(f"Putting off the orders: {is_free.sum():,} zones to go")
        if not failing(high := float(most[is_free].max())):
            order, is_free = np.where(is_free, most, order), is_free & False
            break
        while high - level > layer / 4:
            level, high = (level, middle) if failing(middle := (level + high) / 2) else (middle, high)
        before, after = (np.where(is_free, np.minimum(time, most), order) for time in (level, high))
        test = failing(high)
        held = is_free & (test.behind(after) > test.behind(before) * (1 + 1e-9) + 1e-9) if test else is_free
        is_held_by_roads |= held if held.any() else is_free
        order, is_free = before, is_free & ~is_held_by_roads & (most > level)
    # Within a layer, a vehicle may seem to leave before it is ready.
    return np.where(is_held_by_roads, np.maximum(order - layer, 0.0), order)


def _sets_of(timed: Timed, origins: Ints) -> list[Ints]:
    groups = sorted((np.intersect1d(each.origins, origins) for each in timed.static.groups), key=len, reverse=True)
    deadline = timed.deadline[origins]
    due = [origins[deadline <= each] for each in np.unique(deadline)[:-1][:_APART]]
    return [origins, *(each for each in groups[:_APART] + due if 0 < len(each) < len(origins))]


class _Test:
    """Whether some origins can all get through, by a maximum flow that is kept from one set of orders to the next."""

    def __init__(self, roads: Roads, origins: Ints, zone: Ints, params: Params) -> None:
        self._relaxation = relaxation = Unwaiting(roads, *commodity_of(roads.timed, origins))
        self._network, self.layer = relaxation.for_ever(params)
        self._zone, self._ready = zone[origins], relaxation.ready
        self._copies, self._labels = self._network.copy[relaxation.source], self._network.labels[relaxation.source]
        self._supply, self._allowed = self._supply_at(np.zeros(zone.max() + 1)), _NOBODY * self._ready.vehicles.sum()
        self._stuck = np.zeros(len(self._network.balance), dtype=bool)

    def allow_losses_at(self, order: Floats) -> None:
        self._allowed += self._lost(order)

    def passes(self, order: Floats) -> bool:
        return self._lost(order) <= self._allowed

    def behind(self, order: Floats) -> Floats:
        """Each zone's vehicles that would be behind the last cut that was found, or too late altogether."""
        in_front = self._supply_at(order) * ~np.append(self._stuck, True)[self._copies]
        return add_up(self._zone, self._ready.vehicles - in_front.sum(axis=1), len(order)).round(6)

    def _lost(self, order: Floats) -> float:
        supply, unit = self._supply_at(order), self._relaxation.unit
        self._network.balance[self._copies[self._copies >= 0]] += (supply - self._supply)[self._copies >= 0] / unit
        self._supply, self._stuck = supply, self._network.push()
        return float(self._ready.vehicles.sum() - supply.sum() + unit * self._network.balance[self._stuck].sum())

    def _supply_at(self, order: Floats) -> Floats:
        ready = replace(self._ready, begins=self._ready.begins + order[self._zone])
        return np.diff(ready.by(self._labels - 1e-9), axis=1) * (self._copies >= 0)
