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

from dataclasses import replace
from math import sqrt

import numpy as np

from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .expanded import Pooled
from .grid import Grid, Slots, common_step, in_unit, refuse_past_limit, steps_down
from .model import ENOUGH
from .steady import Steady, cut_short, prepare, solution, steady_flow, with_vehicles_to_move

DEFAULT_EPSILON = 0.1
_FIRST_LAYERS = 8


def solve(problem: Problem, context: Context) -> Solution:
    steady = steady_flow(with_vehicles_to_move(prepare(problem, context)))
    if steady is None:
        return solution(problem, context, [])
    steady = bounded_flow(steady, problem.epsilon or DEFAULT_EPSILON)
    return solution(problem, context, steady.routes(), *cut_short(context), bound=steady.bound)


def bounded_flow(steady: Steady, epsilon: float) -> Steady:
    """Bisect on T, from a static flow of any length, until the best flow ends within 2 + ε times the bound."""
    # The bisection and the routes may each be off by this much, and (2 + slack) (1 + slack) is at most 2 + ε.
    slack = min(epsilon / 4, 1.0)
    context, best, low = steady.task.context, steady, steady.bound
    high = max(steady.duration, steady.longest / (1 + slack))
    while high > (1 + slack) * low and high > 1e-3 and not context.cut_short:
        trial = sqrt(low * high) if low else high / 2
        context.say(f"Trying routes of up to {in_unit(steady.task.problem, trial)}")
        found = _flow_within(steady, trial, slack)
        if found is not None:
            high, best = trial, min(best, found, key=lambda each: each.duration + each.longest)
        elif not context.cut_short:
            low = trial
    return replace(best, bound=low)


def _flow_within(steady: Steady, limit: float, slack: float) -> Steady | None:
    """A flow that moves everybody in `limit`, on routes at most 1 + slack times as long; None proves that none fits.

    Lengths are counted in whole layers and rounded down, which never rules out a true route. The layers are halved
    until the routes are short enough, at the latest when n of them make up slack times the limit.
    """
    task, times = steady.task, steady.task.graph.transit_time
    step, finest = limit / _FIRST_LAYERS, common_step(times) or 0.0
    while True:
        step = max(step, finest)
        grid = Grid(task, step, steps_down(times, step))
        layers = int(steps_down(np.array(limit), step)) + 1
        variables = grid.variables(Slots(step, layers), waiting=False)
        refuse_past_limit(variables, f"The length-bounded flow in {layers:,} layers", "Raise epsilon")
        model = Pooled(grid, layers, limit)
        if model.greatest_scale().value < ENOUGH:
            return None
        model.settle_scale(np.inf)
        model.tidy()
        found = replace(steady, paths=model.routes(), duration=limit / model.scale)
        if found.longest <= (1 + slack) * limit:
            return found
        step /= 2
