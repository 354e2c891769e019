"""What a plan that can be carried out costs, beside the bare engine, on real maps from LANEFLOW_SHARED.

    python benchmarks/practice.py [kathmandu porto ring]

The bare engine reverses any fraction of any allowed road at the same efficiency, and weighs nothing. `any number` is
whole lanes with `min_saving = 0`.
"""

from __future__ import annotations

import argparse
import time
from dataclasses import replace

from maps import AREAS, MAPS, load

from laneflow.planner.model.problem import Problem
from laneflow.planner.model.solution import Search
from laneflow.planner.solving import solve_problem

NO_RULES = {"min_saving": 0.0, "min_saving_per_km": 0.0, "min_length": 0.0}


def print_row(name: str, label: str, problem: Problem) -> None:
    started = time.perf_counter()
    plan = solve_problem(problem, Search())
    figures = f"{plan['time']:,.0f} | {plan['gap']:.1%} | {len(plan['reversals'])} | {len(plan['corridors'])}"
    print(f"| {name} | {label} | {figures} | {time.perf_counter() - started:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="*", default=[*AREAS, "ring"], help=f"of {', '.join(MAPS)}")
    names = parser.parse_args().maps
    solve_problem(replace(load("core"), one_route=True), Search())  # Loads the kernels.
    print("| Map | Plan | Time, s | Gap | Roads reversed | Corridors | Seconds |\n|---|---|--:|--:|--:|--:|--:|")
    for name in names:
        problem = load(name)
        print_row(name, "bare engine", replace(problem, reversal=replace(problem.reversal, mode="capacity")))
        print_row(name, "any number", replace(problem, reversal=replace(problem.reversal, **NO_RULES)))
        print_row(name, "default", problem)
        print_row(name, "one route", replace(problem, one_route=True))


if __name__ == "__main__":
    main()
