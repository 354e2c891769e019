"""What a researcher uses from Python: a method of their own, the verifier, the generators and the views."""

import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import laneflow

ROOT = Path(__file__).parents[1]


def example(name, changes=None):
    scenario = laneflow.read_scenario(ROOT / "examples" / f"{name}.toml")
    network = laneflow.read_network((ROOT / "examples" / name).parent / "roads.csv", time_unit="step")
    return network, scenario.varied(changes or {})


@pytest.fixture
def one_by_one():
    """The method that the manual shows. It is made by `exec`, as in a notebook, so no worker could import it."""
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec(manual.split("## Your own method")[1].split("```python\n")[1].split("```")[0], names := {})
    return names["one_by_one"]


def test_a_method_of_ones_own_is_verified_bounded_and_swept(one_by_one):
    network, scenario = laneflow.generate("ring", 2, seed=1)
    plan, best = (laneflow.solve(network, scenario.varied({"method": each})) for each in (one_by_one, "exact"))
    assert (plan.status, plan.record["method"]) == ("complete", "own:one_by_one")
    assert 0.8 * best.time <= plan.lower_bound <= best.time < plan.time
    table = laneflow.sweep(network, scenario, {"method": [one_by_one, "proportional"]}, workers=1)
    assert table.set_index("method").time["own:one_by_one"] == pytest.approx(plan.time)


def test_a_method_of_ones_own_is_stored(one_by_one, store):
    network, scenario = laneflow.generate("grid", 3)
    with laneflow.connect() as connected:
        connected.save_network("grid", network)
        plan = connected.plan(scenario.varied({"method": one_by_one}), name="mine")
        loaded = connected.load_plan("mine")
        assert connected.query("MATCH (p:Plan) RETURN p.method AS method") == [{"method": "own:one_by_one"}]
    assert loaded.record == plan.record
    assert laneflow.verify(network, loaded.scenario, loaded) == []
    with pytest.raises(laneflow.InputError, match="was a Python function"):
        laneflow.solve(network, loaded.scenario)


def test_its_reversals_follow_from_its_loads_and_it_cannot_change_the_problem():
    def widest(problem):
        edge = problem.graph["a"]["b"]["1"]
        rate, edge["capacity"] = edge["capacity"] + edge["reversed_capacity"], 1e6
        with pytest.raises(nx.NetworkXError, match="Frozen"):
            problem.graph.add_edge("a", "c")
        yield {"demand": problem.origins[0].demand, "nodes": ["a", "b"], "departures": [(0, 40 / rate, rate)]}

    plan = laneflow.solve(*example("asymmetric/direction", {"method": widest}))
    assert (plan.time, plan.reversals.capacity.tolist()) == (20, [3])
    assert plan.gap < 0.01


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ({"departures": [(0, 1, 40)]}, r"(?s)failed verification, so it was dropped.\n.*carries 40 of 4"),
        ({"departures": [(0, 1, 4)]}, "delivers 4 of its 40"),
        ({"departures": [(0, float("nan"), 4)]}, "Route 1 .*an end must be from 0"),
        ({"departures": [(3, 1, 4)]}, "must end after its start"),
        ({"departures": 7}, "Route 1 of method"),
        ({"nodes": ["b", "a"]}, "must begin at an origin"),
        ({"nodes": ["a", "z"]}, "no open road leads from 'a' to 'z'"),
        ({"nodes": ["a"]}, "has no place"),
        ({"rates": 1}, "there is no key 'rates'"),
        ({}, "it has no 'departures'"),
    ],
)
def test_a_faulty_method_is_told_what_is_wrong(route, message):
    def faulty(problem):
        return [{"demand": problem.origins[0].demand, "nodes": ["a", "b"]} | route]

    with pytest.raises(laneflow.SolverError, match=message):
        laneflow.solve(*example("asymmetric/direction", {"method": faulty}))


def test_verify_takes_a_plan_a_dictionary_or_a_file(tmp_path):
    network, scenario = example("budgets/exact")
    plan = laneflow.solve(network, scenario)
    plan.write_json(tmp_path / "plan.json")
    assert laneflow.verify(network, scenario, plan) == laneflow.verify(network, scenario, tmp_path / "plan.json") == []
    assert "cost is 1," in laneflow.verify(network, scenario, plan.record | {"cost": np.float32(1)})[0]
    with pytest.raises(laneflow.InputError, match=r"routes\[0\] has no 'demand'"):
        laneflow.verify(network, scenario, {"routes": [{}]})
    with pytest.raises(laneflow.InputError, match="not object"):
        laneflow.verify(network, scenario, object())


