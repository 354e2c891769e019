"""Few reversals, and within the budget, by a charge for each road and each kilometre that is reversed."""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats
from ...context import Context
from ..master.rounds import run
from ..master.state import Master
from .lanes import Lanes

_OPENING = 0.1
"""The share of a lane over which most of a road's charge is paid, so that it acts as a fixed one."""
_OPENING_ON_A_BUDGET = 0.4


def thinned_out(lanes: Lanes, master: Master, min_saving: float, context: Context) -> Master:
    """A master whose split, once rounded, reverses few roads and is near the budget."""
    for_road = np.full(len(lanes.km), min_saving / master.params.roads_a_corridor / master.horizon)
    charged = (
        _charged(lanes, master, for_road, _OPENING, context)
        if min_saving > 0 and master.params.fixed_charge
        else master
    )
    km, budget = lanes.km_of(lanes.rounded(charged)), max(lanes.max_km, 1e-3)
    if km <= lanes.max_km:
        return charged
    # A road that a charge has shut stays shut when the charge falls, so each try starts afresh.
    for_km, too_low, too_high, tried = 0.25 / np.sqrt(km * budget), 0.0, np.inf, []
    for _ in range(master.params.budget_tries):
        charged = _charged(lanes, master, for_road + for_km * lanes.km, _OPENING_ON_A_BUDGET, context)
        excess = lanes.km_of(lanes.rounded(charged)) - budget
        tried.append((charged, excess))
        if abs(excess) < 0.08 * budget or not context.running():
            break
        too_low, too_high = (for_km, too_high) if excess > 0 else (too_low, for_km)
        for_km *= float(np.clip(1 + excess / budget, 0.15, 6.0)) ** 0.6
        for_km = for_km if too_low < for_km < too_high else np.sqrt(too_low * too_high)

    def cost_once_fitted(each: tuple[Master, float]) -> float:
        """Dropping corridors to fit costs about the last charge, and adding some to fill up gains far less."""
        return each[0].cost_estimate() + for_km * each[1] * (1.0 if each[1] > 0 else 0.1) * each[0].cost_size()

    return min(tried, key=cost_once_fitted)[0]


def _charged(lanes: Lanes, master: Master, charge: Floats, opening: float, context: Context) -> Master:
    """Solve with a concave charge on each donor, which for its first lane is that share of the cost."""
    unit, params = np.where(lanes.step > 0, lanes.step, np.maximum(lanes.graph.spare, 1e-12)), master.params

    def recharged(charged: Master) -> Master:
        # At first all pay alike: those that happened to be used so far deserve no discount.
        opened = charged.split.given if charged.rounds > master.rounds + params.charging.rounds else 0.5 * unit
        slope = charge / np.log(1 + 1 / opening) / (opened + opening * unit)
        return charged.with_settings(lane_charge=slope * charged.dual.worth / charged.horizon)

    charged = recharged(master).with_settings(dual_step=0.1)
    for _ in range(params.charging_passes):
        charged = run(charged, context, params.charging, after=recharged)
    return charged.with_settings(dual_step=master.settings.dual_step)
