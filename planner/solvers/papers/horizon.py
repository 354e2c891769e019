"""The search for the least horizon that is long enough."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil

from .grid import in_unit
from .model import ENOUGH, Model, Task
from .waves import extra_step

PRECISION = 1e-7
"""Of a horizon in continuous time, relative to it."""


@dataclass
class Bracket:
    """The least horizon is at least `low`, and at most `high`."""

    task: Task
    build: Callable[[float], Model]
    low: float
    high: float
    best: Model | None = None
    """Solved at `high`."""
    too_short: float = -1.0
    """The longest horizon that was tried in vain."""
    _tried: list[tuple[float, float]] = field(default_factory=list)

    @property
    def bound(self) -> float:
        return max(self.low, self.too_short + extra_step(self.task.problem))

    def narrow_to_step(self, step: float, guess: float) -> bool:
        """Try whole steps only, until `high` is the least of them. False if the clock ended it."""
        # `low` itself may be long enough.
        short, enough = ceil(self.low / step - 1e-9) - 1, ceil(self.high / step - 1e-9)
        self.high = enough * step
        widths: list[float] = []
        while enough - short > 1 or self.best is None:
            widths.append(enough - short)
            steps = ceil(self._next(guess, widths) / step - 1e-9)
            steps = max(short + 1, min(steps, enough - (self.best is not None)), 1)
            fits = self._try(steps * step)
            if fits is None:
                return False
            short, enough = (max(short, 0), steps) if fits else (steps, max(enough, steps + 1))
            self.high = enough * step
        return True

    def narrow(self, precision: float = PRECISION) -> bool:
        """Go on from whole steps to any horizon."""
        widths: list[float] = []
        while self.high - self.low > (margin := precision * max(self.high, 0.01)) * 1.01:
            widths.append(self.high - self.low)
            horizon = round(self._next(self.low, widths), 10)
            if self._try(min(max(horizon, self.low + margin), self.high - margin)) is None:
                return False
        return True

    def _next(self, guess: float, widths: list[float]) -> float:
        """Where the line through the last two scales reaches 1, unless that has stopped helping."""
        middle = (self.low + self.high) / 2
        if not self._tried:
            return guess
        if len(widths) > 3 and widths[-1] > widths[-4] / 2:
            return middle
        (before, was), (horizon, scale) = [(0.0, 0.0), *self._tried][-2:]
        if scale <= 0 or (scale - was) * (horizon - before) <= 0:
            return middle
        aim = horizon + (1 - scale) * (horizon - before) / (scale - was)
        slack = 1e-6 * self.high
        return aim if self.low - slack <= aim <= self.high + slack else middle

    def _try(self, horizon: float) -> bool | None:
        problem, context = self.task.problem, self.task.context
        if not context.has_time():
            return None
        low, high = in_unit(problem, self.low), in_unit(problem, self.high)
        context.say(f"Trying {in_unit(problem, horizon)}, between {low} and {high}")
        model = self.build(horizon)
        scale, bound = model.greatest_scale()
        if scale >= ENOUGH:
            self.high, self.best = horizon, model
        elif bound < ENOUGH:
            self.low, self.too_short = max(self.low, horizon), horizon
        else:
            return None
        self._tried.append((horizon, scale))
        return scale >= ENOUGH
