from dataclasses import replace

import pytest

from laneflow.cypher import py2neo_graph
from laneflow.cypher.store import snapshot
from laneflow.planner.errors import DatabaseError, InputError

IDLE = {"ab": 1000, "ba": 1000, "bc": 1000, "cb": 1000, "ad": 600, "dc": 600, "ce": 900}
MAIN = IDLE | dict.fromkeys(["ab", "ba", "bc", "cb"], 0)
DETOUR = IDLE | {"ad": 0, "dc": 0}


@pytest.fixture
def planned(store, town, main_plan):
    store.save_network("town", town)
    store.save_plan("main", "town", town, '{"network": "town"}', main_plan)
    return store


def saved(store):
    rows = store.query("MATCH ()-[r:ROAD {network: 'town'}]->() RETURN r.id AS id, r.saved_capacity AS saved")
    return {row["id"]: row["saved"] for row in rows}


def states(store):
    return {plan["name"]: (plan["active"], plan["stale"]) for plan in store.plans()}


def test_a_plan_comes_back_whole(planned, town, main_plan):
    plan = planned.load_plan("main")
    assert (plan.record, plan.scenario_json, plan.stale) == (main_plan, '{"network": "town"}', False)
    assert snapshot.digest(plan.network) == snapshot.digest(town)
    assert planned.plans()[0].items() >= {"time": 990, "network": "town", "horizon": None}.items()
    described = planned.describe_plan("main")
    assert described["corridors"] == main_plan["corridors"]
    assert "routes" not in described


def test_the_graph_of_a_plan(planned):
    assert planned.query(
        """
        MATCH (p:Plan {name: 'main', network: 'town', active: true})-[:MOVES]->(d:Demand)-[:TAKES]->(r:Route),
              (start:Junction)<-[:STARTS_AT]-(r)-[:ENDS_AT]->(end:Junction)<-[:ENTERED_AT]-(place:Place)<-[:FILLS]-(p)
        RETURN [p.time, d.name, start.id, end.id, r.roads, r.wave_ends, place.people] AS found
        """
    ) == [{"found": [990, "Ward 1", "a", "c", ["ab", "bc"], [3000], 1500]}]
    assert planned.query(
        "MATCH ()-[r:ROAD]->() WHERE r.reversed_lanes > 0 RETURN r.name AS name, r.reversed_capacity AS c ORDER BY r.id"
    ) == [{"name": "Main Street", "c": 1000}, {"name": "बागमती पुल", "c": 1000}]
    assert saved(planned) == MAIN


def test_roads_show_the_active_plan(planned, town, detour_plan):
    planned.save_plan("spare", "town", town, "{}", detour_plan)
    planned.activate_plan("main")
    assert saved(planned) == MAIN
    planned.save_plan("detour", "town", town, "{}", detour_plan)
    assert saved(planned) == DETOUR
    assert planned.query("MATCH ()-[r:ROAD]->() RETURN sum(r.reversed_lanes + r.gained_capacity) AS n") == [{"n": 0}]
    planned.activate_plan("main")
    assert saved(planned) == MAIN
    planned.delete_plan("main")
    assert states(planned) == {"spare": (False, False), "detour": (True, False)}
    assert saved(planned) == DETOUR
    planned.delete_plan("spare")
    planned.delete_plan("detour")
    assert saved(planned) == IDLE
    assert planned.query("MATCH (n) WHERE NOT n:Junction|Network|LaneflowSchema RETURN n") == []
    assert planned.query("MATCH ()-[r:!ROAD]->() RETURN r") == []


def test_an_edited_road_gets_its_idle_figures_with_the_next_plan(planned, town, detour_plan):
    planned.query("MATCH ()-[r:ROAD {id: 'ce'}]->() SET r.capacity = 5", write=True)
    planned.query("MATCH ()-[r:ROAD {id: 'ab'}]->() SET r.closed = true", write=True)
    planned.save_plan("detour", "town", planned.load_network("town"), "{}", detour_plan)
    assert saved(planned) == DETOUR | {"ce": 5, "ab": 0}
    assert states(planned) == {"main": (False, True), "detour": (True, False)}


def test_replacing_a_plan_even_from_another_network(planned, town, detour_plan):
    with pytest.raises(InputError, match="--replace"):
        planned.save_plan("main", "town", town, "{}", detour_plan)
    planned.save_network("twin", town)
    planned.save_plan("main", "twin", town, "{}", detour_plan, replace=True)
    assert saved(planned) == IDLE
    assert planned.load_plan("main").record == detour_plan
    assert planned.query("MATCH (j)-[:PLANNED]->() RETURN collect(j.network) AS n") == [{"n": ["twin", "twin"]}]
    assert planned.query("RETURN COUNT { (:Route) } AS routes, COUNT { (:LaneflowBlob) } AS blobs") == [
        {"routes": 1, "blobs": 3}
    ]


@pytest.mark.parametrize(
    "edit",
    [
        "MATCH ()-[r:ROAD {id: 'ce'}]->() SET r.transit_time = 1",
        "MATCH ()-[r:ROAD {id: 'ab'}]->() SET r.capacity = 'wide'",
        "MATCH (j:Junction {id: 'b'}) DETACH DELETE j",
        "CREATE (:Junction {network: 'town', id: 'new'})",
    ],
)
def test_an_edit_makes_a_plan_stale_and_it_still_opens(planned, town, main_plan, edit):
    assert planned.answer(edit, write=True).stale_plans == ("main",)
    assert planned.query("MATCH (p:Plan) RETURN p.stale AS stale") == [{"stale": True}]
    plan = planned.load_plan("main")
    assert (plan.stale, plan.record, snapshot.digest(plan.network)) == (True, main_plan, snapshot.digest(town))


