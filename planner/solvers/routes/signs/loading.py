"""When people get away if nobody meters them: a loading of fixed routes, epoch by epoch.

Everybody who is ready tries to leave. Where a road or a crossing cannot take them all, each waiting vehicle has the
same chance, which is a max-min fair allocation weighted by the vehicles that wait. Those who are held up count as
still at home, so the result is a set of waves that overloads nothing.

A route's clock is its time of departure plus its origin's drive along the main ways on. Without splits, all routes
then meet on a road at the same time on that clock. Those that reach it later, by a longer branch, form a platoon of
their own, and the platoons of all epochs must fit together.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ....model.problem import Problem
from ...jit import ZERO, kernel
from ...junctions import crossing_legs
from ..instance.columns import Columns
from ..instance.trees import pop, push
from ..timed.instance import Roads
from ..timed.pricing import BRIEFEST
from ..timed.state import Pool

_DONE = 1e-9
"""Of a route's vehicles."""
_MOST_EPOCHS = 3000


class Waves(NamedTuple):
    """In the order of their routes."""

    route: Ints
    start: Floats
    end: Floats
    vehicles: Floats


class _Legs(NamedTuple):
    """Each route's use of some rows."""

    first: Ints
    route: Ints
    row: Ints
    weight: Floats
    by_row: Ints
    row_first: Ints

    @classmethod
    def of(cls, route: Ints, row: Ints, weight: Floats, routes: int) -> _Legs:
        """`route` is in order."""
        by_row = np.argsort(row, kind="stable")
        row_first = np.searchsorted(row[by_row], np.arange(row.max(initial=-1) + 2))
        return cls(np.searchsorted(route, np.arange(routes + 1)), route, row, weight, by_row, row_first)

    def loads(self, rate: Floats) -> Floats:
        return add_up(self.row, self.weight * rate[self.route], len(self.row_first) - 1)

    def least(self, values: Floats) -> Floats:
        """For each route, over its rows."""
        least = np.minimum.reduceat(np.append(values[self.row], np.inf), self.first[:-1])
        return np.where(np.diff(self.first) > 0, least, np.inf)


def loaded(problem: Problem, roads: Roads, routes: Columns, base: Floats, edges: Floats) -> Waves:
    """The waves. `base` is what each route's clock adds to its departures, and `edges` has the epochs to begin with."""
    loader, ends = _Loader(problem, roads, routes, base, float(edges[-1])), edges.tolist()
    for epoch in range(_MOST_EPOCHS):
        if (soonest := loader.next_chance(ends[epoch])) == np.inf:
            break
        if epoch + 1 == len(ends):
            ends.append(soonest + max((edges[-1] - edges[0]) / 150, (ends[-1] - edges[-1]) / 5, 5 * BRIEFEST))
        loader.run(np.array(ends[: epoch + 2]))
    return loader.waves()


