"""Hazards, curves and dictated reversals, from files as planners have them."""

import json

import numpy as np
import pytest
import shapely

from laneflow import InputError, Scenario, solve

DEMAND = [{"from": "0,0", "to": "1000,0", "vehicles": 10}]


@pytest.fixture
def road(town):
    return town.street((0, 0), (200, 0), (800, 0), (1000, 0), name="Long Road", highway="primary")


def closes(problem):
    """Of the three roads that lead east."""
    return problem.closes[::2].tolist()


def grid_file(town, path, minutes, *, west=-100, nodata=-9999):
    """Cells of 100 m, whose middle row the road runs along."""
    (x, y), size = town.degrees(west, -250), town.degrees(0, 100)[1]
    header = f"ncols {minutes.shape[1]}\nnrows 5\nxllcorner {x}\nyllcorner {y}\ncellsize {size}\nNODATA_value {nodata}"
    np.savetxt(path, minutes, "%g", header=header, comments="")
    return path


def shapes_file(town, path, *timed):
    def in_degrees(shape):
        return shapely.transform(shape, lambda xy: np.column_stack(town.degrees(*xy.T))).__geo_interface__

    features = [{"type": "Feature", "geometry": in_degrees(shape), "properties": {"t": time}} for shape, time in timed]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def spot_fire():
    """It burns beside the middle of the middle road, which itself never burns."""
    minutes = np.full((5, 12), -9999.0)
    minutes[1, 6] = 30
    return minutes


@pytest.mark.parametrize(
    ("keys", "time"),
    [({}, 1800), ({"unit": "h"}, 108_000), ({"offset": "10 min", "margin": 60}, 2340), ({"buffer": 0}, np.inf)],
)
def test_a_road_closes_when_a_raster_reaches_any_part_of_it(road, spot_fire, tmp_path, keys, time):
    hazard = {"file": grid_file(road, tmp_path / "toa.asc", spot_fire), "unit": "min", "crs": "EPSG:4326"} | keys
    assert closes(road.problem(demand=DEMAND, hazard=hazard)) == [np.inf, time, np.inf]


def test_a_geotiff_is_read_in_its_own_system(road, tmp_path):
    import pyproj
    import rasterio

    x, y = pyproj.Transformer.from_crs(4326, 32636, always_xy=True).transform(*road.degrees(400, 100))
    profile = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "crs": "EPSG:32636", "nodata": -1}
    with rasterio.open(tmp_path / "a.tif", "w", transform=rasterio.Affine(50, 0, x, 0, -100, y), **profile) as file:
        file.write(np.full((1, 2, 2), 500, "float32"))
    problem = road.problem(demand=DEMAND, hazard={"file": tmp_path / "a.tif", "unit": "s"})
    assert closes(problem) == [np.inf, 500, np.inf]


@pytest.mark.parametrize(
    ("keys", "west", "cause"),
    [
        ({"crs": "EPSG:4326"}, -100, "does not say in what unit"),
        ({"unit": "min"}, -100, "coordinate system"),
        ({"unit": "min", "crs": "EPSG:4326"}, 50_000, "misses the map.*km from the nearest road"),
    ],
)
def test_nothing_about_a_raster_is_guessed(road, spot_fire, tmp_path, keys, west, cause):
    with pytest.raises(InputError, match=cause):
        road.problem(demand=DEMAND, hazard={"file": grid_file(road, tmp_path / "toa.asc", spot_fire, west=west)} | keys)


@pytest.mark.parametrize(
    ("times", "keys"),
    [((20, 10), {"unit": "min"}), (("07:20", "07:10"), {}), ((720, 710), {"unit": "clock"})],
)
@pytest.mark.parametrize("kind", ["perimeters", "closed lines", "points"])
def test_shapes_in_any_order(road, tmp_path, kind, times, keys):
    drawn = [shapely.box(700, -50, 1100, 50), shapely.box(850, -50, 1100, 50)]
    if kind == "closed lines":
        drawn = [shapely.LineString(each.exterior.coords) for each in drawn]
    elif kind == "points":
        drawn, keys = [shapely.Point(500, 40), shapely.Point(900, -40)], keys | {"buffer": "50 m"}
    hazard = {"file": shapes_file(road, tmp_path / "fire.geojson", *zip(drawn, times, strict=True)), "time": "t"}
    assert closes(road.problem(demand=DEMAND, starts="07:00", hazard=hazard | keys)) == [np.inf, 1200, 600]


def test_a_shape_with_no_time_is_named(road, tmp_path):
    box = shapely.box(850, -50, 1100, 50)
    hazard = {"file": shapes_file(road, tmp_path / "f.geojson", (box, 5), (box, None)), "time": "t", "unit": "min"}
    assert "number 2 of f.geojson" in "".join(road.problem(demand=DEMAND, hazard=hazard).warnings)


def test_people_still_at_home_are_caught(road, tmp_path):
    fire = shapes_file(road, tmp_path / "fire.geojson", (shapely.box(-50, -50, 50, 50), 10))
    scenario = Scenario(
        demand=DEMAND, mobilisation=[[0, 0], ["20 min", 1]], hazard={"file": fire, "time": "t", "unit": "min"}
    )
    # The first road takes 20 s, and must be left by the tenth minute.
    assert solve(road.network(), scenario).caught == pytest.approx(10 * 620 / 1200, rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "minutes,share\n0,0\n15,0.5\n30,1\n",
        "Time (min);Ready %\n0;0\n15;50\n30;100\n",
        "\ufefftime,ready\r\n0,0\r\n15 min,0.5\r\n0.5 h,1\r\n",
    ],
)
def test_a_curve_from_a_table(road, tmp_path, text):
    (tmp_path / "curve.csv").write_text(text, encoding="utf-8", newline="")
    problem = road.problem(demand=DEMAND, mobilisation=tmp_path / "curve.csv")
    assert problem.demands[0].mobilisation == ((0, 0), (900, 0.5), (1800, 1))


def test_each_row_has_its_own_times(road, tmp_path):
    (tmp_path / "z.csv").write_text("lat,lon,vehicles,go,mobilisation,priority\n0,30,5,07:15,workers,1\n0,30,5,,,\n")
    demand = [{"table": tmp_path / "z.csv", "order_at": "go", "to": "1000,0"}]
    first, second = road.problem(starts="07:00", demand=demand).demands
    assert (first.order_at, first.mobilisation[1], first.priority) == (900, (900, 0.22), 1)
    assert (second.order_at, second.mobilisation, second.priority) == (0, ((0, 1),), np.inf)


@pytest.mark.parametrize("towards", ["east", "eastbound", "1000,0"])
def test_a_street_is_reversed_towards_where_the_user_says(road, towards):
    problem = road.problem(demand=DEMAND, reversal={"force": [{"name": "Long Road", "towards": towards}]})
    assert problem.reversal.forced.tolist() == [0, 600] * 3
