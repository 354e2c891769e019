"""The temporally repeated flow (Ford and Fulkerson 1958): one bucket, so that each route is used throughout.

A round is cheap here, and any iterate is a plan for some horizon, so this is where the routes are found.
"""

from __future__ import annotations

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
