"""Every number has a range. Outside it the input is refused, and at its ends it is solved."""

from typing import get_args

import pandas as pd
import pytest
from pydantic import BaseModel

import laneflow
from laneflow.planner.model import ranges

ROADS = pd.DataFrame({"from": [*"abbac"], "to": [*"bacca"], "capacity": 1800.0, "transit_time": 60.0, "cost": 1.0})
TRIP = {"from": "a", "to": "c", "vehicles": 1000}


def solve(roads=None, **keys):
    network = laneflow.read_network(ROADS.assign(**(roads or {})))
    return laneflow.solve(network, laneflow.Scenario(**{"demand": [TRIP]} | keys))


def sections(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
        for field in kind.model_fields.values():
            yield from sections(field.annotation)
    for inner in get_args(kind):
        yield from sections(inner)


def test_no_key_takes_a_huge_number_unchecked():
    """Whatever key accepts 1e300 must have a range, unless it holds an id or a position that is checked later."""
    unchecked = set()
    for section in set(sections(laneflow.Scenario)):
        for name in section.model_fields.keys() - ranges.OF_KEYS.keys() - ranges.OF_TIMES.keys():
            for number in (1e300, 10**30):
                try:
                    built = section.__pydantic_validator__.validate_assignment(section.model_construct(), name, number)
                except (ValueError, AttributeError):
                    continue
                unchecked |= {name} if getattr(built, name) == number else set()
    assert unchecked <= {"lat", "lon"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": [TRIP | {"vehicles": 1e308}]}, "demand entry 1, vehicles: it must be 0, or from 1e-9 to 1e12"),
        ({"demand": [TRIP | {"vehicles": 1e18}]}, "but is 1e18"),
        ({"demand": [TRIP | {"vehicles": 1e-8}]}, "all demands together must be from 0.001 to 1e12"),
        ({"demand": [TRIP | {"vehicles": 1e9}], "demand_scale": 1e6}, "all demands together"),
        ({"demand": [TRIP | {"vehicles": 1e9, "order_at": 5}]}, "one typical road would need .* from 0 to 1e8"),
        ({"demand": pd.DataFrame([TRIP, TRIP | {"vehicles": 1e13}])}, "row .*vehicles must be 0, or from 1e-9"),
        ({"demand": [TRIP | {"order_at": "9999-01-01 00:00"}], "starts": "2020-01-01 00:00"}, "order_at: it must be"),
        ({"destinations": [{"node": "c", "entry_rate": 1e-300}]}, "entry_rate: it must be 0, or from 0.001 to 1e9"),
        ({"method": "condensed", "epsilon": 1e-300}, "epsilon: it must be from 0.001 to 100"),
        ({"objective": "maximum", "horizon": 1e308}, "horizon: it must be from 0 to 1e8"),
        ({"objective": "maximum", "horizon": "9999 days"}, "horizon: it must be from 0 to 1e8"),
        ({"mobilisation": [[0, 0], [1e200, 1]]}, "mobilisation: it must be from 0 to 1e8"),
        ({"reversal": {"efficiency": 1e-200}}, "reversal.efficiency: it must be from 0.01 to 1"),
        ({"roads": {"capacity": 1e300}}, "row .*capacity must be 0, or from 0.001 to 1e9"),
        ({"roads": {"transit_time": 1e9}}, "transit_time must be from 0 to 1e8"),
        ({"method": "exact", "demand": [TRIP, TRIP | {"from": "b", "vehicles": 1e-6}]}, "at least 1e-07 of all"),
    ],
)
def test_a_number_outside_its_range_is_refused_with_its_key_and_the_range(keys, message):
    with pytest.raises(laneflow.InputError, match=message):
        solve(**keys)


@pytest.mark.parametrize("method", ["routes", "proportional", "length-bounded"])
@pytest.mark.parametrize(
    ("roads", "vehicles"), [({}, 1e12), ({}, 1e-3), ({"capacity": 1e9}, 1e-3), ({"capacity": 1e-3}, 1e6)]
)
def test_the_ends_of_the_ranges_are_solved(method, roads, vehicles):
    plan = solve(roads, demand=[TRIP | {"vehicles": vehicles}], method=method)
    assert (plan.status, plan.delivered) == ("complete", pytest.approx(vehicles, rel=1e-4))


def test_the_greatest_costs_and_budgets_are_solved():
    assert solve({"cost": 1e9}, method="exact", budget=1e18).time == pytest.approx(solve(method="exact").time)


def test_a_stored_scenario_opens_whatever_its_numbers():
    assert laneflow.Scenario.from_json('{"budget": 1e30}').budget == 1e30
