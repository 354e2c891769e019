from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.problem import Demand, Origins, Place, Problem, ReversalRules


def make_town(seed=0, *, side=9, mode="none", exits=4, rules=None, **keys):
    """A grid of two-way streets with uneven capacities and times, left through its corners."""
    draw = np.random.default_rng(seed)
    at = np.arange(side * side).reshape(side, side)
    one = np.concatenate([at[:, :-1].ravel(), at[:-1].ravel()])
    other = np.concatenate([at[:, 1:].ravel(), at[1:].ravel()])
    lanes = np.tile(draw.choice([1, 1, 2], len(one)), 2)
    times = draw.uniform(20, 90, len(lanes))
    roads = Roads.of(np.r_[one, other], np.r_[other, one], lanes * 900.0, times, lanes=lanes, length=times * 10)
    network = Network(Junctions.of([str(each) for each in at.ravel()]), roads)
    starts = draw.choice(at[1:-1, 1:-1].ravel(), 25, replace=False)
    corners = [at[0, 0], at[-1, -1], at[0, -1], at[-1, 0]][:exits]
    problem = Problem(
        network,
        roads.capacity,
        roads.capacity / roads.lanes,
        tuple(Demand(f"d{n}", tuple(range(exits))) for n in range(len(starts))),
        Origins(np.arange(len(starts)), starts, draw.uniform(100, 500, len(starts))),
        tuple(Place(f"exit {n}", np.array([corner])) for n, corner in enumerate(corners)),
        ReversalRules(mode, roads.capacity * (mode != "none"), **(rules or {})),
    )
    return replace(problem, **keys)


@pytest.fixture(scope="session")
def town():
    return make_town


def make_city(seed, junctions, *, groups=1, mode="none", rules=None, crowd=40, **keys):
    """Irregular streets, some of them one-way, in whole steps. Each group leaves by its own part of the edge."""
    draw = np.random.default_rng(seed)
    points = draw.random((junctions, 2)) - 0.5
    sides = np.sort(Delaunay(points).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1)
    sides = np.unique(sides, axis=0)
    reach = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1) * np.sqrt(junctions)
    tree = minimum_spanning_tree(coo_array((reach, sides.T), shape=(junctions, junctions))).toarray()
    is_needed = tree[*sides.T] > 0
    is_kept = is_needed | ((reach < 2) & (draw.random(len(sides)) < 0.45))
    sides, reach, is_needed = sides[is_kept], reach[is_kept], is_needed[is_kept]
    sides = np.where(draw.random((len(sides), 1)) < 0.5, sides, sides[:, ::-1])
    both = np.r_[np.arange(len(sides)), np.flatnonzero(is_needed | (draw.random(len(sides)) < 0.7))]
    tail, head = np.r_[sides, sides[both[len(sides) :], ::-1]].T
    lanes = draw.choice([1, 1, 2, 3], len(sides))[both]
    capacity, time = lanes * draw.choice([1.0, 2.0], len(sides))[both], np.clip(np.rint(reach), 1, 3)[both]
    roads = Roads.of(tail, head, capacity, time, lanes=lanes, length=np.rint(300 * reach[both]) + 60)
    outermost = np.argsort(-np.linalg.norm(points, axis=1))
    exits = outermost[:6][np.argsort(np.arctan2(*points[outermost[:6]].T))]
    starts = draw.choice(outermost[6:], junctions // 4, replace=False)
    return Problem(
        Network(Junctions.of([str(each) for each in range(junctions)]), roads, time_unit="step"),
        roads.capacity,
        roads.capacity / roads.lanes,
        tuple(Demand(f"group {n}", tuple(each.tolist())) for n, each in enumerate(np.array_split(range(6), groups))),
        Origins(np.arange(len(starts)) % groups, starts, draw.integers(crowd // 4, crowd, len(starts)).astype(float)),
        tuple(Place(f"exit {n}", np.array([at])) for n, at in enumerate(exits)),
        ReversalRules(mode, roads.capacity * (mode != "none"), **(rules or {})),
        **keys,
    )


@pytest.fixture(scope="session")
def city():
    return make_city
