"""Whole or not at all: changes that stop part-way, writers side by side, newer formats, and other people's data."""

import pickle
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import neo4j
import pytest

from laneflow.cypher import server
from laneflow.cypher.store import journal, open_store, schema, snapshot
from laneflow.planner.errors import DatabaseError, InputError

WHOLE_GRAPH = """
RETURN
  COLLECT { MATCH (n:!LaneflowSchema) RETURN [labels(n), n {.*, key: 0, owner: 0, network_key: 0, created: 0}] } +
  COLLECT { MATCH (a)-[r]->(b) RETURN [a.id, type(r), properties(r), b.id] } AS everything
"""


def everything(store):
    def ordered(value):
        if isinstance(value, dict):
            return sorted((key, repr(item)) for key, item in value.items())
        return sorted(value) if isinstance(value, list) else value

    store.plans()  # Brings the stale marks up to date.
    return sorted(hash(repr([ordered(part) for part in item])) for item in store.query(WHOLE_GRAPH)[0]["everything"])


def raw(store, text):
    """As another client would, with no regard for Laneflow's journal."""
    with store._connection.session(write=True) as session:
        return session.run(text).value()


@pytest.fixture
def small_transactions(monkeypatch):
    monkeypatch.setattr(journal, "TRANSACTION_WEIGHT", 4)
    monkeypatch.setattr(journal, "BATCH_WEIGHT", 4)


def before_each_commit(patch, act):
    commit, numbers = journal.Change.commit, count(1)

    def watched(change):
        if change._transaction is not None:
            act(next(numbers))
        commit(change)

    patch.setattr(journal.Change, "commit", watched)


@pytest.mark.parametrize(
    "kind", ["replace network", "delete network", "update", "replace plan", "delete plan", "late plan"]
)
def test_stopping_at_any_commit_leaves_the_old_state_or_the_new(
    store, town, make_grid, main_plan, detour_plan, small_transactions, kind
):
    change = {
        "replace network": lambda: store.save_network("town", make_grid(2), replace=True),
        "delete network": lambda: store.delete_network("town"),
        "update": lambda: store.update_roads("town", {"id": town.roads.id, "capacity": range(1, 8)}),
        "replace plan": lambda: store.save_plan("main", "town", town, "{}", detour_plan, replace=True),
        "delete plan": lambda: store.delete_plan("main"),
        "late plan": lambda: store.save_plan("late", "town", outlived, "{}", detour_plan),
    }[kind]
    store.save_network("town", town)
    outlived = store.load_network("town")

    def reset():
        raw(store, "MATCH (n:!LaneflowSchema) DETACH DELETE n")
        store.save_network("town", town)
        store.save_plan("main", "town", town, "{}", main_plan)

    reset()
    old, outcomes = everything(store), []
    for stop_at in count(1):

        def stop(number, stop_at=stop_at):
            if number == stop_at:
                raise KeyboardInterrupt

        with pytest.MonkeyPatch.context() as patch:
            before_each_commit(patch, stop)
            try:
                change()
                break
            except KeyboardInterrupt as interrupt:
                (note,) = interrupt.__notes__
        outcomes.append(everything(store))
        assert (outcomes[-1] == old) == ("was not" in note or note.startswith("No ")), note
        if outcomes[-1] != old:
            reset()
    new = everything(store)
    decided = outcomes.index(new)
    assert 0 < decided < len(outcomes) - 1
    assert outcomes == [old] * decided + [new] * (len(outcomes) - decided)


