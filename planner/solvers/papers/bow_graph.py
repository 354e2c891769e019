"""A quickest flow within a factor of 2 + ε, where a road's transit time depends on its inflow.

A. Hall, K. Langkau and M. Skutella (2007), An FPTAS for Quickest Multicommodity Flows with Inflow-Dependent Transit
Times, Algorithmica 47, 299-321; on the bow graph of E. Köhler, K. Langkau and M. Skutella (2002).

    τ_e(x)        the time that a vehicle takes on arc e, if it enters while the inflow is x
    bow a of e    a copy of e for the loads in (ρ_{a-1}, ρ_a], with the transit time of the lowest of them
    λ_a           the share of the time for which e is entered at such a load; over an arc's bows, Σ λ_a ≤ 1
    c_e           its capacity after reversal, which is a variable here. The papers have no reversal

Averaged over time, a plan that ends by T is a static flow x on the bows with Σ_a x_a / ρ_a ≤ c_e, on routes no longer
than T. So `length_bounded`, run on the bow graph, proves a bound and gives such a flow. `pulses` sends it in about 2 T
by letting each bow have its turn. A steady flow on the same routes is far simpler and nearly always quicker, so it is
tried first. The bows are made finer until some plan is within 2 + ε of the bound.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, add_up
from ...model.congestion import Congestion
from ...model.problem import Problem
from ...model.solution import Route, Solution, Wave
from ..context import Context
from .expanded import Pooled
from .grid import refuse_past_limit
from .length_bounded import DEFAULT_EPSILON, bounded_flow
from .model import ENOUGH, Task
from .pulses import pulsed
from .steady import Steady, cut_short, prepare, solution, steady_flow, with_vehicles_to_move
from .waves import BRIEFEST, gather, last_arrival

_FIRST_RATIO, _FIRST_BOWS = 1.03, 8
"""At first each bow is that much slower than the last, unless an arc would then have more than so many."""
_FIRST_SLACK = 0.4
"""The ε of the first search for a length-bounded flow. It shrinks with the bows."""
_SPANS = (1.0, 1.05, 1.15, 1.4, 2.0, 3.0)
"""Times the least: the durations for which a flow of least transit time is tried as a steady plan."""
_WORTH = 1e-3
"""The share of the time that reversing idle lanes must save."""


def solve(problem: Problem, context: Context) -> Solution:
    congestion = problem.congestion or Congestion((), np.full(len(problem.capacity), -1))
    plain, epsilon = with_vehicles_to_move(prepare(problem, context)), problem.epsilon or DEFAULT_EPSILON
    steepest = float(congestion.factors(np.arange(len(problem.capacity)), np.ones(len(problem.capacity))).max())
    ratio, bound, plans = max(_FIRST_RATIO, steepest ** (1 / _FIRST_BOWS)), 0.0, list[tuple[list[Route], Floats]]()

    slack = max(_FIRST_SLACK, epsilon / 3)

    def time_of(plan: tuple[list[Route], Floats]) -> float:
        return last_arrival(problem, plan[0])

    def is_proved() -> bool:
        return min(map(time_of, plans), default=np.inf) <= (2 + epsilon) * max(bound, BRIEFEST)

    while not plans or (not is_proved() and ratio > (1 + epsilon / 8) ** 0.25 and context.running()):
        try:
            task = _with_bows(plain, congestion, ratio)
            if (steady := steady_flow(task)) is None:
                return solution(problem, context, [])
            with context.share(0.6):
                bounded = bounded_flow(steady, slack)
        except InputError:  # Too large to refine: the plan stands, with its gap.
            if not plans:
                raise
            break
        bound = max(bound, bounded.bound)
        plans += [_steadily(congestion, flow) for flow in (bounded, *_cheapest_flows(steady))]
        if problem.congestion and not is_proved() and (routes := pulsed(congestion, bounded, (2 + epsilon) * bound)):
            plans.append((routes, bounded.given))
        ratio, slack = ratio**0.5, max(slack / 3, epsilon / 3)
    routes, given = min(plans, key=time_of)
    unproved = f"The limits on time or size came before the plan was proved within a factor of {2 + epsilon:g}."
    warnings = (*cut_short(context), *[unproved] * (not is_proved()))
    if problem.congestion is None:
        return solution(problem, context, [replace(each, road_times=None) for each in routes], *warnings, bound=bound)
    return Solution(tuple(routes), given, lower_bound=float(bound), warnings=warnings)


def _with_bows(task: Task, congestion: Congestion, ratio: float) -> Task:
    """Each bow's transit time is `ratio` times that of the one before."""
    graph, count = task.graph, len(task.problem.capacity)
    curve = np.where((graph.arc >= 0) & (graph.transit_time > 0), congestion.curve[graph.arc % count], -1)
    parts = [(np.flatnonzero(curve < 0), 1.0, 1.0)]
    for number in np.unique(curve[curve >= 0]).tolist():
        factor, slowest = congestion.curves[number].factor, float(congestion.curves[number].factor(np.ones(1))[0])
        lowest = ratio ** np.arange(max(1, np.ceil(np.log(slowest) / np.log(ratio) - 1e-9)))
        low, high = np.zeros(len(lowest)), np.ones(len(lowest))
        for _ in range(50):  # The least load at which the next bow's time is passed.
            is_over = factor(middle := (low + high) / 2) > lowest * ratio
            low, high = np.where(is_over, low, middle), np.where(is_over, middle, high)
        high[-1] = 1.0
        # Too great a load only weakens the bound, and keeps the program's factors moderate.
        parts += [(np.flatnonzero(curve == number), *bow) for bow in zip(lowest, np.maximum(high, 1e-4), strict=True)]
    link, factors, loads = (
        np.concatenate(each) for each in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    refuse_past_limit(len(link) * len(task.commodities), f"The bow graph of {len(link):,} arcs", "Raise epsilon")
    ends = {"tail": graph.tail[link], "head": graph.head[link], "arc": graph.arc[link]}
    return replace(task, graph=replace(graph, **ends, transit_time=graph.transit_time[link] * factors, bow_loads=loads))


def _cheapest_flows(steady: Steady) -> Iterator[Steady]:
    """Static flows of least transit time. A longer duration lowers the loads, and lets more take the quick routes."""
    for span in (steady.duration * each * (1 + 1e-7) for each in _SPANS):
        if not steady.task.context.running():
            return
        model = Pooled.of_any_length(steady.task, span)
        if model.program.has_many_integers:
            model.lanes.fix(steady.given)
        if model.greatest_scale(roughly=True).value >= ENOUGH:
            model.settle_scale(1.0)
            model.tidy()
            yield replace(steady, paths=model.routes(), duration=span, given=model.lanes.given())


def _steadily(congestion: Congestion, flow: Steady) -> tuple[list[Route], Floats]:
    """The flow's routes as a plan, on its own lanes or, if that is quicker, with the idle ones beside them reversed."""
    problem, arcs = flow.task.problem, flow.task.problem.arcs
    paths = gather(replace(path, road_times=None) for path in flow.paths)
    is_used = np.bincount(np.concatenate([path.arcs for path in paths]), minlength=len(arcs.tail)) > 0
    donors = arcs.donor[is_used & (arcs.donor >= 0)]
    given = np.zeros(len(problem.capacity))
    given[donors] = flow.given[donors]
    plan = _repeated(problem, congestion, paths, given), given
    if problem.reversal.max_km == np.inf:
        wider, idle = given.copy(), donors[~is_used[donors]]
        opposite = problem.network.roads.opposite[idle]
        idle = idle[
            (congestion.curve[np.where(opposite >= 0, opposite, idle)] >= 0) & ((opposite < 0) | (given[opposite] == 0))
        ]
        wider[idle] = problem.reversal.spare[idle]
        routes = _repeated(problem, congestion, paths, wider)
        if last_arrival(problem, routes) < last_arrival(problem, plan[0]) * (1 - _WORTH):
            return routes, wider
    return plan


def _repeated(problem: Problem, congestion: Congestion, paths: list[Route], given: Floats) -> list[Route]:
    """Each path sends its vehicles at one rate, from time 0 until they would miss the least horizon that allows it.

    Every road takes the time of the sum of its rates. For a horizon, rates and times are raised in turn, which
    ends at the least rates that fit it, or else at a road that is overloaded.
    """
    arc, period = np.concatenate([path.arcs for path in paths]), problem.network.rate_period
    path_of = np.repeat(np.arange(len(paths)), [len(path.arcs) for path in paths])
    vehicles, place = np.array([path.rate for path in paths], dtype=float), np.array([path.place for path in paths])
    capacity, entry = problem.arc_capacity(given).clip(1e-300), np.array([each.entry_rate for each in problem.places])

    def schedule(horizon: float, times: Floats) -> tuple[Floats, Floats] | None:
        """How long each path sends, and the time of each of its roads. `times` must not be too long."""
        for _ in range(120):
            lasts = horizon - add_up(path_of, times, len(paths))
            rates = vehicles * period / lasts.clip(BRIEFEST)
            loads = add_up(arc, rates[path_of], len(capacity)) / capacity
            if (
                lasts.min() < BRIEFEST
                or loads.max() > 1 + 1e-9
                or (add_up(place, rates, len(entry)) > entry * (1 + 1e-9)).any()
            ):
                return None
            needed = problem.arcs.transit_time[arc] * congestion.factors(arc % len(given), loads[arc])
            if (needed <= times * (1 + 1e-7)).all():
                return lasts, times
            times = needed
        return None

    low, high = 0.0, 1.0
    while (best := schedule(high, problem.arcs.transit_time[arc])) is None:
        low, high = high, 2 * high
    while high - low > 1e-7 * high:
        found = schedule(middle := (low + high) / 2, best[1])
        low, high, best = (middle, high, best) if found is None else (low, middle, found)
    lasts, times = best
    return [
        replace(path, rate=None, waves=(Wave(0.0, end, count * period / end),), road_times=own)
        for path, end, count, own in zip(
            paths,
            lasts.tolist(),
            vehicles.tolist(),
            np.split(times, np.cumsum([len(path.arcs) for path in paths])[:-1]),
            strict=True,
        )
    ]
