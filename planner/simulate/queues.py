"""Where cars queued."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..describe.landmarks import Landmarks
from ..describe.streets import stretch_name
from ..model.arrays import Floats, Ints
from .edges import Edges
from .journeys import Journeys
from .planned import Planned
from .record import QueueRow, TrackRow
from .settings import CAR_SPACE

MOST_QUEUES, MOST_TRACKS = 20, 4000
_LEAST_QUEUE = 5
_FORMED = 0.2
"""A queue stands while it has this share of its peak."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """By arc and period."""

    period: int
    queued: Floats
    passed: Floats
    lanes: Ints
    length: Floats

    @classmethod
    def of(cls, edges: Edges, journeys: Journeys) -> Traffic:
        arc, size = edges.column("arc"), len(edges.last)
        queued, is_road = np.zeros((size, journeys.queued.shape[1])), arc >= 0
        np.add.at(queued, arc[is_road], journeys.queued[is_road])
        passed = journeys.passed[edges.last] * (edges.last >= 0)[:, None]
        length = np.bincount(arc[is_road], edges.column("length")[is_road], size).astype(float)
        return cls(journeys.period, queued, passed, edges.column("lanes")[edges.last], length)


def queue_rows(planned: Planned, traffic: Traffic, landmarks: Landmarks) -> list[QueueRow]:
    """Each street's longest queue, the longest first. A queue is roads of one street that lead one into another."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    problem, queued, period = planned.problem, traffic.queued, traffic.period
    network, arcs, size = problem.network, problem.arcs, len(problem.network.roads)
    leaving, jammed = defaultdict(list), np.flatnonzero(queued.max(axis=1) >= 0.5)
    for at, arc in enumerate(jammed.tolist()):
        leaving[arcs.tail[arc], landmarks.streets[arc % size]].append(at)
    follows = [
        (at, other)
        for at, arc in enumerate(jammed.tolist())
        for other in leaving.get((arcs.head[arc], landmarks.streets[arc % size]), ())
        if arcs.head[jammed[other]] != arcs.tail[arc]
    ]
    before, after = np.array(follows, np.int64).reshape(-1, 2).T
    # Unnamed roads have no street to follow, so they are one only where nothing joins them.
    is_named = np.array([bool(landmarks.streets[arc % size]) for arc in jammed.tolist()], dtype=bool)
    kept = is_named[before] | ((np.bincount(before)[before] == 1) & (np.bincount(after)[after] == 1))
    links = coo_array((np.ones(kept.sum()), (before[kept], after[kept])), shape=(len(jammed), len(jammed)))
    count, stretch = connected_components(links, directed=False)
    totals = np.zeros((count, queued.shape[1]))
    np.add.at(totals, stretch, queued[jammed])

    rows: dict[str, QueueRow] = {}
    for number in np.argsort(-totals.max(axis=1), kind="stable").tolist():
        total, own = totals[number], jammed[stretch == number]
        peak = int(total.argmax())
        if len(rows) == MOST_QUEUES or total[peak] < _LEAST_QUEUE:
            break
        own = own[queued[own, peak] >= 0.1 * queued[own, peak].max()]
        fronts = own[~np.isin(arcs.head[own], arcs.tail[own])]
        front = max((fronts if len(fronts) else own).tolist(), key=lambda arc: traffic.passed[arc].sum())
        gaps = np.flatnonzero(total < _FORMED * total[peak])
        junction = network.junctions.id[arcs.head[front]]
        name = stretch_name(network, own % size, int(arcs.tail[front]), int(arcs.head[front]))
        row = QueueRow(
            name=name,
            junction=junction,
            at=landmarks.name(junction),
            roads=network.roads.id[own % size].tolist(),
            vehicles=round(total[peak]),
            length=float(np.minimum(queued[own, peak] * CAR_SPACE / traffic.lanes[own], traffic.length[own]).sum()),
            formed=float((gaps[gaps < peak].max(initial=-1) + 1) * period),
            peak=(peak + 0.5) * period,
            cleared=float(later.min() * period) if len(later := gaps[gaps > peak]) else None,
            delay=float(total.sum() * period),
        )
        rows.setdefault(name, row)
    return list(rows.values())


def track_rows(planned: Planned, traffic: Traffic) -> list[TrackRow]:
    """For the roads with the most delay."""
    roads, queued = planned.problem.network.roads, np.rint(traffic.queued).astype(int)
    rows = []
    for arc in sorted(np.argsort(-queued.sum(axis=1), kind="stable")[:MOST_TRACKS].tolist()):
        if len(periods := np.flatnonzero(queued[arc])):
            first, counts = int(periods[0]), queued[arc, periods[0] : periods[-1] + 1].tolist()
            rows.append(
                TrackRow(road=roads.id[arc % len(roads)], contraflow=arc >= len(roads), first=first, queued=counts)
            )
    return rows
