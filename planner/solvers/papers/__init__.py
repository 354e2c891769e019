"""The published algorithms, and the exact solver that they are measured against."""

from importlib import import_module

from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context


def solve(problem: Problem, context: Context) -> Solution:
    """Solve by `problem.method`, which is any but `routes`. Each method loads only its own libraries."""
    return import_module(f".{problem.method.replace('-', '_')}", __name__).solve(problem, context)
