"""The temporally repeated flow (Ford and Fulkerson 1958): one bucket, so that each route is used throughout.

A round is cheap here, and any iterate is a plan for some horizon, so this is where the routes are found.
"""

from __future__ import annotations

from dataclasses import replace

from ...context import Context
from ..master.rounds import run
from ..master.state import Master
from ..params import Ramp


def with_routes_found(master: Master, context: Context) -> Master:
    params = master.params
    master = run(master, context, params.first_routes, hold=5)
    for _ in range(10):
        before, master = master.cost_estimate(), run(master, context, params.more_routes)
        if abs(before - master.cost_estimate()) < params.routes_stalled * master.cost_size():
            break
    return master


def resumed(master: Master, context: Context, ramp: Ramp) -> Master:
    """Some rounds on a new split. A quickest flow that had to start afresh on it finds its routes first."""
    if not master.rounds and master.instance.is_quickest:
        master = with_routes_found(master, context)
    return run(master, context, ramp)


def with_trips_scaled(master: Master, factor: float) -> Master:
    """With every transit time multiplied by the factor.

    One bucket leaves a bottleneck idle until its far origins get there, which waves partly avoid. Shorter trips
    imitate that, so that a cut with long trips through it compares fairly with one that has short ones.
    """
    graph, columns = replace(master.graph, time=factor * master.graph.time), master.columns
    horizon = (
        master.horizon + max(factor - 1, 0.0) * columns.transit.max() if master.instance.is_quickest else master.horizon
    )
    columns = replace(columns, transit=factor * columns.transit)
    master = replace(master, instance=replace(master.instance, graph=graph))
    return master.with_primal(columns=columns, horizon=horizon)
