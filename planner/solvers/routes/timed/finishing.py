"""From an iterate, which overloads a little, to waves that can be driven and that leave nobody behind needlessly."""

from __future__ import annotations

import math

import numpy as np

from ....model.arrays import Floats, Ints, add_up
from ...context import Context
from ...jit import kernel, vector_kernel
from ..instance import Group
from ..instance.columns import Columns
from . import reserving
from .cuts import NEVER
from .descent import descend, with_rows_chosen
from .pricing import BRIEFEST, sent_home, tree_at, with_new_waves, with_routes
from .reserving import TOUCH, touched
from .rounds import retimed, sure_routes
from .state import STAYING, Master, Waves

_NOBODY = 1e-9
"""Of a cohort."""
_PLENTY = 1e30


def repaired(master: Master, context: Context) -> Master:
    """Fold the crumbs into larger waves, and push the overloads into the margin under a growing penalty."""
    params, waves = master.params, master.waves
    is_crumb = (waves.vehicles < params.small_wave / 3 * master.cohorts.vehicles[waves.cohort]) & (
        waves.route != STAYING
    )
    kept = np.where(is_crumb, 0.0, waves.vehicles)
    kept *= (master.cohorts.vehicles / add_up(waves.cohort, kept).clip(1e-300))[waves.cohort]
    has_some = add_up(waves.cohort, kept)[waves.cohort] > 0
    master = with_routes(master.but(waves=waves._replace(vehicles=np.where(has_some, kept, waves.vehicles))), [])
    penalty = params.timed_epoch.last
    if master.left.sum() < params.timed_margin * master.cohorts.vehicles.sum():
        # Everybody nearly fits, so nobody should be left behind for the sake of the others' arrival times.
        penalty, scale = params.repair_penalty, np.float32(params.repair_weight)
        prices = {
            key: scale * getattr(master, key) for key in ("multipliers", "prices", "room_multipliers", "room_prices")
        }
        master = master.but(weight=params.repair_weight, **prices)
    for attempt in range(params.timed_repairs):
        master = with_rows_chosen(with_new_waves(master) if attempt % 3 == 2 else master, merging=attempt < 2)
        master = descend(
            master, penalty * params.repair_growth**attempt, params.repair_sweeps, margin=params.timed_margin / 2
        )
        if attempt >= 2 and (not context.running() or _worst(master, master.rows).max(initial=0.0) <= 1):
            break
    return master.but(weight=1.0)


def thinned(master: Master) -> Master:
    """Leave behind the vehicles that would overload an arc or a place."""
    waves, place = master.waves, master.pool.routes.place[master.waves.route]
    crowding = add_up(place, waves.vehicles, len(master.room)) / master.room.clip(1e-300)
    worst = np.maximum(np.maximum(_worst(master, master.used_arcs()), crowding[place]), 1.0)
    left = waves.vehicles / worst < _NOBODY * master.cohorts.vehicles[waves.cohort]
    return master.but(waves=sent_home(waves, np.where(left, 1.0, 1 - 1 / worst) * (waves.route != STAYING)))


def filled(master: Master, context: Context) -> Master:
    """Send those who stay by whatever room is left: in the waves that there are, in new ones, and after the horizon.

    The master must overload nothing. Whoever has a route that never closes is sent, however long that takes.
    """
    master, random = _sent(with_routes(master, []), topping_up=True), np.random.default_rng(0)
    for _ in range(master.params.filling_rounds):
        if not _waiting(master).any() or not context.running():
            break
        before, master = master.left.sum(), _sent(with_routes(master, _free_routes(master, random)))
        if before - master.left.sum() < 1e-5 * master.cohorts.vehicles.sum():
            break
    growth = 0.25
    while master.horizon < NEVER and (_waiting(master) & master.can_wait & _has_room(master)).any():
        last = master.roads.last_chance.arrival[master.cohorts.origin[_waiting(master)]].max()
        wider = retimed(master.but(horizon=master.horizon + 1e-5), min(master.horizon * (1 + growth), last + 1e-3))
        master, growth = wider.but(waves=master.waves), min(2 * growth, 1.0)
        routes = sure_routes(master) + _routes_to_room(master)
        for _ in range(len(master.room) if master.timed.static.is_crowded else 1):
            room, master = master.room - _taken(master), _sent(with_routes(master, _unless_pinned(master, routes)))
            if not ((room > 1e-9) & (master.room - _taken(master) <= 1e-9)).any():
                break
            routes = _routes_to_room(master)
        if not _can_ever_leave(master):
            break
    return with_routes(master, [])


