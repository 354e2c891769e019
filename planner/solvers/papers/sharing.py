"""How commodities share a road, and how its two directions do.

D. P. Khanal, U. Pyakurel, T. N. Dhamala and S. Dempe (2022), Maximum Multi-Commodity Flow with Proportional and
Flow-Dependent Capacity Sharing, Computer Sciences and Mathematics Forum 2, 5. Section 2.1, which is section 3.1 of
Khanal, Gupta, Pyakurel and Dhamala (2025).

    bundle arc e, u_e     a link that several origins would use if each were alone, and its capacity
    P_[s_i,v], u_a^i      the widest path from an origin to the link, and its bottleneck: the origin's claim
    u_e^i                 the origin's share
    int, fra              a share's whole and fractional parts
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats, Ints
from ..context import Context
from ..jit import kernel
from .graph import widest_capacity
from .single import Flow, Links
from .waves import given_horizon


@kernel
def round_shares(shares: Floats, vehicles: Floats) -> Floats:
    """Whole shares with the same sum, if that is whole. Up go the largest fractions, then shares, then demands."""
    if abs(shares.sum() - np.rint(shares.sum())) > 1e-7:
        return shares.copy()
    whole = np.floor(shares + 1e-9)
    fraction = np.rint((shares - whole) * 1e8)
    order = np.argsort(-vehicles, kind="mergesort")
    order = order[np.argsort(-whole[order], kind="mergesort")]
    order = order[np.argsort(-fraction[order], kind="mergesort")]
    for place in range(int(np.rint(shares.sum() - whole.sum()))):
        whole[order[place]] += 1
    return whole


@dataclass(frozen=True, eq=False)
class Claims:
    """One entry for each origin and each link that it would use alone, in the order of the origins."""

    flows: list[Flow]
    origin: Ints
    link: Ints
    width: Floats

    @classmethod
    def on(cls, links: Links, capacity: Floats, context: Context) -> Claims:
        flows, widths = [], []
        for origin in each_origin(links, context, "Routing each origin on its own"):
            flows.append(flow := alone(links, origin, capacity))
            width = links.widths(origin, capacity)[links.tail[flow.links]]
            # No path narrows what starts at the link itself, so that claims all of it.
            widths.append(np.nan_to_num(np.where(width < np.inf, width, capacity[flow.links]), posinf=1.0))
        origins = np.repeat(np.arange(len(flows)), [len(flow.links) for flow in flows])
        return cls(flows, origins, np.concatenate([flow.links for flow in flows]), np.concatenate(widths))

    def of(self, origin: int) -> slice:
        return slice(*np.searchsorted(self.origin, [origin, origin + 1]))


def each_origin(links: Links, context: Context, doing: str) -> Iterator[int]:
    """Gives up as soon as it is plain that the time will not do."""
    count, began = len(links.source), context.elapsed
    for origin in range(count):
        if origin == 1:  # The first may have had to compile.
            began = context.elapsed
        spent = context.elapsed - began
        hopeless = origin > 1 and spent > 1 and spent / (origin - 1) * (count - origin) > 2 * context.left
        if hopeless or context.interrupted:
            raise context.no_plan()
        if origin % 50 == 0:
            context.say(f"{doing}: {origin:,} of {count:,}")
        yield origin


def alone(links: Links, origin: int, capacity: Floats) -> Flow:
    """The origin's best static flow for the problem's objective."""
    problem, vehicles = links.problem, float(links.problem.origins.vehicles[origin])
    if problem.objective == "static":
        return links.cheapest(origin, capacity, horizon=np.inf, vehicles=np.inf, most=vehicles)
    horizon = given_horizon(problem) if problem.objective == "maximum" else np.inf
    return links.cheapest(origin, capacity, horizon=horizon, vehicles=vehicles)


def share_out(links: Links, capacity: Floats, claims: Claims) -> Floats:
    """Equation 1 for each claim, rounded except on the links where that would cut an origin off."""
    shares = capacity[claims.link] * claims.width / np.bincount(claims.link, claims.width)[claims.link]
    rounded, vehicles = shares.copy(), links.problem.origins.vehicles[claims.origin]
    order = np.argsort(claims.link, kind="stable")
    for bundle in np.split(order, np.flatnonzero(np.diff(claims.link[order])) + 1):
        if len(bundle) > 1 and shares[bundle[0]] < np.inf:
            rounded[bundle] = round_shares(shares[bundle], vehicles[bundle])
    fractional = np.zeros(len(links), dtype=bool)
    for origin in np.unique(claims.origin[rounded == 0]).tolist():
        own, held = claims.of(origin), np.zeros(len(links))
        held[claims.link[own]] = rounded[own]
        if not links.widths(origin, held)[links.sink]:
            fractional[claims.link[own][rounded[own] == 0]] = True
    return np.where(fractional[claims.link], shares, rounded)


def split_roads(links: Links, context: Context) -> Floats:
    """Each link's capacity, once every road is divided between its directions in proportion to their claims."""
    problem = links.problem
    arcs, rules, count = problem.arcs, problem.reversal, len(problem.capacity)
    given = np.zeros(count)
    gaining = np.flatnonzero(arcs.usable & (arcs.donor >= 0))
    if not len(gaining):
        return links.capacity(problem.arc_capacity(given))
    claims = Claims.on(links, links.capacity(widest_capacity(problem)), context)
    road = links.arc[claims.link] >= 0
    claimed = np.bincount(links.arc[claims.link[road]], claims.width[road], 2 * count)
    gaining = gaining[claimed[gaining] > 0]
    donor = arcs.donor[gaining]
    has, gives = arcs.capacity[gaining], arcs.capacity[donor]
    wanted = (claimed[gaining] * gives - claimed[donor] * has) / (claimed[gaining] + rules.efficiency * claimed[donor])
    if rules.mode == "lanes":
        lane = problem.lane_capacity[donor]
        lanes = np.maximum(np.round(wanted / lane), has == 0)
        # A direction that is claimed keeps a lane.
        lanes = np.minimum(lanes, np.ceil(gives / lane - 1e-9) - 1)
        wanted = np.where(claimed[donor] > 0, lanes * lane, gives)
    given[donor] = np.clip(wanted, 0.0, rules.spare[donor])
    opposite = problem.network.roads.opposite
    both = np.flatnonzero((opposite >= 0) & (given > 0) & (given[opposite] > 0))
    weaker = np.where(given[both] == given[opposite[both]], both < opposite[both], given[both] < given[opposite[both]])
    given[both[weaker]] = 0.0
    return _reconnected(links, given, context)


def _reconnected(links: Links, given: Floats, context: Context) -> Floats:
    """Where whole lanes have cut an origin off, give it back a route on the roads as built."""
    problem = links.problem
    as_built = links.capacity(problem.arc_capacity(np.zeros_like(given)))
    capacity, changed = links.capacity(problem.arc_capacity(given)), True
    while changed:
        changed = False
        for origin in each_origin(links, context, "Checking that the reversals cut nobody off"):
            if links.at_once[origin] < 0 and not links.widths(origin, capacity)[links.sink]:
                route = links.cheapest(origin, as_built, horizon=np.inf, vehicles=0.0).links
                shut = links.arc[route[capacity[route] <= 0]]
                given[shut], changed = 0.0, changed or len(shut) > 0
                capacity = links.capacity(problem.arc_capacity(given))
    return capacity
