"""What a corridor saves: how much longer the evacuation takes without it, while the other reversals are held."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..bounds.separation import Separator
from ..master.state import Master
from ..params import Ramp
from ..stages.repeated import resumed
from ..stages.trials import converged, delay
from .lanes import Lanes, with_split, without


class Appraiser(Protocol):
    """Measures the corridors of the split in hand."""

    given: Floats

    def bound(self) -> float | None:
        """A time before which no plan on the split in hand can end, if savings are measured from one."""

    def saving(self, corridor: Ints, enough: float) -> float:
        """How much longer it takes without that corridor. A figure under `enough` may be rough."""

    def known_saving(self, corridor: Ints) -> float | None:
        """The same, if it has been measured and no change since has put it in doubt."""

    def adopt(self, given: Floats) -> None:
        """Move to a split that has a corridor less."""

    def review(self) -> bool:
        """Check the split in hand more thoroughly, and say whether that may have put any corridor in doubt."""

    def master(self, *, fresh: bool = True) -> Master:
        """One on the split in hand or, unless `fresh`, on a recent one."""


class ByCuts:
    """By the least time of any plan, where everybody has the same destinations.

    A corridor is kept only on a proof that the time would be longer without it. One may be taken out for want of a
    proof, so when a later cut shows that the time has risen unnoticed, the corridors that it crosses are put back.
    """

    def __init__(self, lanes: Lanes, master: Master, tolerance: float, bound: float, context: Context) -> None:
        self.given, self._tolerance, self._capacity_with = master.split.given, tolerance, master.graph.capacity_with
        self._lanes, self._master, self._context, self.separator = lanes, master, context, Separator(master, bound)
        self._measured: set[bytes] = set()
        self._reviewed: Floats | None = None
        self._first, self._dropped, self._allowed = self.given, list[Ints](), 0.0
        """The split before any corridor was taken out, those that were, and the time that they were known to cost."""
        self._separate(master, 1)
        self.separator.move_to(master.split.capacity)

    def master(self, *, fresh: bool = True) -> Master:
        if fresh and not np.array_equal(self._master.split.given, self.given):
            self._master = resumed(with_split(self._master, self.given), self._context, Ramp(12, 1, 5))
        return self._master

    def bound(self) -> float:
        return self._time(self.given)

    def known_saving(self, corridor: Ints) -> float | None:
        return self._rise(without(self.given, corridor)) if corridor.tobytes() in self._measured else None

    def saving(self, corridor: Ints, enough: float) -> float:
        self._measured.add(corridor.tobytes())
        self.separator.separate_near(self._capacity_with(without(self.given, corridor)), enough)
        self._put_back()
        return self._rise(without(self.given, corridor))

    def adopt(self, given: Floats) -> None:
        self._dropped.append(np.flatnonzero(given < self.given))
        self._allowed += max(self._rise(given), 0.0)
        self.given = given
        self.separator.move_to(self._capacity_with(given))

    def review(self) -> bool:
        if self._reviewed is self.given:
            return False
        self._context.say("Checking the corridors")
        before, self._reviewed = self.bound(), self.given
        self._separate(self.master(), 2)
        has_risen = self.bound() > before * (1 + 1e-9)
        self._put_back()
        return has_risen

    def _separate(self, master: Master, tries: int) -> None:
        self.separator.separate_by_prices(master.split.capacity, master.dual.origin_prices, tries)
        self.separator.separate_by_flows(master.split.capacity)

    def _time(self, given: Floats) -> float:
        return self.separator.time(self._capacity_with(given))

    def _rise(self, given: Floats) -> float:
        return self._time(given) - self.bound()

    def _put_back(self) -> None:
        """Restore the corridors that do most for their size, until the time is what it was thought to be."""
        before = self.given
        while self._dropped and (unnoticed := -self._rise(self._first) - self._allowed) >= self._tolerance:
            gains = self._first * self._lanes.gains(self.separator.pool.values(self._capacity_with(self.given)))
            helps = [min(gains[each].sum(), unnoticed) / (len(each) + 5) for each in self._dropped]
            if max(helps) <= 0:
                self._allowed += unnoticed
                break
            back, self.given = self._dropped.pop(int(np.argmax(helps))), self.given.copy()
            self.given[back] = self._first[back]
        if self.given is not before or self._time(before) != self.separator.horizon:
            self.separator.move_to(self._capacity_with(self.given))


class ByTrials:
    """By solving again with one bucket. It measures whatever its master LP minimises."""

    def __init__(self, master: Master, tolerance: float, context: Context) -> None:
        self._context, self._tolerance, self.given = context, tolerance, master.split.given
        self._base = self._trial = converged(master, tolerance, context)
        self._savings: dict[bytes, tuple[Ints, float]] = {}

    def master(self, *, fresh: bool = True) -> Master:
        return self._base

    def bound(self) -> None:
        return None

    def known_saving(self, corridor: Ints) -> float | None:
        return self._savings.get(corridor.tobytes(), (corridor, None))[1]

    def saving(self, corridor: Ints, enough: float) -> float:
        saving, self._trial = delay(
            self._base, with_split(self._base, without(self.given, corridor)), enough, self._context
        )
        self._savings[corridor.tobytes()] = corridor, saving
        return saving

    def adopt(self, given: Floats) -> None:
        if not np.array_equal(self._trial.split.given, given):
            _, self._trial = delay(self._base, with_split(self._base, given), -np.inf, self._context)
        self._forget_near(given)
        self._base, self.given = converged(self._trial, self._tolerance, self._context), given

    def review(self) -> bool:
        return False

    def _forget_near(self, given: Floats) -> None:
        """A corridor's saving depends on the changed roads that share much of its traffic."""
        gainer, columns = self._base.graph.donors.gainer, self._base.columns
        changed = np.zeros(len(self._base.graph.tail))
        changed[gainer[given != self.given]] = 1.0
        shared = columns.arc_totals(columns.vehicles * columns.worst(changed), len(changed))[gainer]
        total = columns.arc_totals(columns.vehicles, len(changed))[gainer]
        for key, (corridor, _) in list(self._savings.items()):
            if shared[corridor].sum() > 0.1 * total[corridor].sum():
                del self._savings[key]
