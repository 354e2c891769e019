"""Which roads to reverse: few, in whole lanes, within the budget, and each corridor worth its trouble."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats, Ints
from .by_cuts import ByCuts
from .by_trials import ByTrials
from .clock import Clock
from .lanes import Lanes
from .programs import is_small
from .pruning import Pruner, Scales, Weighed
from .relaxation import Relaxation
from .rounding import in_whole_lanes
from .rounds import cost_estimate, cost_size, run, spread

_ROADS_IN_A_CORRIDOR = 7
"""Each reversed road is charged this part of what a corridor must save."""
_OPENING = 0.1
"""The share of a lane over which most of a road's charge is paid, so that it acts as a fixed one."""


@dataclass(frozen=True, eq=False)
class Chooser:
    lanes: Lanes
    min_saving: float
    join: Callable[[Floats], list[Ints]]
    """The corridors of a split."""
    clock: Clock

    def choose(self, relaxation: Relaxation, bound: float) -> tuple[Relaxation, Weighed]:
        """A relaxation whose split is fixed and allowed, and its corridors."""
        lanes, over_budget = self.lanes, self.lanes.km_of(self.lanes.rounded(relaxation)) > self.lanes.max_km
        relaxation = _beside_a_pocket(relaxation, bound)
        ideal = cost_estimate(relaxation)
        if self.min_saving > 0 or over_budget:
            relaxation = self._charged(relaxation)
        relaxation = in_whole_lanes(lanes, relaxation, self.clock)
        over_budget |= lanes.km_of(relaxation.given) > lanes.max_km
        if not (self.min_saving > 0 or over_budget or is_small(relaxation)):
            return _released(relaxation), []
        scales: Scales = (
            ByCuts(lanes, relaxation, self.min_saving, bound, self.clock)
            if ByCuts.suits(relaxation)
            else ByTrials(relaxation, self.min_saving, self.clock)
        )
        pruner = Pruner(lanes, scales, self.join, self.clock)
        pruner.prune()
        relaxation = scales.relaxation()
        if over_budget or is_small(relaxation) or cost_estimate(relaxation) > ideal + 0.03 * cost_size(relaxation):
            pruner.improve()
            pruner.prune()
        relaxation = _released(scales.relaxation())
        if not relaxation.rounds:
            spread(relaxation, self.clock)
        run(relaxation, self.clock, 30, (0.7, 6))
        return relaxation, pruner.weighed()

    def _charged(self, relaxation: Relaxation) -> Relaxation:
        """Solve with a charge for each road and each km reversed. The charge for a km moves until the budget is met."""
        lanes, charged = self.lanes, relaxation.copy()
        unit = np.where(lanes.step > 0, lanes.step, np.maximum(lanes.graph.spare, 1e-12))
        for_road = self.min_saving / _ROADS_IN_A_CORRIDOR / relaxation.horizon
        for_km = 0.02 / max(lanes.km_of(lanes.rounded(relaxation)), 1e-3) if np.isfinite(lanes.max_km) else 0.0

        def recharge() -> None:
            nonlocal for_km
            if for_km and charged.lane_charge.any():
                used = lanes.km_of(lanes.rounded(charged))
                for_km *= float(np.clip((used + 1e-3) / (1.1 * lanes.max_km + 1e-3), 0.5, 2.0)) ** 0.4
                for_km = min(for_km, 1.0 / max(lanes.max_km, 1e-3))
            share = (for_road + for_km * lanes.km) / np.log(1 + 1 / _OPENING)
            # At first all pay alike: those that happened to be used so far deserve no discount.
            opened = charged.given if charged.rounds > relaxation.rounds + 30 else 0.5 * unit
            charged.lane_charge = share * charged.worth / charged.horizon / (opened + _OPENING * unit)

        recharge()
        charged.dual_step = 0.1
        for _ in range(4):
            run(charged, self.clock, 30, (0.3, 1.5), each=recharge)
        charged.dual_step = relaxation.dual_step
        return charged


def _beside_a_pocket(relaxation: Relaxation, bound: float) -> Relaxation:
    """Where a few vehicles set the time, ask only that the many keep up, and weigh their roads at their own scale."""
    task = relaxation.task
    is_pocket = relaxation.worth < 0.3 * task.vehicles.sum() or bound > relaxation.estimate()
    if task.horizon is not None or not is_pocket or is_small(relaxation):
        return relaxation
    content = relaxation.copy()
    # Prices may not have caught up with the pocket yet, but its overload and the bound have.
    drivable = relaxation.horizon * relaxation.overloads().max()
    content.floor = 1.001 * max(relaxation.estimate(), min(drivable, 1.02 * bound))
    content.retime(content.floor)
    content.is_content, content.worth, content.scale = True, float(task.vehicles.sum()), 1.0
    return content


def _released(relaxation: Relaxation) -> Relaxation:
    released = relaxation.copy()
    released.is_steady, released.is_content, released.floor = False, False, 0.0
    return released
