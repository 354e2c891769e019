"""One route for each origin. Where some must stay, the surest origins are pinned first, and the others make room."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.arrays import Flags, Floats
from .clock import Clock
from .negotiation import negotiated
from .relaxation import Relaxation
from .rounds import cost_estimate, run

_STEPS = 12
_RETRIES = 25


def on_single_routes(relaxation: Relaxation, clock: Clock) -> Relaxation:
    """A relaxation in which every origin is pinned to one route."""
    if relaxation.task.horizon is None and relaxation.task.room[-1] == 0:
        found = negotiated(relaxation, relaxation.columns.take(_main_routes(relaxation)[0]), clock)
        if found:
            pinned = relaxation.copy()
            pinned.columns, pinned.horizon = found
            pinned.pinned, pinned.scale = np.ones(len(pinned.columns), dtype=bool), 1.0
            pinned.forget_prices()
            run(pinned, clock, 12, (1, 3))
            return pinned
    return _pinned_in_turn(relaxation, clock)


def _pinned_in_turn(relaxation: Relaxation, clock: Clock) -> Relaxation:
    """Those on the fullest arcs get further tries."""
    best = _dive(relaxation, clock)
    random = np.random.default_rng(0)
    for _ in range(_RETRIES):
        if not clock.running() or cost_estimate(best) <= cost_estimate(relaxation) * 1.005:
            break
        again, paid = best.copy(), best.origin_prices
        again.pinned = (paid < 0.3 * paid.max()) & (random.random(len(paid)) > 0.4)
        run(again, clock, 6, (1, 2))
        best = min(best, _dive(again, clock, _STEPS // 2), key=cost_estimate)
    return best


def _dive(relaxation: Relaxation, clock: Clock, steps: int = _STEPS) -> Relaxation:
    pinned = relaxation.copy()
    pinned.thrift = 0.05
    for step in range(steps):
        main, share = _main_routes(pinned)
        # Large origins go first: the small ones can fill whatever gaps they leave.
        rank = np.where(pinned.pinned, -np.inf, pinned.task.vehicles * share**2)
        left = int((~pinned.pinned).sum())
        count = left if step == steps - 1 or not clock.running() else -(-left // min(steps - step, 4))
        chosen = pinned.pinned.copy()
        chosen[np.argsort(-rank, kind="stable")[:count]] = True
        _pin(pinned, chosen, main)
        run(pinned, clock, 3, (2, 2))
        if chosen.all():
            break
    run(pinned, clock, 4, (3, 3))
    pinned.thrift = relaxation.thrift
    return pinned


def _main_routes(relaxation: Relaxation) -> tuple[Flags, Floats]:
    """The columns on each origin's busiest route, and that route's share of the vehicles that leave."""
    columns, task = relaxation.columns, relaxation.task
    driving = np.where(columns.place != task.home, columns.vehicles, 0.0)
    _, route = np.unique(columns.route, return_inverse=True)
    carried = np.bincount(route, driving)[route]
    order = np.lexsort((columns.place == task.home, -carried, columns.origin))
    lead = order[np.diff(columns.origin[order], prepend=-1) != 0]
    share = carried[lead] / np.maximum(np.bincount(columns.origin, driving), 1e-12)
    return route == route[lead][columns.origin], share


def _pin(relaxation: Relaxation, chosen: Flags, main: Flags) -> None:
    columns, task = relaxation.columns, relaxation.task
    staying = columns.place == task.home
    driving = np.bincount(columns.origin, columns.vehicles * ~staying)
    kept = main | staying | ~chosen[columns.origin]
    factor = driving / np.maximum(np.bincount(columns.origin, columns.vehicles * (kept & ~staying)), 1e-300)
    vehicles = np.where(staying, columns.vehicles, columns.vehicles * factor[columns.origin])
    relaxation.columns, relaxation.pinned = replace(columns, vehicles=vehicles).take(kept), chosen
