import threading
from dataclasses import replace

import pytest

from laneflow import Scenario, SolverError
from laneflow.ingest.scenarios.reading import resolve
from laneflow.planner import jobs
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.model.solution import Search
from laneflow.planner.progress import silent
from laneflow.planner.solvers import routes

STREET = Network(Junctions.of(["a", "b"]), Roads.of([0, 1], [1, 0], [1, 3], [10, 2]), "step")
TRIP = Scenario(demand=[{"from": "a", "to": "b", "vehicles": 40}])


@pytest.mark.parametrize("threads", [1, 2])
def test_the_baseline_is_the_same_beside_the_plan_or_after_it(threads):
    plan = jobs.solve(STREET, TRIP, Search(gap=1e-4, threads=threads), baseline=True)
    assert (plan.time, plan.time_without_reversal) == pytest.approx((20, 50), rel=1e-3)
    assert "laneflow-baseline" not in [thread.name for thread in threading.enumerate()]


def test_a_plan_that_fails_verification_is_never_returned(monkeypatch):
    solve = routes.solve
    monkeypatch.setattr(routes, "solve", lambda *given: replace(solve(*given), given=0 * STREET.roads.capacity))
    with pytest.raises(SolverError, match=r"road 1 \(a to b\) carries [\d.]+ of 1"):
        jobs.solve(STREET, TRIP, Search())


def test_nothing_more_is_solved_after_ctrl_c(monkeypatch):
    solve = routes.solve
    monkeypatch.setattr(routes, "solve", lambda problem, context: context.cancel() or solve(problem, context))
    plan = jobs.solve(STREET, TRIP, Search(threads=1), baseline=True)
    assert plan.stopped_by == "interrupt"
    assert plan.time_without_reversal is None


def test_a_reversal_that_gains_nothing_is_dropped(monkeypatch):
    """The solver is made to give lanes away from a road that nobody needs."""
    network = Network(Junctions.of(list("abc")), Roads.of([0, 1], [1, 2], [1, 1], [10, 1]), "step")
    solve = routes.solve
    monkeypatch.setattr(
        routes, "solve", lambda problem, search: replace(solve(problem, search), given=problem.reversal.spare * [0, 1])
    )
    assert len(jobs.solve(network, TRIP, Search()).reversals) == 1
    assert jobs.solve(network, TRIP, Search(), baseline=True).reversals.empty


@pytest.mark.parametrize(("direct", "junctions_pulled"), [(True, 4), (False, 6)])
def test_the_whole_network_is_pulled_if_the_only_way_is_a_long_detour(store, direct, junctions_pulled):
    """A ring of six: the town and the shelter are neighbours, and the other four lie far to the north."""
    lon, lat = [85.300, 85.300, 85.300, 85.304, 85.304, 85.304], [27.7, 27.8, 27.9, 27.9, 27.8, 27.7]
    ends = [(stop, stop + 1) for stop in range(5)] + [(0, 5)] * direct
    roads = Roads.of(*zip(*ends, strict=True), 1000, 60, length=400)
    extent = "POLYGON ((85 27, 86 27, 86 28, 85 28, 85 27))"
    store.save_network("ring", Network(Junctions.of(list("abcdef"), lon=lon, lat=lat), roads, extent=extent))
    town = {"area": [85.2995, 27.6995, 85.3005, 27.7005], "people": 300}
    scenario = resolve(
        Scenario(demand=[town], destinations=[{"name": "shelter", "lat": 27.7, "lon": 85.304}], snap=100)
    )
    problem = jobs.pull(store, "ring", scenario, silent)
    assert len(problem.network.junctions) == junctions_pulled
    assert not any(demand.unplaced for demand in problem.demands)