def hurried(master: Master) -> Master:
    """With each wave leaving just as its cohort is ready, or else ending sooner, if the roads have room for that."""
    arcs, waves, pool, cohorts = master.used_arcs(), master.waves, master.pool, master.cohorts
    start, end = waves.start.copy(), waves.end.copy()
    soonest = np.maximum(cohorts.first[waves.cohort], pool.soonest[waves.route])
    order = np.flatnonzero((waves.route != STAYING) & (waves.vehicles > 0))
    _hurry(order[np.argsort(end[order], kind="stable")], *pool.on_rows(master.row_of(arcs)), waves.route, soonest,
        cohorts.last[waves.cohort], waves.vehicles, master.width, _spare(master, arcs)[0], start, end)  # fmt: skip
    return master.but(waves=waves._replace(start=start, end=end).joined(waves.take(order[:0])))


def _waiting(master: Master) -> np.ndarray:
    return master.left > _NOBODY * 1e3 * master.cohorts.vehicles


def _taken(master: Master) -> Floats:
    return add_up(master.pool.routes.place[master.waves.route], master.waves.vehicles, len(master.room))


def _has_room(master: Master) -> np.ndarray:
    """For each cohort, whether any place of its group has."""
    has_room, found = master.room - _taken(master) > 1e-9, np.zeros(len(master.timed.deadline), dtype=bool)
    for group in master.timed.static.groups:
        found[group.origins] = has_room[group.places].any()
    return found[master.cohorts.origin]


def _can_ever_leave(master: Master) -> bool:
    """Whether a route of somebody who waits leads to room, and is still open after the horizon."""
    pool = with_routes(master, _unless_pinned(master, _routes_to_room(master))).pool
    origins = master.cohorts.origin[_waiting(master)]
    has_room = (master.room - _taken(master))[pool.routes.place] > 1e-9
    is_open = (pool.latest + pool.routes.transit > master.horizon) & (pool.latest > pool.soonest) & has_room
    return bool((is_open & np.isin(pool.routes.origin, origins))[STAYING + 1 :].any())


def _routes_to_room(master: Master) -> list[Columns]:
    """For those who wait, to the places that have some: by the roads that stay open longest."""
    timed, has_room, routes = master.timed, master.room - _taken(master) > 1e-9, []
    waiting = np.unique(master.cohorts.origin[_waiting(master)])
    for group in timed.static.groups:
        if len(places := group.places[has_room[group.places]]) and len(
            asking := np.flatnonzero(np.isin(group.origins, waiting))
        ):
            tree = master.roads.latest(places, np.inf)
            routes.append(
                timed.static.routes(group, tree._replace(distance=np.where(tree.arc >= 0, 0.0, np.inf)), asking)
            )
    return routes


def _unless_pinned(master: Master, routes: list[Columns]) -> list[Columns]:
    return routes if master.pinned is None else [each.take(~master.pinned[each.origin]) for each in routes]


def _free_routes(master: Master, random: np.random.Generator) -> list[Columns]:
    """From trees in which every full bucket has a price."""
    arcs, cohorts, static, routes = master.used_arcs(), master.cohorts, master.timed.static, []
    spare, capacity = _spare(master, arcs)
    is_full = master.room - _taken(master) <= 1e-9
    blocked = master.but(
        rows=arcs, prices=(spare <= 0.01 * capacity).astype(np.float32), room_prices=np.float32(1e3) * is_full
    )
    left = master.left * _waiting(master)
    for drawn in random.choice(len(left), 2 * master.params.timed_trees, p=left / left.sum()).tolist():
        group: Group = next(each for each in static.groups if cohorts.origin[drawn] in each.origins)
        latest = min(master.horizon, master.roads.last_chance.arrival[cohorts.origin[drawn]])
        tree = tree_at(
            blocked, group, latest - max(latest - cohorts.last[drawn], 0) * random.random() ** 2, 3, 1 / master.horizon
        )
        routes.append(static.routes(group, tree, np.flatnonzero(np.isin(group.origins, cohorts.origin[left > 0]))))
    return _unless_pinned(master, routes)


def _spare(master: Master, arcs: Ints) -> tuple[Floats, Floats]:
    capacity = master.capacity(arcs)
    return capacity - master.traffic.loads(master.row_of(arcs), master.width, master.buckets), capacity


