"""What the engine is asked to do, in the terms of its graph."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from .columns import Columns
from .graph import Graph
from .trees import Tree, grow_tree, paths_in


class Group(NamedTuple):
    """A commodity: origins that share their places, and what each is charged for a vehicle that ends there."""

    places: Ints
    origins: Ints
    charge: Floats


class Objective(Enum):
    QUICKEST = auto()
    """Minimise the time of the last arrival."""
    MAXIMUM = auto()
    """Minimise the charges by the deadline. Each vehicle that stays is charged 1."""


@dataclass(frozen=True, eq=False)
class Instance:
    graph: Graph
    vehicles: Floats
    groups: tuple[Group, ...]
    room: Floats
    """The vehicles that each place holds."""
    objective: Objective = Objective.QUICKEST
    deadline: float = np.inf
    may_stay: float = np.inf
    """How many vehicles may stay where they are. For `QUICKEST`, it is those for whom there is no room."""

    @property
    def home(self) -> int:
        """The place of those who stay."""
        return len(self.room)

    @property
    def is_quickest(self) -> bool:
        return self.objective is Objective.QUICKEST

    @cached_property
    def limits(self) -> Floats:
        """The room of each place that a column can end at, `home` included."""
        return np.append(self.room, self.may_stay)

    @cached_property
    def is_crowded(self) -> bool:
        """Some place might be asked to take more than it holds."""
        return bool(((self.limits > 0) & (self.limits < self.vehicles.sum())).any())

    def overflow(self, columns: Columns) -> float:
        """The vehicles beyond the places' room, as a share of those that leave."""
        arriving = np.bincount(columns.place, columns.vehicles, len(self.limits))
        return float(np.maximum(arriving - self.limits, 0.0).sum() / max(arriving[: self.home].sum(), 1e-9))

    def without_storage(self) -> Instance:
        return replace(self, groups=tuple(group for group in self.groups if not group.charge.any()))

    def tree(self, group: Group, weight: Floats, start: Floats | None = None) -> Tree:
        """The cheapest ways to a group's places, each of which may add its own starting price."""
        places = group.places
        return grow_tree(
            self.graph.into, weight, self.graph.place_node[places], None if start is None else start[places]
        )

    def routes(self, group: Group, tree: Tree, chosen: Ints) -> Columns:
        """Columns along a tree for some of a group's origins, given as positions in it, if they are on it."""
        graph = self.graph
        chosen = chosen[tree.distance[graph.origin_node[group.origins[chosen]]] < np.inf]
        origins = group.origins[chosen]
        first, arcs = paths_in(tree, graph.head, graph.origin_node[origins])
        place = np.searchsorted(graph.place_node, graph.head[arcs[first[1:] - 1]])
        return Columns.along(graph, first, arcs, origins, place, group.charge[chosen])

    def quickest_routes(self, reach: Floats) -> Columns:
        """Each origin's quickest route to each of its groups, over the arcs that can have capacity."""
        weight = np.where(reach > 0, self.graph.time, np.inf)
        routes = (self.routes(each, self.tree(each, weight), np.arange(len(each.origins))) for each in self.groups)
        return Columns.joined(self.staying().take(np.zeros(0, dtype=np.int64)), *routes)

    def staying(self) -> Columns:
        """A column for each origin's vehicles that do not leave."""
        count = len(self.vehicles)
        none, charge = np.zeros(count + 1, dtype=np.int64), np.full(count, float(not self.is_quickest))
        return Columns.along(self.graph, none, none[:0], np.arange(count), np.full(count, self.home), charge)
