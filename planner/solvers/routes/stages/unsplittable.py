"""One route for each origin: an unsplittable flow, by negotiated congestion or else by diving."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Flags, Floats
from ...context import Context
from ..instance.columns import Columns
from ..master.rounds import retimed, run
from ..master.state import Master
from ..params import Ramp
from .negotiation import negotiated
from .packing import packed_exactly


def on_single_routes(master: Master, context: Context) -> Master:
    """A master LP in which every origin is pinned to one route."""
    everybody_leaves = master.params.negotiation and master.instance.is_quickest and not master.instance.may_stay
    if everybody_leaves and (found := negotiated(master, master.columns.take(_main_routes(master)[0]), context)):
        pinned = master.with_primal(columns=found[0], horizon=found[1], scale=1.0).without_prices()
        return run(pinned.with_settings(pinned=np.ones(len(found[0]), dtype=bool)), context, Ramp(12, 1, 3))
    best, random = _dive(master, context, 12), np.random.default_rng(master.params.seed)
    for _ in range(
        master.params.pinning_retries
    ):  # Free the origins on the fullest arcs and some others, and dive again.
        if best.cost_estimate() <= master.cost_estimate() * 1.005 or not context.running():
            break
        paid = best.dual.origin_prices
        again = best.with_settings(pinned=(paid < 0.3 * paid.max()) & (random.random(len(paid)) > 0.4))
        best = min(best, _dive(run(again, context, Ramp(6, 1, 2)), context, 6), key=Master.cost_estimate)
    return best


def repacked(pinned: Master, free: Master, context: Context) -> Master:
    """On a small network, the best single routes by a mixed-integer program, again at each shorter horizon."""
    known = Columns.joined(pinned.columns, free.columns)
    for _ in range(pinned.params.program_horizons):
        packed = packed_exactly(retimed(pinned, pinned.estimate()), known, context)
        packed = packed and run(packed, context, Ramp(20, 1, 6))
        if not packed or packed.estimate() > pinned.estimate() * (1 - pinned.params.program_gap):
            break
        pinned, known = packed, Columns.joined(known, packed.columns)
    return pinned


def _dive(master: Master, context: Context, steps: int) -> Master:
    """Pin the origins to their busiest routes in batches, and let the others adapt after each."""
    pinned = master.with_settings(sparsity_weight=0.05)
    for step in range(steps):
        (main, share), chosen = _main_routes(pinned), pinned.settings.pinned.copy()
        # Large origins go first: the small ones can fill whatever gaps they leave.
        rank, left = np.where(chosen, -np.inf, pinned.instance.vehicles * share**2), int((~chosen).sum())
        count = left if step == steps - 1 or not context.running() else -(-left // min(steps - step, 4))
        chosen[np.argsort(-rank, kind="stable")[:count]] = True
        pinned = run(_pinned(pinned, chosen, main), context, Ramp(3, 2, 2))
        if chosen.all():
            break
    return run(pinned, context, Ramp(4, 3, 3)).with_settings(sparsity_weight=master.settings.sparsity_weight)


def _main_routes(master: Master) -> tuple[Flags, Floats]:
    """The columns on each origin's busiest route, and that route's share of the vehicles that leave."""
    columns, home = master.columns, master.instance.home
    driving = np.where(columns.place != home, columns.vehicles, 0.0)
    _, route = np.unique(columns.route, return_inverse=True)
    carried = np.bincount(route, driving)[route]
    order = np.lexsort((columns.place == home, -carried, columns.origin))
    lead = order[np.diff(columns.origin[order], prepend=-1) != 0]
    return route == route[lead][columns.origin], carried[lead] / np.maximum(np.bincount(columns.origin, driving), 1e-12)


def _pinned(master: Master, chosen: Flags, main: Flags) -> Master:
    columns, staying = master.columns, master.columns.place == master.instance.home
    driving, kept = np.bincount(columns.origin, columns.vehicles * ~staying), main | staying | ~chosen[columns.origin]
    factor = driving / np.maximum(np.bincount(columns.origin, columns.vehicles * (kept & ~staying)), 1e-300)
    vehicles = np.where(staying, columns.vehicles, columns.vehicles * factor[columns.origin])
    return master.with_primal(columns=replace(columns, vehicles=vehicles).take(kept)).with_settings(pinned=chosen)
