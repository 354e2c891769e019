import pandas as pd
import pytest

import laneflow

COLUMNS = ["from", "to", "capacity", "transit_time"]
ROADS = [("a", "m", 9, 1), ("b", "m", 9, 1), ("m", "out", 2, 4), ("c", "out", 1, 5), ("d", "out", 1, 5)]


def triggers(vehicles, closures, **keys):
    network = laneflow.read_network(pd.DataFrame([*ROADS, ("out", "e", 1, 1)], columns=COLUMNS), time_unit="step")
    demand = [{"name": name, "from": name, "to": "out", "vehicles": count} for name, count in vehicles.items()]
    closures = [{"road": road, "at": at} for road, at in closures.items()]
    scenario = laneflow.Scenario(demand=demand, closures=closures, reversal={"mode": "none"}, **keys)
    table, plan = laneflow.triggers(network, scenario)
    return table.set_index("name"), plan


def test_zones_behind_one_road_share_its_slack_and_others_take_their_own():
    table, plan = triggers({"a": 20, "b": 40, "c": 10, "d": 10}, {"3": 100, "4": 200})
    # 60 vehicles need 30 steps on the shared road, and 5 to drive it. The third zone needs 10 and 5.
    assert table.latest_order[["a", "b", "c"]].tolist() == pytest.approx([65, 65, 185], rel=0.02)
    assert (table.latest_order[["a", "b", "c"]] <= [65, 65, 185]).all()
    assert table.outcome.to_dict() == {"a": "in time", "b": "in time", "c": "in time", "d": "safe"}
    assert plan.status == "complete"
    assert plan.demands.set_index("name").order_at["a"] == table.latest_order["a"]


def test_the_time_to_get_ready_comes_off_the_order():
    table, _ = triggers({"c": 10}, {"4": 200}, mobilisation=[[0, 0], [50, 1]])
    assert 143 <= table.latest_order["c"] <= 145


def test_a_zone_that_no_order_can_save_is_named():
    table, plan = triggers({"a": 20, "c": 10, "e": 4}, {"3": 100, "4": 9})
    assert table.outcome.to_dict() == {"c": "too late", "e": "too late", "a": "in time"}
    assert table.latest_order["a"] == pytest.approx(85, rel=0.02)
    assert (plan.caught, plan.stranded) == (pytest.approx(6, abs=0.1), pytest.approx(10, abs=0.1))


def test_with_no_threat_there_is_no_question():
    with pytest.raises(laneflow.InputError, match="nothing makes any order too late"):
        triggers({"a": 20}, {})
