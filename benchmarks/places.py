"""Areas on real maps from LANEFLOW_SHARED.

    python benchmarks/places.py points     the clearance time against the number of loading points
    python benchmarks/places.py shelters   `laneflow plan` for Kathmandu's wards and open spaces, with too little time

`points` sets each time beside that with every junction loaded, with no reversal. `shelters` times the whole command on
a warm managed server of its own, and then lists the people at each place in Cypher.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from folders import SHARED

import laneflow

DATA = SHARED / "data"
WARDS = {"area": str(DATA / "kathmandu" / "wards.geojson"), "people": "population_2021"}
AREAS = {
    "Kathmandu's wards, core map": ("kathmandu/core.osm.gz", WARDS),
    "Kathmandu's wards, valley map": ("kathmandu/valley-rebuilt.osm.pbf", WARDS),
    "Central Porto": ("osm/porto_portugal.osm.pbf", {"area": [-8.66, 41.145, -8.57, 41.18], "people": 200_000}),
    "Yuba County foothills": ("osm/yuba_county.osm.pbf", {"area": [-121.45, 39.25, -121.20, 39.50], "people": 9000}),
}
EVERY_JUNCTION = 10**9
SHELTERS = """
network = "core"
objective = "maximum"
horizon = "30 min"

[[demand]]
area = {wards}
people = "population_2021"

[[destinations]]
area = {spaces}
capacity_people = "capacity"
"""
COMMAND = [sys.executable, "-m", "laneflow"]


def points() -> None:
    for name, (file, demand) in AREAS.items():
        network, finest = laneflow.read_network(DATA / file), None
        for count in (EVERY_JUNCTION, 2000, 1000, 500):
            scenario = laneflow.Scenario(demand=[demand], loading_points=count, reversal={"mode": "none"})
            plan = laneflow.solve(network, scenario)
            finest = finest or plan.time
            print(
                f"{name:30} {'all' if count == EVERY_JUNCTION else count:>5} points {plan.time:8.0f} s"
                f" {plan.time / finest - 1:+7.1%}   gap {plan.record['gap']:.1%}",
                flush=True,
            )


def shelters() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.pop("NEO4J_URI", None)
        os.environ["LANEFLOW_HOME"] = str(Path(folder) / "home")
        scenario, spaces = Path(folder) / "shelters.toml", str(DATA / "kathmandu" / "open_spaces.geojson")
        scenario.write_text(SHELTERS.format(wards=json.dumps(WARDS["area"]), spaces=json.dumps(spaces)), "utf-8")
        try:
            subprocess.run([*COMMAND, "import", DATA / "kathmandu" / "core.osm.gz", "--name", "core"], check=True)
            started = time.perf_counter()
            with subprocess.Popen([*COMMAND, "plan", scenario]) as planning:
                _, status, usage = os.wait4(planning.pid, 0)
            seconds = time.perf_counter() - started
            if os.waitstatus_to_exitcode(status) != 3:
                sys.exit("The plan should have been made, and have left people behind")
            subprocess.run([*COMMAND, "query", "shelter-loads"], check=True)
        finally:
            subprocess.run([*COMMAND, "db", "stop"], check=False)
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(f"laneflow plan: {seconds:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} CPU s, {megabytes:.0f} MB")


if __name__ == "__main__":
    parts = {"points": points, "shelters": shelters}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
