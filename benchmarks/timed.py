"""Scenarios with time in them, beside OR-Tools on the time-expanded network.

    python benchmarks/timed.py cases [--no-peer]    the timed cases of LANEFLOW_SHARED, which have exact answers
    python benchmarks/timed.py valley               the Kathmandu valley, with a front that crosses it
    python benchmarks/timed.py studies              Paradise, Roxborough and Seaside, from their files as they are

Every time in those cases is a multiple of 10 s, so OR-Tools' answer at that step is exact. Its seconds leave out
starting Python, and ours do not.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from folders import SHARED
from peers.runs import Caps, Row, run_laneflow, run_peer

CAPS = Caps(seconds=900, gigabytes=12)
VALLEY = """network = "{network}"
mobilisation = "workers"
loading_points = {points}
demand = [{{area = [85.26, 27.65, 85.40, 27.76], people = 450000}}]
hazard = {{file = "front.asc", unit = "min", crs = "EPSG:4326"}}
reversal = {{mode = "{mode}", setup_time = "20 min"}}
"""
STUDIES = {
    "paradise": """network = "DATA/camp-fire/roads.graphml"
starts = "06:30"
people_per_vehicle = 1.8
mobilisation = "workers"
demand = [{area = "DATA/camp-fire/zones.geojson", people = "people", order_at = "order_clock_pst"}]
exits = {exclude = ["Honey Run Road"]}
hazard = {file = "DATA/camp-fire/fire_reports.shp", time = "start_time", unit = "clock", buffer = "30 m"}
reversal = {setup_time = "1 h 30 min"}
""",
    "roxborough": """network = "DATA/roxborough/roads.osm.pbf"
people_per_vehicle = 2
mobilisation = "DATA/roxborough/Observed_average.csv"
demand = [{table = "DATA/roxborough/small_population.csv", lat = "OriginLat", lon = "OriginLon", people = "People"}]
destinations = [
  {name = "E", lat = 39.426692, lon = -105.071401},
  {name = "F", lat = 39.466157, lon = -105.082197},
  {name = "R", lat = 39.473858, lon = -105.092137},
]
hazard = {file = "DATA/roxborough/TOA.asc", unit = "min", crs = "EPSG:32613"}
""",
    "seaside": """network = "DATA/seaside/road_network.shp"
profile = "walking"
mobilisation = "tsunami"
demand = [{area = "DATA/seaside/population_distribution.shp", people = 4502}]
destinations = [{area = "DATA/seaside/shelter_locations.shp"}]
hazard = {file = "DATA/seaside/derived_arrival_s.asc", unit = "s", crs = "EPSG:32610"}
""",
}


def cells(row: Row) -> str:
    if row["ended"] != "done" or row.get("check", "accepted") != "accepted":
        sys.exit(row.get("check") or row.get("error") or "A run was cut off.")
    return "{delivered:,.0f} | {time:,.0f} | {gap:.1%} | {seconds:.1f} | {megabytes:,.0f}".format_map(row)


def cases(with_peer: bool) -> None:
    folders = sorted(
        (each.parent for each in SHARED.glob("cases/timed/*/roads.csv")),
        key=lambda each: ("core" not in each.name, each),
    )
    if not folders:
        sys.exit(f"Skipped: there are no timed cases in {SHARED}. Set LANEFLOW_SHARED.")
    run_laneflow(folders[0] / "lanes.toml", [], CAPS, None)  # No timed run should pay for compiling the kernels.
    print("| Case | Plan | Delivered | Time, s | Gap | Seconds | MB |\n|---|---|" + "--:|" * 5)
    ratios = []
    for folder in folders:
        rows = {
            mode: run_laneflow(folder / f"{mode}.toml", [], CAPS, SHARED / "tools/check_plan.py")
            for mode in ("none", "lanes")
        }
        print(
            f"| {folder.name} | no reversal | {cells(rows['none'])} |\n| | whole lanes | {cells(rows['lanes'])} |",
            flush=True,
        )
        if with_peer:
            peer = run_peer("timed-flow:10", folder / "none.toml", CAPS)
            ratios.append(peer["seconds"] / rows["none"]["seconds"])
            answer = " | ".join(f"{peer[key]:,.0f}" if key in peer else "" for key in ("delivered", "time"))
            print(f"| | OR-Tools | {answer} | | {peer['seconds']:.1f} | {peer['megabytes']:,.0f} |", flush=True)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nOR-Tools' seconds over ours without reversal, in the geometric mean: {mean:.1f}")


def valley(points: int) -> None:
    """The front enters in the north-east after half an hour, and advances at about 4 km/h."""
    east, north = np.meshgrid(np.arange(85.15, 85.55, 0.0005), np.arange(27.85, 27.55, -0.0005))
    minutes = 30 + 60 * np.hypot(98 * (east - 85.45), 111 * (north - 27.80)) / 4
    header = (
        f"ncols {east.shape[1]}\nnrows {east.shape[0]}\nxllcenter 85.15\nyllcenter {north.min():.4f}\ncellsize 0.0005"
    )
    print("| Mode | Delivered | Time, s | Gap | Seconds | MB |\n|---|" + "--:|" * 5)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "front.asc"), minutes, "%.1f", header=header, comments="")
        for mode in ("none", "lanes"):
            text = VALLEY.format(
                network=(SHARED / "data/kathmandu/valley-rebuilt.osm.pbf").as_posix(), mode=mode, points=points
            )
            (scenario := Path(folder, "valley.toml")).write_text(text, encoding="utf-8")
            print(f"| {mode} | {cells(run_laneflow(scenario, [], CAPS, None))} |", flush=True)


def studies(folder: Path) -> None:
    print("| Study | Delivered | Time, s | Gap | Seconds | MB | `triggers`, s |\n|---|" + "--:|" * 6)
    for name, text in STUDIES.items():
        scenario = folder / f"{name}.toml"
        scenario.write_text(text.replace("DATA", (SHARED / "data").as_posix()), encoding="utf-8")
        row, started = run_laneflow(scenario, [], CAPS, None), time.monotonic()
        ended = subprocess.run([sys.executable, "-m", "laneflow", "triggers", scenario], capture_output=True, text=True)
        if ended.returncode not in (0, 3):
            sys.exit(ended.stderr)
        print(f"| {name} | {cells(row)} | {time.monotonic() - started:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["cases", "valley", "studies"], default="cases")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--loading-points", type=int, default=1000, help="for the valley")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the studies' scenario files")
    options = parser.parse_args()
    if options.part == "cases":
        cases(not options.no_peer)
    elif options.part == "studies":
        with tempfile.TemporaryDirectory() as folder:
            studies(options.keep or Path(folder))
    else:
        valley(options.loading_points)


if __name__ == "__main__":
    main()
