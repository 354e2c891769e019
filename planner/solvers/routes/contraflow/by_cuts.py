"""Weigh a split by the least time that any plan can take on it, where everybody has the same destinations.

A corridor is kept only on a proof that the time would be longer without it. One may be taken out for want of a proof,
so when a later cut shows that the time has risen unnoticed, the corridors that it crosses are put back.
"""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..bounds.separation import SAME, Separator
from ..master.state import Master
from ..params import Ramp
from ..stages.repeated import resumed
from .lanes import Lanes, with_split, without

_TRIES = 3


class ByCuts:
    @staticmethod
    def suits(master: Master) -> bool:
        instance = master.instance
        return instance.is_quickest and len(instance.groups) == 1 and not instance.is_crowded and instance.may_stay == 0

    def __init__(self, lanes: Lanes, master: Master, min_saving: float, bound: float, context: Context) -> None:
        self.given, self.least = master.split.given, max(min_saving, 1e-6 * master.horizon)
        self._lanes, self._master, self._context, self._separator = lanes, master, context, Separator(master, bound)
        self._weighed: set[bytes] = set()
        self._first, self._dropped, self._allowed = self.given, list[Ints](), 0.0
        """The split before any corridor was taken out, those that were, and the time that they were known to cost."""
        self._separator.separate(master, 1)
        self._separator.move_to(self.given)

    def master(self) -> Master:
        if not np.array_equal(self._master.split.given, self.given):
            self._master = resumed(with_split(self._master, self.given), self._context, Ramp(12, 1, 5))
        return self._master

    def arc_values(self) -> Floats:
        return self._master.arc_prices()

    def bound(self) -> float:
        return self._separator.time(self.given)

    def known_saving(self, corridor: Ints) -> float | None:
        return self._rise(without(self.given, corridor)) if corridor.tobytes() in self._weighed else None

    def saving(self, corridor: Ints) -> float:
        self._weighed.add(corridor.tobytes())
        self._separator.separate_near(without(self.given, corridor), self.least)
        self._put_back()
        return self._rise(without(self.given, corridor))

    def longer(self, given: Floats) -> float:
        if self._rise(given) < -SAME * self._master.horizon:
            self._separator.separate(with_split(self._master, given), 1)
        return self._rise(given)

    def adopt(self, given: Floats) -> None:
        if (given > self.given).any():
            self._first, self._dropped, self._allowed = given, [], 0.0
        else:
            self._dropped.append(np.flatnonzero(given < self.given))
            self._allowed += max(self._rise(given), 0.0)
        self.given = given
        self._separator.move_to(given)

    def review(self) -> bool:
        self._context.say("Checking the corridors")
        before = self._separator.time(self.given)
        self._separator.separate(self.master(), _TRIES)
        has_risen = self._separator.time(self.given) > before * (1 + 1e-9)
        self._put_back()
        return has_risen

    def _rise(self, given: Floats) -> float:
        return self._separator.time(given) - self._separator.time(self.given)

    def _put_back(self) -> None:
        """Restore the corridors that do most for their size, until the time is what it was thought to be."""
        separator, before = self._separator, self.given
        while self._dropped and (unnoticed := -self._rise(self._first) - self._allowed) >= self.least:
            gains = self._first * self._lanes.gains(separator.arc_values(self.given))
            helps = [min(gains[each].sum(), unnoticed) / (len(each) + 5) for each in self._dropped]
            if max(helps) <= 0:
                self._allowed += unnoticed
                break
            back, self.given = self._dropped.pop(int(np.argmax(helps))), self.given.copy()
            self.given[back] = self._first[back]
        if self.given is not before or separator.time(before) != separator.horizon:
            separator.move_to(self.given)
