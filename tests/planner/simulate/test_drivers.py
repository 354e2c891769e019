"""Who leaves when and by which way, who is caught, and what the junctions do, against answers worked out by hand."""

import os
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from laneflow.planner.simulate.record import name_of

POINTS = {"a": (0, 0), "b": (600, 0), "c": (1200, 0), "n": (600, 600), "s": (600, -600), "f": (600, 2400)}
MODELS = pytest.mark.parametrize("model", ["queue", "car"])
WIDE = {"lanes": 2}


def accounted_for(simulation):
    return sum(simulation[key] for key in ("arrived", "stored", "caught", "stuck", "stranded"))


def test_ordered_drivers_keep_the_plans_times_and_ready_ones_queue(town):
    roads = [("ab", 2400, WIDE | {"name": "High Street"}), ("bc", 600, {"name": "Old Bridge"})]
    plan = town.plan(town.network(POINTS, roads), [("a", "c", 300)])
    ordered, ready = (town.drive(plan, drivers=kind) for kind in ("ordered", "ready"))
    for driven in (ordered, ready):
        assert (driven["vehicles"], driven["arrived"], driven["teleports"], driven["warnings"]) == (300, 300, 0, [])
        times = [driven[key] for key in ("time_50", "time_90", "time")]
        assert times == pytest.approx([120 + 1800 * share for share in (0.5, 0.9, 1)], rel=0.05)
    assert ordered["queues"] == []
    queue = ready["queues"][0]
    # Two lanes of 600 m hold 160 cars, and the road fills in about five minutes.
    assert (queue["name"], queue["junction"], queue["at"]) == ("High Street", "b", "b")
    assert 110 <= queue["vehicles"] <= 160
    assert queue["formed"] < 200 < queue["peak"] < 1400 < queue["cleared"] < 1900
    assert max(ready["at_home"]) > 100


def test_nobody_leaves_before_being_ordered_and_ready(town):
    late = {"order_at": 600, "mobilisation": [[0, 0], [1000, 1]]}
    plan = town.plan(town.network(POINTS, [("ab", 1800)]), [("a", "b", 100, late)])
    for kind in ("ordered", "ready", "unguided"):
        driven = town.drive(plan, drivers=kind)
        assert driven["time_50"] >= 600 + 500 + 55
        assert driven["time"] == pytest.approx(600 + 1000 + 60, rel=0.03)


def test_unguided_drivers_crowd_the_nearest_way_out_until_another_looks_quicker(town):
    network = town.network(POINTS, [("ab", 3000, WIDE), ("bs", 1500), ("sc", 500), ("bf", 1500)])
    places = [{"name": "near", "node": "c", "group": "out"}, {"name": "far", "node": "f", "group": "out"}]
    few, many = (town.plan(network, [("a", "out", count)], destinations=places) for count in (10, 1500))
    assert town.drive(few, drivers="unguided")["time"] < 320
    crowd = town.drive(many, drivers="unguided")
    assert 1.1 * many.time < crowd["time"] < 0.7 * 3600 * 1500 / 500


def test_a_share_who_ignore_the_plan_lies_between(town):
    network = town.network(POINTS, [("ab", 3000, WIDE), ("bc", 500), ("bf", 1500)])
    places = [{"name": "near", "node": "c", "group": "out"}, {"name": "far", "node": "f", "group": "out"}]
    plan = town.plan(network, [("a", "out", 600)], destinations=places)
    none, half, everyone = (town.drive(plan, ignoring=share) for share in (0, 0.5, 1))
    assert none["time_90"] < half["time_90"] < everyone["time_90"]
    assert name_of(half) == "ordered-ignoring-50"


def test_unguided_drivers_do_not_overfill_a_shelter(town):
    network = town.network(POINTS, [("ab", 1800), ("bc", 1800), ("bf", 1800)])
    places = [{"name": "near", "node": "c", "capacity": 20, "group": "all"}, {"node": "f", "group": "all"}]
    driven = town.drive(town.plan(network, [("a", "all", 100)], destinations=places), drivers="unguided")
    # The far place is 300 s away, and the near one 120 s.
    assert max(row["vehicles"] for row in driven["arrivals"] if row["time"] < 270) == 20
    assert driven["arrived"] == 100
    assert "which shelter will have room" in driven["warnings"][0]


@MODELS
@pytest.mark.parametrize("drivers", ["ordered", "ready", "unguided"])
def test_those_behind_a_road_that_closes_are_caught(town, model, drivers):
    network = town.network(POINTS, [("ab", 600), ("bc", 600)])
    plan = town.plan(network, [("a", "c", 300)], closures=[{"road": "bc", "at": 1020}])
    driven = town.drive(plan, drivers=drivers, model=model)
    assert plan.caught == pytest.approx(150, abs=2)
    assert driven["caught"] == pytest.approx(150, abs=12)
    assert (accounted_for(driven), driven["stuck"]) == (300, 0)
    assert driven["time"] <= 1030
    assert sum(row["caught"] for row in driven["lost"]) == driven["caught"]


