"""The rules that keep contraflow practical: what a corridor must save, no stubs, and no hairpin turns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model.arrays import Flags, Floats, Ints, add_up
from ....model.problem import Problem
from ...corridors import chain_roads, turn_angle
from ..instance.columns import Columns
from ..params import Params
from .lanes import Lanes

_KM_A_JUNCTION = 0.025
"""Closing the side streets at one junction counts as setting up this much more road."""
_HAIRPIN = np.radians(135)


@dataclass(frozen=True, eq=False)
class CorridorRules:
    problem: Problem
    lanes: Lanes
    params: Params

    @property
    def min_saving(self) -> float:
        return self.problem.reversal.min_saving if self.problem.reversal.mode == "lanes" else 0.0

    @cached_property
    def road_costs(self) -> Floats:
        """What each donor's length, where it is known, and its junction add to the time that its corridor must save."""
        rules, km = self.problem.reversal, self.lanes.km
        return rules.min_saving_per_km * (rules.mode == "lanes") * (km + _KM_A_JUNCTION * (km > 0))

    @property
    def asks_for_savings(self) -> bool:
        return self.min_saving > 0 or bool(self.road_costs.any())

    def join(self, given: Floats) -> list[Ints]:
        """The corridors of a split, each as its donors in the order of driving."""
        road = self.lanes.graph.donors.road
        return [self._donor_of[roads] for roads in chain_roads(self.problem.network, np.sort(road[given > 0]))]

    def required(self, corridor: Ints, horizon: float, *, of_mean: bool = False) -> float:
        """What it must take off the time, or else off the mean arrival. A stub must be all but indispensable.

        A queue that clears a minute sooner has its mean half a minute sooner, so its length asks half as much of that.
        """
        stub = self.params.stub_saving * horizon * self._is_stub(corridor)
        return max(self.min_saving, float(self.road_costs[corridor].sum()) / (1 + of_mean), stub, 1e-6 * horizon)

    def is_earned(self, corridor: Ints, horizon: float, saving: float | None, mean_saving: float | None) -> bool:
        by_time = (saving or 0.0) >= self.required(corridor, horizon)
        return by_time or (mean_saving or 0.0) >= self.required(corridor, horizon, of_mean=True)

    def charges(self, given: Floats) -> Floats:
        """Each donor's part of what its corridor must save. One that is in none is taken to join a typical one."""
        charges = np.maximum(self.road_costs, self.min_saving / self.params.roads_a_corridor)
        for corridor in self.join(given):
            own = self.road_costs[corridor]
            charges[corridor] = own + max(self.min_saving - own.sum(), 0.0) / len(corridor)
        return charges

    def hairpins(self, columns: Columns) -> Flags:
        """The one-way slip roads whose contraflow doubles back as it leaves them."""
        graph, network = self.lanes.graph, self.problem.network
        found = np.zeros(len(graph.tail))
        if self.asks_for_savings and network.has_coordinates:
            vehicles = np.repeat(columns.vehicles, columns.sizes)
            # A column ends on arcs that are no roads, so no turn runs from one column into the next.
            before, after = columns.arcs[:-1], columns.arcs[1:]
            at = np.flatnonzero((graph.source[before] >= len(network.roads)) & (graph.source[after] >= 0))
            turns, turn = np.unique(np.stack([before[at], after[at]], axis=1), axis=0, return_inverse=True)
            for arcs, flow in zip(turns, add_up(turn.ravel(), vehicles[at], len(turns)), strict=True):
                old, new = graph.source[arcs].tolist()
                is_slip = network.roads.highway[old - len(network.roads)].endswith("_link")
                found[arcs[0]] += flow * (is_slip and turn_angle(network, old, new) > _HAIRPIN)
            found -= self.params.hairpin_share * add_up(columns.arcs, vehicles, len(found))
        return found[graph.donors.gainer] > 1e-9

    def joined_up(self, load: Floats, given: Floats, allowed: Flags) -> Floats:
        """Close the short gaps between corridors, and draw stubs out, along the way that their traffic takes.

        `load` has the vehicles on each arc. Only roads that carry nothing in their own direction are added, so no
        plan gets worse.
        """
        graph, donors, given = self.lanes.graph, self.lanes.graph.donors, given.copy()
        is_idle = np.where(donors.loser >= 0, load[donors.loser] <= 0, True) & allowed
        donor_of, lane = np.full(len(load), -1), np.minimum(self.lanes.step, graph.spare)
        donor_of[donors.gainer[is_idle]] = np.flatnonzero(is_idle)
        for star, far_end, end in ((graph.out_of, graph.head, -1), (graph.into, graph.tail, 0)):
            corridors = self.join(given)
            openings = {int(donors.gainer[each[-1 - end]]) for each in corridors}
            for corridor in corridors:
                arc, added = donors.gainer[corridor[end]], list[int]()
                while True:
                    onward = star.arc[star.first[far_end[arc]] : star.first[far_end[arc] + 1]]
                    arc = onward[load[onward].argmax()] if load[onward].any() else -1
                    is_stub = self._is_stub(np.append(corridor, added).astype(np.int64))
                    if arc in openings or (self._is_stub(corridor) and not is_stub):
                        given[added] = lane[added]
                        break
                    donor = donor_of[arc] if arc >= 0 else -1
                    if (
                        donor < 0
                        or given[donor]
                        or donor in added
                        or given[donors.mirror[donor]] * (donors.mirror[donor] >= 0)
                    ):
                        break
                    added.append(donor)
                    if len(added) > self.params.gap_roads or (
                        self.lanes.km[added].sum() > self.params.gap_km * (1 + is_stub)
                    ):
                        break
        return given

    def trimmed(self, corridor: Ints, needed: Flags) -> Ints:
        """Without the roads at its ends that no wave needs, unless that leaves a stub."""
        if not len(at := np.flatnonzero(needed[corridor])):
            return corridor[:0]
        return corridor if self._is_stub(kept := corridor[at[0] : at[-1] + 1]) else kept

    def _is_stub(self, corridor: Ints) -> bool:
        """Never, where a length is not known."""
        roads, rules = self.lanes.graph.donors.road[corridor], self.problem.reversal
        return rules.mode == "lanes" and bool(self.problem.network.roads.length[roads].sum() < rules.min_length)

    @cached_property
    def _donor_of(self) -> Ints:
        donor_of, road = np.full(len(self.problem.capacity), -1), self.lanes.graph.donors.road
        donor_of[road] = np.arange(len(road))
        return donor_of
