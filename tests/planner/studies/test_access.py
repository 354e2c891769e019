import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import laneflow
from laneflow.planner.model.network import Junctions, Network, Roads


def network_of(streets, edges=(), size=None):
    size = size or max(map(max, streets)) + 1
    tail, head = np.array(streets).T
    junctions = Junctions.of(
        list(map(str, range(size))), lon=np.arange(size) / 100, lat=0.0, map_edge=np.isin(range(size), edges)
    )
    return Network(junctions, Roads.of(np.append(tail, head), np.append(head, tail), 600, 10, length=100.0))


def by_networkx(network):
    """The parts that one street joins to the map's edges, each as large as it can be."""
    ids, roads = np.where(network.junctions.map_edge, "outside", network.junctions.id), network.roads
    once = roads.opposite < np.arange(len(roads))
    graph = nx.MultiGraph(zip(ids[roads.tail[once]], ids[roads.head[once]], strict=True))
    graph.add_node("outside")
    graph = graph.subgraph(nx.node_connected_component(graph, "outside")).copy()
    without_bridges = graph.copy()
    without_bridges.remove_edges_from(list(nx.bridges(graph)))
    graph.remove_nodes_from(nx.node_connected_component(without_bridges, "outside"))
    return {frozenset(part) for part in nx.connected_components(graph)}


def outermost(frame):
    found = set(map(frozenset, frame["junctions"]))
    return {each for each in found if not any(each < other for other in found)}


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 11), st.integers(0, 11)).filter(lambda ends: ends[0] != ends[1]),
        min_size=1,
        max_size=16,
    )
)
def test_it_agrees_with_networkx(streets):
    network = network_of(streets, edges=(0, 1), size=12)
    found = laneflow.access(network)
    assert outermost(found) == by_networkx(network)
    for row in found.itertuples():
        road, ids = network.road_index[row.road], network.junctions.id
        assert (ids[network.roads.tail[road]] in row.junctions, ids[network.roads.head[road]]) == (True, row.junction)


def test_it_agrees_with_networkx_on_paradise(shared):
    network = laneflow.read_network(shared / "data/camp-fire/roads.graphml")
    found = laneflow.access(network, shared / "data/camp-fire/zones.geojson")
    assert set(map(frozenset, found["junctions"])) == by_networkx(network)
    assert found["name"][0] == "Indian Drive"


RING = [(0, 1), (1, 2), (2, 3), (3, 0)]


def test_with_no_edge_the_rest_is_the_largest_part_and_people_come_first():
    network = network_of([*RING, (0, 4), (4, 5), (2, 6), (7, 8)])
    homes = pd.DataFrame({"lon": [0.05, 0.06, 0.0, 0.08], "lat": 0.0, "people": [3, 40, 500, 7]})
    found = laneflow.access(network, homes)
    assert found[["junctions", "people", "length"]].to_numpy().tolist() == [[["6"], 40, 100], [["4", "5"], 3, 200]]
    assert "2 junctions, with 7 people" in found.attrs["warnings"][0]
    assert laneflow.access(network, min_junctions=2)["junction"].tolist() == ["0"]


def test_a_town_that_hangs_on_one_road_is_listed_with_what_hangs_on_it():
    found = laneflow.access(network_of([*RING, (2, 4), (0, 5), (5, 6), (5, 7)], edges=(6, 7)))
    assert found["junctions"].tolist() == [list("01234"), ["4"]]
