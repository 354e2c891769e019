"""A signposted plan of the bundled town, from the command to the graph, the exports and the printer."""

import json
import re
import shutil
from pathlib import Path

import geopandas
import pytest
import shapely

import laneflow

EXAMPLE = Path(__file__).parents[2] / "examples/wildfire"


@pytest.fixture(autouse=True)
def _town(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)


def test_from_a_flag_to_the_graph_the_exports_and_the_sheets(run, store, tmp_path):
    run("import", "roads.geojson", "--name", "ridge")
    run("plan", "scenario.toml", "--network", "ridge", "--max-splits", 2, "--name", "p", "--out", "p.json", status=3)
    plan = json.loads((tmp_path / "p.json").read_text(encoding="utf-8"))
    assert plan["splits"] <= plan["max_splits"] == 2
    assert [row["post"] for row in store.query("posts")] == [row["name"] for row in plan["posts"]]
    assert sum(row["vehicles"] for row in store.query("sectors")) == pytest.approx(plan["delivered"])
    home = next(sign for sign in plan["signs"] if sign["inhabited"])
    assert [row["sector"] for row in store.query("sectors", {"junction": home["junction"]})] == [home["sector"]]

    said = run("plans", "show", "p", "--orders").out
    assert len(re.findall(r"^  (?:Summit|East|West): At 14:\d\d, to ", said, re.MULTILINE)) == 3
    run("export", "p", "--out", "p.gpkg")
    assert len(geopandas.read_file(tmp_path / "p.gpkg", layer="posts")) == len(plan["posts"])
    assert geopandas.read_file(tmp_path / "p.gpkg", layer="sectors").is_valid.all()
    run("report", "p", "--sheets")
    assert (tmp_path / "p-sheets.html").read_text(encoding="utf-8").count("<article") == 3 + len(plan["posts"])


def test_every_home_lies_in_its_sector_and_has_its_way_on(tmp_path):
    scenario = laneflow.read_scenario(tmp_path / "scenario.toml").varied({"max_splits": 2, "hazard": None})
    network = laneflow.read_network(tmp_path / "roads.geojson")
    plan = laneflow.solve(network, scenario.varied({"loading_points": 5}))
    sectors, zones = (
        plan.to_geodataframe("sectors").set_index("name").geometry,
        geopandas.read_file(tmp_path / "zones.geojson"),
    )
    homes = plan.to_geodataframe("signs").query("inhabited")
    everyone = laneflow.solve(network, scenario).routes.nodes.str[0]
    assert set(homes.junction) == set(everyone) > set(plan.routes.nodes.str[0])
    assert all(sectors[name].distance(point) < 1e-9 for name, point in zip(homes.sector, homes.geometry, strict=True))
    assert shapely.area(sectors.values).sum() == pytest.approx(shapely.union_all(sectors.values).area)
    assert (zones.union_all() - sectors.union_all()).area < 0.01 * zones.union_all().area


def test_those_whom_a_closure_cuts_off_are_in_no_sector(tmp_path):
    scenario = laneflow.read_scenario(tmp_path / "scenario.toml").varied({"max_splits": 2, "hazard": None})
    network = laneflow.read_network(tmp_path / "roads.geojson")
    roads = (whole := laneflow.solve(network, scenario)).roads
    home = whole.to_geodataframe("signs").query("inhabited").iloc[0]
    shut = roads.road[(roads["from"] == home.junction) | (roads["to"] == home.junction)].tolist()
    plan = laneflow.solve(network, scenario.varied({"closures": [{"road": shut}]}))
    assert plan.stranded > 0
    assert not plan.to_geodataframe("sectors").intersects(home.geometry).any()


def test_the_trade_off_against_splits_never_rises(run, old_town):
    with (old_town.parent / "roads.csv").open("a") as file:
        file.write("a,d,1800,60,1,900,Back Lane\nd,c,1800,60,1,900,Back Lane\n")
    points = run("tradeoff", old_town, "--splits", "0,1", "--json", "--out", "curve.html").json["points"]
    assert [point["max_splits"] for point in points] == [0, 1, None]
    assert [point["time"] for point in points] == pytest.approx([1890, 1300, 1300], rel=0.015)
    assert "whole numbers" in run("tradeoff", old_town, "--splits", "1.5", status=2).err
