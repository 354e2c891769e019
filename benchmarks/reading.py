"""How fast maps are read, beside OSMnx, and how that grows with their size.

    python benchmarks/reading.py valley    the Kathmandu valley: Laneflow on XML and PBF, OSMnx on the same XML
    python benchmarks/reading.py core      the same on the city's core, which is real OpenStreetMap data
    python benchmarks/reading.py growth    generated grids of up to a million roads, as PBF and CSV

Each run is a process of its own, and the readers take turns. OSMnx's time leaves out its import, while Laneflow's
includes the libraries that its readers load. OSMnx keeps every part of the map (`retain_all`), as Laneflow does.
"""

import argparse
import csv
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from folders import SHARED

MAPS = {"valley": "data/kathmandu/valley-rebuilt.osm.pbf", "core": "data/kathmandu/core.osm.gz"}


def read_once(reader: str, path: str) -> dict[str, float]:
    if reader == "OSMnx":
        import osmnx

        started = time.perf_counter()
        graph = osmnx.graph_from_xml(path, retain_all=True)
        seconds, roads, metres = time.perf_counter() - started, graph.size(), graph.size("length")
    else:
        from laneflow.ingest.networks.sources import read_network

        started = time.perf_counter()
        network = read_network(path)
        seconds, roads, metres = time.perf_counter() - started, len(network.roads), network.roads.length.sum()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"seconds": seconds, "megabytes": peak, "roads": roads, "km": metres / 1000}


def measure(cases: list[tuple[str, Path]], runs: int) -> list[dict[str, float]]:
    """The median of each figure, for each reader and file."""
    results: list[list[dict[str, float]]] = [[] for _ in cases]
    for _ in range(runs):
        for (reader, path), found in zip(cases, results, strict=True):
            command = [sys.executable, __file__, "--once", reader, str(path)]
            found.append(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))
    return [{figure: statistics.median(run[figure] for run in found) for figure in found[0]} for found in results]


def beside_osmnx(source: Path, folder: Path, runs: int) -> None:
    import osmium

    if not source.exists():
        sys.exit(f"Skipped: there is no {source}. Set LANEFLOW_SHARED.")
    xml, pbf = folder / "map.osm", folder / "map.osm.pbf"
    for path in (xml, pbf):
        with osmium.SimpleWriter(str(path)) as writer:
            osmium.apply(str(source), writer)
    cases = [("OSMnx", xml), ("Laneflow", xml), ("Laneflow", pbf)]
    results = measure(cases, runs)
    print("| Reader | File | Roads | Length, km | Seconds | Peak MB | Times as fast |\n|---|---|---|---|---|---|---|")
    for (reader, path), found in zip(cases, results, strict=True):
        figures = "{roads:,.0f} | {km:,.1f} | {seconds:.2f} | {megabytes:,.0f}".format_map(found)
        print(f"| {reader} | {path.suffix} | {figures} | {results[0]['seconds'] / found['seconds']:.1f} |")


def write_grid(side: int, folder: Path) -> tuple[Path, Path]:
    """A square town with a bend in every block, in ways of five blocks."""
    import osmium

    pbf, table = folder / f"grid-{side}.osm.pbf", folder / f"grid-{side}.csv"
    width = 2 * side - 1
    with osmium.SimpleWriter(str(pbf)) as writer:
        for node in range(width**2):
            row, column = divmod(node, width)
            writer.add_node(osmium.osm.mutable.Node(id=node + 1, location=(column / 2000, row / 2000)))
        way = 0
        for line in range(0, width, 2):
            tags = {"highway": "residential" if line % 20 else "primary", "name": f"Street {line}"}
            for nodes in (range(line * width + 1, (line + 1) * width + 1), range(line + 1, width**2 + 1, width)):
                for start in range(0, width - 1, 10):
                    way += 1
                    writer.add_way(osmium.osm.mutable.Way(id=way, nodes=list(nodes[start : start + 11]), tags=tags))
    with table.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(("from", "to", "capacity", "transit_time", "length"))
        for node in range(side**2):
            for other in [node + 1] * (node % side < side - 1) + [node + side] * (node < side**2 - side):
                rows.writerows([(node, other, 600, 16, 111.2), (other, node, 600, 16, 111.2)])
    return pbf, table


def growth(most: int, folder: Path, runs: int) -> None:
    print("| File | Roads | Seconds | µs a road | Peak MB |\n|---|---|---|---|---|")
    for roads in (most // 16, most // 4, most):
        paths = write_grid(math.ceil(math.sqrt(roads / 4)) + 1, folder)
        for path, found in zip(paths, measure([("Laneflow", path) for path in paths], runs), strict=True):
            each = 1e6 * found["seconds"] / found["roads"]
            figures = f"{found['roads']:,.0f} | {found['seconds']:.2f} | {each:.1f} | {found['megabytes']:,.0f}"
            print(f"| {path.suffix} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", nargs="?", choices=[*MAPS, "growth"], default="valley")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--roads", type=int, default=1_000_000, help="the largest grid")
    parser.add_argument("--once", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.once:
        print(json.dumps(read_once(*options.once)))
        return
    with tempfile.TemporaryDirectory() as folder:
        if options.part == "growth":
            growth(options.roads, Path(folder), options.runs)
        else:
            beside_osmnx(SHARED / MAPS[options.part], Path(folder), options.runs)


if __name__ == "__main__":
    main()
