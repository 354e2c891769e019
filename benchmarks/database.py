"""Import, pull and write-back on a managed server of its own, beside the usual row-by-row Cypher.

    python benchmarks/database.py valley    the Kathmandu valley from LANEFLOW_SHARED
    python benchmarks/database.py solved    the same map, writing back the engine's own plan for all of it
    python benchmarks/database.py growth    generated grids of up to a million roads
    python benchmarks/database.py demo      `laneflow demo` with the server stopped

The peer sends a map for each row with UNWIND, finds junctions by an index, and reads a record for each road. It
stores the same properties, but keeps no copy of a plan's network and is not whole-or-nothing. In `valley` the plan is
made of quickest paths, and has more routes than the engine's. Memory is the peak resident size, sampled every 50 ms.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from folders import SHARED
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import laneflow
from laneflow.cypher import server
from laneflow.cypher.connection import Connection
from laneflow.cypher.server.home import Home
from laneflow.cypher.store import open_store
from laneflow.cypher.store.plan_graph import FIGURES
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.record import PlanRecord

BATCH = 10_000


@contextmanager
def measured(label: str) -> Iterator[None]:
    processes, peaks, done = (psutil.Process(), server.find(Home.current())), [0, 0], threading.Event()

    def sample() -> None:
        while True:
            peaks[:] = [max(peak, each.memory_info().rss) for peak, each in zip(peaks, processes, strict=True)]
            if done.wait(0.05):
                return

    def processor_seconds() -> np.ndarray:
        return np.array([sum(each.cpu_times()[:2]) for each in processes])

    sampler = threading.Thread(target=sample)
    sampler.start()
    started, used = time.perf_counter(), processor_seconds()
    try:
        yield
    finally:
        seconds, used = time.perf_counter() - started, processor_seconds() - used
        done.set()
        sampler.join()
    print(
        f"{label:42} {seconds:7.2f} s   client {used[0]:6.1f} CPU s {peaks[0] / 1e6:5.0f} MB"
        f"   server {used[1]:6.1f} CPU s {peaks[1] / 1e6:5.0f} MB",
        flush=True,
    )


class Peer:
    def __init__(self) -> None:
        self.connection = Connection(server.start(Home.current()))
        self.run("CREATE INDEX peer_junction IF NOT EXISTS FOR (j:PeerJunction) ON (j.id)")
        self.run("CREATE POINT INDEX peer_location IF NOT EXISTS FOR (j:PeerJunction) ON (j.location)")
        self.run("CREATE INDEX peer_road IF NOT EXISTS FOR ()-[r:PEER_ROAD]-() ON (r.id)")
        self.run("CALL db.awaitIndexes()")

    def run(self, text: str, **parameters: Any) -> list[Any]:
        with self.connection.session(write=True) as session:
            return list(session.run(text, parameters))

    def unwind(self, rows: list[Any], text: str, size: int = BATCH) -> None:
        for start in range(0, len(rows), size):
            self.run(f"UNWIND $rows AS row {text}", rows=rows[start : start + size])

    def save_network(self, network: Network) -> None:
        def rows(table: Any) -> list[dict[str, Any]]:
            columns = {column.name: getattr(table, column.name).tolist() for column in fields(table)}
            return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

        self.unwind(
            rows(network.junctions),
            "CREATE (:PeerJunction {id: row.id, map_edge: row.map_edge, through: row.through,"
            " location: point({longitude: row.lon, latitude: row.lat})})",
        )
        ids, idle = network.junctions.id, dict.fromkeys(FIGURES, 0.0)
        self.unwind(
            [
                {"tail": ids[row.pop("tail")], "head": ids[row.pop("head")], "road": row | idle}
                for row in rows(network.roads)
            ],
            "MATCH (a:PeerJunction {id: row.tail}), (b:PeerJunction {id: row.head})"
            " CREATE (a)-[r:PEER_ROAD]->(b) SET r = row.road",
        )

    def load_network(self) -> None:
        self.run("MATCH (j:PeerJunction) RETURN j.id, j.location.x, j.location.y, j.map_edge, j.through")
        names = ", ".join(f"r.{column.name}" for column in fields(Roads) if column.name not in ("tail", "head"))
        self.run(f"MATCH (a)-[r:PEER_ROAD]->(b) RETURN a.id, b.id, {names}")

    def save_plan(self, record: PlanRecord) -> None:
        self.unwind(
            record["roads"],
            "MATCH (a)-[r:PEER_ROAD {id: row.road}]->(b) SET r += row CREATE (a)-[p:PEER_PLANNED]->(b) SET p = row",
        )
        self.unwind(
            record["routes"],
            "MATCH (j:PeerJunction {id: last(row.nodes)}) CREATE (:PeerDemand {name: row.demand})-[:TAKES]->"
            "(:PeerRoute {roads: row.roads, nodes: row.nodes, vehicles: row.vehicles})-[:ENDS_AT]->(j)",
            size=2_000,
        )


def quickest_paths_plan(network: Network, origins: int, seed: int) -> Any:
    """Each origin sends its vehicles to each of two far junctions."""
    roads, ids, size = network.roads, network.junctions.id, len(network.junctions)
    road_between = dict(zip(zip(roads.tail.tolist(), roads.head.tolist(), strict=True), roads.id, strict=True))
    backward = csr_array((roads.transit_time + 1e-6, (roads.head, roads.tail)), shape=(size, size))
    random = np.random.default_rng(seed)
    times, onward = dijkstra(backward, indices=random.choice(size, 12), return_predecessors=True)
    usable = np.flatnonzero(np.isfinite(times).mean(axis=1) > 0.5)[:2]
    starts = random.choice(np.flatnonzero(np.isfinite(times[usable]).all(axis=0)), origins).tolist()
    record: Any = {
        key: [] if str(kind).startswith("list") else None for key, kind in PlanRecord.__annotations__.items()
    }
    record |= {"format": 1, "status": "complete", "time": 3600.0}
    record["demands"] = [{"name": f"d{number}", "vehicles": 20.0, "delivered": 20.0} for number in range(origins)]
    for tree in onward[usable].tolist():
        for number, start in enumerate(starts):
            path = [start]
            while tree[path[-1]] >= 0:
                path.append(tree[path[-1]])
            route = {"demand": f"d{number}", "nodes": ids[path].tolist(), "ends": "destination", "place": "exit"}
            route["roads"] = [road_between[pair] for pair in pairwise(path)]
            waves = [{"start": 0.0, "end": 3600.0, "rate": 10.0}]
            record["routes"].append(route | {"vehicles": 10.0, "transit_time": 600.0, "departures": waves})
    loads = Counter(road for route in record["routes"] for road in route["roads"])
    record["roads"] = [{"road": road} | dict.fromkeys(FIGURES, 10.0 * load) for road, load in loads.items()]
    return record


def grid(roads: int) -> Network:
    side = round((roads / 4) ** 0.5) + 1
    at = np.arange(side * side).reshape(side, side)
    start, end = np.r_[at[:, :-1].ravel(), at[:-1].ravel()], np.r_[at[:, 1:].ravel(), at[1:].ravel()]
    lon, lat = 85 + at.ravel() % side / 1e3, 27 + at.ravel() // side / 1e3
    tail, head = np.r_[start, end], np.r_[end, start]
    shapes = [f"{x:.6f} {y:.6f},{y:.6f} {x:.6f}" for x, y in zip(lon[tail], lat[head], strict=True)]
    tags = {"highway": "residential", "lanes_source": "assumed", "speed_source": "assumed", "length": 100.0}
    return Network(
        Junctions.of(list(map(str, at.flat)), lon=lon, lat=lat), Roads.of(tail, head, 600, 12, shape=shapes, **tags)
    )


def valley_file(options: argparse.Namespace) -> Path:
    if not (file := options.map or SHARED / "data/kathmandu/valley-rebuilt.osm.pbf").exists():
        sys.exit(f"Skipped: there is no {file}. Set LANEFLOW_SHARED.")
    return Path(file)


def solved(options: argparse.Namespace) -> None:
    """Everybody on the map leaves it, from 5,000 loading points."""
    network = laneflow.read_network(valley_file(options))
    lon, lat = network.junctions.lon, network.junctions.lat
    everybody = {"area": [lon.min(), lat.min(), lon.max(), lat.max()], "people": 2_500_000, "to": "outside"}
    scenario = laneflow.Scenario(demand=[everybody], loading_points=5000, reversal={"min_saving": 0})
    record = laneflow.solve(network, scenario, gap=0.03, time_limit=15).record
    print(f"{network}; the plan has {len(record['routes']):,} routes, on {len(record['roads']):,} roads")
    with open_store() as store:
        for state in ("cold", "warm", "warm again"):
            store.save_network(state, network)
            with measured(f"write back, {state}"):
                store.save_plan(state, state, network, "{}", record)
    if options.peer:
        peer = Peer()
        peer.save_network(network)
        with measured("peer: write back, warm"):
            peer.save_plan(record)


def valley(options: argparse.Namespace) -> None:
    with open_store() as store:
        with measured("read the file"):
            network = laneflow.read_network(valley_file(options))
        records = [quickest_paths_plan(network, len(network.junctions) // 8, seed) for seed in range(3)]
        routes = records[-1]["routes"]
        print(
            f"{network}; the plan has {len(routes):,} routes of {np.mean([len(r['roads']) for r in routes]):.0f} roads,"
            f" on {len(records[-1]['roads']):,} roads"
        )
        lon, lat = np.median(network.junctions.lon), np.median(network.junctions.lat)
        for state, record in zip(("cold", "warm"), records, strict=False):
            with measured(f"import, {state}"):
                store.save_network(state, network)
            with measured(f"pull, {state}"):
                store.load_network(state)
            with measured(f"pull a box of 2 km, {state}"):
                store.load_network(state, (lon - 0.01, lat - 0.01, lon + 0.01, lat + 0.01))
            with measured(f"write back, {state}"):
                store.save_plan(state, state, network, "{}", record)
        with measured("write back over an active plan"):
            store.save_plan("next", "warm", network, "{}", records[-1])
        with measured("load a plan, and see if it is stale"):
            store.load_plan("next")
        with measured("import --replace"):
            store.save_network("warm", network, replace=True)
    if options.peer:
        peer = Peer()
        with measured("peer: import, warm"):
            peer.save_network(network)
        peer.load_network()
        with measured("peer: pull, warm"):
            peer.load_network()
        with measured("peer: write back, warm"):
            peer.save_plan(records[1])


def growth(options: argparse.Namespace) -> None:
    with open_store() as store:
        store.save_network("warm-up", grid(options.roads // 50))
        for roads in (options.roads // 10, options.roads // 3, options.roads):
            network = grid(roads)
            with measured(f"import {len(network.roads):,} roads"):
                store.save_network(str(roads), network)
            with measured(f"pull {len(network.roads):,} roads"):
                store.load_network(str(roads))
    if options.peer:
        network, peer = grid(options.roads // 10), Peer()
        with measured(f"peer: import {len(network.roads):,} roads"):
            peer.save_network(network)


def demo(options: argparse.Namespace) -> None:
    command = [Path(sys.executable).with_name("laneflow"), "demo"]
    with tempfile.TemporaryDirectory() as folder:
        for state in ("a new home", "the server stopped", "the server stopped", "the server running"):
            if state != "the server running":
                server.stop(Home.current())
            started = time.perf_counter()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            print(f"laneflow demo with {state:24} {time.perf_counter() - started:7.2f} s", flush=True)


def main() -> None:
    parts = {"valley": valley, "solved": solved, "growth": growth, "demo": demo}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--map", type=Path, help="another map, in place of the valley")
    parser.add_argument("--roads", type=int, default=1_000_000, help="of the largest grid")
    parser.add_argument("--no-peer", dest="peer", action="store_false")
    options = parser.parse_args()
    os.environ.pop("NEO4J_URI", None)
    with tempfile.TemporaryDirectory() as home:
        os.environ["LANEFLOW_HOME"] = home
        try:
            parts[options.part](options)
        finally:
            server.stop(Home.current())


if __name__ == "__main__":
    main()
