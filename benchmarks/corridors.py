"""Check with OR-Tools each corridor that is said to shorten a default plan, on real maps from LANEFLOW_SHARED.

    python benchmarks/corridors.py [--step 30] [kathmandu porto]

Transit times are first rounded to whole steps, so that a maximum flow on the time-expanded network is exact for the map
that Laneflow plans on. It finds the least time on the plan's own lanes. Then each corridor is taken out, with the other
reversals held. It passes if somebody is still left behind `min_saving` after that time, and its `saving` is confirmed
if somebody still is at the last whole step that this would reach.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np
from maps import MAPS, load
from peers.case import Case, Floats, Group

from laneflow.planner.model.problem import Problem

NOBODY = 1e-3
"""Vehicles. Capacities are rounded to whole units."""
PRECISION = 0.05
"""Seconds."""


def in_whole_steps(problem: Problem, step: float) -> Problem:
    """Up or down at random, since most roads are so short that the nearest step would be none."""
    roads = problem.network.roads
    steps = np.floor(roads.transit_time / step + np.random.default_rng(0).random(len(roads)))
    roads = replace(roads, transit_time=step * steps)
    return replace(problem, network=replace(problem.network, roads=roads))


def held(problem: Problem, given: Floats) -> Case:
    """The reversed lanes as plain roads, without those that lead on from a destination or into a dead end."""
    (destinations,) = {demand.destinations for demand in problem.demands}
    arcs, capacity, junctions = problem.arcs, problem.arc_capacity(given), len(problem.network.junctions)
    ends = np.unique(np.concatenate([problem.places[place].junctions for place in destinations]))
    vehicles = np.bincount(problem.origins.junction, problem.origins.vehicles, junctions)
    kept = np.flatnonzero(arcs.usable & (capacity > 1e-6) & ~np.isin(arcs.tail, ends))
    for _ in range(10):
        pairs = np.unique(np.sort([arcs.tail[kept], arcs.head[kept]], axis=0), axis=1)
        is_through = (np.bincount(pairs.ravel(), minlength=junctions) > 1) | (vehicles > 0)
        is_through[ends] = True
        kept = kept[is_through[arcs.tail[kept]] & is_through[arcs.head[kept]]]
    group = Group(np.flatnonzero(vehicles), vehicles[vehicles > 0], ends)
    tail, head, time = arcs.tail[kept], arcs.head[kept], arcs.transit_time[kept]
    return Case(junctions, tail, head, capacity[kept] / 3600, time, (group,), np.full(len(kept), -1))


def left_at(step: float, case: Case, time: float) -> float:
    from peers.max_flow import left_behind  # OR-Tools cannot share a process with Laneflow's HiGHS.

    return left_behind(case, step, time / step)


def least_time(step: float, case: Case, bound: float) -> float:
    """A time by which everybody is out. Those left are convex in it, so the secant from below never passes it."""
    earlier, time = bound - 2, bound - 1
    more = left_at(step, case, earlier)
    while (fewer := left_at(step, case, time)) > NOBODY:
        earlier, more, time = time, fewer, time + fewer * (time - earlier) / (more - fewer) + PRECISION
    return time


def verdict(step: float, whole: float, least: float, case: Case, saving: float) -> tuple[bool, bool]:
    """Whether the corridor saves the least, and what is stated. A whole number of steps is half the work."""
    last_step = step * ((whole + saving - 1) // step)
    is_confirmed = left_at(step, case, max(whole + least, last_step)) > NOBODY
    passes = is_confirmed or left_at(step, case, whole + least) > NOBODY
    print(f"Said to save {saving:.1f} s. Passes: {passes}. Confirmed: {is_confirmed}.", file=sys.stderr)
    return passes, is_confirmed


def check(name: str, step: float, jobs: int) -> None:
    from laneflow.planner.model.solution import Search
    from laneflow.planner.solving import solve_problem

    problem = in_whole_steps(load(name), step)
    plan, index, given = solve_problem(problem, Search()), problem.network.road_index, np.zeros(len(problem.capacity))
    for row in plan["reversals"]:
        given[index[row["road"]]] = row["capacity"]
    corridors = [row for row in plan["corridors"] if (row["saving"] or 0.0) >= problem.reversal.min_saving]
    splits, stated = [given.copy() for _ in corridors], [row["saving"] for row in corridors]
    for split, row in zip(splits, corridors, strict=True):
        split[[index[road] for road in row["roads"]]] = 0.0
    with ProcessPoolExecutor(jobs, mp_context=get_context("spawn")) as pool:
        whole = pool.submit(least_time, step, held(problem, given), plan["lower_bound"]).result()
        print(f"{name}: {len(splits)} corridors, on which the least time is {whole:,.1f} s", file=sys.stderr)
        judge = partial(verdict, step, whole, problem.reversal.min_saving)
        verdicts = list(pool.map(judge, (held(problem, split) for split in splits[::-1]), stated[::-1]))
    counts = " | ".join(str(sum(each[at] for each in verdicts)) for at in (0, 1))
    print(f"| {name} | {plan['time']:,.0f} | {whole:,.0f} | {len(splits)} | {counts} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="*", default=["kathmandu", "porto"], help=f"of {', '.join(MAPS)}")
    parser.add_argument("--step", type=float, default=30, help="in seconds (default: %(default)s)")
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    print("| Map | Time, s | Least on its lanes, s | Corridors | Pass | Saving confirmed |\n|---|--:|--:|--:|--:|--:|")
    for name in arguments.maps:
        check(name, arguments.step, arguments.jobs)


if __name__ == "__main__":
    main()
