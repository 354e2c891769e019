"""The exact solver on cases small enough to work out by hand."""

import os
import signal
import threading

import numpy as np
import pytest

from laneflow.planner.errors import InputError
from laneflow.planner.model.solution import Search
from laneflow.planner.solvers import papers
from laneflow.planner.solvers.context import Context
from laneflow.planner.solvers.program import Program

METHODS = ("exact", "proportional", "flow-dependent", "length-bounded", "condensed")
FORK = [("a", "b", 4, 1), ("a", "c", 2, 3)]


def stored(plan):
    return {row["node"]: row["vehicles"] for row in plan["stored"] if row["vehicles"] > 1e-9}


def test_a_full_shelter_sends_the_rest_further(small):
    plan = small.plan(small.problem(FORK, [({"a": 20}, "bc")], places={"b": {"capacity": 4}}))
    assert plan["time"] == pytest.approx(3 + 16 / 2)


@pytest.mark.parametrize("method", ["exact", "length-bounded", "condensed"])
def test_too_few_places_move_those_who_fit(small, method):
    places = {"b": {"capacity": 4}, "c": {"capacity": 6}}
    plan = small.plan(small.problem(FORK, [({"a": 20}, "bc")], places=places, waiting="anywhere"), method=method)
    assert (plan["status"], plan["delivered"], plan["stranded"]) == ("partial", pytest.approx(10), pytest.approx(10))
    assert plan["lower_bound"] - 1e-6 <= 6 <= plan["time"] + 1e-6 <= (6.00001 if method == "exact" else 12.6)


def test_shelters_with_no_room_give_an_empty_plan(small):
    plan = small.plan(small.problem(FORK, [({"a": 20}, "b")], places={"b": {"capacity": 0}}))
    assert (plan["routes"], plan["stranded"]) == ([], 20)


