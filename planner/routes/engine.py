"""The stages of the `routes` method, from a Problem to a Solution."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import SolverError
from ..model.problem import Problem
from ..model.solution import Search, Solution
from ..units import duration
from .bounds import Prover
from .clock import Clock
from .early import hastened
from .lanes import Lanes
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


def solve(problem: Problem, search: Search) -> Solution:
    if not len(problem.origins):
        return Solution((), np.zeros(len(problem.capacity)))
    clock = Clock(search)
    with clock.started(), ThreadPoolExecutor(1) as executor, clock.until(0.97):
        graph = build_graph(problem)
        lanes, task = lanes_of(problem, graph), task_of(problem, graph)
        # A small problem is finished exactly, so it can also weigh whom to deliver so that most can be stored.
        # Under `one_route`, a later stage could not add a second route to storage.
        stores_at_once = len(graph.tail) <= _TINY or problem.one_route
        storage = storage_targets(problem, task, 0.1, 0.04) if stores_at_once else ()
        later = () if problem.one_route else storage_targets(problem, task, 0.95, 0.4)
        relaxation = begin(replace(task, targets=task.targets + storage))
        with clock.until(0.4):
            spread(relaxation, clock)
        prover = Prover(replace(task, room=relaxation.task.room), lanes.km, lanes.max_km)
        proof = Proof(prover, executor, clock, beside=search.threads > 1)
        proof.start(relaxation)
        with clock.until(0.6):
            relaxation, weighed = _choose_reversals(problem, lanes, relaxation, proof, clock)
        proofs = [proof]
        if graph.spare.any() and not relaxation.free.any():
            held = replace(graph, capacity=graph.capacity_with(relaxation.given), spare=np.zeros(len(graph.spare)))
            held_prover = replace(prover, task=replace(task, graph=held, room=relaxation.task.room))
            proofs.append(Proof(held_prover, executor, clock, beside=search.threads > 1))
            proofs[-1].start(relaxation)
        with clock.until(0.6 if problem.one_route or later else 0.85):
            best = _best_schedule(problem, relaxation, proofs, search.gap, clock)
        free_time = None
        if problem.one_route:
            free_time, clock.message = best.time, "Choosing one route for each loading point"
            with clock.until(0.8):
                relaxation = on_single_routes(relaxation, clock)
            with clock.until(0.9):
                best = _best_schedule(problem, relaxation, proofs, search.gap, clock)
        clock.message = "Letting everybody leave as early as they can"
        best = hastened(best, clock)
        clock.message = "Sending the others to storage places"
        solution = solution_of(problem, lanes, with_rest_stored(best, later, clock), weighed, proof.bound())
        return replace(solution, time_with_free_routes=free_time, interrupted=clock.interrupted)


def _choose_reversals(
    problem: Problem, lanes: Lanes, relaxation: Relaxation, proof: Proof, clock: Clock
) -> tuple[Relaxation, Weighed]:
    """In mode `capacity`, a split is part of the LP. Any other rule on reversals needs a choice."""
    rules = problem.reversal
    if not relaxation.free.any() or (rules.mode != "lanes" and rules.lane_time != "own" and np.isinf(rules.max_km)):
        return relaxation, []
    clock.message = "Choosing the lanes to reverse"
    least = rules.min_saving if rules.mode == "lanes" else 0.0
    return choose_reversals(lanes, relaxation, least, proof.bound(), partial(corridors_of, problem, lanes.graph), clock)


def _best_schedule(problem: Problem, relaxation: Relaxation, proofs: list[Proof], gap: float, clock: Clock) -> Schedule:
    def report(schedule: Schedule) -> None:
        proof = proofs[0]
        bound = proof.bound()
        if problem.objective == "maximum":
            clock.message = f"The best plan so far delivers {schedule.delivered:,.0f}, and none over {bound:,.0f}"
        else:
            time, least = (duration(each, problem.network.time_unit) for each in (schedule.time, bound))
            clock.message = f"The best plan so far takes {time}, and none under {least} (gap {proof.gap(schedule):.1%})"

    best = close_gap(relaxation, schedule_of(relaxation, clock), proofs, gap, clock, report)
    if best is None and not problem.one_route:
        best = stretched(begin(relaxation.task, None if relaxation.free.any() else relaxation.given))
    if best is None:
        raise SolverError("No plan was found with one route for each loading point that overfills no place.")
    return best
