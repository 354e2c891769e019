"""The engine for cities: routes and departure waves, with a proved bound. docs/engine.md has its formulas."""

from __future__ import annotations

from importlib import import_module

from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .params import Params


def solve(problem: Problem, context: Context, params: Params | None = None) -> Solution:
    params = params or Params()
    # Numba is slow to load.
    free = import_module(".timed.pipeline" if problem.is_timed else ".pipeline", __name__).solve
    if problem.earliest:
        return import_module(".timed.earliest", __name__).solve(problem, context, params, free)
    if problem.max_splits is None:
        return free(problem, context, params)
    return import_module(".signs.pipeline", __name__).solve(problem, context, params, free)
