"""Resource-directive decomposition, by tangential approximation (Geoffrion 1970).

With r_i the shares of commodity i, let F_i^k(r_i) be the most that it can send to its sinks up to rank k. That is a
maximum flow, so it is the least of its cuts. The master problem knows no flows, only shares and the cuts found so far:

    maximise                     Σ_i z_i^k
    each cut C of i, up to j     z_i^j  ≤  constant(C) + Σ_{e ∈ C} r_i,e
    each shared resource e       Σ_i r_i,e  ≤  its capacity, after reversal
    each earlier rank j          Σ_i z_i^j  ≥  the optimum of that rank

Each round allocates, solves the commodities one by one, and adds their minimum cuts. The master's value is an upper
bound, and the commodities' a lower one. A second allocation between the master's and the best so far is tried too,
which keeps the shares from swinging between extremes (Ben-Ameur and Neto 2007).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints, add_up
from ..program import Program
from .copies import Copies, Trip
from .graph import widest_capacity
from .lanes import Lanes, reversal_for
from .ports import Cut, Ports

_SAME = 1e-7
"""Totals that differ by less than this share are equal."""
_STEP = 0.2
"""How far from the best allocation towards the master's the second one lies."""
_LARGE, _STORAGE_ROUNDS = 20_000, 3
"""With more shares than that, a rank is left at the gap that was asked for, and one of storage after so many rounds."""


class Allocation(NamedTuple):
    given: Floats
    """What each road gives up."""
    shares: Floats
    totals: Floats
    """What all commodities together send on those shares, up to each rank."""


