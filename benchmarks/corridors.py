"""Check every corridor of a default plan with OR-Tools, on real maps from LANEFLOW_SHARED.

    python benchmarks/corridors.py [--step 10] [kathmandu porto ring]

The least time is found on the plan's own split of the roads, and again with each corridor taken out and the other
reversals held. It comes from maximum flows on the time-expanded network, with transit times rounded to the nearest
step. Between two steps, the vehicles left behind are taken to fall at a steady rate. Laneflow's engine has no part in it.
"""

from __future__ import annotations

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from maps import MAPS, load
from peers.case import Case, Floats, Group

from laneflow.planner.model.problem import Problem


def held(problem: Problem, given: Floats) -> Case:
    """The reversed lanes as plain roads. Nobody drives on from a destination."""
    (destinations,) = {demand.destinations for demand in problem.demands}
    arcs, capacity, junctions = problem.arcs, problem.arc_capacity(given), len(problem.network.junctions)
    ends = np.unique(np.concatenate([problem.places[place].junctions for place in destinations]))
    kept = arcs.usable & (capacity > 1e-6) & ~np.isin(arcs.tail, ends)
    vehicles = np.bincount(problem.origins.junction, problem.origins.vehicles)
    group = Group(np.flatnonzero(vehicles), vehicles[vehicles > 0], ends)
    tail, head, time = arcs.tail[kept], arcs.head[kept], arcs.transit_time[kept]
    return Case(junctions, tail, head, capacity[kept] / 3600, time, (group,), np.full(len(tail), -1))


def least_time(case: Case, step: float, below: float) -> float:
    """The vehicles left behind are convex in the horizon, so the secant from below never passes the answer."""
    from peers.max_flow import left_behind  # OR-Tools cannot share a process with Laneflow's HiGHS.

    steps, horizon = np.rint(case.transit_time / step).astype(np.int64), math.floor(below / step)
    while not (more := left_behind(case, step, steps, horizon - 1)):
        horizon -= 5
    earlier = horizon - 1
    while fewer := left_behind(case, step, steps, horizon):
        if fewer >= more:
            return math.inf
        time = horizon + fewer * (horizon - earlier) / (more - fewer)
        if time < horizon + 1:
            return time * step
        earlier, more, horizon = horizon, fewer, math.floor(time)
    return least_time(case, step, (horizon - 1) * step)


def check(name: str, step: float, jobs: int) -> None:
    from laneflow.planner.model.solution import Search
    from laneflow.planner.solving import solve_problem

    problem = load(name)
    plan, index, given = solve_problem(problem, Search()), problem.network.road_index, np.zeros(len(problem.capacity))
    for row in plan["reversals"]:
        given[index[row["road"]]] = row["capacity"]
    splits = [given.copy() for _ in plan["corridors"]]
    for split, row in zip(splits, plan["corridors"], strict=True):
        split[[index[road] for road in row["roads"]]] = 0.0
    stated = np.array([row["saving"] for row in plan["corridors"]], dtype=float)
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        whole = pool.submit(least_time, held(problem, given), step, plan["lower_bound"]).result()
        starts = whole + np.nan_to_num(stated) - step
        found = pool.map(partial(_in_order, step), (held(problem, split) for split in splits), starts)
        saved = np.array(list(found)) - whole
    errors, least = np.abs(saved - stated), problem.reversal.min_saving
    cells = [name, f"{plan['time']:,.0f}", f"{whole:,.0f}", len(saved), (saved >= least).sum(), f"{saved.min():.1f}"]
    cells += [f"{np.median(saved):.0f}", f"{np.nanmedian(errors):.1f}", f"{np.nanmax(errors):.1f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(np.round([stated, saved]).T.tolist())


def _in_order(step: float, case: Case, below: float) -> float:
    return least_time(case, step, below)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="*", default=["kathmandu", "porto"], help=f"of {', '.join(MAPS)}")
    parser.add_argument("--step", type=float, default=10, help="in seconds (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    print("| Map | Time, s | Least on its lanes, s | Corridors | That save `min_saving` | Least saving, s |", end="")
    print(" Median, s | Median error of `saving`, s | Worst, s |", "|---" + "|--:" * 8 + "|", sep="\n")
    for name in arguments.maps:
        check(name, arguments.step, arguments.jobs)


if __name__ == "__main__":
    main()
