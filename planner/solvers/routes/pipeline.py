"""The stages of the `routes` method in order, from a Problem to a Solution."""

from __future__ import annotations

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import SolverError
from ...model.problem import Problem
from ...model.solution import Solution
from ...wording import Words
from ..context import Context
from .bounds.proof import Proof
from .bounds.prover import Prover
from .contraflow import choose_reversals
from .contraflow.by_cuts import ByCuts
from .contraflow.pruning import Appraisal
from .instance.presolve import build_graph
from .master.start import begin
from .master.state import Master
from .params import Params
from .stages.earliest import with_earliest_arrivals
from .stages.repair import Schedule, schedule_of, stretched
from .stages.repeated import with_routes_found
from .stages.storage import storage_groups, with_rest_stored
from .stages.unsplittable import on_single_routes
from .stages.waves import with_gap_closed
from .translate import corridors_of, instance_of, lanes_of, solution_of

_NOTABLE = 1.05
"""A warning says so when small corridors that were left out make the time this many times as long."""


def solve(problem: Problem, context: Context, params: Params) -> Solution:
    with ThreadPoolExecutor(1) as executor, context.share(0.97):
        return _Pipeline(problem, context, params, executor).run()


class _Pipeline:
    def __init__(self, problem: Problem, context: Context, params: Params, executor: Executor) -> None:
        self.problem, self.context, self.params, self.executor = problem, context, params, executor
        graph, self.words = build_graph(problem, presolve=params.presolve), Words(problem.network.time_unit, "")
        self.lanes, self.instance = lanes_of(problem, graph), instance_of(problem, graph)
        self.proofs: list[Proof] = []
        """The first holds for every plan, and a second for those on the lanes that were chosen."""

    def run(self) -> Solution:
        problem, context, params, instance = self.problem, self.context, self.params, self.instance
        # Under `one_route`, a later stage could not add a second route to storage.
        stores_at_once = len(instance.graph.tail) <= params.tiny_graph or problem.one_route
        storage = storage_groups(problem, instance, 0.1, 0.04) if stores_at_once and params.storage else ()
        later = storage_groups(problem, instance, 0.95, 0.4) if params.storage and not problem.one_route else ()
        context.say("Finding routes")
        with context.share(0.4):
            master = with_routes_found(begin(replace(instance, groups=instance.groups + storage), params), context)
        self._start_proof(master)
        with context.share(0.6):
            master, appraisal = self._with_reversals(master)
        with context.share(0.6 if problem.one_route or later else 0.85):
            best = self._best_schedule(master)
        free_time = best.time if problem.one_route else None
        if problem.one_route:
            context.say("Choosing one route for each loading point", best="")
            with context.share(0.6):
                master = on_single_routes(master, context)
            with context.share(0.6):
                best = self._best_schedule(master)
        if params.earliest_arrival:
            context.say("Letting everybody leave as early as they can")
            best = with_earliest_arrivals(best, context)
        if later:
            context.say("Sending the others to storage places")
            best = with_rest_stored(best, later, context)
        appraisal = appraisal.from_bound(self.proofs[-1].bound())
        solution = solution_of(problem, self.lanes, best, appraisal, self.proofs[0].bound())
        return replace(solution, time_with_free_routes=free_time, warnings=self._warnings(master))

    def _start_proof(self, master: Master, known: float | None = None) -> None:
        graph = self.instance.graph
        if not master.split.free.any():
            graph = replace(graph, capacity=master.split.capacity, spare=np.zeros(len(graph.spare)))
        instance = replace(self.instance, graph=graph, may_stay=master.instance.may_stay)
        prover = Prover(instance, self.lanes.km, self.lanes.max_km)
        self.proofs.append(Proof(prover, self.executor, self.context, known))
        self.proofs[-1].start(master)

    def _with_reversals(self, master: Master) -> tuple[Master, Appraisal]:
        """In mode `capacity`, a split is part of the LP. Any other rule on reversals needs a choice."""
        rules, join = self.problem.reversal, partial(corridors_of, self.problem, self.instance.graph)
        needs_choice = rules.mode == "lanes" or rules.lane_time == "own" or rules.max_km < np.inf
        if not (master.split.free.any() and needs_choice):
            return master, Appraisal()
        self.context.say("Choosing the lanes to reverse")
        least, bound = rules.min_saving if rules.mode == "lanes" else 0.0, self.proofs[0].bound()
        master, appraisal = choose_reversals(self.lanes, master, least, bound, join, self.context)
        self._start_proof(master, appraisal.bound)
        return master, appraisal

    def _best_schedule(self, master: Master) -> Schedule:
        best = schedule_of(master, self.context)
        if self.params.waves:
            best = with_gap_closed(master, best, self.proofs, self.context, self._report)
        if best is None and not master.settings.pinned.any():
            best = stretched(begin(master.instance, self.params, master.split))
        if best is None:
            raise SolverError("No plan was found with one route for each loading point that overfills no place.")
        return best

    def _report(self, best: Schedule) -> None:
        proof, words = self.proofs[0], self.words
        if self.instance.is_quickest:
            figures = f"takes {words.time(best.time)}, and none under {words.at_least(proof.bound())}"
        else:
            figures = f"delivers {words.amount(best.delivered)}, and none over {words.amount(proof.bound())}"
        self.context.say("Timing the departures", best=f"{figures} (gap {proof.gap(best.achieved):.1%})")

    def _warnings(self, master: Master) -> tuple[str, ...]:
        """With one group of destinations and no budget, only `min_saving` keeps the lanes from being the best."""
        rules, ideal, held = self.problem.reversal, self.proofs[0].bound(), self.proofs[-1].bound()
        is_cause = rules.mode == "lanes" and rules.min_saving and rules.max_km == np.inf and ByCuts.suits(master)
        if not is_cause or held < _NOTABLE * ideal:
            return ()
        return (
            f"Corridors that save less than {self.words.time(rules.min_saving)} each are not reversed. Together they "
            f"could save up to {self.words.time(held - ideal)}: to have more of them, lower reversal.min_saving.",
        )
