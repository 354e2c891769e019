"""Pricing with time: routes from trees that are grown back from one moment of arrival, and windows along each route."""

from __future__ import annotations

import math

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ....model.solution import SHORTEST_WAVE
from ...jit import ZERO, kernel, vector_kernel
from ..instance import Group
from ..instance.columns import Columns
from ..instance.trees import Tree, pop, push
from ..master.descent import Pressures
from .cohorts import Cohorts
from .reserving import TOUCH
from .state import STAYING, Master, Pool, Waves

BRIEFEST = SHORTEST_WAVE * (1 + 1e-6)


def with_new_waves(master: Master, routes: list[Columns] | None = None) -> Master:
    """Drop the empty waves, and add for each cohort the one of least reduced cost, on those routes or on new ones."""
    cohorts, params, origins = master.cohorts, master.params, len(master.timed.deadline)
    random = np.random.default_rng(master.rounds + (params.seed << 32))
    served = add_up(cohorts.origin, cohorts.vehicles, origins) > 0
    if routes is None:
        served &= random.random(origins) * served.sum() < params.timed_origins_a_round
        asking = served if master.pinned is None else served & ~master.pinned
        routes = [each for _ in range(params.timed_trees) for each in _drawn_routes(master, asking, random)]
    master = with_routes(master, routes)
    pool, count = master.pool, len(cohorts.origin)
    found = Waves(np.arange(count), np.full(count, -1), *np.zeros((3, count)))
    sparsity = params.timed_sparsity * params.small_wave / (params.small_wave + 1)
    worth = master.cohort_prices * (1 - params.least_gain) - master.weight * sparsity
    cost = (
        master.room_prices[pool.routes.place]
        + master.weight * params.detour_weight * pool.routes.transit / master.horizon
    )
    may_divide = master.rounds % params.dividing_every == 2 and count < 3 * params.cohorts
    candidates = np.flatnonzero(served[pool.routes.origin])
    _best_windows(candidates[candidates != STAYING], *pool.on_rows(master.row_of(master.rows)), pool.routes.origin,
        pool.routes.transit, pool.soonest, np.minimum(pool.latest, master.horizon - pool.routes.transit), cost,
        np.searchsorted(cohorts.origin, np.arange(origins + 1)), cohorts.first, cohorts.last, worth, master.prices,
        master.width, master.weight * master.arrival_weights,
        params.least_division if may_divide else np.inf, found.route, found.start, found.end)  # fmt: skip
    return (
        _with_divided(master, found)
        if may_divide
        else master.but(waves=master.waves.joined(found.take(found.route >= 0)))
    )


def _with_divided(master: Master, found: Waves) -> Master:
    """With those waves, where each cohort whose wave ends before it is all ready is first divided at that end.

    The waves that it had are divided in the same proportion, so no road's load changes.
    """
    cohorts, waves, has_wave = master.cohorts, master.waves, found.route >= 0
    is_divided = has_wave & (found.end < cohorts.last - 1e-9)
    part = np.divide(
        found.end - cohorts.first, cohorts.last - cohorts.first, out=np.ones(len(is_divided)), where=is_divided
    )
    # A wave that is too short to be divided sends its vehicles home for now.
    is_short = (waves.end - waves.start) * np.minimum(part, 1 - part)[waves.cohort] < BRIEFEST
    waves = sent_home(waves, 1.0 * (is_short & is_divided[waves.cohort] & (waves.route != STAYING)))
    old, new = (
        np.repeat(np.arange(len(part)), 1 + is_divided),
        np.arange(len(part)) + np.cumsum(is_divided) - is_divided,
    )
    both = Cohorts._make(each[old] for each in cohorts)
    both.vehicles[new] *= part
    both.vehicles[new[is_divided] + 1] *= 1 - part[is_divided]
    both.last[new[is_divided]] = both.first[new[is_divided] + 1] = found.end[is_divided]
    share, stays = part[waves.cohort], waves.route == STAYING
    middle = np.where(share < 1, waves.start + share * (waves.end - waves.start), waves.end)
    early = Waves(
        new[waves.cohort], waves.route, waves.start, np.where(stays, waves.end, middle), waves.vehicles * share
    )
    late = Waves(
        early.cohort + 1, waves.route, np.where(stays, waves.start, middle), waves.end, waves.vehicles * (1 - share)
    )
    waves = early.joined(late.take(share < 1)).joined(found._replace(cohort=new).take(has_wave))
    return master.but(cohorts=both, waves=waves, cohort_prices=master.cohort_prices[old])


