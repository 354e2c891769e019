"""The parts of a plan that people act on: corridors, orders and emergency routes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..model.problem import Problem
from ..model.record import CorridorRow, KeptOpenRow, OrderRow
from ..model.solution import Solution
from ..solvers.corridors import join_corridors
from .streets import directions, stretch_name


def corridor_rows(problem: Problem, solution: Solution) -> list[CorridorRow]:
    """Ranked by the greater of their two savings, or by size where that was not weighed. No two have the same name."""
    network, roads, rows = problem.network, problem.network.roads, []
    for corridor in solution.corridors or join_corridors(problem, solution.given):
        entry, exit = int(roads.head[corridor.roads[0]]), int(roads.tail[corridor.roads[-1]])
        length = float(roads.length[corridor.roads].sum())
        lanes = float((solution.given[corridor.roads] / problem.lane_capacity[corridor.roads]).max())
        rows.append(
            CorridorRow(
                name=stretch_name(network, corridor.roads, entry, exit),
                entry=network.junctions.id[entry],
                exit=network.junctions.id[exit],
                length=None if np.isnan(length) else length,
                lanes=round(lanes, 9),
                roads=roads.id[corridor.roads].tolist(),
                saving=None if corridor.saving is None else float(corridor.saving),
                mean_saving=None if corridor.mean_saving is None else float(corridor.mean_saving),
                fewer_caught=None if corridor.fewer_caught is None else float(corridor.fewer_caught),
                forced=problem.reversal.forced is not None and bool(problem.reversal.forced[corridor.roads].any()),
            )
        )
    rows.sort(
        key=lambda row: (
            not row["forced"],
            -round(row["fewer_caught"] or 0.0),
            -max(row["saving"] or 0.0, row["mean_saving"] or 0.0),
            -row["lanes"] * (row["length"] or len(row["roads"])),
        )
    )
    for row, name in zip(rows, numbered([row["name"] for row in rows]), strict=True):
        row["name"] = name
    return rows


def numbered(names: Sequence[str]) -> list[str]:
    """Tell repeated names apart: `Ring Road`, `Ring Road (2)`."""
    counts: Counter[str] = Counter()
    unique, taken = [], set(names)
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name} ({counts[name]})" in taken:
            counts[name] += 1
        unique.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return unique


def order_rows(problem: Problem, solution: Solution) -> list[OrderRow]:
    """One order for each wave, by demand and then by the time to leave."""
    network, routes = problem.network, solution.routes
    demands, origins = problem.origins.demand.tolist(), network.junctions.id[problem.origins.junction].tolist()
    period, ranked = network.rate_period, []
    for route, streets in zip(routes, directions(network, [route.arcs for route in routes]), strict=True):
        for start, end, rate in route.waves:
            order = OrderRow(
                demand=problem.demands[demands[route.origin]].name,
                origin=origins[route.origin],
                start=float(start),
                end=float(end),
                rate=float(rate),
                vehicles=float(rate * (end - start) / period),
                streets=streets,
                place=problem.places[route.place].name,
            )
            ranked.append((demands[route.origin], order["start"], -order["vehicles"], order))
    return [entry[-1] for entry in sorted(ranked, key=lambda entry: entry[:-1])]


def kept_open_rows(problem: Problem, solution: Solution) -> list[KeptOpenRow]:
    network, arcs = problem.network, problem.arcs
    streets = directions(network, solution.kept_open)
    return [
        KeptOpenRow(
            name=trip.name,
            rate=trip.rate,
            nodes=network.junctions.id[[trip.start, *arcs.head[route]]].tolist(),
            roads=network.roads.id[route % len(network.roads)].tolist(),
            streets=followed,
            transit_time=float(arcs.transit_time[route].sum()),
        )
        for trip, route, followed in zip(problem.keep_open, solution.kept_open, streets, strict=False)
    ]
