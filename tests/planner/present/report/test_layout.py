import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.present.report.layout import with_positions


def network(size, pairs, time=1.0, **coordinates):
    tail, head = zip(*pairs, strict=True)
    return Network(Junctions.of(list(map(str, range(size))), **coordinates), Roads.of(tail, head, 1.0, time))


def positions(laid_out):
    return np.column_stack([laid_out.junctions.lon, laid_out.junctions.lat])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=1, max_size=16))
def test_no_two_junctions_coincide_whatever_the_roads(pairs):
    drawn = positions(with_positions(network(8, pairs), [], []))
    assert pdist(drawn).min() > 0.01 * pdist(drawn).max()


def test_traffic_runs_from_left_to_right():
    diamond = network(4, [(0, 1), (0, 2), (1, 3), (2, 3)])
    for origin, end in ((0, 3), (3, 0), (1, 2)):
        x = with_positions(diamond, [origin], [end]).junctions.lon
        assert (x.argmin(), x.argmax()) == (origin, end)


def test_a_large_grid_is_drawn_as_a_grid():
    cell = np.arange(30 * 20).reshape(30, 20)
    pairs = [*zip(cell[:-1].flat, cell[1:].flat, strict=True), *zip(cell[:, :-1].flat, cell[:, 1:].flat, strict=True)]
    drawn = positions(with_positions(network(cell.size, pairs), [], []))
    assert procrustes(np.argwhere(cell >= 0), drawn)[2] < 0.05


def test_parallel_roads_do_not_hide_each_other():
    shapes = with_positions(network(2, [(0, 1), (0, 1), (0, 1), (1, 0)]), [0], [1]).roads.shape
    assert len(set(shapes[:3])) == 3
    assert shapes[3] == shapes[0]


def test_a_junction_without_coordinates_goes_between_its_neighbours():
    partly = network(3, [(0, 1), (1, 2)], lon=[85.0, np.nan, 85.2], lat=[27.0, np.nan, 27.4])
    assert np.allclose(positions(with_positions(partly, [], [])), [[85.0, 27.0], [85.1, 27.2], [85.2, 27.4]])
