"""The order of a table's rows changes no plan."""

import numpy as np
import pandas as pd
import pytest

import laneflow

COLUMNS = ["from", "to", "capacity", "transit_time"]
SETTINGS = [
    *({"method": method} for method in ("routes", "exact", "proportional", "flow-dependent", "length-bounded")),
    {"method": "condensed", "delta": 2},
    {"method": "decomposition", "objective": "maximum", "horizon": 8, "storage": [{"node": "1,1", "capacity": 9}]},
    {"method": "bow-graph", "congestion": {}, "epsilon": 1},
    {"method": "exact", "objective": "earliest", "time_model": "discrete"},
    {"method": "routes", "mobilisation": [[0, 0], [4, 1]]},
]


@pytest.mark.parametrize("method", ["proportional", "flow-dependent"])
@pytest.mark.parametrize("order", [range(8), [0, 3, 4, 5, 6, 7, 1, 2], range(7, -1, -1)])
@pytest.mark.parametrize("detour", ["a", "z"])
def test_of_two_equally_quick_routes_an_origin_claims_the_one_with_fewer_roads(method, order, detour):
    rows = [("s", "u", 2, 0), ("u", detour, 2, 1), (detour, "t", 2, 1), ("u", "x", 2, 1), ("p", "x", 2, 1)]
    rows += [("x", "y", 2, 0), ("y", "t", 2, 1), ("y", "q", 2, 1)]
    network = laneflow.read_network(pd.DataFrame([rows[at] for at in order], columns=COLUMNS), time_unit="step")
    demand = [{"from": "s", "to": "t", "vehicles": 20}, {"from": "p", "to": "q", "vehicles": 20}]
    scenario = laneflow.Scenario(demand=demand, method=method, time_model="discrete", reversal={"mode": "none"})
    assert laneflow.solve(network, scenario).time == 11


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("keys", SETTINGS, ids=lambda keys: keys["method"])
def test_shuffled_roads_and_demands_give_the_same_routes(keys, seed):
    """Every road takes 1 or 2 steps, so ties are everywhere. The roads' ids and the demands' names follow the rows."""
    city, scenario = laneflow.generate("grid", 3, seed=seed)
    ids, roads, draw = city.junctions.id, city.roads, np.random.default_rng(seed)
    table = pd.DataFrame(
        dict(zip(COLUMNS, (ids[roads.tail], ids[roads.head], roads.capacity, roads.transit_time % 2 + 1), strict=True))
    )

    def routes(table, demand):
        changes = keys | {"demand": demand, "demand_scale": 0.3, "reversal.mode": ("none", "capacity")[seed]}
        plan = laneflow.solve(laneflow.read_network(table, time_unit="step"), scenario.varied(changes), gap=0.05)
        return sorted((each["nodes"], str(each["departures"]), each.get("waits", [])) for each in plan.record["routes"])

    shuffled = [scenario.demand[at] for at in (2, 0, 1)]
    assert routes(table.iloc[draw.permutation(len(table))], shuffled) == routes(table, scenario.demand)
