"""A linear or mixed-integer program, built from arrays and solved by HiGHS for one objective after another."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import SolverError
from ..model.arrays import Floats, Ints
from .context import Context

TOLERANCE = 1e-9
_INSTANT = 2_000
"""Columns up to which a linear program ends before Ctrl-C could matter."""
_INTERIOR_FROM = 4_000
"""Columns from which the interior-point method beats the simplex method on time-expanded networks."""

_DUAL, _PRIMAL, _FEASIBLE = 1, 4, 2
"""HiGHS's codes for two simplex strategies, and for a feasible solution."""
_FEW_INTEGERS = 500
_ROUGH_GAP = 0.02
_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")

_OPTIMAL, _STOPPED = "kOptimal", ("kTimeLimit", "kInterrupt")


class Outcome(NamedTuple):
    value: float
    """Of the best solution found, or minus infinity."""
    bound: float
    """No solution is better."""


class Program:
    """Add every column, row and entry first; the first `maximise` hands them to the solver."""

    def __init__(self) -> None:
        self.values: Floats | None = None
        """The last feasible solution."""
        self._width = self._height = 0
        self._column_upper: list[Floats] = []
        self._integers = np.empty(0, dtype=np.int64)
        self._row_bounds: list[Floats] = []
        self._entries: list[tuple[Any, ...]] = []
        self._highs: Any = None
        self._held: list[tuple[int, float]] = []

    @property
    def has_many_integers(self) -> bool:
        return len(self._integers) > _FEW_INTEGERS

    def columns(self, count: int, upper: ArrayLike = np.inf, *, integer: bool = False) -> Ints:
        """New variables, from zero up."""
        added = np.arange(self._width, self._width + count)
        self._width += count
        self._column_upper.append(np.broadcast_to(np.asarray(upper, dtype=float), count))
        if integer:
            self._integers = np.concatenate([self._integers, added])
        return added

    def rows(self, count: int, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        bounds = np.empty((2, count))
        bounds[0], bounds[1] = lower, upper
        self._row_bounds.append(bounds)
        self._height += count
        return np.arange(self._height - count, self._height)

    def put(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike = 1.0) -> None:
        """Add to the matrix. A negative row stands for a limit that does not exist, and is skipped."""
        row, column, factor = (each.ravel() for each in np.broadcast_arrays(rows, columns, factors))
        kept = (row >= 0) & (factor != 0)
        self._entries.append((row[kept].astype(np.int32), column[kept].astype(np.int32), factor[kept].astype(float)))

    def maximise(
        self, columns: Ints, weights: ArrayLike, context: Context, *, roughly: bool = False, nearby: bool = False
    ) -> Outcome:
        """`roughly` lets a large mixed-integer program stop near its optimum.

        `nearby` says that the optimum is close to the last one, so the simplex method should go on from there.
        """
        if not context.left:
            context.cut_short = True
            return Outcome(-np.inf, np.inf)
        highs, cost = self._with_objective(columns, weights)
        roughly &= self.has_many_integers
        highs.setOptionValue("mip_rel_gap", _ROUGH_GAP if roughly else TOLERANCE)
        if len(self._integers) and self.values is not None:
            highs.setSolution(self._width, np.arange(self._width, dtype=np.int32), self.values)
        status = self._run(context, nearby=nearby)
        if status not in (_OPTIMAL, *_STOPPED):
            # An optimum that is held exactly can be out of reach by a rounding error.
            for row, least in self._held:
                highs.changeRowBounds(row, least - 10 * TOLERANCE * max(1.0, abs(least)), np.inf)
            for tolerance in ("primal", "dual", "mip"):
                highs.setOptionValue(f"{tolerance}_feasibility_tolerance", 100 * TOLERANCE)
            highs.clearSolver()
            status = self._run(context, nearby=False)
        if status not in (_OPTIMAL, *_STOPPED):
            raise SolverError(f"HiGHS could not solve the model: {status.removeprefix('k')}.")
        info, value = highs.getInfo(), -np.inf
        context.cut_short |= status in _STOPPED
        feasible = info.primal_solution_status == _FEASIBLE
        if status == _OPTIMAL or (feasible and len(self._integers)):
            self.values = np.maximum(np.array(highs.getSolution().col_value), 0.0)
            value = float(cost @ self.values)
        if status == _OPTIMAL and not roughly:
            return Outcome(value, value)
        return Outcome(value, info.mip_dual_bound if len(self._integers) and feasible else np.inf)

    def optimum(self, columns: Ints, weights: ArrayLike) -> Floats | None:
        """A vertex that maximises a linear program too small to need a time limit, or None if it is infeasible."""
        highs = self._with_objective(columns, weights)[0]
        highs.run()
        is_solved = highs.getModelStatus().name == _OPTIMAL
        return np.maximum(np.array(highs.getSolution().col_value), 0.0) if is_solved else None

    def search(self, columns: Ints, weights: ArrayLike, context: Context, gap: float, nodes: int) -> Outcome:
        """Branch and bound until that relative gap or that many nodes. An infeasible program has no solution."""
        if not context.running():
            return Outcome(-np.inf, np.inf)
        highs, cost = self._with_objective(columns, weights)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setOptionValue("mip_pscost_minreliable", 0)  # Strong branching would take most of so short a search.
        if self.values is not None:
            highs.setSolution(self._width, np.arange(self._width, dtype=np.int32), self.values)
        context.cut_short |= self._run(context, nearby=False) in _STOPPED
        if highs.getInfo().primal_solution_status != _FEASIBLE:
            return Outcome(-np.inf, np.inf)
        self.values = np.maximum(np.array(highs.getSolution().col_value), 0.0)
        return Outcome(value := float(cost @ self.values), max(highs.getInfo().mip_dual_bound, value))

    def hold(self, columns: Ints, weights: ArrayLike, slack: float = 0.0) -> None:
        """Keep that sum at least where the last solution has it, less that share."""
        assert self.values is not None
        factors = np.broadcast_to(np.asarray(weights, dtype=float), len(columns)).copy()
        least = float(factors @ self.values[columns]) * (1 - slack)
        self._held.append((self._highs.getNumRow(), least))
        self._highs.addRow(least, np.inf, len(columns), columns.astype(np.int32), factors)

    def fix(self, columns: Ints, values: Floats) -> None:
        self._highs = self._highs or self._load()
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def fix_integers(self) -> None:
        """Settle them as in the last solution, which leaves a linear program."""
        assert self.values is not None
        columns, self._integers = self._integers, self._integers[:0]
        if len(columns):
            self.fix(columns, np.round(self.values[columns]))
            self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.zeros(len(columns), np.uint8))

    def _with_objective(self, columns: Ints, weights: ArrayLike) -> tuple[Any, Floats]:
        highs = self._highs = self._highs or self._load()
        cost = np.bincount(columns, np.broadcast_to(np.asarray(weights), len(columns)), self._width).astype(float)
        highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), cost)
        return highs, cost

    def _load(self) -> Any:
        import highspy  # It takes a moment to load, and most cities never need it.

        rows, columns, factors = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        cells, cell = np.unique(columns.astype(np.int64) * self._height + rows, return_inverse=True)
        starts = np.searchsorted(cells, np.arange(self._width + 1) * self._height).astype(np.int32)
        self._entries.clear()
        lower, upper = np.concatenate(self._row_bounds, axis=1)
        integrality = np.zeros(self._width, dtype=np.int32)
        integrality[self._integers] = 1
        highs: Any = highspy.Highs()
        options = {"output_flag": False, "mip_abs_gap": 0.0}
        options |= {f"{kind}_feasibility_tolerance": TOLERANCE for kind in ("primal", "dual", "mip")}
        if not self.has_many_integers:
            # A few lanes on a large network: branching is done before these heuristics would be.
            options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {"mip_allow_restart": False}
        for name, setting in options.items():
            highs.setOptionValue(name, setting)
        zeros = np.zeros(self._width)
        highs.passModel(
            *(self._width, self._height, len(cells), highspy.MatrixFormat.kColwise, highspy.ObjSense.kMaximize, 0.0),
            *(zeros, zeros, np.concatenate(self._column_upper), lower, upper),
            *(starts, (cells % self._height).astype(np.int32), np.bincount(cell, factors), integrality),
        )
        return highs

    def _run(self, context: Context, *, nearby: bool) -> str:
        highs, mixed = self._highs, len(self._integers) > 0
        # HiGHS counts the limit of a linear program over all its runs, and that of a mixed one over this run.
        highs.setOptionValue("time_limit", context.left + (0.0 if mixed else highs.getRunTime()))
        highs.setOptionValue("solver", "ipm" if self._width >= _INTERIOR_FROM and not (mixed or nearby) else "choose")
        highs.setOptionValue("simplex_strategy", _PRIMAL if nearby and not mixed else _DUAL)
        if self._width <= _INSTANT and not mixed:
            highs.run()
            return highs.getModelStatus().name
        if not highs.HandleUserInterrupt:
            highs.HandleUserInterrupt = True
        # Python sees Ctrl-C only in the main thread, and only while that is not inside the solver.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(highs.run)
            try:
                while not wait([running], timeout=0.1).done and (context.left or not context.interrupted):
                    pass
            finally:
                if not running.done():
                    highs.cancelSolve()
        return highs.getModelStatus().name
