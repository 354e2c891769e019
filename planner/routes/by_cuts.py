"""Weigh a split by the least time that any plan can take on it, where everybody has the same destinations.

A corridor is kept only on a proof that the time would be longer without it. One may be taken out for want of a proof,
so when a later cut shows that the time has risen unnoticed, the corridors that it crosses are put back.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats, Ints
from .clock import Clock
from .lanes import Lanes, with_split, without
from .relaxation import Relaxation
from .rounds import resume
from .scout import SAME, Scout

_TRIES = 3


class ByCuts:
    @staticmethod
    def suits(relaxation: Relaxation) -> bool:
        task = relaxation.task
        return task.horizon is None and len(task.targets) == 1 and not task.is_crowded and task.room[-1] == 0

    def __init__(self, lanes: Lanes, relaxation: Relaxation, min_saving: float, bound: float, clock: Clock) -> None:
        self.given, self.least = relaxation.given, max(min_saving, 1e-6 * relaxation.horizon)
        self._lanes, self._relaxation, self._clock, self._scout = lanes, relaxation, clock, Scout(relaxation, bound)
        self._weighed: set[bytes] = set()
        self._first, self._dropped, self._allowed = self.given, list[Ints](), 0.0
        """The split before any corridor was taken out, those that were, and the time that they were known to cost."""
        self._scout.search(relaxation, 1)
        self._scout.stand_on(self.given)

    def relaxation(self) -> Relaxation:
        if not np.array_equal(self._relaxation.given, self.given):
            self._relaxation = with_split(self._relaxation, self.given)
            resume(self._relaxation, self._clock, 12, (1, 5))
        return self._relaxation

    def arc_values(self) -> Floats:
        return self._relaxation.arc_prices()

    def bound(self) -> float:
        return self._scout.time(self.given)

    def known_saving(self, corridor: Ints) -> float | None:
        return self._rise(without(self.given, corridor)) if corridor.tobytes() in self._weighed else None

    def saving(self, corridor: Ints) -> float:
        self._weighed.add(corridor.tobytes())
        self._scout.glance(without(self.given, corridor), self.least)
        self._put_back()
        return self._rise(without(self.given, corridor))

    def longer(self, given: Floats) -> float:
        if self._rise(given) < -SAME * self._relaxation.horizon:
            self._scout.search(with_split(self._relaxation, given), 1)
        return self._rise(given)

    def adopt(self, given: Floats) -> None:
        if (given > self.given).any():
            self._first, self._dropped, self._allowed = given, [], 0.0
        else:
            self._dropped.append(np.flatnonzero(given < self.given))
            self._allowed += max(self._rise(given), 0.0)
        self.given = given
        self._scout.stand_on(given)

    def review(self) -> bool:
        self._clock.message = "Checking the corridors"
        before = self._scout.time(self.given)
        self._scout.search(self.relaxation(), _TRIES)
        has_risen = self._scout.time(self.given) > before * (1 + 1e-9)
        self._put_back()
        return has_risen

    def _rise(self, given: Floats) -> float:
        return self._scout.time(given) - self._scout.time(self.given)

    def _put_back(self) -> None:
        """Restore the corridors that do most for their size, until the time is what it was thought to be."""
        scout, before = self._scout, self.given
        while self._dropped and (unnoticed := -self._rise(self._first) - self._allowed) >= self.least:
            gains = self._first * self._lanes.gains(scout.arc_values(self.given))
            helps = [min(gains[each].sum(), unnoticed) / (len(each) + 5) for each in self._dropped]
            if max(helps) <= 0:
                self._allowed += unnoticed
                break
            back, self.given = self._dropped.pop(int(np.argmax(helps))), self.given.copy()
            self.given[back] = self._first[back]
        if self.given is not before or scout.time(before) != scout.horizon:
            scout.stand_on(self.given)
