"""Which of the lanes that the signs could use are worth reversing, with the signs held."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.solution import Corridor
from ...context import Context
from .queues import Outcome, queues_of
from .setting import Setting
from .signage import Signage

_SOMEBODY = 0.5


def pruned(
    setting: Setting, signs: list[Signage], given: Floats, horizon: float, context: Context
) -> tuple[Floats, list[Corridor], float]:
    """Roads go that save less than their charge, short gaps are closed, and then whole corridors are weighed.

    Also returns an estimate of the time.
    """
    rules, donors, forced = setting.rules, setting.graph.donors, setting.timed.forced
    load = sum((each.flow for each in signs), np.zeros(len(setting.graph.tail)))
    given = _opened(setting, load, np.where(load[donors.gainer] > 0, given, forced))
    trial = _Trial(setting, signs, given, horizon)
    is_needed = (load[donors.gainer] > 0) & (setting.steady_capacity[donors.gainer] == 0)
    optional = np.flatnonzero((given > forced) & ~is_needed)
    for donor in optional[np.argsort(load[donors.gainer[optional]] / setting.steady_capacity[donors.gainer[optional]])]:
        if context.has_time():
            trial.drop(np.array([donor]), max(setting.charges[donor], 1e-5 * horizon) / 2, is_final=True)
    if rules.asks_for_savings:
        joined = rules.joined_up(load, trial.given, setting.optional > 0)
        trial.reverse(joined if rules.lanes.km_of(joined) <= rules.lanes.max_km else trial.given)
    chosen = [each for each in rules.join(trial.given) if not (is_needed | (forced > 0))[each].any()]
    for corridor in sorted(chosen, key=lambda each: load[donors.gainer[each]].max()) if context.has_time() else ():
        trial.drop(
            corridor, rules.required(corridor, horizon), rules.required(corridor, horizon, of_mean=True), is_final=True
        )
    weighed = [trial.drop(each, 0.0) for each in chosen if trial.given[each].all() and context.has_time()]
    earned = [
        each
        for each in weighed
        if each.fewer_caught or rules.is_earned(each.roads, horizon, each.saving, each.mean_saving)
    ]
    return trial.given, earned, trial.outcome.time


def _opened(setting: Setting, load: Floats, given: Floats) -> Floats:
    """No signed arc is left without capacity by its own road's reversal, and only one direction of a road gives."""
    graph, donors, forced = setting.graph, setting.graph.donors, setting.timed.forced
    shuts = (donors.loser >= 0) & (load[donors.loser] > 0) & (given >= graph.capacity[donors.loser] * (1 - 1e-9))
    rival = np.where(donors.mirror >= 0, given[donors.mirror], 0.0)
    yields = (given < rival) | ((given == rival) & (np.arange(len(given)) > donors.mirror))
    return np.where(shuts | yields, forced, given)


class _Trial:
    def __init__(self, setting: Setting, signs: list[Signage], given: Floats, horizon: float) -> None:
        self._setting, self.given = setting, given
        self._queues = queues_of(setting, signs, setting.timed.roads(given), horizon)
        load = sum((each.flow for each in signs), np.zeros(len(setting.graph.tail)))
        self._used = np.flatnonzero(load)
        self._load, self._idle = load[self._used], setting.idle(signs)[self._used]
        self.outcome = self._measured()

    def reverse(self, given: Floats) -> None:
        donors, changed = self._setting.graph.donors, given != self.given
        roads, arcs = self._setting.timed.roads(given), np.append(donors.gainer[changed], donors.loser[changed])
        for queues in self._queues:
            queues.change(roads, arcs[arcs >= 0])
        self.given = given
        self.outcome = self._measured()

    def drop(self, donors: Ints, time: float, mean: float | None = None, *, is_final: bool = False) -> Corridor:
        """What they save. If `is_final`, they go unless that is somebody, or that much of the time or the mean."""
        given, before, without = self.given, self.outcome, self.given.copy()
        without[donors] = 0.0
        self.reverse(without)
        lost, later, arrival = np.subtract(self.outcome, before).clip(0).tolist()
        found = Corridor(
            donors, later, arrival / sum(each.vehicles for each in self._queues), lost * (lost >= _SOMEBODY)
        )
        tolerance = _SOMEBODY * (0.1 if mean is None else 1.0) if before.lost > 1 else 1e-3
        assert found.mean_saving is not None
        if not is_final or lost > tolerance or later >= time or found.mean_saving >= (time if mean is None else mean):
            self.reverse(given)
        return found if self._setting.problem.is_timed else Corridor(donors, later, found.mean_saving)

    def _measured(self) -> Outcome:
        outcomes = np.array([each.outcome for each in self._queues])
        time = outcomes[:, 1].max()
        if not self._setting.problem.is_timed:  # The queues do not see that a long branch of a split can close early.
            time = (
                self._idle + self._load / self._setting.graph.capacity_with(self.given)[self._used].clip(1e-12)
            ).max()
        return Outcome(outcomes[:, 0].sum(), time, outcomes[:, 2].sum())
