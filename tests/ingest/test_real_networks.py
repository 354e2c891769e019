"""Published maps and models, with the faults that they really have."""

from dataclasses import fields

import numpy as np
import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.trips import read_trips


@pytest.mark.parametrize(
    "name",
    [
        *("kathmandu/north.graphml", "osm/sf_highways.graphml", "osm/sf_arterials.overpass.json", "osm/leeds.osm"),
        *("osm/campo-grande.osm.gz", "osm/fiji_suva.osm.pbf", "osm/krems.osm.gz", "osm/portland_central.osm.pbf"),
    ],
)
def test_a_real_map_gives_sound_roads_and_ways_out(shared, name):
    network = read_network(shared / "data" / name)
    roads, paired = network.roads, network.roads.opposite >= 0
    speed = 3.6 * roads.length / roads.transit_time
    assert len(network.road_index) == len(roads) > 100
    assert (roads.tail[roads.opposite[paired]] == roads.head[paired]).all()
    assert 4 < speed.min() <= speed.max() < 140
    assert roads.capacity.min() > 0
    assert roads.length.max() < 50_000
    assert network.junctions.map_edge.any()


def test_kathmandu_is_the_same_in_both_formats_and_has_ways_out_on_every_side(shared):
    xml, overpass = (read_network(shared / "data/kathmandu" / name) for name in ("core.osm.gz", "core.overpass.json"))
    for one, other in ((xml.junctions, overpass.junctions), (xml.roads, overpass.roads)):
        for column in fields(one):
            assert np.array_equal(getattr(one, column.name), getattr(other, column.name))
    assert xml.notes == overpass.notes
    lon, lat = xml.junctions.lon[xml.junctions.map_edge], xml.junctions.lat[xml.junctions.map_edge]
    sides = np.array([lon < 85.2995, lon > 85.3375, lat < 27.658, lat > 27.730])
    assert sides.sum(axis=1).min() >= 5
    assert sides.any(axis=0).all()


@pytest.mark.parametrize(
    ("name", "roads", "zones", "first_capacity", "first_time"),
    [
        ("tntp/Anaheim_net.tntp", 914, 38, 9000, 1.090458488 * 60),
        ("tntp/EMA_net.tntp", 258, 0, 4938.061313, 0.238965 * 3600),
        ("tntp/Goldcoast_network_2016_01.tntp", 11140, 1068, 2 * 900, 0.327 * 60),
        ("tntp/Hessen-Asym_net.tntp", 6674, 245, 133333, 0.75 * 60),
        ("tntp/munich_net.tntp", 1872, 0, 1538, 83.5),
        ("gmns/freeway_interchange", 12, 0, 1400, 2193.040865 / 5280 / 55 * 3600),
        ("gmns/lima", 6095, 394, 1800, 277 / 5280 / 25 * 3600),
        ("gmns/sioux_falls", 76, 0, 25900.20064, 360),
    ],
)
def test_published_models(shared, name, roads, zones, first_capacity, first_time):
    network = read_network(shared / "data" / name)
    assert (len(network.roads), (~network.junctions.through).sum()) == (roads, zones)
    assert (network.roads.capacity[0], network.roads.transit_time[0]) == pytest.approx((first_capacity, first_time))


def test_sioux_falls_has_the_same_trips_in_both_formats(shared):
    tntp, gmns = (
        read_trips(shared / "data" / name) for name in ("tntp/SiouxFalls_trips.tntp", "gmns/sioux_falls/demand.csv")
    )
    assert tntp.vehicles.sum() == 360_600
    assert [tntp.origin.tolist(), tntp.vehicles.tolist()] == [gmns.origin.tolist(), gmns.vehicles.tolist()]
