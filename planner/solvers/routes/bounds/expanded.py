"""A bound for several groups whose trips last much of the horizon, from potentials that vary over time.

Take for each group k a potential π_k(v, t) that never falls as t grows and is 0 at the group's places. Charge

    y(e, t) = max over k of max(0, π_k(tail, t) − π_k(head, t + τ))

on each arc while some group can be there. A vehicle then pays at least π_k(origin, 0), so a plan that ends by T needs
κ = Σ vehicles · π_k(origin, 0) / Σ capacity · ∫ y dt to be at most 1. A plan for a shorter horizon can be slowed down
to this one by waiting, so none ends before T · min(κ, 1).

The potentials are linear between evenly spaced moments. They come from the primal-dual hybrid gradient method on the
time-expanded concurrent flow, in which an arc's flow is shared between the two moments nearest its arrival. That flow
only guides the choice: the charges are integrated in continuous time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....model.arrays import Floats, Ints, add_up
from ...context import Context
from ...jit import kernel, vector_kernel
from ..instance.trees import grow_tree
from ..params import Params
from .prover import Prover, best_worth

Singles = NDArray[np.float32]
_FLOOR = np.float32(1e-15)
"""Stands for zero. Smaller numbers would slow the processor down."""
_PRIMAL_WEIGHT = 0.4
_ITERATIONS_A_CHECK = 500


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    steps: Ints
    fraction: Floats
    """An arc takes `steps + fraction` steps."""
    opens: Floats
    """For each group and arc, the first and last times, in steps, at which it can be entered."""
    closes: Floats
    exposure: Singles
    """For each arc and moment, the time for which that moment's price is charged."""
    size: Floats
    """The flow that it might carry in a step, by which its variables are scaled."""


class _Iterate(NamedTuple):
    flow: Singles
    waiting: Singles
    potential: Singles
    excess: Singles
    """Of the extrapolated flow, at each group, node and moment."""
    price: Singles


def time_by_expansion(prover: Prover, horizon: float, params: Params, context: Context) -> float:
    """A lower bound of at most that horizon. Everybody must leave, and the room in places is ignored."""
    instance, graph, moments = prover.instance, prover.instance.graph, params.expansion_steps + 1
    vehicles, donors, step, widest = instance.vehicles, graph.donors, horizon / params.expansion_steps, prover.widest()
    time, group_of = np.where(widest > 0, graph.time, np.inf), np.zeros(len(vehicles), dtype=np.int64)
    for number, group in enumerate(instance.groups):
        group_of[group.origins] = number
    before = np.array(
        [grow_tree(graph.out_of, time, graph.origin_node[each.origins]).distance for each in instance.groups]
    )
    after = np.array([instance.tree(each, time).distance for each in instance.groups])
    arcs = _arcs(prover, before, after, horizon, moments)
    # A node's potential is held after the last moment from which it reaches a place, and is not a variable at a place.
    last = np.where(
        (before + after <= horizon) & (after > 0), np.ceil(np.maximum(horizon - after, 0) / step), -1
    ).astype(int)
    degree = add_up(graph.head, arcs.size, graph.nodes) + add_up(graph.tail, arcs.size, graph.nodes)
    degree = degree + add_up(graph.origin_node, 2 * vehicles / moments, graph.nodes) + 1e-9
    (waiting, potential, excess), at_arcs = (
        np.zeros((3, *last.shape, moments + 2), np.float32),
        (len(graph.tail), moments),
    )
    iterate = _Iterate(
        np.zeros((len(last), *at_arcs), np.float32), waiting, potential, excess, np.zeros(at_arcs, np.float32)
    )
    sent, paid, scale, given, best = np.zeros((len(vehicles), moments + 2)), 0 * vehicles, 1.0, 0 * graph.spare, 0.0
    own, is_due = (group_of, graph.origin_node), np.arange(moments + 2) <= last[group_of, graph.origin_node][:, None]
    value, spare_step = np.zeros(len(graph.tail) + 1), arcs.size[donors.gainer] / (4 * step * horizon)
    for iteration in range(1, params.expansion_iterations + 1):
        gain = graph.efficiency * value[donors.gainer] - value[donors.loser]
        given, was_given = np.clip(given + _PRIMAL_WEIGHT * spare_step * gain, 0.0, graph.spare), given
        _step_arcs(arcs, iterate, np.minimum(graph.capacity_with(2 * given - was_given), 1e9), value)
        rise = _PRIMAL_WEIGHT / 2 * (1 - paid @ vehicles / vehicles.sum())
        saving = (paid[:, None] - iterate.potential[own]) * (_PRIMAL_WEIGHT * vehicles / moments)[:, None]
        sent, was_sent, scale = np.maximum(sent + saving, 0.0) * is_due, sent, scale + rise
        np.add.at(iterate.excess, own, (2 * sent - was_sent).astype(np.float32))
        paid = paid + (scale + rise - (2 * sent - was_sent).sum(axis=1) / vehicles) / (3 * _PRIMAL_WEIGHT)
        _step_nodes(iterate, last, degree)
        if iteration % _ITERATIONS_A_CHECK == 0:
            found = potential.astype(float)
            np.maximum.at(found, own, paid[:, None])
            found = np.maximum.accumulate(found * (after > 0)[:, :, None], axis=2)
            charges = step * _integrate(arcs, found, moments - 1) * np.isfinite(widest)
            worth = best_worth(graph, charges, prover.lengths, prover.max_km)
            best = max(best, min(float(vehicles @ found[own][:, 0]) / max(worth, 1e-300), 1.0))
            if best == 1 or not context.running():
                break
    return best * horizon


