"""The time-expanded layer graph of `flow_dependent`, kept as the temporal paths that can carry flow."""

from __future__ import annotations

from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...errors import InputError
from ...model.arrays import Floats, Ints
from ...model.solution import RoadShares, Route, Wave
from ..jit import kernel
from .grid import in_unit, steps_up
from .sharing import round_shares
from .single import Flow, Links
from .waves import runs_of_equals, sending

MOST_ARCS = 20_000_000
"""Of the layer graph. All are visited for every deadline that is tried."""
_ROUNDS = 6


class Layers:
    """A hop is one link of one path. In every step, each path offers its static rate at its origin."""

    def __init__(self, links: Links, capacity: Floats, flows: list[Flow], step: float) -> None:
        found = [(origin, path) for origin, flow in enumerate(flows) for path in links.paths(origin, flow)]
        per_step = step / links.problem.network.rate_period
        self._links, self._step, self._capacity = links, step, capacity * per_step
        self._origin = np.array([origin for origin, _ in found], dtype=np.int64)
        self._rate = np.array([path.rate for _, path in found]) * per_step
        self._link = np.concatenate([links.arc[:0], *(path.links for _, path in found)])
        self._first = np.cumsum([0, *(len(path.links) for _, path in found)])
        self._path = np.repeat(np.arange(len(found)), np.diff(self._first))
        self._lag = steps_up(links.transit_time[self._link], step)
        turn, self._pause = self._order_within_a_step()
        spent = np.cumsum(np.append(0, self._lag + self._pause))
        self._offset = spent[:-1] - spent[self._first[self._path]]
        self._length = np.diff(spent[self._first])
        limited = np.flatnonzero(self._capacity[self._link] < np.inf)
        self._hops = limited[np.argsort(turn[self._link[limited]], kind="stable")]
        self.offered = np.bincount(self._origin, self._rate, len(flows))
        """By each origin, in a step."""
        shortest = np.full(len(flows), np.inf)
        np.minimum.at(shortest, self._origin, self._length)
        self.quickest_trip = np.nan_to_num(shortest, posinf=0).astype(np.int64)

    def share(self, deadlines: Ints) -> Floats:
        """What gets through on each path from each step of departure, if all must arrive before their deadlines."""
        steps = max(1, int(deadlines.max()))
        if steps * len(self._link) > MOST_ARCS:
            raise InputError(
                f"The layer graph of {steps:,} steps of {in_unit(self._links.problem, self._step)} would have "
                f"{steps * len(self._link):,} arcs or more; the limit is {MOST_ARCS:,}. Set a longer time_step, or use "
                'method = "routes", which needs no time steps.'
            )
        in_time = np.arange(steps) < (deadlines[self._origin] - self._length)[:, None]
        wanted, hops = in_time * self._rate[:, None], self._hops
        bundles = np.append(np.flatnonzero(np.diff(self._link[hops], prepend=-1)), len(hops))
        room = np.repeat(self._capacity[self._link[hops[bundles[:-1]]], None], steps, axis=1)
        path, offset, vehicles = self._path[hops], self._offset[hops], self._links.problem.origins.vehicles
        sent, offer = np.zeros_like(wanted), wanted.copy()
        # What is turned back at one link never leaves, so its shares of the links before are shared again.
        for _ in range(_ROUNDS):
            _share(offer, bundles, room, path, self._origin[path], offset, vehicles)
            sent += offer
            passed, offer = offer, np.maximum(wanted - sent, 0.0)
            _take_room(passed, offer, bundles, room, path, offset)
            if offer.sum() <= 1e-9 * sent.sum():
                break
        return sent

    def delivered(self, sent: Floats) -> Floats:
        return np.bincount(self._origin, sent.sum(axis=1), len(self.offered)).astype(float)

    def routes(self, sent: Floats) -> list[Route]:
        """Each origin sends its vehicles on the temporal paths that arrive first."""
        links, step, routes = self._links, self._step, []
        pace = links.problem.network.rate_period / step
        for origin in np.unique(self._origin).tolist():
            paths = np.flatnonzero(self._origin == origin)
            amounts = sent[paths].ravel()
            order = np.argsort((self._length[paths, None] + np.arange(sent.shape[1])).ravel(), kind="stable")
            before = np.cumsum(amounts[order]) - amounts[order]
            amounts[order] = np.clip(links.problem.origins.vehicles[origin] - before, 0.0, amounts[order])
            noise = 1e-10 * amounts.sum()
            for path, row in zip(paths.tolist(), amounts.reshape(len(paths), -1).tolist(), strict=True):
                waves = [Wave(n * step, (n + 1) * step, each * pace) for n, each in enumerate(row) if each > noise]
                hops = np.arange(self._first[path], self._first[path + 1])
                arcs, place = links.route_of(self._link[hops])
                routes.append(sending(origin, arcs, place, waves, self._waits(hops)))
        return routes

    def shares(self, sent: Floats) -> RoadShares:
        """Equation 4.1 for what gets through, in each step in which several origins enter a road."""
        hops, steps = self._hops[self._links.arc[self._link[self._hops]] >= 0], sent.shape[1]
        parts = [np.empty((5, 0))]
        for bundle in np.split(hops, np.flatnonzero(np.diff(self._link[hops])) + 1) if len(hops) else ():
            members, member = np.unique(self._origin[self._path[bundle]], return_inverse=True)
            inflow = np.zeros((len(members), steps))
            for hop, row in zip(bundle.tolist(), member.tolist(), strict=True) if len(members) > 1 else ():
                inflow[row, self._offset[hop] :] += sent[self._path[hop], : max(steps - self._offset[hop], 0)]
            link, is_shared = self._link[bundle[0]], (inflow > 0).sum(axis=0) > 1
            share = (is_shared * inflow / inflow.sum(axis=0).clip(1e-300) * self._capacity[link]).round(12)
            row, first, end = runs_of_equals(share)
            parts.append(
                np.stack([np.full(len(row), self._links.arc[link]), members[row], share[row, first], first, end])
            )
        arc, origin, capacity, first, end = np.concatenate(parts, axis=1)
        pace = self._links.problem.network.rate_period / self._step
        return RoadShares(
            arc.astype(np.int64), origin.astype(np.int64), capacity * pace, first * self._step, end * self._step
        )

    def _waits(self, hops: Ints) -> Floats:
        hops = hops[self._links.arc[self._link[hops]] >= 0]
        arrives = (self._offset[hops] + self._lag[hops]) * self._step
        return np.diff(arrives, prepend=0.0) - self._links.transit_time[self._link[hops]]

    def _order_within_a_step(self) -> tuple[Ints, Ints]:
        """Each link's turn, and the steps to wait after each hop.

        A link that takes no time feeds the next one in the same step, so it is shared first. Where such links feed
        one another in a circle, no order will do, and vehicles wait a step before the next road.
        """
        count = len(self._links)
        feeding = np.flatnonzero((self._lag[:-1] == 0) & (np.diff(self._path) == 0))
        feeds, fed = self._link[feeding], self._link[feeding + 1]
        matrix = csr_array((np.ones(len(feeds)), (feeds.astype(np.int32), fed.astype(np.int32))), shape=(count, count))
        circle = connected_components(matrix, connection="strong")[1]
        pause = np.zeros(len(self._link), dtype=np.int64)
        pause[feeding] = (circle[feeds] == circle[fed]) & (self._links.arc[fed] >= 0)
        sorter = TopologicalSorter(dict.fromkeys(np.unique(self._link).tolist(), ()))
        for earlier, later in np.unique(np.column_stack([feeds, fed])[pause[feeding] == 0], axis=0).tolist():
            sorter.add(later, earlier)
        order, turn = list(sorter.static_order()), np.zeros(count, dtype=np.int64)
        turn[order] = np.arange(len(order))
        return turn, pause


