"""How ways become junctions and roads."""

import random

import networkx as nx
import numpy as np
import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.networks.summary import street_lengths
from laneflow.planner.errors import InputError
from laneflow.planner.model import shapes

STREET = {"highway": "residential"}
LINE = {node: (100 * node, 0) for node in range(1, 8)}


def ends(network):
    ids, roads = network.junctions.id, network.roads
    return {road: (ids[tail], ids[head]) for road, tail, head in zip(roads.id, roads.tail, roads.head, strict=True)}


def test_ids_name_the_way_the_piece_and_the_direction(write_map):
    ways = {5: ([1, 2, 3, 4], STREET), 6: ([3, 9], STREET | {"oneway": "-1"})}
    network = read_network(write_map(LINE | {9: (300, 100)}, ways))
    assert ends(network) == {
        **{"w5-1": ("1", "3"), "w5-1r": ("3", "1"), "w5-2": ("3", "4"), "w5-2r": ("4", "3")},
        "w6-1r": ("9", "3"),
    }
    assert network.roads.opposite.tolist() == [1, 0, 3, 2, -1]
    assert network.roads.length == pytest.approx([200, 200, 100, 100, 100], abs=0.02)
    assert "OpenStreetMap" in network.credit


def test_each_direction_holds_its_bends_in_driving_order(write_map):
    network = read_network(write_map(LINE, {5: ([1, 2, 3, 4], STREET)}))
    there, back = shapes.line(network, 0), shapes.line(network, 1)
    assert (np.diff(there[:, 0]) > 0).tolist() == [True] * 3
    assert there.tolist() == back[::-1].tolist()


def test_a_way_is_split_at_missing_nodes_and_never_bridged(write_map):
    network = read_network(write_map(LINE, {5: ([98, 1, 2, 99, 4, 5, 97, 7], STREET)}))
    assert set(ends(network).values()) == {("1", "2"), ("2", "1"), ("4", "5"), ("5", "4")}
    assert "Split 1 way at nodes that are missing from the map." in network.notes


def test_josm_edits(write_map):
    deleted = (
        '<way id="3" action="delete"><nd ref="-1"/><nd ref="5"/><tag k="highway" v="primary"/></way>'
        '<way id="4" visible="false"><nd ref="-2"/><nd ref="5"/><tag k="highway" v="primary"/></way>'
        '<node id="6" action="delete" lat="0" lon="0.1"/>'
    )
    path = write_map({-1: (0, 0), -2: (100, 0), 5: (0, 100)}, {-9: ([-1, -2, 6], STREET)}, extra=deleted)
    assert ends(read_network(path)) == {"w-9-1": ("-1", "-2"), "w-9-1r": ("-2", "-1")}


def test_repeated_and_coincident_nodes_give_no_road_of_zero_length(write_map):
    ways = {5: ([1, 1, 2, 2], STREET), 6: ([2, 8], {"highway": "primary"}), 7: ([3, 3], STREET), 8: ([], STREET)}
    network = read_network(write_map(LINE | {8: LINE[2]}, ways))
    assert set(ends(network)) == {"w5-1", "w5-1r", "w6-1", "w6-1r"}
    assert network.roads.transit_time.min() > 0


def test_a_loop_keeps_its_length_and_joins_two_junctions(write_map):
    nodes = LINE | {8: (300, 100), 9: (200, 100)}
    network = read_network(write_map(nodes, {5: ([1, 2], STREET), 6: ([2, 3, 8, 9, 2], STREET)}))
    assert (network.roads.tail != network.roads.head).all()
    assert street_lengths(network).sum() == pytest.approx(500, abs=0.1)


def test_parallel_roads_both_stay_each_with_its_own_opposite(write_map):
    ways = {5: ([1, 2], STREET), 6: ([1, 9, 2], {"highway": "primary"}), 7: ([2, 1], STREET | {"oneway": "yes"})}
    roads = read_network(write_map(LINE | {9: (150, 50)}, ways)).roads
    assert roads.id.tolist() == ["w5-1", "w5-1r", "w6-1", "w6-1r", "w7-1"]
    assert roads.opposite.tolist() == [1, 0, 3, 2, -1]


