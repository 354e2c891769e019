"""What reversal is worth: the same scenario is solved a second time with none."""

from __future__ import annotations

import threading
import time
from concurrent.futures import Future, wait
from dataclasses import replace

from ..describe import state_bounds
from ..errors import LaneflowError
from ..model.problem import Problem, base_objective
from ..model.record import WEAK_GAP, PlanRecord
from ..model.scenario import Scenario
from ..model.solution import Search
from ..places import build_problem
from ..progress import silent
from ..solvers.context import Context
from ..solving import context_for, draft, search_left, verified, with_outcome
from ..verify import faults

_MEAN_NOISE = 0.02
_SECONDS_TO_STOP = 2.0


def draft_with_baseline(problem: Problem, scenario: Scenario, search: Search) -> PlanRecord:
    """Both solves share the time limit. If the second one fails, the plan is returned all the same."""
    if not problem.reversal.spare.any():
        record = draft(problem, context_for(problem, search))
        return _compared(record, record)
    second = _SecondSolve(problem, scenario, search)
    context = context_for(problem, replace(search, time_limit=search.time_limit * (1 if search.threads > 1 else 2 / 3)))
    try:
        if search.threads > 1:
            second.thread.start()
        record = draft(problem, context)
        try:
            baseline = None if context.interrupted else second.result()
        except (LaneflowError, MemoryError) as error:
            return _warned(
                record, f"There is no plan without reversal to compare with: {str(error) or 'out of memory'}"
            )
    finally:
        second.stop()
    if baseline is None:
        return _warned(record, "The comparison without reversal was interrupted, and is left out.")
    record = _simpler(problem, record, baseline, context)
    if baseline["stopped_by"] == "time_limit" and (baseline["gap"] is None or baseline["gap"] > search.gap):
        return _warned(record, "The time limit cut short the comparison without reversal, so it is left out.")
    record = _compared(record, baseline)
    if (baseline["gap"] or 0) > max(WEAK_GAP, search.gap):
        return _warned(record, f"The result without reversal is proved only within {baseline['gap']:.0%}.")
    return record


class _SecondSolve:
    """Runs in a thread of its own. Its progress is reported by the caller's thread, while that waits for it."""

    def __init__(self, problem: Problem, scenario: Scenario, search: Search) -> None:
        self._network, self._scenario, self._search = problem.base_network, scenario, search
        self._started, self._stopped = time.monotonic(), False
        self._context: Context | None = None
        self._outcome: Future[PlanRecord] = Future()
        self.thread = threading.Thread(target=self._run, name="laneflow-baseline", daemon=True)

    def result(self) -> PlanRecord | None:
        """None if Ctrl-C came first: half a search would overstate what reversal saves."""
        if self.thread.ident is None:
            self.thread.start()
        try:
            while not wait([self._outcome], timeout=0.1).done:
                self._search.progress(f"Without reversal: {self._context.status if self._context else 'Preparing'}")
        except KeyboardInterrupt:
            return None
        return self._outcome.result()

    def stop(self) -> None:
        self._stopped = True
        if self._context:
            self._context.cancel()
        if self.thread.is_alive():
            self.thread.join(_SECONDS_TO_STOP)

    def _run(self) -> None:
        try:
            problem = build_problem(self._network, self._scenario.varied({"reversal.mode": "none"}))
            search = replace(
                search_left(self._search, self._started), progress=silent, threads=1, widens=False, proves=False
            )
            self._context = context_for(problem, search)
            if not self._stopped:
                self._outcome.set_result(verified(problem, draft(problem, self._context)))
        except BaseException as error:
            self._outcome.set_exception(error)


def _warned(record: PlanRecord, warning: str) -> PlanRecord:
    return record | {"warnings": [*record["warnings"], warning]}


def _simpler(problem: Problem, record: PlanRecord, baseline: PlanRecord, context: Context) -> PlanRecord:
    """Both searches stop within a gap, so the one without reversal can come out ahead. Then it is the plan.

    It takes over what the main search proved, and what that search had to say.
    """
    if problem.method != "routes" or problem.earliest or not _is_as_good(baseline, record):
        return record
    warnings = list(dict.fromkeys(text for each in (record, baseline) for text in each["warnings"][each["weak"] :]))
    simpler = baseline | {"bound_area": record["bound_area"], "warnings": warnings}
    if record["max_splits"] is not None:
        simpler["time_with_free_routes"] = (free := record["time_with_free_routes"]) and min(
            free, simpler["time"] or free
        )
        simpler["delivered_with_free_routes"] = record["delivered_with_free_routes"]
    state_bounds(simpler, record["lower_bound"], record["upper_bound"])
    simpler = with_outcome(problem, simpler, context)
    return record if faults(problem, simpler) else simpler


def _compared(record: PlanRecord, baseline: PlanRecord) -> PlanRecord:
    record = record | {"delivered_without_reversal": baseline["delivered"]}
    if base_objective(record["objective"], record["horizon"]) == "quickest" and baseline["stranded"] <= record[
        "stranded"
    ] * (1 + 1e-4):
        record["time_without_reversal"], record["time_90_without_reversal"] = baseline["time"], baseline["time_90"]
    return record


def _is_as_good(plan: PlanRecord, other: PlanRecord) -> bool:
    if plan["stranded"] > other["stranded"] * (1 + 1e-6):
        return False
    if plan["caught"] < other["caught"] * (1 - 1e-6):
        return True
    if plan["objective"] == "quickest":
        # Lanes may have been chosen for the mean arrival alone, with the time held to within the noise of a search.
        is_slower_on_average = (plan["mean_arrival"] or 0.0) > (other["mean_arrival"] or 0.0) * (1 + _MEAN_NOISE)
        return (plan["time"] or 0.0) <= (other["time"] or 0.0) and not (other["reversals"] and is_slower_on_average)
    stored, stored_by_other = (sum(row["vehicles"] for row in each["stored"]) for each in (plan, other))
    return plan["delivered"] >= other["delivered"] and stored >= stored_by_other
