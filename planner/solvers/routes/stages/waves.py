"""The search for waves, which ends when the gap is proved or nothing helps any more."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...context import Context
from ..bounds.proof import Proof
from ..bounds.separation import Separator
from ..master.exact_lp import is_small
from ..master.grid import Grid
from ..master.rounds import run
from ..master.state import Master
from .repair import Schedule, better, schedule_of


def with_gap_closed(
    master: Master, best: Schedule | None, proofs: Sequence[Proof], context: Context, report: Callable[[Schedule], None]
) -> Schedule | None:
    """Improve waves in epochs. When they stall, halve the buckets, if that might reach the gap asked for.

    The last proof may be for the master's own split alone: the search cannot come closer than that to the first.
    """
    params, goal, buckets, estimate = master.params, context.gap, master.params.buckets, np.inf
    master, is_widely_searched = in_waves(master, buckets), False
    for epoch in range(params.most_epochs):
        if best:
            report(best)
        if (best and any(proof.gap(best.achieved) <= goal for proof in proofs)) or not context.running():
            break
        if master.instance.is_quickest:
            # Prices are slow to see a few vehicles behind a narrow road, and would aim under the proved bound.
            master = master.with_settings(
                least_horizon=max(each.bound() for each in proofs) * (1 + min(goal, 0.01) / 2)
            )
        for proof in proofs if epoch else ():
            # Choosing the lanes has already searched for cuts, and each further try costs about as much as an epoch.
            if len(proofs) == 1 or not Separator.suits(master) or not best or proof.gap(best.time) > params.wide_gap:
                proof.start(master)
        master = run(master, context, params.epoch._replace(rounds=params.epoch.rounds * (3 if epoch < 2 else 4) // 4))
        found = schedule_of(master, context)
        best, before, estimate = better(best, found), estimate, min(estimate, master.cost_estimate())
        gap = proofs[-1].gap(best.achieved) if best else 0.0
        gain = (before - estimate) / master.cost_size()
        if len(proofs) > 1 and found and len(master.columns.arcs) > params.costly_epoch and gain < params.costly_gain:
            break
        if gain >= max(params.waves_stalled, min(gap, 0.02) / 10):
            continue
        if gap > max(params.wide_gap, goal) and not is_widely_searched:
            is_widely_searched, estimate = True, np.inf
            master = master.with_settings(sparsity_weight=master.settings.sparsity_weight / 4)
            if best:
                proofs[0].try_expansion(master, best.time)
            continue
        may_help = not found or is_small(master) or proofs[0].gap(found.achieved) - goal < params.refinement_reach
        if buckets >= params.most_buckets or not (may_help and params.refine_buckets) or master.settings.pinned.any():
            break
        buckets *= 2
        master = in_waves(master, buckets)
    return best


def cost_in_waves(master: Master, context: Context) -> float:
    """The cost of the best schedule after one epoch, for comparing small one-bucket master LPs."""
    waves = run(in_waves(master, master.params.buckets // 2), context, master.params.epoch)
    found = better(schedule_of(master, context), schedule_of(waves, context))
    return found.cost if found else master.cost_estimate()


def in_waves(master: Master, buckets: int) -> Master:
    """The grid reaches a little past a horizon that may still grow."""
    master = master.refined(Grid.over(master.horizon * (1.03 if master.instance.is_quickest else 1.0), buckets))
    return master.with_settings(
        sparsity_weight=master.params.sparsity_weight * (3 if master.settings.pinned.any() else 1)
    )