WRITER = """
import itertools, pickle, sys
from laneflow.cypher.store import journal, open_store
journal.TRANSACTION_WEIGHT = journal.BATCH_WEIGHT = 40
with open_store() as store:
    for network in itertools.cycle(pickle.load(sys.stdin.buffer)):
        print(flush=True)
        store.save_network("grid", network, replace=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="uses SIGKILL")
def test_a_writer_killed_at_random_moments(store, make_grid):
    versions, moments = [make_grid(8, capacity=1), make_grid(9, capacity=2)], random.Random(1)
    store.save_network("grid", versions[1])
    for _ in range(3):
        with subprocess.Popen([sys.executable, "-c", WRITER], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
            pickle.dump(versions, writer.stdin)
            writer.stdin.flush()
            writer.stdout.readline()
            threading.Event().wait(moments.uniform(0.1, 0.8))
            writer.kill()
        assert writer.returncode == -signal.SIGKILL
        found = store.load_network("grid")
        assert snapshot.digest(found) in map(snapshot.digest, versions)
        assert raw(store, "RETURN [COUNT { () }, COUNT { ()-->() }]") == [[len(found.junctions) + 2, len(found.roads)]]


def test_writers_and_readers_at_once_never_mix(store, make_grid, monkeypatch):
    monkeypatch.setattr(journal, "TRANSACTION_WEIGHT", 20)
    monkeypatch.setattr(journal, "BATCH_WEIGHT", 20)
    versions = [make_grid(side, capacity=side) for side in (3, 4, 5)]

    def work(network):
        with open_store() as own:
            own.save_network("grid", network, replace=True)
            roads = own.query("MATCH ()-[r:ROAD]->() RETURN count(r) AS n")[0]["n"]
            return snapshot.digest(own.load_network("grid")), roads

    with ThreadPoolExecutor(3) as pool:
        digests, roads = zip(*pool.map(work, versions * 2), strict=True)
    assert set(digests) <= set(map(snapshot.digest, versions))
    assert set(roads) <= {24, 48, 80}


def test_a_read_that_a_change_overlaps_is_done_again(store, town):
    seen = []

    def reading(run):
        seen.append(len(run("networks.headers", name=None)))
        if len(seen) == 1:
            store.save_network("town", town)
        return seen[-1]

    assert (store._journal.read(reading), seen) == (1, [0, 1])


def test_a_writer_that_lost_its_turn_stops(store, town, small_transactions):
    def take_over(message):
        if message.startswith("Storing roads: 5"):
            threading.Thread(target=raw, args=(store, "MATCH (s:LaneflowSchema) SET s.change = 'other'")).start()
            threading.Event().wait(1)

    with open_store(take_over) as slow, pytest.raises(DatabaseError, match="took over"):
        slow.save_network("town", town)
    assert everything(store) == []


def test_ctrl_c_during_the_deciding_commit_says_that_the_change_was_made(store, town, monkeypatch):
    commit = neo4j.Transaction.commit

    def pressed(transaction):
        commit(transaction)
        signal.raise_signal(signal.SIGINT)

    store.save_network("first", town)
    with monkeypatch.context() as patch:
        patch.setattr(
            store._journal,
            "_end",
            lambda change: (patch.setattr(neo4j.Transaction, "commit", pressed), change.commit()),
        )
        with pytest.raises(KeyboardInterrupt, match="Network 'town' was stored"):
            store.save_network("town", town)
    assert store.names("network") == ["first", "town"]


def test_no_change_relies_on_an_element_id(store, town, main_plan, make_grid, monkeypatch):
    """Neo4j gives a deleted node's id to a new one when no test can choose, so the parameters are watched."""
    store.save_network("town", town)
    store.save_plan("main", "town", town, "{}", main_plan)
    (element,) = raw(store, "MATCH (s:LaneflowSchema) RETURN elementId(s)")
    database, run, given = element.split(":")[1], neo4j.Transaction.run, set()

    def watched(transaction, text, parameters=None):
        given.update(name for name, value in (parameters or {}).items() if database in repr(value))
        return run(transaction, text, parameters)

    monkeypatch.setattr(neo4j.Transaction, "run", watched)
    store.save_plan("main", "town", store.load_network("town"), "{}", main_plan, replace=True)
    store.update_roads("town", {"id": ["ab"], "capacity": [1]})
    store.delete_plan("main")
    store.save_network("town", make_grid(2), replace=True)
    assert given == {"tail_hint", "head_hint"}


