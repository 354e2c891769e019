"""Flow-dependent capacity sharing: in each step, a road is shared in proportion to what arrives at it.

D. P. Khanal, S. P. Gupta, U. Pyakurel and T. N. Dhamala (2025), Quickest Multi-commodity Flow Problem with Capacity
Sharing, Bangladesh Mathematical Society. Algorithm 2, for the quickest objective.
D. P. Khanal, U. Pyakurel, T. N. Dhamala and S. Dempe (2022), Maximum Multi-Commodity Flow with Proportional and
Flow-Dependent Capacity Sharing, Computer Sciences and Mathematics Forum 2, 5. Algorithm 3, for the maximum objective.

    commodity i, d_i    an origin and its vehicles
    Ω^T                 the layer graph: `Layers`
    P(θ), φ^{i,P}(θ)    a route leaving in step θ, and what it carries
    f_a^i(θ − τ_a)      what the origin's routes bring to a link in step θ
    b_e^i(θ)            its share of the link in that step
    T_i, f^i(T)         its deadline, after which it claims nothing, and what it has delivered by then

The papers leave the routes open. Each origin takes those that it would use alone, and then, if that does better, those
that it would use alone in the time that sharing has made it need.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.solution import Solution
from ..context import Context
from .grid import common_step, in_unit, is_rounded, steps_down
from .lanes import least_reversal
from .layers import Layers
from .sharing import alone, each_origin, split_roads
from .single import Flow, Links
from .waves import BRIEFEST, gather, given_horizon

_HURRY = 16
"""A deadline may grow by one step for every so many that it has."""


class _Run(NamedTuple):
    layers: Layers
    deadlines: Ints
    sent: Floats
    delivered: float


def solve(problem: Problem, context: Context) -> Solution:
    links = Links(problem)
    step = _choose_step(problem, links)
    capacity = split_roads(links, context)
    flows = [alone(links, origin, capacity) for origin in each_origin(links, context, "Routing each origin on its own")]
    with context.share(0.7):
        best = _run(links, capacity, flows, step, context)
    if context.running():
        flows = [
            links.cheapest(origin, capacity, horizon=max(deadline * step, flow.horizon), vehicles=np.inf)
            if len(flow.links) and context.has_time()
            else flow
            for origin, (flow, deadline) in enumerate(zip(flows, best.deadlines.tolist(), strict=True))
        ]
        # With more routes the layer graph may no longer fit.
        with suppress(InputError), context.share(0.7):
            again = _run(links, capacity, flows, step, context) if context.has_time() else best
            best = min(best, again, key=lambda run: (-round(run.delivered, 6), run.deadlines.max()))
    routes = gather([*links.arrived(), *best.layers.routes(best.sent)])
    warnings = []
    if is_rounded(links.transit_time, step):
        warnings.append(
            f"Transit times were rounded up to multiples of {in_unit(problem, step)}, and vehicles wait out the "
            "difference at junctions."
        )
    if context.cut_short:
        warnings.append(f"{context.cause} ended the search before both runs had raised the deadlines step by step.")
    shares = best.layers.shares(best.sent)
    return Solution(
        tuple(routes), least_reversal(problem, routes), warnings=tuple(warnings), shares=shares, time_step=step
    )


def _run(links: Links, capacity: Floats, flows: list[Flow], step: float, context: Context) -> _Run:
    """Raise the deadline of every origin that is not done, until all are or the horizon is reached."""
    problem, layers = links.problem, Layers(links, capacity, flows, step)
    last = int(steps_down(np.array(given_horizon(problem)), step)) if problem.objective == "maximum" else 2**40
    vehicles = np.where(layers.offered > 0, problem.origins.vehicles, 0.0)
    deadlines, missing = np.minimum(layers.quickest_trip, last), vehicles
    sent = layers.share(deadlines)
    while (late := np.flatnonzero((missing > 0) & (deadlines < last))).size:
        # An origin cannot be done sooner than at its full rate, so the steps until then need no trial.
        strides = np.maximum(1, np.floor(missing[late] / layers.offered[late]))
        # Those who are far from done hurry on; once the time is up, all do.
        far = missing[late] >= vehicles[late] / 4
        strides = np.maximum(strides, far * (deadlines[late] // _HURRY))
        if not context.has_time():
            strides = np.maximum(strides, deadlines[late] // 2)
        deadlines[late] = np.minimum(deadlines[late] + strides, last)
        context.say(f"Sharing until {in_unit(problem, deadlines.max() * step)}: {len(late):,} origins are not done")
        sent = layers.share(deadlines)
        delivered = layers.delivered(sent)
        missing = np.where(delivered < vehicles * (1 - 1e-9), vehicles - delivered, 0.0)
    return _Run(layers, deadlines, sent, float(np.minimum(layers.delivered(sent), vehicles).sum()))


def _choose_step(problem: Problem, links: Links) -> float:
    if problem.time_step is not None:
        return problem.time_step
    common = common_step(links.transit_time) if is_rounded(links.transit_time, 1.0) else 1.0
    if common is None or common < BRIEFEST:
        raise InputError(
            'The transit times have no common step, which method "flow-dependent" needs. Set time_step to round them '
            'up, or use method = "routes".'
        )
    return common
