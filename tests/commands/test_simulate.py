"""`laneflow simulate`, and what the other commands make of what it stores."""

import shutil
from pathlib import Path

import pytest

import laneflow
from laneflow.planner.errors import InputError
from laneflow.planner.model.network import Junctions, Roads
from laneflow.planner.progress import silent
from laneflow.planner.simulate.settings import Settings
from laneflow.planner.studies.driving import simulate

WILDFIRE = Path(__file__).parents[2] / "examples" / "wildfire"


@pytest.fixture
def ridge(sumo, store, run, tmp_path):
    shutil.copytree(WILDFIRE, tmp_path, dirs_exist_ok=True)
    run("import", "roads.geojson", "--name", "ridge")
    return run("plan", "scenario.toml", "--network", "ridge", "--name", "fire", "--gap", "0.1", "--json", status=3).json


def count(store, label):
    return store.query(f"MATCH (n:{label}) RETURN count(n) AS n")[0]["n"]


def test_a_fire_is_driven_stored_compared_and_exported(ridge, run, store, tmp_path):
    ordered, unguided = (run("simulate", "fire", "--drivers", kind, "--json").json for kind in ("ordered", "unguided"))
    assert (ordered["drivers"], ordered["name"]) == ("ordered", "ordered")
    for driven in (ordered, unguided):
        assert driven["vehicles"] == pytest.approx(ridge["delivered"] + ridge["stranded"], abs=1)
        assert driven["arrived"] + driven["caught"] + driven["stuck"] + driven["stranded"] == driven["vehicles"]
        assert driven["caught"] >= round(ridge["caught"]) - 1
    assert ordered["time_90"] == pytest.approx(ridge["time_90"], rel=0.15)

    rows = run("query", "simulations", "--json").json
    assert [(row["simulation"], row["time_90"]) for row in rows] == [
        (each["name"], each["time_90"]) for each in (ordered, unguided)
    ]
    queues = [row for row in run("query", "queues", "--json").json if row["simulation"] == "unguided"]
    assert [row["street"] for row in queues] == [row["name"] for row in unguided["queues"][:10]] != []

    compared = run("compare", "fire:unguided", "fire:ordered", "--json").json
    assert compared["figures"]["caught"]["change"] == ordered["caught"] - unguided["caught"]
    assert "it has ordered and unguided" in run("compare", "fire", "fire:ready", status=2).err
    run("report", "fire")
    assert "Driven in SUMO, as ordered" in (tmp_path / "fire.html").read_text(encoding="utf-8")
    assert "sumo-gui -c" in run("export", "fire", "--format", "sumo", "--out", "window", "--drivers", "ready").out
    assert (tmp_path / "window" / "evacuation.sumocfg").is_file()
    run("export", "fire", "--out", "fire.json", "--drivers", "ready", status=2)

    before = [count(store, label) for label in ("Simulation", "Queue", "LaneflowBlob")]
    assert "Stored as simulation fire:unguided" in run("simulate", "fire", "--drivers", "unguided").out
    assert [count(store, label) for label in ("Simulation", "Queue", "LaneflowBlob")] == before
    run("plans", "delete", "fire")
    assert [count(store, label) for label in ("Simulation", "Queue", "Shortfall", "LaneflowBlob")] == [0, 0, 0, 0]


def test_a_simulation_is_not_stored_with_a_plan_that_took_its_plans_name(ridge, run, store):
    stored = store.load_plan("fire")
    record = simulate(stored, Settings(until=600), silent)
    run("plan", "scenario.toml", "--network", "ridge", "--name", "fire", "--replace", "--gap", "0.1", status=3)
    with pytest.raises(InputError, match="replaced or deleted during its simulation"):
        store.save_simulation(stored, record)
    assert count(store, "Simulation") == 0


def test_only_a_free_plan_that_can_be_driven_says_to_simulate_it(ridge, run, old_town):
    caution = "This plan is not signposted"
    free = run("plan", "scenario.toml", "--network", "ridge", "--name", "free", "--gap", "0.1", status=3).out
    assert caution in free
    assert "laneflow simulate free" in free
    run("report", "free")
    assert caution in Path("free.html").read_text(encoding="utf-8")
    assert caution not in run("plan", "scenario.toml", "--network", "ridge", "--max-splits", 2, status=3).out
    assert caution not in run("solve", old_town).out


def test_a_network_with_no_coordinates_is_refused(sumo, store, run, old_town):
    run("import", "roads.csv", "--name", "town")
    run("plan", old_town, "--network", "town")
    assert "has no coordinates" in run("simulate", "town", status=2).err
    assert "there is none to improve" in run("simulate", "town", "--drivers", "unguided", "--replan", status=2).err


def test_a_plan_is_made_again_from_what_its_simulation_showed(sumo, store, run):
    """A side street must cross a full main road, or else go east."""
    lon, lat = [0, 0.005, 0.01, 0.005, 0.005, 0.015], [0, 0, 0, -0.004, 0.004, -0.008]
    classes, capacity = ["primary"] * 2 + ["residential"] * 3, [1500, 1500, 700, 700, 900]
    roads = Roads.of([0, 1, 3, 1, 3], [1, 2, 1, 4, 5], capacity, [55, 55, 45, 45, 120], highway=classes)
    demand = [{"from": "a", "to": "c", "vehicles": 1400}, {"from": "s", "to": "out", "vehicles": 1450}]
    scenario = laneflow.Scenario(demand=demand, destinations=[{"node": each, "group": "out"} for each in "ne"])
    with laneflow.connect() as opened:
        opened.save_network("cross", laneflow.Network(Junctions.of(list("abcsne"), lon=lon, lat=lat), roads))
        opened.plan(scenario, name="first")
        assert opened.simulate("first", "ready").arrived == 2850
        assert list(opened.simulations("first")) == ["ready"]
    assert "laneflow simulate first --replan" in run("simulate", "first").out
    result = run("simulate", "first", "--replan", "--rounds", "2", "--json").json
    (kept,) = (row for row in result["rounds"] if row["kept"])
    assert (result["replanned"], result["rounds"][0]["time_99"]) == ("first-replanned", result["time_99"])
    assert kept["time_99"] < 0.95 * result["time_99"]
    assert run("simulate", "first-replanned", "--json").json["time_99"] == kept["time_99"]
