"""Cuts over time. Give each node a moment θ, and the places the horizon. Then no plan delivers more than

    Σ origins  ready(θ_origin)  +  Σ arcs  ∫ capacity(t) dt  over  θ_tail ≤ t < θ_head − τ.

That holds for any θ, with or without waiting on the way. Maximum flows only choose θ; `Relaxation.value` is the proof.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ....model.solution import SHORTEST_WAVE
from ...context import Context
from ..instance.trees import grow_tree
from ..params import Params
from .instance import Roads
from .layers import Layered

NEVER = 1e9
"""A time by which every plan has ended."""
_FLOW_UNITS = 1e-2
"""All the vehicles, in the unit of a maximum flow. It then ignores less than a ten-millionth of them."""
_RISING = (0.9999, 0.97, 0.85, 0.6, 0.3)


class Limits(NamedTuple):
    most: float
    """No plan delivers more."""
    time: float
    """No plan that delivers as many as it was asked to, or else `most`, ends sooner."""
    enough: float
    """A horizon by which the relaxation delivers about that many."""


class Relaxation:
    """Some origins and places as one commodity, whose vehicles may wait anywhere."""

    def __init__(self, roads: Roads, origins: Ints, places: Ints, deadline: float) -> None:
        timed, graph = roads.timed, roads.timed.graph
        self.ready, self.sinks, self.room = (
            timed.ready.take(origins),
            graph.place_node[places],
            timed.static.room[places],
        )
        self.source, self.unit = graph.origin_node[origins], self.ready.vehicles.sum() / _FLOW_UNITS
        self.to_go = grow_tree(graph.into, roads.time, self.sinks).distance
        self.earliest = grow_tree(graph.out_of, roads.time, self.source, self.ready.first).distance
        self.latest = np.minimum(roads.latest(places, deadline).distance, NEVER)
        self.last_departure = np.minimum(self.latest[self.source], timed.leave_by[origins])
        self.last_departure = np.minimum(
            self.last_departure, np.minimum(timed.deadline[origins], NEVER) - self.to_go[self.source]
        )
        opens, closes = self.earliest[graph.tail], self.latest[graph.head] - graph.time
        self.arcs = arcs = np.flatnonzero((roads.time < np.inf) & (opens < closes))
        self.tail, self.head, self.time = graph.tail[arcs], graph.head[arcs], graph.time[arcs]
        window = opens[arcs, None], closes[arcs, None]
        self.edges = np.hstack([window[0], np.clip(timed.shares.edges[arcs], *window), window[1]])
        self.shares = np.stack([timed.shares.own[arcs], timed.shares.gain[arcs]], axis=2)
        self.rates = self.rates_of(roads)
        self._steps = (self.shares * self.rates[:, None, :]).sum(axis=2)
        self.is_live = self.earliest < self.latest
        self.to_go[~self.is_live], self.may_wait = 0.0, np.ones(graph.nodes, dtype=bool)

    def rates_of(self, roads: Roads) -> Floats:
        """No wave is so short that an arc could carry more than this limit."""
        rates = np.column_stack([roads.kept[self.arcs], roads.gained[self.arcs]])
        return np.minimum(rates, self.ready.vehicles.sum() / SHORTEST_WAVE)

    @property
    def savable(self) -> float:
        """Those who are ready in time to leave on empty roads."""
        return float(self._ready(self.last_departure).sum())

    @property
    def soonest(self) -> float:
        """When the last of them could be out."""
        is_saved = self._ready(self.last_departure) > 0
        out = np.minimum(self.ready.last, self.last_departure) + self.to_go[self.source]
        return float(out[is_saved].max(initial=0.0))

    def value(self, theta: Floats, horizon: float, arcs: Ints | slice = slice(None)) -> float:
        """The bound on what is delivered by the horizon. A place whose θ is sooner counts as full."""
        low, high = theta[self.tail[arcs], None], (theta[self.head[arcs]] - self.time[arcs])[:, None]
        spans = np.diff(np.clip(self.edges[arcs], low, np.maximum(high, low)), axis=1)
        is_full = theta[self.sinks] < horizon - 1e-9 * (1 + horizon)
        passing = float((spans * (spans > 1e-9) * self._steps[arcs]).sum())
        return (
            float(self._ready(theta[self.source]).sum() + self.room[is_full & self.is_live[self.sinks]].sum()) + passing
        )

    def on_empty_roads(self, horizons: Floats) -> Floats:
        """Those who are ready in time to arrive by each horizon, if they meet no traffic."""
        return np.minimum(self._ready(horizons - self.to_go[self.source, None]).sum(axis=0), self.room.sum())

    def values(self, theta: Floats, rising: Flags, horizon: float, horizons: Floats) -> Floats:
        """`value` at each of the horizons, where θ is for the first one given and moves with it at the rising nodes."""
        shift, gap = horizons - horizon, theta[self.head] - self.time - theta[self.tail]
        slope = rising[self.head].astype(int) - rising[self.tail]
        arcs = np.flatnonzero(gap + np.maximum(slope * shift.min(), slope * shift.max()) > 0)

        def moved(nodes: Ints) -> Floats:
            return theta[nodes, None] + rising[nodes, None] * shift

        low, high = moved(self.tail[arcs]), moved(self.head[arcs]) - self.time[arcs, None]
        edges = np.clip(self.edges[arcs, :, None], low[:, None], np.maximum(high, low)[:, None])
        spans = np.diff(edges, axis=1)
        passing = (spans * (spans > 1e-9) * self._steps[arcs, :, None]).sum(axis=(0, 1))
        is_full = (moved(self.sinks) < horizons - 1e-9 * (1 + horizons)) & self.is_live[self.sinks, None]
        return (
            self._ready(moved(self.source)).sum(axis=0)
            + np.where(is_full, self.room[:, None], 0.0).sum(axis=0)
            + passing
        )

    def layered(self, labels: Floats, horizon: float) -> Layered:
        """The labels are first cut to the times at which each node is of any use."""
        top = np.minimum(self.latest, horizon - self.to_go)
        labels = np.minimum(np.maximum(labels, self.earliest[:, None]), top[:, None])
        labels[~self.is_live] = 0.0
        labels[self.sinks] = top[self.sinks, None].clip(0.0)
        limited = self.sinks[self.room < np.inf]
        labels[limited, 0] = -1.0
        supply = np.zeros((len(labels), labels.shape[1] - 1))
        np.add.at(supply, self.source, np.diff(self._ready(labels[self.source]), axis=1))
        supply[limited, 0] = -self.room[self.room < np.inf]
        return Layered.of(
            labels,
            supply / self.unit,
            self.may_wait,
            self.tail,
            self.head,
            self.time,
            self.edges,
            self.shares,
            self.rates / self.unit,
        )

    def coarse(self, horizon: float, layers: int) -> Layered:
        """With labels evenly spaced in the time at which a vehicle would arrive by the quickest way on."""
        start, end = self._span(horizon)
        return self.layered(np.linspace(start, end, layers + 1) - self.to_go[:, None], horizon)

    def cut(self, network: Layered, horizon: float) -> Floats:
        """Its minimum cut. A node that is no use after its θ is given the horizon's, which comes to the same."""
        theta = network.moments(network.push())
        return np.where(
            (theta >= network.labels[:, -1]) & (theta >= self.latest) | ~self.is_live, horizon - self.to_go, theta
        )

    def refined(self, theta: Floats, horizon: float, params: Params, context: Context) -> Floats:
        """Move each θ by ever shorter steps, all at once and each time by a minimum cut."""
        start, end = self._span(horizon)
        step, best = (end - start) / params.cut_layers, self.value(theta, horizon)
        for _ in range(params.cut_refinements):
            if not context.has_time():
                break
            step /= 2.5
            here = np.minimum(theta, self.latest)[:, None]
            moved = self.cut(self.layered(here + step * np.arange(-2, 3), horizon), horizon)
            if (value := self.value(moved, horizon)) <= best:
                theta, best = moved, value
        return theta

    def limits(self, wanted: float, params: Params, context: Context) -> Limits:
        """Newton's method: a cut that is too small at one horizon says which to try next, or that none will do."""
        most, cuts, is_refined = self.savable, list[_Cut](), False
        is_all = wanted >= self.ready.vehicles.sum() * (1 - 1e-9) and most >= wanted * (1 - 1e-9)
        horizon, time = max(self.soonest, SHORTEST_WAVE), 0.0
        for _ in range(params.cut_rounds if most > 0 else 0):
            target = min(wanted, most) * (1 - 1e-7)
            theta = self.cut(self.coarse(horizon, params.cut_layers), horizon)
            if (value := self.value(theta, horizon)) >= target and cuts:
                theta = min((each.at(horizon) for each in cuts), key=lambda each: self.value(each, horizon))
            if is_refined := value >= target * (1 - params.cut_accuracy):
                theta = self.refined(theta, horizon, params, context)
            if self.value(theta, horizon) >= target:
                break
            cuts += self.cuts_from(theta, horizon)
            before, most = most, min(most, *(each.value(NEVER) for each in cuts))
            is_all &= most >= wanted * (1 - 1e-9)
            goal = min(wanted * (1 - 1e-7), most * (1 - (0 if most >= wanted else params.cut_accuracy / 100)))
            time = max(each.root(goal) for each in cuts)
            is_settled = time <= horizon * (1 + params.cut_accuracy / 10) and most >= before * (
                1 - params.cut_accuracy / 10
            )
            if (is_settled and is_refined) or not context.has_time():
                break
            horizon = max(time, horizon)
        return Limits(most, max(time, self.soonest * is_all), max(time, horizon))

    def cuts_from(self, theta: Floats, horizon: float) -> list[_Cut]:
        """Which θ rise with the horizon is a guess, so several are kept."""
        start, end = self._span(horizon)
        cuts: dict[int, _Cut] = {}
        for share in _RISING:
            rising = theta + self.to_go >= start + share * (end - start)
            is_cut = (theta[self.head] - self.time > theta[self.tail]) | (rising[self.head] != rising[self.tail])
            cuts.setdefault(int(rising.sum()), _Cut(self, theta, rising, horizon, np.flatnonzero(is_cut)))
        return list(cuts.values())

    def _span(self, horizon: float) -> tuple[float, float]:
        """The first and last arrivals that are possible."""
        last = (self.latest + self.to_go)[self.tail[self.time > 0]].max(initial=0.0)
        end = min(horizon, float(last) or horizon)
        return min(float(self.earliest[self.sinks].min()), end), end

    def _ready(self, times: Floats) -> Floats:
        """Just before those times."""
        return self.ready.by(np.minimum(times.T, self.last_departure).T - 1e-9)


@dataclass(frozen=True, eq=False)
class _Cut:
    """One that holds at every later horizon too, since the places are among the nodes whose θ rises with it."""

    relaxation: Relaxation
    theta: Floats
    rising: Flags
    horizon: float
    arcs: Ints
    """Those that can count."""

    def at(self, horizon: float) -> Floats:
        return self.theta + (horizon - self.horizon) * self.rising

    def value(self, horizon: float) -> float:
        return self.relaxation.value(self.at(horizon), horizon, self.arcs if horizon >= self.horizon else slice(None))

    def values(self, horizons: Floats) -> Floats:
        return self.relaxation.values(self.theta, self.rising, self.horizon, horizons)

    def root(self, target: float) -> float:
        """The latest horizon found at which it lets fewer through."""
        low, high = (self.horizon, 2 * self.horizon) if self.value(self.horizon) < target else (0.0, self.horizon)
        while high < NEVER and self.value(high) < target:
            low, high = high, 2 * high
        while high - low > 1e-5 * high and high > SHORTEST_WAVE:
            low, high = (middle, high) if self.value(middle := (low + high) / 2) < target else (low, middle)
        return low
