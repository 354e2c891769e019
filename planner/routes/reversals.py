"""Which roads to reverse: few, in whole lanes, within the budget, and each corridor worth its trouble."""

from __future__ import annotations

from collections.abc import Callable

from ..model.arrays import Floats, Ints
from .by_cuts import ByCuts
from .by_trials import ByTrials
from .charges import thinned_out
from .clock import Clock
from .lanes import Lanes
from .programs import is_small
from .pruning import Pruner, Scales, Weighed
from .relaxation import Relaxation
from .rounding import in_whole_lanes
from .rounds import cost_estimate, cost_size, resume


def choose_reversals(
    lanes: Lanes, relaxation: Relaxation, min_saving: float, bound: float, join: Callable[[Floats], list[Ints]],
    clock: Clock,
) -> tuple[Relaxation, Weighed]:  # fmt: skip
    """A relaxation whose split is fixed and allowed, and its corridors. `join` gives the corridors of a split."""
    over_budget = lanes.km_of(lanes.rounded(relaxation)) > lanes.max_km
    relaxation = _beside_a_pocket(relaxation, bound)
    goal = cost_estimate(relaxation) + 0.03 * cost_size(relaxation)
    with clock.until(0.7):
        relaxation = in_whole_lanes(lanes, thinned_out(lanes, relaxation, min_saving, clock), clock)
    over_budget |= lanes.km_of(relaxation.given) > lanes.max_km
    if not (min_saving > 0 or over_budget or is_small(relaxation)):
        return _released(relaxation), Weighed()
    may_improve = over_budget or is_small(relaxation) or cost_estimate(relaxation) > goal
    scales: Scales = (
        ByCuts(lanes, relaxation, min_saving, bound, clock)
        if ByCuts.suits(relaxation)
        else ByTrials(relaxation, min_saving, clock)
    )
    pruner = Pruner(lanes, scales, join, clock)
    pruner.prune()
    if may_improve and pruner.improve():
        pruner.prune()
    relaxation = _released(scales.relaxation())
    resume(relaxation, clock, 30, (0.7, 6))
    return relaxation, pruner.weighed()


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
