"""What every linear program here has in common, whatever its flow variables stand for.

Variables: amounts of vehicles, which a subclass adds; what each road gives up; and a scale λ.

    leaving an origin          ≤ λ · its vehicles
    arriving at a place        ≤ λ · its capacity
    cost, by demand and in all ≤ λ · the budget
    delivered                  = λ · the vehicles to move      (quickest only)
    load on an arc or a door   ≤ its capacity after reversal, or its entry rate

Only the last line does not grow with λ. So the greatest λ is 1 or more exactly where the horizon is long enough, and
it grows almost in proportion to the horizon, which guides the search for the least one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import log2

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.solution import Route
from ..context import Context
from ..program import Outcome, Program
from .commodities import Commodity
from .graph import Graph
from .lanes import Lanes

ENOUGH = 1 - 2e-9
LARGEST_SCALE = 1e6
"""Keeps λ finite where everybody starts at a destination."""
_LANE_CHARGE = 1e-3
"""Under congestion, the share of all effort that reversing every lane would count as."""
_AMPLE = 1e12
"""In a task's unit. No greater limit could bind, and HiGHS would refuse it."""


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, prepared for linear programs."""

    problem: Problem
    graph: Graph
    commodities: tuple[Commodity, ...]
    context: Context
    to_move: float | None = None
    """The vehicles that must be delivered, for the quickest objective."""

    @property
    def moves_all(self) -> bool:
        return self.to_move is not None and self.to_move >= self.problem.origins.vehicles.sum()

    @cached_property
    def unit(self) -> float:
        """The vehicles that a variable counts as 1. HiGHS's tolerances are absolute, so amounts must stay moderate."""
        problem = self.problem
        through_one_road = float(np.median(problem.capacity[problem.capacity > 0])) if problem.capacity.any() else 1.0
        if problem.horizon:
            through_one_road *= problem.horizon / problem.network.rate_period
        amount = float(problem.origins.vehicles.sum())
        amount = amount if problem.objective == "quickest" else min(amount, 100 * through_one_road)
        return 1.0 if 1 <= amount <= 1e6 else 2.0 ** round(log2(amount / 1e3))


