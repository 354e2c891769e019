"""Each rule passes a plan that keeps it, and names the fault in a plan that breaks it."""

from dataclasses import replace

import numpy as np
import pytest

from laneflow.planner.model.problem import Demand, KeptOpen, Origins, Place


def test_a_road_may_be_full_but_no_fuller(town):
    assert town.faults() == ""
    assert town.faults(town.route((0, 8, 5))) == "road 1 (a to b) carries 5 of 4 at time 0"


def test_waves_may_touch_but_not_overlap(town):
    assert town.faults(town.route((0, 0.1 + 0.2, 4), (0.3, 10, 4))) == ""
    assert "carries 8 of 4 at time 4.999" in town.faults(town.route((0, 5, 4), (4.999, 9.999, 4)))


def test_loads_meet_after_their_transit_times(town):
    town.change(origins=Origins(np.array([0, 0]), np.array([0, 1]), np.array([40.0, 16.0])))
    through = town.route((0, 10, 4))
    assert town.faults(through, town.route((0, 2, 8), nodes="bc", roads="3")) == ""
    assert "road 3 (b to c) carries 12 of 8 at time 2" in town.faults(
        through, town.route((0.5, 2.5, 8), nodes="bc", roads="3")
    )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"demand": "x"}, "names an unknown demand"),
        ({"nodes": "axc"}, "names the unknown junction x"),
        ({"roads": "19"}, "names the unknown road 9"),
        ({"roads": "1"}, "one more junction than roads"),
        ({"nodes": "", "roads": ""}, "one more junction than roads"),
        ({"roads": "15"}, "goes from b to c, which road 5 does not join"),
        ({"nodes": "bc", "roads": "3"}, "starts at b, where its demand has nobody"),
        ({"nodes": "abs", "roads": "15"}, "ends at s, which is no destination"),
        ({"ends": "storage"}, "ends at c, which is no storage place"),
        ({"roads": "23"}, "drives against road 2"),
        ({"nodes": "ac", "roads": "4"}, "drives against road 4"),
        ({"waits": [0]}, "one wait for each road"),
        ({"waits": [0, -1]}, "has a wait of -1"),
        ({"waits": [0, 1]}, "waits on the way"),
    ],
)
def test_a_route_must_be_one_that_can_be_driven(town, change, fault):
    assert fault in town.faults(town.route((0, 10, 4), **change))


@pytest.mark.parametrize(
    "wave", [(-1, 9, 4), (10, 0, 4), (20, 20.001, 1), (20, np.inf, 1), (np.nan, 1, 1), (20, 21, -4), (20, 21, np.nan)]
)
def test_a_wave_must_be_real(town, wave):
    assert town.faults(town.route((0, 10, 4), wave)).startswith("route 1 (demand d) has")


def test_waits_delay_the_load_where_they_are_allowed(town):
    town.change(waiting="anywhere", origins=Origins(np.array([0, 0]), np.array([0, 1]), np.array([40.0, 24.0])))
    local = town.route((0, 3, 8), nodes="bc", roads="3")
    assert town.faults(town.route((0, 10, 4), waits=[0, 1]), local, time=14) == ""
    assert "carries 12 of 8" in town.faults(town.route((0, 10, 4), waits=[0, 0.5]), local)


def test_no_route_passes_through_a_zone(town):
    town.problem.network.junctions.through[[0, 2]] = False
    assert town.faults() == ""
    town.problem.network.junctions.through[1] = False
    assert "passes through the zone b" in town.faults()


def test_a_reversed_lane_joins_the_other_direction_at_its_efficiency(town):
    town.rule(efficiency=0.5)
    given = [town.reversal("2", 2)]
    assert town.faults(town.route((0, 8, 5)), reversals=given, time=11) == ""
    assert "carries 6.4 of 5" in town.faults(town.route((0, 6.25, 6.4)), reversals=given)
    assert "drives against road 2" in town.faults(town.route((0, 40, 1), roads="23"), reversals=given)


def test_the_direction_that_gives_loses_that_capacity(town):
    assert "carries 4 of 3" in town.faults(reversals=[town.reversal("1", 1)])
    assert "gave up all its lanes" in town.faults(reversals=[town.reversal("1", 4)])


def test_a_borrowed_lane_can_keep_its_own_time(town):
    town.rule(lane_time="own")
    given = [town.reversal("2", 4)]
    assert town.faults(town.route((0, 5, 4)), town.route((0, 5, 4), roads="23"), reversals=given, time=9) == ""
    assert "road 1 (a to b) carries 8 of 4" in town.faults(town.route((0, 5, 8)), reversals=given)


def test_a_one_way_road_carries_contraflow_on_what_it_gave_up(town):
    against = town.route((0, 20, 2), nodes="ac", roads="4")
    assert town.faults(against, reversals=[town.reversal("4", 2)], time=25) == ""
    assert "reversed side of road 4 (c to a) carries 2 of 1" in town.faults(against, reversals=[town.reversal("4", 1)])


