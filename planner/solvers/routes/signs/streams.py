"""From signs to routes. At a split, each approach is sent on so that no two streams of a group cross."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ....model.arrays import Floats, Ints
from ..instance import Group
from ..instance.columns import Columns
from .setting import Setting
from .signage import TRACE, Signage

_DIVIDED = 0.1
"""A route with this share of its approach's traffic is divided at a split. Smaller ones are dealt out whole."""

Trip = tuple[int, float, list[int]]
"""An origin, some of its vehicles, and their arcs so far."""


def routes_of(setting: Setting, signs: list[Signage]) -> Columns:
    graph, groups = setting.graph, setting.timed.static.groups
    trips = sorted(trip for group, each in zip(groups, signs, strict=True) for trip in _trips(setting, group, each))
    first = np.cumsum([0, *(len(arcs) for _, _, arcs in trips)])
    arcs = np.fromiter((arc for _, _, arcs in trips for arc in arcs), np.int64, first[-1])
    place = np.searchsorted(graph.place_node, graph.head[arcs[first[1:] - 1]])
    origin = np.array([trip[0] for trip in trips], dtype=np.int64)
    columns = Columns.along(graph, first, arcs, origin, place, np.zeros(len(trips)))
    columns.vehicles[:] = [trip[1] for trip in trips]
    return columns


def _trips(setting: Setting, group: Group, signage: Signage) -> list[Trip]:
    graph, vehicles = setting.graph, setting.timed.ready.vehicles
    is_split, main, head = signage.splits, signage.main.tolist(), graph.head.tolist()
    stops, ended = (is_split | (signage.main < 0)).tolist(), list[Trip]()
    waiting: dict[int, dict[int, list[Trip]]] = defaultdict(lambda: defaultdict(list))

    def drive(trip: Trip, node: int) -> None:
        arcs = trip[2]
        while not stops[node]:
            arcs.append(main[node])
            node = head[arcs[-1]]
        if is_split[node]:
            waiting[node][arcs[-1] if arcs else -1].append(trip)
        elif arcs:
            ended.append(trip)

    for origin in group.origins.tolist():
        drive((origin, float(vehicles[origin]), []), int(graph.origin_node[origin]))
    for node in dict.fromkeys(graph.tail[signage.order[is_split[graph.tail[signage.order]]]].tolist()):
        outs, approaches = graph.out_of.arc[slice(*graph.out_of.first[node : node + 2])], waiting.pop(node, {})
        outs, ins = outs[signage.flow[outs] > 0], np.array(list(approaches), dtype=np.int64)
        arriving = np.array([sum(trip[1] for trip in trips) for trips in approaches.values()])
        arrives, leaves = np.append(setting.bearings[0], np.nan)[ins], setting.bearings[1][outs]
        turns = uncrossed(arriving, arrives, arriving.sum() * signage.share[outs], leaves)
        for trips, quota in zip(approaches.values(), turns, strict=True):
            for (origin, _, arcs), out, amount in _dealt(trips, quota):
                drive((origin, amount, [*arcs, int(outs[out])]), head[outs[out]])
    return ended


def uncrossed(arriving: Floats, arrives: Floats, leaving: Floats, leaves: Floats) -> Floats:
    """The vehicles for each pair of approach and way on, given their bearings. Neighbours are matched first.

    What has no bearing, such as the homes at the junction, cannot cross anything, and is shared in proportion.
    """
    turns, left = np.zeros((len(arriving), len(leaving))), np.concatenate([arriving, leaving])
    bearing, count, tiny = np.concatenate([arrives, leaves]), len(arriving), 1e-12 * arriving.sum()
    if len(arriving) > 1:
        free = np.isnan(bearing[:count, None] + bearing[count:])
        turns += free * np.outer(arriving, leaving) / arriving.sum()
        left -= np.concatenate([turns.sum(axis=1), turns.sum(axis=0)])
    while len(ring := [at for at in np.argsort(bearing).tolist() if left[at] > tiny]) > 1:
        pairs = [
            sorted(pair) for pair in zip(ring, [*ring[1:], ring[0]], strict=True) if min(pair) < count <= max(pair)
        ]
        if not pairs:
            break
        # The straightest pair goes first, which leaves the sharpest turn with the least traffic.
        one, other = min(pairs, key=lambda pair: np.nan_to_num(np.cos(bearing[pair[0]] - bearing[pair[1]])))
        turns[one, other - count] += (amount := min(left[one], left[other]))
        left[[one, other]] -= amount
    return turns


def _dealt(trips: list[Trip], quota: Floats) -> list[tuple[Trip, int, float]]:
    """Each way on gets exactly its quota, with near and far origins in about that proportion."""
    total, parts = quota.sum(), list[tuple[Trip, int, float]]()
    ways: Ints = np.flatnonzero(quota > min(TRACE, 1e-9 * total))
    if len(ways) == 1:
        return [(trip, int(ways[0]), trip[1]) for trip in trips]
    shares, small = quota[ways] / quota[ways].sum(), [trip for trip in trips if trip[1] < _DIVIDED * total]
    for trip in (trip for trip in trips if trip[1] >= _DIVIDED * total):
        parts += [(trip, way, trip[1] * share) for way, share in zip(ways.tolist(), shares.tolist(), strict=True)]
    room, owed = shares * sum(trip[1] for trip in small), np.zeros(len(ways))
    for trip in sorted(small, key=lambda trip: len(trip[2])):
        owed, left = owed + shares * trip[1], trip[1]
        while left > 0:
            at = int(np.where(room > 1e-9 * total, owed, -np.inf).argmax())
            amount = left if room[at] <= 1e-9 * total or room[at] >= left - 1e-9 * total else float(room[at])
            parts.append((trip, int(ways[at]), amount))
            room[at], owed[at], left = room[at] - amount, owed[at] - amount, left - amount
    return parts
