"""The optimum, from the time-expanded network, for all three objectives and with intermediate storage.

L. R. Ford and D. R. Fulkerson (1962), Flows in Networks, for the network. For storage, Algorithms 1 to 3 of
D. P. Khanal, U. Pyakurel and T. N. Dhamala (2021), Maximum Multicommodity Flow with Intermediate Storage,
Mathematical Problems in Engineering, article 5063207.

    u_a, τ_a       an arc's capacity and transit time
    g, ψ(θ)        the static flow, and the flow that enters an arc in a slot
    ψ_v, b_v       what is stored at a place, and its capacity
    N^T            the time-expanded network: `Expanded`
    N̄              the auxiliary network: `Problem.arcs`, with the reversals as variables
    T              the horizon; the paper's continuous time [0, T + 1) is our horizon T + 1
"""

from dataclasses import replace

from ...errors import InputError
from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from . import earliest, timed
from .expanded import Pooled
from .grid import common_step, is_rounded
from .model import Task
from .steady import cut_short, prepare, solution, steady_flow, with_vehicles_to_move
from .stepped import Stepped, quick_estimate
from .waves import BRIEFEST, given_horizon


def solve(problem: Problem, context: Context) -> Solution:
    if problem.is_timed:
        return timed.solve(problem, context)
    task = prepare(problem, context)
    if problem.objective == "static":
        return _static(task)
    step = _choose_step(task)
    if problem.earliest:
        return earliest.solve(task, step)
    if problem.objective == "maximum":
        routes, bound, warnings = Stepped(task, step).maximum(given_horizon(problem))
    else:
        Stepped(task, step).check_size(quick_estimate(task))
        steady = steady_flow(with_vehicles_to_move(task))
        if steady is None:
            return solution(problem, context, [])
        routes, bound, warnings = Stepped(steady.task, step).quickest(steady)
    return replace(solution(problem, context, routes, *warnings, bound=bound), time_step=step)


def _static(task: Task) -> Solution:
    model = Pooled.of_any_length(task, task.problem.network.rate_period)
    delivered, bound = model.most_delivered()
    if delivered < 0:
        raise task.context.no_plan()
    routes = model.finish()
    return solution(task.problem, task.context, routes, *cut_short(task.context), bound=bound)


def _choose_step(task: Task) -> float:
    problem, times = task.problem, task.graph.transit_time
    if problem.time_model == "discrete":
        return problem.time_step or 1.0
    common = common_step(times)
    if problem.time_step is not None and (common is None or is_rounded(times, problem.time_step)):
        return problem.time_step
    if common is None or common < BRIEFEST:
        raise InputError(
            'The transit times have no common step, which method "exact" needs. Set time_step to round them up, or '
            'use method = "routes".'
        )
    return common
