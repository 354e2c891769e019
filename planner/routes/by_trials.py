"""Weigh a split by solving again on it, with one bucket. It is an estimate, but serves any task."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints
from .clock import Clock
from .lanes import with_split, without
from .programs import is_small
from .relaxation import Relaxation
from .rounds import cost_estimate, run, spread
from .schedule import schedule_of
from .squeeze import scale_needed

_STIFFNESS = (10.0, 10.0)
"""Softer trials hide part of what a corridor saves."""
_POCKET = 0.001
"""A maximum flow is slow to show that a tight cut is no tighter than before, so it is given this much slack."""


class ByTrials:
    def __init__(self, relaxation: Relaxation, min_saving: float, clock: Clock) -> None:
        self._clock, self.least = clock, max(min_saving, 1e-7 * relaxation.horizon)
        self._base = self._trial = self._steady(relaxation)
        self.given = relaxation.given
        self._savings: dict[bytes, tuple[Ints, float]] = {}

    def relaxation(self) -> Relaxation:
        return self._base

    def arc_values(self) -> Floats:
        return self._base.arc_prices()

    def bound(self) -> None:
        return None

    def known_saving(self, corridor: Ints) -> float | None:
        return self._savings.get(corridor.tobytes(), (corridor, None))[1]

    def saving(self, corridor: Ints) -> float:
        saving = self.longer(without(self.given, corridor))
        self._savings[corridor.tobytes()] = corridor, saving
        return saving

    def longer(self, given: Floats) -> float:
        base, longer = self._base, np.inf
        self._trial = trial = with_split(base, given)
        if trial.task.room[-1] > base.task.room[-1] * (1 + 1e-9):
            return np.inf
        if not trial.rounds or is_small(base):
            trial.is_steady = False
            if not trial.rounds:
                spread(trial, self._clock)
            run(trial, self._clock, 15, (1, 4))
            return self._between(base, trial)
        for _ in range(10):
            run(trial, self._clock, 2, _STIFFNESS)
            earlier, longer = longer, self._between(base, trial)
            if longer < self.least or abs(earlier - longer) < 0.12 * (longer - self.least):
                break
        if longer < self.least and base.task.horizon is None:
            usual = scale_needed(base, base.given, base.scale * (1 + _POCKET))
            allowed = usual * (1 + self.least * base.urgency())
            needed = scale_needed(base, given, allowed)
            longer = longer if needed <= allowed else (needed / usual - 1) / base.urgency()
        return longer

    def adopt(self, given: Floats) -> None:
        if not np.array_equal(self._trial.given, given):
            self.longer(given)
        self._forget_near(given)
        self._base, self.given = self._steady(self._trial), given

    def review(self) -> bool:
        return False

    def _forget_near(self, given: Floats) -> None:
        """A corridor's saving depends on the changed roads that share much of its traffic, and on any new lane."""
        graph, columns = self._base.task.graph, self._base.columns
        changed = np.zeros(len(graph.tail))
        changed[graph.donors.gainer[given != self.given]] = 1.0
        shared = columns.arc_totals(columns.vehicles * columns.worst(changed), len(changed))[graph.donors.gainer]
        total = columns.arc_totals(columns.vehicles, len(changed))[graph.donors.gainer]
        for key, (corridor, _) in list(self._savings.items()):
            if (given > self.given).any() or shared[corridor].sum() > 0.1 * total[corridor].sum():
                del self._savings[key]

    def _steady(self, relaxation: Relaxation) -> Relaxation:
        steady = relaxation.copy()
        steady.is_steady = False
        run(steady, self._clock, 2, _STIFFNESS)
        steady.is_steady = True
        run(steady, self._clock, 1, _STIFFNESS)
        for _ in range(15):  # Any drift that is left would be credited to every corridor.
            before = steady.copy()
            run(steady, self._clock, 2, _STIFFNESS)
            if is_small(steady) or abs(self._between(before, steady)) < max(self.least / 5, 1e-4 * steady.horizon):
                break
        return steady

    def _between(self, base: Relaxation, trial: Relaxation) -> float:
        """How much longer the trial takes, or would need at the mean rate for those it leaves behind."""
        exact = [schedule_of(each, self._clock) if is_small(each) else None for each in (base, trial)]
        if exact[0] and exact[1]:
            change = exact[1].cost - exact[0].cost
        elif not trial.is_steady:
            change = cost_estimate(trial) - cost_estimate(base)
        elif base.task.horizon is None:
            change = np.expm1((trial.value - base.value) / base.worth) / base.urgency()
        else:
            change = trial.value - base.value
        if base.task.horizon is not None:
            change *= base.horizon / max(base.task.vehicles.sum() - cost_estimate(base), 1e-9)
        return float(change)
