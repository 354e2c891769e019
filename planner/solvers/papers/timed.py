"""The optimum of a scenario with time in it: the most vehicles and then the least time, for each priority in turn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...errors import InputError, SolverError
from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.solution import Route, Solution
from ..context import Context
from .expanded import Expanded
from .grid import Grid, Slots, common_step, in_unit, is_rounded, refuse_past_limit, steps_up
from .horizon import PRECISION
from .steady import cut_short, prepare
from .waves import BRIEFEST

_SAME = 1e-8
"""Counts that differ by less than this share are equal."""
_CIRCLES = (
    "Some routes drive in circles, which is how this model lets vehicles wait once they have passed a road that "
    'closes. Method "routes" plans no such routes.'
)


def solve(problem: Problem, context: Context) -> Solution:
    search, priority = _Search(problem, context), np.array([demand.priority for demand in problem.demands])
    for level in (levels := np.unique(priority[problem.origins.demand])).tolist():
        model, delivered, time = search.clear(level, is_last=level == levels[-1])
    slots = model.slots.drivable(longer=problem.objective == "quickest", in_parts=problem.waiting == "anywhere")
    if slots != model.slots or model.program.values is None:
        model = search.solved(levels[-1], slots.horizon)[0]
    routes = model.finish()

    def circles(route: Route) -> bool:
        return len(set(problem.arcs.tail[route.arcs].tolist())) < len(route.arcs)

    is_proved = search.is_lossless and len(levels) == 1 and not context.cut_short
    rounding = (
        f"Times were rounded, on the safe side, to multiples of {in_unit(problem, search.step)}, so no bound is proved."
    )
    return Solution(
        tuple(routes),
        model.lanes.given(),
        lower_bound=time if is_proved and problem.objective == "quickest" else None,
        upper_bound=delivered if is_proved else None,
        warnings=(*[rounding] * (not search.is_lossless), *[_CIRCLES] * any(map(circles, routes)), *cut_short(context)),
        time_step=search.step,
    )


@dataclass(frozen=True)
class _Held:
    """What an earlier priority has achieved."""

    level: float
    delivered: float
    time: float


class _Search:
    def __init__(self, problem: Problem, context: Context) -> None:
        self._problem, self._context, self._held = problem, context, list[_Held]()
        times, self._events = problem.arcs.transit_time[problem.arcs.usable], _events(problem)
        common = common_step(np.append(times, self._events))
        if problem.time_step is None and (common is None or common < BRIEFEST):
            raise InputError(
                'The transit times and the scenario\'s times have no common step, which method "exact" needs. Set '
                'time_step to round them, or use method = "routes".'
            )
        self.step: float = problem.time_step or common or 1.0
        self.is_lossless = not is_rounded(np.append(times, self._events), self.step)
        if is_rounded(times, self.step) and problem.waiting == "origin":
            raise InputError(
                'With times in the scenario, method "exact" can round transit times only if vehicles may wait out the '
                'difference. Set waiting = "anywhere", or use method = "routes".'
            )
        self._longest = self.step * float(
            np.sort(steps_up(times, self.step))[::-1][: len(problem.network.junctions)].sum() + 1
        )

    def clear(self, level: float, *, is_last: bool) -> tuple[Expanded, float, float]:
        """The model at the least horizon that delivers the most, with that count and that horizon."""
        problem, step = self._problem, self.step
        if problem.objective == "maximum" and is_last:
            assert problem.horizon is not None
            return *self.solved(level, problem.horizon), problem.horizon
        high, best, most, short = self._ample(level)
        low, fewer = short
        while high - low > step * 1.001 or (is_last and high - low > 1.01 * PRECISION * high):
            if not self._context.running():
                break
            if high - low > step * 1.001:
                time = step * round((low + high) / 2 / step)
            else:
                time = self._guess(low, fewer, high, most)
            try:
                model, delivered = self.solved(level, time)
            except (SolverError, KeyboardInterrupt):
                if not self._context.cut_short:
                    raise
                break
            if delivered >= most * (1 - _SAME):
                high, best = time, model
            else:
                self._before, low, fewer = (low, fewer), time, delivered
        self._held.append(_Held(level, most, high))
        return best, most, high

    def solved(self, level: float, time: float) -> tuple[Expanded, float]:
        """With the demands of that priority due by then, and the later ones left out."""
        problem, context, due = (
            self._problem,
            self._context,
            {each.level: each.time for each in self._held} | {level: time},
        )
        horizon = max(due.values())
        demands = tuple(
            replace(each, deadline=min(each.deadline, due.get(each.priority, 0.0)))
            if due.get(each.priority, 0.0) < horizon
            else each
            for each in problem.demands
        )
        task = prepare(replace(problem, demands=demands), context)
        grid, slots = (
            Grid(task, self.step, steps_up(task.graph.transit_time, self.step)),
            Slots.until(horizon, self.step),
        )
        waiting = problem.waiting == "anywhere"
        name = f"The time-expanded network of {slots.whole:,} steps of {in_unit(problem, self.step)}"
        refuse_past_limit(grid.variables(slots, waiting=waiting), name, "Set a longer time_step")
        context.say(f"Trying {in_unit(problem, time)}")
        model = Expanded(grid, slots, waiting=waiting)
        for held in self._held:
            if held.level < level:
                model.require(held.level, held.delivered * (1 - _SAME))
        delivered = model.most_delivered().value
        if delivered < 0:
            raise context.no_plan()
        return model, delivered

    def _ample(self, level: float) -> tuple[float, Expanded, float, tuple[float, float]]:
        """A horizon past which no more are delivered, its model and its count; and a shorter one, with its count."""
        problem, step = self._problem, self.step
        priority = np.array([demand.priority for demand in problem.demands])[problem.origins.demand]
        everyone = problem.origins.vehicles[priority == level].sum() + sum(each.delivered for each in self._held[-1:])
        settled, limit = (
            self._events.max(initial=0.0) + self._longest,
            step * (problem.horizon // step) if problem.horizon else np.inf,
        )
        time = min(step * ceil((problem.readiness.last[priority == level].max() + self._longest / 4) / step), limit)
        tried = [(0.0, -1.0)]
        while True:
            model, delivered = self.solved(level, time)
            if not tried[1:] or delivered > tried[-1][1] * (1 + _SAME):
                best = time, model, delivered, tried[-1]
            elif tried[-1][0] >= settled:
                break
            tried.append((time, delivered))
            if delivered >= everyone * (1 - _SAME) or time >= limit:
                break
            time = min(2 * time, limit)
        self._before = (0.0, -1.0)
        return best

    def _guess(self, low: float, fewer: float, high: float, most: float) -> float:
        """Within a step the count is concave and piecewise linear, so the line through two points is soon right."""
        (earlier, fewest), margin = self._before, PRECISION * high
        if 0 <= fewest < fewer and earlier >= self.step * (low // self.step) - 1e-9:
            aim = low + (most * (1 - _SAME / 2) - fewer) * (low - earlier) / (fewer - fewest)
            if aim < high + margin:
                return min(max(aim, low + margin), high - margin)
        return (low + high) / 2


def _events(problem: Problem) -> Floats:
    """Every time at which something changes."""
    ready, origins = problem.readiness, problem.origins
    times = [
        *(
            np.add.outer(ready.begins[ready.curve == at], np.array(curve)[:, 0]).ravel()
            for at, curve in enumerate(ready.curves)
        ),
        np.array([problem.reversal.setup_time, *(demand.deadline for demand in problem.demands)]),
        *([] if problem.changes is None else [problem.changes.at]),
        *([] if origins.leave_by is None else [origins.leave_by.clip(0.0)]),
    ]
    every = np.unique(np.concatenate(times))
    return every[every < np.inf]
