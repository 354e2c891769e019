"""The stages for a signposted plan. The free plan is solved beside them, for its bound and as a yardstick."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....errors import InputError, SolverError
from ....model.arrays import Floats, add_up
from ....model.problem import Problem
from ....model.record import WEAK_GAP
from ....model.solution import Corridor, Route, Search, Solution, Wave
from ...context import Context
from ...corridors import chain_roads
from ...flows import flatten
from ..instance.columns import Columns
from ..params import Params
from ..translate import by_road
from . import streams
from .confluent import Annealing
from .lanes import pruned
from .loading import Waves, loaded
from .queues import queues_of
from .setting import Setting
from .signage import Signage

MOST_CHOICES = 5_000_000
"""Groups of destinations, times arcs."""
_SAME = 1e-5


class Candidate(NamedTuple):
    signs: list[Signage]
    given: Floats
    corridors: list[Corridor]
    routes: Columns
    waves: Waves
    minor_time: float
    """What the mean trip's minor roads count for, besides their transit time."""

    @property
    def delivered(self) -> float:
        return float(self.waves.vehicles.sum())

    @property
    def time(self) -> float:
        return float((self.waves.end + self.routes.transit[self.waves.route]).max(initial=0.0))

    def beats(self, other: Candidate) -> bool:
        if abs(self.delivered - other.delivered) > 1e-7 * self.delivered:
            return self.delivered > other.delivered
        return self.time + self.minor_time < (other.time + other.minor_time) * (1 - 1e-3)


def solve(problem: Problem, context: Context, params: Params, free: Callable[..., Solution]) -> Solution:
    setting = Setting.of(problem, params)
    if (size := len(setting.timed.static.groups) * len(setting.graph.tail)) > MOST_CHOICES:
        raise InputError(
            f"max_splits needs a sign for each group of destinations on each road, and {size:,} is past the limit of "
            f"{MOST_CHOICES:,}. Let demands share their destinations, in groups"
        )
    if not context.proves:
        return _solution(setting, _best(setting, context))
    contexts, limit = list[Context](), 0.95 * context.left

    def unrestricted() -> Solution:
        contexts.append(Context(Search(limit, context.gap, threads=1, widens=False)))
        contexts[0].interrupted = context.interrupted
        return free(replace(problem, max_splits=None), contexts[0], params)

    with ThreadPoolExecutor(1) as executor:
        future = executor.submit(unrestricted)
        try:
            solution = _solution(setting, _best(setting, context))
            while not (context.interrupted or wait([future], 0.1).done):
                context.say(f"With free routes, to compare: {contexts[0].status if contexts else 'Preparing'}")
        finally:
            for each in contexts if not future.done() else ():
                each.cancel()
        return _beside(problem, solution, future.result())


