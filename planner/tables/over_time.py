"""A plan's flow on a road over time, and the time-expanded network as a graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import ceil, floor
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.network import Network
from ..model.problem import Problem
from ..model.record import PlanRecord

if TYPE_CHECKING:
    from networkx import MultiDiGraph
    from pandas import DataFrame

MOST_EDGES = 1_000_000


class Passage(NamedTuple):
    """One wave as it enters one road."""

    road: int
    contraflow: bool
    demand: str
    start: float
    end: float
    rate: float
    takes: float


def passages(network: Network, record: PlanRecord, only: str | None = None) -> Iterator[Passage]:
    """On every road, or on the one with that id. A static route has one wave, from 0 to 1."""
    roads = network.roads
    for route in (each for each in record["routes"] if only is None or only in each["roads"]):
        at, clock = [network.road_index[road] for road in route["roads"]], 0.0
        times = route.get("road_times") or roads.transit_time[at].tolist()
        for road, here, takes, wait in zip(
            at, route["nodes"], times, route.get("waits") or [0.0] * len(at), strict=False
        ):
            clock, against = clock + wait, bool(network.junctions.id[roads.tail[road]] != here)
            if only is None or roads.id[road] == only:
                if "rate" in route:
                    yield Passage(road, against, route["demand"], 0.0, 1.0, route["rate"], takes)
                for wave in route.get("departures", ()):
                    yield Passage(
                        road, against, route["demand"], wave["start"] + clock, wave["end"] + clock, wave["rate"], takes
                    )
            clock += takes


def flow_on(network: Network, record: PlanRecord, road: str) -> DataFrame:
    """A row for each demand and each interval in which it enters the road at one rate."""
    import pandas

    if road not in network.road_index:
        raise InputError(f"the plan's network has no road {road!r}; the ids are in plan.roads")
    changes: defaultdict[tuple[bool, str], defaultdict[float, float]] = defaultdict(lambda: defaultdict(float))
    for each in passages(network, record, road):
        changes[each.contraflow, each.demand][round(each.start, 7)] += each.rate
        changes[each.contraflow, each.demand][round(each.end, 7)] -= each.rate
    rows = []
    for (against, demand), steps in changes.items():
        noise = 1e-9 * max(steps.values())
        times = sorted(time for time, change in steps.items() if abs(change) > noise)
        for (start, end), rate in zip(
            pairwise(times), np.cumsum([steps[time] for time in times]).tolist(), strict=False
        ):
            if rate > noise:
                rows.append((start, end, demand, rate, rate * (end - start) / network.rate_period, against))
    frame = pandas.DataFrame(sorted(rows), columns=["start", "end", "demand", "rate", "vehicles", "contraflow"])
    return frame.assign(start=np.nan, end=np.nan, vehicles=frame["rate"]) if record["objective"] == "static" else frame


def time_expanded(
    network: Network, horizon: float, step: float, plan: tuple[Problem, PlanRecord] | None = None
) -> MultiDiGraph:
    """Node (junction, k) stands for [k · step, (k + 1) · step). Transit times are rounded up to whole steps.

    With a plan, the capacities are those after its closures and reversals, and each road's copy has its traffic.
    """
    import networkx

    roads, ids, count, layers = (
        network.roads,
        network.junctions.id.tolist(),
        len(network.roads),
        ceil(horizon / step - 1e-9),
    )
    capacity = np.append(np.where(roads.closed, 0.0, roads.capacity), np.zeros(count))
    if plan:
        given = np.zeros(count)
        given[[network.road_index[row["road"]] for row in plan[1]["reversals"]]] = [
            row["capacity"] for row in plan[1]["reversals"]
        ]
        roads, capacity = plan[0].network.roads, plan[0].arc_capacity(given)
    arcs = np.flatnonzero(capacity > 0)
    if (size := layers * (len(arcs) + len(ids))) > MOST_EDGES:
        raise InputError(
            f"{layers:,} steps would make about {size:,} edges, and the limit is {MOST_EDGES:,}. Give a longer step, "
            "or a shorter horizon."
        )
    time = np.tile(roads.transit_time, 2)
    lags = np.ceil(time / step - 1e-9).astype(np.int64)
    traffic = _traffic(plan[0].network, plan[1], step, lags) if plan else {}
    graph = networkx.MultiDiGraph(step=step, horizon=horizon)
    graph.add_nodes_from(((id_, k), {"junction": id_, "time": k * step}) for k in range(layers) for id_ in ids)
    for id_ in network.junctions.id[network.junctions.through].tolist():
        graph.add_edges_from(((id_, k), (id_, k + 1), "wait", {"transit_time": step}) for k in range(layers - 1))
    for arc in arcs.tolist():
        road, lag, entered = arc % count, int(lags[arc]), np.arange(layers - lags[arc])
        tail, head = (ids[roads.tail[road]], ids[roads.head[road]])[:: 1 if arc < count else -1]
        rates = np.full(len(entered), capacity[arc])
        if plan and plan[0].is_timed and len(entered):
            own, gain = plan[0].shares.take(np.full(len(entered), arc)).least(entered * step, (entered + 1.0) * step)
            kept = plan[0].arcs.capacity[arc] - (given[road] if arc < count else 0.0)
            rates = own * kept + gain * (capacity[arc] - kept)
        # The horizon may end within the last step.
        amounts = rates * np.minimum(step, horizon - (entered + lag) * step) / network.rate_period
        for k, amount in enumerate(amounts.tolist()):
            figures = {
                "road": roads.id[road],
                "contraflow": arc >= count,
                "capacity": amount,
                "transit_time": lag * step,
            }
            if plan:
                figures |= {"vehicles": sum((own_ := dict(traffic.get((arc, k), {}))).values()), "demands": own_}
            graph.add_edge((tail, k), (head, k + lag), roads.id[road], **figures)
    return graph


def _traffic(
    network: Network, record: PlanRecord, step: float, lags: np.ndarray
) -> dict[tuple[int, int], dict[str, float]]:
    """By arc and step. Vehicles wait out a rounded time before the road, so they count by the step of their arrival."""
    traffic: dict[tuple[int, int], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for each in passages(network, record):
        arc = each.road + each.contraflow * len(network.roads)
        start, end = ((time + each.takes) / step - lags[arc] for time in (each.start, each.end))
        for k in range(floor(start + 1e-9), ceil(end - 1e-9)):
            traffic[arc, max(k, 0)][each.demand] += (
                each.rate * step * (min(end, k + 1) - max(start, k)) / network.rate_period
            )
    return traffic
