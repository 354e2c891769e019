"""A quickest flow within a factor of 1 + ε, on the Δ-condensed time-expanded network.

S. P. Gupta, D. P. Khanal, U. Pyakurel and T. N. Dhamala (2020), Approximate Algorithms for Continuous-time Quickest
Multi-commodity Contraflow Problem, The Nepali Mathematical Sciences Report 37, 30-46. Algorithm 2.
S. P. Gupta and T. N. Dhamala (2022), An FPTAS for Quickest Multi-commodity Contraflow Problem with Asymmetric Transit
Times. Algorithm 1. Both add partial reversal to the scheme of Fleischer and Skutella (2007).

    n                 the number of junctions
    T                 an estimate of the quickest time: the bound that `length_bounded` proves
    Δ = ε² T / n      the length of a step
    τ′ = ⌈τ / Δ⌉ Δ    an arc's transit time, rounded up; a reversed lane takes that of its new direction
    Δ (u + u′)        what an arc passes in a step, after reversal
    N^Δ, T′           the condensed network, and the least number of whole steps that it needs
    s_c(e)            the saved capacity

The published Δ gives 1 + O(ε). So the plan is held against a proved bound, and Δ is halved while it is further from
that than 1 + ε.
"""

from dataclasses import replace
from math import floor

from ...errors import InputError
from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .grid import in_unit, refuse_past_limit
from .length_bounded import bounded_flow
from .steady import Steady, prepare, solution, steady_flow, with_vehicles_to_move
from .stepped import Stepped, quick_estimate
from .waves import BRIEFEST, last_arrival, lasting

DEFAULT_EPSILON = 0.25
_WAY_OUT = "Raise epsilon, set a longer delta"


def solve(problem: Problem, context: Context) -> Solution:
    task, epsilon = prepare(problem, context), problem.epsilon or DEFAULT_EPSILON
    junctions, estimate = task.graph.junctions, quick_estimate(task)
    if problem.delta is None:
        layers = min(junctions / epsilon**2, max(estimate, 1.0) / _allowed(problem, 0.0))
        name = f"With epsilon = {epsilon:g}, the condensed network of {layers:,.0f} steps"
        refuse_past_limit(layers * len(task.graph.arc), name, _WAY_OUT)
    else:
        Stepped(task, problem.delta, whole_steps=True, way_out=_WAY_OUT).check_size(estimate)
    steady = steady_flow(with_vehicles_to_move(task))
    if steady is None:
        return solution(problem, context, [])
    if problem.delta is not None:
        return _on_steps(steady, problem.delta)[0]
    steady = replace(steady, bound=bounded_flow(steady, 1.0).bound)
    step = _allowed(problem, epsilon**2 * steady.bound / junctions)
    best, gap = _on_steps(steady, step)
    while gap > epsilon and _allowed(problem, step / 2) < step and context.has_time() and not context.cut_short:
        step = _allowed(problem, step / 2)
        try:
            finer, finer_gap = _on_steps(steady, step)
        except InputError:  # Too large to refine: the plan stands, with its gap.
            break
        if finer_gap < gap:
            best, gap = finer, finer_gap
    unproved = f"The limits on time, size or step came before the plan was proved within a factor of {1 + epsilon:g}."
    return replace(best, warnings=best.warnings + (unproved,) * (gap > epsilon))


def _on_steps(steady: Steady, step: float) -> tuple[Solution, float]:
    """The plan, and how far it may be from the best."""
    problem, context = steady.task.problem, steady.task.context
    stepped = Stepped(steady.task, step, whole_steps=True, way_out=_WAY_OUT)
    variables = stepped.check_size(steady.duration)
    context.say(f"Condensing to steps of {in_unit(problem, step)}: at least {variables:,.0f} variables")
    routes, bound, warnings = stepped.quickest(steady)
    gap = float(last_arrival(problem, routes) / max(bound, lasting(problem, 0.0)) - 1)
    return replace(solution(problem, context, routes, *warnings, bound=bound), time_step=step), gap


def _allowed(problem: Problem, step: float) -> float:
    return max(1.0, floor(step)) if problem.time_model == "discrete" else max(step, BRIEFEST)
