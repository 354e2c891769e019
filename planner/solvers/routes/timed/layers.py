"""A time-expanded network in which every node has moments of its own, and its maximum flow.

A node has a copy for each interval between its `labels`. An arc joins two copies with its capacity over the times at
which it leads from one to the other. Where vehicles may wait from one copy to the next, a minimum cut therefore picks
for each node the best of its labels as θ, at the true transit times. Before its first label a node counts as a sink,
and after its last as a source.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....model.arrays import Flags, Floats, Ints
from ...jit import kernel
from ..bounds.parametric import push_relabel

Slots = NDArray[np.int32]
"""Numbers of links, of which there are millions."""


@dataclass(eq=False)
class Layered:
    labels: Floats
    copy: Ints
    """For each node and interval, or −1 where the interval is empty."""
    first: Ints
    back: Slots
    head: Slots
    residual: Floats
    balance: Floats
    """What each copy has left to send or, below zero, can still take."""
    arc: Slots
    """For each link between copies: its arc, its slot in `residual`, and its time at the arc's own and gained rates."""
    slot: Slots
    spans: Floats

    @classmethod
    def of(
        cls, labels: Floats, supply: Floats, may_wait: Flags, tail: Ints, head: Ints, time: Floats, edges: Floats,
        shares: Floats, rates: Floats,
    ) -> Layered:  # fmt: skip
        """`shares` and `rates` have each arc's own capacity and its gain, as in `Shares`. `supply` is by interval."""
        is_real = np.diff(labels, axis=1) > 1e-9
        copy = np.where(is_real, np.cumsum(is_real).reshape(is_real.shape) - 1, -1)
        balance, sizes = supply[is_real], is_real.sum(axis=1)
        most = int((sizes[tail] + sizes[head] + 1).sum())
        ends, arc, spans = np.empty((2, most), np.int32), np.empty(most, np.int32), np.empty((most, 2))
        count = _link(labels, copy, tail, head, time, edges, shares, rates, balance, ends, arc, spans)
        owner = np.repeat(np.arange(len(sizes)), sizes)
        waits = np.flatnonzero((np.diff(owner) == 0) & may_wait[owner[1:]])
        size = 2 * (count + len(waits))
        first, slot = np.zeros(len(balance) + 2, np.int64), np.empty(count, np.int32)
        back, heads, residual = np.empty(size, np.int32), np.empty(size, np.int32), np.zeros(size)
        _arrange(ends, arc, spans, rates, waits, first, back, heads, residual, slot)
        return cls(labels, copy, first[:-1], back, heads, residual, balance, arc[:count], slot, spans[:count])

    def push(self, balance: Floats | None = None) -> Flags:
        """Go on to a maximum flow. Returns the copies that what is left can reach."""
        balance = self.balance if balance is None else balance
        stuck = np.zeros(len(balance), dtype=bool)
        work = np.empty((2, len(balance) + 1), dtype=np.int32)
        push_relabel(self.first, self.back, self.head, self.residual, balance, stuck, *work)  # type: ignore[arg-type]
        return stuck

    @property
    def left(self) -> float:
        return float(self.balance[self.balance > 0].sum())

    def moments(self, stuck: Flags) -> Floats:
        """Each node's θ: the start of its first copy that is stuck, or else its last label."""
        is_stuck = np.append(stuck, False)[self.copy]
        at = np.where(is_stuck.any(axis=1), is_stuck.argmax(axis=1), self.copy.shape[1])
        return self.labels[np.arange(len(at)), at]

    def change(self, links: Ints, rates: Floats) -> bool:
        """Give those links their arcs' new rates. Flow that no longer fits is left at its tail, and owed at its head.

        Returns whether the flow may no longer be a maximum.
        """
        slot = self.slot[links]
        capacity, flow = (self.spans[links] * rates[self.arc[links]]).sum(axis=1), self.residual[self.back[slot]]
        over, is_opened = np.maximum(flow - capacity, 0.0), (self.residual[slot] <= 1e-12) & (capacity > flow + 1e-12)
        self.residual[slot], self.residual[self.back[slot]] = capacity - flow + over, flow - over
        np.add.at(self.balance, self.head[self.back[slot]], over)
        np.add.at(self.balance, self.head[slot], -over)
        return bool((over > 1e-12).any() or is_opened.any())


@kernel
def _link(
    labels: Floats, copy: Ints, tail: Ints, head: Ints, time: Floats, edges: Floats, shares: Floats, rates: Floats,
    balance: Floats, ends: Slots, arc: Slots, spans: Floats,
) -> int:  # fmt: skip
    """Walk each arc's times of entry, from label to label of either end."""
    count, layers, steps = 0, copy.shape[1], shares.shape[1]
    for e in range(len(tail)):
        u, v, now, closes = tail[e], head[e], edges[e, 0], edges[e, steps]
        i = j = 0
        while now < closes:
            while i <= layers and labels[u, i] <= now + 1e-10:
                i += 1
            while j <= layers and labels[v, j] - time[e] <= now + 1e-10:
                j += 1
            if j > layers:
                break
            until = min(closes, labels[v, j] - time[e], labels[u, i] if i <= layers else np.inf)
            own = gain = 0.0
            for k in range(steps if i else 0):
                overlap = max(min(until, edges[e, k + 1]) - max(now, edges[e, k]), 0.0)
                own, gain = own + overlap * shares[e, k, 0], gain + overlap * shares[e, k, 1]
            here, there = copy[u, i - 1] if 0 < i <= layers else -1, copy[v, j - 1] if j else -1
            capacity, now = own * rates[e, 0] + gain * rates[e, 1], until
            if here >= 0 and there >= 0 and own + gain > 0:
                ends[0, count], ends[1, count], arc[count], spans[count, 0], spans[count, 1] = here, there, e, own, gain
                count += 1
            elif here >= 0 and j == 0:
                balance[here] -= capacity
            elif there >= 0 and i > layers:
                balance[there] += capacity
    return count


@kernel
def _arrange(
    ends: Slots, arc: Slots, spans: Floats, rates: Floats, waits: Ints, first: Ints, back: Slots, head: Slots,
    residual: Floats, slot: Slots,
) -> None:  # fmt: skip
    """List the links, the waits and the reverse of each by their tails."""
    links = len(slot)
    for placing in (False, True):
        for k in range(links + len(waits)):
            u, v = (ends[0, k], ends[1, k]) if k < links else (waits[k - links], waits[k - links] + 1)
            if not placing:
                first[u + 2] += 1
                first[v + 2] += 1
                continue
            ahead, behind = first[u + 1], first[v + 1]
            first[u + 1], first[v + 1] = ahead + 1, behind + 1
            head[ahead], head[behind], back[ahead], back[behind] = v, u, behind, ahead
            if k < links:
                slot[k], residual[ahead] = ahead, spans[k, 0] * rates[arc[k], 0] + spans[k, 1] * rates[arc[k], 1]
            else:
                residual[ahead] = np.inf
        for node in range(1, 0 if placing else len(first)):
            first[node] += first[node - 1]
