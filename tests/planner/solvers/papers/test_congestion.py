"""Transit times that depend on the inflow: method `bow-graph`, and the verifier's check of its plans."""

import os
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import laneflow
from laneflow.planner.model.congestion import Bpr, Congestion, Tabulated

CURVES = (Bpr(), Bpr(3, 2), Tabulated((0, 0.3, 0.4, 1), (1, 1, 6, 8)))
ROADS = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "capacity": [4, 4], "transit_time": [10, 10]})
STREET = laneflow.read_network(ROADS, time_unit="step")


def street(**keys):
    return laneflow.Scenario(**{"demand": {"from": "a", "to": "b", "vehicles": 40}, "method": "bow-graph"} | keys)


@pytest.mark.parametrize(("mode", "capacity"), [("none", 4), ("capacity", 8), ("lanes", 4 + 0.7 * 4)])
@pytest.mark.parametrize(
    ("congestion", "factor"),
    [
        ({}, lambda load: 1 + 0.15 * load**4),
        ({"alpha": 2, "beta": 2}, lambda load: 1 + 2 * load**2),
        ({"table": [[0, 1], [0.5, 1], [1, 5]]}, lambda load: np.maximum(1, 8 * load - 3)),
    ],
)
def test_one_road_is_driven_at_its_best_steady_rate(mode, capacity, congestion, factor):
    rates = np.linspace(0.001, capacity, 100_000)
    plan = laneflow.solve(STREET, street(congestion=congestion, reversal={"mode": mode}))
    assert plan.time == pytest.approx((40 / rates + 10 * factor(rates / capacity)).min(), rel=2e-3)
    assert plan.time <= 2.1 * plan.lower_bound
    assert plan.record["inflow_dependent"]
    assert plan.routes.transit_time[0] == pytest.approx(10 * factor(plan.roads.peak_rate[0] / capacity))


@pytest.mark.parametrize("seed", range(6 * int(os.environ.get("LANEFLOW_SEEDS", 1))))
def test_the_factor_holds_and_exact_brackets_the_optimum(small, seed):
    """No road is quicker than when it is empty, and a plan for full roads can always be driven."""
    plain = small.random(seed, commodities=2, shelters=seed % 5 == 3, waiting="anywhere", epsilon=0.5)
    curve, roads = CURVES[seed % 3], plain.network.roads
    plan = small.plan(plain, method="bow-graph", congestion=Congestion((curve,), np.zeros(len(roads), dtype=int)))
    slowest = replace(roads, transit_time=roads.transit_time * np.ceil(curve.factor(np.ones(1))))
    assert small.plan(plain)["lower_bound"] <= plan["time"] + 1e-6
    assert plan["lower_bound"] <= small.plan(plain, network=replace(plain.network, roads=slowest))["time"] + 1e-6
    assert plan["time"] <= 2.5 * plan["lower_bound"]


def test_where_no_steady_flow_keeps_the_factor_the_bows_take_turns(small):
    """One vehicle must pass six roads, each of which its own crowd makes ten times as slow. Steadily, that is 60."""
    line = "abcdefg"
    roads = [(here, there, 10, 1) for here, there in pairwise(line)]
    demands = [({"a": 0.1}, "g"), *(({here: 60}, there) for here, there, *_ in roads)]
    congestion = Congestion((Tabulated((0, 0.05, 0.06, 1), (1, 1, 10, 10)),), np.zeros(6, dtype=int))
    problem = small.problem(roads, demands, method="bow-graph", waiting="anywhere", congestion=congestion, epsilon=0.5)
    plan = small.plan(problem)
    assert plan["time"] <= 2.5 * plan["lower_bound"]
    assert plan["time"] < 20


def test_the_verifier_holds_each_wave_to_the_inflow_that_it_meets():
    scenario = street(congestion={"alpha": 1, "beta": 1}, reversal={"mode": "none"})

    def faults(*waves):
        routes = [
            {
                "demand": "d1",
                "nodes": ["a", "b"],
                "roads": ["1"],
                "departures": [{"start": start, "end": start + 10, "rate": 2}],
            }
            | ({"road_times": [time]} if time else {})
            for start, time in waves
        ]
        return laneflow.verify(STREET, scenario, {"routes": routes})

    assert faults((0, 15), (10, 15)) == faults((0, 20), (9, 20)) == []
    assert faults((0, 20), (9, 15)) == ["route 2 allows 15 for road 1 (a to b), which takes 19.9999 at its inflow of 4"]
    assert "must list road_times" in faults((0, 15), (10, None))[0]
    plan = laneflow.solve(STREET, scenario)
    assert "the scenario has no congestion" in laneflow.verify(STREET, street(), plan)[-1]


def test_a_table_may_be_a_file_and_a_later_entry_overrides(tmp_path):
    (tmp_path / "curve.csv").write_text("load,factor\n0,1\n1,1\n")
    entries = [{"alpha": 5}, {"road": "1", "table": tmp_path / "curve.csv"}]
    assert laneflow.solve(STREET, street(congestion=entries, reversal={"mode": "none"})).time == pytest.approx(20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"congestion": {}, "method": "routes"}, r'does not cover congestion.*"bow-graph" \(with waiting'),
        ({"congestion": {}, "objective": "maximum", "horizon": 5}, "No method covers"),
        ({"congestion": {"alpha": 1, "table": [[0, 1], [1, 2]]}}, "not both"),
        ({"congestion": {"table": [[0, 1], [0.5, 2]]}}, "end at a load from 1"),
        ({"congestion": {"table": [[0, 1], [0.5, 2], [1, 1.5]]}}, "must not fall"),
        ({"congestion": {"road": "9"}}, "no road '9'"),
        ({"congestion": {"classes": "primary"}}, "no road meets"),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(laneflow.InputError, match=message):
        laneflow.solve(STREET, street(**keys))
