"""Take out the corridors that do not earn their place or do not fit the budget."""

from __future__ import annotations

from dataclasses import dataclass

from ....model.arrays import Floats, Ints
from ...context import Context
from .appraisers import Appraiser
from .corridors import CorridorRules
from .lanes import without
from .mean_savings import MeanSavings


@dataclass(frozen=True, eq=False)
class Pruner:
    rules: CorridorRules
    time: Appraiser
    mean: MeanSavings | None
    horizon: float
    context: Context

    def prune(self) -> None:
        """Measure the corridors until every one saves enough and they fit the budget, or until the time is up."""
        context = self.context
        while context.running():
            with context.share(0.9):  # The savings are not to be trusted without a review.
                while (self._drop_needless() or self._drop_for_budget()) and context.running():
                    pass
            if context.interrupted or not self.time.review():
                break
        while self._drop_for_budget():
            pass

    def _price_values(self) -> Floats:
        """What each donor's lanes are worth at the prices, in no fixed unit."""
        return self.rules.lanes.gains(self.time.master(fresh=False).arc_prices()) * self.time.given

    def _is_known_to_earn(self, corridor: Ints) -> bool:
        mean = self.mean.known(self.time.given, corridor) if self.mean else None
        return self.rules.is_earned(corridor, self.horizon, self.time.known_saving(corridor), mean)

    def _drop_needless(self) -> bool:
        """One pass over the corridors in doubt, the least promising first. Says whether there were any."""
        time, values = self.time, self._price_values()
        corridors = [(each, self.rules.required(each, self.horizon)) for each in self.rules.join(time.given)]
        doubtful = [(each, required) for each, required in corridors if not self._is_known_to_earn(each)]
        doubtful.sort(key=lambda pair: values[pair[0]].sum() / pair[1])
        for done, (corridor, required) in enumerate(doubtful):
            self.context.say(f"Weighing corridors: {len(doubtful) - done} to go")
            if not self.context.running() or time.saving(corridor, required) >= required:
                continue
            required = self.rules.required(corridor, self.horizon, of_mean=True)
            is_needless = not self.mean or self.mean.of(time.given, corridor, required) < required
            if is_needless and self.context.running():  # A trial that was cut short understates the saving.
                time.adopt(without(time.given, corridor))
        return bool(doubtful)

    def _drop_for_budget(self) -> bool:
        """If the split is over the budget, take out the corridor that saves least time for its length."""
        time, lanes = self.time, self.rules.lanes
        if lanes.km_of(time.given) <= lanes.max_km:
            return False
        values, corridors = self._price_values(), [each for each in self.rules.join(time.given) if lanes.km[each].any()]
        dearest = min(
            corridors, key=lambda each: (time.known_saving(each) or values[each].sum()) / lanes.km[each].sum()
        )
        time.adopt(without(time.given, dearest))
        return True
