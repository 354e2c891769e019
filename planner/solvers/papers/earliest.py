"""The least mean arrival time, from the time-expanded network. Where an earliest-arrival flow exists, this is one.

    maximise    the vehicles delivered; then, with those held,
    minimise    Σ slots  (the middle of the slot) · (the vehicles delivered in it)

In continuous time the best rates can change within a step. So a second program, after M. C. Pullan (1993), halves each
slot, and counts an arrival in the first half at the slot's start and one in the second at its end. Spreading any plan
over those halves keeps it feasible and keeps its mean, so that optimum is a lower bound. Where its halves differ the
slot is cut, until the two programs agree.

The curve that no plan can beat is one maximum flow over time for each of its moments.
"""

from __future__ import annotations

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, add_up
from ...model.solution import ArrivalBound, Solution
from .expanded import Expanded
from .grid import Grid, Slots, in_unit, is_rounded, refuse_past_limit, steps_down, steps_up
from .model import Task
from .steady import cut_short, solution, steady_flow, with_vehicles_to_move
from .stepped import Stepped, quick_estimate
from .waves import BRIEFEST, extra_step, given_horizon

_SAME = 1e-7
_NEAR = 1e-5
"""Slots are no longer cut once the mean is within this share of its bound."""
_CUTTINGS, _CUT_VARIABLES = 8, 6000
"""Nor more often than this, nor once the program would have more variables than that."""
_MOMENTS = 200


class _Solved(NamedTuple):
    model: Expanded
    arrivals: Floats
    """In each slot."""
    mean: float


def solve(task: Task, step: float) -> Solution:
    problem, context = task.problem, task.context
    search, everyone, steady = _Search(task, step), None, None
    if problem.objective == "maximum":
        horizon = given_horizon(problem)
    else:
        Stepped(task, search.step).check_size(quick_estimate(task))
        if (steady := steady_flow(with_vehicles_to_move(task))) is None:
            return solution(problem, context, [])
        longest = max(steps_up(problem.arcs.transit_time[path.arcs], search.step).sum() for path in steady.paths)
        horizon, everyone = (
            search.step * (ceil(steady.duration / search.step - 1e-9) + longest + 1),
            steady.task.to_move,
        )
    with context.share(0.6):
        best, least = search.least_mean(horizon, everyone)
    # A search that ends between its two programs has a flow that delivers everybody, but at arbitrary times.
    if steady is not None and (best is None or (context.cut_short and steady.mean < best.mean)):
        return solution(problem, context, steady.routes(), *cut_short(context))
    if best is None:
        raise context.no_plan()
    with context.share(0.5):
        best.model.settle()
    delivered = float(best.arrivals.sum())
    most = everyone or search.most_by(horizon, np.inf)
    times, vehicles = search.curve(best, least, most)
    extra = extra_step(problem)
    is_attained = not (search.is_rounded or context.cut_short)
    bound = ArrivalBound(times - extra, vehicles, max(least - extra / 2, 0.0), delivered, is_attained)
    rounding = (
        f"Transit times were rounded up to multiples of {in_unit(problem, search.step)}, and vehicles wait out the "
        "difference at junctions. The bounds come from times rounded down."
    )
    warnings = [rounding] * search.is_rounded + cut_short(context)
    found = solution(problem, context, best.model.routes(), *warnings, bound=None if everyone else most)
    return replace(found, arrival_bound=bound, time_step=search.step)


