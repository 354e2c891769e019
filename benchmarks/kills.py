"""Kill Laneflow, or its server, at random moments of its changes, and check that nothing is lost or half-visible.

    python benchmarks/kills.py [--kills 60] [--server-kills 6]

Each trial makes one change in another process, in a home of its own, and kills that process or the server with
SIGKILL part-way. The whole graph, as the next command finds it, must then equal the graph from before the change or
the one that the change gives when left alone. Transactions are made small, so that a small network takes many.
"""

import argparse
import hashlib
import json
import multiprocessing
import os
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from multiprocessing.synchronize import Event
from typing import Any

from database import grid, quickest_paths_plan

from laneflow.cypher import server
from laneflow.cypher.connection import Connection
from laneflow.cypher.server.home import Home
from laneflow.cypher.store import Store, journal, open_store
from laneflow.planner.errors import DatabaseError

OLD, NEW = grid(200), grid(300)
PLANS = [quickest_paths_plan(OLD, 15, seed) for seed in range(3)]
CHANGES = {
    "import": lambda store: store.save_network("second", NEW),
    "import --replace": lambda store: store.save_network("grid", NEW, replace=True),
    "delete a network": lambda store: store.delete_network("grid"),
    "update roads": lambda store: store.update_roads("grid", {"id": OLD.roads.id, "capacity": OLD.roads.capacity + 1}),
    "write back": lambda store: store.save_plan("third", "grid", OLD, "{}", PLANS[2]),
    "write back --replace": lambda store: store.save_plan("second", "grid", OLD, "{}", PLANS[2], replace=True),
    "activate a plan": lambda store: store.activate_plan("first"),
    "delete a plan": lambda store: store.delete_plan("second"),
}
WHOLE_GRAPH = """
MATCH (n:!LaneflowSchema)
RETURN [COLLECT { UNWIND labels(n) AS label RETURN label ORDER BY label },
        n {.*, key: 0, owner: 0, network_key: 0, created: 0}] AS item
UNION ALL
MATCH (a)-[r]->(b) RETURN [a.id, type(r), properties(r), b.id] AS item
"""


def fingerprint(store: Store) -> str:
    store.plans()  # Brings the stale marks up to date.
    items = sorted(json.dumps(row["item"], sort_keys=True, default=repr) for row in store.query(WHOLE_GRAPH))
    return hashlib.sha256("\n".join(items).encode()).hexdigest()


def reset(store: Store) -> None:
    store.query("MATCH (n:!LaneflowSchema) DETACH DELETE n", write=True)
    store.save_network("grid", OLD)
    for name, record in zip(("first", "second"), PLANS, strict=False):
        store.save_plan(name, "grid", OLD, "{}", record)


def make_change(name: str, began: Event, seconds: Any) -> None:
    journal.TRANSACTION_WEIGHT = journal.BATCH_WEIGHT = 40
    with suppress(DatabaseError), open_store() as store:
        began.set()
        started = time.monotonic()
        CHANGES[name](store)
        seconds.value = time.monotonic() - started


def attempt(name: str, kill_after: float | None = None, *, kill_server: bool = False) -> float | None:
    """How long the change took, or None if it was cut short."""
    context = multiprocessing.get_context("forkserver")
    began, seconds = context.Event(), context.Value("d", 0.0, lock=False)
    writer, managed = context.Process(target=make_change, args=(name, began, seconds)), server.find(Home.current())
    writer.start()
    while not began.wait(1):
        if not writer.is_alive():
            sys.exit("The writer could not open the database.")
    writer.join(kill_after)
    if writer.is_alive():
        (managed if kill_server else writer).kill()
        writer.join()
    return seconds.value or None


def was_unfinished() -> bool:
    connection = Connection(server.start(Home.current()))
    try:
        return bool(connection.read("journal.state")[0]["busy"])
    finally:
        connection.close()


def trials(kills: int, server_kills: int, seed: int) -> Counter[tuple[str, str]]:
    chance, new, seconds = random.Random(seed), {}, {}
    with open_store() as store:
        for name in CHANGES:
            reset(store)
            seconds[name], new[name] = attempt(name), fingerprint(store)
        reset(store)
        old = fingerprint(store)
    outcomes: Counter[tuple[str, str]] = Counter()
    while (done := outcomes.total()) < kills:
        name, victim = list(CHANGES)[done % len(CHANGES)], "server" if done >= kills - server_kills else "client"
        took = attempt(name, chance.uniform(0, seconds[name]), kill_server=victim == "server")
        # A kill before the change began or after it ended proves nothing, and is not counted.
        counts = was_unfinished()
        # A server that has just started is slower, so after a kill that came too early the next may come later.
        seconds[name] = took or seconds[name] * (1 if counts else 3)
        with open_store() as store:
            outcome = {old: "old", new[name]: "new"}.get(fingerprint(store), "BROKEN")
            if outcome != "old":
                reset(store)
        if counts or outcome == "BROKEN":
            outcomes[victim, outcome] += 1
            print(f"{done + 1:3} killed the {victim} in {name}: {outcome}", flush=True)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=60)
    parser.add_argument("--server-kills", type=int, default=6, help="how many of them are of the server")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    os.environ.pop("NEO4J_URI", None)
    multiprocessing.set_forkserver_preload(["laneflow.cypher.store", "scipy.sparse.csgraph"])
    with tempfile.TemporaryDirectory() as home:
        os.environ["LANEFLOW_HOME"] = home
        try:
            outcomes = trials(options.kills, options.server_kills, options.seed)
        finally:
            server.stop(Home.current())
    for (victim, outcome), number in sorted(outcomes.items()):
        print(f"{victim} killed, {outcome} state: {number}")
    sys.exit(any(outcome == "BROKEN" for _, outcome in outcomes))


if __name__ == "__main__":
    main()
