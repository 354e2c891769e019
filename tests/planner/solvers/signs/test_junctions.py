"""Crossings, main roads and posts, on drawings whose answers can be seen."""

from dataclasses import replace

import numpy as np
import pytest

import laneflow
from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner.describe.posts import share_in_words
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.places import build_problem
from laneflow.planner.places.driving_side import driving_side
from laneflow.planner.solvers.routes.signs.streams import uncrossed
from laneflow.planner.verify import faults

SPOTS = {"M": (0, 0), "N": (0, 1), "E": (1, 0), "S": (0, -1), "W": (-1, 0), "Far": (2, 0)}
NONE = {"mode": "none"}


def drawn(*streets, spots=SPOTS):
    """Each street is two-way: its ends, its name, its capacity, and perhaps its time and its class."""
    rows = [(*each, *(60, "primary")[len(each) - 4 :]) for each in streets]
    rows = [row for a, b, *rest in rows for row in ((a, b, *rest), (b, a, *rest))]
    tail, head, name, capacity, time, highway = zip(*rows, strict=True)
    (lon, lat), index = np.transpose(list(spots.values())) / 200, list(spots).index
    ends = list(map(index, tail)), list(map(index, head))
    roads = Roads.of(*ends, capacity, time, name=name, highway=highway, length=550.0)
    return Network(Junctions.of(list(spots), lon=lon, lat=lat), roads)


@pytest.fixture
def crossroads():
    return drawn(*((end, "M", f"{end} Street", 1000) for end in "NESW"))


def trips(*pairs):
    return [{"from": pair[0], "to": pair[1], "vehicles": 500} for pair in pairs]


def problem_of(network, **keys):
    return build_problem(network, resolve(laneflow.Scenario(**keys)))


@pytest.mark.parametrize(
    ("pairs", "side", "cross"),
    [
        (("NS", "WE"), "right", True),
        (("NS", "SN"), "right", False),
        (("NS", "SW"), "right", True),
        (("NS", "SW"), "left", False),
        (("NS", "SE"), "right", False),
        (("NS", "SE"), "left", True),
    ],
)
def test_streams_that_cross_share_the_junction(crossroads, solve, pairs, side, cross):
    plan = solve(crossroads, demand=trips(*pairs), max_splits=0, drives_on=side, reversal=NONE)
    assert plan.record["crossings"] == cross
    assert plan.time == pytest.approx(1800 * (1 + cross) + 120, rel=0.01)
    assert plan.posts.kind.tolist() == ["crossing"] * cross


def test_the_verifier_refuses_a_junction_that_is_overspent(crossroads, solve):
    free = solve(crossroads, demand=trips("NS", "WE"), reversal=NONE).record
    problem = problem_of(crossroads, demand=trips("NS", "WE"), max_splits=0)
    assert faults(problem, {"routes": free["routes"]}) == [
        "the streams that cross at junction M need 200.0% of its time"
    ]


def test_a_crossing_is_avoided_where_that_is_cheap(solve):
    streets = [(end, "M", f"{end} Street", 1000) for end in "NESW"]
    network = drawn(*streets, ("W", "E", "Flyover", 1000, 125))
    assert solve(network, demand=trips("NS", "WE"), max_splits=0, reversal=NONE).record["crossings"] == 0


@pytest.mark.parametrize("seed", range(20))
def test_one_group_s_streams_never_cross(seed):
    random = np.random.default_rng(seed)
    arrives, leaves = np.split(random.uniform(0, 2 * np.pi, 6), 2)
    arriving, leaving = 100 * random.dirichlet(np.ones(3), 2)
    turns = uncrossed(arriving, arrives, leaving, leaves)
    assert (turns.sum(axis=1), turns.sum(axis=0)) == (pytest.approx(arriving), pytest.approx(leaving))
    chords = [sorted((arrives[a], leaves[b])) for a, b in np.argwhere(turns > 1e-9)]
    assert not any(low < start < high < end for low, high in chords for start, end in chords)


def test_nobody_takes_an_alley_to_gain_seconds(solve):
    main = [("W", "M", "High Street", 1000), ("M", "E", "High Street", 1000)]
    network = drawn(*main, ("W", "N", "Alley", 1000, 55, "residential"), ("N", "E", "Alley", 1000, 55, "residential"))
    plan = solve(network, demand=[{"from": "W", "to": "E", "vehicles": 5}], max_splits=0, reversal=NONE)
    assert plan.orders.streets.tolist() == [["High Street"]]


