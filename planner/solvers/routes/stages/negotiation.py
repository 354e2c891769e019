"""Pack one route for each origin into the roads, by negotiated congestion (McMurchie and Ebeling 1995).

For a horizon, each origin has a fixed rate. Those on overloaded arcs choose again, one at a time. They pay a fine for
the overload that they would add, and the fine grows for as long as the arc stays overloaded. The horizon creeps up
while there are overloads, and drops when there are none.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, Ints, add_up
from ...context import Context
from ...jit import ZERO, kernel
from ..instance import Instance
from ..instance.columns import Columns
from ..instance.trees import pop, push
from ..master.state import Master

_FINE = 0.2
_FINE_GROWS, _FINE_FADES = 1.2, 0.9
_TOLL, _TOLL_FADES = 0.02, 0.98
"""Everybody on an overloaded arc also pays a toll, so that those who lose least by leaving it do."""
_TRAVEL_WEIGHT = 6.0
"""What a vehicle pays for a trip as long as the horizon."""
_TRIES = 3
"""How many of an overloaded arc's origins choose again in one round."""
_CREEP, _DROP = 1.01, 0.995


def negotiated(master: Master, columns: Columns, context: Context) -> tuple[Columns, float] | None:
    """From a column for each origin, better ones that overfill no place, and the time that they take."""
    instance, roads = _with_rooms_as_arcs(master.instance), len(master.graph.tail)
    graph, vehicles, random = instance.graph, instance.vehicles, np.random.default_rng(master.params.seed)
    paths = np.full((len(vehicles), 3 * columns.sizes.max() + 50), -1)
    paths[np.arange(paths.shape[1]) < columns.sizes[:, None]] = columns.arcs
    paths[np.arange(len(paths)), columns.sizes] = roads + columns.place
    transit, horizon, visits = columns.transit.copy(), 1.05 * master.horizon, 0
    toll: Floats = np.append(0.3 * master.arc_prices(), master.dual.room_prices[: instance.home])
    fine, is_open = np.full(len(toll), _FINE), np.append(master.split.reach, instance.room) > 0
    best, best_time = paths, np.inf
    for _ in range(master.params.negotiation_rounds):
        driver, step = np.nonzero(paths >= 0)
        arcs, span = paths[driver, step], np.maximum(horizon - transit, 0.1 * horizon)
        load = add_up(arcs, vehicles[driver] / np.where(arcs < roads, span[driver], horizon), len(toll))
        capacity = np.append(_capacity(master, load), instance.room / horizon) * (1 + 1e-9)
        fullness, worst = load / np.maximum(capacity, 1e-100), np.zeros(len(vehicles))
        np.maximum.at(worst, driver, fullness[arcs] * (arcs < roads))
        time, is_over = float((transit + worst.max() * span).max()), fullness > 1
        if time < best_time and not is_over[roads:].any():
            best, best_time = paths.copy(), time
        if visits > master.params.negotiation_visits or best_time <= master.horizon or not context.running():
            break
        toll = _TOLL_FADES * toll + _TOLL * is_over
        fine = np.where(is_over, np.minimum(_FINE_GROWS * fine, 1e4), _FINE + _FINE_FADES * (fine - _FINE))
        weight = np.where(is_open, _TRAVEL_WEIGHT * graph.time / horizon + toll, np.inf)
        is_due, tries = add_up(driver, is_over[arcs].astype(float)) > 0, np.zeros(len(toll), dtype=np.int64)
        for group in instance.groups:
            if len(due := random.permutation(group.origins[is_due[group.origins]])):
                visits += _choose_again(*graph.out_of, graph.tail, graph.time, roads, weight, fine, capacity, load,
                    *instance.tree(group, weight), graph.origin_node, due, vehicles, horizon, paths, transit,
                    tries)  # fmt: skip
        horizon = min(horizon * (_CREEP if is_over[:roads].any() else 1.0), best_time * _DROP)
    return (_columns(master.instance, best), best_time) if best_time < np.inf else None


