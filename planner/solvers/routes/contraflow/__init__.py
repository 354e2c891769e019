"""Which roads to reverse: few, in whole lanes, within the budget, and each corridor worth its trouble."""

from __future__ import annotations

from collections.abc import Callable

from ....model.arrays import Floats, Ints
from ...context import Context
from ..master.exact_lp import is_small
from ..master.rounds import retimed
from ..master.state import Goal, Master
from ..params import Ramp
from ..stages.repeated import resumed
from .by_cuts import ByCuts
from .by_trials import ByTrials
from .fixed_charge import thinned_out
from .lanes import Lanes
from .pruning import Appraisal, Appraiser, Pruner
from .rounding import in_whole_lanes


def choose_reversals(
    lanes: Lanes, master: Master, min_saving: float, bound: float, join: Callable[[Floats], list[Ints]],
    context: Context,
) -> tuple[Master, Appraisal]:  # fmt: skip
    """A master whose split is fixed and allowed, and its corridors. `join` gives the corridors of a split."""
    over_budget = lanes.km_of(lanes.rounded(master)) > lanes.max_km
    master = _beside_a_pocket(master, bound)
    goal = master.cost_estimate() + 0.03 * master.cost_size()
    with context.share(0.7):
        master = in_whole_lanes(lanes, thinned_out(lanes, master, min_saving, context), context)
    over_budget |= lanes.km_of(master.split.given) > lanes.max_km
    if not ((min_saving > 0 and master.params.pruning) or over_budget or is_small(master)):
        return _released(master), Appraisal()
    may_improve = over_budget or is_small(master) or master.cost_estimate() > goal
    appraiser: Appraiser = (
        ByCuts(lanes, master, min_saving, bound, context)
        if ByCuts.suits(master)
        else ByTrials(master, min_saving, context)
    )
    pruner = Pruner(lanes, appraiser, join, context)
    pruner.prune()
    if may_improve and pruner.improve():
        pruner.prune()
    return resumed(_released(appraiser.master()), context, Ramp(30, 0.7, 6)), pruner.appraisal()


def _beside_a_pocket(master: Master, bound: float) -> Master:
    """Where a few vehicles set the time, ask only that the many keep up, and weigh their roads at their own scale."""
    instance = master.instance
    is_pocket = master.dual.worth < 0.3 * instance.vehicles.sum() or bound > master.estimate()
    if not instance.is_quickest or not is_pocket or is_small(master):
        return master
    # Prices may not have caught up with the pocket yet, but its overload and the bound have.
    floor = 1.001 * max(master.estimate(), min(master.horizon * master.overloads().max(), 1.02 * bound))
    master = retimed(master.with_settings(least_horizon=floor), floor).with_settings(least_scale=1.0)
    return master.with_primal(scale=1.0).with_dual(worth=float(instance.vehicles.sum()))


def _released(master: Master) -> Master:
    goal = Goal.TIME if master.instance.is_quickest else Goal.COST
    return master.with_settings(goal=goal, least_scale=0.0, least_horizon=0.0)
