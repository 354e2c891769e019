"""The engine for cities: routes and departure waves, with a proved bound. docs/engine.md has its formulas."""

from __future__ import annotations

from importlib import import_module

from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .params import Params


def solve(problem: Problem, context: Context, params: Params | None = None) -> Solution:
    stages = import_module(".timed.pipeline" if problem.is_timed else ".pipeline", __name__)  # Numba is slow to load.
    return stages.solve(problem, context, params or Params())
