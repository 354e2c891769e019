import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from laneflow import InputError, Scenario
from laneflow.ingest.scenarios import population
from laneflow.ingest.scenarios.reading import resolve


def read(layer, area=(85.0, 27.0, 85.02, 27.01)):
    return resolve(Scenario(demand=[{"area": area}], population=layer))


def write_raster(path, values, transform, crs):
    keys = {"driver": "GTiff", "count": 1, "dtype": "float32", "nodata": 9999, "crs": crs, "transform": transform}
    with rasterio.open(path, "w", height=len(values), width=len(values[0]), **keys) as raster:
        raster.write(np.array(values, dtype="float32"), 1)
    return path


def test_only_the_points_in_the_areas_are_kept():
    frame = pd.DataFrame({"latitude": [27.005, 28], "longitude": [85.01, 85], "Population": [7, 9]})
    assert read(frame).population.points == ((85.01, 27.005, 7),)
    houses = read(frame.drop(columns="Population"))
    assert houses.population.points == ((85.01, 27.005, 1),)
    assert "counts as one person" in houses.notes[0]


def test_polygons_need_a_property():
    frame = gpd.GeoDataFrame({"n": [5, 6]}, geometry=[shapely.box(85, 27, 86, 28), shapely.box(1, 1, 2, 2)], crs=4326)
    assert [people for _, people in read({"file": frame, "people": "N"}).population.polygons] == [5]
    with pytest.raises(InputError, match="must name a property"):
        read(frame)


def test_a_raster_cell_is_shared_by_the_area_that_cuts_it(tmp_path):
    path = write_raster(tmp_path / "a.tif", [[80, 9999, 40], [1, 1, 1]], Affine(0.01, 0, 84.995, 0, -0.01, 27.01), 4326)
    assert sum(people for *_, people in read(path).population.points) == pytest.approx(40 + 20)
    with pytest.raises(InputError, match="has nobody in any"):
        read(path, area=(10, 10, 11, 11))


def test_a_projected_raster(tmp_path):
    corner = gpd.GeoSeries([shapely.Point(85.005, 27.008)], crs=4326).to_crs(32645)[0]
    path = write_raster(tmp_path / "a.tif", [[3, 4]], Affine(100, 0, corner.x, 0, -100, corner.y), 32645)
    lon, lat, people = np.array(read(path).population.points).T
    assert (people.sum(), lon.mean(), lat.mean()) == pytest.approx((7, 85.006, 27.00755), abs=1e-4)


def test_many_points_are_merged_and_nobody_is_lost(monkeypatch):
    monkeypatch.setattr(population, "_MOST_POINTS", 50)
    lon, lat = np.random.default_rng(0).uniform([85, 27], [85.02, 27.01], (400, 2)).T
    points = read(pd.DataFrame({"lon": lon, "lat": lat, "people": 2})).population.points
    assert len(points) <= 50
    assert sum(people for *_, people in points) == pytest.approx(800)
