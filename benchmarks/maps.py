"""Evacuations of real maps from LANEFLOW_SHARED, with whole lanes reversed, by name."""

from __future__ import annotations

from folders import SHARED

from laneflow.ingest.networks.sources import read_network
from laneflow.ingest.scenarios.reading import load_scenario, resolve
from laneflow.planner.model.problem import Problem
from laneflow.planner.model.scenario import Scenario
from laneflow.planner.places import build_problem

AREAS = {
    "kathmandu": (
        "kathmandu/core.osm.gz",
        {"area": str(SHARED / "data/kathmandu/wards.geojson"), "people": "population_2021"},
    ),
    "porto": ("osm/porto_portugal.osm.pbf", {"area": [-8.69, 41.138, -8.555, 41.186], "people": 230_000}),
    "central-porto": ("osm/porto_portugal.osm.pbf", {"area": [-8.66, 41.145, -8.57, 41.18], "people": 200_000}),
}
CASES = {"ring": "kathmandu-ring", "core": "kathmandu-core", "porto-case": "porto"}
MAPS = [*AREAS, *CASES]


def load(name: str) -> Problem:
    if name in CASES:
        folder = SHARED / "cases" / CASES[name]
        return build_problem(read_network(folder / "roads.csv"), load_scenario(folder / "lanes.toml"))
    network, demand = AREAS[name]
    scenario = resolve(Scenario(demand=[demand | {"to": "outside"}], people_per_vehicle=3))
    return build_problem(read_network(SHARED / "data" / network), scenario)
