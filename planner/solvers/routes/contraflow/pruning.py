"""Take out the corridors that are not missed or do not fit the budget, and try the lanes that promise most."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ....model.arrays import Floats, Ints
from ...context import Context
from ..master.state import Master
from .lanes import Lanes, without


class Appraisal(NamedTuple):
    corridors: tuple[tuple[Ints, float | None], ...] = ()
    """As their donors, each with the time it saves if that was measured."""
    least: float = 0.0
    bound: float | None = None
    """The least time with all of them, where the savings were measured from such a bound."""

    def from_bound(self, higher: float) -> Appraisal:
        """With the savings measured from a better bound. One that falls short is no longer known."""
        excess = 0.0 if self.bound is None else max(higher - self.bound, 0.0)
        savings = ((donors, (saving or 0.0) - excess) for donors, saving in self.corridors)
        corridors = tuple((donors, saving if self.least <= saving < np.inf else None) for donors, saving in savings)
        return self._replace(corridors=corridors)


class Appraiser(Protocol):
    """Weighs other splits of the roads against the one in hand."""

    given: Floats
    least: float
    """What a corridor must save."""

    def bound(self) -> float | None:
        """A time before which no plan on the split in hand can end, if savings are measured from one."""

    def longer(self, given: Floats) -> float:
        """How much longer the evacuation takes on that split."""

    def saving(self, corridor: Ints) -> float:
        """How much longer it takes without that corridor."""

    def known_saving(self, corridor: Ints) -> float | None:
        """The same, if it has been weighed and no change since has put it in doubt."""

    def adopt(self, given: Floats) -> None: ...

    def review(self) -> bool:
        """Look harder at the split in hand, and say whether that may have put any corridor in doubt."""

    def arc_values(self) -> Floats:
        """Roughly what a unit of each arc's capacity is worth, in any unit."""

    def master(self) -> Master:
        """One on the split in hand."""


@dataclass(frozen=True, eq=False)
class Pruner:
    lanes: Lanes
    appraiser: Appraiser
    join: Callable[[Floats], list[Ints]]
    """The corridors of a split."""
    context: Context

    def prune(self) -> None:
        """Weigh the corridors until every one is missed and they fit the budget, or until the time is up."""
        while self.context.running():
            with self.context.share(0.9):  # The savings are not to be trusted without a review.
                while self.context.running() and (self._weigh_doubtful() or self._drop_for_budget()):
                    pass
            if self.context.interrupted or not self.appraiser.review():
                break
        while self._drop_for_budget():
            pass

    def appraisal(self) -> Appraisal:
        corridors = tuple((each, self.appraiser.known_saving(each)) for each in self.join(self.appraiser.given))
        return Appraisal(corridors, self.appraiser.least, self.appraiser.bound())

    def improve(self) -> bool:
        """Try one more lane where it is worth most, in place of others if need be, and say whether any helped."""
        lanes, appraiser, mirror = self.lanes, self.appraiser, self.lanes.graph.donors.mirror
        tried, noise = np.zeros(len(lanes.km), dtype=bool), 1e-4 * appraiser.master().horizon
        first = appraiser.given
        for _ in range(appraiser.master().params.swaps):
            given, gains = appraiser.given, lanes.gains(appraiser.master().arc_prices())
            more = np.where(lanes.step > 0, lanes.covering(given + lanes.step), lanes.graph.spare)
            km = lanes.km * (given == 0)
            gain = gains * (more - given) / (km + 0.01)
            gain[tried | (km > lanes.max_km) | ((mirror >= 0) & (given[mirror] > 0))] = 0.0
            if gain.max(initial=0.0) <= 0 or not self.context.running():
                break
            fitting = gain * (km <= lanes.max_km - lanes.km_of(given))
            donor = (fitting if fitting.max() > 0 else gain).argmax()
            tried[donor], changed = True, given.copy()
            changed[donor] = more[donor]
            for other in np.argsort(gains * given / (lanes.km + 0.01), kind="stable"):
                if changed[other] > 0 and other != donor and lanes.km_of(changed) > lanes.max_km:
                    changed[other] = 0.0
            if -appraiser.longer(changed) > max(appraiser.least * (given[donor] == 0), noise):
                appraiser.adopt(changed)
        return appraiser.given is not first

    def _worth(self) -> Floats:
        """Roughly what each donor's lanes are worth."""
        return self.lanes.gains(self.appraiser.arc_values()) * self.appraiser.given

    def _weigh_doubtful(self) -> bool:
        """One pass, the least promising first. Says whether any corridor was in doubt."""
        appraiser, worth = self.appraiser, self._worth()
        doubtful = [
            each for each in self.join(appraiser.given) if (appraiser.known_saving(each) or 0.0) < appraiser.least
        ]
        for done, corridor in enumerate(sorted(doubtful, key=lambda each: worth[each].sum())):
            self.context.say(f"Weighing corridors: {len(doubtful) - done} to go")
            if self.context.running() and appraiser.saving(corridor) < appraiser.least:
                appraiser.adopt(without(appraiser.given, corridor))
        return bool(doubtful)

    def _drop_for_budget(self) -> bool:
        """If the split is over the budget, take out the corridor that saves least for its length."""
        appraiser, km = self.appraiser, self.lanes.km
        if self.lanes.km_of(appraiser.given) <= self.lanes.max_km:
            return False
        worth, corridors = self._worth(), [each for each in self.join(appraiser.given) if km[each].any()]
        dearest = min(corridors, key=lambda each: (appraiser.known_saving(each) or worth[each].sum()) / km[each].sum())
        appraiser.adopt(without(appraiser.given, dearest))
        return True
