import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import laneflow

ROADS = pd.DataFrame({"from": ["a", "b"], "to": ["b", "a"], "capacity": [1, 3], "transit_time": [10, 2]})
DEMAND = pd.DataFrame({"name": ["d"], "from": ["a"], "to": ["b"], "vehicles": [40]})


@pytest.fixture
def network():
    return laneflow.read_network(ROADS, time_unit="step")


def test_every_public_name_exists_and_importing_loads_nothing():
    assert all(getattr(laneflow, name).__doc__ for name in laneflow.__all__)
    assert not hasattr(laneflow, "solved")
    check = "import laneflow, sys; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


@pytest.mark.parametrize("method", ["routes", "exact"])
def test_solve(network, method):
    plan = laneflow.solve(network, laneflow.Scenario(demand=DEMAND, method=method), baseline=True, gap=1e-4)
    assert (plan.time, plan.time_without_reversal) == pytest.approx((20, 50), rel=1e-3)
    assert plan.routes.nodes.tolist() == [["a", "b"]]
    assert plan.roads.set_index("road").vehicles.to_dict() == pytest.approx({"1": 40, "2": 0})
    assert plan.stored.empty
    assert "vehicles" in plan.stored.columns
    assert nx.get_edge_attributes(plan.to_networkx(), "reversed_capacity").popitem()[1] == pytest.approx(3, rel=1e-3)
    assert repr(plan).startswith("<Plan, complete: 40 vehicles in ")


def test_sweep(network):
    vary = {"demand_scale": [1, 2], "reversal.mode": ["none", "capacity"]}
    table = laneflow.sweep(network, laneflow.Scenario(demand=DEMAND), vary=vary, workers=1)
    times = table.set_index(list(vary)).time.to_dict()
    assert times == pytest.approx(
        {(1, "none"): 50, (1, "capacity"): 20, (2, "none"): 90, (2, "capacity"): 30}, rel=0.01
    )


def test_mistakes_say_what_to_do(network):
    scenario = laneflow.Scenario(demand=DEMAND)
    with pytest.raises(laneflow.InputError, match="read_network"):
        laneflow.solve(ROADS, scenario)
    with pytest.raises(laneflow.InputError, match="read_scenario"):
        laneflow.solve(network, "town.toml")
    with pytest.raises(laneflow.InputError, match="gap"):
        laneflow.solve(network, scenario, gap=5)


def test_the_store(network, store):
    scenario = laneflow.Scenario(demand=DEMAND)
    with laneflow.connect() as connected:
        connected.save_network("other", network)
        connected.save_network("street", network)
        plan = connected.plan(scenario, name="first")
        assert connected.query("MATCH (p:Plan) RETURN p.name, p.network") == [
            {"p.name": "first", "p.network": "street"}
        ]
        assert connected.load_plan("first").record == plan.record
        assert len(connected.to_py2neo("first").relationships) >= 2
    with laneflow.connect() as connected:
        with pytest.raises(laneflow.InputError, match="other and street"):
            connected.plan(scenario)
        connected.delete_network("other")
        connected.plan(scenario)
        assert [each["name"] for each in connected.plans()] == ["first", "plan"]


def test_the_manuals_example_runs(store, capsys):
    manual = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    exec(manual.split("```python\n")[1].split("```")[0], {})
    printed = capsys.readouterr().out
    assert [float(time) for time in printed.split()[:2]] == pytest.approx([20, 50])
    assert "'p.name': 'first'" in printed


def test_nothing_changes_a_plan_once_it_is_verified(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,capacity,transit_time\ns,t,3600,10\n")
    (tmp_path / "town.toml").write_text('demand = [{from = "s", to = "t", vehicles = 90}]')
    plan = laneflow.solve(laneflow.read_network(tmp_path / "roads.csv"), laneflow.read_scenario(tmp_path / "town.toml"))
    plan.write_json(tmp_path / "before.json")
    plan.record["routes"].clear()
    plan.warnings.append("edited")
    plan.routes["roads"][0].clear()
    with pytest.raises(AttributeError):
        plan.time = 1.0
    plan.write_json(tmp_path / "after.json")
    assert (tmp_path / "after.json").read_text() == (tmp_path / "before.json").read_text()
    assert (plan.time, plan.warnings, plan.routes["roads"][0]) == (pytest.approx(100), [], ["1"])
