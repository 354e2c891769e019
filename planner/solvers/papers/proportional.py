"""Proportional capacity sharing: fixed shares of each road, then one flow for each commodity.

D. P. Khanal, S. P. Gupta, U. Pyakurel and T. N. Dhamala (2025), Quickest Multi-commodity Flow Problem with Capacity
Sharing, Bangladesh Mathematical Society. Algorithm 1, for the quickest objective.
D. P. Khanal, U. Pyakurel, T. N. Dhamala and S. Dempe (2022), Maximum Multi-Commodity Flow with Proportional and
Flow-Dependent Capacity Sharing, Computer Sciences and Mathematics Forum 2, 5. Algorithms 1 and 2, for the static and
the maximum objective.

    commodity i, d_i    an origin and its vehicles
    b_e^i or u_e^i      its share of a link: `sharing`
    φ^i, φ_P^i          its static flow, and that flow's rate on a route
    T_i                 the time at which it is done: `cost_scaling`
    (T + 1 − τ_P) φ_P   what a route delivers in discrete time; (T − τ_P) φ_P in continuous time
"""

import numpy as np

from ...model.arrays import Floats
from ...model.problem import Problem
from ...model.solution import Route, Solution, Wave
from ..context import Context
from .lanes import least_reversal
from .sharing import Claims, alone, each_origin, share_out, split_roads
from .single import Flow, Links
from .waves import BRIEFEST, gather, given_horizon, lasting, within


def solve(problem: Problem, context: Context) -> Solution:
    links = Links(problem)
    capacity = split_roads(links, context)
    claims = Claims.on(links, capacity, context)
    shares = share_out(links, capacity, claims)

    def share_of(origin: int) -> Floats:
        held = np.zeros(len(links))
        held[claims.link[claims.of(origin)]] = shares[claims.of(origin)]
        return held

    # A road that nobody would use alone is no bundle arc. The slowest origin has the first pick of those.
    unclaimed = capacity.copy()
    unclaimed[claims.link[capacity[claims.link] < np.inf]] = 0.0
    horizons = [
        alone(links, origin, share_of(origin)).horizon for origin in each_origin(links, context, "Ranking origins")
    ]
    slowest_first = np.argsort(np.negative(horizons), kind="stable").tolist()
    routes = links.arrived()
    for turn in each_origin(links, context, "Routing each origin on its shares"):
        origin = slowest_first[turn]
        held = share_of(origin)
        flow = alone(links, origin, held + unclaimed)
        taken = np.minimum(flow.rates, unclaimed[flow.links])
        held[flow.links] += taken
        unclaimed[flow.links] -= taken
        if problem.objective == "quickest" and len(flow.links):
            flow = links.quickest(origin, held)
        routes += _routes(links, origin, flow)
    routes = gather(routes)
    return Solution(tuple(routes), least_reversal(problem, routes))


def _routes(links: Links, origin: int, flow: Flow) -> list[Route]:
    problem, paths = links.problem, links.paths(origin, flow)
    if problem.objective == "static" or not paths:
        return [Route(origin, *links.route_of(path.links), rate=path.rate) for path in paths]
    period, vehicles = problem.network.rate_period, problem.origins.vehicles[origin]
    rates = np.array([path.rate for path in paths])
    lengths = np.array([links.transit_time[path.links].sum() for path in paths])
    horizon = _horizon_for(vehicles * period, rates, lengths)
    if problem.time_model == "discrete" and horizon < np.inf:
        horizon = lasting(problem, horizon)
    if problem.objective == "maximum":
        horizon = min(horizon, given_horizon(problem))
    durations = np.array([within(problem, horizon - length) for length in lengths.tolist()])
    # The last whole step, or the shortest wave, can hold more than is left to send.
    rates *= min(1.0, vehicles * period / max(rates @ durations, 1e-300))
    return [
        Route(origin, *links.route_of(path.links), (Wave(0.0, duration, rate),))
        for path, duration, rate in zip(paths, durations.tolist(), rates.tolist(), strict=True)
        if duration
    ]


def _horizon_for(load: float, rates: Floats, lengths: Floats) -> float:
    """The least horizon by which the paths deliver the load, each in a wave that is long enough or in none."""
    order = np.argsort(lengths)
    horizons = (load + np.cumsum((rates * lengths)[order])) / np.cumsum(rates[order])
    return float(np.maximum(horizons, lengths[order] + BRIEFEST * (1 + 1e-6)).min())
