"""Which junctions carried less than the plan took them to."""

from __future__ import annotations

import numpy as np

from ..describe.landmarks import Landmarks
from ..describe.streets import UNNAMED
from .edges import Edges
from .journeys import Journeys
from .planned import Planned
from .record import ShortfallRow
from .settings import CAR_SPACE

_FULL, _FULL_CARS = 0.3, 3.0
"""A queue stands on an edge while it holds that share of the cars that fit, or that many."""
_PLATOON = 0.2
"""On a long road it must also be this share of the cars that move on it, or it may only be one slow driver's train."""
_LEAST_STANDING = 0.1
"""Of the plan's time."""
_SHORT_BY = 0.03
_STARVED_BY, _LEAST_LATE = 0.1, 20


def shortfall_rows(planned: Planned, edges: Edges, journeys: Journeys, landmarks: Landmarks) -> list[ShortfallRow]:
    """The approaches that passed less than their capacity while a queue stood on them, the most cars short first.

    A queue that only reaches back from further on says nothing of a junction. So an approach counts while the roads
    ahead of it are clear. It also counts if it was starved: by the plan's end, a far smaller share of its cars had
    passed than of those on the road that it joins.
    """
    problem, (before, after, _) = planned.problem, planned.turns
    roads, capacity = problem.network.roads, problem.arc_capacity(planned.given)
    room = edges.column("length") * edges.column("lanes") / CAR_SPACE
    moving = edges.column("capacity") / 3600 * edges.column("length") / edges.column("speed")
    least = np.maximum(np.clip(_FULL * room, _FULL, _FULL_CARS), _PLATOON * np.minimum(moving, room))
    is_full = journeys.queued > least[:, None]
    arcs, passed = np.unique(planned.routes.arcs), journeys.passed[edges.last]
    is_blocked = np.zeros(passed.shape, dtype=bool)
    np.logical_or.at(is_blocked, before, is_full[edges.first[after]])

    in_time = np.arange(passed.shape[1]) * journeys.period <= planned.time
    total, late, ahead = passed.sum(axis=1), passed[:, ~in_time].sum(axis=1), np.ones(len(passed))
    late_share = late / np.maximum(total, 1)
    np.minimum.at(ahead, before, late_share[after])
    is_starved = (late_share > ahead + _STARVED_BY) & (late > _LEAST_LATE)
    counts = is_full[edges.last[arcs]] & np.where(is_starved[arcs, None], in_time, ~is_blocked[arcs])

    seconds = counts.sum(axis=1) * float(journeys.period)
    carried = 3600 * (passed[arcs] * counts).sum(axis=1) / np.maximum(seconds, 1)
    is_short = (
        (seconds >= _LEAST_STANDING * planned.time) & (seconds > 0) & (carried < (1 - _SHORT_BY) * capacity[arcs])
    )
    rows = []
    for at in np.flatnonzero(is_short).tolist():
        arc = int(arcs[at])
        junction = problem.network.junctions.id[problem.arcs.head[arc]]
        rows.append(
            ShortfallRow(
                road=roads.id[arc % len(roads)],
                contraflow=arc >= len(roads),
                street=landmarks.streets[arc % len(roads)] or UNNAMED,
                junction=junction,
                name=landmarks.name(junction),
                capacity=float(capacity[arc]),
                carried=float(carried[at]),
                vehicles=int(total[arc]),
                seconds=float(seconds[at]),
            )
        )
    return sorted(rows, key=lambda row: -(row["capacity"] - row["carried"]) * row["seconds"])
