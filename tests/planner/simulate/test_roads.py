"""A road alone must carry in SUMO what the plan takes it to, so that any difference is a junction's or a queue's."""

import math

import pytest

POINTS = {"a": (0, 0), "b": (600, 0), "c": (1200, 0), "n": (600, 500), "s": (600, -400)}
MODELS = pytest.mark.parametrize("model", ["queue", "car"])


def rate(simulation, first="time_50", last="time_90", share=0.4):
    return 3600 * share * simulation["arrived"] / (simulation[last] - simulation[first])


@MODELS
@pytest.mark.parametrize(
    ("capacity", "lanes", "speed"),
    [(600, 1, 7), (300, 0.5, 4), (1300, 1, 14), (3600, 2, 28), (5000, 1, 12)],
    ids=["street", "shared lane", "main road", "motorway", "lanes unstated"],
)
def test_a_road_carries_its_capacity(town, model, capacity, lanes, speed):
    network = town.network(POINTS, [("ab", capacity, {"lanes": lanes, "speed": speed})])
    plan = town.plan(network, [("a", "b", max(capacity / 3, 200))])
    assert rate(town.drive(plan, drivers="ready", model=model)) == pytest.approx(capacity, rel=0.1)


@MODELS
@pytest.mark.parametrize("lanes", [0.5, 1, 2])
def test_a_reversed_road_carries_its_own_lanes_and_those_it_gains(town, model, lanes):
    both_ways = [(ends, 1000 * lanes, {"lanes": lanes}) for ends in ("ab", "ba")]
    plan = town.plan(town.network(POINTS, both_ways), [("a", "b", 600)], reversal={"efficiency": 0.7})
    assert rate(town.drive(plan, drivers="ready", model=model)) == pytest.approx(1700 * lanes, rel=0.1)
    assert rate(town.drive(plan, drivers="unguided", model=model)) == pytest.approx(1000 * lanes, rel=0.1)


def test_only_the_plan_drives_against_a_one_way_road(town):
    plan = town.plan(town.network(POINTS, [("ba", 1000)]), [("a", "b", 300)], reversal={"efficiency": 0.7})
    assert rate(town.drive(plan, drivers="ready")) == pytest.approx(700, rel=0.1)
    with_no_plan = town.drive(plan, drivers="unguided")
    assert (with_no_plan["arrived"], with_no_plan["stranded"], with_no_plan["time"]) == (0, 300, None)


@MODELS
def test_a_short_narrow_stretch_between_junctions_sets_the_rate(town, model):
    points = POINTS | {"x": (605, 0)}
    roads = [("ab", 2400, {"lanes": 2}), ("bx", 800), ("xc", 2400, {"lanes": 2}), ("bs", 600), ("xn", 600)]
    plan = town.plan(town.network(points, roads), [("a", "c", 300)])
    assert rate(town.drive(plan, drivers="ready", model=model)) == pytest.approx(800, rel=0.1)


@MODELS
@pytest.mark.parametrize("factor", [0.25, 0.7])
def test_a_road_that_narrows_carries_less_from_then_on(town, model, factor):
    closures = [{"road": "ab", "at": 600, "factor": factor}]
    plan = town.plan(town.network(POINTS, [("ab", 1200)]), [("a", "b", 500)], closures=closures)
    driven = town.drive(plan, drivers="ready", model=model)
    assert rate(driven) == pytest.approx(1200 * factor, rel=0.1)
    assert driven["time"] == pytest.approx(plan.time, rel=0.1)


@pytest.mark.parametrize("roads", [("ab", "ba"), ("ba",)])
def test_reversed_lanes_carry_nothing_until_they_are_set_up(town, roads):
    network = town.network(POINTS, [(ends, 1000) for ends in roads])
    plan = town.plan(network, [("a", "b", 900)], reversal={"efficiency": 1, "setup_time": 1200})
    driven = town.drive(plan, drivers="ready")
    early = max(row["vehicles"] for row in driven["arrivals"] if row["time"] < 1200)
    assert early == pytest.approx(1000 * 1130 / 3600 * ("ab" in roads), rel=0.1)
    assert (driven["time"], driven["teleports"]) == (pytest.approx(plan.time, rel=0.05), 0)


@MODELS
def test_a_place_lets_cars_in_at_its_entry_rate(town, model):
    network = town.network(POINTS, [("ab", 1800)])
    plan = town.plan(network, [("a", "school", 200)], destinations=[{"name": "school", "node": "b", "entry_rate": 500}])
    assert rate(town.drive(plan, drivers="ready", model=model)) == pytest.approx(500, rel=0.1)


@pytest.mark.parametrize("main", [300, 700, 1400])
def test_a_side_street_gets_the_gaps_that_the_highway_capacity_manual_gives_it(town, main):
    """Its potential capacity, for a critical gap of 6.2 s and a follow-up time of 3.3 s."""
    roads = [("ab", 1800, {"speed": 12}), ("bc", 1800, {"speed": 12}), ("sb", 1000, {"highway": "residential"})]
    demands = [("a", "c", main, {"mobilisation": [[0, 0], [3600, 1]]}), ("s", "c", 1000)]
    driven = town.drive(town.plan(town.network(POINTS, roads), demands), drivers="ready", until=3600)
    potential = main * math.exp(-main * 6.2 / 3600) / (1 - math.exp(-main * 3.3 / 3600))
    assert driven["demands"][1]["arrived"] == pytest.approx(potential, rel=0.15)
