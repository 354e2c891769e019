"""`plan`, `plans`, `networks` and `demo`, against a real Neo4j."""

import json
import signal
import socket
from pathlib import Path

import pytest

import laneflow
from laneflow.commands import summary
from laneflow.cypher import server
from laneflow.cypher.server.home import Home
from laneflow.planner import jobs

REVERSED = "MATCH ()-[r:ROAD]->() WHERE r.reversed_lanes > 0 RETURN r.name, r.reversed_lanes, r.saved_capacity"


@pytest.fixture
def stored_town(run, store, old_town):
    run("import", "roads.csv", "--name", "town")
    old_town.write_text(old_town.read_text().replace("roads.csv", "town"))
    return old_town


def test_a_plan_is_stored_queried_verified_and_shown(run, stored_town):
    plan = run("plan", stored_town, "--name", "first", "--out", "plan.json", "--json").json
    assert (plan["name"], plan["network"]) == ("first", "town")
    assert (plan["time"], plan["time_without_reversal"]) == pytest.approx((1890, 3690), rel=0.01)
    assert [list(row.values()) for row in run("query", REVERSED, "--json").json] == [["High Street", 2, 0]]
    Path("town").mkdir()
    run("verify", stored_town, "plan.json")
    assert run("plans", "show", "first", "--json").json["orders"] == plan["orders"]
    assert "High Street > Bridge Road" in run("plans", "show", "first", "--orders").out
    assert "High Street > Bridge Road" in run("plans", "show", "first", "--demand", "old town").out
    assert "old town" in run("plans", "show", "first", "--demand", "new town", status=2).err

    run("query", "MATCH ()-[r:ROAD {id: '2'}]->() SET r.closed = true", "--write")
    assert "is closed" in run("verify", stored_town, "plan.json", status=1).out
    assert "stale" in run("plans", "show", "first").out
    assert run("plan", stored_town, "--json").json["time"] == pytest.approx(3690, rel=0.01)


def test_orders_on_nameless_roads_go_by_junctions(run, store, old_town):
    Path("roads.csv").write_text(Path("roads.csv").read_text().replace(",name", ",note"))
    run("import", "roads.csv", "--name", "town")
    run("plan", old_town, "--network", "town")
    assert run("plans", "show", "town", "--orders").out.endswith("a > b > c\n")


def test_names_and_management(run, stored_town):
    def states():
        return {plan["name"]: plan["active"] for plan in run("plans", "--json").json}

    run("plan", stored_town)
    run("plan", stored_town)
    assert "'town' is already stored" in run("plan", stored_town, "--name", "town", status=2).err
    assert "one line" in run("plan", stored_town, "--name", "x" * 201, "--out", "unsolved.json", status=2).err
    assert not Path("unsolved.json").exists()
    assert states() == {"town": False, "town-2": True}
    run("plan", stored_town, "--name", "town", "--replace")
    assert states() == {"town": True, "town-2": False}
    run("plans", "activate", "town-2")
    assert "complete, active" in run("plans").out.splitlines()[1]
    run("plans", "delete", "town-2")
    assert states() == {"town": True}

    assert run("networks").out.splitlines()[1].split()[:5] == ["town", "4", "5", "1", "town"]
    assert "4 junctions and 5 roads" in run("networks", "show", "town").out
    assert run("networks", "--json", "delete", "town").json == {"deleted": "town", "plans_kept": 1}
    assert run("networks", "list", "--json").json == []
    assert "out in" in run("plans", "show", "town").out


def while_solving(monkeypatch, act):
    solve = jobs.solve_stored

    def slow(*given):
        monkeypatch.setattr(jobs, "solve_stored", solve)
        plan = solve(*given)
        act(plan)
        return plan

    monkeypatch.setattr(jobs, "solve_stored", slow)


