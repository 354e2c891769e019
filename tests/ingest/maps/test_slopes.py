import numpy as np
import pyproj
import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.planner.errors import InputError

rasterio = pytest.importorskip("rasterio")

LEVEL = 72.0
"""Seconds for the kilometre of primary road that runs east from longitude 0."""


@pytest.fixture
def terrain(tmp_path):
    """Write a GeoTIFF of 10 m cells from a function of the metres east."""

    def write(height, *, crs="EPSG:4326", west=-200, nodata=None):
        east = west + 5 + 10 * np.arange(150)
        metre = 1 if crs == "EPSG:3857" else 1 / 111_195
        transform = rasterio.Affine(10 * metre, 0, west * metre, 0, -10 * metre, 200 * metre)
        path = tmp_path / "heights.tif"
        shape = {"width": 150, "height": 40, "count": 1, "dtype": "float32", "nodata": nodata}
        with rasterio.open(
            path, "w", driver="GTiff", crs=crs and pyproj.CRS(crs).to_wkt(), transform=transform, **shape
        ) as file:
            file.write(np.tile(height(east), (40, 1)).astype("float32"), 1)
        return path

    return write


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_climb_takes_longer_than_its_descent(street, terrain, crs):
    road = street("", elevation=terrain(lambda east: 1300 + east / 10, crs=crs))
    assert road("transit_time") == pytest.approx((LEVEL * 1.3, LEVEL * 1.1), rel=2e-3)
    assert any("from the elevation file" in note for note in road.notes)


@pytest.mark.parametrize(("tags", "factor"), [("", 1.2), ("tunnel=yes", 1), ("bridge=yes", 1), ("incline=0%", 1)])
def test_a_hill_slows_both_ways_unless_the_road_does_not_follow_it(street, terrain, tags, factor):
    road = street(tags, elevation=terrain(lambda east: 100 - np.abs(east - 500) / 10))
    assert road("transit_time") == pytest.approx((LEVEL * factor,) * 2, rel=5e-3)


def test_a_cliff_in_the_heights_is_capped(street, terrain):
    road = street("", elevation=terrain(lambda east: 5 * east))
    assert road("transit_time") == pytest.approx((LEVEL * 1.75, LEVEL * 1.25), rel=1e-3)


@pytest.mark.parametrize("nodata", [-32768, None])
def test_a_road_over_a_void_counts_as_level_and_is_reported(street, terrain, nodata):
    road = street("", elevation=terrain(lambda east: np.where(east > 600, -32768, east / 10), nodata=nodata))
    assert road("transit_time") == pytest.approx((LEVEL, LEVEL), rel=1e-3)
    assert any("1.0 km count as level" in note for note in road.notes)


def test_heights_tagged_on_junctions(write_map):
    nodes = {1: (0, 0, {"ele": "1400"}), 2: (1000, 0, {"ele": "1300 m"})}
    roads = read_network(write_map(nodes, {7: ([1, 2], {"highway": "primary"})})).roads
    assert roads.transit_time == pytest.approx([LEVEL * 1.1, LEVEL * 1.3], rel=1e-3)


def test_unusable_heights_are_refused(street, terrain, tmp_path):
    with pytest.raises(InputError, match="no heights where the roads are"):
        street("", elevation=terrain(np.abs, west=90_000))
    with pytest.raises(InputError, match="no coordinate system"):
        street("", elevation=terrain(np.abs, crs=None))
    with pytest.raises(InputError, match="no such file"):
        street("", elevation=tmp_path / "absent.tif")
    path = terrain(np.abs)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match=r"truncated|not a readable GeoTIFF"):
        street("", elevation=path)
    path.write_text("heights")
    with pytest.raises(InputError, match="not a readable GeoTIFF"):
        street("", elevation=path)