class _Loader:
    def __init__(self, problem: Problem, roads: Roads, routes: Columns, base: Floats, end: float) -> None:
        timed, graph, pool = roads.timed, roads.timed.graph, Pool.of(routes, roads)
        self._roads, self._routes, self._base, self._ready = roads, routes, base, timed.ready.take(routes.origin)
        self._soonest, self._latest = np.maximum(pool.soonest, self._ready.first), pool.latest
        self._ready = replace(self._ready, vehicles=routes.vehicles)
        self._end, self._detour = end, routes.transit - base
        self._gone, self._room = np.zeros(len(routes)), timed.static.room.copy()
        self._parts: list[tuple[Ints, Floats, Floats, Floats]] = []
        priority = np.array([demand.priority for demand in problem.demands])[problem.origins.demand[routes.origin]]
        self._level = np.unique(priority, return_inverse=True)[1]
        corners = max(map(len, self._ready.curves))
        curves = np.array([[*curve, *[curve[-1]] * (corners - len(curve))] for curve in self._ready.curves])
        self._curves = np.concatenate([curves[:, :1] * [1, 0], curves], axis=1)

        route, capacity = np.repeat(np.arange(len(routes)), routes.sizes), roads.kept + roads.gained
        offset = pool.offset - timed.lead[routes.arcs] - base[route]
        limited = np.flatnonzero(capacity[routes.arcs] < np.inf)
        self._arcs, row = np.unique(routes.arcs[limited], return_inverse=True)
        # A route ends on arcs that are no roads, so no turn runs from one route into the next.
        crossing = crossing_legs(problem, graph.source[routes.arcs])
        junctions, junction = np.unique(graph.head[routes.arcs[crossing]], return_inverse=True)
        self._junctions, row = len(junctions), np.append(row, len(self._arcs) + junction)
        weight = np.append(np.ones(len(limited)), 1 / capacity[routes.arcs[crossing]])
        offset, route = np.append(offset[limited], offset[crossing + 1]), np.append(route[limited], route[crossing])
        self._least, self._most = np.full((2, len(self._arcs) + len(junctions)), [[np.inf], [-np.inf]])
        np.minimum.at(self._least, row, offset)
        np.maximum.at(self._most, row, offset)
        order = np.argsort(route, kind="stable")
        route, row, weight, delay = route[order], row[order], weight[order], (offset - self._least[row])[order]
        by_delay, leads = np.lexsort((delay, row)), np.ones(len(row), dtype=bool)
        leads[1:] = (np.diff(row[by_delay]) != 0) | (np.diff(delay[by_delay]) > 1e-8)
        platoon = (np.cumsum(leads) - 1)[np.argsort(by_delay)]
        self._rows, self._platoons = (_Legs.of(route, each, weight, len(routes)) for each in (row, platoon))
        self._delay = delay[by_delay[leads]]
        self._first_platoon = np.searchsorted(row[by_delay[leads]], np.arange(len(self._least) + 1))
        self._loads = np.zeros((32, len(self._delay)))

    def next_chance(self, now: float) -> float:
        """The first time from now on at which anybody could leave."""
        start = np.maximum(self._soonest, now - self._base)
        is_left = self._ready.by(self._latest) - self._gone > _DONE * self._routes.vehicles
        is_left &= (start + BRIEFEST < self._latest) & (self._room[self._routes.place] > 1e-9)
        return float((start + self._base)[is_left].min(initial=np.inf))

    def run(self, edges: Floats) -> None:
        """The epoch between the last two edges."""
        routes, ready, (now, until) = self._routes, self._ready, edges[-2:]
        if len(edges) > len(self._loads):
            self._loads = np.vstack([self._loads, 0 * self._loads])
        start, end = np.maximum(now - self._base, self._soonest), np.minimum(until - self._base, self._latest)
        waiting, top = np.zeros((2, len(routes)))
        _offers(self._curves, ready.curve, ready.begins, routes.vehicles, self._gone, start, end, waiting, top)
        waiting *= (waiting > _DONE * routes.vehicles) & (self._room[routes.place] > 1e-9)
        length, capacity = (end - start).clip(BRIEFEST), self._capacity(now, until)
        # A long branch of a split takes a larger share and closes early, so that it does not hold the last vehicle.
        ahead = np.maximum(max(self._end, until) - now - self._detour, (until - now) / 8)
        is_all_ready = waiting >= (1 - _DONE) * routes.vehicles - self._gone
        weight = waiting / ahead
        wanted = np.minimum(top, waiting / np.where(is_all_ready, np.minimum(length, ahead), length).clip(BRIEFEST))
        rate = self._shared(self._rows, capacity.copy(), weight, wanted)
        rate *= self._platoons.least(self._fitted(edges, capacity, rate)[0]).clip(0, 1)
        rate += self._shared(self._platoons, self._fitted(edges, capacity, rate)[1], weight, wanted - rate)
        sent = np.minimum(rate * length, waiting)
        arriving = add_up(routes.place, sent, len(self._room))
        is_crowded = (arriving > self._room * (1 + 1e-9))[routes.place]
        sent = np.where(is_crowded, sent * (self._room / arriving.clip(1e-300)).clip(0, 1)[routes.place], sent)
        rate = np.where(is_crowded, sent / length, rate)
        # Those who can all leave in this epoch go as fast as the roads allow.
        is_last = (sent > 0) & (sent >= (1 - _DONE) * routes.vehicles - self._gone)
        faster = is_last * (np.minimum(top, sent / BRIEFEST) - rate)
        rate += self._shared(self._platoons, self._fitted(edges, capacity, rate)[1], rate, faster)
        self._loads[len(edges) - 2], self._gone = self._platoons.loads(rate), self._gone + sent
        self._room = (self._room - add_up(routes.place, sent, len(self._room))).clip(0)
        at = np.flatnonzero(sent > 1e-3 * _DONE * routes.vehicles)
        self._parts.append((at, start[at], np.where(is_last[at], start[at] + sent[at] / rate[at], end[at]), sent[at]))

    def _shared(self, legs: _Legs, free: Floats, weight: Floats, wanted: Floats) -> Floats:
        rate, is_asking = np.zeros(len(weight)), (weight > 0) & (wanted > 1e-9 * weight)
        is_asking &= legs.least(free) > 0
        for level in np.unique(self._level[is_asking]).tolist():
            asking = np.flatnonzero(is_asking & (self._level == level))
            asking, rows = asking[np.argsort(wanted[asking] / weight[asking])], len(free) + 1
            (rising, keys), (count, items) = np.zeros((2, rows)), np.zeros((2, rows), np.int64)
            is_rising = np.zeros(len(rate), bool)
            _share_fairly(legs, asking, weight, wanted, free, rate, is_rising, rising, keys, count, items)
        return rate

    def _fitted(self, edges: Floats, capacity: Floats, rate: Floats) -> Floats:
        """For each platoon, the share of its load that fits beside those of earlier epochs, and what it could add."""
        found, self._loads[len(edges) - 2] = np.empty((2, len(self._delay))), self._platoons.loads(rate)
        keys, (items, next_edge) = np.empty(len(self._delay) + 1), np.empty((2, len(self._delay) + 1), np.int64)
        _fit(self._first_platoon, self._delay, self._loads, edges, capacity, found[0], found[1], keys, items, next_edge)
        return found

    def waves(self) -> Waves:
        """With those of a route joined, where one follows another at the same rate."""
        nothing = (np.zeros(0, np.int64), *np.zeros((3, 0)))
        route, start, end, vehicles = map(np.concatenate, zip(nothing, *self._parts, strict=True))
        order = np.argsort(route, kind="stable")
        route, start, end, vehicles = route[order], start[order], end[order], vehicles[order]
        rate, leads = vehicles / (end - start), np.ones(len(route), dtype=bool)
        leads[1:] = (np.diff(route) != 0) | (start[1:] > end[:-1] + 1e-9) | (np.abs(np.diff(rate)) > 1e-8 * rate[1:])
        return Waves(route[leads], start[leads], end[np.roll(leads, -1)], add_up(np.cumsum(leads) - 1, vehicles))

    def _capacity(self, start: float, end: float) -> Floats:
        """Each row's least, for as long as this epoch's vehicles are on it. No route is started outside its window."""
        arcs, roads = self._arcs, self._roads
        shares, (opens, closes) = roads.timed.shares.take(arcs), (each[arcs] for each in roads.windows)
        own, gain = shares.least(
            np.maximum(start + self._least[: len(arcs)], opens), np.minimum(end + self._most[: len(arcs)], closes)
        )
        return np.append(own * roads.kept[arcs] + gain * roads.gained[arcs], np.ones(self._junctions))


