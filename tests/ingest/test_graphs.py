import networkx as nx
import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.planner.errors import InputError


def roads(network):
    ids, roads = network.junctions.id, network.roads
    return sorted(zip(ids[roads.tail], ids[roads.head], roads.capacity, roads.transit_time, roads.lanes, strict=True))


@pytest.mark.parametrize("saved", [False, True])
def test_a_graph_with_capacities_is_read_as_it_stands(tmp_path, saved):
    graph = nx.MultiDiGraph()
    graph.add_node(1, x=85.3, y=27.7, map_edge=True)
    graph.add_node("b", x=85.31, y=27.71, through=False)
    graph.add_edge(1, "b", capacity=900, transit_time=1.125, lanes=2, highway="primary")
    graph.add_edge(1, "b", capacity=600, transit_time=7.0)
    if saved:
        nx.write_graphml(graph, graph := tmp_path / "roads.graphml")
    network = read_network(graph)
    assert roads(network) == [("1", "b", 600, 7, 1), ("1", "b", 900, 1.125, 2)]
    junctions = network.junctions
    assert (junctions.lon.tolist(), junctions.lat.tolist()) == ([85.3, 85.31], [27.7, 27.71])
    assert (junctions.map_edge.tolist(), junctions.through.tolist()) == ([True, False], [True, False])


def test_an_undirected_edge_is_a_road_each_way_and_a_layout_is_no_map():
    graph = nx.Graph([((0, 0), (0, 1), {"capacity": 5, "travel_time": 2})])
    nx.set_node_attributes(graph, {(0, 0): {"x": 0.1, "y": -0.7}, (0, 1): {"x": 0.9, "y": 0.3}})
    network = read_network(graph, time_unit="step")
    assert roads(network) == [("(0, 0)", "(0, 1)", 5, 2, 1), ("(0, 1)", "(0, 0)", 5, 2, 1)]
    assert (network.roads.opposite.tolist(), network.has_coordinates) == ([1, 0], False)


@pytest.mark.parametrize(("nodes", "ids"), [(["Sa\u0303o", "b "], ["São", "b"]), (["1.0", "2.0"], ["1", "2"])])
def test_nodes_keep_their_positions_when_their_ids_are_tidied(nodes, ids):
    graph = nx.DiGraph([(*nodes, {"capacity": 5, "transit_time": 2})])
    graph.add_nodes_from([(nodes[1], {"lon": 85.3, "lat": 27.7}), "lone"])
    network = read_network(graph)
    assert (network.junctions.id.tolist(), network.junctions.lon[1]) == (ids, 85.3)
    assert network.notes == ("Left out 1 node with no edges.",)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "has no edges"),
        ([(1, 2, {"weight": 3})], "have no capacity or transit_time"),
        ([(1, 2, {"capacity": 1, "transit_time": 1}), (2, 3, {"capacity": 1})], "edge 2 to 3: transit_time is blank"),
        ([(1, "1", {"capacity": 1, "transit_time": 1})], "read the same as text"),
        ([("a", "a ", {"capacity": 1, "transit_time": 1})], "read the same as text"),
        ([(1, 2, {"highway": "primary"})], "without its position"),
    ],
)
def test_bad_graphs(edges, message):
    with pytest.raises(InputError, match=message):
        read_network(nx.DiGraph(edges))