@MODELS
def test_drivers_who_find_their_road_closed_go_round(town, model):
    network = town.network(POINTS, [("ab", 600), ("bc", 1800), ("bn", 1800), ("nc", 1800)])
    plan = town.plan(network, [("a", "c", 200)], closures=[{"road": "bc", "at": 600}])
    driven = town.drive(plan, drivers="unguided", model=model)
    # Only those who are on it, or just before it, at that moment.
    assert 5 <= driven["caught"] <= 25
    assert driven["arrived"] == 200 - driven["caught"]


def test_those_who_miss_a_deadline_are_caught(town):
    plan = town.plan(town.network(POINTS, [("ab", 600)]), [("a", "b", 200, {"deadline": 660})])
    assert town.drive(plan, drivers="unguided")["caught"] == pytest.approx(100, abs=4)


def test_those_still_on_their_way_are_stuck_and_leave_the_times_open(town):
    plan = town.plan(town.network(POINTS, [("ab", 600)]), [("a", "b", 200)])
    driven = town.drive(plan, until=900)
    assert driven["arrived"] == pytest.approx(140, abs=6)
    assert (driven["stuck"], driven["time_90"], driven["time"]) == (200 - driven["arrived"], None, None)
    assert driven["time_50"] == pytest.approx(660, rel=0.05)
    assert "had not arrived after 15 min" in driven["warnings"][0]


def crossroads(town, **keys):
    lit = {"control": "signals"}
    network = town.network(POINTS, [("ab", 1800, lit), ("bc", 1800), ("sb", 1800, lit), ("bn", 1800)])
    return town.plan(network, [("a", "c", 900), ("s", "n", 100)], **keys)


def test_a_signal_halves_the_flow_until_it_is_timed_for_the_plan(town):
    plan = crossroads(town)
    with_no_plan, timed = (town.drive(plan, drivers=kind)["demands"][0]["time"] - 120 for kind in ("unguided", "ready"))
    assert 3600 * 900 / with_no_plan == pytest.approx(1900 * 42 / 90, rel=0.12)
    assert 3600 * 900 / timed == pytest.approx(1900 * 76 / 90, rel=0.12)


def test_an_officer_does_not_hold_a_small_stream_while_the_junction_has_time_for_it(town):
    """By its load it has a sixteenth of the traffic, but it comes at 600 an hour."""
    lit = {"control": "signals"}
    network = town.network(POINTS, [("ab", 900, lit), ("bc", 900), ("sb", 600, lit), ("bn", 600)])
    plan = town.plan(network, [("a", "c", 1500), ("s", "n", 100, {"deadline": 900})])
    driven = town.drive(plan)
    assert (plan.stranded, driven["caught"]) == (0, pytest.approx(0, abs=5))
    assert driven["time"] == pytest.approx(plan.time, rel=0.05)


@pytest.mark.parametrize(("side", "is_held"), [("right", True), ("left", False)])
def test_the_side_of_the_road_decides_which_turn_gives_way(town, side, is_held):
    """A left turn crosses the oncoming stream only where traffic keeps right."""
    roads = [(ends, 1500) for ends in ("ab", "bc", "cb", "ba", "bn")]
    plan = town.plan(town.network(POINTS, roads), [("a", "n", 300), ("c", "a", 700)], drives_on=side)
    assert (town.drive(plan, drivers="ready")["demands"][0]["time"] > 1400) == is_held


def test_an_officer_lets_a_side_street_in(town):
    network = town.network(POINTS, [("ab", 1500), ("bc", 1500), ("sb", 700, {"highway": "residential"})])
    demands = [("a", "c", 800), ("s", "c", 600)]
    staffed, unstaffed = (
        town.plan(network, demands, max_splits=0, posts={"officers": {"merge": count}}) for count in (1, 0)
    )
    assert list(staffed.posts.kind) == ["merge"]
    assert town.drive(staffed)["time"] == pytest.approx(staffed.time, rel=0.05)
    held = town.drive(unstaffed)
    assert held["time"] > 1.1 * unstaffed.time
    assert [(row["road"], row["junction"]) for row in held["shortfalls"]] == [("sb", "b")]


def test_unguided_drivers_keep_to_a_ban_that_leaves_them_a_way(town):
    roads = [("ab", 900, {"banned_turns": '[["bc"]]'}), ("bc", 900)]
    detour = [("bf", 900), ("fc", 900)]
    only, either = (town.plan(town.network(POINTS, each), [("a", "c", 5)]) for each in (roads, roads + detour))
    assert town.drive(only, drivers="unguided")["time"] < 200
    assert town.drive(either, drivers="unguided")["time_50"] > 450
    assert town.drive(either)["time"] < 200