def test_of_two_unnamed_plans_at_once_the_later_is_numbered(run, store, stored_town, monkeypatch):
    while_solving(monkeypatch, lambda plan: jobs.write_back(store, "town", "town", plan, replace=False))
    assert run("plan", stored_town, "--json").json["name"] == "town-2"
    assert store.names("plan") == ["town", "town-2"]


@pytest.mark.parametrize("setting", ["", 'language = "ne"\nspeed_factor = 0.5\n'])
def test_a_plan_that_an_import_overtakes_is_stored_as_stale(run, store, stored_town, monkeypatch, setting):
    stored_town.write_text(setting + stored_town.read_text())
    while_solving(monkeypatch, lambda plan: store.save_network("town", store.load_network("town"), replace=True))
    done = run("plan", stored_town)
    assert "Warning: Network 'town' was replaced while plan 'town' was being made" in done.err
    assert "Stored as stale plan town" in done.out
    assert "was replaced while" in " ".join(done.out.split())
    assert [(plan["stale"], plan["active"]) for plan in store.plans()] == [(True, False)]
    assert "replaced" in run("plans", "activate", "town", status=2).err


def test_python_is_warned_of_a_plan_that_is_stale_already(store, stored_town, monkeypatch):
    while_solving(monkeypatch, lambda plan: store.delete_network("town"))
    with laneflow.connect() as connection, pytest.warns(UserWarning, match="was deleted while plan 'plan'"):
        connection.plan(laneflow.read_scenario(stored_town))


def test_ctrl_c_after_the_write_back_says_that_the_plan_was_stored(run, store, stored_town, monkeypatch):
    monkeypatch.setattr(summary, "finish", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    assert run("plan", stored_town, status=130).err.endswith("Interrupted. Plan 'town' was stored.\n")
    assert store.names("plan") == ["town"]


def test_a_stored_network_may_have_a_full_stop_in_its_name(run, store, old_town):
    run("import", "roads.csv", "--name", "St.Louis")
    as_stored, as_file = (run("access", "--network", name, "--json").json for name in ("St.Louis", "roads.csv"))
    assert as_stored["neighbourhoods"] == as_file["neighbourhoods"]
    assert "no such file" in run("access", "--network", "roads.cvs", status=2).err


def test_unknown_things_are_bad_input(run, stored_town):
    for arguments in [("plans", verb) for verb in ("show", "activate", "delete")] + [("networks", "delete")]:
        assert "nope" in run(*arguments, "nope", status=2).err
    assert "nope" in run("plan", stored_town, "--network", "nope", status=2).err
    assert "--people" in run("plan", "--area", "ward.geojson", status=2).err
    stored_town.write_text(stored_town.read_text().replace('"town"', '"roads.csv"'))
    assert "laneflow solve" in run("plan", stored_town, status=2).err
    assert (run("plans", "--json").json, len(run("networks", "--json").json)) == ([], 1)


def test_a_wrong_password_is_status_1(run, store, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", (server.external_address() or server.start(Home.current())).uri)
    monkeypatch.setenv("NEO4J_PASSWORD", "not the password")
    assert "password" in run("networks", status=1).err.lower()


def test_an_unreachable_server_is_status_1(run, old_town, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("NEO4J_URI", uri := f"bolt://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setenv("NEO4J_PASSWORD", "any")
        assert uri in run("plan", old_town, status=1).err


def test_the_demo_runs_twice_and_spares_a_users_own_network(run, store, old_town):
    run("import", "roads.csv", "--name", "demo")
    assert "--replace" in run("demo", status=2).err
    assert store.describe_network("demo")["roads"] == 5
    assert "schematic" in run("demo", "--replace").out
    plan = run("demo", "--json").json
    assert plan["lower_bound"] <= plan["time"] < 0.9 * plan["time_without_reversal"]
    assert plan["corridors"][0]["name"] in Path("laneflow-demo.html").read_text(encoding="utf-8")
    assert len(run("query", REVERSED, "--json").json) == len(plan["reversals"])
    assert [each["name"] for each in json.loads(run("plans", "--json").out)] == ["demo"]