@pytest.mark.parametrize(
    ("reversals", "fault"),
    [
        ([("9", 1, {})], "unknown road 9"),
        ([("2", 1, {}), ("2", 1, {})], "is reversed twice"),
        ([("2", 1, {}), ("1", 1, {})], "reversed in both directions"),
        ([("2", 5, {})], "gives up 5, but may give only 4"),
        ([("2", -1, {})], "a capacity above 0"),
        ([("2", np.nan, {})], "a capacity above 0"),
        ([("2", 2, {"lanes": 2})], "says 2 lanes, but its capacity is that of 1"),
        ([("2", 2, {"from": "a", "to": "b"})], "names other junctions"),
    ],
)
def test_a_reversal_must_be_one_that_can_be_made(town, reversals, fault):
    assert fault in town.faults(reversals=[town.reversal(road, given, **more) for road, given, more in reversals])


def test_the_mode_and_the_spare_capacity_limit_reversal(town):
    town.rule(mode="lanes", spare=np.array([0, 2, 0, 0, 0.0]))
    assert town.faults(reversals=[town.reversal("2", 2)]) == ""
    assert "part of a lane: 0.5" in town.faults(reversals=[town.reversal("2", 1)])
    assert "may give only 2" in town.faults(reversals=[town.reversal("2", 4)])
    assert "may not be reversed" in town.faults(reversals=[town.reversal("4", 2)])
    town.rule(mode="none")
    assert "allows no reversal" in town.faults(reversals=[town.reversal("2", 2)])


def test_a_shared_lane_is_given_whole(town):
    town.rule(mode="lanes")
    town.problem.lane_capacity[1] = 8
    assert town.faults(reversals=[town.reversal("2", 4, lanes=0.5)]) == ""


def test_max_km(town):
    town.rule(max_km=1.5)
    assert town.faults(reversals=[town.reversal("2", 1)]) == ""
    assert "2 km long, but max_km is 1.5" in town.faults(reversals=[town.reversal("2", 1), town.reversal("4", 1)])


def test_closures(town):
    town.problem.capacity[0] = 2
    assert "carries 4 of 2" in town.faults()
    town.problem.capacity[0] = 0
    assert "road 1 (a to b) carries traffic, but is closed" in town.faults(town.route((0, 4e7, 1e-6)))
    assert "gives lanes to a closed road" in town.faults(reversals=[town.reversal("2", 4)])
    assert "is closed, and cannot give up lanes" in town.faults(reversals=[town.reversal("1", 2)])


def test_the_quickest_plan_takes_everybody_and_no_more(town):
    assert "sends 44 of its 40" in town.faults(town.route((0, 11, 4)))
    assert "though a destination has room" in town.faults(town.route((0, 9, 4)), status="partial", stranded=4)


def test_people_stay_behind_only_when_every_shelter_in_reach_is_full(town):
    hall, school = Place("hall", np.array([2]), capacity=36), Place("school", np.array([3]), capacity=10)
    town.change(places=(hall, school), demands=(Demand("d", (0, 1)),))
    assert "hall takes 40 vehicles, but holds 36" in town.faults()
    assert "has room" in town.faults(town.route((0, 9, 4)))
    town.problem.capacity[4] = 0
    assert town.faults(town.route((0, 9, 4)), status="partial", stranded=4) == ""
    assert "status is complete, but it is partial" in town.faults(town.route((0, 9, 4)), status="complete")


def test_a_route_ends_at_a_place_of_its_own_demand(town):
    town.change(places=(*town.problem.places, Place("theirs", np.array([2, 3]))))
    assert town.faults(town.route((0, 10, 4), place="a name from another tool")) == ""
    assert "no destination of that demand called theirs" in town.faults(town.route((0, 10, 4), place="theirs"))
    assert "no destination of that demand" in town.faults(town.route((0, 10, 4), nodes="abs", roads="15"))


def test_an_entry_rate_holds_for_all_of_a_places_junctions_together(town):
    town.change(places=(Place("park", np.array([2, 3]), entry_rate=3),))
    first = town.route((0, 10, 2))
    assert town.faults(first, town.route((10, 20, 2), nodes="abs", roads="15")) == ""
    assert "entered at a rate of 4 at time 12" in town.faults(first, town.route((9, 19, 2), nodes="abs", roads="15"))


def test_the_horizon_in_both_time_models(town):
    town.change(objective="maximum", horizon=7.0)
    assert town.faults(town.route((0, 4, 4)), delivered=16, stranded=24, time=7) == ""
    assert "ends at 8, after the horizon 7" in town.faults(town.route((0, 5, 4)))
    town.change(time_model="discrete")
    assert town.faults(town.route((0, 5, 4)), delivered=20, time=7) == ""
    assert "ends at 8, after the horizon 7" in town.faults(town.route((0, 6, 4)))
    assert "only whole steps" in town.faults(town.route((0, 4.5, 4)))


