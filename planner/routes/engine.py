"""The stages of the `routes` method, from a Problem to a Solution."""

from __future__ import annotations

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import SolverError
from ..model.problem import Problem
from ..model.solution import Search, Solution
from ..units import duration
from .bounds import Prover
from .by_cuts import ByCuts
from .clock import Clock
from .early import hastened
from .proof import Proof
from .pruning import Weighed
from .relaxation import Relaxation
from .reversals import choose_reversals
from .rounds import begin, spread
from .schedule import Schedule, schedule_of, stretched
from .search import close_gap
from .shrink import build_graph
from .single import on_single_routes
from .storage import storage_targets, with_rest_stored
from .translate import corridors_of, lanes_of, solution_of, task_of

_TINY = 150
"""Arcs."""
_NOTABLE = 1.05
"""A warning says so when small corridors that were left out make the time this many times as long."""


def solve(problem: Problem, search: Search) -> Solution:
    if not len(problem.origins):
        return Solution((), np.zeros(len(problem.capacity)))
    clock = Clock(search)
    with clock.started(), ThreadPoolExecutor(1) as executor, clock.until(0.97):
        return _Stages(problem, search, clock, executor).run()


class _Stages:
    def __init__(self, problem: Problem, search: Search, clock: Clock, executor: Executor) -> None:
        self.problem, self.search, self.clock, self.executor = problem, search, clock, executor
        graph = build_graph(problem)
        self.lanes, self.task = lanes_of(problem, graph), task_of(problem, graph)
        self.proofs: list[Proof] = []
        """The first holds for every plan, and a second for those on the lanes that were chosen."""

    def run(self) -> Solution:
        problem, clock, task = self.problem, self.clock, self.task
        # A small problem is finished exactly, so it can also weigh whom to deliver so that most can be stored.
        # Under `one_route`, a later stage could not add a second route to storage.
        stores_at_once = len(task.graph.tail) <= _TINY or problem.one_route
        storage = storage_targets(problem, task, 0.1, 0.04) if stores_at_once else ()
        later = () if problem.one_route else storage_targets(problem, task, 0.95, 0.4)
        relaxation = begin(replace(task, targets=task.targets + storage))
        with clock.until(0.4):
            spread(relaxation, clock)
        self._start_proof(relaxation)
        with clock.until(0.6):
            relaxation, weighed = self._with_reversals(relaxation)
        with clock.until(0.7 if problem.one_route else 0.6 if later else 0.85):
            best = self._best_schedule(relaxation)
        free_time = best.time if problem.one_route else None
        if problem.one_route:
            clock.message = "Choosing one route for each loading point"
            with clock.until(0.87):
                relaxation = on_single_routes(relaxation, clock)
            with clock.until(0.93):
                best = self._best_schedule(relaxation)
        clock.message = "Letting everybody leave as early as they can"
        best = hastened(best, clock)
        clock.message = "Sending the others to storage places"
        best = with_rest_stored(best, later, clock)
        weighed = weighed.from_bound(self.proofs[-1].bound())
        solution = solution_of(problem, self.lanes, best, weighed, self.proofs[0].bound())
        warnings = self._warnings(relaxation)
        return replace(solution, time_with_free_routes=free_time, warnings=warnings, interrupted=clock.interrupted)

    def _start_proof(self, relaxation: Relaxation, known: float | None = None) -> None:
        graph = self.task.graph
        if not relaxation.free.any():
            graph = replace(graph, capacity=graph.capacity_with(relaxation.given), spare=np.zeros(len(graph.spare)))
        prover = Prover(replace(self.task, graph=graph, room=relaxation.task.room), self.lanes.km, self.lanes.max_km)
        self.proofs.append(Proof(prover, self.executor, self.clock, beside=self.search.threads > 1))
        if known is not None:
            self.proofs[-1].raise_to(known)
        self.proofs[-1].start(relaxation)

    def _with_reversals(self, relaxation: Relaxation) -> tuple[Relaxation, Weighed]:
        """In mode `capacity`, a split is part of the LP. Any other rule on reversals needs a choice."""
        rules, join = self.problem.reversal, partial(corridors_of, self.problem, self.task.graph)
        if not relaxation.free.any() or (rules.mode != "lanes" and rules.lane_time != "own" and rules.max_km == np.inf):
            return relaxation, Weighed()
        self.clock.message = "Choosing the lanes to reverse"
        least, bound = rules.min_saving if rules.mode == "lanes" else 0.0, self.proofs[0].bound()
        relaxation, weighed = choose_reversals(self.lanes, relaxation, least, bound, join, self.clock)
        self._start_proof(relaxation, weighed.bound)
        return relaxation, weighed

    def _best_schedule(self, relaxation: Relaxation) -> Schedule:
        first = schedule_of(relaxation, self.clock)
        best = close_gap(relaxation, first, self.proofs, self.search.gap, self.clock, self._report)
        if best is None and not relaxation.pinned.any():
            best = stretched(begin(relaxation.task, None if relaxation.free.any() else relaxation.given))
        if best is None:
            raise SolverError("No plan was found with one route for each loading point that overfills no place.")
        return best

    def _report(self, best: Schedule) -> None:
        proof = self.proofs[0]
        if self.problem.objective == "maximum":
            figures = f"delivers {best.delivered:,.0f}, and none over {proof.bound():,.0f}"
        else:
            figures = f"takes {self._said(best.time)}, and none under {self._said(proof.bound())}"
            figures += f" (gap {proof.gap(best):.1%})"
        self.clock.message = f"The best plan so far {figures}"

    def _warnings(self, relaxation: Relaxation) -> tuple[str, ...]:
        """With one group of destinations and no budget, only `min_saving` keeps the lanes from being the best."""
        rules, ideal, held = self.problem.reversal, self.proofs[0].bound(), self.proofs[-1].bound()
        is_cause = rules.mode == "lanes" and rules.min_saving and rules.max_km == np.inf and ByCuts.suits(relaxation)
        if not is_cause or held < _NOTABLE * ideal:
            return ()
        return (
            f"Corridors that save less than {self._said(rules.min_saving)} each are not reversed. Together they could "
            f"save up to {self._said(held - ideal)}: to have more of them, lower reversal.min_saving.",
        )

    def _said(self, time: float) -> str:
        return duration(time, self.problem.network.time_unit)