@kernel
def _offers(
    curves: Floats, curve: Ints, begins: Floats, vehicles: Floats, gone: Floats, start: Floats, end: Floats,
    waiting: Floats, top: Floats,
) -> None:  # fmt: skip
    """For each route, how many could leave by the end, and the highest steady rate that never runs ahead of them."""
    for r in range(len(start)):
        if end[r] - start[r] < BRIEFEST:
            continue
        points, first, last = curves[curve[r]], start[r] - begins[r], end[r] - begins[r]
        share, top[r] = points[-1, 1], np.inf
        for k in range(1, len(points)):
            if points[k, 0] >= last:
                before, after = points[k - 1], points[k]
                share = before[1] + (after[1] - before[1]) * (last - before[0]) / max(after[0] - before[0], 1e-300)
                if points[k, 0] > last or share < 1:
                    top[r] = min(top[r], (share * vehicles[r] - gone[r]) / (last - first))
                break
            if points[k, 0] > first + 1e-9 and points[k - 1, 1] < 1:
                top[r] = min(top[r], (points[k, 1] * vehicles[r] - gone[r]) / (points[k, 0] - first))
        waiting[r] = max(min(share, 1.0) * vehicles[r] - gone[r], 0.0)


@kernel
def _share_fairly(
    legs: _Legs, asking: Ints, weight: Floats, wanted: Floats, free: Floats, rate: Floats, is_rising: Flags,
    rising: Floats, keys: Floats, count: Ints, items: Ints,
) -> None:  # fmt: skip
    """Progressive filling: all rates rise with their weights, and each stops at its wish or at a full row."""
    for r in asking:
        is_rising[r] = True
        for k in range(legs.first[r], legs.first[r + 1]):
            rising[legs.row[k]] += weight[r] * legs.weight[k]
            count[legs.row[k]] += 1
    size = at = ZERO
    for row in range(len(free)):
        if count[row]:
            size = push(keys, items, size, free[row] / rising[row], row)
    while at < len(asking):
        level = wanted[asking[at]] / weight[asking[at]]
        has_its_wish = not size or level <= keys[0] or not is_rising[asking[at]]
        if has_its_wish:
            low, high, at = at, at + 1, at + 1
        else:
            was, row = keys[0], items[0]
            size = pop(keys, items, size)
            level = max(free[row], 0.0) / max(rising[row], 1e-300) if count[row] else was
            if level > was * (1 + 1e-12):
                size = push(keys, items, size, level, row)
            if level > was * (1 + 1e-12) or not count[row]:
                continue
            low, high = legs.row_first[row], legs.row_first[row + 1]
        for stopping in range(low, high):
            r = asking[stopping] if has_its_wish else legs.route[legs.by_row[stopping]]
            if is_rising[r]:
                is_rising[r], rate[r] = False, min(level * weight[r], wanted[r])
                for k in range(legs.first[r], legs.first[r + 1]):
                    free[legs.row[k]] -= rate[r] * legs.weight[k]
                    rising[legs.row[k]] -= weight[r] * legs.weight[k]
                    count[legs.row[k]] -= 1


