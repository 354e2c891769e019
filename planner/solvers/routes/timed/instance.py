"""A timed problem in the terms of the engine's graph, and what its roads carry under a split."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ....model.problem import Problem
from ....model.timing import AT_ONCE, Readiness, Shares
from ....paths import last_departures
from ..instance import Group, Instance
from ..instance.graph import Graph
from ..instance.trees import Tree, grow_tree

_EXACT_DEADLINES = 24
"""With more distinct deadlines than this, some are rounded down to the nearest of these many."""


@dataclass(frozen=True, eq=False)
class Timed:
    static: Instance
    """The same with time left out."""
    shares: Shares
    ready: Readiness
    leave_by: Floats
    deadline: Floats
    """Of each origin's arrivals."""
    forced: Floats
    """What each donor must give."""
    is_preferred: Flags

    @classmethod
    def of(cls, problem: Problem, static: Instance) -> Timed:
        origins, ready, graph = problem.origins, problem.readiness, static.graph
        # Any share of an unlimited demand is unlimited too.
        unlimited = np.isinf(origins.vehicles)
        begins, curve = (
            np.where(unlimited, ready.first, ready.begins),
            np.where(unlimited, len(ready.curves), ready.curve),
        )
        forced = np.zeros(len(problem.capacity)) if problem.reversal.forced is None else problem.reversal.forced
        return cls(
            static,
            problem.shares.take(graph.source),
            Readiness(static.vehicles, begins, curve, (*ready.curves, AT_ONCE)),
            np.full(len(origins), np.inf) if origins.leave_by is None else origins.leave_by,
            np.minimum([each.deadline for each in problem.demands], static.deadline)[origins.demand],
            forced[graph.donors.road] / problem.network.rate_period,
            np.array([each.is_preferred for each in problem.demands])[origins.demand],
        )

    @property
    def graph(self) -> Graph:
        return self.static.graph

    @cached_property
    def lead(self) -> Floats:
        """The quickest trip from entering each arc to any place.

        Time on an arc is counted with this added. Then all who drive on by the quickest way keep to one bucket.
        """
        graph = self.graph
        to_go = grow_tree(
            graph.into, graph.time, graph.place_node[np.concatenate([each.places for each in self.static.groups])]
        )
        return np.nan_to_num(graph.time + to_go.distance[graph.head], posinf=0.0)

    def of_origins(self, origins: Ints) -> Timed:
        """With every other origin in no group."""
        groups = (
            Group(each.places, np.intersect1d(each.origins, origins), each.charge[:0]) for each in self.static.groups
        )
        kept = tuple(each._replace(charge=np.zeros(len(each.origins))) for each in groups if len(each.origins))
        part = replace(self, static=replace(self.static, groups=kept))
        part.__dict__["lead"] = self.lead
        return part

    def roads(self, given: Floats, most: Floats | None = None) -> Roads:
        """With the donors giving that much. With `most`, each arc also has what its donor could give up to that."""
        graph = self.graph
        kept, gained = graph.capacity.copy(), np.zeros(len(graph.tail))
        kept[graph.donors.loser] -= given
        kept[kept < 1e-9 * graph.capacity] = 0.0
        gained[graph.donors.gainer] = graph.efficiency * (given if most is None else most)
        return Roads(self, kept, gained)


class LastChance(NamedTuple):
    """For each origin, on empty roads."""

    departure: Floats
    arrival: Floats
    """Of whoever leaves then."""
    trees: list[tuple[Group, Tree]]
    """The routes by which to leave then."""


@dataclass(frozen=True, eq=False)
class Roads:
    """An arc carries `kept` times its own share, and `gained` times its share of a gain."""

    timed: Timed
    kept: Floats
    gained: Floats

    @cached_property
    def windows(self) -> tuple[Floats, Floats]:
        """The first and last times at which each arc can be entered."""
        return self.timed.shares.open_between(self.kept, self.gained)

    @cached_property
    def time(self) -> Floats:
        """Infinite on an arc that never opens."""
        return np.where(self.windows[1] > np.maximum(self.windows[0], 0.0), self.timed.graph.time, np.inf)

    def latest(self, places: Ints, deadline: float) -> Tree:
        """The last moment at which each node can be left for one of the places."""
        key = (places.tobytes(), deadline)
        if key not in self._latest:
            graph, ends = self.timed.graph, np.full(self.timed.graph.nodes, -np.inf)
            ends[graph.place_node[places]] = deadline
            last_entry = np.where(self.time < np.inf, self.windows[1], -np.inf)
            self._latest[key] = Tree(*last_departures(graph.tail, graph.head, graph.time, last_entry, ends))
        return self._latest[key]

    @cached_property
    def _latest(self) -> dict[tuple[bytes, float], Tree]:
        return {}

    @cached_property
    def safety(self) -> Floats:
        """For each origin, the share of vehicles whose last chance comes before its own."""
        departure = self.last_chance.departure
        order = np.argsort(departure, kind="stable")
        vehicles = np.where(departure > 0, np.nan_to_num(self.timed.ready.vehicles, posinf=1.0), 0.0)[order]
        before = np.append(0.0, np.cumsum(vehicles))
        return before[np.searchsorted(departure[order], departure - 1e-6)] / max(before[-1], 1e-300)

    @cached_property
    def last_chance(self) -> LastChance:
        timed, graph = self.timed, self.timed.graph
        (departure, arrival), trees = np.full((2, len(timed.deadline)), -np.inf), []
        for group in timed.static.groups:
            deadlines = timed.deadline[group.origins]
            if len(levels := np.unique(deadlines)) > _EXACT_DEADLINES:
                levels = levels[np.linspace(0, len(levels) - 1, _EXACT_DEADLINES).astype(int)]
            level = np.searchsorted(levels, deadlines, side="right") - 1
            for at, deadline in enumerate(levels.tolist()):
                tree, origins = self.latest(group.places, deadline), group.origins[level == at]
                on_tree = np.where(np.isin(np.arange(len(graph.tail)), tree.arc), graph.time, np.inf)
                safest = grow_tree(graph.into, on_tree, graph.place_node[group.places])
                departure[origins] = np.minimum(tree.distance[graph.origin_node[origins]], timed.leave_by[origins])
                trip = np.nan_to_num(safest.distance[graph.origin_node[origins]], posinf=0.0)
                arrival[origins] = departure[origins] + trip
                trees.append((Group(group.places, origins, np.zeros(len(origins))), safest))
        return LastChance(departure, arrival, trees)