def test_an_edit_from_outside_is_noticed_and_so_is_its_undoing(planned):
    for closed in (True, False):
        with planned._connection.session(write=True) as session:
            session.run("MATCH ()-[r:ROAD {id: 'ab'}]->() SET r.closed = $closed", closed=closed).consume()
        assert states(planned) == {"main": (True, closed)}


def test_a_plan_for_a_part_is_stale_only_if_that_part_changes(store, town, main_plan):
    store.save_network("town", town)
    store.save_plan("main", "town", store.load_network("town", (85.305, 27.6, 85.315, 27.8)), "{}", main_plan)
    store.update_roads("town", {"id": ["ce"], "capacity": [1]})
    assert not store.load_plan("main").stale
    store.update_roads("town", {"id": ["ad"], "capacity": [1]})
    assert store.query("MATCH (p:Plan) RETURN p.stale AS stale") == [{"stale": True}]


def test_an_edit_made_while_solving_is_noticed_at_once(store, town, main_plan):
    store.save_network("town", town)
    store.query("MATCH ()-[r:ROAD {id: 'ab'}]->() SET r.closed = true", write=True)
    assert store.save_plan("main", "town", town, "{}", main_plan) == ("main", "edited")
    assert store.query("MATCH (p:Plan) RETURN p.stale AS stale") == [{"stale": True}]


def test_plans_outlive_their_network(planned, town, main_plan):
    planned.save_network(
        "town", replace(town, roads=replace(town.roads, capacity=town.roads.capacity * 2)), replace=True
    )
    assert saved(planned) == {road: 2 * capacity for road, capacity in IDLE.items()}
    with pytest.raises(InputError, match="has been replaced"):
        planned.activate_plan("main")
    planned.delete_network("town")
    assert states(planned) == {"main": (False, True)}
    assert planned.load_plan("main").network.roads.capacity.tolist() == town.roads.capacity.tolist()
    assert len(planned.query("reversed-lanes", {"plan": "main"})) == 2
    planned.delete_plan("main")
    assert planned.query("MATCH (n:!LaneflowSchema) RETURN n") == []


@pytest.mark.parametrize("fate", ["replaced", "deleted"])
def test_a_plan_that_finishes_after_its_network_is_gone_is_stale(planned, town, main_plan, detour_plan, fate):
    pulled = planned.load_network("town")
    if fate == "replaced":
        planned.save_network("town", town, replace=True)
        planned.save_plan("new", "town", planned.load_network("town"), "{}", detour_plan)
    else:
        planned.delete_network("town")
    assert planned.save_plan("late", "town", pulled, "{}", main_plan) == ("late", fate)

    assert states(planned)["late"] == (False, True)
    assert saved(planned) == (DETOUR if fate == "replaced" else {})
    with pytest.raises(InputError, match=f"has been {fate}"):
        planned.activate_plan("late")
    assert planned.load_plan("late").record == main_plan
    # It answers as does the same plan that was stored in time.
    for query in ("reversed-lanes", "corridors", "busiest-roads", "shelter-loads"):
        assert planned.query(query, {"plan": "late"}) == planned.query(query, {"plan": "main"}) != []
    assert planned.query("MATCH (:Laneflow {plan: 'late'})-->(j:Junction) RETURN j") == []
    networks = planned.query("MATCH (j:Junction|FormerJunction) RETURN DISTINCT j.network AS network")
    assert networks == [{"network": "town"}]


def test_a_record_that_does_not_fit_is_refused(planned, town, make_record):
    with pytest.raises(InputError, match="road 'zz'"):
        planned.save_plan("main", "town", town, "{}", make_record([("d", ["a", "b"], ["zz"], 1.0)]), replace=True)
    assert saved(planned) == MAIN


def test_a_damaged_copy_is_reported(planned):
    planned.query("MATCH (b:LaneflowBlob {name: 'plan'}) DELETE b", write=True)
    with pytest.raises(DatabaseError, match="damaged"):
        planned.load_plan("main")


def test_py2neo_subgraph(planned, town, detour_plan):
    pytest.importorskip("py2neo")
    planned.save_plan("detour", "town", town, "{}", detour_plan)
    graph = py2neo_graph.subgraph(planned, "main")
    used = {each["road"]: each["vehicles"] for each in graph.relationships if type(each).__name__ == "PLANNED"}
    assert used == {"ab": 500, "bc": 500, "ba": 0, "cb": 0}
    assert {"Plan", "Demand", "Route", "Place", "Corridor", "Junction"} <= set(graph.labels())
    junctions = {node["id"]: node for node in graph.nodes if node.has_label("Junction")}
    assert sorted(junctions) == ["a", "b", "c"]
    assert "lon=85.3" in repr(junctions["a"])


def test_runs_of_a_sweep_are_kept_as_they_finish(store):
    row = {"time": 12.5, "error": None, "varied": {"reversal.mode": "none"}, "roads": ["1", "2"], "key": "own"}
    store.save_run("quake", "1", {"time": 1})
    store.save_run("quake", "1", row)
    store.save_run("quake", "0", {"time": float("inf")})
    store.save_run("flood", "1", {})
    assert list(store.runs("quake").items()) == [("1", row), ("0", {"time": float("inf")})]
    assert store.query("MATCH (r:Run {sweep: 'quake', key: '1'}) RETURN r.time AS time") == [{"time": 12.5}]
    store.clear_sweep("quake")
    assert (store.runs("quake"), store.runs("flood")) == ({}, {"1": {}})
