"""The methods that scale, on the streets of Kathmandu's core."""

import csv

import pytest

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.reading import area_scenario, load_scenario
from laneflow.planner.errors import InputError
from laneflow.planner.places import build_problem


def core_case(shared, mode):
    folder = shared / "cases" / "kathmandu-core"
    return build_problem(read_network(folder / "roads.csv"), load_scenario(folder / f"{mode}.toml"))


@pytest.mark.parametrize(("method", "mode"), [("proportional", "capacity"), ("length-bounded", "none")])
def test_the_core_case_stays_within_the_reference(shared, small, method, mode):
    with (shared / "cases" / "reference.csv").open() as file:
        known = next(row for row in csv.DictReader(file) if (row["case"], row["mode"]) == ("kathmandu-core", mode))
    plan = small.plan(core_case(shared, mode), method=method)
    assert plan["status"] == "complete"
    assert plan["time"] >= float(known["lower_bound"])
    assert (plan["lower_bound"] or 0) <= float(known["time"])


def test_proportional_clears_the_wards_from_the_real_map(shared, small):
    folder = shared / "data" / "kathmandu"
    scenario = area_scenario("core", folder / "wards.geojson", 300_000).varied({"loading_points": 150})
    problem = build_problem(read_network(folder / "core.osm.gz"), scenario)
    plan = small.plan(problem, method="proportional")
    assert plan["delivered"] == pytest.approx(problem.origins.vehicles.sum())
    assert plan["reversals"]


@pytest.mark.parametrize("method", ["exact", "condensed"])
def test_a_city_is_refused_before_any_program_is_solved(shared, small, method, monkeypatch):
    monkeypatch.setattr("laneflow.planner.solvers.program.Program.maximise", lambda *_, **__: pytest.fail("solved"))
    with pytest.raises(InputError, match=r"variables.* GB"):
        small.plan(core_case(shared, "lanes"), method=method, waiting="anywhere")


def test_decomposition_solves_chicago_with_storage(shared, small):
    folder = shared / "cases" / "chicago-sketch"
    network = read_network(folder / "roads.csv")
    storage = [{"node": node, "capacity": 9000} for node in network.junctions.id[[100, 200]]]
    keys = {"objective": "maximum", "horizon": 3000, "time_step": 300, "method": "decomposition", "storage": storage}
    problem = build_problem(network, load_scenario(folder / "none.toml").varied(keys))
    plan = small.plan(problem)
    assert plan["stored"]
    assert plan["delivered"] <= small.plan(problem, method="routes")["upper_bound"] <= 1.05 * plan["upper_bound"]
