"""Generated cities, too large for HiGHS to finish the descent's work, against independent answers."""

import os
from dataclasses import replace

import numpy as np
import pytest

from laneflow.planner.model.solution import Search
from laneflow.planner.solving import solve_problem

SEEDS = int(os.environ.get("LANEFLOW_SEEDS", "1"))


@pytest.mark.parametrize(
    ("seed", "junctions", "mode", "vehicles", "steps"),
    [
        (1, 300, "none", 1877, 103),
        (2, 500, "none", 3183, 348),
        (6, 800, "none", 4934, 277),
        (3, 300, "capacity", 1788, 71),
        (4, 400, "capacity", 2226, 130),
        (5, 300, "lanes", 1852, 77),
    ],
)
def test_a_city_is_planned_near_its_optimum(city, seed, junctions, mode, vehicles, steps):
    """`steps` is the least whole horizon at which OR-Tools' maximum flow on the time-expanded network moves everybody.

    With reversal, each direction there has both directions' capacity, which is exact for one group of destinations.
    """
    problem = city(seed, junctions, mode=mode)
    assert problem.origins.vehicles.sum() == vehicles, "The generator has changed, so the optima must be found again."
    plan = solve_problem(problem, Search())
    assert steps - 1 < plan["time"] <= 1.012 * steps
    assert 0.99 * (steps - 1) < plan["lower_bound"] <= steps
    assert not plan["weak"]


def drawn(city, seed, kind):
    draw = np.random.default_rng(seed)
    groups = int(draw.integers(1, 4))
    # With several groups, and more so with whole lanes, `exact` cannot finish the larger ones in seconds.
    junctions = int(draw.integers(25, 26 + 55 // groups ** (2 if kind in ("lanes", "max_km") else 1)))
    keys = {
        "plain": {"mode": ("none", "capacity")[seed % 2]},
        "lanes": {"mode": "lanes", "rules": {"efficiency": 0.7}},
        "max_km": {"mode": "lanes", "rules": {"max_km": float(draw.integers(1, 5))}},
        "shelters": {"mode": ("none", "capacity")[seed % 2]},
        "one_route": {"one_route": True},
    }[kind]
    problem = city(seed, junctions, groups=groups, crowd=20, **keys)
    if kind != "shelters":
        return problem
    needed = np.bincount(problem.origins.demand, problem.origins.vehicles)
    rooms = [1.03 * count / (6 // groups) for count in needed for _ in range(6 // groups)]
    places = tuple(replace(place, capacity=room) for place, room in zip(problem.places, rooms, strict=True))
    return replace(problem, places=places)


def most_delivered(problem, horizon):
    """By `exact`, which answers for one horizon many times sooner than it searches for the least."""
    plan = solve_problem(replace(problem, method="exact", objective="maximum", horizon=horizon), Search(gap=1e-6))
    assert plan["stopped_by"] != "time_limit"
    return plan["delivered"]


def cases(**counts):
    return [(kind, seed) for kind, count in counts.items() for seed in range(10, 10 + count * SEEDS)]


@pytest.mark.parametrize(("kind", "seed"), cases(plain=4, shelters=4, lanes=2, max_km=2))
def test_exact_beats_neither_the_bound_nor_by_much_the_plan(city, kind, seed):
    problem = drawn(city, seed, kind)
    plan, everybody = solve_problem(problem, Search()), problem.origins.vehicles.sum()
    assert plan["delivered"] == pytest.approx(everybody)
    # The earlier of the two moments would be implied by the later.
    assert most_delivered(problem, max(plan["lower_bound"] * 0.999, plan["time"] / 1.04)) < everybody * (1 - 1e-6)


@pytest.mark.parametrize(("kind", "seed"), cases(plain=3, shelters=3))
def test_the_most_delivered_is_near_that_of_exact(city, kind, seed):
    problem = replace(drawn(city, seed, kind), objective="maximum", horizon=10.0)
    plan, most = solve_problem(problem, Search()), most_delivered(problem, 10.0)
    assert 0.97 * most <= plan["delivered"] <= most * (1 + 1e-6) <= plan["upper_bound"] * (1 + 2e-6)


@pytest.mark.parametrize(("kind", "seed"), cases(one_route=3))
def test_single_routes_state_their_price_against_the_optimum_of_exact(city, kind, seed):
    problem = drawn(city, seed, kind)
    plan, free = solve_problem(problem, Search()), replace(problem, one_route=False)
    assert len(plan["routes"]) == len(problem.origins)
    assert most_delivered(free, plan["time_with_free_routes"] / 1.03) < plan["delivered"] * (1 - 1e-6)
    assert plan["lower_bound"] <= plan["time"] < 1.3 * plan["lower_bound"]