class _Search:
    def __init__(self, task: Task, step: float) -> None:
        times, self._is_discrete = task.graph.transit_time, task.problem.time_model == "discrete"
        self._task, self._waiting = task, task.problem.waiting == "anywhere"
        self.is_rounded = is_rounded(times, step)
        if self.is_rounded and not self._waiting:
            raise InputError(
                'With the objective "earliest", method "exact" can round transit times only if vehicles may wait out '
                'the difference. Set waiting = "anywhere", or use method = "routes".'
            )
        self.step = 1.0 if self._is_discrete and not self.is_rounded else step
        self._slower, self._faster = (Grid(task, self.step, lags(times, self.step)) for lags in (steps_up, steps_down))

    def least_mean(self, horizon: float, everyone: float | None) -> tuple[_Solved | None, float]:
        """The best plan and a bound on its mean. Where `everyone` must arrive, the horizon grows as needed."""
        context, best, least, phases = self._task.context, None, 0.0, tuple[float, ...]()
        for _ in range(_CUTTINGS):
            slots = Slots.until(horizon, self.step)
            usable = replace(slots, fraction=0.0) if self.is_rounded else slots.drivable(longer=False)
            if (found := self._plan(replace(usable, phases=phases))) is None:
                break
            best = found if best is None or found.mean < best.mean else best
            if not found.arrivals.any():
                break
            bound, halves = self._relaxed(replace(slots, phases=phases), found.arrivals.sum(), has_end=not everyone)
            least = max(least, bound)
            if halves is None or best.mean <= least * (1 + _NEAR):
                break
            if everyone and halves.sum() < everyone * (1 - _SAME):
                horizon *= 2
                continue
            if self.is_rounded or self._is_discrete or usable != slots:
                break
            finer = replace(slots, phases=phases + _bends(found, halves))
            if finer.phases == phases or (phases and self._size(finer) > _CUT_VARIABLES) or not context.running():
                break
            phases = finer.phases
        return best, least

    def curve(self, best: _Solved, least: float, most: float) -> tuple[Floats, Floats]:
        """At each step and each bend of the plan's arrivals and, in continuous time, halfway between them."""
        task, edges = self._task, best.model.slots.edges
        so_far = np.append(0.0, np.cumsum(best.arrivals))
        rate = np.append(best.arrivals / np.diff(edges), 0.0)
        is_listed = (np.arange(len(edges)) % best.model.slots.per_step == 0) | ~np.isclose(rate, np.roll(rate, 1))
        times = edges[is_listed & (np.append(0.0, so_far[:-1]) < most * (1 - _SAME))]
        times = times[1:] if self._is_discrete else np.union1d(times, (times[1:] + times[:-1]) / 2)
        if len(times) > _MOMENTS:
            times = times[np.linspace(0, len(times) - 1, _MOMENTS).round().astype(int)]
        reached = np.interp(times, edges, so_far)
        # Gale (1959), and Richardson and Tardos (2002): with one sink there is an earliest-arrival flow.
        has_one_sink = len(task.commodities) == 1 and all(each.capacity == np.inf for each in task.problem.places)
        is_free = min(task.problem.budget, task.commodities[0].budget) == np.inf and not len(best.model.lanes.columns)
        if has_one_sink and is_free and best.mean <= least * (1 + _SAME):
            return times, reached
        vehicles = [
            most if count >= most * (1 - _SAME) else self.most_by(time, most)
            for time, count in zip(times.tolist(), reached.tolist(), strict=True)
        ]
        return times, np.minimum.accumulate(vehicles[::-1])[::-1]

    def most_by(self, time: float, known: float) -> float:
        """A bound on what any plan delivers by then, which is no more than `known`."""
        self._task.context.say(f"Finding the most that can arrive by {in_unit(self._task.problem, time)}")
        if not (slots := Slots.until(time, self.step)).count:
            return 0.0
        if not self._task.context.has_time():
            return known
        return min(known, Expanded(self._faster, slots, waiting=self._waiting).most_delivered().bound)

    def _size(self, slots: Slots) -> float:
        return self._faster.variables(slots, waiting=self._waiting)

    def _plan(self, slots: Slots) -> _Solved | None:
        name = f"The time-expanded network of {slots.whole:,} steps of {in_unit(self._task.problem, self.step)}"
        refuse_past_limit(self._size(slots) * (1 if self._is_discrete else 2), name, "Set a longer time_step")
        self._task.context.say(f"Finding the least mean arrival time on {slots.count:,} slots")
        model = Expanded(self._slower, slots, waiting=self._waiting, whole_waits=True)
        if model.most_delivered().value < 0:
            return None
        (columns, slot), middles = model.deliveries(), (slots.edges[1:] + slots.edges[:-1]) / 2
        model.program.hold(columns, 1.0)
        model.program.maximise(columns, lateness := -middles[slot] / self.step, self._task.context)
        model.program.hold(columns, lateness)
        arrivals = add_up(slot, model.amounts(columns), slots.count)
        return _Solved(model, arrivals, float(arrivals @ middles / max(arrivals.sum(), 1e-300)))

    def _relaxed(self, slots: Slots, vehicles: float, *, has_end: bool) -> tuple[float, Floats | None]:
        """A bound on the mean of so many, and the arrivals in each half of each slot.

        Unless the horizon is the scenario's own, those who arrive after it are counted as arriving at it.
        """
        edges, unit = slots.edges, self._task.unit
        if self._is_discrete and not self.is_rounded:
            counted_at = (edges[1:] + edges[:-1]) / 2
        else:
            middles = (slots.cuts + np.append(slots.cuts[1:], 1.0)) / 2
            slots, counted_at = replace(slots, phases=(*slots.phases, *middles.tolist())), np.repeat(edges, 2)[1:-1]
        model = Expanded(self._faster, slots, waiting=self._waiting)
        (columns, slot), end = model.deliveries(), 0.0 if has_end else slots.horizon
        if has_end:
            model.require(np.inf, vehicles * (1 - _SAME / 100))
        model.program.fix(model.scale_column, np.ones(1))
        outcome = model.program.maximise(columns, (end - counted_at[slot]) / self.step, self._task.context)
        bound = end - outcome.bound * self.step * unit / vehicles
        return bound, None if outcome.value == -np.inf else add_up(slot, model.amounts(columns), slots.count)


def _bends(found: _Solved, halves: Floats) -> tuple[float, ...]:
    """The phases at which the rate of arrival is likely to fall, in the two slots where that matters most."""
    slots, lengths = found.model.slots, np.diff(found.model.slots.edges)
    rates, (early, late) = np.pad(found.arrivals / lengths, 1), 2 * halves.reshape(-1, 2).T / lengths
    drop, cuts, least = (early - late) * lengths**2, [*slots.cuts.tolist(), 1.0], BRIEFEST / slots.step
    new: list[float] = []
    for slot in np.argsort(-drop, kind="stable")[: np.count_nonzero(drop > 1e-9 * halves.sum())].tolist():
        before, after = max(rates[slot], early[slot]), min(rates[slot + 2], late[slot])
        part = (rates[slot + 1] - after) / (before - after)
        low, high = cuts[slot % slots.per_step : slot % slots.per_step + 2]
        phase = float(
            np.clip(low + (part if 1e-6 < part < 1 - 1e-6 else 0.5) * (high - low), low + least, high - least)
        )
        if len(new) < 2 and min(abs(phase - each) for each in cuts + new) >= least * (1 - 1e-9):
            new.append(phase)
    return tuple(new)
