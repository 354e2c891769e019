"""Plans driven in SUMO: under each kind of driver, beside an independent replay, and after planning again.

    python benchmarks/simulation.py [speed drivers replan] [--cases paradise wards] [--keep FOLDER]

`speed` runs alone, beside `tools/replay_sumo.py` of LANEFLOW_SHARED, which shares no code with Laneflow. Its memory is
Laneflow's peak and SUMO's added up. `drivers` uses both cores. `replan` drives the plans that it compares with two
seeds that played no part in choosing between them. Plans that are in the kept folder are not solved again.
"""

import argparse
import json
import pickle
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from folders import SHARED

import laneflow

CASES = {"paradise": ("paradise", 10), "wards": ("kathmandu-wards", 40)}
PLANS = ("free", "signposted")
TIMES = ("time_50", "time_90", "time_99", "time")
Row = dict[str, Any]


def pool(workers: int) -> ProcessPoolExecutor:
    """Each job has a new process, so that its peak memory is its own."""
    return ProcessPoolExecutor(workers, mp_context=get_context("spawn"), max_tasks_per_child=1)


def load(path: Path) -> laneflow.Plan:
    return laneflow.Plan(*pickle.loads(path.read_bytes()))


def keep(plan: laneflow.Plan, path: Path) -> None:
    path.write_bytes(pickle.dumps((plan.record, plan.network, plan.scenario.to_json())))


def solve(case: str, kind: str, path: Path) -> None:
    name, splits = CASES[case]
    scenario = laneflow.read_scenario(file := SHARED / "cases/real" / f"{name}.toml")
    scenario = scenario.varied({"max_splits": splits}) if kind == "signposted" else scenario
    keep(laneflow.solve(laneflow.read_network(file.parent / scenario.network), scenario, time_limit=300), path)


def drive(path: Path, drivers: str = "ordered", seed: int = 1) -> Row:
    record = laneflow.simulate(load(path), drivers, seed=seed).record
    peaks = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return {key: value for key, value in record.items() if not isinstance(value, list)} | {"MB": sum(peaks) / 1024}


def replay(path: Path, junctions: str) -> Row:
    plan, files = load(path), [path.with_suffix(each) for each in (".json", ".geojson")]
    plan.write_json(files[0])
    plan.to_geodataframe().to_file(files[1])
    command = [sys.executable, SHARED / "tools/replay_sumo.py", *files, "--meso", "--junctions", junctions]
    started = time.monotonic()
    done = subprocess.run(command + ["--left"] * (plan.network.drives_on == "left"), capture_output=True, check=True)
    return json.loads(done.stdout) | {"seconds": time.monotonic() - started}


def on_paper(path: Path) -> Row:
    import numpy as np

    plan = load(path)
    curve = plan.arrivals
    times = np.interp([0.5 * plan.delivered, 0.99 * plan.delivered], curve.vehicles, curve.time)
    return {"time_50": times[0], "time_90": plan.time_90, "time_99": times[1], "time": plan.time, "teleports": 0}


def plan_again(path: Path, out: Path) -> Row:
    started = time.monotonic()
    plan, _, rounds = laneflow.replan(load(path), time_limit=300)
    keep(plan, out)
    return {"rounds": rounds.to_dict("records"), "seconds": time.monotonic() - started}


def time_of(seconds: float | None) -> str:
    return "never" if seconds is None else f"{seconds:,.0f}"


def times(row: Row) -> str:
    return " | ".join([*(time_of(row[key]) for key in TIMES), f"{row['teleports']:,}"])


def heading(*columns: str, texts: int) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * texts}{'--:|' * (len(columns) - texts)}", flush=True)


def speed(plans: dict[tuple[str, str], Path]) -> None:
    replayed = "Replay, directed (its seconds)", "Replay, by priority"
    heading("Case", "Plan", "Cars", "Seconds", "Our share", "MB", "90% out, s", *replayed, texts=2)
    with pool(1) as alone:
        for (case, kind), path in plans.items():
            ours = alone.submit(drive, path).result()
            theirs = [alone.submit(replay, path, each).result() for each in ("directed", "priority")]
            print(
                f"| {case} | {kind} | {ours['arrived']:,} | {ours['seconds']:.1f} | "
                f"{1 - ours['sumo_seconds'] / ours['seconds']:.0%} | {ours['MB']:,.0f} | {ours['time_90']:,.0f} |",
                *(f"{time_of(each['driven_90'])} ({each['seconds']:.1f}) |" for each in theirs),
                flush=True,
            )


def drivers(plans: dict[tuple[str, str], Path]) -> None:
    heading("Case", "Plan", "Drivers", "50% out, s", "90%", "99%", "100%", "Teleports", "Seconds", texts=3)
    with pool(2) as both:
        rows = []
        for (case, kind), path in plans.items():
            if kind == PLANS[0]:
                rows.append((case, "none", "unguided", both.submit(drive, plans[case, PLANS[1]], "unguided")))
            rows.append((case, kind, "on paper", both.submit(on_paper, path)))
            rows += [(case, kind, each, both.submit(drive, path, each)) for each in ("ordered", "ready")]
        for *names, job in rows:
            row = job.result()
            print(f"| {' | '.join(names)} | {times(row)} | {row.get('seconds', 0):.0f} |", flush=True)


def replan(plans: dict[tuple[str, str], Path]) -> None:
    with pool(2) as both:
        for (case, kind), path in plans.items():
            if kind == "signposted":
                before = [both.submit(drive, path, seed=seed) for seed in (2, 3)]
                found = both.submit(plan_again, path, out := path.with_suffix(".again")).result()
                print(f"\n{case}, in {found['seconds']:.0f} s:", *found["rounds"], sep="\n")
                after = [both.submit(drive, out, seed=seed) for seed in (2, 3)]
                heading("Plan", "Seed", "50% out, s", "90%", "99%", "100%", "Teleports", texts=1)
                for name, jobs in (("as it was", before), ("planned again", after)):
                    for row in (job.result() for job in jobs):
                        print(f"| {name} | {row['seed']} | {times(row)} |", flush=True)


def main() -> None:
    parts = {each.__name__: each for each in (speed, drivers, replan)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    if not (SHARED / "cases/real").is_dir():
        sys.exit(f"Skipped: there are no real cases in {SHARED}. Set LANEFLOW_SHARED.")
    with tempfile.TemporaryDirectory() as scratch, pool(1) as alone:
        (folder := options.keep or Path(scratch)).mkdir(exist_ok=True)
        plans = {(case, kind): folder / f"{case}-{kind}.plan" for case in options.cases for kind in PLANS}
        for (case, kind), path in plans.items():
            if not path.exists():
                alone.submit(solve, case, kind, path).result()
        for name in options.parts:
            parts[name](plans)


if __name__ == "__main__":
    main()