class Allocator:
    """A resource is an arc or a door in one slot, or a place's room. A share is one commodity's part of one."""

    def __init__(self, copies: Copies, spans: Floats) -> None:
        """`spans` is the time that each slot stands for."""
        self.copies, self.task, problem = copies, copies.task, copies.task.problem
        self.networks = [Ports.of(copies, commodity) for commodity in range(len(self.task.commodities))]
        self.ranks = self.networks[0].sinks
        resources, users = np.unique(np.concatenate([each.resource for each in self.networks]), return_counts=True)
        resources, users = resources[resources >= 0], users[resources >= 0]
        way, slot = np.divmod(resources, len(spans))
        arcs, places = len(problem.arcs.tail), problem.places
        periods, is_arc, is_door = spans[slot] / problem.network.rate_period, way < arcs, way < arcs + len(places)
        rates = np.concatenate([problem.arcs.capacity, [each.entry_rate for each in places]])
        rooms = np.array([each.capacity for each in places])[resources[~is_door] - len(rates) * len(spans)]
        as_built = np.concatenate([rates[way[is_door]] * periods[is_door], rooms])
        is_reversible = np.zeros(arcs + 1, dtype=bool)
        is_reversible[problem.arcs.donor[problem.arcs.usable]] = True
        is_reversible[:arcs] |= problem.arcs.donor >= 0
        is_shared = (as_built < np.inf) & ((users > 1) | (is_arc & is_reversible[np.minimum(way, arcs)]))
        self.arc, self.slot = np.where(is_arc, way, -1)[is_shared], slot[is_shared]
        self._names, self._periods, self._as_built = resources[is_shared], periods[is_shared], as_built[is_shared]

        self._share_of, self._own_capacity, held = list[Ints](), list[Floats](), list[Ints]()
        for network in self.networks:
            at = np.where(network.resource >= 0, np.searchsorted(resources, network.resource), -1)
            has_share = np.append(is_shared, False)[at]
            self._share_of.append(np.where(has_share, sum(map(len, held)) + np.cumsum(has_share) - 1, -1))
            self._own_capacity.append(np.minimum(network.capacity, np.append(as_built, np.inf)[at]))
            held.append((np.cumsum(is_shared) - 1)[at[has_share]])
        self.resource = np.concatenate(held)
        self.commodity = np.repeat(np.arange(len(held)), [len(each) for each in held])
        """With `resource`, whose share of what each one is."""
        finite = np.concatenate([as_built, problem.origins.vehicles])
        self._dust = 1e-11 * float(np.median(finite[(finite > 0) & (finite < np.inf)].tolist() or [1.0]))

        self._program = Program(grows=True)
        self._lanes = Lanes(problem, self._program)
        self._sent = self._program.columns(len(held) * self.ranks).reshape(-1, self.ranks)
        self._column, self._row = np.full(len(self.resource), -1), np.full(len(self.arc), -1)
        self._known: set[tuple[int, int, float, bytes]] = set()

    def solve(self, start: Allocation | None = None, most: float = np.inf) -> tuple[Allocation, Floats]:
        """The best allocation, and a bound on each of its totals, given those before. `most` is a known first one."""
        program, context, bounds = self._program, self.task.context, np.full(self.ranks, np.inf)
        start = start or Allocation(self._first_reversals(), np.zeros(len(self.resource)), bounds[:0])
        best, bounds[0] = self._tried(start.given, start.shares, self.ranks), most
        for rank in range(self.ranks):
            with context.share(1.0 if rank + 1 == self.ranks else 0.7):
                if program.has_integers:  # Cuts are cheaper to find while lanes may be divided.
                    program.relax_integers(True)
                    with context.share(0.5):
                        bounds[rank] = self._optimised(best, rank, bounds[rank], is_convex=True)[1]
                    program.relax_integers(False)
                best, bounds[rank] = self._optimised(best, rank, bounds[rank], is_convex=not program.has_integers)
            least = best.totals[rank] / self.task.unit * (1 - _SAME / 100)
            program.put(program.rows(1, lower=least), self._sent[:, rank])
        return best, bounds

    def following(self, given: Floats, trips: Iterable[Trip]) -> Allocation:
        """The shares that those trips need. They are on the same slots, whatever their commodities were."""
        copies, problem, slots = self.copies, self.task.problem, self.copies.slots.count
        owner, doors = np.empty(len(problem.origins), dtype=np.int64), len(problem.arcs.tail)
        for number, commodity in enumerate(self.task.commodities):
            owner[commodity.origins] = number
        needs: defaultdict[tuple[int, int], float] = defaultdict(float)
        for trip in trips:
            arrives = trip.slots[-1] + copies.grid.lags[trip.links[-1:]].sum() * copies.slots.per_step
            ends = (doors + trip.place) * slots + arrives, (doors + len(problem.places)) * slots + trip.place
            for resource in (*(self.task.graph.arc[trip.links] * slots + trip.slots[1:]).tolist(), *ends):
                needs[owner[trip.origin], resource] += trip.vehicles
        keys = zip(self.commodity.tolist(), self._names[self.resource].tolist(), strict=True)
        return Allocation(given, np.array([needs.get(key, 0.0) for key in keys]), np.zeros(0))

    def finished(self, allocation: Allocation) -> tuple[Floats, Floats]:
        """The flow on every move, each commodity's of least transit time; and the shares that it takes."""
        flows = []

        def cheapest(commodity: int, capacity: Floats) -> Floats:
            flow = self.networks[commodity].cheapest(capacity, self.ranks, self._dust)
            flows.append(flow[: self.networks[commodity].moves])
            return flow

        shares = self._in_turn(self.task.problem.arc_capacity(allocation.given), allocation.shares, cheapest)
        return np.concatenate(flows), shares

    def _first_reversals(self) -> Floats:
        """Algorithm 3 as published: solve with u + u′ in both directions, and reverse a road for its busier one."""
        problem, given = self.task.problem, np.zeros(len(self.task.problem.capacity))
        arcs, rules = problem.arcs, problem.reversal
        if not len(self._lanes.columns) or rules.max_km < np.inf:
            return given
        shares, is_road = self._tried(None, np.zeros(len(self.resource)), self.ranks).shares, self.arc >= 0
        loads, peak = add_up(self.resource, shares, len(self.arc))[is_road], np.zeros(len(arcs.tail))
        np.maximum.at(peak, self.arc[is_road], loads / self._periods[is_road])
        total = add_up(self.arc[is_road], loads, len(peak))
        given = reversal_for(problem, np.where(total > total[arcs.donor], peak, 0.0))
        opposite = problem.network.roads.opposite
        return np.where((opposite >= 0) & (given[opposite] > 0), 0.0, given)

    def _optimised(self, best: Allocation, rank: int, bound: float, *, is_convex: bool) -> tuple[Allocation, float]:
        """`is_convex` says that any mix of two allocations is one too."""
        program, context, unit, held = self._program, self.task.context, self.task.unit, best.totals[:rank]
        is_large = len(self.resource) > _LARGE
        for _ in range(_STORAGE_ROUNDS) if is_large and rank else count():
            if bound <= best.totals[rank] * (1 + max(context.gap * is_large, _SAME)) or not context.running():
                break
            outcome = program.maximise(self._sent[:, rank], 1.0, context)
            bound, known = min(bound, outcome.bound * unit), len(self._known)
            if outcome.value < 0:
                break
            context.say(f"Dividing the shared roads for rank {rank}: {best.totals[rank]:,.6g} of at most {bound:,.6g}")
            assert program.values is not None
            given, shares = self._lanes.given(), np.append(program.values, 0.0)[self._column] * unit
            for step in (1.0, _STEP):
                found = self._tried(
                    step * given + (1 - step) * best.given, step * shares + (1 - step) * best.shares, rank + 1
                )
                keeps = (is_convex or step == 1) and (found.totals[:rank] >= held * (1 - _SAME / 10)).all()
                if keeps and found.totals[rank] > best.totals[rank] * (1 + _SAME / 10):
                    best = found
            if len(self._known) == known:  # Every cut holds, to within the master's tolerance.
                break
        return self._tried(best.given, best.shares, self.ranks), bound

    def _tried(self, given: Floats | None, shares: Floats, ranks: int) -> Allocation:
        """Solve each commodity for so many ranks, and keep its cuts. With nothing given, each arc has its widest."""
        totals = np.zeros(ranks)

        def fill(commodity: int, capacity: Floats) -> Floats:
            filled = self.networks[commodity].fill(capacity, self._share_of[commodity], ranks, self._dust)
            totals[:] += filled.totals
            for cut in filled.cuts:
                self._add(commodity, cut)
            return filled.flow

        problem = self.task.problem
        rates = widest_capacity(problem) if given is None else problem.arc_capacity(given)
        return Allocation(0 * problem.capacity if given is None else given, self._in_turn(rates, shares, fill), totals)

    def _in_turn(self, rates: Floats, shares: Floats, flow_on: Callable[[int, Floats], Floats]) -> Floats:
        """The shares that are used, if each commodity also has what is nobody's, and what those before it left idle."""
        on_roads = rates[self.arc].clip(0.0) * self._periods
        capacity = np.where(self.arc >= 0, on_roads, self._as_built)
        claimed = add_up(self.resource, shares, len(capacity))
        fitting = np.divide(capacity, claimed, out=np.ones(len(capacity)), where=claimed > capacity)
        shares, free = shares * fitting[self.resource], np.maximum(capacity - claimed, 0.0)
        for commodity, share_of in enumerate(self._share_of):
            arcs, offered = np.flatnonzero(share_of >= 0), self._own_capacity[commodity].copy()
            own = share_of[arcs]
            offered[arcs] = shares[own] + free[self.resource[own]]
            shares[own] = flow_on(commodity, offered)[arcs]
            free[self.resource[own]] = np.maximum(offered[arcs] - shares[own], 0.0)
        return shares

    def _add(self, commodity: int, cut: Cut) -> None:
        """A share enters the master with the first cut that it is in."""
        if (key := (commodity, cut.rank, cut.constant, cut.shares.tobytes())) in self._known:
            return
        self._known.add(key)
        program, unit, new = self._program, self.task.unit, cut.shares[self._column[cut.shares] < 0]
        self._column[new] = program.columns(len(new))
        unlisted = self.resource[new][self._row[self.resource[new]] < 0]
        roads, others = unlisted[self.arc[unlisted] >= 0], unlisted[self.arc[unlisted] < 0]
        self._row[roads] = self._lanes.capacity_rows(self.arc[roads], self._periods[roads] / unit)
        self._row[others] = program.rows(len(others), upper=self._as_built[others] / unit)
        program.put(self._row[self.resource[new]], self._column[new])
        program.put(row := program.rows(1, upper=cut.constant / unit), self._sent[commodity, cut.rank])
        program.put(row, self._column[cut.shares], -1.0)