def _worst(master: Master, arcs: Ints) -> Floats:
    """Each wave's highest load over capacity on those arcs."""
    (spare, capacity), waves = _spare(master, arcs), master.waves
    is_over = (spare < -1e-10 * capacity - 1e-14).any(axis=1)
    ratio = 1 - spare[is_over] / capacity[is_over].clip(1e-30)
    worst, legs = np.zeros(len(waves.route)), master.pool.on_rows(master.row_of(arcs[is_over]))
    reserving.worst_ratios(*legs, waves.route, waves.start, waves.end, master.width, ratio, worst)
    return worst


def _sent(master: Master, *, topping_up: bool = False) -> Master:
    """Greedily, those who must leave soonest first."""
    arcs, pool, cohorts, waves = master.used_arcs(), master.pool, master.cohorts, master.waves
    left, room, spare = master.left * _waiting(master), master.room - _taken(master), _spare(master, arcs)[0]
    before, legs, place = left.copy(), pool.on_rows(master.row_of(arcs)), pool.routes.place
    origin = cohorts.origin[order := np.flatnonzero(left)]
    urgency = cohorts.last[order], master.roads.last_chance.departure[origin], ~master.timed.is_preferred[origin]
    order = order[np.lexsort(urgency)]
    if topping_up:
        new = waves._replace(vehicles=np.zeros(len(waves.route)))
        chosen = np.flatnonzero((left[waves.cohort] > 0) & (waves.route != STAYING))
        _top_up(chosen, *legs, *new, place, master.width, spare, left, room)  # type: ignore[arg-type]
    else:
        size, by_origin = 8 * len(order) + 2000, np.argsort(pool.routes.origin[1:], kind="stable") + 1
        new = Waves(*np.zeros((2, size), np.int64), *np.zeros((3, size)))
        edges = np.searchsorted(pool.routes.origin[by_origin], np.arange(len(master.timed.deadline) + 1))
        latest = np.minimum(pool.latest, master.horizon - pool.routes.transit)
        _fill(order, *cohorts, edges, by_origin, *legs, pool.routes.transit, pool.soonest, latest, place, master.width,
            master.params.small_wave / 5, spare, left, room, *new)  # type: ignore[arg-type]  # fmt: skip
    staying = np.where(
        waves.route == STAYING, np.maximum(waves.vehicles - (before - left)[waves.cohort], 0.0), waves.vehicles
    )
    return master.but(waves=waves._replace(vehicles=staying).joined(new.take(new.vehicles > 0)))


@kernel
def _fitting(
    first: Ints, rows: Ints, offset: Floats, j: int, start: float, end: float, width: float, spare: Floats
) -> float:
    """The most vehicles that fit on route j in that window."""
    rate = np.inf
    for k in range(first[j], first[j + 1]):
        low, high = touched(start + offset[k], end + offset[k], width, spare.shape[1])
        for b in range(low, high):
            rate = min(rate, spare[rows[k], b])
        if rate <= 0:
            return 0.0
    return rate * (end - start)


@kernel
def _book(
    first: Ints, rows: Ints, offset: Floats, j: int, start: float, end: float, vehicles: float, width: float,
    spare: Floats,
) -> None:  # fmt: skip
    for k in range(first[j], first[j + 1] if vehicles else 0):
        low, high = touched(start + offset[k], end + offset[k], width, spare.shape[1])
        for b in range(low, high):
            spare[rows[k], b] -= vehicles / (end - start)


@kernel
def _take(
    first: Ints, rows: Ints, offset: Floats, j: int, start: float, end: float, most: float, width: float, spare: Floats
) -> float:
    """Book as many as fit, up to `most`."""
    vehicles = min(most, _fitting(first, rows, offset, j, start, end, width, spare))
    _book(first, rows, offset, j, start, end, vehicles, width, spare)
    return vehicles


@kernel
def _hurry(
    order: Ints, first: Ints, rows: Ints, offset: Floats, route: Ints, soonest: Floats, ready_by: Floats,
    vehicles: Floats, width: float, spare: Floats, start: Floats, end: Floats,
) -> None:  # fmt: skip
    for w in order:
        j, least = route[w], max(ready_by[w], start[w] + BRIEFEST)
        if start[w] <= soonest[w] + 1e-9 and end[w] <= least + 1e-9:
            continue
        _book(first, rows, offset, j, start[w], end[w], -vehicles[w], width, spare)
        for low, high in (
            (soonest[w], ready_by[w]),
            (start[w], least),
            (start[w], max(least, (start[w] + end[w]) / 2)),
        ):
            if high >= low + BRIEFEST and _fitting(first, rows, offset, j, low, high, width, spare) >= vehicles[w]:
                start[w], end[w] = low, high
                break
        _book(first, rows, offset, j, start[w], end[w], vehicles[w], width, spare)


