"""Join reversed roads into corridors: chains that police can set up from one entry to one exit."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ..model import shapes
from ..model.arrays import Floats, Ints
from ..model.network import Network
from ..model.problem import Problem
from ..model.solution import Corridor


def join_corridors(problem: Problem, given: Floats) -> tuple[Corridor, ...]:
    """Put every road that gives up capacity into exactly one corridor."""
    return tuple(Corridor(roads) for roads in chain_roads(problem.network, np.flatnonzero(given > 0)))


def chain_roads(network: Network, reversed_roads: Ints) -> list[Ints]:
    """Chains of those roads, each in the order that evacuees drive against them, from head to tail."""
    following = _match_at_junctions(network, reversed_roads)
    has_predecessor = set(following.values())
    # What is left once every chain with a first road has been walked is a ring, which may start anywhere.
    firsts = sorted(reversed_roads.tolist(), key=lambda road: road in has_predecessor)
    chains, seen = [], set()
    for first in firsts:
        chain, road = [], first
        while road >= 0 and road not in seen:
            seen.add(road)
            chain.append(road)
            road = following.get(road, -1)
        if chain:
            chains.append(np.array(chain, dtype=np.int64))
    return chains


def _match_at_junctions(network: Network, reversed_roads: Ints) -> dict[int, int]:
    """The road that carries each one on: the same street if there is a choice, and then the straightest."""
    positions = reversed_roads.tolist()
    entry = dict(zip(positions, network.roads.head[reversed_roads].tolist(), strict=True))
    exit = dict(zip(positions, network.roads.tail[reversed_roads].tolist(), strict=True))
    arriving, leaving = defaultdict(list), defaultdict(list)
    for road in positions:
        arriving[exit[road]].append(road)
        leaving[entry[road]].append(road)

    following: dict[int, int] = {}
    taken = set()
    for junction, before in arriving.items():
        turns = [(old, new) for old in before for new in leaving.get(junction, ()) if exit[new] != entry[old]]
        if len(turns) > 1:
            turns.sort(key=lambda turn: _awkwardness(network, *turn))
        for old, new in turns:
            if old not in following and new not in taken:
                following[old] = new
                taken.add(new)
    return following


def _awkwardness(network: Network, old: int, new: int) -> tuple[bool, float, float]:
    roads = network.roads
    same_street = any(label[old] and label[old] == label[new] for label in (roads.name, roads.ref))
    return (
        not same_street,
        turn_angle(network, old + len(roads), new + len(roads)),
        abs(roads.capacity[old] - roads.capacity[new]),
    )


def turn_angle(network: Network, old: int, new: int) -> float:
    """Radians away from straight on between two of `Problem.arcs`, or zero where there are no coordinates."""
    arriving, leaving = _heading(_points(network, old)[::-1]) + math.pi, _heading(_points(network, new))
    return 0.0 if math.isnan(leaving - arriving) else abs(math.remainder(leaving - arriving, math.tau))


def _points(network: Network, arc: int) -> Floats:
    is_against, road = divmod(arc, len(network.roads))
    return shapes.line(network, road)[:: -1 if is_against else 1]


def _heading(points: Floats) -> float:
    """From the first point to the next."""
    (lon, lat), (to_lon, to_lat) = points[:2].tolist()
    return math.nan if math.isnan(lat) else math.atan2(to_lat - lat, (to_lon - lon) * math.cos(math.radians(lat)))
