"""Hand a problem to its method, and let no plan out before the verifier has passed it."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial

import numpy as np

from .describe import assemble
from .errors import SolverError
from .model.problem import Problem
from .model.record import WEAK_GAP, PlanRecord, StoppedBy
from .model.solution import Search, Solution
from .solvers import papers, routes
from .solvers.context import COMPILING, UNCACHED, Context
from .solvers.coverage import COVERS, check_covered
from .solvers.keep_open import Solver, solve_keeping_open
from .solvers.ordering import solve_in_order
from .solvers.walks import solve_with_walks
from .verify import faults
from .wording import weakness

_OVERRUN = 0.02
"""A solver looks at the clock only between steps, so it can pass its limit by about this share."""
_OPTIMAL = 1e-6
"""A gap under this is a solver's tolerance."""


def solve_problem(problem: Problem, search: Search) -> PlanRecord:
    """The record of the verified plan. Describing and verifying it count towards `search.time_limit`."""
    return verified(problem, draft(problem, context_for(problem, search)))


def context_for(problem: Problem, search: Search) -> Context:
    """With a generous guess kept back for what describing, verifying and writing the plan take."""
    finishing = 0.5 + 2e-5 * len(problem.network.roads) + (3e-3 if problem.is_timed else 3e-4) * len(problem.origins)
    return Context(search_left(search, time.monotonic(), kept_back=finishing + _OVERRUN * search.time_limit))


def draft(problem: Problem, context: Context) -> PlanRecord:
    """A plan's record that may still be added to. It must pass `verified` before anybody sees it."""
    started = time.monotonic()
    solution = solved(problem, context)
    return with_outcome(problem, assemble(problem, solution, time.monotonic() - started), context)


def solved(problem: Problem, context: Context) -> Solution:
    check_covered(problem)
    solver: Solver = partial(solve_with_walks, _by_its_method)
    if problem.keep_open:
        solver = partial(solve_keeping_open, solver=solver)
    # A map has no rows that could be shuffled. Signs are annealed, so their plan is a random draw in any order.
    if problem.method != "routes" or not (problem.network.extent or problem.max_splits is not None):
        solver = partial(solve_in_order, solver)
    with context.active():
        if not len(problem.origins):
            solution = Solution((), np.zeros(len(problem.capacity)))
        else:
            solution = solver(problem, context)
    context.say("Verifying the plan", best="")
    return replace(solution, warnings=solution.warnings + (UNCACHED,) * (not COMPILING.is_cached))


def _by_its_method(problem: Problem, context: Context) -> Solution:
    if problem.method in COVERS:
        return (routes.solve if problem.method == "routes" else papers.solve)(problem, context)
    from .solvers import own

    return own.solve(_by_its_method, problem, context)


def with_outcome(problem: Problem, record: PlanRecord, context: Context, *, has_price: bool = False) -> PlanRecord:
    """With why the search ended, and whether that leaves the plan weak. A paper's method does not aim at a gap.

    Nor does a plan that `has_price`: its gap is mostly that of a rule which its bound leaves out, as signs are.
    """
    gap = record["gap"] if len(problem.origins) else 0.0
    aims = problem.method == "routes" and problem.max_splits is None and not has_price
    is_loose = aims and (gap or 0.0) > max(WEAK_GAP, 2 * context.gap)
    record = record | {"stopped_by": _stopped_by(gap, context), "weak": context.cut_short or is_loose}
    return record | {"warnings": [weakness(record)] * record["weak"] + record["warnings"]}


def verified(problem: Problem, record: PlanRecord) -> PlanRecord:
    if found := faults(problem, record):
        blame = " This is a fault in Laneflow; please report it with the scenario." * (problem.method in COVERS)
        raise SolverError(
            f"the plan from method '{problem.method}' failed verification, so it was dropped.{blame}\n  "
            + "\n  ".join(found[:10])
        )
    return record


def _stopped_by(gap: float | None, context: Context) -> StoppedBy:
    if context.cut_short:
        return "interrupt" if context.interrupted else "time_limit"
    if gap is None or gap > max(context.gap, _OPTIMAL):
        return "stalled"
    return "optimal" if gap <= _OPTIMAL else "gap"


def search_left(search: Search, started: float, *, kept_back: float = 0.0) -> Search:
    """The same search with the time since `started` (by `time.monotonic`) taken off, and up to a third kept back."""
    left = search.time_limit - (time.monotonic() - started) - min(kept_back, search.time_limit / 3)
    return replace(search, time_limit=max(left, search.time_limit / 20))
