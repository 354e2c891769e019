"""What each of the engine's stages and heuristics is worth: the same cases are solved with it and without it.

    python benchmarks/heuristics.py                        # every switch
    python benchmarks/heuristics.py --only merge_rows      # some of them
    python benchmarks/heuristics.py --seeds 3              # instead, the gaps in mode `lanes` under several seeds
    python benchmarks/heuristics.py --groups               # instead, cases with their exits split into three groups

Seconds are the solver's alone. Every plan is verified.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from folders import SHARED

import laneflow
from laneflow.planner.describe import assemble
from laneflow.planner.model.problem import Place, Problem
from laneflow.planner.model.solution import Search
from laneflow.planner.places import build_problem
from laneflow.planner.solvers import routes
from laneflow.planner.solvers.routes.params import Params
from laneflow.planner.solving import context_for, verified

FREE = ("chicago-sketch/none", "kathmandu-sectors/capacity", "sydney/capacity", "kathmandu-ring/none")
LARGE = ("kathmandu-valley/none", "real/kathmandu-centre")
LANES = ("chicago-sketch/lanes", "kathmandu-core/lanes", "porto/lanes", "real/kathmandu-wards")
ONE_ROUTE = ("kathmandu-core/none one", "chicago-sketch/none one", "kathmandu-sectors/none one")
GROUPS = (
    *(f"chicago-sketch/{mode} {how}" for mode in ("capacity", "lanes") for how in ("three", "mixed")),
    *("porto/capacity three", "porto/lanes three", "sydney/lanes three"),
)
VARIANTS: dict[str, dict[str, Any]] = {
    "one": {"one_route": True},
    "max": {"objective": "maximum", "horizon": 2500},
    "tight": {},
    "three": {},
    "mixed": {},
}
SWITCHES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "presolve": (False, LARGE),
    "merge_rows": (False, LARGE),
    "waves": (False, FREE),
    "refine_buckets": (False, ("chicago-sketch/none tight", "kathmandu-core/capacity tight")),
    "sparsity_weight": (0.0, FREE),
    "earliest_arrival": (False, FREE),
    "price_bounds": (False, ("sioux-falls/none", "anaheim/none", "kathmandu-sectors/capacity")),
    "fixed_charge": (False, ("real/kathmandu-wards", "real/paradise", "kathmandu-sectors/lanes")),
    "pruning": (False, LANES),
    "lanes_for_the_mean": (False, ("real/kathmandu-centre", "kathmandu-core/lanes")),
    "joining": (False, ("real/kathmandu-centre", *LANES)),
    "branching_bound": (False, ("kathmandu-sectors/lanes",)),
    "expansion_bound": (False, ("chicago-sketch/capacity three", "chicago-sketch/capacity mixed")),
    "exact_finish": (False, ("../faults/solver/budget/routes", "../faults/solver/budget-opposing/routes")),
    "rounding_retries": (0, ("kathmandu-sectors/lanes",)),
    "negotiation": (False, ONE_ROUTE),
    "pinning_retries": (0, ("kathmandu-core/none one max", "chicago-sketch/none one max")),
}
"""The value that switches each off, and the cases on which it acts."""
FIGURES = {
    "time": "Time",
    "mean_arrival": "Mean arrival",
    "delivered": "Delivered",
    "waves": "Waves",
    "seconds": "Seconds",
}


@cache
def load(case: str) -> Problem:
    name, *variants = case.split()
    path = SHARED / "cases" / f"{name}.toml"
    scenario = laneflow.read_scenario(path).varied({k: v for each in variants for k, v in VARIANTS[each].items()})
    network = laneflow.read_network(path.parent / scenario.network, time_unit=scenario.time_unit)
    problem = build_problem(network, scenario)
    return in_three_groups(problem, mixed="mixed" in variants) if {"three", "mixed"} & set(variants) else problem


def in_three_groups(problem: Problem, *, mixed: bool) -> Problem:
    """The exits in thirds of their list, or dealt out in turn, and each demand sent to one group at random."""
    exits = np.concatenate([place.junctions for place in problem.places])
    parts = [exits[at::3] for at in range(3)] if mixed else np.array_split(exits, 3)
    drawn = np.random.default_rng(0).integers(3, size=len(problem.demands)).tolist()
    return replace(
        problem,
        places=tuple(Place(f"group {at}", part) for at, part in enumerate(parts)),
        demands=tuple(replace(each, destinations=(at,)) for each, at in zip(problem.demands, drawn, strict=True)),
    )


@cache
def solve(case: str, params: Params) -> dict[str, Any]:
    problem, started = load(case), time.monotonic()
    solution = routes.solve(problem, context_for(problem, Search(gap=0.002 if "tight" in case else 0.01)), params)
    plan = verified(problem, assemble(problem, solution, time.monotonic() - started))
    figures = {key: plan.get(key) for key in (*FIGURES, "gap")}
    counted = {"waves": "orders", "corridors": "corridors", "roads": "reversals"}
    return figures | {name: len(plan[table]) for name, table in counted.items()}


def show_switches(names: list[str]) -> None:
    print("| Switched off |", " | ".join(FIGURES.values()), "| Mean gap | Corridors | Roads |\n|---|" + "--:|" * 8)
    for name in names:
        value, cases = SWITCHES[name]
        on, off = ([solve(case, each) for case in cases] for each in (Params(), Params()._replace(**{name: value})))
        ratios = (statistics.geometric_mean(b[key] / a[key] for a, b in zip(on, off, strict=True)) for key in FIGURES)
        gaps = " → ".join(f"{statistics.mean(row['gap'] for row in rows):.1%}" for rows in (on, off))
        corridors = " | ".join(
            " → ".join(str(sum(row[key] for row in rows)) for rows in (on, off)) for key in ("corridors", "roads")
        )
        print(
            f"| `{name}` |",
            " | ".join(f"{ratio - 1:+.1%}" for ratio in ratios),
            f"| {gaps} | {corridors} |",
            flush=True,
        )


def show_seeds(seeds: int) -> None:
    cases = sorted(path.parent.name for path in SHARED.glob("cases/*/lanes.toml"))
    for seed in range(1, seeds + 1):
        gaps = {case: solve(f"{case}/lanes", Params(seed=seed))["gap"] for case in cases}
        print(f"Seed {seed}: median {statistics.median(gaps.values()):.1%}, worst {max(gaps.values()):.1%}.", end=" ")
        print(", ".join(f"{case} {gap:.1%}" for case, gap in gaps.items()), flush=True)


def show_groups() -> None:
    print("| Case | Time, s | Gap | Seconds |\n|---|--:|--:|--:|")
    for case in GROUPS:
        row = solve(case, Params())
        print(f"| {case} | {row['time']:,.0f} | {row['gap']:.1%} | {row['seconds']:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=SWITCHES, default=list(SWITCHES), metavar="SWITCH")
    parser.add_argument("--seeds", type=int, default=0)
    parser.add_argument("--groups", action="store_true")
    arguments = parser.parse_args()
    if not (SHARED / "cases").is_dir():
        sys.exit(f"There are no cases in {SHARED / 'cases'}. Set LANEFLOW_SHARED.")
    solve("kathmandu-core/lanes one", Params(seed=1))  # Loads the kernels.
    if arguments.seeds:
        show_seeds(arguments.seeds)
    elif arguments.groups:
        show_groups()
    else:
        show_switches(arguments.only)


if __name__ == "__main__":
    main()
