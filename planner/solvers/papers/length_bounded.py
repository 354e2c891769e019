"""A quickest flow within a factor of 2 + ε, from a static flow on routes of bounded length.

S. P. Gupta, D. P. Khanal, U. Pyakurel and T. N. Dhamala (2020), Approximate Algorithms for Continuous-time Quickest
Multi-commodity Contraflow Problem, The Nepali Mathematical Sciences Report 37, 30-46. Algorithm 1, which adds partial
reversal to the method of Fleischer and Skutella (2007).

    b_e, τ_e     an arc's capacity and transit time
    d_i, C_i, C  a demand's vehicles, its budget, and the budget in all
    g            the static flow: `Pooled`
    T            a trial horizon, which also bounds the length of a route
    s_c(e)       the saved capacity

Averaged over time, a plan that ends by T is a static flow that moves everybody in T, on routes no longer than T. So
where there is no such flow, T is a lower bound. Where there is one, sending it for T ends by 2 T.
"""

from contextlib import suppress
from dataclasses import replace
from math import sqrt

import numpy as np

from ...errors import InputError
from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .expanded import Pooled
from .grid import MOST_VARIABLES, Grid, Slots, common_step, in_unit, refuse_past_limit, steps_down
from .model import ENOUGH
from .steady import Steady, cut_short, prepare, solution, steady_flow, with_vehicles_to_move
from .waves import extra_step

DEFAULT_EPSILON = 0.1
_FIRST_LAYERS = 8
_EXACT_TRIES, _EXACT_VARIABLES = 20, 40_000


def solve(problem: Problem, context: Context) -> Solution:
    steady = steady_flow(with_vehicles_to_move(prepare(problem, context)))
    if steady is None:
        return solution(problem, context, [])
    steady = _within_its_bound(bounded_flow(steady, problem.epsilon or DEFAULT_EPSILON))
    return solution(problem, context, steady.routes(), *cut_short(context), bound=steady.bound)


def bounded_flow(steady: Steady, epsilon: float) -> Steady:
    """Bisect on T, from a static flow of any length, until the flow for T ends within 2 + ε times the bound."""
    # The bisection and the routes may each be off by this much, and 2 (1 + slack)² is 2 + ε.
    slack = sqrt(1 + epsilon / 2) - 1
    context, best, low = steady.task.context, steady, steady.bound
    high = max(steady.duration, steady.longest / (1 + slack))
    while high > (1 + slack) * low and high > 1e-3 and not context.cut_short:
        trial = sqrt(low * high) if low else high / 2
        context.say(f"Trying routes of up to {in_unit(steady.task.problem, trial)}")
        found = _flow_within(steady, trial, trial, slack)
        if found is not None:
            high, best = trial, found
        elif not context.cut_short:
            low = trial
    return replace(best, bound=low)


def _within_its_bound(steady: Steady) -> Steady:
    """While a route is longer than the bound, either do without routes so long, or prove that length a bound too.

    With exact lengths that is NP-hard, so it is given up where it takes many layers or many tries.
    """
    context, extra = steady.task.context, extra_step(steady.task.problem)
    finest = common_step(steady.task.graph.transit_time)
    with suppress(InputError):
        for _ in range(_EXACT_TRIES):
            if (longest := steady.longest) + extra <= steady.bound or not context.running():
                break
            shorter = longest - finest / 2 if finest else longest * (1 - 1e-9)
            if shorter > 0 and (found := _flow_within(steady, longest, shorter, 0.0, _EXACT_VARIABLES)):
                steady = found
            elif not context.cut_short:
                return replace(steady, bound=longest + extra)
    return steady


def _flow_within(steady: Steady, span: float, limit: float, slack: float, most: int = MOST_VARIABLES) -> Steady | None:
    """A flow that moves everybody in `span`, on routes of at most 1 + slack times `limit`.

    None proves that there is none on routes of at most `limit`. Lengths are counted in whole layers and rounded down,
    which never rules out a true route. The layers are halved until the routes are short enough, at the latest when n
    of them make up slack times the limit.
    """
    task, times = steady.task, steady.task.graph.transit_time
    step, finest = limit / _FIRST_LAYERS, common_step(times) or 0.0
    while True:
        step = max(step, finest)
        grid = Grid(task, step, steps_down(times, step))
        layers = int(steps_down(np.array(limit), step)) + 1
        variables = grid.variables(Slots(step, layers), waiting=False)
        refuse_past_limit(variables, f"The length-bounded flow in {layers:,} layers", "Raise epsilon", most)
        model = Pooled(grid, layers, span)
        if model.greatest_scale().value < ENOUGH:
            return None
        model.settle_scale(np.inf)
        model.tidy()
        found = replace(steady, paths=model.routes(), duration=span / model.scale, given=model.lanes.given())
        if found.longest <= (1 + slack) * limit or step == finest:
            return found
        step /= 2
