"""Time cut into steps: how long a step is, what each commodity can reach when, and how large that makes a model."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from .model import Task
from .waves import BRIEFEST

MOST_VARIABLES = 2_000_000
BYTES_PER_VARIABLE = 1_500
_FINEST = 1e-3


def common_step(times: Floats) -> float | None:
    """The longest step of which all the times are multiples, if there is one to three decimals."""
    ticks = np.round(times / _FINEST)
    if not np.allclose(ticks * _FINEST, times, rtol=0, atol=1e-10):
        return None
    return round(int(np.gcd.reduce(ticks.astype(np.int64), initial=0)) * _FINEST, 3) or 1.0


def steps_up(times: Floats, step: float) -> Ints:
    return np.ceil(times / step - 1e-9).astype(np.int64)


def steps_down(times: Floats, step: float) -> Ints:
    return np.floor(times / step + 1e-9).astype(np.int64)


def is_rounded(times: Floats, step: float) -> bool:
    return bool((steps_up(times, step) != steps_down(times, step)).any())


def in_unit(problem: Problem, time: float) -> str:
    number = f"{time:,.0f}" if time >= 1000 else f"{time:.4g}"
    return f"{number} {'s' if problem.network.time_unit == 's' else 'step' if time == 1 else 'steps'}"


def refuse_past_limit(variables: float, model: str, way_out: str, most: int = MOST_VARIABLES) -> None:
    if variables > most:
        raise InputError(
            f"{model} would have {variables:,.0f} variables or more, and need about "
            f"{variables * BYTES_PER_VARIABLE / 1e9:,.0f} GB; the limit is {most:,}. "
            f'{way_out}, or use method = "routes", which needs no time steps.'
        )


@dataclass(frozen=True)
class Slots:
    """The intervals in which rates are constant.

    Where the horizon ends within a step, every step is cut at that same fraction. Transit times are whole steps, so
    slots then still map onto slots, and averaging any plan over each slot leaves it feasible: nothing is lost.
    """

    step: float
    whole: int
    fraction: float = 0.0
    phases: tuple[float, ...] = ()
    """Further fractions at which every step is cut."""

    @classmethod
    def until(cls, horizon: float, step: float) -> Slots:
        whole = floor(horizon / step + 1e-10)
        fraction = horizon / step - whole
        return cls(step, whole, fraction if fraction > 1e-10 else 0.0)

    @property
    def horizon(self) -> float:
        return (self.whole + self.fraction) * self.step

    @property
    def per_step(self) -> int:
        return len(self.cuts)

    @property
    def cuts(self) -> Floats:
        """The fractions of a step at which its slots begin."""
        return np.unique([0.0, self.fraction, *self.phases])

    @property
    def count(self) -> int:
        return self.per_step * self.whole + int((self.cuts < self.fraction).sum())

    @property
    def edges(self) -> Floats:
        steps, later = np.divmod(np.arange(self.count + 1), self.per_step)
        return (steps + self.cuts[later]) * self.step

    @property
    def parts(self) -> Fraction | None:
        """The fraction, where cutting each step into equal waves can hit it."""
        nearest = Fraction(self.fraction).limit_denominator(self._most_parts)
        return nearest if abs(nearest - self.fraction) < 1e-9 else None

    def drivable(self, *, longer: bool, in_parts: bool = False) -> Slots:
        """The nearest horizon on one side whose slots are long enough for a wave and, if asked, have `parts`."""
        least = BRIEFEST / self.step
        if in_parts:
            counts = range(1, self._most_parts + 1)
            fractions = [(ceil(self.fraction * n) if longer else floor(self.fraction * n)) / n for n in counts]
        elif least <= self.fraction <= 1 - least:
            return self
        else:
            fractions = [0.0, 1.0, *((least, 1 - least) if least < 0.5 else ())]
            fractions = [each for each in fractions if (each >= self.fraction if longer else each <= self.fraction)]
        return Slots.until((self.whole + (min(fractions) if longer else max(fractions))) * self.step, self.step)

    @property
    def _most_parts(self) -> int:
        return max(1, min(100, floor(self.step / BRIEFEST)))


@dataclass(frozen=True, eq=False)
class Window:
    """For each of some things, the first slot in which it is of use, and for how many."""

    first: Ints
    count: Ints

    def spread(self) -> tuple[Ints, Ints]:
        """Every pair of a thing and a slot."""
        thing = np.repeat(np.arange(len(self.count)), self.count)
        return thing, np.arange(len(thing)) - (np.cumsum(self.count) - self.count - self.first)[thing]


class Grid:
    """Transit times in whole steps, and how many steps each node is from each commodity's origins and places."""

    def __init__(self, task: Task, step: float, lags: Ints) -> None:
        graph = task.graph
        self.task, self.step, self.lags = task, step, lags
        self._since = [graph.distances(lags, graph.start[each.origins]) for each in task.commodities]
        self._to_go = [
            graph.distances(lags, graph.doors_of(each.places)[0], backward=True) for each in task.commodities
        ]

    def nodes(self, commodity: int, slots: Slots) -> Window:
        return _window(self._since[commodity], self._to_go[commodity], slots)

    def links(self, commodity: int, slots: Slots) -> Window:
        graph = self.task.graph
        return _window(self._since[commodity][graph.tail], self.lags + self._to_go[commodity][graph.head], slots)

    def variables(self, slots: Slots, *, waiting: bool) -> float:
        windows = (self.links, self.nodes) if waiting else (self.links,)
        return sum(window(each, slots).count.sum(dtype=float) for window in windows for each in range(len(self._since)))


def _window(since: Floats, to_go: Floats, slots: Slots) -> Window:
    count = np.maximum(0, slots.count - (since + to_go) * slots.per_step)
    return Window((np.where(count > 0, since, 0) * slots.per_step).astype(np.int64), count.astype(np.int64))
