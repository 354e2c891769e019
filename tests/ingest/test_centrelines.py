"""Road centrelines as counties keep them: metres in UTM, and columns of their own."""

import geopandas as gpd
import pytest
from shapely import LineString, MultiLineString, box

from laneflow import InputError, Scenario, read_network, solve
from laneflow.ingest.networks.importing import import_network
from laneflow.ingest.networks.sources import Options

OREGON, BAVARIA = 32610, 32632


def frame(*lines, crs=OREGON, **columns):
    shapes = [LineString([(500_000 + x, 5_100_000 + y) for x, y in line]) for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)


def in_a_row(crs=OREGON, **columns):
    count = len(next(iter(columns.values())))
    return frame(*([(1000 * at, 0), (1000 * at + 1000, 0)] for at in range(count)), crs=crs, **columns)


def joins(network):
    """Whether traffic can go from the start of the first line to the end of the last."""
    roads, ids = network.roads, network.junctions.id
    demand = [{"from": ids[roads.tail[0]], "to": ids[roads.head[-2]], "vehicles": 1}]
    demand.append({"from": ids[roads.tail[0]], "to": ids[roads.head[0]], "vehicles": 1})
    return solve(network, Scenario(demand=demand)).status == "complete"


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_a_countys_columns_are_recognised(tmp_path, suffix):
    columns = {"FULLNAME": ["Main St", "Oak Ave", "Elm Ct"], "ONEWAY": ["B", "FT", "TF"], "NUM_LANES": [4, 2, 0]}
    columns |= {"SPEED_LIM": [45, 30, None], "ROAD_CLASS": ["Principal Arterial", "Major Collector", "Local"]}
    in_a_row(**columns).to_file(path := tmp_path / f"roads.{suffix}")
    network = import_network(str(path), Options())
    roads = network.roads
    assert roads.id.tolist() == ["w1-1", "w1-1r", "w2-1", "w3-1r"]
    assert list(zip(roads.name, roads.highway, roads.lanes, strict=True))[1:] == [
        ("Main St", "primary", 2),
        ("Oak Ave", "tertiary", 2),
        ("Elm Ct", "residential", 1),
    ]
    assert 3.6 * roads.length / roads.transit_time == pytest.approx([72.42, 72.42, 48.28, 25], rel=1e-3)
    assert network.credit == ""
    assert any("taken to be mph" in note for note in network.notes)


@pytest.mark.parametrize(
    ("crs", "options", "speed"),
    [(BAVARIA, {}, 50), (BAVARIA, {"speed_unit": "mph"}, 80.47), (OREGON, {"speed_unit": "km/h"}, 50)],
)
def test_the_unit_of_speed_follows_the_place_unless_it_is_stated(crs, options, speed):
    roads = read_network(in_a_row(crs, speed=[50]), **options).roads
    assert 3.6 * roads.length[0] / roads.transit_time[0] == pytest.approx(speed, rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        ({"direction": ["two-way", "east", "west"]}, ["w1-1", "w1-1r", "w2-1", "w3-1r"]),
        ({"oneway": ["N", "Y"]}, ["w1-1", "w1-1r", "w2-1"]),
        ({"oneway": [False, True]}, ["w1-1", "w1-1r", "w2-1"]),
        ({"oneway": ["F", "T"]}, ["w1-1", "w1-1r", "w2-1"]),
        ({"DIR_TRAVEL": ["B", "F", "T"]}, ["w1-1", "w1-1r", "w2-1", "w3-1r"]),
        ({"oneway": [None, "FT", "N"]}, ["w1-1", "w1-1r", "w2-1"]),
        ({"DIR": ["N", "W"], "name": ["a", "b"]}, ["w1-1", "w1-1r", "w2-1", "w2-1r"]),
    ],
)
def test_directions(columns, ids):
    assert read_network(in_a_row(**columns)).roads.id.tolist() == ids


def test_the_user_names_columns_and_values_that_are_not_recognised():
    lines = in_a_row(RICHTUNG=[3, 1, 2], SPUREN=[4, 3, 1])
    with pytest.raises(InputError, match="feature 1: RICHTUNG is '3', which is no known direction"):
        read_network(lines, columns={"direction": "richtung"})
    with pytest.raises(InputError, match=r"columns.lanes names 'SPURN'.*did you mean 'SPUREN'"):
        read_network(lines, columns={"lanes": "SPURN"})
    roads = read_network(lines, columns={"direction": "richtung", "backward": 2, "both": 3, "lanes": "SPUREN"}).roads
    assert dict(zip(roads.id, roads.lanes, strict=True)) == {"w1-1": 2, "w1-1r": 2, "w2-1": 3, "w3-1r": 1}


@pytest.mark.parametrize(
    ("other", "columns", "joined"),
    [
        ([(1000.4, 0.3), (1000, 900)], {}, True),
        ([(1003, 0), (1003, 900)], {}, False),
        ([(400, 0.2), (400, 900)], {}, True),
        ([(400, 0.2), (400, 900)], {"bridge": ["Y", "N"]}, False),
        ([(400, -900), (400, 900)], {}, False),
        ([(1000, 0), (1000, 900)], {"F_ZLEV": [0, 1], "T_ZLEV": [0, 0]}, False),
    ],
)
def test_lines_meet_at_their_ends_and_not_where_they_cross(other, columns, joined):
    network = read_network(frame([(0, 0), (1000, 0)], other, name=["a", "b"], **columns))
    assert joins(network) == joined
    assert any("Not joined" in note for note in network.notes) != joined


def test_a_line_in_parts_an_unknown_class_and_a_stray_shape_lose_nothing():
    lines = in_a_row(highway=["primary", "added", "footway"])
    lines.loc[0, "geometry"] = MultiLineString([lines.geometry[0], frame([(0, 0), (0, 500)]).geometry[0]])
    lines.loc[3] = ["primary", None]
    network = read_network(lines.set_crs(OREGON, allow_override=True))
    assert network.roads.length.sum() == pytest.approx(2 * 2500, rel=0.01)
    notes = " ".join(network.notes)
    assert all(part in notes for part in ("added (1)", "highway=footway (1)", "1 feature with no line"))


def test_a_lost_prj_and_a_file_of_areas_say_what_to_do(tmp_path):
    in_a_row(name=["a"]).to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match="State it with `crs`"):
        read_network(tmp_path / "a.shp")
    assert read_network(tmp_path / "a.shp", crs=OREGON).junctions.lon[0] == pytest.approx(-123)
    gpd.GeoSeries([box(0, 0, 1, 1)], crs=4326).to_file(tmp_path / "b.geojson")
    with pytest.raises(InputError, match="holds areas, not a network"):
        read_network(tmp_path / "b.geojson")
