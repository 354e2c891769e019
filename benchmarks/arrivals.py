"""When 90% are out with whole lanes, beside no reversal and any fraction of a lane, on areas of real maps.

    python benchmarks/arrivals.py [centre patan ...]

In most of these areas a few vehicles behind one street set the time, so lanes can only help the others.
"""

from __future__ import annotations

import argparse
from functools import cache

from folders import SHARED

import laneflow

KATHMANDU, PORTO = "kathmandu/core.osm.gz", "osm/porto_portugal.osm.pbf"
AREAS = {
    "centre": (KATHMANDU, [85.305, 27.695, 85.325, 27.715], 60_000),
    "thamel": (KATHMANDU, [85.303, 27.708, 85.320, 27.724], 50_000),
    "baneshwor": (KATHMANDU, [85.325, 27.686, 85.345, 27.706], 70_000),
    "teku": (KATHMANDU, [85.295, 27.688, 85.315, 27.705], 45_000),
    "central-porto": (PORTO, [-8.66, 41.145, -8.57, 41.18], 200_000),
    "boavista": (PORTO, [-8.645, 41.15, -8.615, 41.17], 60_000),
}
REVERSALS = ({"mode": "none"}, {"mode": "capacity", "efficiency": 0.7}, {"mode": "lanes", "efficiency": 0.7})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("areas", nargs="*", default=list(AREAS), help=f"of {', '.join(AREAS)}")
    read = cache(laneflow.read_network)
    print("| Area | No reversal | Any fraction | Whole lanes | 90%, over any fraction | Corridors | km |")
    print("|---|" + "--:|" * 6)
    for name in parser.parse_args().areas:
        path, area, people = AREAS[name]
        scenarios = (laneflow.Scenario(demand=[{"area": area, "people": people}], reversal=each) for each in REVERSALS)
        *_, fractions, lanes = plans = [laneflow.solve(read(SHARED / "data" / path), each) for each in scenarios]
        times = " | ".join(f"{plan.time_90:,.0f}, {plan.time:,.0f}" for plan in plans)
        size = f"{len(lanes.corridors)} | {lanes.corridors['length'].sum() / 1000:.1f}"
        print(f"| {name} | {times} | {lanes.time_90 / fractions.time_90 - 1:+.1%} | {size} |", flush=True)


if __name__ == "__main__":
    main()