def sent_home(waves: Waves, share: Floats) -> Waves:
    """With that share of each wave's vehicles staying instead."""
    count = len(share)
    staying = Waves(waves.cohort, np.full(count, STAYING), np.zeros(count), np.ones(count), waves.vehicles * share)
    return waves._replace(vehicles=waves.vehicles * (1 - share)).take(share < 1).joined(staying.take(share > 0))


def with_routes(master: Master, routes: list[Columns]) -> Master:
    """With those in its pool, and without the waves and routes that nobody takes."""
    waves = master.waves.take((master.waves.vehicles > 0) | (master.waves.route == STAYING))
    both = Columns.joined(master.pool.routes, *routes)
    is_kept = np.arange(len(both)) >= len(master.pool.routes)
    is_kept[waves.route] = is_kept[STAYING] = True
    if master.pinned is not None:
        is_kept |= master.pinned[both.origin]
    kept = np.flatnonzero(is_kept)
    kept = kept[np.sort(np.unique(both.route[kept], return_index=True)[1])]
    return master.but(
        pool=Pool.of(both.take(kept), master.roads), waves=waves._replace(route=np.searchsorted(kept, waves.route))
    )


def tree_at(
    master: Master, group: Group, arrival: float, span: int, value_of_time: float, tolls: Floats | None = None
) -> Tree:
    """The cheapest ways for a wave that arrives during the `span` of buckets before `arrival`."""
    timed, graph, start = master.timed, master.timed.graph, master.room_prices[group.places].astype(float)
    weight = value_of_time * np.where(master.roads.time < np.inf, graph.time, 0.0) + (0.0 if tolls is None else tolls)
    if (
        reversing := master.reversing
    ) is not None:  # An arc with no capacity yet costs at least the charge for opening it.
        is_shut = (graph.capacity[graph.donors.gainer] == 0) & (reversing.given == 0)
        weight[graph.donors.gainer] += is_shut * reversing.charge / graph.efficiency / master.horizon
    distance, clock, arc = np.full(graph.nodes, np.inf), np.full(graph.nodes, arrival), np.full(graph.nodes, -1)
    distance[graph.place_node[group.places]] = np.where(master.room[group.places] > 0, start, np.inf)
    size = len(graph.tail) + len(group.places) + 1
    heap = np.empty(size), np.empty(size, dtype=np.int64)
    _search_back(*graph.into, weight, graph.time, timed.lead, *master.roads.windows, master.row_of(master.rows),
        master.prices, master.width, span, distance, clock, arc, *heap)  # fmt: skip
    return Tree(distance, arc)


