"""However a plan's file is damaged, the verifier answers with a refusal or with faults, and never crashes."""

import json
from dataclasses import replace

import numpy as np

from laneflow import InputError
from laneflow.planner.describe import assemble
from laneflow.planner.model.problem import KeptOpen, Place
from laneflow.planner.model.solution import Route, Solution, Wave
from laneflow.planner.verify import faults
from laneflow.planner.verify.reading import read_plan

DAMAGE = (None, [], {}, "", "4", "{x}", 0, -1, 1e299, 1e-300, True)


def damaged(value):
    """Every copy in which one part is replaced, or one list is doubled."""
    yield from DAMAGE
    if isinstance(value, dict):
        for key, part in value.items():
            yield from (value | {key: each} for each in damaged(part))
    elif isinstance(value, list) and value:
        yield value * 2
        yield from ([*value[:-1], each] for each in damaged(value[-1]))


def test_no_damage_crashes_the_verifier(town, tmp_path):
    problem = replace(
        town.problem,
        objective="maximum",
        horizon=20.0,
        waiting="anywhere",
        budget=1000.0,
        places=(*town.problem.places, Place("yard", np.array([3]), "storage", entry_rate=5)),
        keep_open=(KeptOpen("ambulance", 1, 3, 1.0),),
    )
    routes = (
        Route(0, np.array([0, 4]), 1, (Wave(0, 10, 1),)),
        Route(0, np.array([0, 2]), 0, (Wave(0, 5, 4),), waits=np.array([0, 1.0])),
    )
    plan = assemble(
        problem, Solution(routes, np.array([0, 2.0, 0, 0, 0]), upper_bound=30, kept_open=(np.array([4]),)), 0
    )
    assert faults(problem, plan) == []
    refused = faulty = 0
    for each in damaged(plan):
        (tmp_path / "plan.json").write_text(json.dumps(each))
        try:
            faulty += bool(faults(problem, read_plan(tmp_path / "plan.json")))
        except InputError:
            refused += 1
    assert min(refused, faulty) > 100