def test_storage_is_limited_and_is_not_delivery(town):
    yard = Place("yard", np.array([3]), kind="storage", capacity=10)
    town.change(objective="maximum", horizon=13.0, places=(*town.problem.places, yard))
    routes = town.route((0, 10, 3)), town.route((0, 10, 1), nodes="abs", roads="15", ends="storage")
    assert town.faults(*routes, delivered=30, stranded=0, stored=[{"demand": "d", "node": "s", "vehicles": 10}]) == ""
    assert "delivered is 40, but should be 30" in town.faults(*routes, delivered=40)
    assert "stored has 0 vehicles for d at s" in town.faults(*routes, stored=[])
    assert "yard takes 20" in town.faults(town.route((0, 10, 2), nodes="abs", roads="15", ends="storage"))
    town.change(objective="quickest")
    assert "delivers 30 of its 40 vehicles at a, though a destination has room" in town.faults(*routes)


def test_static_routes_all_load_a_road_at_once(town):
    town.change(objective="static", origins=Origins(np.array([0, 0]), np.array([0, 1]), np.full(2, np.inf)))
    through, local = town.route(rate=4), town.route(nodes="bc", roads="3", rate=4)
    assert town.faults(through, local, delivered=8, upper_bound=8, gap=0) == ""
    assert town.faults(through, local | {"rate": 5}) == "road 3 (b to c) carries 9 of 8"
    assert "has no rate" in town.faults()
    assert "time is 3, but should be null" in town.faults(through, time=3)


def test_budgets(town):
    town.change(budget=80.0, demands=(Demand("d", (0,), budget=80),))
    assert town.faults() == ""
    town.change(network=replace(town.problem.network, demand_costs={"d": np.array([1, 0, 1.5, 0, 0])}))
    assert town.faults() == "demand d pays 100, but its budget is 80\nthe plan costs 100, but the budget is 80"


def test_one_route(town):
    town.change(one_route=True)
    given = [town.reversal("4", 2)]
    assert town.faults(town.route((0, 5, 4)), town.route((5, 10, 4))) == ""
    assert "takes 2 routes from a" in town.faults(
        town.route((0, 5, 4)), town.route((0, 10, 2), nodes="ac", roads="4"), reversals=given
    )


def test_a_route_kept_open_keeps_its_rate_at_all_times(town):
    town.change(keep_open=(KeptOpen("ambulance", 0, 3, 1.0),))
    named, gentle = [{"name": "ambulance", "nodes": list("abs"), "roads": list("15")}], town.route((0, 20, 2))
    assert town.faults(gentle, keep_open=named) == town.faults(gentle) == ""
    assert "road 1 (a to b) must keep 1 open, but keeps 0" in town.faults(keep_open=named)
    assert "no route keeps 1 open for ambulance" in town.faults()
    assert "must keep a route open" in town.faults(gentle, keep_open=[])
    elsewhere = [{"name": "ambulance", "nodes": list("bs"), "roads": ["5"]}]
    assert "does not join that trip's two ends" in town.faults(gentle, keep_open=elsewhere)


def test_trips_kept_open_on_one_road_add_up(town):
    town.change(keep_open=(KeptOpen("one", 1, 3, 3.0), KeptOpen("two", 1, 3, 3.0)))
    rows = [{"name": name, "nodes": list("bs"), "roads": ["5"]} for name in ("one", "two")]
    assert "must keep 6 open, but keeps 4" in town.faults(keep_open=rows)


def test_corridors_cover_the_reversals_and_earn_their_place(town):
    town.rule(mode="lanes", min_saving=2.0)
    corridor = {
        "name": "High Street",
        "roads": ["2"],
        "entry": "a",
        "exit": "b",
        "length": 1000,
        "lanes": 1,
        "saving": 2,
    }

    def faults(*corridors):
        return town.faults(reversals=[town.reversal("2", 2)], corridors=list(corridors))

    assert faults(corridor) == ""
    assert "not in exactly one corridor" in faults()
    assert "not in exactly one corridor" in faults(corridor, corridor)
    assert "lists road 4, which is not reversed" in faults(corridor | {"roads": ["2", "4"]})
    assert "saves 1.9, under min_saving 2" in faults(corridor | {"saving": 1.9})
    for wrong in ({"entry": "b"}, {"exit": "a"}, {"length": 900}, {"lanes": 2}):
        assert "are not those of its roads" in faults(corridor | wrong)


def test_a_corridor_is_unbroken(town):
    town.rule(mode="lanes")
    reversals = [town.reversal("2", 2), town.reversal("3", 4)]
    assert "do not join end to end" in town.faults(reversals=reversals, corridors=[{"name": "c", "roads": ["2", "3"]}])
    reversals = [town.reversal("2", 2), town.reversal("4", 2)]
    assert town.faults(reversals=reversals, corridors=[{"name": "c", "roads": [each]} for each in "24"]) == ""
    reversals = [town.reversal("3", 4), town.reversal("4", 2)]
    assert town.faults(reversals=reversals, corridors=[{"name": "c", "roads": ["4", "3"]}]) == ""