class Model(ABC):
    def __init__(self, task: Task) -> None:
        problem = task.problem
        self.task, self.program = task, Program()
        self.lanes = Lanes(problem, self.program)
        self.scale_column = self.program.columns(1, LARGEST_SCALE)
        self._origin_rows = self._scaled_rows(problem.origins.vehicles, exactly=task.moves_all)
        self._place_rows = self._scaled_rows([place.capacity for place in problem.places])
        self._dearest = max(float(each.costs.max()) for each in task.commodities) or 1.0
        budgets = np.array([*(each.budget for each in task.commodities), problem.budget])
        self._budget_rows = self._scaled_rows(budgets / self._dearest)
        some = np.inf if task.to_move is None or task.moves_all else task.to_move
        self._delivered_row = self._scaled_rows([some], exactly=True)
        self._ranked: list[tuple[Ints, Ints]] = []
        self._arriving: list[Commodity] = []
        self._efforts: list[tuple[Ints, Floats]] = []

    @abstractmethod
    def routes(self) -> list[Route]:
        """The last solution."""

    def leave(self, columns: Ints, origins: Ints) -> None:
        self.program.put(self._origin_rows[origins], columns)

    def drive(self, columns: Ints, commodity: int, arcs: Ints) -> None:
        costs = self.task.commodities[commodity].costs
        for row in self._budget_rows[[commodity, -1]]:
            if row >= 0:
                self.program.put(row, columns, costs[arcs % len(costs)] / self._dearest)

    def arrive(self, columns: Ints, commodity: int, places: Ints) -> None:
        own = self.task.commodities[commodity]
        rank = np.zeros(len(self._place_rows), dtype=np.int64)
        rank[own.places] = own.ranks
        self.program.put(self._place_rows[places], columns)
        self.program.put(self._delivered_row, columns[rank[places] == 0])
        self._ranked.append((columns, rank[places]))
        self._arriving.append(own)

    def discourage(self, columns: Ints, effort: ArrayLike) -> None:
        """Among equally good plans, `tidy` takes the one of least effort."""
        self._efforts.append((columns, np.broadcast_to(np.asarray(effort, dtype=float), len(columns))))

    def limit(self, columns: Ints, factors: ArrayLike, ways: Ints, slots: Ints, spans: Floats) -> None:
        """Let the columns that use a way in the same slot share what it passes in that slot's span of time.

        A way is an arc, or the door of a place, numbered on from the last arc.
        """
        problem = self.task.problem
        first_door = len(problem.arcs.tail)
        pairs, pair = np.unique(ways * len(spans) + slots, return_inverse=True)
        way, slot = np.divmod(pairs, len(spans))
        periods, road = spans[slot] / problem.network.rate_period / self.task.unit, way < first_door
        entry = np.array([place.entry_rate for place in problem.places])[way[~road] - first_door] * periods[~road]
        rows = np.full(len(pairs), -1)
        rows[road] = self.lanes.capacity_rows(way[road], periods[road], self.shares(way[road], slot[road]))
        rows[np.flatnonzero(~road)[entry < np.inf]] = self.program.rows(
            int((entry < np.inf).sum()), upper=entry[entry < np.inf]
        )
        self.program.put(rows[pair], columns, factors)

    def shares(self, arcs: Ints, slots: Ints) -> tuple[Floats, Floats] | None:
        """Of each arc's own capacity and of its gain, in each slot, where they vary."""
        return None

    def require(self, priority: float, vehicles: float) -> None:
        """So many of the demands up to that priority must be delivered."""
        row = self.program.rows(1, lower=vehicles / self.task.unit)
        for (columns, ranks), commodity in zip(self._ranked, self._arriving, strict=True):
            self.program.put(row, columns[(ranks == 0) & (commodity.priority <= priority)])

    def greatest_scale(self, *, roughly: bool = False) -> Outcome:
        """As closely as it takes to tell whether it is `ENOUGH`, unless any good value will do."""
        assert self.task.to_move
        to_move, context = self.task.to_move / self.task.unit, self.task.context
        value, bound = self.program.maximise(self.scale_column, to_move, context, roughly=True)
        if not roughly and value < ENOUGH * to_move <= bound and context.has_time():
            value, bound = self.program.maximise(self.scale_column, to_move, context)
        return Outcome(value / to_move, bound / to_move)

    def most_delivered(self, *, roughly: bool = False) -> Outcome:
        self.program.fix(self.scale_column, np.ones(1))
        value, bound = self.program.maximise(self._at_rank(0), 1.0, self.task.context, roughly=roughly)
        return Outcome(value * self.task.unit, bound * self.task.unit)

    def settle_scale(self, most: float) -> None:
        """Hold λ where it is, or at `most` if that is less."""
        values = self.program.values
        assert values is not None
        scale = min(most, float(values[self.scale_column[0]]))
        self.program.fix(self.scale_column, np.array([scale]))

    def fill(self) -> None:
        """Keep what is delivered, and store the most at each rank in turn."""
        if self.task.to_move is not None:
            return
        self.program.hold(self._at_rank(0), 1.0)
        ranks = np.unique(np.concatenate([each.ranks for each in self.task.commodities]))
        for rank in ranks[ranks > 0]:
            self.task.context.say(f"Filling the storage places of rank {rank}")
            columns = self._at_rank(rank)
            if self.program.maximise(columns, 1.0, self.task.context, nearby=True).value == -np.inf:
                return
            self.program.hold(columns, 1.0)

    def tidy(self) -> None:
        """Reverse the least, then take the least effort. A city's whole lanes stay as found, less those left unused."""
        program, context = self.program, self.task.context
        columns, efforts = (np.concatenate(part) for part in zip(*self._efforts, strict=True))
        weights = -efforts / max(efforts.max(initial=0.0), 1e-9)
        if self.task.problem.congestion is not None and program.values is not None:
            # A lane that is not needed still quickens its road, so it is only charged a little.
            charge = _LANE_CHARGE * (weights @ program.values[columns]) / max(self.lanes.spare.sum(), 1e-9)
            columns, weights = (
                np.append(columns, self.lanes.columns),
                np.append(weights, np.full(len(self.lanes.columns), charge)),
            )
        elif len(self.lanes.columns):
            if program.has_many_integers:
                program.fix_integers()
            if program.maximise(self.lanes.columns, -1.0, context).value == -np.inf:
                return
            program.hold(self.lanes.columns, -1.0)
            program.fix_integers()
        program.maximise(columns, weights, context, roughly=True)

    def settle(self) -> None:
        """Go on from the first objective to all the others."""
        self.settle_scale(1.0)
        self.fill()
        self.task.context.say("Choosing the fewest reversals and the shortest routes")
        self.tidy()

    def finish(self) -> list[Route]:
        self.settle()
        return self.routes()

    @property
    def scale(self) -> float:
        assert self.program.values is not None
        return float(self.program.values[self.scale_column[0]])

    def amounts(self, columns: Ints) -> Floats:
        """In vehicles of the problem as it was posed."""
        assert self.program.values is not None
        return self.program.values[columns] * self.task.unit / self.scale

    def _at_rank(self, rank: int) -> Ints:
        return np.concatenate([columns[ranks == rank] for columns, ranks in self._ranked])

    def _scaled_rows(self, limits: ArrayLike, *, exactly: bool = False) -> Ints:
        amounts = np.asarray(limits, dtype=float) / self.task.unit
        finite, rows = np.isfinite(amounts), np.full(len(amounts), -1)
        rows[finite] = self.program.rows(int(finite.sum()), 0.0 if exactly else -np.inf, 0.0)
        self.program.put(rows[finite], self.scale_column, -np.minimum(amounts[finite], _AMPLE))
        return rows
