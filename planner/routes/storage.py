"""Storage places, for those who cannot reach a destination by the horizon. They never take road from those who can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.problem import Problem
from .clock import Clock
from .columns import Columns
from .grid import Grid
from .rounds import BUCKETS, THRIFT, run
from .schedule import Schedule, settle, thinned
from .task import Target, Task


def storage_targets(problem: Problem, task: Task, first: float, last: float) -> tuple[Target, ...]:
    """One target for each storage place. Each demand ranks them by priority, or else the farthest first.

    A stored vehicle counts for a share of a delivered one, from `first` at the first priority to `last` at the last.
    """
    places = [at for at, place in enumerate(problem.places) if place.kind == "storage" and place.capacity > 0]
    if not places or task.horizon is None:
        return ()
    graph, everyone, demand = task.graph, np.arange(len(task.vehicles)), problem.origins.demand
    targets = [Target(np.array([place]), everyone, np.zeros(len(everyone))) for place in places]
    times = np.stack([task.tree(each, graph.time).distance[graph.origin_node] for each in targets], axis=1)
    nearest = np.full((len(problem.demands), len(places)), np.inf)
    np.minimum.at(nearest, demand, times)
    stated = [problem.places[place].priority for place in places]
    priority = np.broadcast_to([np.inf if each is None else each for each in stated], nearest.shape)
    rank = np.lexsort((-nearest, priority, np.isinf(nearest))).argsort()
    worth = first - (first - last) * rank / np.maximum(np.isfinite(nearest).sum(axis=1, keepdims=True) - 1, 1)
    reached = [np.flatnonzero(each < task.horizon) for each in times.T]
    return tuple(
        Target(target.places, origins, 1 - value[demand[origins]])
        for target, origins, value in zip(targets, reached, worth.T, strict=True)
        if len(origins)
    )


def with_rest_stored(schedule: Schedule, targets: tuple[Target, ...], clock: Clock) -> Schedule:
    """Hold the schedule, and send those whom it leaves behind to storage on the road that it leaves free.

    Each origin is made two: one that is frozen with what the schedule sends, and one with the rest.
    """
    rest, task = schedule.source.copy(), schedule.source.task
    count, sent = len(task.vehicles), task.vehicles - schedule.left
    waiting = schedule.left > 1e-6 * task.vehicles
    if not targets or not waiting.any() or task.horizon is None:
        return schedule
    graph = replace(task.graph, origin_node=np.tile(task.graph.origin_node, 2))
    vehicles = np.maximum(np.concatenate([schedule.left, sent]), 1e-12)
    rest.task = replace(task, graph=graph, vehicles=vehicles, targets=targets)
    held = replace(schedule.columns, origin=schedule.columns.origin + count)
    staying = replace(rest.task.staying(), vehicles=vehicles * np.concatenate([np.ones(count), sent <= 0]))
    rest.columns, rest.horizon = Columns.joined(held, staying).merged(), task.horizon
    rest.frozen = np.concatenate([~waiting, np.ones(count, dtype=bool)])
    rest.pinned, rest.origin_prices, rest.thrift = np.zeros(2 * count, dtype=bool), np.ones(2 * count), THRIFT
    if not rest.fine_grid:
        rest.refine(Grid.over(task.horizon, BUCKETS))
    rest.forget_prices()
    run(rest, clock, 60, (0.5, 5))
    rest = settle(rest, clock, 10)
    # An empty column that joins a stretch would make the held waves seem to overload it.
    rest.columns = rest.columns.take(rest.columns.vehicles > 0)
    rest.measure()
    found = thinned(rest)
    columns = replace(found.columns, origin=found.columns.origin % count)
    return replace(found, columns=columns, source=schedule.source)
