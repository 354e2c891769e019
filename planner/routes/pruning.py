"""Take out the corridors that are not missed or do not fit the budget, and try the lanes that promise most."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..model.arrays import Floats, Ints
from .clock import Clock
from .lanes import Lanes, without
from .relaxation import Relaxation

_TRIALS = 12
"""How many single changes are tried once the corridors are chosen."""

Weighed = list[tuple[Ints, float | None]]
"""Corridors, as their donors, each with the time it saves if that was measured."""


class Scales(Protocol):
    """Weighs other splits of the roads against the one in hand."""

    given: Floats
    least: float
    """What a corridor must save."""

    def longer(self, given: Floats) -> float:
        """How much longer the evacuation takes on that split."""

    def saving(self, corridor: Ints) -> float:
        """How much longer it takes without that corridor."""

    def known_saving(self, corridor: Ints) -> float | None:
        """The same, if it has been weighed and no change since has put it in doubt."""

    def adopt(self, given: Floats) -> None: ...

    def arc_values(self) -> Floats:
        """Roughly what a unit of each arc's capacity is worth, in any unit."""

    def relaxation(self) -> Relaxation:
        """One on the split in hand."""


@dataclass(frozen=True, eq=False)
class Pruner:
    lanes: Lanes
    scales: Scales
    join: Callable[[Floats], list[Ints]]
    """The corridors of a split."""
    clock: Clock

    def prune(self) -> None:
        """Weigh each corridor in turn, the least promising first."""
        lanes, scales = self.lanes, self.scales
        while True:
            corridors, worth = self.join(scales.given), self._gains() * scales.given
            savings = [scales.known_saving(each) for each in corridors]
            waiting = [each for each, saving in zip(corridors, savings, strict=True) if (saving or 0.0) < scales.least]
            spare = self._first_spare(sorted(waiting, key=lambda each: worth[each].sum()))
            if spare is None and waiting and self.clock.running():
                continue  # Weighing one corridor can put another in doubt.
            if spare is None and lanes.km_of(scales.given) > lanes.max_km:
                spare = min((each for each in corridors if lanes.km[each].sum() > 0), key=self._saving_for_a_km(worth))
            if spare is None:
                return
            scales.adopt(without(scales.given, spare))

    def weighed(self) -> Weighed:
        found = ((each, self.scales.known_saving(each)) for each in self.join(self.scales.given))
        return [(each, None if saving == np.inf else saving) for each, saving in found]

    def improve(self) -> None:
        """Try one more lane where it is worth most, in place of others if need be, and keep what helps."""
        lanes, scales, mirror = self.lanes, self.scales, self.lanes.graph.donors.mirror
        tried, noise = np.zeros(len(lanes.km), dtype=bool), 1e-4 * scales.relaxation().horizon
        for _ in range(_TRIALS):
            given, gains = scales.given, self._gains()
            more = np.where(lanes.step > 0, lanes.covering(given + lanes.step), lanes.graph.spare)
            km = lanes.km * (given == 0)
            gain = gains * (more - given) / (km + 0.01)
            gain[tried | (km > lanes.max_km) | ((mirror >= 0) & (given[mirror] > 0))] = 0.0
            if gain.max(initial=0.0) <= 0 or not self.clock.running():
                return
            fitting = gain * (km <= lanes.max_km - lanes.km_of(given))
            donor = (fitting if fitting.max() > 0 else gain).argmax()
            tried[donor], changed = True, given.copy()
            changed[donor] = more[donor]
            for other in np.argsort(gains * given / (lanes.km + 0.01), kind="stable"):
                if changed[other] > 0 and other != donor and lanes.km_of(changed) > lanes.max_km:
                    changed[other] = 0.0
            if -scales.longer(changed) > max(scales.least * (given[donor] == 0), noise):
                scales.adopt(changed)

    def _first_spare(self, corridors: list[Ints]) -> Ints | None:
        for done, corridor in enumerate(corridors):
            self.clock.message = f"Weighing corridors: {len(corridors) - done} to go"
            if not self.clock.running():
                break
            if self.scales.saving(corridor) < self.scales.least:
                return corridor
        return None

    def _saving_for_a_km(self, worth: Floats) -> Callable[[Ints], float]:
        return lambda each: (self.scales.known_saving(each) or worth[each].sum()) / self.lanes.km[each].sum()

    def _gains(self) -> Floats:
        """What one more unit given by each donor is worth."""
        graph, values = self.lanes.graph, self.scales.arc_values()
        return graph.efficiency * values[graph.donors.gainer] - values[graph.donors.loser]
