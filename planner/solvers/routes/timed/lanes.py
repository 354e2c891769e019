"""Which lanes to reverse where time counts: a fixed charge in the master LP, rounding, and then pruning by cuts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.solution import Corridor
from ...context import Context
from ..contraflow.corridors import CorridorRules
from ..instance.columns import Columns
from .appraisal import Appraiser
from .instance import Timed
from .rounds import begin, run, started, sure_routes
from .state import Master, Reversing, Traffic

_SLIVER = 0.1
"""The ε of the fixed charge, in lanes."""
_NOISE = 0.04
"""Traffic that needs less than this share of a reversed lane can find another way."""


class Choice(NamedTuple):
    given: Floats
    corridors: list[Corridor]
    """Those that were weighed, in donors."""
    master: Master | None = None
    """The one in which they were chosen."""

    @property
    def routes(self) -> list[Columns]:
        return [self.master.pool.routes] if self.master else []


def room_to_reverse(timed: Timed, least: Floats, earlier: tuple[Traffic, ...]) -> Floats:
    """The most that each donor may give, once others give `least` and earlier traffic keeps its roads."""
    donors, is_driven = timed.graph.donors, np.zeros(len(timed.graph.tail), dtype=bool)
    for traffic in earlier:
        is_driven[traffic.pool.routes.arcs] = True
    is_held = is_driven[donors.loser] | ((donors.mirror >= 0) & (least[donors.mirror] > 0))
    return np.where(is_held, least, timed.graph.spare)


def choose_lanes(
    rules: CorridorRules, timed: Timed, least: Floats, horizon: float, earlier: tuple[Traffic, ...],
    context: Context,
) -> Choice:  # fmt: skip
    """Where some are caught, a corridor is charged much less, since any that saves a vehicle is kept."""
    lanes, params, most = rules.lanes, rules.params, room_to_reverse(timed, least, earlier)
    master = begin(timed.roads(least, most), horizon, earlier, params, Reversing(least, least, most, 0 * least))
    if not len(master.cohorts.origin):
        return Choice(least, [])
    per_second = usual = master.cohorts.vehicles.sum() / master.horizon * params.timed_charge_share
    per_km = 0.0
    with context.share(0.5):
        master = started(_charged(rules, master, per_second, per_km, is_first=True), sure_routes(master))
        for number in range(params.timed_charging_passes + params.budget_tries):
            master = run(master, context, params.timed_charging if number else params.timed_first)
            assert master.reversing is not None
            if master.left[~master.can_wait].sum() >= 1:
                per_second = usual * params.charge_where_caught
            is_over = lanes.km_of(_rounded(rules, master)) > lanes.max_km
            if not context.running() or (number + 1 >= params.timed_charging_passes and not is_over):
                break
            per_km = (3 * per_km or 0.002 * master.horizon) if is_over else per_km
            most = np.where(rules.hairpins(master.traffic.columns), least, master.reversing.most)
            master = master.but(
                reversing=master.reversing._replace(most=most, given=np.minimum(master.reversing.given, most))
            )
            master = _charged(rules, master, per_second, per_km)
    columns, given = master.traffic.columns, _rounded(rules, master)
    most = np.where(rules.hairpins(columns), least, most)
    given = np.minimum(given, most)
    if lanes.step.any() or lanes.max_km < np.inf:
        appraiser = Appraiser(master, given, context) if len(timed.static.groups) == 1 else None
        if appraiser and lanes.max_km == np.inf:
            is_driven = np.isin(timed.graph.donors.gainer, columns.arcs)
            given = appraiser.widened(np.where(is_driven, most, given))
        if rules.asks_for_savings and params.joining:
            given = rules.joined_up(columns.arc_totals(columns.vehicles, len(timed.graph.tail)), given, most > least)
        given, corridors = _pruned(rules, master, given, appraiser, context)
    else:
        corridors = []
    connected = lanes.connecting(timed.static, given) if not earlier and not least.any() else given
    return Choice(connected if lanes.km_of(connected) <= lanes.max_km else given, corridors, master)


def kept_lanes(rules: CorridorRules, master: Master, least: Floats, chosen: Floats) -> Floats:
    """Of the chosen lanes, those that no wave needs go, but never from a corridor's middle."""
    given = np.maximum(least, needed(rules, master, chosen))
    for donors in rules.join(chosen):
        idle = (kept := rules.trimmed(donors, given > 0))[given[kept] == 0]
        given[idle] = np.minimum(chosen, rules.lanes.step)[idle]
    return given


