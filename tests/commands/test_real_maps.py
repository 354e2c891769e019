"""What a planner reads when the map has a catch, on small maps and on the real ones that once misled."""

import json

import geopandas as gpd
import pytest
from shapely import LineString, Point

import laneflow
from laneflow.planner.places.plausibility import doubts


@pytest.fixture
def village(tmp_path):
    """Centrelines: High Street runs east for 2 km, and Mill Lane hangs on its middle. Thirty homes line both."""
    lines = [[(0, 0), (1000, 0), (2000, 0)], [(1000, 0), (1000, 400)], [(1000, 400), (1400, 400)]]
    homes = [(50 * at, 10) for at in range(20)] + [(1040 + 30 * at, 410) for at in range(10)]
    columns = {"STR": ["High Street", "Mill Lane", "Mill Close"], "class": ["arterial", "local", "local"]}
    roads = gpd.GeoDataFrame(columns, geometry=list(map(LineString, lines)))
    for name, frame in (("roads", roads), ("homes", gpd.GeoDataFrame(geometry=list(map(Point, homes))))):
        frame.set_geometry(frame.translate(500_000, 5_100_000)).set_crs(32610).to_file(tmp_path / f"{name}.gpkg")
    (tmp_path / "out.toml").write_text(
        'network = "roads.gpkg"\ncolumns = {name = "STR"}\ndemand = [{area = "homes.gpkg", vehicles = 30}]\n'
        'destinations = [{street = "High Street"}]\nclosures = [{name = "Mill Lane"}]'
    )


def test_the_headline_has_the_trapped_and_no_people_and_a_layer_is_one_line(run, village):
    shown = run("solve", "out.toml", "--out", "plan.json", status=3).out
    assert shown.startswith("20 vehicles out in")
    assert shown.splitlines()[0].endswith("Left behind: 10 vehicles.")
    assert "Stranded, because a closure cuts them off: homes (10 vehicles)" in shown
    assert "homes 2" not in shown
    assert "Centrelines, with name from STR" in shown
    plan = run("solve", "out.toml", "--json", status=3).json
    assert (len(plan["demands"]), plan["demands"][0]["layer"]) == (30, "homes")
    assert any("Centrelines" in note for note in plan["notes"])
    run("verify", "out.toml", "plan.json")


def test_a_stored_plan_reads_the_same_and_access_maps_the_lane(run, village, store, tmp_path):
    run("import", "roads.gpkg", "--name", "village", "--column", "name=STR")
    assert "What reading the network assumed" in run("plan", "out.toml", "--network", "village", status=3).out
    shown = run("plans", "show", "out", "--demand", "homes").out
    assert ("homes" in shown, "homes 1" in shown, store.plans()[0]["stale"]) == (True, False, False)
    run("report", "out", "--out", "report.html")
    assert "homes 1" not in (tmp_path / "report.html").read_text()
    assert "Of 1 demand" in run("compare", "out", "out").out
    files = ("--out", "a.html", "--out", "a.csv", "--out", "a.geojson")
    (lane,) = run("access", "--network", "village", "--population", "homes.gpkg", *files, "--json").json[
        "neighbourhoods"
    ]
    assert (lane["name"], lane["road"], lane["people"]) == ("Mill Lane", "w2-1r", 10)
    assert "1 neighbourhood has one way out, with 10 people" in (tmp_path / "a.html").read_text()
    assert len(json.loads((tmp_path / "a.geojson").read_text())["features"][0]["geometry"]["coordinates"]) == 2
    assert "w2-1r" in run("access", "--network", "roads.gpkg").out


@pytest.mark.parametrize(
    ("name", "figures", "words"),
    [
        ("gate_locked", {"time": 619}, ""),
        ("maxheight_1_2", {"time": 619}, ""),
        ("ice_road", {"time": 619}, ""),
        ("ford_node", {"time": 139}, '"ford": Test Road'),
        ("turn", {"time": 139}, "West Road into Test Road"),
        ("motorway", {"time": 4131}, ""),
        ("island", {"delivered": 0, "stranded": 300}, "ferry"),
        ("alpine_exit", {"delivered": 500}, "Rheinstrasse (500)"),
        ("whole_country", {"delivered": 13_000, "off_map": 0}, "a guess"),
        ("one_zone", {"delivered": 393.3, "off_map": 0}, ""),
        ("trapped", {}, "ZMagalia (24"),
        ("same_name", {"stranded": 0}, "School"),
    ],
)
def test_the_known_faults(run, shared, name, figures, words):
    status = 3 if name in ("island", "trapped") else 0
    plan = run("solve", shared / f"faults/maps/{name}.toml", "--json", "--gap", "20%", status=status).json
    assert {key: plan[key] for key in figures} == pytest.approx(figures, rel=0.002)
    assert words in " ".join(plan["warnings"])


def test_neal_road_limits_both_exits_that_drain_into_it(run, shared):
    plan = run("solve", shared / "faults/maps/merging_exits.toml", "--json", "--gap", "5%").json
    places = {place["name"]: place["nodes"] for place in plan["places"]}
    assert places["south-west exit by Neal Road"] == ["86501842"]
    assert not any("Wayland" in name or "Jordan Hill" in name for name in places)


def test_berlin_is_read_at_road_speeds_and_winnipegs_capacities_are_doubted(shared):
    berlin, winnipeg = (
        laneflow.read_network(shared / f"data/tntp/{name}_net.tntp") for name in ("berlin-center", "Winnipeg")
    )
    assert berlin.roads.transit_time.max() < 1800
    assert "every road has a capacity of 1 an hour" in doubts(winnipeg)[0]


@pytest.mark.parametrize("profile", ["walking", "general"])
def test_seaside_from_its_three_shapefiles(shared, profile):
    folder = shared / "data/seaside"
    network = laneflow.read_network(folder / "road_network.shp", profile=profile)
    demand = [{"area": folder / "population_distribution.shp", "people": 4502}]
    scenario = laneflow.Scenario(
        demand=demand, destinations=folder / "shelter_locations.shp", reversal={"mode": "none"}
    )
    plan = laneflow.solve(network, scenario, gap=0.05)
    assert plan.delivered * plan.record["people_per_vehicle"] == pytest.approx(4502)
    assert 900 < plan.time < 3600
