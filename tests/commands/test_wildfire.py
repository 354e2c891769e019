"""The bundled study, by the commands that docs/time.md gives."""

import shutil
from pathlib import Path

import pytest

import laneflow


@pytest.fixture(autouse=True)
def _study(tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "examples/wildfire", tmp_path, dirs_exist_ok=True)


def test_the_plan_says_who_is_caught_and_passes_the_verifier(run, tmp_path):
    said = run("solve", "scenario.toml", "--out", "plan.json", "--report", "plan.html", status=3).out
    assert "Summit" in said.split("Caught")[-1]
    assert run("verify", "scenario.toml", "plan.json", "--json").json["valid"]
    assert 'id="caught"' in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_the_latest_orders_hold_and_later_ones_do_not(run):
    rows = run("triggers", "scenario.toml", "--json", status=3).json["demands"]
    scenario = laneflow.read_scenario("scenario.toml")
    network, latest = laneflow.read_network("roads.geojson"), {row["name"]: row["latest_order"] for row in rows}
    names = laneflow.solve(network, scenario).demands.name
    assert [name for name, time in latest.items() if time is None] == ["Summit"]

    def caught(delay):
        orders = {f"demand.{at}.order_at": latest[name] + delay if latest[name] else 0 for at, name in enumerate(names)}
        return laneflow.solve(network, scenario.varied(orders)).caught

    assert caught(0) == pytest.approx(rows[0]["caught"], abs=1)
    assert caught(300) > caught(0) + 20


def test_an_ensemble_gives_each_zone_s_risk(run):
    sweep = run("sweep", "ensemble.toml", "--json", "--workers", "1").json
    chance = {(row["name"], row["settings"]["demand.order_at"]): row["chance"] for row in sweep["risks"]}
    assert len(sweep["runs"]) == len(chance) == 6
    assert chance["West", "14:45"] == 0 < chance["Summit", "14:10"] < chance["Summit", "14:45"]


def test_the_graph_holds_the_times(run, store, tmp_path):
    run("import", "roads.geojson", "--name", "ridge")
    plan = run("plan", "scenario.toml", "--network", "ridge", "--json", status=3).json
    caught, closing = store.query("caught"), store.query("closing-roads")
    assert sum(row["vehicles"] for row in caught) == pytest.approx(plan["caught"])
    assert {row["demand"] for row in caught} == {"Summit"}
    assert 0 < closing[0]["closes_at"] <= closing[-1]["closes_at"]
    shutil.rmtree(tmp_path / "fires")
    run("report", plan["name"], "--out", "stored.html")
    assert store.load_plan(plan["name"]).record["caught_at"] == plan["caught_at"]
