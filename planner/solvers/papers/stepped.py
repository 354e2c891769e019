"""The quickest and the maximum flow on steps of one length, also where transit times must be rounded to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.solution import Route
from .expanded import Expanded, Pooled
from .graph import widest_capacity
from .grid import MOST_VARIABLES, Grid, Slots, in_unit, is_rounded, refuse_past_limit, steps_down, steps_up
from .horizon import Bracket
from .model import Task
from .retime import retimed_maximum, retimed_quickest
from .steady import Steady, cut_short, repeated, shortest_trip
from .waves import extra_step, last_arrival

Answer = tuple[list[Route], float, list[str]]
"""The routes, a proved bound, and warnings."""


class Stepped:
    def __init__(
        self, task: Task, step: float, *, whole_steps: bool = False, way_out: str = "Set a longer time_step"
    ) -> None:
        problem = task.problem
        self._task, self._step, self._way_out = task, step, way_out
        self._grid = Grid(task, step, steps_up(task.graph.transit_time, step))
        self._waiting = problem.waiting == "anywhere"
        self._rounded = is_rounded(task.graph.transit_time, step)
        self._whole_steps = whole_steps or self._rounded or problem.time_model == "discrete"
        self._part = 0.6 if self._rounded and not self._waiting else 0.8
        """Of the time left, for each large step. The rest is for turning its answer into routes."""

    def check_size(self, horizon: float) -> float:
        slots = self._slots(horizon)
        variables = self._grid.variables(slots, waiting=self._waiting)
        name = f"The time-expanded network of {slots.whole:,} steps of {in_unit(self._task.problem, self._step)}"
        refuse_past_limit(variables, name, self._way_out)
        return variables

    def quickest(self, steady: Steady) -> Answer:
        problem, context, step = self._task.problem, self._task.context, self._step
        trips = [steps_up(problem.arcs.transit_time[path.arcs], step).sum() * step for path in steady.paths]
        guess = steady.duration + steady.per_vehicle(trips)
        self.check_size(guess)
        bracket = Bracket(self._task, self._model, steady.bound, steady.duration + max(trips))
        with context.share(self._part):
            if bracket.narrow_to_step(step, guess) and not self._whole_steps:
                bracket.narrow()
        bound = steady.bound if self._rounded else bracket.bound
        routes = self._drive(bracket.best) if isinstance(bracket.best, Expanded) else None
        if routes is None:
            return steady.routes(), bound, self._fell_back()
        if not self._rounded:
            return routes, bound, cut_short(context)
        rounding = self._rounding(f"takes {in_unit(problem, bracket.high - extra_step(problem))}")
        if not self._waiting:
            routes = retimed_quickest(steady, routes)
        warnings = [rounding, *cut_short(context)]
        reached = last_arrival(problem, routes)
        if shorter := self._shorter(reached):
            below = Bracket(self._task, lambda time: Expanded(shorter, self._slots(time), waiting=True), bound, reached)
            below.narrow_to_step(step, (bound + reached) / 2)
            bound = below.bound
        return routes, bound, warnings

    def maximum(self, horizon: float) -> Answer:
        problem, context = self._task.problem, self._task.context
        context.say(f"Solving for {self.check_size(horizon):,.0f} variables")
        static = Pooled.of_any_length(self._task, horizon)
        with context.share(0.5):
            delivered, bound = static.most_delivered(roughly=True)
            if delivered < 0:
                raise context.no_plan()
            paths = static.finish()
        model = self._model(horizon)
        with context.share(self._part):
            delivered, most = model.most_delivered()
        true_slots = Slots.until(horizon, self._step)
        lossless = not self._rounded and model.slots == true_slots
        bound = min(bound, most) if lossless else bound
        routes = self._drive(model) if delivered >= 0 else None
        if routes is None:
            return repeated(problem, paths, horizon), bound, self._fell_back()
        if lossless:
            return routes, bound, cut_short(context)
        if self._rounded and not self._waiting:
            routes = retimed_maximum(self._task, [*routes, *paths], horizon) or repeated(problem, paths, horizon)
        warnings = [self._rounding(f"delivers {delivered:,.6g}"), *cut_short(context)]
        if shorter := self._shorter(horizon):
            bound = min(bound, Expanded(shorter, true_slots, waiting=True).most_delivered().bound)
        return routes, bound, warnings

    def _slots(self, horizon: float) -> Slots:
        slots = Slots.until(horizon, self._step)
        return replace(slots, fraction=0.0) if self._whole_steps else slots

    def _model(self, horizon: float) -> Expanded:
        self.check_size(horizon)
        return Expanded(self._grid, self._slots(horizon), waiting=self._waiting)

    def _drive(self, model: Expanded) -> list[Route] | None:
        """The routes of a solved model, or of the nearest one whose slots can be written as waves."""
        quickest = self._task.to_move is not None
        slots = model.slots.drivable(longer=quickest)
        while True:
            if slots != model.slots:
                model = Expanded(self._grid, slots, waiting=self._waiting)
                solved = model.greatest_scale().value > 1 - 1e-7 if quickest else model.most_delivered().value >= 0
                if not solved:
                    return None
            with self._task.context.share(self._part):
                model.settle()
            if slots.parts is not None or not self._waiting or not model.changes_pace():
                return model.routes()
            slots = slots.drivable(longer=quickest, in_parts=True)

    def _shorter(self, horizon: float) -> Grid | None:
        """Transit times rounded down, if there is time and room to solve that network too.

        With waiting it can copy any true plan, so its optimum is a bound. That of rounded-up times is none.
        """
        context = self._task.context
        grid = Grid(self._task, self._step, steps_down(self._task.graph.transit_time, self._step))
        fits = grid.variables(Slots.until(horizon, self._step), waiting=True) <= MOST_VARIABLES
        return grid if fits and context.has_time() else None

    def _rounding(self, result: str) -> str:
        step, times = in_unit(self._task.problem, self._step), self._task.graph.transit_time
        verdict = "The plan can be driven, and the true optimum lies between it and the bound."
        if not self._rounded:
            return f"The horizon was cut to a multiple of {step}. {verdict}"
        cure = (
            "Vehicles wait out the difference at junctions."
            if self._waiting
            else "Its routes were then timed again at their true transit times, so that nobody waits on the way."
        )
        growth = self._grid.lags.sum() * self._step / times.sum() - 1
        return (
            f"Transit times were rounded up to multiples of {step}, which adds {growth:.0%} to them; the rounded "
            f"network {result}. {cure} {verdict}"
        )

    def _fell_back(self) -> list[str]:
        return [
            f"{self._task.context.cause} came before the time-expanded network was solved, so this plan only repeats "
            "the best static flow. Allow more time, or set a longer step."
        ]


def quick_estimate(task: Task) -> float:
    """Of the quickest horizon, from below and without a program, so that a city is refused at once."""
    problem, arcs = task.problem, task.problem.arcs
    if any(place.capacity < np.inf for place in problem.places):
        return 0.0 if (trip := shortest_trip(task)) == np.inf else trip
    doors = np.concatenate([place.junctions for place in problem.places])
    width = widest_capacity(problem)[np.isin(arcs.head, doors)].sum() / problem.network.rate_period
    passing = problem.origins.vehicles[~np.isin(problem.origins.junction, doors)].sum() / width if width else 0.0
    return max(passing, shortest_trip(replace(task, to_move=np.inf)))
