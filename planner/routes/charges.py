"""Few reversals, and within the budget, by a charge for each road and each kilometre that is reversed."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from .clock import Clock
from .lanes import Lanes
from .relaxation import Relaxation
from .rounds import cost_estimate, cost_size, run

_ROADS_IN_A_CORRIDOR = 7
"""Each reversed road is charged this part of what a corridor must save."""
_OPENING = 0.1
"""The share of a lane over which most of a road's charge is paid, so that it acts as a fixed one."""
_OPENING_ON_A_BUDGET = 0.4
_TRIES = 6


def thinned_out(lanes: Lanes, relaxation: Relaxation, min_saving: float, clock: Clock) -> Relaxation:
    """A relaxation whose split, once rounded, reverses few roads and is near the budget."""
    for_road = np.full(len(lanes.km), min_saving / _ROADS_IN_A_CORRIDOR / relaxation.horizon)
    charged = _charged(lanes, relaxation, for_road, _OPENING, clock) if min_saving > 0 else relaxation
    km, budget = lanes.km_of(lanes.rounded(charged)), max(lanes.max_km, 1e-3)
    if km <= lanes.max_km:
        return charged
    # A road that a charge has shut stays shut when the charge falls, so each try starts afresh.
    for_km, too_low, too_high, tried = 0.25 / np.sqrt(km * budget), 0.0, np.inf, []
    for _ in range(_TRIES):
        charged = _charged(lanes, relaxation, for_road + for_km * lanes.km, _OPENING_ON_A_BUDGET, clock)
        excess = lanes.km_of(lanes.rounded(charged)) - budget
        tried.append((charged, excess))
        if abs(excess) < 0.08 * budget or not clock.running():
            break
        too_low, too_high = (for_km, too_high) if excess > 0 else (too_low, for_km)
        for_km *= float(np.clip(1 + excess / budget, 0.15, 6.0)) ** 0.6
        for_km = for_km if too_low < for_km < too_high else np.sqrt(too_low * too_high)

    def cost_once_fitted(each: tuple[Relaxation, float]) -> float:
        """Dropping corridors to fit costs about the last charge, and adding some to fill up gains far less."""
        return cost_estimate(each[0]) + for_km * each[1] * (1.0 if each[1] > 0 else 0.1) * cost_size(each[0])

    return min(tried, key=cost_once_fitted)[0]


def _charged(lanes: Lanes, relaxation: Relaxation, charge: Floats, opening: float, clock: Clock) -> Relaxation:
    """Solve with a concave charge on each donor, which for its first lane is that share of the cost."""
    charged, unit = relaxation.copy(), np.where(lanes.step > 0, lanes.step, np.maximum(lanes.graph.spare, 1e-12))

    def recharge() -> None:
        # At first all pay alike: those that happened to be used so far deserve no discount.
        opened = charged.given if charged.rounds > relaxation.rounds + 30 else 0.5 * unit
        slope = charge / np.log(1 + 1 / opening) / (opened + opening * unit)
        charged.lane_charge = slope * charged.worth / charged.horizon

    recharge()
    charged.dual_step = 0.1
    for _ in range(4):
        run(charged, clock, 30, (0.3, 1.5), each=recharge)
    charged.dual_step = relaxation.dual_step
    return charged
