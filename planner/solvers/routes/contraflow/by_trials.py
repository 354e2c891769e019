"""Weigh a split by solving again on it, with one bucket. It is an estimate, but serves any instance."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..bounds.parametric import scale_needed
from ..master.exact_lp import is_small
from ..master.rounds import run
from ..master.state import Goal, Master
from ..params import Ramp
from ..stages.repair import schedule_of
from ..stages.repeated import with_routes_found
from .lanes import with_split, without

_STEP = Ramp(2, 10, 10)
"""Softer trials hide part of what a corridor saves."""
_POCKET = 0.001
"""A maximum flow is slow to show that a tight cut is no tighter than before, so it is given this much slack."""


class ByTrials:
    def __init__(self, master: Master, min_saving: float, context: Context) -> None:
        self._context, self.least = context, max(min_saving, 1e-7 * master.horizon)
        self._goal = master.settings.goal
        self._base = self._trial = self._steady(master)
        self.given = master.split.given
        self._savings: dict[bytes, tuple[Ints, float]] = {}

    def master(self) -> Master:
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
        if trial.instance.may_stay > base.instance.may_stay * (1 + 1e-9):
            return np.inf
        if not trial.rounds or is_small(base):
            trial = trial.with_settings(goal=self._goal)
            self._trial = run(
                trial if trial.rounds else with_routes_found(trial, self._context), self._context, Ramp(15, 1, 4)
            )
            return self._between(base, self._trial, held=False)
        for _ in range(10):
            self._trial = trial = run(trial, self._context, _STEP)
            earlier, longer = longer, self._between(base, trial)
            if longer < self.least or abs(earlier - longer) < 0.12 * (longer - self.least):
                break
        if longer < self.least and base.instance.is_quickest:
            usual = scale_needed(base, base.split.given, base.primal.scale * (1 + _POCKET))
            allowed = usual * (1 + self.least * base.sensitivity())
            needed = scale_needed(base, given, allowed)
            longer = longer if needed <= allowed else (needed / usual - 1) / base.sensitivity()
        return longer

    def adopt(self, given: Floats) -> None:
        if not np.array_equal(self._trial.split.given, given):
            self.longer(given)
        self._forget_near(given)
        self._base, self.given = self._steady(self._trial), given

    def review(self) -> bool:
        return False

    def _forget_near(self, given: Floats) -> None:
        """A corridor's saving depends on the changed roads that share much of its traffic, and on any new lane."""
        graph, columns = self._base.graph, self._base.columns
        changed = np.zeros(len(graph.tail))
        changed[graph.donors.gainer[given != self.given]] = 1.0
        shared = columns.arc_totals(columns.vehicles * columns.worst(changed), len(changed))[graph.donors.gainer]
        total = columns.arc_totals(columns.vehicles, len(changed))[graph.donors.gainer]
        for key, (corridor, _) in list(self._savings.items()):
            if (given > self.given).any() or shared[corridor].sum() > 0.1 * total[corridor].sum():
                del self._savings[key]

    def _steady(self, master: Master) -> Master:
        steady = run(master.with_settings(goal=self._goal), self._context, _STEP)
        steady = steady.with_settings(goal=Goal.TRIAL if self._goal is Goal.TIME else self._goal)
        steady = run(steady, self._context, _STEP._replace(rounds=1))
        for _ in range(15):  # Any drift that is left would be credited to every corridor.
            before, steady = steady, run(steady, self._context, _STEP)
            if is_small(steady) or abs(self._between(before, steady)) < max(self.least / 5, 1e-4 * steady.horizon):
                break
        return steady

    def _between(self, base: Master, trial: Master, *, held: bool = True) -> float:
        """How much longer the trial takes, or would need at the mean rate for those it leaves behind."""
        exact = [schedule_of(each, self._context) if is_small(each) else None for each in (base, trial)]
        if exact[0] and exact[1]:
            change = exact[1].cost - exact[0].cost
        elif not held:
            change = trial.cost_estimate() - base.cost_estimate()
        elif base.instance.is_quickest:
            change = np.expm1((trial.dual.value - base.dual.value) / base.dual.worth) / base.sensitivity()
        else:
            change = trial.dual.value - base.dual.value
        if not base.instance.is_quickest:
            change *= base.horizon / max(base.instance.vehicles.sum() - base.cost_estimate(), 1e-9)
        return float(change)
