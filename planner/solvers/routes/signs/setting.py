"""A signposted problem in the terms of the engine's graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Floats, Ints, add_up
from ....model.problem import Problem
from ....places.roads import MINOR_CLASSES, of_class
from ...junctions import bearings_of
from ..contraflow.corridors import CorridorRules
from ..instance import Group
from ..instance.graph import Graph
from ..instance.presolve import build_graph
from ..instance.trees import grow_tree
from ..params import Params
from ..timed.instance import Roads, Timed
from ..translate import instance_of, lanes_of
from .signage import Signage

_UNBUILT = 1e4
"""How many times as long an arc counts at first, if it has no lanes of its own."""


@dataclass(frozen=True, eq=False)
class Setting:
    problem: Problem
    timed: Timed
    rules: CorridorRules

    @classmethod
    def of(cls, problem: Problem, params: Params) -> Setting:
        graph = build_graph(problem, presolve=params.presolve)
        timed = Timed.of(problem, instance_of(problem, graph))
        return cls(problem, timed, CorridorRules(problem, lanes_of(problem, graph), params))

    @property
    def graph(self) -> Graph:
        return self.timed.graph

    @property
    def params(self) -> Params:
        return self.rules.params

    @property
    def heat(self) -> float:
        """A factor on the first temperatures. In a small network, one sign can change much of the time."""
        return max(self.params.cool_arcs / len(self.graph.tail), 1.0)

    @property
    def softness(self) -> float:
        """A factor on σ. In a large network, more arcs are nearly full at once."""
        return max(len(self.graph.tail) / self.params.cool_arcs, 1.0)

    @property
    def split_price(self) -> float:
        """The least that a split must save, as a share of the time. In a large network each can save less."""
        return self.params.split_price * float(np.clip(self.params.cool_arcs / 5 / len(self.graph.tail), 0.15, 1.0))

    @cached_property
    def optional(self) -> Floats:
        """What each donor may give besides what it must."""
        return (self.graph.spare - self.timed.forced) * (self.rules.lanes.km <= self.rules.lanes.max_km)

    @cached_property
    def widest(self) -> Roads:
        return self.timed.roads(self.timed.forced, self.timed.forced + self.optional)

    @cached_property
    def supply(self) -> Floats:
        """For each group and node. Those who are not ready before their last chance count for little."""
        timed, graph = self.timed, self.graph
        vehicles = np.maximum(timed.ready.by(self.widest.last_chance.departure), 1e-3 * timed.ready.vehicles)
        nodes = graph.origin_node
        return np.array(
            [add_up(nodes[each.origins], vehicles[each.origins], graph.nodes) for each in timed.static.groups]
        )

    @cached_property
    def steady_capacity(self) -> Floats:
        """With the dictated reversals, and as narrow as it gets before it closes."""
        own = self.timed.shares.own
        return self.graph.capacity_with(self.timed.forced) * np.where(own > 0, own, 1.0).min(axis=1)

    @cached_property
    def reached(self) -> Floats:
        """When the first vehicle could enter each arc."""
        graph = self.graph
        return grow_tree(graph.out_of, graph.time, graph.origin_node, self.timed.ready.first).distance[graph.tail]

    @cached_property
    def limits(self) -> Floats:
        """The most vehicles that each arc can take in all: a place's room, or what passes before a road closes."""
        timed, widest, reached = self.timed, self.widest, self.reached
        with np.errstate(invalid="ignore"):
            limits = np.nan_to_num((widest.windows[1] - reached).clip(0) * (widest.kept + widest.gained), posinf=np.inf)
        limits[len(limits) - len(timed.static.room) :] = timed.static.room
        return limits

    @cached_property
    def weighted_time(self) -> Floats:
        """Minor roads count longer, so that nobody is sent through an alley to gain seconds."""
        graph, roads = self.graph, self.problem.network.roads
        is_minor = of_class(roads.highway, MINOR_CLASSES)[graph.source % len(roads)]
        return graph.time * np.where(is_minor, self.params.minor_road_factor, 1.0)

    @cached_property
    def charges(self) -> Floats:
        return self.rules.charges(0 * self.graph.spare)

    @cached_property
    def bearings(self) -> tuple[Floats, Floats]:
        arrives, leaves = (np.append(each, np.nan)[self.graph.source] for each in bearings_of(self.problem))
        return arrives, leaves

    def idle(self, signs: list[Signage]) -> Floats:
        """The quickest signed trip through each arc or, where none passes, the quickest that could."""
        graph, ready = self.graph, self.timed.ready.first
        used, unused = np.full((2, len(graph.tail)), np.inf)
        for group, each in zip(self.timed.static.groups, signs, strict=True):
            time, onward = np.where(each.flow > 0, graph.time, np.inf), each.to_go[graph.head]
            signed = grow_tree(graph.out_of, time, graph.origin_node[group.origins], ready[group.origins]).distance
            quickest = signed[graph.tail] + time + onward
            mean = each.mean_trips(
                add_up(graph.origin_node[group.origins], ready[group.origins], graph.nodes)
                / np.bincount(graph.origin_node[group.origins], minlength=graph.nodes).clip(1)
            )
            used = np.minimum(
                used, np.maximum(quickest, (1 - self.params.mean_idle) * quickest + self.params.mean_idle * mean)
            )
            unused = np.minimum(unused, self.reached + graph.time + onward)
        return np.nan_to_num(np.where(used < np.inf, used, unused), posinf=0.0)

    def first_tree(self, group: Group) -> Ints:
        """The quickest ways, with no lane reversed for those who need none."""
        graph, capacity = self.graph, self.steady_capacity
        weight = np.where(capacity > 0, self.weighted_time, _UNBUILT * (1 + graph.time))
        return self.timed.static.tree(group, np.where(self.widest.time < np.inf, weight + 1e-9, np.inf)).arc
