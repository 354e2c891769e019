"""Which roads to reverse: first for the clearance time and then, with that held, for the mean arrival."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ....model.arrays import Ints
from ....model.solution import Corridor
from ...context import Context
from ..bounds.proof import Proof
from ..bounds.separation import Separator
from ..master.exact_lp import is_small
from ..master.rounds import run
from ..master.state import Goal, Master
from ..params import Ramp
from ..stages.repeated import resumed, with_trips_scaled
from ..stages.waves import cost_in_waves, in_waves
from .appraisers import Appraiser, ByCuts, ByTrials
from .branching import bound_by_branching
from .corridors import CorridorRules
from .exact import best_splits, is_small_enough
from .fixed_charge import with_few_reversals
from .for_the_mean import with_floor, with_lanes_for_the_mean
from .lanes import with_split
from .mean_savings import MeanSavings, mean_could_gain
from .pruning import Pruner
from .rounding import in_whole_lanes, without_idle_lanes


class Choice(NamedTuple):
    master: Master
    """On a split that is fixed and allowed."""
    savings: tuple[tuple[Ints, float | None], ...] = ()
    """Each corridor's donors, with the time that it saves if that was measured. Empty where none was."""
    bound: float | None = None
    """The least time on the split, where the savings were measured from such a bound."""
    mean: MeanSavings | None = None

    horizon: float = 0.0
    """By which the savings that corridors needed were set."""

    def mean_savings(self, context: Context) -> list[float | None]:
        """Of each corridor, as far as the time allows."""
        given, mean = self.master.split.given, self.mean
        return [
            (mean.of(given, donors) if context.running() else mean.known(given, donors)) if mean else None
            for donors, _ in self.savings
        ]

    def corridors(self, rules: CorridorRules, mean_savings: list[float | None], bound: float) -> list[Corridor]:
        """With the savings measured from a better bound on the same split. One that then falls short is not known."""
        excess, corridors = 0.0 if self.bound is None else max(bound - self.bound, 0.0), []
        for (donors, time), mean in zip(self.savings, mean_savings, strict=True):
            time, mean = _stated(time, excess), _stated(mean, 0.0)
            is_earned = rules.is_earned(donors, self.horizon, time, mean)
            corridors.append(Corridor(donors, time if is_earned else None, mean))
        return corridors


def _stated(saving: float | None, less: float) -> float | None:
    """An infinite saving means that somebody has no way out without the corridor."""
    return None if saving is None or saving == np.inf else max(saving - less, 0.0)


def choose_reversals(rules: CorridorRules, relaxed: Master, proof: Proof, context: Context) -> Choice:
    """`relaxed` is solved with every split free. `proof` holds on all of them, and is told what more is proved."""
    lanes, params, instance, bound = rules.lanes, relaxed.params, relaxed.instance, proof.bound()
    over_budget, is_exact = lanes.km_of(lanes.rounded(relaxed)) > lanes.max_km, is_small_enough(lanes, instance, params)
    may_oppose = len(instance.groups) > 1 and instance.is_quickest and not is_exact
    if may_oppose and params.branching_bound and lanes.step.any():
        proof.pursue(partial(bound_by_branching, lanes, relaxed, bound, context))
    if may_oppose:
        relaxed = run(with_trips_scaled(relaxed, params.trip_scale), context, params.more_routes)

    def released(master: Master) -> Master:
        return _released(with_trips_scaled(master, 1 / params.trip_scale) if may_oppose else master)

    def time_in_waves(master: Master) -> float:
        return run(
            in_waves(resumed(released(master), context, Ramp(8, 1, 3)), params.buckets // 3), context, params.epoch
        ).cost_estimate()

    master = with_floor(relaxed, bound * (0.97 if may_oppose else 1))
    with context.share(0.95):
        master, banned = with_few_reversals(rules, master, context)
        master = in_whole_lanes(rules, master, context, time_in_waves if may_oppose else Master.full_cost)
        if is_exact:
            master = _finished_exactly(rules, relaxed, master, proof, context)
    for_the_mean = params.lanes_for_the_mean and master.instance.is_quickest and rules.problem.reversal.mode == "lanes"
    for_the_time = master
    # A search that is already short of time keeps what is left for the clearance time.
    may_add = for_the_mean and not context.cut_short and lanes.km_of(master.split.given) < lanes.max_km
    if may_add and mean_could_gain(master):
        context.say("Choosing lanes for the mean arrival")
        with context.share(0.4):
            master, banned = with_lanes_for_the_mean(rules, master, banned, context)
    mean_counts = master is not for_the_time
    over_budget |= lanes.km_of(master.split.given) > lanes.max_km
    if not ((rules.asks_for_savings and params.pruning) or over_budget or is_small(master)):
        return Choice(resumed(released(master), context, params.epoch))
    if rules.asks_for_savings and params.joining:
        load = master.columns.arc_totals(master.columns.vehicles, len(master.graph.tail))
        master = with_split(master, rules.joined_up(load, master.split.given, ~banned))

    tolerance = max(rules.min_saving, 1e-6 * master.horizon)
    time: Appraiser = (
        ByCuts(lanes, master, tolerance, bound, context)
        if Separator.suits(master)
        else ByTrials(master, tolerance, context)
    )
    mean = MeanSavings(master, tolerance, context) if for_the_mean else None
    Pruner(rules, time, mean if mean_counts else None, master.horizon, context).prune()
    savings = tuple((each, time.known_saving(each)) for each in rules.join(time.given))
    return Choice(
        resumed(released(time.master()), context, Ramp(30, 0.7, 6)), savings, time.bound(), mean, master.horizon
    )


def _finished_exactly(rules: CorridorRules, relaxed: Master, master: Master, proof: Proof, context: Context) -> Master:
    """The best of the split in hand and those of the mixed-integer program, unless it is as good as the relaxed one."""
    lanes, params = rules.lanes, master.params
    fits = lanes.km_of(master.split.given) <= lanes.max_km and master.instance.may_stay <= relaxed.instance.may_stay
    if fits and master.cost_estimate() <= relaxed.cost_estimate() + params.program_gap * master.cost_size():
        return master
    context.say("Choosing the lanes exactly")
    horizon = max(master.estimate(), master.horizon) if master.instance.is_quickest else master.horizon
    splits, bound = best_splits(lanes, relaxed.instance, horizon, params, context)
    if bound is not None:
        proof.take(bound)
    rivals = [master] * (lanes.km_of(master.split.given) <= lanes.max_km)
    for given in {each.tobytes(): each for each in splits if lanes.km_of(each) <= lanes.max_km}.values():
        rival = without_idle_lanes(lanes, resumed(with_split(relaxed, given), context, params.epoch), context)
        rivals += [rival] * (not rules.hairpins(rival.columns).any())

    def cost(each: Master) -> tuple[float, float]:
        return round(each.instance.may_stay, 6), cost_in_waves(_released(each), context)

    return min(rivals, key=cost, default=master) if len(rivals) != 1 else rivals[0]


def _released(master: Master) -> Master:
    goal = Goal.TIME if master.instance.is_quickest else Goal.COST
    return master.with_settings(goal=goal, least_scale=0.0, least_horizon=0.0)
