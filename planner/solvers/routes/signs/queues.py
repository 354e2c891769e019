"""Point queues under given signs: a quick model with time in it, for judging changes of signs and of lanes.

Each node has the vehicles that pass it in each bucket of time, to which its drive along the main ways on is added. Each
arc has a queue at its tail. Since a real queue backs up towards people's homes, those who are still in one when their
own way out closes are counted as held, and cost nearly as much as those who are lost.
 A change is passed downstream only for as far as it makes a difference.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....model.arrays import Flags, Floats, Ints
from ...jit import NO, NONE, YES, borrowing_kernel, inner_kernel
from ..instance import Group
from ..timed.instance import Roads
from .setting import Setting
from .signage import TRACE, Signage

ARC = np.dtype(
    [("tail", np.int64), ("head", np.int64), ("closes", np.bool_), ("is_end", np.bool_)]
    + [(name, float) for name in ("share", "shift", "room", "width", "toll", "charge")]
    + [(name, float) for name in ("vehicles", "lost", "late", "clear", "arrival", "cost")]
)
"""`shift` is the detour that it makes, in buckets. Of those who reach it, the `lost` never pass it, and the `late` do
only after the last bucket. The last has passed it by `clear`, and `arrival` adds up the buckets in which they end."""
_LOST = 10.0
"""What a vehicle that is lost costs, where one that is late costs 1."""
_HELD = 0.5
"""Of that, for one that is held. Several queues in a row may each count it."""
_CHAIN = 6


class _Model(NamedTuple):
    arcs: Any
    capacity: Any
    """Vehicles, for each arc and bucket."""
    passing: Floats
    """For each node and bucket, and then again for the vehicles whose last chance to leave home falls in the bucket."""
    delivered: Floats
    """To its head, for each arc and bucket."""
    weights: Floats
    """What arriving in each bucket costs."""
    first_out: Ints
    outs: Ints
    stack: Ints
    is_stacked: Flags
    scratch: Floats


class Outcome(NamedTuple):
    lost: float
    time: float
    total_arrival: float


class Queues:
    """Of one group, which has that `part` of each arc's capacity."""

    def __init__(
        self, setting: Setting, group: Group, signage: Signage, roads: Roads, part: Floats, edges: Floats
    ) -> None:
        timed, graph, origins, buckets = setting.timed, setting.graph, group.origins, len(edges) - 1
        self._setting, self._signage, self._part, self._edges = setting, signage, part, edges
        self._width, self._deadline, to_go = float(edges[1]), float(timed.deadline[origins].max()), signage.to_go
        nodes, arcs = graph.origin_node[origins], np.zeros(len(graph.tail), ARC)
        last = np.minimum(timed.leave_by[origins], timed.deadline[origins] - to_go[nodes])
        moments = np.minimum(edges - to_go[nodes, None] - 1e-9, last[:, None])
        moments[:, -1], passing = last, np.zeros((graph.nodes, 2 * buckets))
        np.add.at(passing[:, :buckets], nodes, np.diff(timed.ready.take(origins).by(moments), axis=1))
        self.vehicles = max(float(passing.sum()), TRACE)
        chance = roads.last_chance.departure[origins]
        due = np.flatnonzero((chance > 0) & (chance + to_go[nodes] < edges[-1]))
        at = buckets + ((chance + to_go[nodes])[due] // self._width).astype(np.int64).clip(0, buckets - 1)
        np.add.at(passing, (nodes[due], at), timed.ready.take(origins[due]).by(chance[due]))
        arcs["tail"], arcs["head"], arcs["share"], arcs["room"] = graph.tail, graph.head, signage.share, np.inf
        arcs["shift"] = ((graph.time + to_go[graph.head] - to_go[graph.tail]) / self._width).round(9)
        gates = len(arcs) - len(timed.static.room) + group.places
        arcs["is_end"][gates], arcs["room"][gates] = True, (timed.static.room[group.places] * part[gates])
        leads_on = (signage.main[graph.head] >= 0) | arcs["is_end"]
        arcs["width"] = np.minimum(roads.kept + roads.gained, 1e6) * leads_on * (roads.time < np.inf)
        self._model = _Model(
            arcs=arcs,
            capacity=np.zeros((len(arcs), buckets), np.float32),
            passing=passing,
            delivered=np.zeros((len(arcs), 2 * buckets)),
            weights=np.zeros(buckets),
            first_out=graph.out_of.first,
            outs=graph.out_of.arc,
            stack=np.zeros(len(arcs) + graph.nodes, np.int64),
            is_stacked=np.zeros(graph.nodes, bool),
            scratch=np.zeros(buckets + 2),
        )
        self._set_capacities(roads, np.arange(len(arcs)))
        _load(self._model, signage.order)

    @property
    def outcome(self) -> Outcome:
        arcs = self._model.arcs[self._used]
        arrival = arcs["arrival"].sum() + arcs["late"] @ (arcs["clear"] + len(self._edges) - 1) / 2
        return Outcome(float(arcs["lost"].sum()), self._width * arcs["clear"].max(initial=0.0), self._width * arrival)

    def change(self, roads: Roads, arcs: Ints) -> None:
        """Give those arcs the capacities that they have on those roads."""
        self._set_capacities(roads, arcs)
        for node in self._model.arcs["tail"][arcs].tolist():
            _pass_on(self._model, node)

    def improved(self, most_splits: int, is_free: Flags, moves: int, temperature: float, seed: int) -> Signage:
        """After annealing. A split costs nothing where `is_free`. The temperature is a share of the time."""
        setting, model, graph, random = self._setting, self._model, self._setting.graph, np.random.default_rng(seed)
        params, horizon, arcs = setting.params, float(self._edges[-1]), model.arcs
        when, unit = (np.arange(len(model.weights)) + 0.5) / len(model.weights), params.mean_weight
        # The second term makes the last vehicles count, and meets the cost of those who are late.
        model.weights[:] = unit * when + (1 - unit) * when**params.lateness_power
        arcs["toll"] = unit * params.sign_travel_weight * setting.weighted_time / horizon
        is_unbuilt = setting.steady_capacity[graph.donors.gainer] == 0
        arcs["charge"][graph.donors.gainer] = is_unbuilt * setting.charges * unit * self.vehicles / horizon
        _load(model, self._signage.order)
        has_choice = (self._signage.main >= 0) & (np.diff(graph.out_of.first) > 1)
        scale, saved = unit * self.vehicles, np.zeros((_CHAIN + 2, 1 + int(np.diff(graph.out_of.first).max())))
        for heat in np.append(np.geomspace(temperature, temperature / 30, 8), 0.0) if has_choice.any() else ():
            odds = has_choice * (
                np.sqrt(model.passing[:, : len(model.weights)].sum(axis=1).clip(0) / self.vehicles) + 1e-3
            )
            drawn = random.choice(graph.nodes, moves // 9, p=odds / odds.sum())
            is_split = np.bincount(graph.tail[arcs["share"] > 0], minlength=graph.nodes) > 1
            _anneal(model, drawn, np.flatnonzero(is_split), is_free, most_splits - int((is_split & ~is_free).sum()),
                scale * setting.split_price, scale * heat, saved, int(random.integers(2**31)))  # fmt: skip
        return replace(self._signage, share=arcs["share"].copy())

    @property
    def _used(self) -> Flags:
        return np.asarray(self._model.arcs["share"] > 0)

    def _set_capacities(self, roads: Roads, arcs: Ints) -> None:
        shares, model = roads.timed.shares.take(arcs), self._model
        ahead = self._signage.to_go[model.arcs["tail"][arcs], None]
        rates = shares.own * np.minimum(roads.kept[arcs], 1e12)[:, None] + shares.gain * roads.gained[arcs, None]
        rates *= np.where(roads.kept[arcs] < np.inf, self._part[arcs], 1.0)[:, None]
        ends = np.where(model.arcs["is_end"][arcs], self._deadline, np.inf)[:, None]
        steps = np.minimum(np.pad(shares.edges, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf)) + ahead, ends)
        within = steps.clip(0.0, self._edges[-1])
        model.capacity[arcs] = sum(
            rates[:, [k]] * np.diff(np.clip(self._edges, within[:, [k]], within[:, [k + 1]]), axis=1)
            for k in range(rates.shape[1])
        )
        closes = np.where(rates > 0, steps[:, 1:], -np.inf).max(axis=1)
        model.arcs["closes"][arcs] = closes < 1.5 * self._edges[-1]


def queues_of(setting: Setting, signs: list[Signage], roads: Roads, horizon: float) -> list[Queues]:
    """Groups that share an arc divide its capacity by their traffic. One that does not use it yet has what is idle."""
    groups, graph = setting.timed.static.groups, setting.graph
    buckets = int(np.clip(setting.params.queue_cells // (len(groups) * len(graph.tail)), 32, 256))
    load, most = sum(each.flow for each in signs), (roads.kept + roads.gained) * horizon
    room = setting.timed.static.room
    most[-len(room) :] = np.minimum(most[-len(room) :], room)
    idle, edges = 1 - load / most.clip(TRACE), np.linspace(0.0, horizon, buckets + 1)
    parts = (np.maximum(idle + each.flow / most.clip(TRACE), each.flow / np.maximum(load, TRACE)) for each in signs)
    return [
        Queues(setting, group, each, roads, part.clip(0.01, 1), edges)
        for group, each, part in zip(groups, signs, parts, strict=True)
    ]


@inner_kernel
def _serve(model: _Model, at: int) -> tuple[float, bool]:
    """Run an arc's queue again. Returns the change in its cost, and whether what it delivers has changed."""
    arc, out, buckets = model.arcs[at], model.scratch, len(model.weights)
    coming, capacity, share, room = model.passing[arc.tail], model.capacity[at], arc.share, arc.room
    whole = int(np.floor(arc.shift))
    part, queue, sent, late, clear = arc.shift - whole, 0.0, 0.0, 0.0, 0.0
    out[:], held = 0.0, 0.0
    for b in range(buckets if share > 0 else 0):
        queue += share * coming[b]
        going = min(queue, capacity[b], room - sent)
        if going > TRACE:
            queue, sent, clear = queue - going, sent + going, b + going / capacity[b]
            out[min(max(b + whole, 0), buckets)] += going * (1 - part)
            out[min(max(b + whole + 1, 0), buckets)] += going * part
            held += share * coming[buckets + b] * queue / (queue + sent)
    lost = queue if arc.closes else max(queue - (room - sent), 0.0)
    late = queue - lost
    arc.clear = buckets + late / max(capacity[buckets - 1], TRACE) if late > 1e3 * TRACE else clear
    was, arrival, cost, difference = arc.cost, 0.0, 0.0, 0.0
    delivered, onward = model.delivered[at], model.passing[arc.head]
    for b in range(buckets):
        difference += abs(out[b] - delivered[b])
        onward[b] += out[b] - delivered[b]
        delivered[b] = out[b]
    for b in range(buckets, 2 * buckets):
        difference += abs(share * coming[b] - delivered[b])
        onward[b] += share * coming[b] - delivered[b]
        delivered[b] = share * coming[b]
    for b in range(buckets if arc.is_end else 0):
        arrival, cost = arrival + out[b] * (b + 0.5), cost + out[b] * model.weights[b]
    arc.vehicles, arc.lost, arc.late, arc.arrival = sent, lost, late + out[buckets], arrival
    arc.cost = cost + _LOST * (lost + _HELD * held) + arc.late * (1 + 2 * min(max(arc.clear / buckets - 1, 0.0), 2.0))
    arc.cost += arc.toll * sent + arc.charge * (sent > TRACE)
    return arc.cost - was, difference > TRACE


@borrowing_kernel
def _load(model: _Model, order: Ints) -> None:
    for arc in order:
        _serve(model, arc)


@borrowing_kernel
def _pass_on(model: _Model, node: int) -> float:
    """After a change at the node. Returns the change in cost."""
    change, size, model.stack[0] = 0.0, 1, node
    while size:
        size -= 1
        node = model.stack[size]
        model.is_stacked[node] = False
        for k in range(model.first_out[node], model.first_out[node + 1]):
            arc = model.arcs[model.outs[k]]
            if arc.share > 0 or arc.cost or arc.vehicles:
                cost, differs = _serve(model, model.outs[k])
                change += cost
                if differs and not model.is_stacked[arc.head]:
                    model.is_stacked[arc.head], model.stack[size], size = True, arc.head, size + 1
    return change


@inner_kernel
def _leads_to(model: _Model, start: int, goal: int) -> bool:
    size, at, model.stack[0], is_found = 1, 0, start, False
    while at < size and not is_found:
        node, at = model.stack[at], at + 1
        is_found = node == goal
        for k in range(model.first_out[node], model.first_out[node + 1]):
            arc = model.arcs[model.outs[k]]
            if arc.share > 0 and not model.is_stacked[arc.head]:
                model.is_stacked[arc.head], model.stack[size], size = True, arc.head, size + 1
    for at in range(size):
        model.is_stacked[model.stack[at]] = False
    return is_found


@inner_kernel
def _ways(model: _Model, node: int) -> int:
    count = 0
    for k in range(model.first_out[node], model.first_out[node + 1]):
        count += model.arcs[model.outs[k]].share > 0
    return count


@inner_kernel
def _drawn_arc(model: _Model, node: int, barred: int, is_signed: bool) -> int:
    """With odds in proportion to its width or, of those that are signed, evenly."""
    chosen, total = -1, 0.0
    for k in range(model.first_out[node], model.first_out[node + 1]):
        arc = model.arcs[model.outs[k]]
        odds = (1.0 * (arc.share > 0) if is_signed else arc.width) * (arc.head != barred)
        total += odds
        if odds > 0 and np.random.random() * total <= odds:
            chosen = model.outs[k]
    return chosen


@inner_kernel
def _sign(model: _Model, at: int, share: float, saved: Floats) -> bool:
    """Give the arc that share, and the node's other ways the rest. The node and its shares before go to `saved`."""
    node, before = model.arcs[at].tail, model.arcs[at].share
    first, others = model.first_out[node], 0.0
    for k in range(first, model.first_out[node + 1]):
        others += model.arcs[model.outs[k]].share * (model.outs[k] != at)
    if (not others and share < 1) or (not before and _leads_to(model, model.arcs[at].head, node)):
        return False
    saved[0] = node
    for k in range(first, model.first_out[node + 1]):
        arc = model.arcs[model.outs[k]]
        saved[1 + k - first] = arc.share
        arc.share = share if model.outs[k] == at else arc.share * (1 - share) / max(others, 1e-300)
    return True


@borrowing_kernel
def _anneal(
    model: _Model, drawn: Ints, splits: Ints, is_free: Flags, spare: int, price: float, temperature: float,
    saved: Floats, seed: int,
) -> None:  # fmt: skip
    """One move for each node drawn: new signs along a short random walk, a split's new share, or a split moved."""
    np.random.seed(seed)
    for node in drawn:
        kind, count, is_done = np.random.random(), 0, True
        if len(splits) and kind < 0.3:
            split = splits[np.random.randint(len(splits))]
            at = _drawn_arc(model, split, NONE, YES)
            share = model.arcs[at].share + 0.3 * np.random.random() ** 3 * (np.random.random() - 0.5)
            count += _sign(model, at, min(max(share, 0.0), 1.0) if kind < 0.2 else 1.0, saved[0])
        if not len(splits) or kind > 0.22:
            at, share = (
                _drawn_arc(model, node, NONE, NO),
                1.0 if np.random.random() < 0.6 and kind > 0.3 else np.random.random(),
            )
            is_done = at >= 0 and model.arcs[at].share < 1
            # The walk is signed from its far end, so that no sign on it leads back for a moment.
            length = 0
            while is_done and length < _CHAIN - 1 and not model.arcs[at].is_end:
                head, tail = model.arcs[at].head, model.arcs[at].tail
                if np.random.random() < 0.6 and _drawn_arc(model, head, tail, YES) >= 0:
                    break
                model.scratch[length], length, at = at, length + 1, _drawn_arc(model, head, tail, NO)
                is_done = at >= 0
            for step in range(length if is_done else -1, -1, -1):
                is_done = is_done and _sign(
                    model, at if step == length else int(model.scratch[step]), 1.0 if step else share, saved[count]
                )
                count += is_done
        more = branches = 0
        for step in range(count):
            changed, was, is_first = int(saved[step, 0]), 0, True
            for other in range(step):
                is_first &= saved[other, 0] != changed
            for k in range(model.first_out[changed + 1] - model.first_out[changed]):
                was += saved[step, 1 + k] > 0
            branches += (_ways(model, changed) - was) * is_first
            more += ((_ways(model, changed) > 1) - (was > 1)) * (is_first and not is_free[changed])
        is_tried, change = is_done and more <= max(spare, 0), price * (more + branches) / 2
        for step in range(count if is_tried else 0):
            change += _pass_on(model, int(saved[step, 0]))
        if is_tried and change <= -temperature * np.log(np.random.random()):
            spare -= more
            continue
        for step in range(count - 1, -1, -1):
            first = model.first_out[int(saved[step, 0])]
            for k in range(first, model.first_out[int(saved[step, 0]) + 1]):
                model.arcs[model.outs[k]].share = saved[step, 1 + k - first]
        for step in range(count if is_tried else 0):
            _pass_on(model, int(saved[step, 0]))