def _drawn_routes(master: Master, asking: Flags, random: np.random.Generator) -> list[Columns]:
    """One tree for each of some groups, at a moment when one of its cohorts that pays much could arrive."""
    cohorts, timed, params, groups = master.cohorts, master.timed, master.params, master.timed.static.groups
    turns, routes = -(-len(groups) * params.timed_trees // params.trees_a_round), []
    for group in groups[random.integers(turns) :: turns]:
        wanted = np.flatnonzero(asking[group.origins])
        if not len(among := np.flatnonzero(np.isin(cohorts.origin, group.origins[wanted]))):
            continue
        odds = master.cohort_prices[among] + 1e-9
        drawn = random.choice(among, p=odds / odds.sum())
        origin = cohorts.origin[drawn]
        star = timed.graph.out_of
        node = timed.graph.origin_node[origin]
        trip = timed.lead[star.arc[star.first[node] : star.first[node + 1]]].min(initial=master.horizon)
        latest = min(master.horizon, master.roads.last_chance.arrival[origin])
        arrival = latest - max(latest - cohorts.first[drawn] - trip, 0.0) * max(1.15 * random.random() - 0.15, 0.0)
        span = 1 + int(master.buckets / 3 * random.random() ** 2)
        value_of_time = (
            master.weight * params.detour_weight + master.cohort_prices[drawn] * random.random() ** 3
        ) / master.horizon
        routes.append(timed.static.routes(group, tree_at(master, group, float(arrival), span, value_of_time), wanted))
    return routes


@kernel
def _search_back(
    first: Ints, arcs: Ints, other: Ints, weight: Floats, time: Floats, lead: Floats, opens: Floats, closes: Floats,
    row_of: Ints, prices: Pressures, width: float, span: int, distance: Floats, clock: Floats, arc: Ints, keys: Floats,
    items: Ints,
) -> None:  # fmt: skip
    """Dijkstra, in which each node also keeps when the wave's last vehicle passes it."""
    size = ZERO
    for node in range(len(distance)):
        if distance[node] < np.inf:
            size = push(keys, items, size, distance[node], node)
    while size:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > distance[node]:
            continue
        for k in range(first[node], first[node + 1]):
            e = arcs[k]
            enters, cost = clock[node] - time[e], reached + weight[e]
            if cost >= distance[other[k]] or enters > closes[e] + 1e-7 or enters <= opens[e]:
                continue
            if row_of[e] >= 0:
                high = max(min(math.ceil((enters + lead[e]) / width - TOUCH), prices.shape[1]), 1)
                low, total = max(high - span, 0), 0.0
                for b in range(low, high):
                    total += prices[row_of[e], b]
                cost += total / (high - low)
            if cost < distance[other[k]]:
                distance[other[k]], clock[other[k]], arc[other[k]] = cost, enters, e
                size = push(keys, items, size, cost, other[k])


@vector_kernel
def _best_windows(
    routes: Ints, first: Ints, rows: Ints, offset: Floats, origin: Ints, transit: Floats, soonest: Floats,
    latest: Floats, cost: Floats, cohorts: Ints, ready_from: Floats, ready_by: Floats, worth: Floats,
    prices: Pressures, width: float, delays: Floats, division: float, route: Ints, start: Floats, end: Floats,
) -> None:  # fmt: skip
    """For each cohort, the route and window in which a unit of rate gains the most.

    Windows are whole buckets of the time of arrival, cut only by the cohort's and the route's own limits. A route
    that closes before a cohort is ready may take its early part, if that and the rest are each a `division` of it.
    """
    buckets, gain = prices.shape[1], np.zeros(len(worth))
    profile, beyond = np.empty(buckets + 1, np.float32), np.empty(buckets + 1, np.float32)
    for j in routes:
        profile[:], beyond[:] = 0, 0
        for k in range(first[j], first[j + 1]):
            detour = (transit[j] - offset[k]) / width
            back, price = max(math.ceil(detour - TOUCH), 0), prices[rows[k]]
            count, shift = np.uint64(max(min(buckets + 1 - back, buckets), 0)), np.uint64(back)
            for b in range(count):
                profile[b + shift] += price[b]
            # A wave that meets an arc between two boundaries reaches into one more bucket.
            for b in range(count if back - detour > TOUCH else np.uint64(0)):
                beyond[b + shift] += price[b]
        closes = latest[j] + transit[j]
        for c in range(cohorts[origin[j]], cohorts[origin[j] + 1]):
            opens, least = max(soonest[j], ready_from[c]) + transit[j], ready_by[c] + transit[j]
            running, begin, net, delay = 0.0, opens, worth[c] - cost[j], delays[c]
            if closes < least - 1e-9 and closes < buckets * width - width and division < 1:
                length, early = ready_by[c] - ready_from[c], latest[j] - ready_from[c]
                if min(early, length - early) > max(division * length, 2 * BRIEFEST):
                    least, net = closes, net - division * worth[c]
            if closes < max(least - 1e-9, opens + BRIEFEST):
                continue
            for at in range(int(opens / width + TOUCH), min(math.ceil(closes / width - TOUCH), buckets)):
                low, high = max(at * width, opens), min((at + 1) * width, closes)
                if net < delay * low and low >= least:
                    break
                if running < 0:
                    running, begin = 0.0, low
                paid = width * (profile[at] + beyond[at + 1])
                for until in (least, high):
                    total = running + (until - low) * (net - delay * (low + until) / 2) - paid
                    if low < until <= high and until >= least - 1e-9 and until >= begin + BRIEFEST and total > gain[c]:
                        gain[c], route[c], start[c], end[c] = total, j, begin - transit[j], until - transit[j]
                running += (high - low) * (net - delay * (low + high) / 2) - width * profile[at]