@pytest.mark.parametrize("method", METHODS)
def test_an_entry_rate_holds(small, method):
    problem = small.problem(FORK, [({"a": 20}, "b")], places={"b": {"entry_rate": 2}}, waiting="anywhere")
    assert small.plan(problem, method=method)["time"] == pytest.approx(11, rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_nobody_passes_through_a_zone(small, method):
    roads = [("a", "z", 9, 1), ("z", "b", 9, 1), ("a", "b", 1, 5)]
    demands = [({"a": 3}, "b"), ({"z": 9}, "b"), ({"a": 9}, "z")]
    plan = small.plan(small.problem(roads, demands, zones="z", waiting="anywhere"), method=method)
    assert plan["time"] == pytest.approx(8, rel=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time_model", ["continuous", "discrete"])
def test_those_already_there_need_no_road(small, method, time_model):
    problem = small.problem(FORK, [({"b": 5}, "b")], waiting="anywhere", time_model=time_model)
    plan = small.plan(problem, method=method)
    assert (plan["delivered"], plan["routes"][0]["roads"]) == (pytest.approx(5), [])
    assert plan["time"] <= 0.02


@pytest.mark.parametrize(("mode", "time"), [("none", 16), ("capacity", 1 + 36 / 4), ("lanes", 1 + 30 / 3)])
def test_whole_lanes_cost_time(small, mode, time):
    roads, demands = [("a", "b", 2, 1), ("b", "a", 2, 1)], [({"a": 30}, "b"), ({"b": 6}, "a")]
    assert small.plan(small.problem(roads, demands, mode=mode, columns={"lanes": 2}))["time"] == pytest.approx(time)


@pytest.mark.parametrize(
    ("max_km", "reversed_roads", "rate"), [(0.5, [], 2), (1, ["2"], 3), (2, ["4"], 5), (3, ["2", "4"], 6)]
)
def test_max_km_picks_the_best_roads(small, max_km, reversed_roads, rate):
    roads = [("a", "b", 1, 1), ("b", "a", 1, 1), ("a", "c", 1, 1), ("c", "a", 3, 1)]
    columns, rules = {"length": [1000, 1000, 2000, 2000]}, {"max_km": max_km}
    plan = small.plan(small.problem(roads, [({"a": 30}, "bc")], mode="capacity", rules=rules, columns=columns))
    assert plan["time"] == pytest.approx(1 + 30 / rate)
    assert sorted(row["road"] for row in plan["reversals"]) == reversed_roads


@pytest.mark.parametrize("method", ["exact", "proportional", "flow-dependent"])
@pytest.mark.parametrize("horizon", [0.005, 0.5])
def test_a_horizon_too_short_for_any_trip_delivers_nobody(small, method, horizon):
    problem = small.problem(FORK, [({"a": 5}, "b")], objective="maximum", horizon=horizon, waiting="anywhere")
    plan = small.plan(problem, method=method)
    assert (plan["routes"], plan["stranded"]) == ([], 5)


def test_a_demand_with_no_destination_is_stored(small):
    problem = small.problem(FORK, [({"a": 50}, "")], storage={"b": {}}, objective="maximum", horizon=3)
    assert stored(small.plan(problem)) == pytest.approx({"b": 8})


def test_a_single_lane_cannot_serve_both_ways(small):
    plan = small.plan(small.problem([("a", "b", 2, 1)], [({"a": 8}, "b"), ({"b": 2}, "a")], mode="lanes"))
    assert (plan["time"], plan["stranded"]) == (pytest.approx(5), pytest.approx(2))


def test_waiting_on_the_way_can_be_quicker(small):
    """Road a-b is free only in the first step and c-d only in the fourth, and the third demand needs both."""
    roads = [("a", "b", 1, 1), ("b", "c", 1, 0), ("c", "d", 1, 1), ("p", "a", 1, 1), ("d", "q", 1, 1)]
    demands = [({"p": 3}, "b"), ({"c": 3}, "q"), ({"a": 1}, "d")]
    problem = small.problem(roads, demands)
    waiting = small.plan(problem, waiting="anywhere")
    assert waiting["time"] == pytest.approx(5)
    assert small.plan(problem)["lower_bound"] > 5.1
    assert any(route.get("waits") for route in waiting["routes"])


@pytest.mark.parametrize("scale", [0.9, 0.77, 0.5 + 0.1 * np.pi])
def test_waits_across_the_fraction_of_a_step_can_be_driven(small, scale):
    roads = [("a", "b", 1, 1), ("b", "c", 1, 0), ("c", "d", 1, 1), ("p", "a", 1, 1), ("d", "q", 1, 1)]
    demands = [({"p": 3 * scale}, "b"), ({"c": 3 * scale}, "q"), ({"a": 1}, "d")]
    plan = small.plan(small.problem(roads, demands, waiting="anywhere"))
    assert plan["lower_bound"] == pytest.approx(2 + 3 * scale)
    assert plan["time"] <= plan["lower_bound"] + 0.011


def test_a_horizon_just_past_a_step_keeps_waves_long_enough(small):
    plan = small.plan(small.problem([("a", "b", 1, 1)], [({"a": 3.004}, "b")]))
    assert plan["lower_bound"] == pytest.approx(4.004)
    assert plan["time"] <= 4.0101


@pytest.mark.parametrize(
    ("storage", "expected"),
    [
        ({"x": {}, "y": {}}, {"x": 3, "y": 2}),
        ({"x": {"priority": 1}, "y": {"priority": 2}}, {"x": 5}),
        ({"x": {"priority": 1, "capacity": 4}, "y": {}}, {"x": 4, "y": 1}),
        ({"x": {"capacity": 1}, "y": {"capacity": 1}}, {"x": 1, "y": 1}),
    ],
)
def test_storage_fills_in_order_and_within_capacity(small, storage, expected):
    roads = [("s", "x", 6, 1), ("x", "y", 3, 1), ("y", "t", 1, 1)]
    plan = small.plan(small.problem(roads, [({"s": np.inf}, "t")], storage=storage, objective="static"))
    assert (plan["delivered"], stored(plan)) == (pytest.approx(1), pytest.approx(expected))


@pytest.mark.parametrize(("objective", "delivered", "kept"), [("static", 1, 4), ("maximum", 3, 5 * 4 - 3)])
def test_lanes_are_reversed_for_storage_too(small, objective, delivered, kept):
    roads = [("s", "x", 2, 1), ("x", "s", 3, 1), ("x", "t", 1, 1)]
    problem = small.problem(roads, [({"s": np.inf}, "t")], storage={"x": {}}, mode="capacity", horizon=5)
    plan = small.plan(problem, objective=objective)
    assert (plan["delivered"], stored(plan)) == (pytest.approx(delivered), pytest.approx({"x": kept}))


@pytest.mark.parametrize("waiting", ["origin", "anywhere"])
def test_a_time_step_says_what_its_rounding_means(small, waiting):
    roads = [("a", "b", 2, 1.234567), ("b", "c", 2, 0.3)]
    problem = small.problem(roads, [({"a": 20}, "c")], waiting=waiting)
    with pytest.raises(InputError, match="Set time_step"):
        small.plan(problem)
    plan = small.plan(problem, time_step=1)
    assert plan["time"] == pytest.approx(13 if waiting == "anywhere" else 11.534567, rel=1e-3)
    assert 10 <= plan["lower_bound"] <= 11.534567
    assert "rounded up to multiples of 1 step" in plan["warnings"][0]


def test_a_budget_that_is_too_small_is_refused(small):
    problem = small.problem(FORK, [({"a": 20}, "b")], columns={"cost": 2}, budget=30)
    with pytest.raises(InputError, match="only 15 of 20 vehicles"):
        small.plan(problem)
    assert small.plan(problem, objective="maximum", horizon=99)["delivered"] == pytest.approx(15)


@pytest.mark.parametrize(
    ("changes", "size"),
    [
        ({"method": "exact"}, "variables"),
        ({"method": "exact", "objective": "maximum", "horizon": 1e9}, "variables"),
        ({"method": "condensed", "epsilon": 1e-4}, "variables"),
        ({"method": "condensed", "delta": 1}, "variables"),
        ({"method": "flow-dependent"}, "arcs"),
    ],
)
def test_what_will_not_fit_is_refused_with_its_size_and_a_way_out(small, changes, size):
    with pytest.raises(InputError, match=rf'[\d,]{{9,}} {size}.*(time_step|delta).*method = "routes"'):
        small.plan(small.problem(FORK, [({"a": 1e9}, "b")], waiting="anywhere"), **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "condensed", "objective": "static"}, "does not cover objective.*exact.*proportional"),
        ({"method": "flow-dependent"}, "does not cover waiting.*exact"),
        ({"method": "proportional", "budget": 5}, "does not cover a budget.*length-bounded"),
        ({"one_route": True}, "does not cover one_route"),
        ({"time_model": "discrete", "time_step": 1.5}, "whole number"),
        ({"time_step": 0.001}, "shortest wave"),
    ],
)
def test_what_is_not_covered_is_refused(small, changes, message):
    with pytest.raises(InputError, match=message):
        small.plan(small.problem(FORK, [({"a": 5}, "b")]), **changes)


