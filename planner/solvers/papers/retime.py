"""Departures for given routes, at their true transit times and with no waiting on the way.

A plan for rounded transit times waits out the rounding at every junction. Where that is forbidden its routes are kept,
and timed again here. Time is cut into windows, and a variable is the amount that leaves on a route in one window. On a
road further on, each window of time sees two windows of departures, so the route reserves the greater of their rates.
"""

import numpy as np

from ...model.solution import Route, Wave
from .horizon import Bracket
from .model import Model, Task
from .steady import Steady
from .waves import gather, last_arrival, lasting, sending, trip_time, within

_PRECISION = 1e-4
_MOST_WINDOWS = 64
_MOST_ENTRIES = 60_000


def retimed_quickest(steady: Steady, rounded: list[Route]) -> list[Route]:
    task, fallback = steady.task, steady.routes()
    paths, high = _paths([*rounded, *fallback]), last_arrival(task.problem, fallback)
    window = _window(task, paths, high)
    bracket = Bracket(task, lambda horizon: _Retimed(task, paths, horizon, window), steady.bound, high)
    discrete = task.problem.time_model == "discrete"
    if bracket.narrow_to_step(1.0 if discrete else window, high) and not discrete:
        bracket.narrow(_PRECISION)
    return bracket.best.finish() if bracket.best and bracket.high < high else fallback


def retimed_maximum(task: Task, routes: list[Route], horizon: float) -> list[Route]:
    """No routes if the time runs out."""
    if not routes:
        return []
    paths = _paths(routes)
    model = _Retimed(task, paths, horizon, _window(task, paths, horizon))
    return model.finish() if model.most_delivered().value >= 0 else []


def _paths(routes: list[Route]) -> list[Route]:
    return gather(Route(route.origin, route.arcs, route.place, rate=0.0) for route in routes)


def _window(task: Task, paths: list[Route], horizon: float) -> float:
    """As short as keeps the program small."""
    windows = np.clip(_MOST_ENTRIES // sum(len(path.arcs) + 1 for path in paths), 1, _MOST_WINDOWS)
    return lasting(task.problem, horizon / windows)


class _Retimed(Model):
    def __init__(self, task: Task, paths: list[Route], horizon: float, window: float) -> None:
        super().__init__(task)
        problem, program = task.problem, self.program
        commodity = np.empty(len(problem.origins), dtype=np.int64)
        for number, each in enumerate(task.commodities):
            commodity[each.origins] = number
        self._waves, loads = [], []
        for path in paths:
            starts = np.arange(0.0, horizon, window)
            time_left = horizon - trip_time(problem, path)
            lengths = np.array([within(problem, min(window, time_left - start)) for start in starts.tolist()])
            starts, lengths = starts[lengths > 0], lengths[lengths > 0]
            sent, reserved = program.columns(len(starts)), program.columns(len(starts) + 1)
            for covering in (reserved[:-1], reserved[1:]):
                rows = program.rows(len(starts), lower=0.0)
                program.put(rows, covering)
                program.put(rows, sent, -window / lengths)
            self.leave(sent, np.full(len(sent), path.origin))
            self.drive(np.repeat(sent, len(path.arcs)), commodity[path.origin], np.tile(path.arcs, len(sent)))
            self.arrive(sent, commodity[path.origin], np.full(len(sent), path.place))
            self.discourage(sent, starts + 2 * trip_time(problem, path))
            ways = np.append(path.arcs, len(problem.arcs.tail) + path.place)
            delays = np.append(0.0, np.cumsum(problem.arcs.transit_time[path.arcs])) // window
            slots = delays.astype(np.int64)[:, None] + np.arange(len(reserved))
            loads.append(np.reshape(np.broadcast_arrays(reserved, ways[:, None], slots), (3, -1)))
            self._waves.append((path, sent, starts, lengths))
        columns, ways, slots = np.concatenate(loads, axis=1)
        self.limit(columns, 1.0, ways, slots, np.full(slots.max() + 1, window))

    def routes(self) -> list[Route]:
        routes, period = [], self.task.problem.network.rate_period
        noise = 1e-8 * min(1.0, self.task.problem.origins.vehicles.min())
        for path, sent, starts, lengths in self._waves:
            amounts = self.amounts(sent)
            waves = np.column_stack([starts, starts + lengths, amounts / lengths * period])[amounts > noise]
            routes.append(sending(path.origin, path.arcs, path.place, map(Wave._make, waves.tolist())))
        return gather(routes)