def needed(rules: CorridorRules, master: Master, given: Floats) -> Floats:
    """The least that each donor must give for the master's traffic, and that before it, to fit."""
    timed, gainer, width, buckets = master.timed, master.timed.graph.donors.gainer, master.width, master.buckets
    arcs, amounts = gainer[given > 0], np.zeros(len(given))
    loads = master.traffic.loads(master.row_of(arcs), width, buckets)
    alone = master.but(earlier=())
    widened = alone.capacity(arcs, timed.roads(given))
    own = np.minimum(alone.capacity(arcs, timed.roads(0 * given)), widened)
    shares = np.where(loads > own * (1 + 1e-9) + 1e-12, (loads - own) / (widened - own).clip(1e-30), 0.0)
    amounts[given > 0] = given[given > 0] * shares.max(axis=1, initial=0.0).clip(0, 1)
    return np.minimum(rules.lanes.covering(amounts), given)


def _charged(
    rules: CorridorRules, master: Master, per_second: float, per_km: float, *, is_first: bool = False
) -> Master:
    """With the slope of each donor's fixed charge at what it gives now."""
    lanes, reversing = rules.lanes, master.reversing
    assert reversing is not None
    lane = np.where(lanes.step > 0, np.minimum(lanes.step, lanes.graph.spare), lanes.graph.spare)
    seconds = rules.charges(reversing.given) + per_km * lanes.km + 1e-5 * master.horizon
    extent = lane if is_first else np.log1p(1 / _SLIVER) * (reversing.given + _SLIVER * lane)
    return master.but(reversing=reversing._replace(charge=per_second * seconds / extent))


def _rounded(rules: CorridorRules, master: Master) -> Floats:
    """Up to whole lanes, unless that would take more from a road's own traffic than it gives to the other."""
    lanes, donors, reversing = rules.lanes, master.timed.graph.donors, master.reversing
    assert reversing is not None
    above = lanes.covering(reversing.given - _NOISE * lanes.step).clip(reversing.least, reversing.most)
    below = np.where(lanes.step > 0, lanes.covering(above - lanes.step - 1e-9 * lanes.step), above)
    below = np.where(below >= above, above * (lanes.step == 0), below).clip(reversing.least, None)
    giving, given = np.flatnonzero(above > below), above.copy()

    def unserved(split: Floats) -> Floats:
        sides = []
        for arcs in (donors.loser[giving], donors.gainer[giving]):
            loads = master.traffic.loads(master.row_of(arcs), master.width, master.buckets)
            sides.append((loads - master.capacity(arcs, master.timed.roads(split))).clip(0).sum(axis=1))
        return sides[0] + sides[1]

    given[giving] = np.where(unserved(below) <= unserved(above), below[giving], above[giving])
    given[given < 1e-6 * lanes.graph.spare] = 0.0
    return given


def _pruned(
    rules: CorridorRules, master: Master, given: Floats, appraiser: Appraiser | None, context: Context
) -> tuple[Floats, list[Corridor]]:
    """Take out the corridors that save too little, the least used first, and then those past the budget."""
    lanes, timed, horizon = rules.lanes, master.timed, master.horizon
    assert master.reversing is not None
    least, gainer, total = master.reversing.least, timed.graph.donors.gainer, master.cohorts.vehicles.sum()
    loads = master.traffic.loads(master.row_of(gainer[given > 0]), master.width, master.buckets)
    carried = np.zeros(len(given))
    carried[given > 0] = master.width * (loads - master.capacity(gainer[given > 0], timed.roads(least))).clip(0).sum(
        axis=1
    )

    def promise(donors: Ints) -> float:
        """As if all that it carries had to wait for the others, over what it must save."""
        return carried[donors].max() * horizon / total / rules.required(donors, horizon)

    chosen, kept = [each for each in rules.join(given) if (given[each] > least[each]).any()], list[Corridor]()
    if appraiser:
        appraiser.reverse(given)
    for number, donors in enumerate(sorted(chosen, key=promise)):
        context.say(f"Weighing corridors: {len(chosen) - number} to go")
        corridor = Corridor(donors)
        if appraiser and context.running():
            corridor = appraiser.weighed(donors, least)
            is_earned = bool(corridor.fewer_caught) or rules.is_earned(
                donors, horizon, corridor.saving, corridor.mean_saving
            )
        else:
            is_earned = promise(donors) >= 1
        if is_earned or (not rules.asks_for_savings and carried[donors].any()):
            kept.append(corridor)
        else:
            given = np.where(np.isin(np.arange(len(given)), donors), least, given)
            if appraiser:
                appraiser.reverse(given)
    kept.sort(key=lambda each: -carried[each.roads].max() / max(lanes.km[each.roads].sum(), 1e-9))
    while kept and lanes.km_of(given) > lanes.max_km:
        donors, given = kept.pop().roads, given.copy()
        given[donors] = least[donors]
    return given, kept