@kernel
def _share(sent: Floats, bundles: Ints, room: Floats, path: Ints, origin: Ints, offset: Ints, vehicles: Floats) -> None:
    """Equation 4.1, step by step and link by link. What a share turns back stays at its origin, so `sent` shrinks."""
    inflow, members = np.zeros(len(vehicles)), np.empty(len(vehicles), dtype=np.int64)
    passing = np.ones(len(vehicles))
    for now in range(sent.shape[1]):
        for bundle in range(len(room)):
            count, total = 0, 0.0
            for hop in range(bundles[bundle], bundles[bundle + 1]):
                arriving = sent[path[hop], now - offset[hop]] if now >= offset[hop] else 0.0
                if arriving > 0:
                    if inflow[origin[hop]] == 0:
                        members[count], count = origin[hop], count + 1
                    inflow[origin[hop]] += arriving
                    total += arriving
            if total > room[bundle, now] * (1 + 1e-12):
                _divide(room[bundle, now], total, members[:count], inflow, vehicles, passing)
                for hop in range(bundles[bundle], bundles[bundle + 1]):
                    if now >= offset[hop]:
                        sent[path[hop], now - offset[hop]] *= passing[origin[hop]]
            for member in range(count):
                inflow[members[member]] = 0.0


@kernel
def _divide(capacity: float, total: float, members: Ints, inflow: Floats, vehicles: Floats, passing: Floats) -> None:
    """The part of each member's inflow that its share lets pass."""
    smallest = total
    for member in members:
        passing[member], smallest = capacity / total, min(smallest, inflow[member])
    # Rounding a share below 1 could shut an origin out for good.
    if len(members) > 1 and smallest * capacity / total >= 1:
        shares = round_shares(inflow[members] * (capacity / total), vehicles[members])
        for place, member in enumerate(members):
            passing[member] = min(1.0, shares[place] / inflow[member])


@kernel
def _take_room(passed: Floats, offer: Floats, bundles: Ints, room: Floats, path: Ints, offset: Ints) -> None:
    """Take what has passed from each link's room, and cut the next offers to the room that is left."""
    for bundle in range(len(room)):
        noise = 1e-9 * room[bundle].max()
        for hop in range(bundles[bundle], bundles[bundle + 1]):
            for now in range(offset[hop], room.shape[1]):
                left = room[bundle, now] - passed[path[hop], now - offset[hop]]
                room[bundle, now] = left if left > noise else 0.0
        for hop in range(bundles[bundle], bundles[bundle + 1]):
            for now in range(offset[hop], room.shape[1]):
                offer[path[hop], now - offset[hop]] = min(offer[path[hop], now - offset[hop]], room[bundle, now])
