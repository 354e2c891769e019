"""Planning again with what the junctions carried."""

import pytest

from laneflow.planner.model.solution import Search
from laneflow.planner.places import build_problem
from laneflow.planner.studies.replanning import replan
from laneflow.planner.verify import faults

POINTS = {"a": (0, 0), "b": (600, 0), "c": (1200, 0), "s": (600, -400), "n": (600, 400), "e": (1800, -900)}
SIDE = {"highway": "residential"}
CROSSROADS = [("ab", 1500), ("bc", 1500), ("sb", 700, SIDE), ("bn", 700, SIDE)]
PLACES = [{"node": "n", "group": "out"}, {"node": "e", "group": "out"}]
DEMANDS = [("a", "c", 1400), ("s", "out", 1450)]


@pytest.mark.parametrize("mode", ["none", "lanes"])
def test_a_side_street_that_cannot_cross_sends_more_the_other_way(town, mode):
    other_way = [("se", 900, SIDE), ("bs", 100, SIDE)]
    keys = {"destinations": PLACES, "reversal": {"mode": mode, "classes": ["all"], "min_saving": 0}}
    plan = town.plan(town.network(POINTS, CROSSROADS + other_way), DEMANDS, **keys)
    first = town.drive(plan)
    assert [row["road"] for row in first["shortfalls"]] == ["sb"]
    better = replan(plan, first, town.drive, Search(), rounds=2)

    assert better.simulation["time_99"] < 0.95 * first["time_99"]
    assert [row["time_99"] for row in better.rounds if row["kept"]] == [better.simulation["time_99"]]
    before, after = (each.roads.set_index("road").vehicles["sb"] for each in (plan, better.plan))
    assert after < 0.8 * before
    # It is a plan for the real roads, and is driven on them.
    assert faults(build_problem(plan.network, plan.scenario), better.plan.record) == []
    assert (better.plan.lower_bound, better.plan.weak) == (plan.lower_bound, False)
    assert town.drive(better.plan)["time_99"] == better.simulation["time_99"]


def test_the_plan_stays_where_there_is_no_other_way(town):
    plan = town.plan(town.network(POINTS, CROSSROADS), [("a", "c", 1400), ("s", "n", 650)])
    first = town.drive(plan)
    assert first["shortfalls"]
    assert replan(plan, first, town.drive, Search(), rounds=2).plan is plan


def test_ctrl_c_gives_the_best_so_far(town):
    plan = town.plan(town.network(POINTS, [*CROSSROADS, ("se", 900, SIDE)]), DEMANDS, destinations=PLACES)

    def interrupted(_):
        raise KeyboardInterrupt

    kept = replan(plan, town.drive(plan), interrupted, Search(), rounds=2)
    assert (kept.plan, kept.interrupted, len(kept.rounds)) == (plan, True, 1)