def _best(setting: Setting, context: Context) -> Candidate | None:
    """Small networks are annealed several times. They, and all with times, are then improved under point queues."""
    params, groups, arcs = setting.params, setting.timed.static.groups, len(setting.graph.tail)
    if not groups:
        return None
    size, best = len(groups) ** 0.5 * arcs, None
    moves = int(np.clip(params.sign_moves * size, params.least_sign_moves, params.most_sign_moves))
    is_polished = setting.problem.is_timed or setting.problem.objective != "quickest" or arcs <= params.polished_arcs
    tries = int(np.clip(params.sign_tries_moves // (moves * (1 + 3 * is_polished)), 1, params.most_sign_tries))
    for number in range(tries):
        if best and not context.running():
            break
        with context.share(0.9):
            with context.share(0.7 if is_polished else 1.0):
                found = _annealed(setting, params.seed + number, moves // (1 + 2 * setting.problem.is_timed), context)
            found = _polished(setting, found, params.seed + number, context) if is_polished else found
        best = found if best is None or found.beats(best) else best
    return best


def _annealed(setting: Setting, seed: int, moves: int, context: Context) -> Candidate:
    """The static model is then corrected by what the loading shows, and annealed again from nearly cold."""
    annealing, params = Annealing(setting, seed), setting.params
    with context.share(0.8):
        best = last = _candidate(setting, *annealing.run(moves, context), context)
    for _ in range(0 if setting.problem.is_timed else params.sign_corrections):
        if not context.running():
            break
        finish, arrival = np.zeros(len(setting.graph.tail)), np.zeros(len(last.routes))
        np.maximum.at(arrival, last.waves.route, last.waves.end + last.routes.transit[last.waves.route])
        np.maximum.at(finish, last.routes.arcs, np.repeat(arrival, last.routes.sizes))
        annealing.correct(finish)
        with context.share(0.8):
            last = _candidate(setting, *annealing.run(moves, context, params.sign_restart), context)
        best = last if last.beats(best) else best
    return best


def _polished(setting: Setting, best: Candidate, seed: int, context: Context) -> Candidate:
    params, timed, graph, most = setting.params, setting.timed, setting.graph, setting.problem.max_splits or 0
    # One group drives a road in one direction only, so it can have all the lanes, until they are pruned.
    is_wide = len(best.signs) == 1 and setting.rules.lanes.max_km == np.inf
    given = timed.forced + setting.optional if is_wide else best.given
    roads, signs = setting.widest if is_wide else timed.roads(given), list(best.signs)
    moves = int(np.clip(params.queue_moves * len(graph.tail), params.least_queue_moves, params.most_queue_moves))
    last = best
    for heat in params.queue_temperatures:
        context.say("Trying the signs against the clock")
        horizon = params.queue_horizon * max(last.time, _soonest(setting))
        for at, queues in enumerate(queues_of(setting, signs, roads, horizon)):
            if not context.running():
                return best
            is_free = np.logical_or.reduce([each.splits & (other != at) for other, each in enumerate(signs)])
            signs[at] = queues.improved(
                most - int(is_free.sum()), is_free, moves // len(signs), heat * setting.heat, seed
            )
        if np.logical_or.reduce([each.splits for each in signs]).sum() > most:
            break
        last = _candidate(setting, signs, given, context)
        best = last._replace(signs=list(signs)) if last.beats(best) else best
    return best


def _soonest(setting: Setting) -> float:
    """A time by which nearly all who can escape could, on empty roads."""
    timed, chance = setting.timed, setting.widest.last_chance
    trip = np.append(timed.lead, 0.0)[setting.first_tree(timed.static.groups[0])[setting.graph.origin_node]]
    return float(np.max(np.minimum(timed.ready.last, chance.departure) + trip, initial=1.0))


def _candidate(setting: Setting, signs: list[Signage], given: Floats, context: Context) -> Candidate:
    context.say("Weighing the corridors")
    horizon, timed = _soonest(setting), setting.timed
    for _ in range(8):
        time = max(each.outcome.time for each in queues_of(setting, signs, timed.roads(given), 1.1 * horizon))
        is_within, horizon = time < 1.08 * horizon, float(np.clip(time, horizon / 2, 1e3 * horizon))
        if is_within:
            break
    given, corridors, time = pruned(setting, signs, given, setting.params.queue_horizon * horizon, context)
    context.say("Loading the roads")
    routes, base = streams.routes_of(setting, signs), np.zeros(len(timed.deadline))
    for group, each in zip(timed.static.groups, signs, strict=True):
        base[group.origins] = each.to_go[setting.graph.origin_node[group.origins]]
    edges = _epochs(setting, routes, base[routes.origin], max(time, horizon / 2))
    waves = loaded(setting.problem, timed.roads(given), routes, base[routes.origin], edges)
    minor_time = routes.arc_totals(routes.vehicles, len(setting.graph.tail)) @ (
        setting.weighted_time - setting.graph.time
    )
    weight = setting.params.sign_travel_weight / max(routes.vehicles.sum(), 1e-9)
    return Candidate(signs, given, corridors, routes, waves, float(weight * minor_time))


def _epochs(setting: Setting, routes: Columns, base: Floats, horizon: float) -> Floats:
    """As many as the size of the plan allows. Without times, they are short only near the start and the end."""
    params, starts = setting.params, base + setting.timed.ready.first[routes.origin]
    count = int(
        np.clip(params.epoch_legs // max(len(routes.arcs), 1), params.least_loading_epochs, params.most_loading_epochs)
    )
    first = float(starts.min(initial=horizon))
    span = max(horizon - first, 1.0)
    even = np.linspace(0, span, 2 * count if setting.problem.is_timed else count // 6 + 2)
    filling = (min(routes.transit.max(initial=0.0), span) * np.linspace(0, 1, count // 2) ** 1.6).tolist()
    emptying = span - np.abs(routes.transit - base).max(initial=0.0) * np.linspace(0, 1.1, count // 3) ** 1.5
    kept = [0.0]
    for edge in np.sort([*even, *filling, *emptying]).tolist():
        if edge >= kept[-1] + max(span / count / 20, 0.05):
            kept.append(edge)
    return first + np.array(kept)


def _solution(setting: Setting, best: Candidate | None) -> Solution:
    problem, graph, forced = setting.problem, setting.graph, setting.problem.reversal.forced
    if best is None:
        return Solution((), np.zeros(len(problem.capacity)) if forced is None else forced)
    given, waves = by_road(problem, graph, best.given), best.waves
    given = given if forced is None else np.maximum(given, forced)
    left = best.routes.vehicles - add_up(waves.route, waves.vehicles, len(best.routes))
    is_unlimited = (
        problem.objective == "quickest" and not problem.is_timed and np.isinf(setting.timed.static.room).all()
    )
    if is_unlimited and (left > _SAME * best.routes.vehicles + 1e-9).any():
        raise SolverError("No signs were found that take everybody out. Raise max_splits, or the time limit.")
    weighed = {frozenset(graph.donors.road[each.roads].tolist()): each for each in best.corridors}
    corridors = [
        replace(weighed.get(frozenset(roads.tolist()), Corridor(roads)), roads=roads)
        for roads in chain_roads(problem.network, np.flatnonzero(given))
    ]
    return Solution(_routes(setting, best.routes, waves), given, corridors=tuple(corridors))


def _routes(setting: Setting, routes: Columns, waves: Waves) -> tuple[Route, ...]:
    rates = setting.problem.network.rate_period * waves.vehicles / (waves.end - waves.start)
    listed = list(map(Wave, waves.start.tolist(), waves.end.tolist(), rates.tolist()))
    arcs, edges = setting.graph.source[routes.arcs], np.searchsorted(waves.route, np.arange(len(routes) + 1)).tolist()
    return tuple(
        # The last two arcs of a column are the way into its place.
        Route(int(routes.origin[j]), arcs[routes.first[j] : routes.first[j + 1] - 2], int(routes.place[j]), tuple(own))
        for j in range(len(routes))
        if (own := listed[edges[j] : edges[j + 1]])
    )


def _beside(problem: Problem, signed: Solution, free: Solution) -> Solution:
    """With the free plan's bound, which holds for every plan, and its figures unless they are far from that bound."""
    (delivered, time), (free_delivered, free_time) = (_figures(problem, each) for each in (signed, free))
    has_as_many = delivered >= free_delivered * (1 - _SAME)
    everyone = float(min(problem.origins.vehicles.sum(), sum(place.capacity for place in problem.places)))
    lower, upper = free.lower_bound if has_as_many else None, free.upper_bound
    gap = free_time / free.lower_bound if free.lower_bound else (upper or 0.0) / max(free_delivered, 1e-300)
    is_sound = gap <= 1 + 3 * WEAK_GAP
    return replace(
        signed,
        lower_bound=lower and min(lower, time),
        upper_bound=upper if upper is not None or has_as_many else everyone,
        time_with_free_routes=min(free_time, time) if has_as_many and is_sound else None,
        delivered_with_free_routes=max(free_delivered, delivered) if is_sound or not has_as_many else None,
    )


def _figures(problem: Problem, solution: Solution) -> tuple[float, float]:
    flows = flatten(problem, solution.routes)
    return float(flows.vehicles.sum()), float((flows.end + flows.trip_time[flows.wave_route]).max(initial=0.0))
