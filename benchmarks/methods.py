"""Every method on the same small and medium networks. Prints the table of docs/methods.md.

    python benchmarks/methods.py [--time-limit 15] [NETWORK ...]

The real networks are read from LANEFLOW_SHARED, and are left out where it is absent.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from folders import SHARED

import laneflow
from laneflow.ingest.scenarios.reading import load_scenario, network_path
from laneflow.planner.errors import InputError, SolverError
from laneflow.planner.model.solution import Search
from laneflow.planner.places import build_problem
from laneflow.planner.solving import solve_problem

ROOT = Path(__file__).resolve().parents[1]
CASES = SHARED / "cases"
METHODS = ("routes", "exact", "proportional", "flow-dependent", "length-bounded", "condensed")

Case = tuple[laneflow.Network, laneflow.Scenario]


def from_file(path: Path) -> Case:
    scenario = load_scenario(path)
    return laneflow.read_network(network_path(path, scenario), time_unit=scenario.time_unit), scenario


def grid(side: int) -> Case:
    """Two-way streets with seeded capacities and times. Three demands cross it, two of them head on."""
    draw = np.random.default_rng(0)
    streets = [(f"{x},{y}", f"{x + 1},{y}") for x in range(side - 1) for y in range(side)]
    streets += [(f"{x},{y}", f"{x},{y + 1}") for x in range(side) for y in range(side - 1)]
    roads = pd.DataFrame(streets + [street[::-1] for street in streets], columns=["from", "to"])
    roads["capacity"], roads["transit_time"] = draw.integers(2, 7, len(roads)), draw.integers(1, 4, len(roads))
    far = side - 1
    trips = [("0,0", f"{far},{far}", 120), (f"{far},{far}", "0,0", 40), (f"0,{far}", f"{far},0", 80)]
    demand = [{"from": start, "to": end, "vehicles": vehicles} for start, end, vehicles in trips]
    return laneflow.read_network(roads, time_unit="step"), laneflow.Scenario(demand=demand)


# With each, the step for the methods that need one. None leaves the transit times as they are.
NETWORKS: dict[str, tuple[Callable[[], Case], float | None]] = {
    "sharing": (partial(from_file, ROOT / "examples" / "sharing" / "exact.toml"), None),
    "grid": (partial(grid, 4), None),
    "chicago-sketch": (partial(from_file, CASES / "chicago-sketch" / "none.toml"), 300),
    "kathmandu-core": (partial(from_file, CASES / "kathmandu-core" / "capacity.toml"), 30),
}


def run(case: Case, method: str, step: float | None, time_limit: float) -> list[str]:
    """The plan's time, its proved bound, the seconds taken and a remark."""
    network, scenario = case
    changes = {"method": method, "time_model": "continuous", "waiting": None if method == "routes" else "anywhere"}
    if method in ("exact", "flow-dependent", "condensed"):
        changes["delta" if method == "condensed" else "time_step"] = step
    if method == "condensed" and step is None and len(network.junctions) > 10:
        changes["epsilon"] = 0.5
    problem = build_problem(network, scenario.varied(changes))
    remarks = [f"{key} = {changes[key]:g}" for key in ("time_step", "delta", "epsilon") if changes.get(key)]
    started = time.perf_counter()
    try:
        plan = solve_problem(problem, Search(time_limit=time_limit))
    except (InputError, SolverError) as error:
        if "verification" in str(error):
            raise
        outcome = "refused" if isinstance(error, InputError) else "no plan in time"
        return ["", "", f"{time.perf_counter() - started:.2f}", ", ".join([*remarks, outcome])]
    seconds = time.perf_counter() - started
    if any("only repeats the best static flow" in warning for warning in plan["warnings"]):
        remarks.append("out of time: static flow")
    elif any("time limit" in warning for warning in plan["warnings"]):
        remarks.append("time limit")
    figures = [plan["time"], plan["lower_bound"]]
    return [
        *("" if each is None else f"{each:,.{0 if each > 500 else 2}f}" for each in figures),
        f"{seconds:.2f}",
        ", ".join(remarks),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--time-limit", type=float, default=15, help="seconds for each run")
    options = parser.parse_args()
    if unknown := set(options.networks) - set(NETWORKS):
        parser.error(f"unknown networks: {', '.join(sorted(unknown))}")
    for method in METHODS:  # Compile the kernels and load the libraries, so that no row pays for it.
        run(NETWORKS["sharing"][0](), method, 1, 600)
    print("| Network | Method | Time | Proved bound | Seconds to solve | Remarks |\n|---|---|--:|--:|--:|---|")
    for name in options.networks or NETWORKS:
        load, step = NETWORKS[name]
        if step is not None and not CASES.is_dir():
            print(f"Skipped {name}: LANEFLOW_SHARED has no cases.", file=sys.stderr)
            continue
        case = load()
        label = f"{name} ({len(case[0].roads):,} roads, {len(case[1].demand):,} demands)"
        for method in METHODS:
            row = [label if method == METHODS[0] else "", f"`{method}`", *run(case, method, step, options.time_limit)]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