@kernel
def _top_up(
    chosen: Ints, first: Ints, rows: Ints, offset: Floats, cohort: Ints, route: Ints, start: Floats, end: Floats,
    added: Floats, place: Ints, width: float, spare: Floats, left: Floats, room: Floats,
) -> None:  # fmt: skip
    for w in chosen:
        most = min(left[cohort[w]], room[place[route[w]]])
        added[w] = _take(first, rows, offset, route[w], start[w], end[w], most, width, spare)
        left[cohort[w]] -= added[w]
        room[place[route[w]]] -= added[w]


@vector_kernel
def _lower(values: Floats, limits: Floats) -> None:
    for at in range(len(values)):
        values[at] = min(values[at], limits[at])


@kernel
def _fill(
    order: Ints, origin: Ints, vehicles: Floats, ready_from: Floats, ready_by: Floats, edges: Ints, routes: Ints,
    first: Ints, rows: Ints, offset: Floats, transit: Floats, soonest: Floats, latest: Floats, place: Ints,
    width: float, crumb: float, spare: Floats, left: Floats, room: Floats, cohort: Ints, route: Ints, start: Floats,
    end: Floats, added: Floats,
) -> None:  # fmt: skip
    """For each cohort, the first window that takes all who are left, or else the one that takes the most."""
    buckets, count = spare.shape[1], 0
    free, lows, levels = np.empty(buckets), np.empty(buckets + 1), np.empty(buckets + 1)
    most_by = np.empty(len(transit))  # What each route last had for this cohort. Bookings only lower it.
    for c in order:
        most_by[routes[edges[origin[c]] : edges[origin[c] + 1]]] = np.inf
        while left[c] > 1e-9 * vehicles[c] and count < len(cohort):
            best, best_arrival = 0.0, np.inf
            for j in routes[edges[origin[c]] : edges[origin[c] + 1]]:
                opens, least, closes = (
                    max(soonest[j], ready_from[c]) + transit[j],
                    ready_by[c] + transit[j],
                    latest[j] + transit[j],
                )
                wanted = min(left[c], room[place[j]])
                if closes < max(least - 1e-9, opens + BRIEFEST) or wanted <= 0:
                    continue
                if most_by[j] < max(best, min(wanted, crumb * vehicles[c]) * (1 - 1e-9)):
                    continue
                begin, stop = int(opens / width + TOUCH), min(math.ceil(closes / width - TOUCH), buckets)
                free[begin:stop] = _PLENTY
                for k in range(first[j], first[j + 1]):
                    detour = (transit[j] - offset[k]) / width
                    for back in range(max(int(detour + TOUCH), 0), max(math.ceil(detour - TOUCH), 0) + 1):
                        shift = max(back - begin, 0)
                        _lower(free[begin + shift : stop], spare[rows[k], begin + shift - back :])
                most_by[j] = 0.0
                depth = 0  # A stack of the widest windows so far, each with a higher rate than the one before.
                for b in range(begin, stop):
                    low, high = max(b * width, opens), min((b + 1) * width, closes)
                    while depth and levels[depth - 1] >= free[b]:
                        depth, low = depth - 1, lows[depth - 1]
                    lows[depth], levels[depth], depth = low, free[b], depth + 1
                    for at in range(depth if high >= least - 1e-9 else 0):
                        amount = min(levels[at] * (high - lows[at]), wanted) if high - lows[at] >= BRIEFEST else 0.0
                        most_by[j] = max(most_by[j], amount)
                        if amount > best or (amount == best and amount > 0 and high < best_arrival):
                            best, best_arrival = amount, high
                            route[count], start[count], end[count] = j, lows[at] - transit[j], high - transit[j]
            if best <= 0 or best < min(left[c], room[place[route[count]]], crumb * vehicles[c]) * (1 - 1e-9):
                break
            cohort[count] = c
            added[count] = _take(first, rows, offset, route[count], start[count], end[count], best, width, spare)
            if added[count] <= 0:
                break
            left[c] -= added[count]
            room[place[route[count]]] -= added[count]
            count += 1
