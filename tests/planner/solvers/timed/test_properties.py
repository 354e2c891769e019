"""Method `routes` beside `exact`, over random curves, closures, deadlines and set-up times."""

import os

import pytest

SEEDS = int(os.environ.get("LANEFLOW_SEEDS", "1"))
SOME = 1e-4


def seeds(first, count):
    return pytest.mark.parametrize("seed", range(first, first + count * SEEDS))


def assert_bounds_hold(plan, best):
    assert plan.delivered <= best.delivered + SOME
    assert plan.upper_bound is None or plan.upper_bound >= best.delivered - SOME
    if plan.lower_bound is not None:
        assert plan.lower_bound <= best.time + SOME <= plan.time + 2 * SOME


@seeds(1, 12)
def test_with_one_destination_it_is_near_the_optimum(random_town, solve, seed):
    network, keys = random_town(seed)
    plan, best = solve(network, **keys), solve(network, **keys, method="exact")
    assert_bounds_hold(plan, best)
    assert plan.delivered >= 0.95 * best.delivered
    assert plan.status == "partial" or plan.time <= 1.05 * best.time


@seeds(1, 3)
@pytest.mark.parametrize(("groups", "mode"), [(2, "none"), (1, "lanes"), (2, "capacity")])
def test_no_bound_is_on_the_wrong_side(random_town, solve, seed, groups, mode):
    network, keys = random_town(seed, groups=groups, mode=mode)
    assert_bounds_hold(solve(network, **keys), solve(network, **keys, method="exact"))


@seeds(1, 4)
def test_the_most_by_a_horizon_is_bounded(random_town, solve, seed):
    network, keys = random_town(seed)
    keys |= {"objective": "maximum", "horizon": 18 + seed}
    plan, best = solve(network, **keys), solve(network, **keys, method="exact")
    assert 0.97 * best.delivered <= plan.delivered <= best.delivered + SOME <= plan.upper_bound + 2 * SOME


@seeds(1, 5)
@pytest.mark.parametrize("easier", ["earlier orders", "later closures"])
def test_an_easier_scenario_never_does_worse(random_town, solve, seed, easier):
    network, keys = random_town(seed)
    eased = (
        {"demand": [each | {"order_at": max(each["order_at"] - 2, 0)} for each in keys["demand"]]}
        if easier == "earlier orders"
        else {"closures": [each | {"at": each["at"] + 3} for each in keys["closures"]]}
    )
    before, after = (solve(network, **each, method="exact") for each in (keys, keys | eased))
    assert after.delivered >= before.delivered - SOME
    assert after.delivered > before.delivered + SOME or after.time <= before.time + SOME
    # The engine may fall short of that only by the gap that it states.
    plan = solve(network, **keys | eased)
    assert plan.delivered * (1 + (plan.gap if plan.status == "partial" else 0)) >= before.delivered - SOME
    if plan.status == before.status == "complete":
        assert plan.lower_bound <= before.time + SOME


@seeds(1, 4)
def test_whole_lanes_are_never_worse_than_none(random_town, solve, seed):
    network, keys = random_town(seed, mode="lanes")
    lanes, none = solve(network, **keys), solve(network, **keys | {"reversal": {"mode": "none"}})
    assert lanes.delivered >= none.delivered * (1 - SOME)
    assert lanes.delivered > none.delivered * (1 + 1e-6) or lanes.time <= none.time * 1.0021


def test_lanes_are_chosen_again_where_the_first_bound_was_far_too_low(random_town, solve):
    network, keys = random_town(5, mode="lanes")
    keys["destinations"] = [{"node": "0", "capacity": 30, "group": "g"}, {"node": "1", "group": "g"}]
    keys["demand"] = [each | {"to": "g"} for each in keys["demand"]]
    assert solve(network, **keys).time <= 1.05 * solve(network, **keys, method="exact").time