def test_an_endless_maximum_is_refused(small):
    with pytest.raises(InputError, match="no maximum"):
        small.plan(small.problem(FORK, [({"a": np.inf}, "b")], storage={"a": {}}, objective="static"))


@pytest.fixture
def ctrl_c():
    """A shell that starts the tests in the background makes them ignore it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("method", ["exact", "condensed", "flow-dependent"])
def test_ctrl_c_leaves_a_plan_with_a_true_bound(small, method, ctrl_c):
    pressed = []

    def progress(message):
        if ("between" in message or message.startswith("Sharing")) and not pressed:
            pressed.append(message)
            signal.raise_signal(signal.SIGINT)

    problem = small.problem(FORK, [({"a": 20}, "bc")], waiting="anywhere", method=method)
    plan = small.plan(problem, search=Search(progress=progress))
    assert plan["delivered"] == pytest.approx(20)
    assert (plan["lower_bound"] or 0) <= 5 <= plan["time"]
    assert plan["stopped_by"] == "interrupt"


def test_condensed_says_when_its_factor_is_not_proved(small, ctrl_c):
    def progress(message):
        if message.startswith("Condensing"):
            signal.raise_signal(signal.SIGINT)

    problem = small.problem(FORK, [({"a": 20}, "bc")], waiting="anywhere", method="condensed")
    assert not any("factor" in warning for warning in small.plan(problem)["warnings"])
    assert any("factor of 1.25" in each for each in small.plan(problem, search=Search(progress=progress))["warnings"])


def test_a_time_limit_leaves_a_plan_with_a_true_bound(small, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("laneflow.planner.solvers.context.monotonic", lambda: now[0])

    def progress(message):
        now[0] += 100 * message.startswith("Trying")

    solution = papers.solve(small.problem(FORK, [({"a": 20}, "bc")]), Context(Search(progress=progress)))
    assert solution.routes
    assert solution.lower_bound <= 5
    assert "time limit" in solution.warnings[0]


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to itself")
def test_ctrl_c_stops_the_solver_itself(ctrl_c):
    """A market-split program, which branch and bound does not finish."""
    program, context = Program(), Context(Search(time_limit=30))
    weights = np.random.default_rng(0).integers(0, 100, (6, 60))
    chosen, missed = program.columns(60, 1.0, integer=True), program.columns(6)
    rows = program.rows(6, weights.sum(axis=1) // 2, weights.sum(axis=1) // 2)
    program.put(rows[:, None], chosen, weights)
    program.put(rows, missed)
    with context.active():
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        value, bound = program.maximise(missed, -1.0, context)
    assert context.interrupted
    assert value < bound
