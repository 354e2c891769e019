"""The objective `earliest`: the timed master LP, with nothing in its objective but the mean arrival time.

The quickest or the maximum flow comes first. It says how many can be delivered, and gives a horizon, lanes to try,
and a plan to beat.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, add_up
from ....model.problem import Problem
from ....model.solution import ArrivalBound, Solution
from ...context import Context
from ...flows import flatten
from ..contraflow.corridors import CorridorRules
from ..instance import Group
from ..instance.columns import Columns
from ..instance.presolve import build_graph
from ..params import Params
from ..stages.storage import storage_groups
from ..translate import instance_of, lanes_of
from .curve import Curve, arrival_curve
from .instance import Timed
from .lanes import Choice, choose_lanes, kept_lanes
from .pipeline import plan_of
from .rounds import begin, run, started, sure_routes
from .schedule import Schedule, schedule_of
from .state import Traffic

Solver = Callable[[Problem, Context, Params], Solution]
_SAME = 1e-5


def solve(problem: Problem, context: Context, params: Params, first_solver: Solver) -> Solution:
    with context.share(0.35):
        first = first_solver(replace(problem, earliest=False), context, params)
    delivered, mean, end = _figures(problem, first)
    if not delivered:
        return first
    search = _Search(problem, context, params.for_the_mean())
    static = search.timed.static
    horizon = problem.horizon or end * params.mean_horizon[len(static.groups) > 1 or static.is_crowded]
    with ThreadPoolExecutor(1) as executor, context.share(0.95):
        proof = executor.submit(
            arrival_curve, search.widest, search.rules.lanes, problem.horizon or end, params, context
        )
        if context.threads == 1:
            proof.result()
        best = first
        for found in search.plans(first, horizon, lambda count: proof.result().mean(count)):
            count, its_mean, _ = _figures(problem, found)
            # With a horizon, a search that is within the gap of the count has only that search's noise against it.
            if count >= delivered * (1 - (context.gap / 2 if problem.horizon else _SAME)) and its_mean < mean:
                best, mean = found, its_mean
            if mean <= proof.result().mean(delivered) * (1 + context.gap):
                break
        curve: Curve = proof.result()
    delivered = _figures(problem, best)[0]
    return replace(
        best,
        lower_bound=None,
        upper_bound=first.upper_bound,
        arrival_bound=ArrivalBound(*curve.points(), curve.mean(delivered), delivered),
        widenings=(),
    )


def _figures(problem: Problem, solution: Solution) -> tuple[float, float, float]:
    """The vehicles delivered, their mean arrival and their last."""
    flows = flatten(problem, solution.routes)
    delivers = np.array([place.kind == "destination" for place in problem.places])[flows.place][flows.wave_route]
    vehicles = delivers * flows.rate * (flows.end - flows.start) / problem.network.rate_period
    trip, count = flows.trip_time[flows.wave_route], float(vehicles.sum())
    mean = float(vehicles @ ((flows.start + flows.end) / 2 + trip)) / max(count, 1e-300)
    return count, mean, float((flows.end + trip).max(initial=0.0))


class _Search:
    def __init__(self, problem: Problem, context: Context, params: Params) -> None:
        self.problem, self.context, self.params = problem, context, params
        graph = build_graph(problem, presolve=params.presolve)
        self.rules = CorridorRules(problem, lanes_of(problem, graph), params)
        self.timed = Timed.of(problem, instance_of(problem, graph))
        self.stores = storage_groups(problem, self.timed.static, 1.0, 0.0)
        if self.stores:  # Every trip must fit the buckets, which count time to the nearest place that has a group.
            everywhere = replace(self.timed.static, groups=self.timed.static.groups + self.stores)
            self.timed.__dict__["lead"] = replace(self.timed, static=everywhere).lead
        lanes = self.rules.lanes
        self.widest = self.timed.roads(
            self.timed.forced, np.where(lanes.km <= lanes.max_km, graph.spare, self.timed.forced)
        )

    def plans(self, first: Solution, horizon: float, bound: Callable[[float], float]) -> Iterator[Solution]:
        """On lanes that are chosen for the mean arrival, and then on those of the first plan."""
        timed, context, graph = self.timed, self.context, self.timed.graph
        given = np.minimum(first.given[graph.donors.road] / self.problem.network.rate_period, graph.spare)
        choices = [Choice(given, [])]
        routes: list[Columns] = []
        if (graph.spare > timed.forced).any() and context.running():
            context.say("Choosing the lanes for the mean arrival", best="")
            with context.share(0.4):
                choice = choose_lanes(self.rules, timed, timed.forced, horizon, (), context)
            choices, routes = [choice] + choices * (not np.array_equal(choice.given, given)), choice.routes
        for choice in choices:
            if not context.running():
                return
            context.say("Letting everybody arrive as early as they can", best="")
            with context.share(0.5):
                best = self._schedule(timed, choice.given, horizon, (), routes, bound)
            if best is not None:
                yield self._solution(best, choice, horizon)

    def _schedule(
        self, timed: Timed, given: Floats, horizon: float, earlier: tuple[Traffic, ...], routes: list[Columns],
        bound: Callable[[float], float] | None = None,
    ) -> Schedule | None:  # fmt: skip
        """Epochs go on while they deliver more or lower the mean. With no `bound` to aim at, there is one."""
        params, context, master = self.params, self.context, begin(timed.roads(given), horizon, earlier, self.params)
        if not len(master.cohorts.origin):
            return None
        master, best, least, stalled = started(master, sure_routes(master) + routes), None, np.inf, 0
        for epoch in range(params.timed_epochs):
            master = run(master, context, params.timed_epoch if epoch else params.timed_first)
            found = schedule_of(master, context)
            waves = found.traffic.waves
            arrivals = found.traffic.arrivals - (waves.end - waves.start) / 2
            # Whoever stays is counted as arriving well after the horizon.
            cost = float(waves.vehicles @ arrivals) + 4 * horizon * float(found.final.left.sum())
            stalled = 0 if cost < least * (1 - params.timed_stalled) else stalled + 1
            if cost < least:
                best, least = found, cost
            is_near = bound is None or waves.vehicles @ arrivals <= found.delivered * bound(found.delivered) * (
                1 + context.gap
            )
            if (is_near and best is found) or stalled > 1 or not context.running():
                break
        return best

    def _solution(self, best: Schedule, choice: Choice, horizon: float) -> Solution:
        timed, given = self.timed, choice.given
        traffic: tuple[Traffic, ...] = (best.traffic,)
        for groups in self._tiers():
            self.context.say("Sending the others to storage places")
            sent = sum(add_up(each.columns.origin, each.columns.vehicles, len(timed.deadline)) for each in traffic)
            left = timed.ready.vehicles - sent
            rest = replace(
                timed, static=replace(timed.static, groups=groups), ready=replace(timed.ready, vehicles=left)
            )
            rest.__dict__["lead"] = timed.lead
            rest = rest.of_origins(np.flatnonzero(left > _SAME * timed.ready.vehicles))
            if rest.static.groups and (stored := self._schedule(rest, given, horizon, traffic, [])):
                traffic += (stored.traffic,)
        if len(traffic) == 1:
            given = kept_lanes(self.rules, best.final, timed.forced, given)
        return plan_of(self.problem, timed, traffic, given, choice.corridors)

    def _tiers(self) -> Iterator[tuple[Group, ...]]:
        """Each origin's storage places in their order, a tier at a time."""
        charge = np.full((len(self.timed.deadline), len(self.stores)), np.inf)
        for column, group in enumerate(self.stores):
            charge[group.origins, column] = group.charge
        tiers = min(len(self.stores), self.params.storage_tiers)
        tier = np.where(charge < np.inf, charge.argsort(axis=1).argsort(axis=1) * tiers // max(len(self.stores), 1), -1)
        places = np.array([group.places[0] for group in self.stores], dtype=np.int64)
        for number in range(tiers):
            sets, which = np.unique(tier == number, axis=0, return_inverse=True)
            members = ((places[chosen], np.flatnonzero(which.ravel() == at)) for at, chosen in enumerate(sets))
            yield tuple(Group(own, origins, np.zeros(len(origins))) for own, origins in members if len(own))