def _with_rooms_as_arcs(instance: Instance) -> Instance:
    """One more arc after each place, which carries its vehicles spread over the horizon."""
    graph, ends = instance.graph, instance.graph.nodes + np.arange(instance.home)
    tail, head = np.append(graph.tail, graph.place_node), np.append(graph.head, ends)
    time = np.append(graph.time, np.zeros(len(ends)))
    return replace(instance, graph=replace(graph, nodes=ends[-1] + 1, tail=tail, head=head, time=time, place_node=ends))


def _capacity(master: Master, load: Floats) -> Floats:
    """Where the split is still free, each arc has its own capacity and what the other direction leaves."""
    graph, donors = master.graph, master.graph.donors
    capacity = graph.capacity_with(np.where(master.split.free, 0.0, master.split.given))
    left = np.clip(graph.capacity[donors.loser] - load[donors.loser], 0.0, graph.spare)
    capacity[donors.gainer] += graph.efficiency * left * master.split.free
    return capacity


def _columns(instance: Instance, paths: Ints) -> Columns:
    roads, origins = len(instance.graph.tail), np.arange(len(paths))
    is_road = (paths >= 0) & (paths < roads)
    first, place = np.append(0, np.cumsum(is_road.sum(axis=1))), paths.max(axis=1) - roads
    columns = Columns.along(instance.graph, first, paths[is_road], origins, place, np.zeros(len(paths)))
    return replace(columns, vehicles=instance.vehicles)


@kernel
def _choose_again(
    first: Ints, arcs: Ints, head: Ints, tail: Ints, time: Floats, roads: int, weight: Floats, fine: Floats,
    capacity: Floats, load: Floats, to_go: Floats, next_arc: Ints, origin_node: Ints, due: Ints, vehicles: Floats,
    horizon: float, paths: Ints, transit: Floats, tries: Ints,
) -> int:  # fmt: skip
    """Give each origin that is still on an overloaded arc its cheapest route, by A*. Returns the nodes visited."""
    cost, came_by = np.zeros(len(to_go)), np.zeros(len(to_go), np.int64)
    keys, items = np.zeros(len(head) + 2), np.zeros(len(head) + 2, np.int64)
    visits = 0
    for i in due:
        path, must_move = paths[i], False
        for arc in path:
            if arc >= 0 and load[arc] > capacity[arc]:
                must_move, tries[arc] = must_move or tries[arc] < _TRIES, tries[arc] + 1
        if not must_move:
            continue
        rate, share = vehicles[i] / max(horizon - transit[i], 0.1 * horizon), vehicles[i] / horizon
        _add_load(load, path, roads, -rate, -share)
        for node in range(len(cost)):
            cost[node] = np.inf
        node = origin_node[i]
        cost[node], size = 0.0, push(keys, items, ZERO, 0.0, node)
        while size:
            reached, node = keys[0], items[0]
            size, visits = pop(keys, items, size), visits + 1
            if reached > cost[node]:
                continue
            if next_arc[node] < 0:
                break
            for k in range(first[node], first[node + 1]):
                arc = arcs[k]
                further = reached + max(weight[arc] + to_go[head[k]] - to_go[node], 0.0)
                beyond = 1 + (load[arc] - capacity[arc]) / (rate if arc < roads else share)
                if beyond > 0:
                    further += fine[arc] * (0.3 + min(beyond, 1.0))
                if further < cost[head[k]]:
                    cost[head[k]], came_by[head[k]] = further, arc
                    size = push(keys, items, size, further, head[k])
        length, trip = 0, 0.0
        while node != origin_node[i]:
            items[length], length, trip, node = (
                came_by[node],
                length + 1,
                trip + time[came_by[node]],
                tail[came_by[node]],
            )
        if 0 < length <= len(path):
            for k in range(len(path)):
                path[k] = items[length - 1 - k] if k < length else -1
            transit[i] = trip
        _add_load(load, path, roads, vehicles[i] / max(horizon - transit[i], 0.1 * horizon), share)
    return visits


@kernel
def _add_load(load: Floats, path: Ints, roads: int, rate: float, share: float) -> None:
    for arc in path:
        if arc >= 0:
            load[arc] += rate if arc < roads else share