@pytest.fixture
def fork():
    """1,500 vehicles come from the west. 1,000 an hour can go straight on, and 500 to the left."""
    network = drawn(("W", "M", "High Street", 3000), ("M", "E", "High Street", 1000), ("M", "N", "Mill Lane", 500))
    keys = {"demand": [{"from": "W", "vehicles": 1500}], "destinations": [{"node": "E"}, {"node": "N"}]}
    return network, keys | {"reversal": NONE}


def test_a_split_has_its_instruction_and_its_price(fork, solve):
    network, keys = fork
    plan, single = (solve(network, **keys, max_splits=most, posts={"officers": {"split": 3}}) for most in (1, 0))
    assert (plan.time, single.time) == (pytest.approx(3720, rel=0.01), pytest.approx(5520, rel=0.01))
    assert single.record["time_with_free_routes"] == pytest.approx(3720, rel=0.01)
    assert not single.weak
    (post,) = plan.record["posts"]
    assert post["instruction"] == (
        "Traffic from the west on High Street: send one in three left into Mill Lane (north), and the rest straight on "
        "into High Street (east)."
    )
    assert (post["junction"], post["kind"], plan.record["officers"], plan.record["cones"]) == ("M", "split", 3, 10)
    assert plan.sectors.vehicles.tolist() == pytest.approx([1000, 500], rel=0.01)


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ({"posts": [], "officers": 0, "cones": 0}, "junction M is a split, a crossing or a corridor's end, but has no"),
        ({"splits": 0}, "splits is 0, but should be 1"),
        ({"officers": 9}, "officers is 9, but should be 1"),
        ({"signs": []}, "are not the ways that its traffic takes"),
        ({"sectors": [{"place": "E", "vehicles": 1500}]}, "the sectors have 1500 vehicles to E"),
        ({"orders": [{"demand": "d1", "place": "E", "vehicles": 1500}]}, "the orders have 1500 vehicles from d1 to E"),
    ],
)
def test_the_verifier_holds_the_published_parts_to_the_routes(fork, solve, damage, fault):
    network, keys = fork
    record = solve(network, **keys, max_splits=1).record
    assert fault in "\n".join(faults(problem_of(network, **keys, max_splits=1), record | damage))
    assert (
        "splits at 1 junctions, such as M, but max_splits is 0"
        in faults(problem_of(network, **keys, max_splits=0), record)[0]
    )


def test_a_corridor_is_staffed_at_both_ends_and_at_its_side_streets(solve):
    network = drawn(("W", "M", "High Street", 1000), ("M", "E", "High Street", 1000), ("M", "N", "Mill Lane", 500))
    plan = solve(network, demand=[{"from": "W", "to": "E", "vehicles": 1700}], max_splits=0)
    posts = plan.posts.set_index("junction")
    assert plan.time == pytest.approx(3720, rel=0.01)
    assert posts.kind.to_dict() == {"W": "corridor_entry", "E": "corridor_exit", "M": "side_street"}
    assert "On High Street, heading east: make it one-way." in posts.instruction["W"]
    assert "High Street heading west" in posts.instruction["E"]
    assert "Mill Lane may only join it that way" in posts.instruction["M"]
    within = solve(network, demand=[{"from": "W", "to": "E", "vehicles": 1700}], max_splits=0, reversal={"max_km": 1})
    assert (len(within.reversals), within.time) == (0, pytest.approx(6240, rel=0.01))


def test_a_heavy_merge_has_a_ratio(crossroads, solve):
    demand = [{"from": "N", "to": "E", "vehicles": 600}, {"from": "W", "to": "E", "vehicles": 300}]
    (post,) = solve(crossroads, demand=demand, max_splits=0, reversal=NONE).record["posts"]
    assert post["instruction"].endswith("let in 2 from the north on N Street, then 1 from the west on W Street.")


def test_a_banned_turn_has_a_post(crossroads, solve):
    bans = np.array(['[["4"]]', *[""] * 7], dtype=object)
    network = replace(crossroads, roads=replace(crossroads.roads, banned_turns=bans))
    plan = solve(network, demand=trips("NE"), max_splits=0, reversal=NONE)
    assert plan.posts[["junction", "kind"]].values.tolist() == [["M", "banned_turn"]]


