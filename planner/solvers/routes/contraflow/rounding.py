"""From a split in any fractions to whole lanes, by diving. It is hard only where opposing flows want the same road."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ...context import Context
from ..master.rounds import run
from ..master.state import Goal, Master, Split
from ..params import Ramp
from ..stages.repeated import resumed
from .corridors import CorridorRules
from .lanes import Lanes, with_split

_BATCHES = 20
_CONTESTED = 0.1
"""A road is contested if rounding leaves its two directions short by this share of what it can give."""


def in_whole_lanes(
    rules: CorridorRules, master: Master, context: Context, judge: Callable[[Master], float] = Master.full_cost
) -> Master:
    """A master LP, solved on a fixed split.

    One wrong road can undo a corridor. So where a quick dive loses much, more careful ones follow, each from the best
    split so far with some of its contested roads freed again. `judge` gives the cost of a split that may be the best.
    """
    lanes, params, random = rules.lanes, master.params, np.random.default_rng(master.params.seed)
    goal = master.full_cost() + params.rounding_loss * master.cost_size()
    (best, settled), judge = _dive(rules, master, 0, random, context), cache(judge)
    # A dive that the time limit cuts short is worthless, so a large graph gets fewer branchings in each.
    last_gain, branchings = 0, min(params.branchings, max(params.branching_work // len(master.graph.tail), 8))
    for attempt in range(params.rounding_retries if master.primal.pace is None else 0):
        is_stalled = attempt - last_gain > params.rounding_patience
        if best.full_cost() <= goal or not settled.any() or is_stalled or not context.running():
            break
        free = (~settled | _neighbourhood(rules, best, settled, random)) & master.split.free
        again = best.with_primal(split=Split.of(lanes.graph, best.split.given, free))
        again = run(again.with_settings(lane_charge=master.settings.lane_charge * free), context, Ramp(20, 0.5, 3))
        tried, its_settled = _dive(rules, again if attempt else master, branchings, random, context)
        is_rival = tried.instance.may_stay <= best.instance.may_stay and tried.full_cost() < 1.01 * best.full_cost()
        # The judge is for close calls. Once the time is up it cannot finish, and its verdict would be noise.
        cost = judge if tried.full_cost() > 0.95 * best.full_cost() and context.running() else Master.full_cost
        if is_rival and cost(tried) < cost(best):
            last_gain = attempt if cost(tried) < cost(best) - params.routes_stalled * best.cost_size() else last_gain
            best, settled = tried, its_settled
    return without_idle_lanes(lanes, best, context)


def without_idle_lanes(lanes: Lanes, master: Master, context: Context) -> Master:
    needed = np.minimum(master.split.given, lanes.needed(master.primal.peaks / master.primal.scale))
    given = np.where(lanes.step > 0, needed, master.split.given)
    return (
        master if np.array_equal(given, master.split.given) else run(with_split(master, given), context, Ramp(6, 4, 4))
    )


def _dive(
    rules: CorridorRules, master: Master, branchings: int, random: np.random.Generator, context: Context
) -> tuple[Master, Flags]:
    """Settle the contested roads, the dearest first, and let the rest adapt. Also returns the roads that it settled.

    The first `branchings` stretches are each tried both ways, which is strong branching. The others go in batches.
    """
    lanes, donors = rules.lanes, master.graph.donors
    for step in range(branchings + _BATCHES):
        given = lanes.connecting(master.instance, lanes.rounded(master))
        short = np.maximum(master.primal.peaks / master.primal.scale - lanes.graph.capacity_with(given), 0.0)
        strain = (short[donors.loser] + short[donors.gainer]) / np.maximum(lanes.graph.spare, 1e-12)
        contested = master.split.free & (lanes.step > 0) & (strain > _CONTESTED)
        if not contested.any() or not context.running():
            break
        worth = master.arc_prices()[donors.gainer] * lanes.step
        ranked = np.flatnonzero(contested)[np.argsort(-worth[contested], kind="stable")]
        if step < branchings and (
            branched := _branched(
                rules, master, contested, worth * strain * random.lognormal(0, 0.7, len(worth)), context
            )
        ):
            master = branched
        else:
            master = run(_settled(master, given, ranked[: -(-len(ranked) // 4)]), context, master.params.rounding_step)
    fixed = with_split(master, lanes.connecting(master.instance, lanes.rounded(master)))
    return resumed(fixed, context, Ramp(20, 1, 8)), ~master.split.free & (lanes.graph.spare > 0)


def _branched(rules: CorridorRules, master: Master, contested: Flags, stake: Floats, context: Context) -> Master | None:
    """The better of rounding down and up the stretch with most at stake, unless either leaves somebody no way out."""
    lanes, given = rules.lanes, master.split.given
    stretches = _stretches(rules, given * contested)
    if not stretches:
        return None
    stretch, above = max(stretches, key=lambda each: stake[each].sum()), lanes.covering(given)
    held = master.with_settings(goal=Goal.TRIAL) if master.settings.goal is Goal.TIME else master
    branches = [_settled(held, each, stretch) for each in (lanes.covering(above - lanes.step), above)]
    branches = [run(each, context, master.params.branching) for each in branches if each.rounds]
    best = min(branches, key=lambda each: each.dual.value, default=None)
    return best and run(best.with_settings(goal=master.settings.goal), context, Ramp(3, 3, 3))


def _stretches(rules: CorridorRules, given: Floats) -> list[Ints]:
    """The corridors, cut wherever the share of a lane that is given changes."""
    lanes = given / np.maximum(rules.lanes.step, 1e-12)
    return [
        part
        for each in rules.join(given)
        for part in np.split(each, 1 + np.flatnonzero(abs(np.diff(lanes[each])) > 0.15))
    ]


def _settled(master: Master, given: Floats, donors: Ints) -> Master:
    """With those donors fixed at that split, and the other direction of each road with them."""
    free, mirror = master.split.free.copy(), master.graph.donors.mirror[donors]
    free[donors] = free[mirror[mirror >= 0]] = False
    return with_split(master, np.where(master.split.free, given, master.split.given), free)


def _neighbourhood(rules: CorridorRules, master: Master, settled: Flags, random: np.random.Generator) -> Flags:
    """Some of the settled roads at random, and those on which a lane more or less is worth most at the prices."""
    lanes, given, mirror = rules.lanes, master.split.given, master.graph.donors.mirror
    gain = lanes.gains(master.marginal_prices())
    regret = np.abs(gain) * np.minimum(lanes.step, np.where(gain > 0, lanes.graph.spare - given, given))
    freed = regret > 0.3 * random.random() ** 2 * regret.max()
    share = master.params.freed_share * random.random() ** 2
    for corridor in rules.join(settled * given) + rules.join(settled * (given == 0) * 1.0):
        freed[corridor] = freed[corridor].any() or random.random() < share
    freed[mirror[freed & (mirror >= 0)]] = True
    return freed
