"""Every method on the same small and medium networks. Prints the tables of docs/methods.md.

    python benchmarks/methods.py [--time-limit 15] [--tables NAME,...] [NETWORK ...]

The real networks are read from LANEFLOW_SHARED, and are left out where it is absent.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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


class Table(NamedTuple):
    methods: tuple[str, ...]
    figures: dict[str, str]
    """The plan's keys, by heading."""
    time_limit: float = 15


TIMES = {"Time": "time", "Proved bound": "lower_bound"}
AMOUNTS = {"Delivered": "delivered", "Proved bound": "upper_bound", "Stored": "stored"}
TABLES = {
    "quickest": Table(("routes", "exact", "proportional", "flow-dependent", "length-bounded", "condensed"), TIMES),
    "maximum": Table(("routes", "exact", "decomposition"), AMOUNTS, Search.time_limit),
    "earliest": Table(("routes", "exact"), {"Mean arrival": "mean_arrival", "Proved bound": "mean_arrival_bound"}),
    "congestion": Table(("bow-graph",), TIMES),
}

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


class Bench(NamedTuple):
    load: Callable[[], Case]
    step: float | None
    """For the methods that need one. None leaves the transit times as they are."""
    horizon: float
    """For the maximum flow: well short of the quickest time."""


NETWORKS = {
    "sharing": Bench(partial(from_file, ROOT / "examples" / "sharing" / "exact.toml"), None, 6),
    "grid": Bench(partial(grid, 4), None, 14),
    "chicago-sketch": Bench(partial(from_file, CASES / "chicago-sketch" / "none.toml"), 300, 4800),
    "kathmandu-core": Bench(partial(from_file, CASES / "kathmandu-core" / "capacity.toml"), 30, 900),
}


def storage(network: laneflow.Network, scenario: laneflow.Scenario) -> list[dict[str, Any]]:
    """At the three junctions that most roads enter, each for a twentieth of the demand, and filled farthest first."""
    busiest = np.argsort(-np.bincount(network.roads.head), kind="stable")[:3]
    room = sum(entry.vehicles for entry in scenario.demand) / 20
    return [{"node": node, "capacity": room} for node in network.junctions.id[busiest]]


def run(name: str, table: str, method: str, time_limit: float) -> list[str]:
    """The table's figures, the seconds taken, the megabytes at most in use, and a remark."""
    (network, scenario), step = NETWORKS[name].load(), NETWORKS[name].step
    changes: dict[str, Any] = {"method": method, "time_model": "continuous"}
    changes["waiting"] = None if method == "routes" else "anywhere"
    if method in ("exact", "flow-dependent", "condensed", "decomposition"):
        changes["delta" if method == "condensed" else "time_step"] = step
    if method == "condensed" and step is None and len(network.junctions) > 10:
        changes["epsilon"] = 0.5
    if table == "maximum":
        changes |= {"objective": table, "horizon": NETWORKS[name].horizon, "storage": storage(network, scenario)}
    changes |= {"earliest": {"objective": table}, "congestion": {"congestion": {}}}.get(table, {})
    problem = build_problem(network, scenario.varied(changes))
    remarks = [f"{key} = {changes[key]:g}" for key in ("time_step", "delta", "epsilon") if changes.get(key)]
    started, figures = time.perf_counter(), TABLES[table].figures
    try:
        plan: Any = solve_problem(problem, Search(time_limit=time_limit))
    except (InputError, SolverError) as error:
        if "verification" in str(error):
            raise
        remarks.append("refused" if isinstance(error, InputError) else "no plan in time")
        plan = dict.fromkeys(figures.values())
    else:
        plan["stored"] = sum(row["vehicles"] for row in plan["stored"])
        if any("only repeats the best static flow" in warning for warning in plan["warnings"]):
            remarks.append("out of time: static flow")
        elif plan["stopped_by"] == "time_limit":
            remarks.append("time limit")
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    shown = ("" if (each := plan[key]) is None else f"{each:,.{0 if each > 500 else 2}f}" for key in figures.values())
    return [*shown, f"{seconds:.2f}", f"{peak:,.0f}", ", ".join(remarks)]


def run_alone(name: str, table: str, method: str, time_limit: float) -> list[str]:
    """In a process of its own, for its memory. The smallest network goes first, to load the kernels and libraries."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        pool.submit(run, "sharing", table, method, 600).result()
        return pool.submit(run, name, table, method, time_limit).result()


def compare_sharing_rules(cities: int = 100) -> None:
    signs = []
    for seed in range(cities):
        network, scenario = laneflow.generate(("grid", "ring")[seed % 2], 4 - 2 * (seed % 2), demands=4, seed=seed)
        changes = {"time_model": "discrete", "reversal.mode": "none"}
        fixed, following = (
            laneflow.solve(network, scenario.varied(changes | {"method": method})).time
            for method in ("proportional", "flow-dependent")
        )
        signs.append(np.sign(following - fixed))
    print(
        f"On {cities} generated cities, `flow-dependent` ended sooner than `proportional` on {signs.count(-1)}, "
        f"at the same step on {signs.count(0)}, and later on {signs.count(1)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="*", metavar="NETWORK", help=", ".join(NETWORKS))
    parser.add_argument("--time-limit", type=float, help="seconds for each run; by default 15, and 60 for `maximum`")
    parser.add_argument("--tables", default=",".join([*TABLES, "sharing"]), help="by default %(default)s")
    options = parser.parse_args()
    tables, names = options.tables.split(","), options.networks or list(NETWORKS)
    if unknown := {*names} - {*NETWORKS} | {*tables} - {*TABLES, "sharing"}:
        parser.error(f"unknown networks or tables: {', '.join(sorted(unknown))}")
    if not CASES.is_dir():
        print("Skipping the real networks: LANEFLOW_SHARED has no cases.", file=sys.stderr)
        names = [name for name in names if NETWORKS[name].step is None]
    for table in (each for each in tables if each in TABLES):
        methods, figures, time_limit = TABLES[table]
        print(f"| Network | Method | {' | '.join(figures)} | Seconds to solve | MB | Remarks |")
        print("|---|---|" + "--:|" * (len(figures) + 2) + "---|")
        for name in names:
            network, scenario = NETWORKS[name].load()
            label = f"{name} ({len(network.roads):,} roads, {len(scenario.demand):,} demands)"
            for method in methods:
                cells = run_alone(name, table, method, options.time_limit or time_limit)
                print(f"| {' | '.join([label * (method == methods[0]), f'`{method}`', *cells])} |", flush=True)
        print()
    if "sharing" in tables:
        compare_sharing_rules()


if __name__ == "__main__":
    main()