def test_no_road_is_hung_on_a_node_that_took_a_staged_junction_s_place(store, town, small_transactions, monkeypatch):
    def swap(_):
        """To Laneflow, this is what a deletion looks like when the id has gone to a new node."""
        raw(store, "MATCH (j:LaneflowStaged {id: 'e'}) REMOVE j:LaneflowStaged SET j:Hospital, j = {}")

    before_each_commit(monkeypatch, swap)
    with pytest.raises(DatabaseError, match="Another client deleted"):
        store.save_network("town", town)
    assert store.names("network") == []
    assert raw(store, "MATCH (n:!LaneflowSchema) RETURN [labels(n), COUNT { (n)--() }]") == [[["Hospital"], 0]]


def test_a_disk_that_is_nearly_full_stops_a_change(store, town, make_grid, monkeypatch):
    if server.external_address():
        pytest.skip("the tests are not on the managed server")
    store.save_network("town", town)
    before = everything(store)
    with monkeypatch.context() as patch:
        patch.setattr(journal, "DISK_BYTES_PER_WEIGHT", 1e18)
        with pytest.raises(DatabaseError, match=r"is full.*Free some space"):
            store.save_network("town", make_grid(2), replace=True)
    with open_store() as later:
        assert everything(later) == before


def test_a_newer_format_is_refused_untouched(store, town):
    store.save_network("town", town)
    raw(store, "MATCH (s:LaneflowSchema) SET s.format = 2, s.busy = true CREATE (:LaneflowStaged)")
    before = raw(store, "MATCH (n) RETURN properties(n)")
    for attempt in (
        open_store,
        store.networks,
        lambda: store.delete_network("town"),
        lambda: store.save_run("sweep", "1", {}),
        lambda: store.query("CREATE ()", write=True),
    ):
        with pytest.raises(DatabaseError, match=r"format 2.*Upgrade Laneflow"):
            attempt()
    assert raw(store, "MATCH (n) RETURN properties(n)") == before


def test_an_older_format_is_migrated_once(store, town, monkeypatch):
    store.save_network("town", town)
    calls = []
    monkeypatch.setattr(schema, "FORMAT", 2)
    monkeypatch.setitem(schema.MIGRATIONS, 1, calls.append)
    for _ in range(2):
        open_store().close()
    assert (len(calls), raw(store, "MATCH (s:LaneflowSchema) RETURN s.format")) == (1, [2])


def test_other_data_is_left_alone_even_with_the_same_labels(store, town, main_plan):
    raw(
        store,
        """
        CREATE (:Network {name: 'town'}), (:Network {name: 'town'}), (:Run {sweep: 'quake'}), (:FormerJunction),
          (:Sweep {name: 'quake'}),
          (:Plan {name: 'main', network: 'town', active: true})-[:MOVES]->(:Demand {plan: 'main'})-[:TAKES]->(:Route),
          (a:Junction {id: 'a'})-[:ROAD {id: 'ab', network: 'town'}]->(b:Junction {id: 'a', network: 'theirs'}),
          (a)-[:PLANNED {plan: 'main', road: 'ab'}]->(b)
        """,
    )
    before = everything(store)
    assert (store.networks(), store.plans(), store.sweeps()) == ([], [], [])
    with pytest.raises(InputError, match="Choose another name"):
        store.save_network("theirs", town, replace=True)
    for _ in range(2):
        store.save_network("town", town, replace=True)
        store.save_plan("main", "town", town, "{}", main_plan, replace=True)
    assert not store.load_plan("main").stale
    store.delete_plan("main")
    store.delete_network("town")
    store.clear_sweep("quake")
    assert everything(store) == before


def test_what_users_tie_to_a_junction_outlives_the_network(store, town):
    store.save_network("town", town)
    raw(store, "MATCH (j:Junction {id: 'c'}) CREATE (:Hospital)-[:NEAR]->(j)")
    store.delete_network("town")
    assert raw(store, "MATCH (:Hospital)-[:NEAR]->(j:FormerJunction) RETURN j.id") == ["c"]
