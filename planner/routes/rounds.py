"""Rounds of pricing and descent: how a relaxation starts, spreads its load, and goes over to waves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from ..model.solution import SHORTEST_WAVE
from .clock import Clock
from .generation import generate
from .grid import Grid
from .relaxation import Relaxation
from .schedule import MARGIN
from .shelters import first_assignment
from .task import Task

BUCKETS = 200
THRIFT = 0.02


def begin(task: Task, given: Floats | None = None) -> Relaxation:
    """Everybody on the quickest route; with `given`, on roads split that way."""
    relaxation = Relaxation(task, task.staying(), 1.0)
    if given is not None:
        relaxation.given, relaxation.free = given, np.zeros(len(given), dtype=bool)
    if task.horizon is not None:
        relaxation.columns, relaxation.horizon = replace(task.staying(), vehicles=task.vehicles), task.horizon
        return relaxation
    relaxation.task, relaxation.columns = first_assignment(task, relaxation.reach())
    # A short horizon keeps the first routes short. It grows once the load is spread.
    relaxation.horizon = 2 * relaxation.columns.transit.max() + 100 * SHORTEST_WAVE
    relaxation.measure()
    relaxation.scale = max(relaxation.overloads().max(), 1e-6)
    return relaxation


def run(
    relaxation: Relaxation, clock: Clock, rounds: int, stiffness: tuple[float, float], *, hold: int = 0,
    each: Callable[[], None] | None = None,
) -> None:  # fmt: skip
    """Some rounds of pricing and descent, as the stiffness rises. The horizon is held for the first `hold` of them."""
    rescale = relaxation.task.horizon is None and not relaxation.impatience
    for number, relaxation.stiffness in enumerate(np.geomspace(*stiffness, rounds)):
        if number and not clock.running():
            return
        generate(relaxation)
        relaxation.descend(4, rescale=rescale)
        if rescale and number >= hold and not (relaxation.is_static or relaxation.is_steady):
            goal, damping = (1 - MARGIN, 0.5) if relaxation.fine_grid else (1.0, 0.7)
            step, overflow = (
                relaxation.estimate(goal) - relaxation.horizon,
                relaxation.task.overflow(relaxation.columns),
            )
            if overflow > 0.03:  # The roads look free only because too many go where there is no room.
                step = max(step, min(overflow, 0.2) * relaxation.horizon * (relaxation.scale > 0.7 or overflow > 1))
            relaxation.retime(relaxation.horizon + damping * step)
        if each:
            each()


def spread(relaxation: Relaxation, clock: Clock) -> None:
    """Find the routes, with one bucket, where a round is cheap."""
    run(relaxation, clock, 30, (0.4, 3), hold=5)
    for _ in range(10):
        before = cost_estimate(relaxation)
        run(relaxation, clock, 15, (1.5, 6))
        if abs(before - cost_estimate(relaxation)) < 0.004 * cost_size(relaxation):
            return


def resume(relaxation: Relaxation, clock: Clock, rounds: int, stiffness: tuple[float, float]) -> None:
    """Some rounds on a new split. A quickest flow that had to start afresh on it finds its routes first."""
    if not relaxation.rounds and relaxation.task.horizon is None:
        spread(relaxation, clock)
    run(relaxation, clock, rounds, stiffness)


def cost_size(relaxation: Relaxation) -> float:
    """What a change in cost is measured against."""
    return relaxation.horizon if relaxation.task.horizon is None else float(relaxation.task.vehicles.sum())


def cost_estimate(relaxation: Relaxation) -> float:
    """The cost that the relaxation is heading for, with its overloads paid for."""
    if relaxation.task.horizon is None:
        return relaxation.estimate()
    return float(relaxation.columns.vehicles @ relaxation.columns.charge)


def into_waves(relaxation: Relaxation, buckets: int = BUCKETS) -> None:
    headroom = 1.03 if relaxation.task.horizon is None else 1.0
    relaxation.refine(Grid.over(relaxation.horizon * headroom, buckets))
    relaxation.thrift = THRIFT * (3 if relaxation.pinned.any() else 1)
