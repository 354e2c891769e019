"""A confluent flow with a few splits, by simulated annealing on a static model.

An arc with load x is clear at t = idle + x / capacity, where idle is the quickest signed trip through it. The cost is

    L + Σ max(0, t − L)² / 2σ                     the last of those times, smoothed; L is its minimiser
    + weight · Σ x² / capacity / vehicles         queueing, which stands for the mean arrival
    + weight · Σ x · transit time / vehicles      with minor roads counted longer
    + a charge for each reversed road, a price for each split and crossing, and a fine for each vehicle past a limit.

Each road takes the split of its lanes that costs least. The price of a split rises until few enough are left.
"""

from __future__ import annotations

import numpy as np

from ....model.arrays import Floats, Ints, add_up
from ...context import Context
from ..instance.trees import grow_tree
from . import moves
from .setting import Setting
from .signage import TRACE, Signage

_SPLITS_DUE, _LANES_DUE = 0.7, 0.85
"""The shares of the sweeps after which the number of splits, and then the lanes, are settled."""
_NEARLY_FULL = 0.9
_FEWEST_MOVES = 300


class Annealing:
    def __init__(self, setting: Setting, seed: int) -> None:
        self._setting, self._params, self._random = setting, setting.params, np.random.default_rng(seed)
        graph, groups = setting.graph, setting.timed.static.groups
        self._vehicles, self._per_km = max(float(setting.supply.sum()), TRACE), 0.0
        self._bias = np.zeros(len(graph.tail))
        self._is_end = np.zeros((len(groups), graph.nodes), dtype=bool)
        for at, group in enumerate(groups):
            self._is_end[at, graph.place_node[group.places]] = True
        onward = np.array([setting.first_tree(group) for group in groups])
        self._search = search = moves.Search(
            self._arcs(), np.zeros(graph.nodes, moves.NODE), np.zeros(1, moves.STATE),
            np.zeros((len(groups), len(graph.tail))), onward, onward.copy(), *graph.out_of[:2], *graph.into[:2],
            np.zeros(24 * (graph.nodes + 4), moves.STEP),
            np.zeros((moves.MOST_TURNS * (len(groups) > 1 and setting.problem.network.has_coordinates), 3)),
        )  # fmt: skip
        search.flow[:] = [each.flow for each in self.signs()]
        search.state["efficiency"], search.state["has_limits"] = graph.efficiency, (setting.limits < np.inf).any()
        search.state["crowding"] = self._params.crowding_weight / self._vehicles

    def run(self, moves_in_all: int, context: Context, done: float = 0.0) -> tuple[list[Signage], Floats]:
        """The signs of each group, and what each donor gives. `done` is the share of the cooling that is skipped.

        If time is short the sweeps are shorter, and once it is up only the splits are brought down to their number.
        """
        setting, params, state, most = (
            self._setting,
            self._params,
            self._search.state,
            self._setting.problem.max_splits or 0,
        )
        sweeps, price, count, has_lanes = (
            params.sign_sweeps,
            setting.split_price,
            moves_in_all // params.sign_sweeps,
            False,
        )
        self._calibrate()
        level, began, made = float(state["level"][0] or self._clearing().max(initial=1.0)), context.elapsed, 0
        for number in range(2 * sweeps):
            done = min(done + 1 / sweeps if context.running() else 1.0, 1.0)
            if number % 5 == 0:
                context.say(f"Choosing the signs: {done:.0%}")
                self._calibrate()
            if (
                number > 15
                and (fits := context.left * made / (context.elapsed - began) / (1 + (1 - done) * sweeps)) < 0.6 * count
            ):
                count, context.cut_short = max(int(fits), _FEWEST_MOVES), True
            cooled, splits = min(done / 0.95, 1.0), int(state["splits"][0])
            level = self._set_level(level * params.sign_softness.at(cooled) * setting.softness ** (1 - cooled / 2))
            allowed = most * params.early_splits ** max(1 - done / _SPLITS_DUE, 0)
            price = float(
                np.clip(price * (0.85 if splits <= allowed else 1.25 if done < 1 else 4), setting.split_price, 1e12)
            )
            self._set_prices(level, price, done)
            if done >= _LANES_DUE and not has_lanes and splits <= most:
                self._settle_lanes()
                has_lanes = True
            moves.refresh(self._search)
            temperature = level * setting.heat ** (1 - cooled) * params.sign_temperature.at(cooled) * (done < 0.97)
            self._sweep(count, temperature, most if done >= _SPLITS_DUE else 2 * int(allowed) + 2)
            made += count
            if done == 1 and has_lanes and state["splits"][0] <= most:
                break
        return self.signs(), self._given()

    def correct(self, finish: Floats) -> None:
        """Add to each nearly full arc's idle time some of the delay with which its last vehicle really got out."""
        times, level = self._clearing(), float(self._search.state["level"][0])
        delay = (finish - np.maximum(times, level)) * (times > _NEARLY_FULL * level)
        self._bias = (self._bias + self._params.sign_correction * delay).clip(0)

    def signs(self) -> list[Signage]:
        search, setting = self._search, self._setting
        parts = zip(search.onward, search.flow, setting.supply, strict=True)
        return [Signage.of(setting.graph, *each) for each in parts]

    def _arcs(self) -> np.ndarray:
        setting, graph, donors = self._setting, self._setting.graph, self._setting.graph.donors
        arcs = np.zeros(len(graph.tail), moves.ARC)
        arcs["tail"], arcs["head"], arcs["mate"], arcs["capacity"] = graph.tail, graph.head, -1, setting.steady_capacity
        paired = donors.loser >= 0
        arcs["mate"][donors.gainer[paired]], arcs["mate"][donors.loser[paired]] = (
            donors.loser[paired],
            donors.gainer[paired],
        )
        step = setting.rules.lanes.step
        arcs["spare"][donors.gainer] = setting.optional
        arcs["lane"][donors.gainer] = np.where(step > 0, step, graph.spare / 12)
        arcs["toll"] = self._params.sign_travel_weight * setting.weighted_time / self._vehicles
        arcs["arrives"], arcs["leaves"] = setting.bearings
        arcs["limit"], arcs["lag"] = setting.limits, (setting.problem.reversal.setup_time - setting.reached).clip(0)
        return arcs

    def _calibrate(self) -> None:
        search = self._search
        search.flow[search.flow <= TRACE] = 0.0
        search.arcs["load"], search.arcs["idle"] = (
            search.flow.sum(axis=0),
            self._setting.idle(self.signs()) + self._bias,
        )

    def _clearing(self) -> Floats:
        """When each arc that is used is clear, with all the lanes that it may have."""
        arcs, given = self._search.arcs, np.zeros(len(self._search.arcs))
        if self._search.state["level"][0]:
            moves.lanes_given(self._search, given)
        gain = self._setting.graph.efficiency * given
        capacity = arcs["capacity"] + gain - np.where(arcs["mate"] >= 0, given[arcs["mate"]], 0.0)
        used = (arcs["load"] > TRACE) & (capacity > 0)
        return np.where(used, arcs["idle"] + (arcs["load"] + gain * arcs["lag"]) / capacity.clip(TRACE), 0.0)

    def _set_level(self, softness: float) -> float:
        """To the L at which the times past it add up to σ. Returns it, or a share of the last time if that is more."""
        times, state = self._clearing(), self._search.state
        times = -np.sort(-times[times > 0])
        last = max(float(times.max(initial=0.0)), 1e-3)
        level = float(((np.cumsum(times) - softness) / np.arange(1, len(times) + 1)).max(initial=0.0))
        # Moves keep the times just under the level, so it would never come down unless it were damped.
        level = max(level if not state["level"][0] else (level + state["level"][0]) / 2, 1e-3 * last)
        state["level"], state["softness"] = level, softness
        return max(level, last / 4)

    def _set_prices(self, level: float, split_price: float, done: float) -> None:
        setting, search, lanes = self._setting, self._search, self._setting.rules.lanes
        search.state["split_price"] = split_price * level
        search.state["crossing_price"] = self._params.crossing_price * level
        is_place = setting.graph.source < 0
        search.arcs["fine"] = (
            level / self._vehicles * np.where(is_place, 2 * 1e6 ** (done**4), self._params.closing_fine)
        )
        if lanes.max_km < np.inf and done < _LANES_DUE:
            is_over = lanes.km_of(self._given()) > lanes.max_km
            self._per_km = min(max(self._per_km, 1e-4) * 1.3, 1e3) if is_over else self._per_km * 0.85
        charge = setting.charges + level * (1e-5 + self._per_km * lanes.km)
        search.arcs["charge"][setting.graph.donors.gainer] = charge

    def _given(self) -> Floats:
        given = np.zeros(len(self._search.arcs))
        moves.lanes_given(self._search, given)
        return given[self._setting.graph.donors.gainer] + self._setting.timed.forced

    def _settle_lanes(self) -> None:
        """Under a budget, only the roads that fit in it may be reversed from now on, the busiest first."""
        setting, arcs, lanes = self._setting, self._search.arcs, self._setting.rules.lanes
        if lanes.max_km < np.inf:
            gainer, forced = setting.graph.donors.gainer, setting.timed.forced
            wanted = np.flatnonzero((self._given() > 0) & (forced == 0))
            wanted = wanted[np.argsort(arcs["capacity"][gainer[wanted]] / arcs["load"][gainer[wanted]], kind="stable")]
            kept = wanted[np.cumsum(lanes.km[wanted]) <= lanes.max_km - lanes.km_of(forced)]
            arcs["spare"][np.delete(gainer, kept)], self._per_km = 0.0, 0.0

    def _sweep(self, count: int, temperature: float, most_splits: int) -> None:
        """Half of the moves are spread evenly over the nodes in use, and half favour the busy ones."""
        search, graph = self._search, self._setting.graph
        passing = np.array([add_up(graph.tail, flow.clip(0), graph.nodes) for flow in search.flow])
        has_choice = (search.onward >= 0) & (np.diff(graph.out_of.first) > 1)
        even, busy = has_choice * (0.3 + (passing > TRACE)), has_choice * np.sqrt(passing)
        if not even.any():
            return
        group, costs = int(self._random.integers(len(passing))), np.empty(len(graph.tail))
        moves.costs_of_stream(search, passing[group].max() * 10 ** self._random.uniform(-2.5, -0.7), costs)
        costs = np.where(search.arcs["capacity"] + search.arcs["spare"] > 0, costs.clip(1e-12), np.inf)
        search.guide[group] = grow_tree(graph.into, costs, np.flatnonzero(self._is_end[group])).arc
        odds = np.cumsum(even / even.sum() + busy / max(busy.sum(), TRACE))
        drawn = self._random.permutation(np.searchsorted(odds, np.sort(self._random.random(count)) * odds[-1], "right"))
        is_side = (search.flow > TRACE) & (search.onward[:, graph.tail] != np.arange(len(graph.tail)))
        chain: Ints = np.zeros(moves.LONGEST_CHAIN, np.int64)
        seed = int(self._random.integers(2**31))
        moves.sweep(search, drawn, np.flatnonzero(is_side), self._is_end, chain, temperature, most_splits, seed)
