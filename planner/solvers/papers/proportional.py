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
from ...model.solution import RoadShares, Route, Solution, Wave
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
    flows = [
        _subproblem(links, origin, share_of(origin))
        for origin in each_origin(links, context, "Routing each origin on its shares")
    ]
    slowest_first = np.argsort([-float(f"{flow.horizon:.8g}") for flow in flows], kind="stable").tolist()
    routes = links.arrived()
    for turn in each_origin(links, context, "Offering the roads that nobody claims"):
        origin = slowest_first[turn]
        flow, held = flows[origin], share_of(origin)
        if problem.objective != "quickest" or links.could_hasten(origin, flow, held + unclaimed):
            flow = alone(links, origin, held + unclaimed)
            taken = np.minimum(flow.rates, unclaimed[flow.links])
            held[flow.links] += taken
            unclaimed[flow.links] -= taken
            flow = _subproblem(links, origin, held) if problem.objective == "quickest" else flow
        routes += _routes(links, origin, flow)
    routes = gather(routes)
    shared = (np.bincount(claims.link)[claims.link] > 1) & (links.arc[claims.link] >= 0)
    always = np.full(len(shares), np.nan)
    table = RoadShares(links.arc[claims.link], claims.origin, shares, always, always).take(shared)
    return Solution(tuple(routes), least_reversal(problem, routes), shares=table)


def _subproblem(links: Links, origin: int, capacity: Floats) -> Flow:
    """One commodity on its own capacities, by the algorithm that the paper for its objective gives."""
    if links.problem.objective == "quickest":
        return links.quickest(origin, capacity)
    return alone(links, origin, capacity)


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
    last = rates * (durations > 0)
    if problem.time_model == "discrete":
        # Every step but the last keeps the whole shares. The last sends what is left, on the quickest routes first.
        order, left = np.argsort(lengths, kind="stable"), vehicles * period - last @ (durations - 1)
        last[order] = np.clip(left - (np.cumsum(last[order]) - last[order]), 0.0, last[order])
    else:  # The shortest wave can hold more than is left to send.
        last = rates = rates * min(1.0, vehicles * period / max(rates @ durations, 1e-300))
    routes = []
    for path, end, rate, last_rate in zip(paths, durations.tolist(), rates.tolist(), last.tolist(), strict=True):
        waves = (
            [Wave(0.0, end, rate)] if last_rate == rate else [Wave(0.0, end - 1, rate), Wave(end - 1, end, last_rate)]
        )
        sent = tuple(wave for wave in waves if wave.end > max(wave.start, 0.0) and wave.rate > 1e-12 * rate)
        routes.append(Route(origin, *links.route_of(path.links), sent))
    return routes


def _horizon_for(load: float, rates: Floats, lengths: Floats) -> float:
    """The least horizon by which the paths deliver the load, each in a wave that is long enough or in none."""
    order = np.argsort(lengths)
    horizons = (load + np.cumsum((rates * lengths)[order])) / np.cumsum(rates[order])
    return float(np.maximum(horizons, lengths[order] + BRIEFEST * (1 + 1e-6)).min())
