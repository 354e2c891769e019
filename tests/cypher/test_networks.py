import json
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from laneflow.cypher.store import journal, pull, snapshot
from laneflow.planner.errors import InputError
from laneflow.planner.model.network import Junctions, Network, Roads


def assert_same(found, expected):
    for table in ("junctions", "roads"):
        for column in fields(getattr(expected, table)):
            actual, wanted = (getattr(getattr(each, table), column.name) for each in (found, expected))
            np.testing.assert_array_equal(actual, wanted, err_msg=column.name, strict=True)
    np.testing.assert_equal(dict(found.demand_costs), dict(expected.demand_costs))
    for name in {column.name for column in fields(Network)} - {"junctions", "roads", "demand_costs"}:
        assert getattr(found, name) == getattr(expected, name)


@st.composite
def networks(draw):
    """Every column is drawn by its type, so a new column is tested without being named here."""
    words = st.text(max_size=8) | st.sampled_from(["", "'}) DETACH DELETE n //", "$name", "ठमेल"])
    amounts = st.floats(0.001, 1e12)

    def column(strategy, size, **options):
        return draw(st.lists(strategy, min_size=size, max_size=size, **options))

    def others(table, size, skipped):
        kinds = {"Texts": words, "Floats": amounts, "Flags": st.booleans()}
        return {each.name: column(kinds[each.type], size) for each in fields(table) if each.name not in skipped}

    ids, size = draw(st.lists(words, min_size=1, max_size=6, unique=True)), draw(st.integers(0, 10))
    places = column(st.tuples(st.floats(-180, 180), st.floats(-90, 90)) | st.just((np.nan, np.nan)), len(ids))
    lon, lat = zip(*places, strict=True)
    junctions = Junctions.of(ids, lon=lon, lat=lat, **others(Junctions, len(ids), {"id", "lon", "lat"}))
    tail, head = (column(st.integers(0, len(ids) - 1), size) for _ in range(2))
    roads = Roads.of(
        tail,
        head,
        id=column(words, size, unique=True),
        length=column(amounts | st.just(np.nan), size),
        banned_turns=column(st.just("") | st.lists(st.lists(words, min_size=1), min_size=1).map(json.dumps), size),
        **others(Roads, size, {"id", "tail", "head", "opposite", "length", "banned_turns"}),
    )
    if draw(st.booleans()):
        roads = replace(roads, opposite=np.full(size, -1))
    costs = {name: np.array(column(amounts, size)) for name in draw(st.lists(words, max_size=2, unique=True))}
    units = draw(st.sampled_from([("s", "vehicles"), ("step", "people")]))
    extent = draw(st.sampled_from(["", "POLYGON ((0 0, 1 0, 1 1, 0 0))"]))
    return Network(junctions, roads, *units, costs, draw(words), tuple(draw(st.lists(words, max_size=2))), extent)


@settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(network=networks())
def test_every_column_comes_back_in_order(store, network):
    store.save_network("n", network, replace=True)
    found = store.load_network("n")
    assert_same(found, network)
    assert_same(snapshot.decode(snapshot.encode(network)), network)
    assert snapshot.digest(found) == snapshot.digest(network)


def test_a_network_larger_than_a_transaction_or_a_page(store, make_grid, monkeypatch):
    monkeypatch.setattr(journal, "TRANSACTION_WEIGHT", 100)
    monkeypatch.setattr(journal, "BATCH_WEIGHT", 50)
    monkeypatch.setattr(pull, "JUNCTIONS_PER_PAGE", 30)
    store.save_network("n", make_grid(9))
    store.save_network("n", make_grid(10), replace=True)
    assert_same(store.load_network("n"), make_grid(10))
    assert store.query("MATCH ()-[r:ROAD]->() RETURN r.network AS network, count(*) AS n") == [
        {"network": "n", "n": 360}
    ]


def test_a_box_gives_its_junctions_and_the_far_ends_of_crossing_roads(store, town, subgraph):
    store.save_network("town", town)
    store.save_network("twin", town)
    assert_same(
        store.load_network("town", (85.29, 27.69, 85.305, 27.705)), subgraph(town, np.isin(range(5), [0, 1, 3]))
    )
    assert store.load_network("town", (85.39, 27.6, 85.5, 27.8)).roads.id.tolist() == ["ce"]
    assert len(store.load_network("town", (0, 0, 1, 1)).junctions) == 0
    assert_same(store.load_network("town", (-200, -95, 200, 95)), town)


