"""What can be lost: a road in both directions, or a bridge with both of its carriageways."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...describe.streets import stretch_name
from ...model.arrays import Floats, Ints
from ...model.earth import METRES_PER_DEGREE
from ...model.network import Network
from ...model.record import PlanRecord
from .design import Random

SIDE_BY_SIDE = 60.0
"""Metres between the ends of two carriageways on one bridge."""
SAME_TRAFFIC = 0.8
"""Two roads that share this much of their vehicles are one stretch, and closing either tells the same story."""


class Losses:
    """Units are numbered by their least road id, so that nothing depends on the order of the network's roads."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def roads_of(self, road_id: str) -> tuple[str, ...]:
        """The ids of everything that is lost with that road."""
        return self._members[self._unit[self._network.road_index[road_id]]]

    def name(self, road_id: str) -> str:
        roads, road = self._network.roads, self._network.road_index[road_id]
        return stretch_name(self._network, np.array([road]), roads.tail[road], roads.head[road])

    def is_bridge(self, road_id: str) -> bool:
        return bool(self._network.roads.bridge[self._network.road_index[road_id]])

    def failures(self, random: Random, draw: int) -> tuple[str, ...]:
        """Each unit has the same luck whatever the chances are, so a higher chance only adds failures."""
        on_bridges = random.road_failure if random.bridge_failure is None else random.bridge_failure
        chance = np.full(len(self._members), random.road_failure)
        chance[self._unit[self._network.roads.bridge]] = on_bridges
        failed = np.random.default_rng([random.seed, draw, 0]).random(len(chance)) < chance
        return tuple(road for unit in np.flatnonzero(failed).tolist() for road in self._members[unit])

    def busiest(self, record: PlanRecord, most: int, *, bridges: bool) -> list[str]:
        """One road of each of the plan's busiest stretches, or bridges, by the vehicles that use it."""
        index, routes = self._network.road_index, record["routes"]
        vehicles, users = np.array([route["vehicles"] for route in routes]), defaultdict(list)
        for number, route in enumerate(routes):
            for road in route["roads"]:
                users[road].append(number)
        load = {road: round(float(vehicles[each].sum()), 3) for road, each in users.items()}
        chosen: list[str] = []
        units, uses = set(), np.zeros((min(most, len(load)), len(routes)), dtype=bool)
        for road in sorted(load, key=lambda road: (-load[road], road)):
            if len(chosen) == most:
                break
            if self._unit[index[road]] in units or (bridges and not self.is_bridge(road)):
                continue
            shared = uses[: len(chosen), users[road]] @ vehicles[users[road]]
            if bridges or not (shared >= SAME_TRAFFIC * np.array([load[each] for each in chosen])).any():
                uses[len(chosen), users[road]] = True
                units.add(self._unit[index[road]])
                chosen.append(road)
        return chosen

    @cached_property
    def _unit(self) -> Ints:
        roads = self._network.roads
        rank = np.argsort(np.argsort(roads.id.astype(str), kind="stable"), kind="stable")
        least = np.where(roads.opposite >= 0, np.minimum(rank, rank[roads.opposite]), rank)
        for pair in self._carriageways():
            least[np.isin(least, least[pair])] = least[pair].min()
        return np.unique(least, return_inverse=True)[1]

    @cached_property
    def _members(self) -> list[tuple[str, ...]]:
        members: list[list[str]] = [[] for _ in range(self._unit.max() + 1)]
        for road, unit in zip(self._network.roads.id.tolist(), self._unit.tolist(), strict=True):
            members[unit].append(road)
        return [tuple(sorted(each)) for each in members]

    def _carriageways(self) -> Sequence[Ints]:
        """Pairs of one-way bridges that run against each other, each starting where the other ends."""
        roads, junctions = self._network.roads, self._network.junctions
        bridges = np.flatnonzero(roads.bridge & (roads.opposite < 0))
        if not (len(bridges) and self._network.has_coordinates):
            return []
        east_scale = np.cos(np.radians(np.nanmean(junctions.lat)))
        at = METRES_PER_DEGREE * (east_scale * junctions.lon + 1j * junctions.lat)
        start, end, pairs = at[roads.tail[bridges]], at[roads.head[bridges]], []
        for number, bridge in enumerate(bridges):
            beside = (abs(start - end[number]) < SIDE_BY_SIDE) & (abs(end - start[number]) < SIDE_BY_SIDE)
            against = ((end - start) * (end[number] - start[number]).conjugate()).real < 0
            pairs += [np.array([bridge, other]) for other in bridges[beside & against] if other > bridge]
        return pairs


def demand_factors(seed: int, draw: int, spread: float, demands: int) -> Floats:
    """Log-normal, with a mean of 1 and that standard deviation."""
    variance = np.log1p(spread**2)
    return np.random.default_rng([seed, draw, 1]).lognormal(-variance / 2, np.sqrt(variance), demands)
