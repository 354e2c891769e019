"""Each export is read back by the tool that it is for, and must hold the plan's totals."""

import csv
import json
from dataclasses import replace
from itertools import pairwise

import geopandas
import numpy as np
import osmnx
import pandas
import pytest

from laneflow.planner import jobs
from laneflow.planner.errors import InputError
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.scenario import Scenario
from laneflow.planner.model.solution import Search
from laneflow.planner.present.export.formats import write_export
from laneflow.planner.present.export.sheets import inert
from laneflow.planner.tables.columns import TABLES
from laneflow.planner.tables.graph import to_networkx
from laneflow.planner.tables.layers import to_geodataframe

FORMULA = '=HYPERLINK("x", "y")\x0b'
BENDS = [(85.325, 27.702), (85.315, 27.703)]


@pytest.fixture(scope="module")
def plan():
    """900 vehicles go from W by M to E, against a winding one-way road. 50 start at E, and N's road is idle."""
    junctions = Junctions.of(list("WMEN"), lon=[85.30, 85.31, 85.33, 85.31], lat=[27.70, 27.70, 27.70, 27.71])
    roads = Roads.of(
        [0, 1, 2, 3],
        [1, 0, 1, 1],
        [1000, 1000, 2000, 700],
        [60, 60, 120, 60],
        id=["wm", "mw", "em", "nm"],
        length=[1000, 1000, 2000, np.nan],
        name=["कान्ति पथ", "कान्ति पथ", FORMULA, ""],
        shape=["", "", ",".join(f"{lon} {lat}" for lon, lat in BENDS), ""],
    )
    demand = [{"name": "@ward", "from": "W", "vehicles": 900}, {"name": "there", "from": "E", "vehicles": 50}]
    scenario = Scenario(demand=demand, destinations=[{"name": "School", "node": "E"}])
    return jobs.solve(Network(junctions, roads, credit="© OpenStreetMap contributors"), scenario, Search())


@pytest.fixture
def export(plan, tmp_path):
    def write(name, *options, network=plan.network):
        write_export(network, plan.record, tmp_path / name, *options)
        return tmp_path / name

    return write


def check_roads(roads, record):
    roads = roads.set_index("road")
    assert roads.loc["wm", "name"] == "कान्ति पथ"
    assert float(roads.loc["nm", "saved_capacity"]) == 700
    assert roads[["vehicles", "contraflow_vehicles"]].astype(float).sum().tolist() == pytest.approx([900, 900])
    assert roads["reversed_lanes"].astype(float).sum() == sum(row["lanes"] for row in record["reversals"]) > 0


def test_json_is_the_plan(plan, export):
    assert json.loads(export("plan.json").read_text(encoding="utf-8")) == plan.record


def test_geojson(plan, export):
    path = export("plan.geojson")
    roads = geopandas.read_file(path)
    check_roads(roads, plan.record)
    assert roads.crs == "EPSG:4326"
    totals = json.loads(path.read_text(encoding="utf-8"))["plan"]
    assert (totals["time"], totals["credit"]) == (plan.time, plan.network.credit)
    assert geopandas.read_file(export("routes.geojson", None, "routes")).vehicles.sum() == pytest.approx(950)


@pytest.mark.filterwarnings("ignore:More than one layer")
def test_geopackage(plan, export):
    path = export("plan.gpkg")
    check_roads(geopandas.read_file(path), plan.record)
    for layer in ("routes", "places", "demands", "orders", "waves"):
        assert geopandas.read_file(path, layer=layer).vehicles.sum() == pytest.approx(950)
    assert geopandas.read_file(path, layer="summary").time[0] == plan.time

    export("plan.gpkg", None, "corridors")
    assert geopandas.list_layers(path).name.tolist() == ["corridors"]


def test_lines_follow_the_bends_in_the_direction_driven(plan):
    driven = [(85.31, 27.70), *BENDS[::-1], (85.33, 27.70)]
    routes = to_geodataframe(plan.network, plan.record, "routes").groupby("demand").geometry.first()
    assert list(routes["@ward"].coords) == [(85.30, 27.70), *driven]
    assert routes["there"] is None
    corridors = to_geodataframe(plan.network, plan.record, "corridors").geometry
    assert set(pairwise(driven)) <= {pair for line in corridors for pair in pairwise(line.coords)}


def test_csv_tables(plan, export):
    folder = export("tables", "csv")
    tables = {name: pandas.read_csv(folder / f"{name}.csv") for name in TABLES}
    check_roads(tables["roads"], plan.record)
    for name in ("routes", "places", "demands", "orders", "waves"):
        assert tables[name].vehicles.sum() == pytest.approx(950)
    assert tables["summary"].time[0] == pytest.approx(plan.time)
    assert list(tables["stored"]) == ["demand", "node", "place", "vehicles"]
    assert export("one.csv").read_bytes() == (folder / "roads.csv").read_bytes()


def test_no_cell_of_a_csv_is_a_formula(export):
    cells = set()
    for path in export("tables", "csv").iterdir():
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells |= {cell for row in csv.reader(file) for cell in row}
    assert {"'@ward", "'" + FORMULA} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_only_what_a_spreadsheet_would_run_is_changed():
    for text in ("=1", "+1", "-1+1", "@a", " =1", "\t1", "\r1"):
        assert inert(text) == "'" + text
    for cell in ("-17", -1.5, "a=b", "", None):
        assert inert(cell) == cell


@pytest.mark.parametrize(("ids", "nodes"), [(list("WMEN"), [1, 2, 3, 4]), (["7", "-8", "9", "10"], [7, -8, 9, 10])])
def test_osmnx_loads_the_graphml(plan, export, ids, nodes):
    junctions = replace(plan.network.junctions, id=np.array(ids, dtype=object))
    graph = osmnx.load_graphml(export("plan.graphml", network=replace(plan.network, junctions=junctions)))
    check_roads(osmnx.graph_to_gdfs(graph, nodes=False), plan.record)
    assert dict(graph.nodes(data="junction")) == dict(zip(nodes, ids, strict=True))
    assert float(graph.graph["time"]) == plan.time
    assert osmnx.shortest_path(graph, nodes[3], nodes[0], weight="travel_time") == [nodes[3], nodes[1], nodes[0]]


def test_networkx_keeps_ids_and_numbers(plan):
    graph = to_networkx(plan.network, plan.record)
    assert graph.edges["W", "M", 0]["vehicles"] == pytest.approx(900)
    assert graph.graph["delivered"] == pytest.approx(950)


def test_without_coordinates_only_maps_are_refused(plan, export, tmp_path):
    network = replace(plan.network, junctions=Junctions.of(list("WMEN")))
    for name in ("plan.geojson", "plan.gpkg"):
        with pytest.raises(InputError, match="no coordinates"):
            export(name, network=network)
    assert not list(tmp_path.iterdir())
    assert osmnx.load_graphml(export("plan.graphml", network=network)).number_of_edges() == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["plan.shp"], "cannot tell the format"),
        (["plan.json", "kml"], "unknown format 'kml'"),
        (["plan.geojson", None, "orders"], "geojson has no table 'orders'"),
        (["plan.json", None, "roads"], "--table goes with"),
        (["absent/tables", "csv"], "no folder"),
    ],
)
def test_refusals(export, arguments, cause):
    with pytest.raises(InputError, match=cause):
        export(*arguments)