def test_the_flow_on_a_road_over_time():
    plan = laneflow.solve(*example("sharing/proportional"))
    flow = plan.flow_on("3")
    assert flow.groupby("demand").start.min().to_dict() == {"one": 2, "two": 0}
    assert flow.groupby("demand").rate.max().tolist() == pytest.approx([2, 2])
    assert flow.vehicles.sum() == pytest.approx(plan.roads.vehicles[2])
    with pytest.raises(laneflow.InputError, match="no road '99'"):
        plan.flow_on(99)


def test_the_time_expanded_network_has_the_maximum_flow_over_time():
    network, scenario = example("continuous/exact", {"objective": "maximum", "horizon": 7, "demand.vehicles": None})
    graph, simple = laneflow.time_expanded(network, 7), nx.DiGraph()
    simple.add_edges_from(graph.edges(data=True))
    most = laneflow.solve(network, scenario.varied({"reversal.mode": "none"})).delivered
    assert nx.maximum_flow_value(simple, ("s1", 0), ("t1", 6)) == pytest.approx(most)
    with pytest.raises(laneflow.InputError, match="the limit is 1,000,000"):
        laneflow.time_expanded(network, 1e7)


@pytest.mark.parametrize("name", ["continuous/condensed", "opposing/exact", "asymmetric/own", "storage/over-time"])
def test_a_plans_own_network_carries_it(name):
    plan = laneflow.solve(*example(name))
    graph = laneflow.time_expanded(plan)
    copies = [edge for *_, edge in graph.edges(data=True) if "road" in edge]
    assert graph.graph["step"] == plan.record["time_step"]
    assert all(edge["vehicles"] <= edge["capacity"] + 1e-5 for edge in copies)
    driven = plan.roads.vehicles.sum() + plan.roads.contraflow_vehicles.sum()
    assert sum(edge["vehicles"] for edge in copies) == pytest.approx(driven)


@pytest.mark.parametrize(("kind", "junctions", "roads"), [("grid", 16, 48), ("ring", 33, 128)])
def test_generated_cities_follow_their_seed(kind, junctions, roads):
    cities = [laneflow.generate(kind, 4, demands=5, seed=seed) for seed in (1, 1, 2)]
    drawn = [(network.roads.capacity.tolist(), scenario.to_json()) for network, scenario in cities]
    assert drawn[0] == drawn[1] != drawn[2]
    assert repr(cities[0][0]) == f"<Network of {junctions} junctions and {roads} roads>"
    assert laneflow.solve(cities[0][0], cities[0][1].varied({"method": "proportional"})).status == "complete"
    with pytest.raises(laneflow.InputError, match="size must be a whole number from 2 to 500"):
        laneflow.generate(kind, 1)


def test_networks_and_plans_show_themselves_with_their_names_as_text():
    roads = pd.DataFrame({"from": ["<b>&", "x"], "to": ["x", "<b>&"], "capacity": [1, 3], "transit_time": [10, 2]})
    network = laneflow.read_network(roads, time_unit="step")
    plan = laneflow.solve(
        network, laneflow.Scenario(demand={"from": "<b>&", "to": "x", "vehicles": 40}, method="exact")
    )
    for shown, label in ((network, "1, 10"), (plan, "40")):
        html = shown._repr_html_()
        svg = ElementTree.fromstring(html[html.index("<svg") : html.index("</svg>") + 6])
        assert {"<b>&", label} <= {each.text for each in svg}
    assert "too large to draw" in laneflow.generate("grid", 60)[0]._repr_html_()


def test_the_notebook_runs():
    """Its cells assert the papers' figures."""
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "papers.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(ROOT / "examples"), timeout=600)
    shown = json.dumps([cell.get("outputs") for cell in notebook.cells])
    assert "image/png" in shown
    assert "<svg" in shown


def test_opposing_waves_that_just_fill_a_road_reverse_it_one_way():
    network, scenario = laneflow.generate("grid", 3, seed=1)
    plan, best = (
        laneflow.solve(network, scenario.varied({"demand_scale": 0.5, "method": each})) for each in ("routes", "exact")
    )
    assert plan.time == pytest.approx(best.time, rel=0.01)