def test_joining_ways_never_hides_the_narrowest(write_map):
    wide, narrow = {"highway": "primary", "lanes": "4"}, {"highway": "primary", "lanes": "1"}
    ways = {5: ([2, 3], wide), 6: ([2, 1], wide), 7: ([3, 4], narrow), 8: ([4, 5], wide)}
    network = read_network(write_map(LINE, ways))
    lanes = dict(zip(ends(network).values(), network.roads.lanes, strict=True))
    assert [lanes["1", "3"], lanes["3", "4"], lanes["4", "5"], len(lanes)] == [2, 0.5, 2, 6]
    assert ends(network)["w5-1"] == ("1", "3")


@pytest.mark.parametrize(
    ("first", "second", "joined"),
    [
        ({"oneway": "yes"}, {"oneway": "-1"}, True),
        ({"oneway": "yes"}, {"oneway": "yes"}, False),
        ({"incline": "5%"}, {"incline": "-5%"}, True),
        ({"incline": "5%"}, {"incline": "5%"}, False),
        ({"name": "A"}, {"name": "B"}, False),
        ({"bridge": "yes"}, {}, False),
    ],
)
def test_ways_drawn_towards_each_other_join_only_if_they_drive_alike(write_map, first, second, joined):
    network = read_network(write_map(LINE, {5: ([1, 2], STREET | first), 6: ([3, 2], STREET | second)}))
    assert ("2" not in network.junction_index) == joined


@pytest.mark.parametrize(
    ("tags", "profile", "passes"),
    [
        ({"barrier": "bollard"}, "general", False),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, "general", True),
        ({"barrier": "gate"}, "general", True),
        ({"barrier": "gate", "access": "private"}, "general", False),
        ({"barrier": "bollard"}, "walking", True),
    ],
)
def test_barriers(write_map, tags, profile, passes):
    network = read_network(write_map(LINE | {3: (300, 0, tags)}, {5: ([1, 2, 3, 4, 5], STREET)}), profile=profile)
    assert (("1", "5") in ends(network).values()) == passes


def test_a_road_across_the_antimeridian_is_short(write_map):
    network = read_network(write_map(LINE, {5: ([1, 7], STREET)}, origin=(179.997, 0)))
    assert network.junctions.lon.min() < -179 < 179 < network.junctions.lon.max()
    assert network.roads.length[0] == pytest.approx(600, abs=0.1)


@pytest.mark.parametrize(
    ("tags", "message"),
    [({"building": "yes"}, "none of its ways has a highway"), ({"highway": "path"}, "highway=path")],
)
def test_a_map_without_roads_says_why(write_map, tags, message):
    with pytest.raises(InputError, match=message):
        read_network(write_map(LINE, {5: ([1, 2], tags)}))


@pytest.mark.parametrize("seed", range(25))
def test_random_maps_keep_every_distance_between_junctions(write_map, seed):
    draw = random.Random(seed)
    nodes = {node: (draw.uniform(0, 900), draw.uniform(0, 900)) for node in range(1, 30)}
    ways = {1: ([1, 2], STREET)}
    for way in range(2, 16):
        start = draw.choice([ways[way - 1][0][-1], ways[way - 1][0][0], draw.randint(1, 31)])
        refs = [start, *(draw.randint(1, 31) for _ in range(draw.randint(1, 2)))]
        ways[way] = refs, STREET | {"oneway": draw.choice(["no", "no", "yes", "-1"])}
    drawn = nx.MultiDiGraph()
    for refs, tags in ways.values():
        for step in nx.utils.pairwise(refs):
            if set(step) <= nodes.keys() and step[0] != step[1]:
                pairs = {"yes": [step], "-1": [step[::-1]]}.get(tags.get("oneway"), [step, step[::-1]])
                drawn.add_edges_from(pairs, weight=np.hypot(*np.subtract(nodes[step[0]], nodes[step[1]])))
    network = read_network(write_map(nodes, ways))
    built = nx.MultiDiGraph()
    for (tail, head), length in zip(ends(network).values(), network.roads.length, strict=True):
        built.add_edge(int(tail), int(head), weight=length)
    assert len(network.road_index) == len(network.roads)
    assert nx.number_of_selfloops(built) == 0
    assert built.size("weight") == pytest.approx(drawn.size("weight"), rel=1e-4)
    for start, found in nx.all_pairs_dijkstra_path_length(built):
        expected = nx.single_source_dijkstra_path_length(drawn, start)
        assert found == pytest.approx({node: each for node, each in expected.items() if node in built}, abs=0.2)
