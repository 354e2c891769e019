"""The stages for a scenario with time in it, from a Problem to a Solution. Each priority is planned in turn."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ....model.arrays import Floats, add_up
from ....model.problem import Problem
from ....model.record import WEAK_GAP
from ....model.solution import Corridor, Solution
from ....wording import Words
from ...context import Context
from ...corridors import chain_roads
from ..contraflow.corridors import CorridorRules
from ..instance.columns import Columns
from ..instance.presolve import build_graph
from ..master.start import first_assignment
from ..params import Params
from ..translate import by_road, instance_of, lanes_of, routes_of
from .bounds import limits_of, most_without_waiting
from .cuts import Limits
from .instance import Roads, Timed
from .lanes import Choice, choose_lanes, kept_lanes, room_to_reverse
from .rounds import begin, on_roads, retimed, run, started, sure_routes
from .schedule import Schedule, best_schedule
from .state import Master, Traffic
from .unsplittable import on_safest_routes, on_single_routes

_SAME_TIME = 1.002
"""Lanes that were chosen for the mean arrival may make the time this many times as long."""
_LANE_RETRIES = 2


def solve(problem: Problem, context: Context, params: Params) -> Solution:
    with ThreadPoolExecutor(2) as executor, context.share(0.95):
        return _Pipeline(problem, context, params, executor).run()


def plan_of(
    problem: Problem, timed: Timed, traffic: Sequence[Traffic], given: Floats, corridors: Sequence[Corridor]
) -> Solution:
    """With no bounds. `given` and `corridors` are in donors."""
    graph = timed.graph
    parts = [
        replace(pool.routes.take(waves.route), start=waves.start, end=waves.end, vehicles=waves.vehicles)
        for pool, waves in traffic
    ]
    columns = Columns.joined(timed.static.staying().take(np.zeros(0, np.int64)), *parts)
    given = by_road(problem, graph, given)
    given = given if problem.reversal.forced is None else np.maximum(given, problem.reversal.forced)
    weighed = {int(road): each for each in corridors for road in graph.donors.road[each.roads]}
    chained = (
        replace(next((weighed[road] for road in roads.tolist() if road in weighed), Corridor(roads)), roads=roads)
        for roads in chain_roads(problem.network, np.flatnonzero(given))
    )
    return Solution(routes_of(graph, columns, problem.network.rate_period), given, corridors=tuple(chained))


class _Pipeline:
    def __init__(self, problem: Problem, context: Context, params: Params, executor: Executor) -> None:
        self.problem, self.context, self.params, self.executor = problem, context, params, executor
        graph = build_graph(problem, presolve=params.presolve)
        self.timed = Timed.of(problem, instance_of(problem, graph))
        self.rules = CorridorRules(problem, lanes_of(problem, graph), params)
        self.given, self.corridors, self.earlier = self.timed.forced, list[Corridor](), tuple[Traffic, ...]()
        self.free_time: float | None = None
        static = self.timed.static
        self.may_stay = 0.0
        if static.is_crowded and static.is_quickest:
            self.may_stay = first_assignment(static, np.ones(len(graph.tail)))[0].may_stay

    def run(self) -> Solution:
        problem, timed, context = self.problem, self.timed, self.context
        if not timed.static.groups:
            return self._solution(Limits(0.0, 0.0, 0.0))
        context.say("Finding what no plan can beat")
        proof = self._limits(timed, timed.forced, timed.graph.spare)
        priority = np.array([demand.priority for demand in problem.demands])[problem.origins.demand]
        for level in (levels := np.unique(priority)).tolist():
            part = timed.of_origins(np.flatnonzero(priority == level))
            vehicles = timed.ready.vehicles
            with context.share(
                vehicles[priority == level].sum() ** 0.5
                / sum(vehicles[priority == each].sum() ** 0.5 for each in levels[levels >= level])
            ):
                if part.static.groups:
                    self._plan(
                        part,
                        proof if len(levels) == 1 else None,
                        proof.result().enough if level == levels[-1] != levels[0] else 0.0,
                    )
        proved, delivered = proof.result(), sum(float(each.waves.vehicles.sum()) for each in self.earlier)
        if (
            proved.most > delivered * (1 + self.params.wide_count_gap)
            and problem.waiting == "origin"
            and context.running()
        ):
            context.say("Tightening the bound")
            most = most_without_waiting(timed.roads(timed.forced, timed.graph.spare), self.params)
            proved = proved._replace(most=min(proved.most, most))
        return self._solution(proved)

    def _plan(self, timed: Timed, widest: Future[Limits] | None, at_least: float) -> None:
        """Add those origins' traffic, and any lanes that they need. `at_least` is a time that they will not beat."""
        context, least = self.context, self.given
        most = room_to_reverse(timed, least, self.earlier)
        if not (most > least).any():
            best, choice = (
                self._schedule(timed.roads(least), widest or self._limits(timed, least, least), at_least, []),
                Choice(least, []),
            )
        else:
            context.say("Choosing the lanes to reverse")
            with context.share(0.65):
                without, widest = self._limits(timed, least, least), widest or self._limits(timed, least, most)
                horizon = self._horizon(timed.roads(least, most), widest, at_least)
                choice = choose_lanes(self.rules, timed, least, horizon, self.earlier, context)
            best, choice = self._better_than_none(timed, choice, without, widest, at_least)
            for _ in range(_LANE_RETRIES):
                # Lanes that were chosen for too early an end do nothing for those who arrive after it.
                if best.time <= horizon * (1 + WEAK_GAP) or not context.running():
                    break
                horizon = (horizon + best.time) / 2
                with context.share(0.5):
                    later = choose_lanes(self.rules, timed, least, horizon, self.earlier, context)
                if (later.given != choice.given).any():
                    limits = self._limits(timed, later.given, later.given)
                    if (other := self._schedule(timed.roads(later.given), limits, at_least, later.routes)).beats(best):
                        best, choice = other, later
        self.corridors += choice.corridors
        self.given = kept_lanes(self.rules, best.final, least, choice.given)
        self.earlier += (best.traffic,)

    def _better_than_none(
        self, timed: Timed, choice: Choice, without: Future[Limits], widest: Future[Limits], at_least: float
    ) -> tuple[Schedule, Choice]:
        """Unless the plan on those lanes is proved as good as any without them, both are made."""
        context, none = self.context, Choice(self.given, [])
        if (choice.given == self.given).all():
            return self._schedule(timed.roads(self.given), without, at_least, choice.routes), none
        start = choice.master if len(timed.graph.tail) >= self.params.warm_lanes_from else None
        limits, known = widest if start else self._limits(timed, choice.given, choice.given), without.result()
        with context.share(0.8):
            best = self._schedule(timed.roads(choice.given), limits, at_least, choice.routes, start)
        has_as_many = best.delivered >= known.most * (1 - 1e-6)
        if best.delivered > known.most * (1 + 1e-6) or (has_as_many and best.time <= known.time * _SAME_TIME):
            return best, choice
        if start and not context.running():
            return best, choice
        other = self._schedule(timed.roads(self.given), without, at_least, choice.routes, start)
        return (other, none) if other.beats(best._replace(time=best.time / _SAME_TIME)) else (best, choice)

    def _limits(self, timed: Timed, least: Floats, most: Floats) -> Future[Limits]:
        """Worked out on another thread."""
        lanes = self.rules.lanes
        most = np.where(lanes.km <= lanes.max_km, most, least)
        future = self.executor.submit(limits_of, timed.roads(least, most), self.may_stay, self.params, self.context)
        if self.context.threads == 1:
            future.result()
        return future

    def _horizon(self, roads: Roads, limits: Future[Limits], at_least: float) -> float:
        """A little past a time that no plan beats, but no later than anybody can arrive."""
        slack = max(min(self.context.gap, 0.02) * 0.98, self.params.timed_margin)
        last = float(roads.last_chance.arrival.max(initial=0.0))
        if last < self.params.near_end * np.minimum(roads.timed.ready.last, roads.last_chance.departure).max():
            return last  # The roads all close soon, so there is no need to wait for the bound.
        enough = max(limits.result().enough, at_least)
        return min(enough * (1 + slack), last)

    def _schedule(
        self, roads: Roads, limits: Future[Limits], at_least: float, routes: list[Columns], start: Master | None = None
    ) -> Schedule:
        context, words = self.context, Words(self.problem.network.time_unit, "")
        context.say("Timing the departures")
        horizon = self._horizon(roads, limits, at_least)
        master = retimed(on_roads(start, roads), horizon) if start else begin(roads, horizon, self.earlier, self.params)
        if not len(master.cohorts.origin):
            return Schedule(master, 0.0, 0.0)

        def report(best: Schedule) -> None:
            figures = f"delivers {words.amount(best.delivered)} in {words.time(best.time)}"
            context.say("Timing the departures", best=f"{figures} (gap {best.gap(limits.result()):.1%})")

        master = started(master, sure_routes(master) + routes)
        with context.share(0.5 if self.problem.one_route else 1.0):
            best = best_schedule(master, limits.result, context, report)
        if not self.problem.one_route:
            return best
        context.say("Choosing one route for each loading point", best="")
        with context.share(0.6):
            free, best = best, best_schedule(on_single_routes(best.final, context), limits.result, context, report)
        left = add_up(best.final.cohorts.origin, best.final.left, len(roads.timed.deadline))
        if (could_wait := (left > 1e-6 * roads.timed.ready.vehicles) & (roads.last_chance.departure == np.inf)).any():
            master = run(on_safest_routes(best.final, could_wait), context, self.params.timed_charging)
            best = best_schedule(master, limits.result, context, report)
        self.free_time = (
            max(free.time, self.free_time or 0.0) if best.delivered >= free.delivered * (1 - 1e-6) else None
        )
        return best

    def _solution(self, proved: Limits) -> Solution:
        problem = self.problem
        delivered = sum(float(each.waves.vehicles.sum()) for each in self.earlier)
        time = max((float(each.arrivals.max(initial=0.0)) for each in self.earlier), default=0.0)
        has_all = delivered >= (self.timed.ready.vehicles.sum() - self.may_stay) * (1 - 1e-5)
        return replace(
            plan_of(problem, self.timed, self.earlier, self.given, self.corridors),
            lower_bound=min(proved.time, time) if has_all and problem.objective == "quickest" else None,
            upper_bound=max(proved.most, delivered),
            time_with_free_routes=self.free_time,
        )
