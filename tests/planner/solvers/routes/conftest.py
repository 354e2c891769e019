from dataclasses import replace

import numpy as np
import pytest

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
