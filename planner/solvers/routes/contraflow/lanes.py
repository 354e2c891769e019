"""From a split of each road in any fractions to one that the rules allow."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ..instance import Group, Instance
from ..instance.columns import Columns
from ..instance.graph import Graph
from ..instance.trees import paths_in
from ..master.exact_lp import fit_rooms
from ..master.start import begin, first_assignment
from ..master.state import Master, Split

_NOISE = 0.04
"""Traffic that needs less than this share of a reversed lane can find another way."""


@dataclass(frozen=True, eq=False)
class Lanes:
    graph: Graph
    step: Floats
    """The capacity of one of each donor's lanes, or zero where any fraction may be given."""
    km: Floats
    max_km: float

    def km_of(self, given: Floats) -> float:
        return float(self.km[given > 0].sum())

    def gains(self, values: Floats) -> Floats:
        """What one more unit given by each donor is worth, at a value for each unit on each arc."""
        return self.graph.efficiency * values[self.graph.donors.gainer] - values[self.graph.donors.loser]

    def covering(self, amount: Floats) -> Floats:
        """The least that each donor may give that is at least the amount."""
        step = np.where(self.step > 0, self.step, 1.0)
        whole = np.where(self.step > 0, np.ceil(amount / step - 1e-7) * step, amount)
        return np.clip(whole, 0.0, self.graph.spare)

    def needed(self, peaks: Floats) -> Floats:
        """The least that each donor must give for its gainer to carry those peaks."""
        graph = self.graph
        short = peaks[graph.donors.gainer] - graph.capacity[graph.donors.gainer]
        return self.covering(np.where(short > 1e-7 * peaks[graph.donors.gainer], short, 0.0) / graph.efficiency)

    def unused(self, master: Master) -> Floats:
        """The most that each donor can give in whole lanes, and still carry its own direction's peak."""
        graph, loser = self.graph, self.graph.donors.loser
        left = np.where(loser >= 0, graph.capacity[loser] - master.primal.peaks[loser] / master.primal.scale, np.inf)
        return np.where(left >= graph.spare, graph.spare, self.covering(np.minimum(left, graph.spare) - self.step))

    def rounded(self, master: Master) -> Floats:
        """For each road, the allowed split that overloads its two directions least, with one of them giving."""
        graph, donors = self.graph, self.graph.donors
        peaks = master.primal.peaks / master.primal.scale
        above = np.minimum(self.needed(peaks), self.covering(master.split.given - _NOISE * self.step))
        below = np.where(self.step > 0, self.covering(above - self.step), np.minimum(above, master.split.given))

        def overload(given: Floats) -> Floats:
            loser = peaks[donors.loser] - (graph.capacity[donors.loser] - given)
            gainer = peaks[donors.gainer] - graph.capacity[donors.gainer] - graph.efficiency * given
            return np.maximum(gainer, 0.0) + np.maximum(loser, 0.0) * (given > 0)

        given = np.where(overload(below) < overload(above), below, above)
        rival = np.where(donors.mirror >= 0, given[donors.mirror], 0.0)
        given[(given < rival) | ((given == rival) & (np.arange(len(given)) > donors.mirror))] = 0.0
        return np.where(master.split.free, given, master.split.given)

    def connecting(self, instance: Instance, given: Floats) -> Floats:
        """The split, changed where it would leave somebody without a way to a place that has room."""
        given = self._opening(instance, given)
        if not instance.is_quickest or self._left_behind(instance, given) <= instance.may_stay * (1 + 1e-9):
            return given
        _, trips = first_assignment(instance, np.ones(len(self.graph.tail)))
        places = np.unique(trips.place[trips.place != instance.home])
        senders = [trips.origin[trips.place == place] for place in places]
        assigned = tuple(Group(places[[at]], each, np.zeros(len(each))) for at, each in enumerate(senders))
        choices = (
            given,
            self._opening(replace(instance, groups=assigned), given),
            self._opening(instance, 0 * given),
            0 * given,
        )
        return min(choices, key=lambda each: round(self._left_behind(instance, each), 6))

    def _left_behind(self, instance: Instance, given: Floats) -> float:
        return float(first_assignment(instance, self.graph.capacity_with(given))[0].may_stay)

    def _opening(self, instance: Instance, given: Floats) -> Floats:
        """Open as few arcs as it takes for every origin to reach its group, where that can be done."""
        graph, donors, given = self.graph, self.graph.donors, given.copy()
        sliver = self.covering(np.where(self.step > 0, 1e-3 * self.step, 0.5 * graph.spare))
        most = np.where(self.step > 0, self.covering(graph.capacity[donors.loser] - self.step), sliver)
        promised = np.zeros(len(graph.tail), dtype=bool)
        for group in instance.groups:
            tried = np.zeros(len(group.origins), dtype=bool)
            while True:
                shut = graph.capacity_with(given) <= 0
                # Opening an arc must not shut one that an earlier origin was promised.
                barred = np.zeros(len(shut), dtype=bool)
                barred[donors.loser] |= promised[donors.gainer] & (most <= 0) & (graph.capacity[donors.gainer] <= 0)
                barred[donors.gainer] |= promised[donors.loser] & (most <= 0) & (graph.capacity[donors.gainer] <= 0)
                tree = instance.tree(group, np.where(shut, np.where(barred, np.inf, 1.0), 0.0))
                distance = tree.distance[graph.origin_node[group.origins]]
                cut_off = np.flatnonzero((distance > 0) & (distance < np.inf) & ~tried)
                if not len(cut_off):
                    promised[paths_in(tree, graph.head, graph.origin_node[group.origins])[1]] = True
                    break
                tried[cut_off[0]] = True
                path = paths_in(tree, graph.head, graph.origin_node[group.origins[cut_off[:1]]])[1]
                promised[path] = True
                reopened = np.isin(donors.loser, path[shut[path]])
                opened = np.isin(donors.gainer, path[shut[path]]) & (graph.capacity[donors.gainer] <= 0)
                given[reopened], given[opened] = np.minimum(given, most)[reopened], sliver[opened]
                given[donors.mirror[opened & (donors.mirror >= 0)]] = 0.0
        return given


