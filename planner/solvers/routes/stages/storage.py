"""Storage places, for those who cannot reach a destination by the horizon. They never take road from those who can."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.problem import Problem
from ...context import Context
from ..instance import Group, Instance
from ..instance.columns import Columns
from ..master.grid import Grid
from ..master.rounds import run
from .repair import Schedule, repaired, thinned


def storage_groups(problem: Problem, instance: Instance, first: float, last: float) -> tuple[Group, ...]:
    """One group for each storage place. Each demand ranks them by priority, or else the farthest first.

    A stored vehicle counts for a share of a delivered one, from `first` at the first priority to `last` at the last.
    """
    places = [at for at, place in enumerate(problem.places) if place.kind == "storage" and place.capacity > 0]
    if not places or instance.is_quickest:
        return ()
    graph, everyone, demand = instance.graph, np.arange(len(instance.vehicles)), problem.origins.demand
    groups = [Group(np.array([place]), everyone, np.zeros(len(everyone))) for place in places]
    times = np.stack([instance.tree(each, graph.time).distance[graph.origin_node] for each in groups], axis=1)
    nearest = np.full((len(problem.demands), len(places)), np.inf)
    np.minimum.at(nearest, demand, times)
    stated = [problem.places[place].priority for place in places]
    priority = np.broadcast_to([np.inf if each is None else each for each in stated], nearest.shape)
    rank = np.lexsort((-nearest, priority, np.isinf(nearest))).argsort()
    worth = first - (first - last) * rank / np.maximum(np.isfinite(nearest).sum(axis=1, keepdims=True) - 1, 1)
    reached = [np.flatnonzero(each < instance.deadline) for each in times.T]
    return tuple(
        Group(group.places, origins, 1 - value[demand[origins]])
        for group, origins, value in zip(groups, reached, worth.T, strict=True)
        if len(origins)
    )


def with_rest_stored(schedule: Schedule, groups: tuple[Group, ...], context: Context) -> Schedule:
    """Hold the schedule, and send those whom it leaves behind to storage on the road that it leaves free.

    Each origin is made two: one that is frozen with what the schedule sends, and one with the rest.
    """
    master, instance = schedule.source, schedule.source.instance
    count, sent = len(instance.vehicles), instance.vehicles - schedule.left
    waiting = schedule.left > 1e-6 * instance.vehicles
    if not groups or not waiting.any():
        return schedule
    graph = replace(instance.graph, origin_node=np.tile(instance.graph.origin_node, 2))
    vehicles = np.maximum(np.concatenate([schedule.left, sent]), 1e-12)
    rest = replace(master, instance=replace(instance, graph=graph, vehicles=vehicles, groups=groups))
    held = replace(schedule.columns, origin=schedule.columns.origin + count)
    staying = replace(rest.instance.staying(), vehicles=vehicles * np.concatenate([np.ones(count), sent <= 0]))
    rest = rest.with_primal(columns=Columns.joined(held, staying).merged(), horizon=instance.deadline)
    rest = rest.refined(rest.primal.buckets or Grid.over(instance.deadline, master.params.buckets)).without_prices()
    rest = rest.with_dual(origin_prices=np.ones(2 * count)).with_settings(
        frozen=np.concatenate([~waiting, np.ones(count, dtype=bool)]),
        pinned=np.zeros(2 * count, dtype=bool),
        sparsity_weight=master.params.sparsity_weight,
    )
    rest = repaired(run(rest, context, master.params.storing), context, 10)
    # An empty column that joins a stretch would make the held waves seem to overload it.
    found = thinned(rest.with_columns(rest.columns.take(rest.columns.vehicles > 0)))
    return replace(found, columns=replace(found.columns, origin=found.columns.origin % count), source=master)