@pytest.mark.parametrize(
    ("share", "words"),
    [
        (0.333, "one in three"),
        (0.51, "one in two"),
        (0.74, "three in four"),
        (0.04, "one in 25"),
        (0.95, "all but one in 20"),
    ],
)
def test_shares_in_words(share, words):
    assert share_in_words(share) == words


@pytest.mark.parametrize(("north", "side"), [(1, "left"), (-1, "right")])
def test_dual_carriageways_show_the_side_of_the_road(north, side):
    # A street from the west divides, with its eastbound half to the north or the south, and joins again.
    junctions = Junctions.of(list("abcdef"), lon=[0, 1, 2, 2, 3, 4], lat=np.array([0, 0, 0.1, -0.1, 0, 0]) * north)
    roads = Roads.of([0, 1, 1, 2, 4, 3, 4, 5], [1, 0, 2, 4, 3, 1, 5, 4], 1000, 60)
    assert driving_side(Network(junctions, roads)) == side


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"max_splits": -1}, "max_splits"),
        ({"max_splits": 1.5}, "max_splits"),
        ({"max_splits": 1, "one_route": True}, "not both"),
        ({"max_splits": 1, "method": "exact"}, "does not cover max_splits"),
        ({"max_splits": 1, "posts": {"officers": {"spilt": 1}}}, "split"),
    ],
)
def test_what_is_refused(fork, solve, keys, cause):
    with pytest.raises(laneflow.InputError, match=cause):
        solve(fork[0], **fork[1] | keys)


def test_those_who_start_at_their_destination_need_no_sign(fork, solve):
    network, keys = fork
    plan = solve(network, **keys | {"demand": [{"from": "E", "vehicles": 10}]}, max_splits=0)
    assert (plan.status, plan.signs.road.tolist(), len(plan.posts)) == ("complete", [None], 0)


def test_where_nobody_can_escape_there_is_nothing_to_staff(fork, solve):
    network, keys = fork
    plan = solve(network, **keys, closures=[{"name": "High Street", "at": 30}], max_splits=1)
    assert (plan.caught, plan.record["officers"], len(plan.sectors)) == (1500, 0, 0)


def test_signs_that_overfill_a_shelter_state_who_is_left_and_what_free_routes_would_do(fork, solve):
    network, keys = fork
    shelters = [{"node": "E", "capacity": 1000}, {"node": "N", "capacity": 600}]
    plan = solve(network, **keys | {"destinations": shelters}, max_splits=0)
    assert (plan.stranded, plan.record["delivered_with_free_routes"]) == (pytest.approx(500), pytest.approx(1500))
    assert (plan.lower_bound, plan.upper_bound, plan.record["time_with_free_routes"]) == (None, 1500, None)


def test_a_dictated_reversal_and_a_set_up_time_hold(fork, solve):
    network, keys = fork
    reversal = {"classes": [], "force": [{"name": "Mill Lane", "towards": "N"}], "setup_time": 1800, "efficiency": 1}
    plan = solve(network, **keys | {"reversal": reversal}, max_splits=1)
    assert plan.corridors.forced.tolist() == [True]
    assert plan.time == pytest.approx(1740 + (1500 - 1740 / 2.4) * 1.8 + 120, rel=0.05)


def test_the_latest_order_holds_under_the_signs(fork):
    network, keys = fork
    closures = [{"name": ["High Street", "Mill Lane"], "at": 9000}]
    table, plan = laneflow.triggers(network, laneflow.Scenario(**keys, closures=closures, max_splits=0))
    assert plan.status == "complete"
    assert 0.85 * 3480 <= table.latest_order[0] <= 9000 - 5520


def test_ctrl_c_gives_a_plan_that_keeps_the_rule(fork):
    def interrupt(line):
        if line.startswith("Choosing the signs"):
            raise KeyboardInterrupt

    plan = laneflow.solve(fork[0], laneflow.Scenario(**fork[1], max_splits=0), progress=interrupt)
    assert (plan.stopped_by, plan.weak, plan.status, plan.record["splits"]) == ("interrupt", True, "complete", 0)
