"""One map gives one network, in every format."""

import bz2
import gzip
import json
import lzma
from dataclasses import fields
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import osmium
import osmnx
import pytest

from laneflow.ingest import limits
from laneflow.ingest.networks.sources import read_network
from laneflow.planner.errors import InputError


@pytest.fixture
def xml(write_map, town):
    nodes, ways = town
    nodes |= {-1: (1000, 450), -2: (900, 430), 3: (50, 30), 4: (60, 70)}
    ways |= {
        1: ([184, -2, -1], {"highway": "trunk", "oneway": "yes", "width": "7", "bridge": "yes", "ref": "H2"}),
        2: ([100, 3, 4, 111], {"highway": "tertiary", "lanes": "1"}),
        3: ([122, 133], {"highway": "footway"}),
    }
    return write_map(nodes, ways, origin=(85.3, 27.7))


def as_overpass(xml, *, inline=False):
    root = ElementTree.parse(xml).getroot()
    places = {int(node.get("id")): {key: float(node.get(key)) for key in ("lat", "lon")} for node in root.iter("node")}
    elements = []
    for way in root.iter("way"):
        nodes = [int(point.get("ref")) for point in way.iter("nd")]
        tags = {tag.get("k"): tag.get("v") for tag in way.iter("tag")}
        geometry = {"geometry": [places[node] for node in nodes]} if inline else {}
        elements.append({"type": "way", "id": int(way.get("id")), "nodes": nodes, "tags": tags, **geometry})
    nodes = [] if inline else [{"type": "node", "id": node, **place} for node, place in places.items()]
    return json.dumps({"elements": (elements + nodes + elements)[::-1]}).encode()


def as_pbf(xml):
    path = xml.with_name("written.pbf")
    with osmium.SimpleWriter(str(path), overwrite=True) as writer:
        for kind in (osmium.osm.WAY, osmium.osm.NODE):
            for item in osmium.FileProcessor(str(xml), kind):
                writer.add(item)
    return path.read_bytes()


FORMS = {
    "map.osm.gz": lambda xml: gzip.compress(xml.read_bytes()),
    "map.osm.bz2": lambda xml: bz2.compress(xml.read_bytes()),
    "map.osm.xz": lambda xml: lzma.compress(xml.read_bytes()),
    "unpacked by the browser.osm.gz": lambda xml: xml.read_bytes(),
    "interpreter": lambda xml: b"\n" + xml.read_bytes(),
    "utf16.xml": lambda xml: xml.read_text("utf-8").replace("UTF-8", "UTF-16").encode("utf-16"),
    "MAP.PBF": as_pbf,
    "map.json": as_overpass,
    "geom.json.gz": lambda xml: gzip.compress(as_overpass(xml, inline=True)),
}


def columns(network):
    parts = network.junctions, network.roads
    return [getattr(part, column.name).tolist() for part in parts for column in fields(part)]


def streets(network, *names):
    """The roads without their ids and their order."""
    ids, roads = network.junctions.id, network.roads
    names = names or ("lanes", "capacity", "highway", "name", "ref", "bridge", "reversible", "lanes_source", "shape")
    figures = (getattr(roads, name) for name in names)
    return sorted(zip(ids[roads.tail], ids[roads.head], roads.opposite >= 0, *figures, strict=True))


@pytest.mark.parametrize("name", FORMS)
def test_every_file_format_gives_the_same_network(xml, name):
    path = xml.with_name(name)
    path.write_bytes(FORMS[name](xml))
    assert columns(read_network(path)) == columns(read_network(xml))


@pytest.mark.parametrize("name", FORMS)
def test_a_truncated_file_is_refused(xml, name):
    path, whole = xml.with_name(name), FORMS[name](xml)
    for share in (0.02, 0.5, 0.99):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match="truncated"):
            read_network(path)