@kernel
def _fit(
    first: Ints, delay: Floats, loads: Floats, edges: Floats, capacity: Floats, fits: Floats, spare: Floats,
    keys: Floats, items: Ints, next_edge: Ints,
) -> None:  # fmt: skip
    """Sweep each row's load over time. Its first platoon may add what is idle, and later ones only a part of what
    no platoon wants, since they would take it from epochs to come."""
    epoch = len(edges) - 2
    for row in range(len(capacity)):
        low, high, oldest = first[row], first[row + 1], epoch
        while oldest and edges[oldest] + delay[high - 1] > edges[epoch]:
            oldest -= 1
        size, wanted, booked, asked = ZERO, 0.0, 0.0, 0.0
        for platoon in range(low, high):
            wanted, fits[platoon], next_edge[platoon] = wanted + loads[epoch, platoon], 1.0, oldest
            if high > low + 1:
                size = push(keys, items, size, edges[oldest] + delay[platoon], platoon)
        unwanted = capacity[row] - wanted
        idle = np.inf if size else unwanted
        while size:
            start, platoon = keys[0], items[0]
            size, k = pop(keys, items, size), next_edge[platoon]
            before = loads[k - 1, platoon] if oldest < k <= epoch else 0.0
            booked += (loads[k, platoon] if k < epoch else 0.0) - before
            asked += loads[epoch, platoon] * ((k == epoch) - (k > epoch))
            if k <= epoch:
                size, next_edge[platoon] = push(keys, items, size, edges[k + 1] + delay[platoon], platoon), k + 1
            end, left = keys[0], capacity[row] - booked - asked
            if size and end > max(start, edges[epoch]) + 1e-9:
                unwanted, idle = min(unwanted, left), min(idle, left if start < edges[-1] - 1e-9 else np.inf)
                for platoon in range(low, high if left < -1e-9 * capacity[row] else low):
                    if edges[epoch] + delay[platoon] < end - 1e-9 and start + 1e-9 < edges[-1] + delay[platoon]:
                        fits[platoon] = min(fits[platoon], max(capacity[row] - booked, 0.0) / asked)
        unwanted = unwanted / (high - low) if unwanted > 1e-7 * capacity[row] else 0.0
        for platoon in range(low, high):
            spare[platoon] = unwanted
        spare[low] = idle - unwanted * (high - low - 1) if idle > 1e-7 * capacity[row] else 0.0
