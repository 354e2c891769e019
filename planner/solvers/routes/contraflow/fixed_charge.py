"""Few reversals, and within the budget: a fixed-charge flow problem, by dynamic slope scaling.

A donor that gives g of a lane pays

    F · log(1 + g / ε) / log(1 + 1 / ε),

which is close to a fixed charge F: its part of what its corridor must save. Each round uses the slope at the last g.
"""

from __future__ import annotations

import numpy as np

from ....model.arrays import Flags
from ...context import Context
from ..bounds.separation import Separator
from ..master.rounds import run
from ..master.state import Master
from .corridors import CorridorRules
from .lanes import with_split

_EPSILON, _EPSILON_ON_A_BUDGET = 0.1, 0.4


def with_few_reversals(rules: CorridorRules, master: Master, context: Context) -> tuple[Master, Flags]:
    """A master LP whose split, once rounded, reverses few roads and is near the budget. Also gives the hairpins."""
    lanes, params = rules.lanes, master.params
    charged, banned = master, np.zeros(len(lanes.km), dtype=bool)
    if rules.asks_for_savings and params.fixed_charge:
        charged, banned = _charged(rules, master, 0.0, context)
    km, budget = lanes.km_of(lanes.rounded(charged)), max(lanes.max_km, 1e-3)
    if km <= lanes.max_km:
        return charged, banned
    # A road that a charge has shut stays shut when the charge falls, so each try starts afresh.
    for_km, too_low, too_high, tried = 0.25 / np.sqrt(km * budget), 0.0, np.inf, []
    for _ in range(params.budget_tries):
        charged, banned = _charged(rules, master, for_km, context)
        excess = lanes.km_of(lanes.rounded(charged)) - budget
        tried.append((charged, banned, excess))
        if abs(excess) < 0.08 * budget or not context.running():
            break
        too_low, too_high = (for_km, too_high) if excess > 0 else (too_low, for_km)
        for_km *= float(np.clip(1 + excess / budget, 0.15, 6.0)) ** 0.6
        for_km = for_km if too_low < for_km < too_high else np.sqrt(too_low * too_high)

    def cost_once_fitted(each: tuple[Master, Flags, float]) -> float:
        """Dropping corridors to fit costs about the last charge, and adding some to fill up gains far less."""
        master, _, excess = each
        return master.full_cost() + for_km * excess * (1.0 if excess > 0 else 0.1) * master.cost_size()

    return min(tried, key=cost_once_fitted)[:2]


def _charged(rules: CorridorRules, master: Master, for_km: float, context: Context) -> tuple[Master, Flags]:
    """`for_km` is a further charge, as a share of the cost for each kilometre."""
    lanes, params, epsilon = rules.lanes, master.params, _EPSILON_ON_A_BUDGET if for_km else _EPSILON
    share = params.charge_share if master.primal.pace is None else params.mean_charge_share
    unit = np.where(lanes.step > 0, lanes.step, np.maximum(lanes.graph.spare, 1e-12))
    charged, banned = master.with_settings(dual_step=0.1), np.zeros(len(unit), dtype=bool)

    def recharged(each: Master) -> Master:
        # In the first pass all pay alike: those that happened to be used so far deserve no discount.
        opened = each.split.given if number else 0.5 * unit
        slope = charge / np.log(1 + 1 / epsilon) / (opened + epsilon * unit)
        return each.with_settings(lane_charge=slope * each.split.free * each.dual.worth / each.horizon)

    # Where cuts weigh the corridors and length does not count, the charge need only clear away the idle roads.
    is_brief = Separator.suits(master) and not lanes.km.any()
    for number in range(passes := params.brief_charging_passes if is_brief else params.charging_passes):
        in_use = charged.split.given * (charged.split.given > epsilon * unit) * (number > 1)
        charge = share * rules.charges(in_use) / master.horizon + for_km * lanes.km
        charged = run(recharged(charged), context, params.charging, after=recharged)
        if number < passes - 1:
            charged, banned = _without_hairpins(rules, charged, banned)
        if not context.running():
            break
    return charged.with_settings(dual_step=master.settings.dual_step), banned


def _without_hairpins(rules: CorridorRules, master: Master, banned: Flags) -> tuple[Master, Flags]:
    """With the hairpins that it drives shut and added to those banned, unless somebody has no other way out."""
    if not (hairpins := rules.hairpins(master.columns) & master.split.free).any():
        return master, banned
    without = with_split(master, master.split.given * ~hairpins, master.split.free & ~hairpins)
    return (without, banned | hairpins) if without.rounds else (master, banned)