def test_a_locked_ring_is_undone_by_teleports_and_the_result_says_so(town):
    """Each stream takes three sides of a small one-way block, and so waits for itself."""
    corners = {"p": (0, 0), "q": (20, 0), "r": (20, 20), "t": (0, 20)}
    outside = {name.upper(): (20 * x - 190, 20 * y - 190) for name, (x, y) in corners.items()}
    ring = [(ends, 600, {"highway": "residential"}) for ends in ("pq", "qr", "rt", "tp")]
    legs = [(ends, 1800) for name in corners for ends in (name.upper() + name, name + name.upper())]
    demands = [(start, end, 40) for start, end in ("PT", "QP", "RQ", "TR")]
    driven = town.drive(town.plan(town.network(corners | outside, ring + legs), demands), drivers="ready")
    assert driven["teleports"] > 2
    assert driven["flattered"]
    assert "every time here may be too early" in driven["warnings"][0]


def test_those_who_end_in_storage_are_counted_apart(town):
    network = town.network(POINTS, [("ab", 1200), ("bc", 600)])
    keys = {"objective": "maximum", "horizon": 1200, "method": "exact", "time_step": 60}
    plan = town.plan(network, [("a", "c", 1000)], storage=[{"node": "b", "capacity": 100}], **keys)
    driven = town.drive(plan)
    assert (driven["arrived"], driven["stored"]) == pytest.approx((plan.delivered, 100), abs=1)
    assert (driven["time"], accounted_for(driven)) == (pytest.approx(1200, rel=0.1), driven["vehicles"])


@MODELS
def test_those_who_are_ready_only_after_their_last_road_closes_stay_at_home(town, model):
    slow = {"mobilisation": [[0, 0], [2000, 1]]}
    network = town.network(POINTS, [("ab", 900), ("bc", 900)])
    plan = town.plan(network, [("a", "c", 100, slow)], closures=[{"road": "bc", "at": 1000}])
    driven = town.drive(plan, drivers="unguided", model=model)
    assert (driven["arrived"], driven["teleports"]) == (pytest.approx(100 * 880 / 2000, abs=3), 0)
    assert driven["lost"][0] == {"junction": "a", "name": "a", "at_home": True, "caught": 50, "stuck": 0}


def test_only_ordered_drivers_wait_on_the_way(town):
    plan = town.plan(town.network(POINTS, [("ab", 900), ("bc", 900)]), [("a", "c", 20)])
    waiting = replace(plan, _record=plan.record | {"routes": [plan.record["routes"][0] | {"waits": [100, 400]}]})
    assert town.drive(waiting)["time"] == pytest.approx(plan.time + 500, abs=50)
    assert town.drive(waiting, drivers="ready")["time"] == pytest.approx(plan.time, rel=0.2)


@pytest.mark.parametrize("seed", range(4 * int(os.environ.get("LANEFLOW_SEEDS", "1"))))
def test_every_car_is_accounted_for_in_a_random_town(town, seed):
    """Short and long blocks, signals, reversal, closures and a shelter, all together."""
    draw = np.random.default_rng(seed)
    east, north = np.cumsum(draw.choice([3, 30, 300], (2, 3)), axis=1).tolist()
    points = dict(zip("abcdefghi", product(east, north), strict=True))
    pairs = ["ab", "bc", "de", "ef", "gh", "hi", "ad", "dg", "be", "eh", "cf", "fi"]
    roads = [
        (ends, 700 * lanes, {"lanes": lanes, "control": str(draw.choice(["", "", "signals", "stop"]))})
        for pair, lanes in zip(pairs, draw.choice([0.5, 1, 2], len(pairs)).tolist(), strict=True)
        for ends in (pair, pair[::-1])
    ]
    plan = town.plan(
        town.network(points, roads),
        [(start, "out", 150, {"mobilisation": [[0, 0], [int(draw.integers(1, 900)), 1]]}) for start in "aeg"],
        destinations=[{"node": "i", "group": "out"}, {"node": "c", "group": "out", "capacity": 60}],
        closures=[
            {"road": str(road), "at": int(draw.integers(100, 900)), "factor": float(draw.choice([0, 0, 0.5]))}
            for road in draw.choice(pairs, 5, replace=False)
        ],
        reversal={"setup_time": 200, "min_length": 0},
    )
    for keys in ({}, {"drivers": "ready", "ignoring": 0.3}, {"drivers": "unguided"}):
        driven = town.drive(plan, seed=seed, **keys)
        assert (accounted_for(driven), driven["stuck"]) == (driven["vehicles"], 0)
        assert driven["vehicles"] == pytest.approx(450, abs=1)
        assert (
            driven["arrived"] == driven["arrivals"][-1]["vehicles"] == sum(row["arrived"] for row in driven["demands"])
        )