@pytest.mark.parametrize("simplify", [False, True])
@pytest.mark.parametrize("form", ["graph", "graphml", "undirected"])
def test_an_osmnx_graph_gives_the_same_roads(xml, simplify, form):
    graph = osmnx.graph_from_xml(xml, simplify=False)
    if simplify:
        graph = osmnx.simplify_graph(graph, edge_attrs_differ=["osmid"])
    if form == "graphml":
        osmnx.save_graphml(graph, graph := xml.with_name("map.graphml"))
    network = read_network(osmnx.convert.to_undirected(graph) if form == "undirected" else graph)
    assert streets(network) == streets(read_network(xml))
    assert streets(network, "id", "transit_time") == streets(read_network(xml), "id", "transit_time")


def test_a_projected_graph_is_placed_on_earth(xml):
    network, expected = read_network(osmnx.project_graph(osmnx.graph_from_xml(xml, simplify=False))), read_network(xml)
    assert network.junctions.lat == pytest.approx(expected.junctions.lat)
    assert network.roads.length == pytest.approx(expected.roads.length, abs=0.02)


def two_nodes(**tags):
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_node("a", x=0.0, y=0.0, elevation=0)
    graph.add_node("b", x=0.009, y=0.0, elevation=tags.pop("rise", 0))
    graph.add_edges_from([("a", "b"), ("b", "a")], **{"highway": "primary", "oneway": False} | tags)
    return graph


def test_merged_tags_are_read_as_their_most_limiting():
    merged = {"lanes": ["4", "2"], "maxspeed": "['60', '30 mph']", "highway": ["primary", "tertiary"], "osmid": [9, 8]}
    roads = read_network(two_nodes(**merged, width=np.nan)).roads
    assert (roads.id[0], roads.lanes[0], roads.highway[0]) == ("w8-1", 1, "tertiary")
    assert roads.length[0] / roads.transit_time[0] == pytest.approx(13.41, abs=0.01)
    with pytest.raises(InputError, match="access=no"):
        read_network(two_nodes(access=["yes", "no"]))


def test_a_graphs_elevations_give_slopes():
    network = read_network(two_nodes(rise=100))
    assert network.junctions.id[network.roads.tail].tolist() == ["a", "b"]
    assert network.roads.transit_time == pytest.approx([72 * 1.3, 72 * 1.1], rel=2e-3)


def test_a_graph_that_osmnx_truncated_has_edges_where_it_was_cut(xml):
    graph = osmnx.graph_from_xml(xml, simplify=False)
    nx.set_node_attributes(graph, osmnx.stats.count_streets_per_node(graph), "street_count")
    network = read_network(osmnx.truncate.truncate_graph_bbox(graph, (85.29, 27.7015, 85.3058, 27.7058)))
    assert set(network.junctions.id[network.junctions.map_edge]) == {"142", "146", "164"}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", '{"elements": [], "remark": "runtime error: Query timed out"}', "only part of the map.*timed out"),
        ("a.osm", "<osm><remark> runtime error: out of memory </remark></osm>", "only part of the map.*memory"),
        ("a.json", '{"type": "FeatureCollection", "features": []}', "holds no features"),
        ("a.json", '{"roads": 3}', "not an Overpass answer"),
        ("a.json", '{"elements": [{"type": "node", "id": 1}]}', "element 1: it has no 'lon'"),
        ("a.osm", '<osm>\n<node id="x" lat="1" lon="1"/></osm>', "line 2"),
        ("a.osm", '<osm><way id="1"><nd ref="2"/><tag k="highway" v="primary"/></way></osm>', "none of their nodes"),
        ("a.osm.pbf", "<!DOCTYPE html><html>Not found</html>", "is a web page"),
        ("a.osm.pbf", "not a map at all", "not an OpenStreetMap PBF"),
        ("a.graphml", "<graphml><graph>", "not valid GraphML"),
        ("a.osm", "", "is empty"),
    ],
)
def test_bad_files_are_refused_by_name_and_cause(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_network(tmp_path / name)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MAP_BYTES", 500, "holds more"), ("UNPACKED_BYTES", 5000, "unpacks to more"), ("ROADS", 100, "100 roads")],
)
def test_limits(xml, monkeypatch, limit, value, message):
    path = xml.with_name("map.osm.gz")
    path.write_bytes(gzip.compress(xml.read_bytes()))
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_network(path)


def test_a_map_has_no_steps(xml):
    with pytest.raises(InputError, match="in seconds"):
        read_network(xml, time_unit="step")
