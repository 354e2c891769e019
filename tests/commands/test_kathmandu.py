"""The main job on the real city: its core map, its wards and its open spaces."""

import json
import math
from pathlib import Path

import pytest

from laneflow.ingest.scenarios.reading import area_scenario
from laneflow.planner import jobs
from laneflow.planner.model.solution import Search

QUICKLY = ("--gap", "25%", "--json")


@pytest.fixture
def kathmandu(shared):
    return shared / "data" / "kathmandu"


def test_the_wards_leave_the_core_and_then_shelter_in_it(run, store, kathmandu):
    run("import", kathmandu / "core.osm.gz", "--name", "core", "--profile", "nepal")
    clear = ("plan", "--network", "core", "--area", kathmandu / "wards.geojson", "--people", "population_2021")
    plan = run(*clear, *QUICKLY).json
    assert 1 < plan["time"] / 3600 < 6
    assert (plan["delivered"] + plan["off_map"]) * plan["people_per_vehicle"] == pytest.approx(862_400, rel=1e-4)

    core = store.load_network("core")
    exits = [core.junction_index[place["nodes"][0]] for place in plan["places"] if place["vehicles"] > 1000]
    north, east = core.junctions.lat[exits] - 27.705, core.junctions.lon[exits] - 85.318
    assert {round(math.atan2(y, x) / (math.pi / 2)) % 4 for y, x in zip(north, east, strict=True)} == {0, 1, 2, 3}

    listed = store.query("MATCH ()-[r:ROAD]->() WHERE r.reversed_lanes > 0 RETURN r.name AS name, r.saved_capacity")
    assert len(listed) == len(plan["reversals"])
    assert len({row["name"] for row in listed}) > 3

    ward = json.loads((kathmandu / "wards.geojson").read_text())["features"][26]
    Path("ward.geojson").write_text(json.dumps(ward))
    scenario = area_scenario("core", "ward.geojson", 20_000).varied({"reversal.mode": "capacity"})
    part, whole = jobs.solve_stored(store, "core", scenario, Search()), jobs.solve(core, scenario, Search())
    assert len(part.network.roads) < len(core.roads) / 3
    assert part.record["bound_area"] is None
    assert max(part.lower_bound, whole.lower_bound) <= min(part.time, whole.time)

    (busiest,) = store.query("MATCH ()-[r:ROAD]->() RETURN r.id AS id ORDER BY r.vehicles DESC LIMIT 1")
    store.query("MATCH ()-[r:ROAD {id: $id}]->() SET r.closed = true", busiest, write=True)

    Path("flood.toml").write_text(
        'network = "core"\nobjective = "maximum"\nhorizon = "20 min"\n'
        f'[[demand]]\narea = {json.dumps(str(kathmandu / "wards.geojson"))}\npeople = "population_2021"\n'
        f'[[destinations]]\narea = {json.dumps(str(kathmandu / "open_spaces.geojson"))}\ncapacity_people = "capacity"\n'
    )
    flood = run("plan", "flood.toml", *QUICKLY, status=3).json
    assert 0 < flood["delivered"] < flood["stranded"]
    assert store.query("MATCH ()-[r:ROAD {id: $id}]->() RETURN r.vehicles AS n", busiest) == [{"n": 0}]
    sheltered = store.query("MATCH (:Plan {name: 'flood'})-[:FILLS]->(p:Place) RETURN p.name, p.people AS people")
    assert sum(row["people"] for row in sheltered) == pytest.approx(flood["delivered"] * flood["people_per_vehicle"])
