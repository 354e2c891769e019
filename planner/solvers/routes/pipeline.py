"""The stages of the `routes` method in order, from a Problem to a Solution."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ...errors import SolverError
from ...model.problem import Problem
from ...model.solution import Solution, Widening
from ...wording import Words
from ..context import Context
from .bounds.proof import Proof
from .bounds.prover import Prover
from .bounds.separation import Separator
from .contraflow import Choice, choose_reversals
from .contraflow.corridors import CorridorRules
from .instance.presolve import build_graph
from .master.exact_lp import fit_rooms
from .master.start import begin
from .master.state import Master
from .params import Params
from .stages.earliest import with_earliest_arrivals
from .stages.packing import with_places_assigned
from .stages.repair import Schedule, schedule_of, stretched
from .stages.repeated import with_routes_found
from .stages.storage import storage_groups, with_rest_stored
from .stages.unsplittable import on_single_routes, repacked
from .stages.waves import with_gap_closed
from .stages.widening import widenings
from .translate import instance_of, lane_of_arcs, lanes_of, solution_of

Result = TypeVar("Result")

_NOTABLE = 1.05
"""A warning says so when small corridors that were left out make the time this many times as long."""


def solve(problem: Problem, context: Context, params: Params) -> Solution:
    with ThreadPoolExecutor(2) as executor, context.share(0.97):
        return _Pipeline(problem, context, params, executor).run()


class _Pipeline:
    def __init__(self, problem: Problem, context: Context, params: Params, executor: Executor) -> None:
        self.problem, self.context, self.params, self.executor = problem, context, params, executor
        graph, self.words = build_graph(problem, presolve=params.presolve), Words(problem.network.time_unit, "")
        self.rules = CorridorRules(problem, lanes_of(problem, graph), params)
        self.instance = instance_of(problem, graph)
        self.warnings: list[str] = []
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
        # With one group and no budget, planning again would reverse what a wider road calls for, as this master does.
        is_like_any_lanes = Separator.suits(master) and problem.reversal.max_km == np.inf and not problem.one_route
        widened = self._beside(partial(self._widenings, master)) if is_like_any_lanes else None
        with context.share(0.6):
            choice = self._reversals(master)
        master, mean_savings = choice.master, self._beside(partial(choice.mean_savings, context))
        if not problem.one_route and (not widened or self._loss_to_rules() > _NOTABLE):
            widened = self._beside(partial(self._widenings, master))
        with context.share(0.6 if problem.one_route or later else 0.85):
            best = self._best_schedule(master)
        free_time = None
        if problem.one_route:
            context.say("Choosing one route for each loading point", best="")
            with context.share(0.6):
                master, free_time = self._on_single_routes(master, best.time)
            self.proofs[0].allow_one_route()
            with context.share(0.6):
                best = self._best_schedule(master)
        if params.earliest_arrival:
            context.say("Letting everybody leave as early as they can")
            best = with_earliest_arrivals(best, context)
        if later:
            context.say("Sending the others to storage places")
            best = with_rest_stored(best, later, context)
        context.say("Measuring what corridors and bottlenecks are worth")
        corridors = choice.corridors(self.rules, mean_savings.result(), self.proofs[-1].bound())
        solution = solution_of(self.rules, best, corridors, self.proofs[0].bound())
        return replace(
            solution,
            widenings=widened.result() if widened else self._widenings(master),
            time_with_free_routes=free_time,
            warnings=(*self.warnings, *self._warnings(master)),
        )

    def _start_proof(self, master: Master, known: float | None = None, may_stay: float | None = None) -> None:
        graph = self.instance.graph
        if not master.split.free.any():
            graph = replace(graph, capacity=master.split.capacity, spare=np.zeros(len(graph.spare)))
        instance = replace(self.instance, graph=graph, may_stay=may_stay or master.instance.may_stay)
        prover = Prover(instance, self.rules.lanes.km, self.rules.lanes.max_km)
        self.proofs.append(Proof(prover, self.executor, self.context, known))
        if known is None:
            self.proofs[-1].start(master)

    def _reversals(self, master: Master) -> Choice:
        """In mode `capacity`, a split is part of the LP. Any other rule on reversals needs a choice."""
        rules = self.problem.reversal
        needs_choice = rules.mode == "lanes" or rules.lane_time == "own" or rules.max_km < np.inf
        if not (master.split.free.any() and needs_choice):
            return Choice(master)
        self.context.say("Choosing the lanes to reverse")
        choice = choose_reversals(self.rules, master, self.proofs[0], self.context)
        self._allow_for_staying(choice.master)
        self._start_proof(choice.master, choice.bound)
        return choice

    def _allow_for_staying(self, master: Master) -> bool:
        """A rule may leave more vehicles behind than the room does. The bounds so far were for moving them too."""
        if is_more := bool(self.proofs) and master.instance.may_stay > self.proofs[0].may_stay * (1 + 1e-9) + 1e-9:
            self.proofs.clear()
            self._start_proof(begin(self.instance, self.params), may_stay=master.instance.may_stay)
        return is_more

    def _on_single_routes(self, free: Master, free_time: float) -> tuple[Master, float | None]:
        """Also gives the time with free routes, if that moves the same vehicles."""
        context, instance = self.context, free.instance
        master = on_single_routes(free, context)
        if not instance.is_quickest:
            return master, free_time
        if instance.is_crowded and fit_rooms(instance, master.columns) is None:
            context.say("Assigning each loading point to one place")
            assigned, is_proved = with_places_assigned(free, context)
            master = on_single_routes(with_routes_found(begin(assigned, self.params, free.split), context), context)
            if not is_proved:
                self.warnings.append(
                    "With one route for each loading point, another assignment to places might leave fewer behind."
                )
        if self._allow_for_staying(master):
            return master, None
        if (
            self.params.exact_finish
            and not instance.may_stay
            and master.estimate() > free.estimate() * (1 + self.params.program_gap)
        ):
            master = repacked(replace(master, instance=instance), free, context)
        return master, free_time

    def _beside(self, work: Callable[[], Result]) -> Future[Result]:
        future = self.executor.submit(work)
        if self.context.threads == 1:
            future.result()
        return future

    def _widenings(self, master: Master) -> tuple[Widening, ...]:
        if not (self.instance.is_quickest and self.context.widens):
            return ()
        source, lane = self.instance.graph.source, lane_of_arcs(self.problem, self.instance.graph)
        return tuple(
            Widening(source[arcs][source[arcs] >= 0], saving) for arcs, saving in widenings(master, lane, self.context)
        )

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

    def _loss_to_rules(self) -> float:
        """The bound on the chosen lanes, over that on any."""
        return self.proofs[-1].bound() / self.proofs[0].bound()

    def _warnings(self, master: Master) -> tuple[str, ...]:
        """With one group of destinations and no budget, only `min_saving` keeps the lanes from being the best."""
        rules, ideal, held = self.problem.reversal, self.proofs[0].bound(), self.proofs[-1].bound()
        is_cause = rules.mode == "lanes" and rules.min_saving and rules.max_km == np.inf and Separator.suits(master)
        if not is_cause or held < _NOTABLE * ideal or self.context.cut_short:
            return ()
        return (
            f"Corridors that save less than {self.words.time(rules.min_saving)} each, or little for their length, or "
            f"that turn a hairpin, are not reversed. Together they could save up to {self.words.time(held - ideal)}: "
            "to have more of them, lower reversal.min_saving.",
        )