def test_edits_are_obeyed(store, town):
    store.save_network("town", town)
    store.query(
        """
        MATCH ()-[ab:ROAD {id: 'ab'}]->(), ()-[bc:ROAD {id: 'bc'}]->(c), (:Junction {id: 'b'})<-[cb:ROAD]-(c)
        MATCH (a:Junction {id: 'a'}), (d:Junction {id: 'd'})
        SET ab.closed = true, bc.capacity = 900, bc.name = null, c.map_edge = true
        DELETE cb
        CREATE (d)-[:ROAD {id: 'da', capacity: 300, transit_time: 5}]->(a)
        CREATE (c)-[:ROAD {id: 'cz', capacity: 1, transit_time: 2}]->(:Junction {network: 'town', id: 'Z'})
        """,
        write=True,
    )
    found = store.load_network("town")
    roads = found.roads
    assert found.junctions.id.tolist() == [*"abcde", "Z"]
    assert found.junctions.map_edge.tolist() == [False, False, True, False, False, False]
    assert roads.id.tolist() == ["ab", "ba", "bc", "ad", "dc", "ce", "cz", "da"]
    assert roads.opposite.tolist() == [1, 0, -1, 7, -1, -1, -1, 3]
    assert (roads.closed[0], roads.capacity[2], roads.name[2]) == (True, 900, "")
    assert (roads.lanes[7], roads.reversible[7], roads.closed[7]) == (1, True, False)
    assert store.networks()[0]["roads"] == 8


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("SET r.capacity = -5", r"road 'ab' \(from 'a' to 'b'\) has capacity = -5; it must be a number, 0 or more"),
        ("SET r.capacity = '900'", "capacity = '900'"),
        ("SET r.capacity = true", "capacity = True"),
        ("SET r.transit_time = NaN", "transit_time = nan"),
        ("REMOVE r.transit_time", "has no transit_time"),
        ("SET r.closed = 'true'", "true or false, without quotes"),
        ("SET r.id = 7", "id = 7; it must be text"),
        ("SET r.id = 'bc'", "2 roads with id 'bc'"),
        ("SET a.id = 'b'", "2 junctions with id 'b'"),
        ("SET a.location = [85, 27]", "junction 'a' has location"),
        ("SET a.location = point({x: 1, y: 2})", "junction 'a' has location"),
        ("CREATE (a)-[:ROAD {id: 'x'}]->(:Junction {id: 'new'})", "'new'.* not one of its junctions"),
        ("CREATE (a)<-[:ROAD {id: 'x'}]-(:Junction {id: 'new'})", "'new'.* not one of its junctions"),
    ],
)
def test_a_bad_edit_is_named(store, town, edit, message):
    store.save_network("town", town)
    store.query(f"MATCH (a)-[r:ROAD {{id: 'ab'}}]->() {edit}", write=True)
    for box in (None, (85, 27, 86, 28)):
        with pytest.raises(InputError, match=message):
            store.load_network("town", box)


def test_listing_describing_and_deleting(store, town, make_grid):
    store.save_network("town", town)
    store.save_network("grid", make_grid(2))
    assert [(row["name"], row["junctions"], row["roads"]) for row in store.networks()] == [
        ("grid", 4, 8),
        ("town", 5, 7),
    ]
    assert store.describe_network("town") == store.networks()[1]
    store.delete_network("town")
    assert store.names("network") == ["grid"]
    assert store.query("MATCH (n) WHERE n.network = 'town' OR n.name = 'town' RETURN n") == []
    assert_same(store.load_network("grid"), make_grid(2))


def test_names_that_are_taken_unknown_or_unusable(store, town, make_grid):
    store.save_network("town", town)
    with pytest.raises(InputError, match="--replace"):
        store.save_network("town", make_grid(2))
    with pytest.raises(InputError, match="Did you mean 'town'"):
        store.load_network("twon")
    for name in ("", " ", "a\nb", "x" * 201):
        with pytest.raises(InputError, match="one line"):
            store.save_network(name, town)
    unusable = replace(town, roads=replace(town.roads, capacity=np.full(7, np.inf)))
    with pytest.raises(InputError, match="Road 'ab' has capacity = inf"):
        store.save_network("town", unusable, replace=True)
    assert_same(store.load_network("town"), town)


def test_measured_values_are_laid_over_roads(store, town):
    store.save_network("town", town)
    columns = {"id": ["ab", "dc", "ce"], "capacity": np.array([450, np.nan, np.nan])}
    assert store.update_roads("town", columns | {"transit_time": [None, 77, None]}) == 2
    roads = store.load_network("town").roads
    assert roads.capacity.tolist() == [450, 1000, 1000, 1000, 600, 600, 900]
    assert roads.transit_time.tolist() == [60, 60, 30, 30, 100, 77, 400]
    assert store.query("MATCH ()-[r:ROAD {id: 'ab'}]->() RETURN r.saved_capacity AS saved") == [{"saved": 450}]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": ["ab", "zz"], "capacity": [1, 2]}, "no road 'zz'"),
        ({"id": ["ab", "bc"], "capacity": [1, -2]}, "road 'bc' has capacity = -2"),
        ({"id": ["ab", "ab"], "capacity": [1, 2]}, "'ab' is updated twice"),
        ({"id": ["ab"], "tail": [1]}, "any of"),
    ],
)
def test_a_bad_update_changes_nothing(store, town, columns, message):
    store.save_network("town", town)
    with pytest.raises(InputError, match=message):
        store.update_roads("town", columns)
    assert_same(store.load_network("town"), town)
