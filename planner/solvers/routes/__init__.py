"""The engine for cities: routes and departure waves, with a proved bound. docs/engine.md has its formulas."""

from __future__ import annotations

from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .params import Params


def solve(problem: Problem, context: Context, params: Params | None = None) -> Solution:
    from . import pipeline  # Numba takes a moment to load.

    return pipeline.solve(problem, context, params or Params())