def without(given: Floats, donors: Ints) -> Floats:
    given = given.copy()
    given[donors] = 0.0
    return given


def with_split(master: Master, given: Floats, free: Flags | None = None) -> Master:
    """A copy with that split for good, but for the `free` donors. Vehicles leave the arcs that it shuts."""
    instance, free = master.instance, np.zeros(len(given), dtype=bool) if free is None else free
    split = Split.of(master.graph, np.where(free, master.split.given, given), free)
    fixed = master.with_primal(split=split).with_settings(lane_charge=master.settings.lane_charge * free)
    columns = master.columns.take(master.columns.worst((split.reach <= 0).astype(float)) == 0)
    kept = np.bincount(columns.origin, columns.vehicles, len(instance.vehicles))
    if not instance.is_quickest:
        rest = replace(instance.staying(), vehicles=np.maximum(instance.vehicles - kept, 0.0))
        return fixed.with_primal(columns=Columns.joined(columns, rest).merged())
    if kept.min() <= 0:
        routes = instance.quickest_routes(split.reach)
        routes = routes.take(kept[routes.origin] <= 0)
        if len(routes) < (kept <= 0).sum() or routes.transit.max() >= fixed.horizon:
            return begin(instance, master.params, split)
        columns = Columns.joined(columns, replace(routes, vehicles=instance.vehicles[routes.origin])).merged()
        kept[routes.origin] = instance.vehicles[routes.origin]
    columns = replace(columns, vehicles=columns.vehicles * (instance.vehicles / kept)[columns.origin])
    if instance.is_crowded and len(columns) < len(master.columns) and fit_rooms(instance, columns) is None:
        afresh = begin(instance, master.params, split)
        if afresh.instance.may_stay > instance.may_stay * (1 + 1e-9):
            return afresh
    return fixed.with_primal(columns=columns)
