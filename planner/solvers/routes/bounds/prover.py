"""Bounds from cuts over time, and from prices in windows. docs/engine.md gives both arguments."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ....model.solution import SHORTEST_WAVE
from ..instance import Instance
from ..instance.graph import Graph
from ..instance.trees import grow_tree
from .cuts import added_flows

_GROUPS = 6
"""How many groups, those that pay most, get a cut of their own."""
_WINDOWS = 64
"""How many get windows of their own. With more groups, several share them."""


class Layers(NamedTuple):
    arcs: Ints
    price: Floats
    """One row for each layer, and one column for each of the arcs."""
    idle: Floats
    """For how much of the horizon the layer is not charged."""


@dataclass(frozen=True, eq=False)
class Prover:
    instance: Instance
    """With its destinations only, since storage delivers nobody."""
    lengths: Floats
    """Of each donor, in km."""
    max_km: float

    @property
    def is_rationed(self) -> bool:
        """`max_km` does not cover every road that could be reversed."""
        return bool(self.lengths[self.instance.graph.spare > 0].sum() > self.max_km)

    def widest(self) -> Floats:
        """Each arc with all that it could gain, as though the other direction never needed it."""
        graph = self.instance.graph
        capacity = graph.capacity.copy()
        capacity[graph.donors.gainer] += graph.efficiency * graph.spare * (self.lengths <= self.max_km)
        return capacity

    def by_distance(self) -> float:
        """The farthest origin's trip, where everybody must go."""
        if self.instance.may_stay > 0:
            return SHORTEST_WAVE
        return (
            float(self._distances(self.instance.graph.time, np.zeros(len(self.instance.limits))).max()) + SHORTEST_WAVE
        )

    def by_single_routes(self) -> float:
        """Under `one_route`: an origin's vehicles pass its route's narrowest arc one after another."""
        instance, widest = self.instance, self.widest()
        levels = np.unique(widest[(widest > 0) & (widest < np.inf)])
        levels = levels[:: -(len(levels) // 12 + 1)][::-1]
        least, leaving = np.full(len(instance.vehicles), np.inf), np.maximum(instance.vehicles - instance.may_stay, 0.0)
        for narrower, width in pairwise([0.0, *levels, np.inf]):
            trips = self._distances(
                np.where(widest > narrower, instance.graph.time, np.inf), np.zeros(len(instance.limits))
            )
            least = np.minimum(least, trips + leaving / width)
        return float(least[leaving > 1e-6 * instance.vehicles].max(initial=0.0))

    def time_by_cuts(
        self, ranking: Floats, room_prices: Floats, slowest: int, low: float, high: float
    ) -> tuple[float, Floats]:
        """A lower bound from the leading sets of origins, and a better ranking of them to try next.

        What a set can send is convex in the horizon, so between two horizons it lies under the chord.
        """
        best, ranking = low, ranking.copy()
        for origins, sinks, room in self._cuts(ranking, room_prices, slowest):
            early, late = (self._added(origins, sinks, horizon) for horizon in (low, high))
            vehicles = self.instance.vehicles[origins]
            with np.errstate(invalid="ignore", divide="ignore"):
                short, growth = np.cumsum(vehicles - early) - room - self.instance.may_stay, np.cumsum(late - early)
                part = np.where(short > 0, np.minimum(short / np.maximum(growth, 0.0), 1.0), 0.0).max()
                best = max(best, low + part * (high - low))
                surplus = np.nan_to_num((early + part * (late - early)) / vehicles - 1, nan=1.0)
            ranking[origins] -= 0.08 * np.clip(surplus, -1, 1)
        return best, ranking

    def delivered_by_cuts(self, ranking: Floats, room_prices: Floats, slowest: int) -> tuple[float, Floats]:
        """An upper bound: everybody, less those whom a set of origins cannot send in time."""
        total, ranking = float(self.instance.vehicles.sum()), ranking.copy()
        left = 0.0
        alone: dict[int, float] = {}  # Targets share no origin, so what each must leave behind adds up.
        for origins, sinks, room in self._cuts(ranking, room_prices, slowest):
            added, vehicles = self._added(origins, sinks, self.instance.deadline), self.instance.vehicles[origins]
            short = max(0.0, float((np.cumsum(vehicles - added) - room).max()))
            left = max(left, short)
            if len(self.instance.groups) > 1 and len(origins) < len(ranking):
                alone[origins.min()] = max(alone.get(origins.min(), 0.0), short)
            ranking[origins] -= 0.08 * np.clip(added / vehicles - 1, -1, 1)
        return total - max(left, sum(alone.values())), ranking

    def time_by_prices(self, prices: Floats, room_prices: Floats, low: float, high: float) -> float:
        """The least horizon at which the capacity in use is worth as much as every trip must pay."""
        instance = self.instance
        room_prices = np.where(np.isfinite(instance.limits), room_prices, 0.0)
        paid = self._distances(prices, room_prices)
        if instance.may_stay > 0:
            paid = np.minimum(paid, room_prices[instance.home])
        best = low
        # Origins that pay little widen the windows more than they add to the bill.
        for least in (0.0, *np.array([0.05, 0.5]) * np.average(paid, weights=instance.vehicles)):
            counted = paid > least
            owed = instance.vehicles[counted] @ paid[counted] - room_prices @ np.where(
                room_prices > 0, instance.limits, 0.0
            )
            layers, below, above = self._layers(prices, room_prices, counted), best, high
            if self._worth(layers, below) >= owed:
                continue
            for _ in range(30):
                middle = (below + above) / 2
                below, above = (middle, above) if self._worth(layers, middle) < owed else (below, middle)
            best = below
        return best

    def delivered_by_prices(self, prices: Floats, room_prices: Floats) -> float:
        return float(self.curve_by_prices(prices, room_prices, np.array([self.instance.deadline]))[0])

    def curve_by_prices(self, prices: Floats, room_prices: Floats, times: Floats) -> Floats:
        """For each of some times up to the deadline, a bound on what is delivered.

        It is what the capacity is worth, and the part of 1 that each vehicle's cheapest trip does not pay.
        """
        instance, horizon = self.instance, self.instance.deadline
        room_prices = np.where(np.isfinite(instance.limits), room_prices, 0.0)
        in_time = self._distances(instance.graph.time, np.zeros(len(instance.limits))) < horizon
        paid, vehicles = self._distances(prices, room_prices)[in_time], instance.vehicles[in_time]
        counted = in_time.copy()
        counted[in_time] = paid > 0
        layers, rooms = self._layers(prices, room_prices, counted), np.where(room_prices > 0, instance.limits, 0.0)
        worth = np.array([self._worth(layers, time) for time in times.tolist()]) + room_prices @ rooms
        factors = np.concatenate([[0.0], 1 / np.quantile(np.append(paid[paid > 0], 1.0), np.linspace(0, 1, 41))])
        return np.min([each * worth + vehicles @ np.maximum(1 - each * paid, 0.0) for each in factors], axis=0)

    def _cuts(self, ranking: Floats, room_prices: Floats, slowest: int) -> list[tuple[Ints, Ints, float]]:
        """Origins in order, the places they may reach that are not full, and the room in those that are."""
        instance = self.instance
        groups = sorted(instance.groups, key=lambda each: -(ranking[each.origins] @ instance.vehicles[each.origins]))
        sets = [(each.origins, each.places) for each in groups[:_GROUPS]]
        if len(groups) > 1:
            sets.append((np.arange(len(ranking)), np.unique(np.concatenate([each.places for each in groups]))))
        cuts = []
        reached = np.isfinite(
            grow_tree(instance.graph.out_of, instance.graph.time, instance.graph.origin_node).distance
        )
        room = np.where(reached[instance.graph.place_node], instance.room, 0.0)
        for origins, places in sets:
            origins = origins[np.argsort(-ranking[origins], kind="stable")]
            cuts.append((origins, places, 0.0))
            if not instance.is_crowded:
                continue
            prices = room_prices[places]
            level = 0.5 if not instance.is_quickest else (prices.min() + prices.max()) / 2
            # Where nearly every place must be filled, the one that is slowest to fill can set the time.
            for full in (np.isfinite(room[places]) & (prices > level), places != slowest):
                if full.any() and np.isfinite(room[places[full]].sum()):
                    cuts.append((origins, places[~full], float(room[places[full]].sum())))
        return cuts

    def _added(self, origins: Ints, places: Ints, horizon: float) -> Floats:
        graph = self.instance.graph
        return added_flows(graph, self.widest(), graph.origin_node[origins], graph.place_node[places], horizon)

    def _distances(self, weight: Floats, room_prices: Floats) -> Floats:
        instance, weight = self.instance, np.where(self.widest() > 0, weight, np.inf)
        distances = np.full(len(instance.vehicles), np.inf)
        for group in instance.groups:
            tree = instance.tree(group, weight, room_prices)
            distances[group.origins] = tree.distance[instance.graph.origin_node[group.origins]]
        return distances

    def _layers(self, prices: Floats, room_prices: Floats, counted: Flags) -> Layers:
        """Cut each arc's price into layers, each of which is charged only while some group that needs it can be there.

        A group needs no more than the fall, along the arc, in the price still to pay. It cannot be there before the
        first of its counted origins can get there, nor too late to arrive.
        """
        instance, graph = self.instance, self.instance.graph
        arcs, weight = np.flatnonzero(prices > 0), np.where(self.widest() > 0, prices, np.inf)
        groups = [each for each in instance.groups if counted[each.origins].any()]
        batches = [groups[at::_WINDOWS] for at in range(min(len(groups), _WINDOWS))]
        need, before, after = np.zeros((3, len(batches), len(arcs)))
        for at, batch in enumerate(batches):
            origins = np.concatenate([each.origins for each in batch])
            starts, sinks = (
                graph.origin_node[origins[counted[origins]]],
                np.concatenate([each.places for each in batch]),
            )
            need[at] = prices[arcs]
            if len(batch) == 1:
                to_pay = instance.tree(batch[0], weight, room_prices).distance
                to_pay = np.minimum(to_pay, to_pay[starts][np.isfinite(to_pay[starts])].max(initial=0.0))
                need[at] = np.clip(to_pay[graph.tail[arcs]] - to_pay[graph.head[arcs]], 0.0, prices[arcs])
            before[at] = grow_tree(graph.out_of, graph.time, starts).distance[graph.tail[arcs]]
            after[at] = grow_tree(graph.into, graph.time, graph.place_node[sinks]).distance[graph.head[arcs]]
        order = np.argsort(-need, axis=0, kind="stable")
        need, before, after = (np.take_along_axis(each, order, axis=0) for each in (need, before, after))
        idle = np.minimum.accumulate(before) + graph.time[arcs] + np.minimum.accumulate(after)
        return Layers(arcs, -np.diff(need, axis=0, append=np.zeros((1, len(arcs)))), idle)

    def _worth(self, layers: Layers, horizon: float) -> float:
        value = np.zeros(len(self.instance.graph.tail))
        value[layers.arcs] = (layers.price * np.maximum(horizon - layers.idle, 0.0)).sum(axis=0)
        return best_worth(self.instance.graph, value, self.lengths, self.max_km)


def best_worth(graph: Graph, value: Floats, lengths: Floats, max_km: float) -> float:
    """The most that capacity can be worth under any split of the roads, at a value for each unit on each arc."""
    donors, valued = graph.donors, value > 0
    gain = np.maximum(graph.spare * (graph.efficiency * value[donors.gainer] - value[donors.loser]), 0.0)
    gaining = np.flatnonzero((gain > 0) & (lengths <= max_km))
    gain, lengths = gain[gaining], lengths[gaining]
    if lengths.sum() > max_km:  # A knapsack, relaxed to fractions.
        order = np.argsort(lengths / gain)
        gain, lengths = gain[order], np.maximum(lengths[order], 1e-12)
        gain = gain * np.clip((max_km - (np.cumsum(lengths) - lengths)) / lengths, 0.0, 1.0)
    return float(graph.capacity[valued] @ value[valued] + gain.sum())
