"""How fast the neighbourhoods with one way out are found, beside NetworkX's search for bridges on the same streets.

    python benchmarks/access.py [MAP]

NetworkX's seconds cover building its graph and finding the bridges, but not the neighbourhoods behind them.
"""

import argparse
import subprocess
import sys
import time

import networkx
from folders import SHARED

import laneflow


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map", nargs="?", default=str(SHARED / "data/kathmandu/valley-rebuilt.osm.pbf"))
    path = parser.parse_args().map
    network = laneflow.read_network(path)
    roads = network.roads
    laneflow.access(network)
    started = time.perf_counter()
    found = laneflow.access(network)
    print(f"laneflow.access: {time.perf_counter() - started:.2f} s, {len(found):,} neighbourhoods")

    started = time.perf_counter()
    streets = roads.opposite < range(len(roads))
    graph = networkx.MultiGraph(zip(roads.tail[streets].tolist(), roads.head[streets].tolist(), strict=True))
    bridges = list(networkx.bridges(graph))
    print(f"networkx.bridges: {time.perf_counter() - started:.2f} s, {len(bridges):,} bridges")

    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "laneflow", "access", "--network", path], check=True, capture_output=True)
    print(f"The whole command, with reading the map: {time.perf_counter() - started:.2f} s")


if __name__ == "__main__":
    main()