def _arcs(prover: Prover, before: Floats, after: Floats, horizon: float, moments: int) -> _Arcs:
    graph, widest, step = prover.instance.graph, prover.widest(), horizon / (moments - 1)
    opens, closes = before[:, graph.tail] / step, (horizon - graph.time - after[:, graph.head]) / step
    is_open = (closes >= opens) & (widest > 0)
    opens, closes = np.where(is_open, opens, moments - 1.0), np.where(is_open, closes, 0.0)

    def hat_area(until: Floats) -> Floats:
        offset = np.clip(until[:, None] - np.arange(moments), -1, 1)
        return np.where(offset < 0, (1 + offset) ** 2 / 2, 1 - (1 - offset) ** 2 / 2)

    exposure = step * np.maximum(hat_area(closes.max(axis=0)) - hat_area(opens.min(axis=0)), 0.0)
    size = np.minimum(widest * step, prover.instance.vehicles.sum() / moments / 4) + 1e-9
    steps, fraction = np.divmod(np.minimum(graph.time / step, moments), 1)
    return _Arcs(graph.tail, graph.head, steps.astype(int), fraction, opens, closes, exposure.astype(np.float32), size)


@vector_kernel
def _step_arcs(arcs: _Arcs, at: _Iterate, capacity: Floats, value: Floats) -> None:
    """A primal step for the flows and a dual one for the prices. `value` becomes each arc's price over all time."""
    groups, _, moments = at.flow.shape
    load, ahead, one = np.empty(moments, np.float32), np.empty(moments, np.float32), np.uint64(1)
    for e in range(len(capacity)):
        load[:] = 0
        rate, late, shift = (
            np.float32(_PRIMAL_WEIGHT * arcs.size[e] / 3),
            np.float32(arcs.fraction[e]),
            np.uint64(arcs.steps[e]),
        )
        early, price = np.float32(1) - late, at.price[e]
        for k in range(groups):
            if arcs.closes[k, e] < arcs.opens[k, e]:
                continue
            flow, here, there = at.flow[k, e], at.potential[k, arcs.tail[e]], at.potential[k, arcs.head[e]]
            leaving, arriving = at.excess[k, arcs.tail[e]], at.excess[k, arcs.head[e]]
            low, high = (
                np.uint64(arcs.opens[k, e]),
                np.uint64(min(np.ceil(arcs.closes[k, e]) + 1, moments + 1 - arcs.steps[e], moments)),
            )
            for j in range(low, high):
                cost = price[j] + early * there[j + shift] + late * there[j + shift + one] - here[j]
                moved = max(flow[j] - rate * cost, _FLOOR)
                ahead[j], flow[j] = moved + moved - flow[j], moved
            for j in range(low, high):
                load[j] += ahead[j]
                leaving[j] -= ahead[j]
            for j in range(low, high):
                arriving[j + shift] += early * ahead[j]
            for j in range(low, high):
                arriving[j + shift + one] += late * ahead[j]
        rate, total = np.float32(1 / (_PRIMAL_WEIGHT * arcs.size[e] * (min(groups, 3) + 0.5))), np.float32(0)
        for j in range(moments):
            price[j] = max(price[j] + rate * (load[j] - np.float32(capacity[e]) * arcs.exposure[e, j]), np.float32(0))
            total += price[j] * arcs.exposure[e, j]
        value[e] = total


@vector_kernel
def _step_nodes(at: _Iterate, last: Ints, degree: Floats) -> None:
    """A primal step for those who wait, and a dual one for the potentials."""
    ahead, one = np.empty(at.excess.shape[2], np.float32), np.uint64(1)
    for k in range(last.shape[0]):
        for v in range(last.shape[1]):
            excess, potential, waiting = at.excess[k, v], at.potential[k, v], at.waiting[k, v]
            if last[k, v] >= 0:
                end, rate = np.uint64(last[k, v]), np.float32(_PRIMAL_WEIGHT * degree[v] / 32)
                for j in range(end):
                    moved = max(waiting[j] - rate * (potential[j + one] - potential[j]), _FLOOR)
                    ahead[j], waiting[j] = moved + moved - waiting[j], moved
                    excess[j] -= ahead[j]
                for j in range(end):
                    excess[j + one] += ahead[j]
                excess[end], rate = excess[end:].sum(), np.float32(8 / (9 * _PRIMAL_WEIGHT * degree[v]))
                for j in range(end + one):
                    potential[j] = max(potential[j] + rate * excess[j], _FLOOR)
                potential[end:] = potential[end]
            excess[:] = 0


@kernel
def _integrate(arcs: _Arcs, potential: Floats, steps: int) -> Floats:
    """At least ∫ y dt on each arc, in steps. Between two bends y is convex, so a trapezium covers it."""
    total = np.zeros(len(arcs.tail))
    for e in range(len(total)):
        opens, closes, late = arcs.opens[:, e].min(), arcs.closes[:, e].max(), arcs.fraction[e]
        for piece in range(2 * steps):
            j, second = piece // 2, piece % 2
            begin, end = max(j + second * (1 - late), opens), min(j + 1 - (1 - second) * late, closes)
            there = j + arcs.steps[e] + second
            for time in (begin, end):
                charge, part = 0.0, time - j
                for k in range(len(potential) if begin < end else 0):
                    if arcs.opens[k, e] < end and arcs.closes[k, e] > begin:
                        tail, head, onward = (
                            potential[k, arcs.tail[e]],
                            potential[k, arcs.head[e]],
                            part + late - second,
                        )
                        here = tail[j] + part * (tail[j + 1] - tail[j])
                        charge = max(charge, here - head[there] - onward * (head[there + 1] - head[there]))
                total[e] += charge * (end - begin) / 2
    return total
