"""A linear or mixed-integer program, built from arrays and solved by HiGHS for one objective after another."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import SolverError
from ..model.arrays import Floats, Ints, add_up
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


def _solve(highs: Any) -> None:
    """Each thread has a scheduler of its own. On Windows, one that ends with its scheduler up can deadlock.

    See pull request 1886 of HiGHS.
    """
    try:
        highs.run()
    finally:
        if threading.current_thread() is not threading.main_thread():
            highs.resetGlobalScheduler(False)


def _compressed(major: Any, minor: Any, factors: Floats, lines: int, length: int) -> tuple[Any, ...]:
    """A sparse matrix as HiGHS takes it: the number of entries, each line's start, their positions and their values."""
    cells, cell = np.unique(major.astype(np.int64) * length + minor, return_inverse=True)
    starts = np.searchsorted(cells, np.arange(lines + 1) * length).astype(np.int32)
    return len(cells), starts, (cells % max(length, 1)).astype(np.int32), add_up(cell, factors)


class Program:
    """Each solve first hands HiGHS what was added since the last. An entry's row or its column must be new."""

    def __init__(self, *, grows: bool = False) -> None:
        """One that `grows` by cuts between solves stays with the dual simplex method, however large it gets."""
        self._grows = grows
        self.values: Floats | None = None
        """The last feasible solution."""
        self._width = self._height = 0
        self._column_upper: list[Floats] = []
        self._integers = self._relaxed = np.empty(0, dtype=np.int64)
        self._row_bounds: list[Floats] = []
        self._entries: list[tuple[Any, ...]] = []
        self._highs: Any = None
        self._held: list[tuple[int, float]] = []

    @property
    def has_integers(self) -> bool:
        return len(self._integers) > 0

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
        if not context.has_time():
            return Outcome(-np.inf, np.inf)
        highs, cost = self._with_objective(columns, weights)
        roughly &= self.has_many_integers
        highs.setOptionValue("mip_rel_gap", _ROUGH_GAP if roughly else TOLERANCE)
        if self.has_integers and self._grows:
            highs.clearSolver()  # From a solution that the cuts have since ruled out, HiGHS can miss the optimum.
        elif self.has_integers and self.values is not None:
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
        _solve(highs)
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
        self.put(row := self.rows(1, lower=least), columns, factors)
        self._held.append((int(row[0]), least))

    def fix(self, columns: Ints, values: Floats) -> None:
        self._loaded().changeColsBounds(len(columns), columns.astype(np.int32), values, values)

    def relax_integers(self, is_relaxed: bool) -> None:
        """Let them take any value in between, or make them whole again."""
        highs = self._loaded()
        if is_relaxed != bool(len(self._relaxed)):
            self._integers, self._relaxed = self._relaxed, self._integers
        for columns, kind in ((self._integers, 1), (self._relaxed, 0)):
            highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.full(len(columns), kind, np.uint8))

    def fix_integers(self) -> None:
        """Settle them as in the last solution, which leaves a linear program."""
        assert self.values is not None
        columns, self._integers = self._integers, self._integers[:0]
        if len(columns):
            self.fix(columns, np.round(self.values[columns]))
            self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.zeros(len(columns), np.uint8))

    def _with_objective(self, columns: Ints, weights: ArrayLike) -> tuple[Any, Floats]:
        highs = self._loaded()
        cost = np.bincount(columns, np.broadcast_to(np.asarray(weights), len(columns)), self._width).astype(float)
        highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), cost)
        return highs, cost

    def _loaded(self) -> Any:
        if self._highs is None:
            self._highs = self._load()
        elif self._column_upper or self._row_bounds:
            self._extend()
        self._entries, self._column_upper, self._row_bounds = [], [], []
        return self._highs

    def _extend(self) -> None:
        """HiGHS keeps its basis, so the simplex method goes on from the last solution."""
        highs, none = self._highs, (np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        rows, columns, factors = (np.concatenate(part) for part in zip(none, *self._entries, strict=True))
        width, height, is_old = highs.getNumCol(), highs.getNumRow(), rows < highs.getNumRow()
        assert (columns[is_old] >= width).all()
        if count := self._width - width:
            matrix = _compressed(columns[is_old] - width, rows[is_old], factors[is_old], count, height)
            highs.addCols(count, np.zeros(count), np.zeros(count), np.concatenate(self._column_upper), *matrix)
            integers = self._integers[self._integers >= width].astype(np.int32)
            highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
        if count := self._height - height:
            matrix = _compressed(rows[~is_old] - height, columns[~is_old], factors[~is_old], count, self._width)
            highs.addRows(count, *np.concatenate(self._row_bounds, axis=1), *matrix)

    def _load(self) -> Any:
        import highspy  # It takes a moment to load, and most cities never need it.

        rows, columns, factors = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        self._entries.clear()
        entries, *matrix = _compressed(columns, rows, factors, self._width, self._height)
        lower, upper = np.concatenate(self._row_bounds, axis=1)
        integrality = np.zeros(self._width, dtype=np.int32)
        integrality[self._integers] = 1
        highs: Any = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "mip_abs_gap": 0.0}
        options |= {f"{kind}_feasibility_tolerance": TOLERANCE for kind in ("primal", "dual", "mip")}
        if self._grows:
            options["presolve"] = "off"  # On dense cuts it can run far past the time limit.
        if not self.has_many_integers:
            # A few lanes on a large network: branching is done before these heuristics would be.
            options |= {f"mip_heuristic_run_{name}": False for name in _HEURISTICS} | {"mip_allow_restart": False}
        for name, setting in options.items():
            highs.setOptionValue(name, setting)
        zeros = np.zeros(self._width)
        highs.passModel(
            *(self._width, self._height, entries, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMaximize, 0.0),
            *(zeros, zeros, np.concatenate(self._column_upper), lower, upper),
            *(*matrix, integrality),
        )
        return highs

    def _run(self, context: Context, *, nearby: bool) -> str:
        highs, mixed, is_large = self._highs, self.has_integers, self._width >= _INTERIOR_FROM
        # HiGHS counts the limit of a linear program over all its runs, and that of a mixed one over this run.
        highs.setOptionValue("time_limit", context.left + (0.0 if mixed else highs.getRunTime()))
        highs.setOptionValue("solver", "ipm" if is_large and not (mixed or nearby or self._grows) else "choose")
        highs.setOptionValue("simplex_strategy", _PRIMAL if nearby and not mixed else _DUAL)
        if self._width <= _INSTANT and not mixed:
            _solve(highs)
            return highs.getModelStatus().name
        if not highs.HandleUserInterrupt:
            highs.HandleUserInterrupt = True
        # Python sees Ctrl-C only in the main thread, and only while that is not inside the solver.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(_solve, highs)
            try:
                while not wait([running], timeout=0.1).done and (context.left or not context.interrupted):
                    pass
            finally:
                if not running.done():
                    highs.cancelSolve()
        return highs.getModelStatus().name
