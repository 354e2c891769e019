"""Seeds, pools, refusals, failures and the folder for SUMO's window."""

import os
import signal
import subprocess
import tempfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import laneflow
from laneflow.planner.errors import InputError, LaneflowError
from laneflow.planner.model.network import Junctions
from laneflow.planner.progress import silent
from laneflow.planner.simulate import sumo
from laneflow.planner.simulate.capacity import Capacities
from laneflow.planner.simulate.cars import draw_cars
from laneflow.planner.simulate.planned import Planned
from laneflow.planner.simulate.settings import Settings
from laneflow.planner.studies import driving

POINTS = {"a": (0, 0), "b": (600, 0), "c": (1200, 0), "s": (600, -400)}
ROADS = [("ab", 900), ("bc", 900), ("sb", 600, {"highway": "residential"})]
MEASURED = ("seconds", "sumo_seconds")


@pytest.fixture(scope="module")
def plan(town):
    return town.plan(town.network(POINTS, ROADS), [("a", "c", 150.4), ("s", "c", 80.3)])


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where temporary folders go."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def running_sumo():
    return [each for each in psutil.Process().children(recursive=True) if each.name() == "sumo"]


def figures(simulation):
    return {key: value for key, value in simulation.items() if key not in (*MEASURED, "runs")}


def test_a_seed_gives_the_same_run_alone_or_among_others(town, plan):
    several = driving.simulate(plan, Settings(seed=4, seeds=3), silent, workers=2)
    assert [run["seed"] for run in several["runs"]] == [4, 5, 6]
    assert len({run["time_50"] + run["time"] for run in several["runs"]}) > 1
    assert several["time_90"] == sorted(run["time_90"] for run in several["runs"])[1]
    assert figures(town.drive(plan, seed=several["seed"])) == figures(several)


def test_seeds_run_on_dask(town, plan):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        there = driving.simulate(plan, Settings(seeds=2), silent, scheduler=cluster.scheduler_address)
    assert there["runs"] == [town.drive(plan, seed=seed)["runs"][0] for seed in (1, 2)]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), drivers=st.sampled_from(["ordered", "ready", "unguided"]))
def test_every_origin_gets_its_cars_to_within_one(plan, seed, drivers):
    planned = Planned.of(plan.network, plan.scenario, plan.record)
    cars = draw_cars(planned, Settings(drivers, seed=seed), Capacities.of(planned.problem, planned.given))
    assert len(cars) == 231
    assert np.bincount(cars.demand) == pytest.approx([150.4, 80.3], abs=1)
    last = max(wave["end"] for route in plan.record["routes"] for wave in route["departures"])
    assert (0.98 * last < cars.leaves.max() <= last) if drivers == "ordered" else not cars.leaves.any()


def test_plans_that_cannot_be_driven_are_refused_with_the_reason(town, plan):
    roads = plan.network
    unplaced = Junctions.of(roads.junctions.id, lon=[0, 0.01, 0.02, np.nan], lat=[0, 0, 0, np.nan])
    for network, keys, reason in [
        (replace(roads, counts="people"), {}, "it is a walking plan"),
        (replace(roads, time_unit="step"), {}, "counts steps"),
        (replace(roads, junctions=Junctions.of(roads.junctions.id)), {}, "has no coordinates"),
        (replace(roads, junctions=unplaced), {}, "junction s has no coordinates"),
        (roads, {"objective": "static", "method": "exact"}, "a static plan has rates"),
    ]:
        with pytest.raises(InputError, match=reason):
            town.drive(town.plan(network, [("a", "c", 10)], **keys))
    with pytest.raises(InputError, match="300,000 vehicles, and the car model takes at most 200,000"):
        town.drive(town.plan(roads, [("a", "c", 300_000)]), model="car")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"drivers": "polite"}, "drivers must be one of ordered, ready, unguided"),
        ({"ignoring": 20}, "ignoring must be a share from 0 to 1"),
        ({"ignoring": float("nan")}, "ignoring must be a share"),
        ({"ignoring": 0.2, "drivers": "unguided"}, "no plan to ignore"),
        ({"seeds": 0}, "seeds must be a whole number from 1 to 100"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"until": "soon"}, "until: "),
        ({"until": "30 days"}, "until must be a number of seconds from 1 to 604,800"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Settings.of(**keys)


def test_without_the_extra_it_says_how_to_install_it(town, plan, monkeypatch):
    monkeypatch.setattr(sumo.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install -e '\.\[simulate\]'"):
        town.drive(plan)


@pytest.mark.parametrize("how", ["Ctrl-C", signal.SIGKILL, signal.SIGTERM])
def test_a_run_that_is_stopped_leaves_no_process_no_file_and_no_result(town, scratch, how):
    long = town.plan(town.network(POINTS, ROADS), [("a", "c", 100_000)])

    def stop(message):
        if message.startswith("Driving") and how == "Ctrl-C":
            raise KeyboardInterrupt
        for process in running_sumo() if message.startswith("Driving") else ():
            os.kill(process.pid, how)

    with pytest.raises(
        KeyboardInterrupt if how == "Ctrl-C" else LaneflowError, match=None if how == "Ctrl-C" else "outside"
    ):
        driving.simulate(long, Settings("ready"), stop)
    assert running_sumo() == []
    assert list(scratch.iterdir()) == []


def test_the_exported_folder_runs_as_it_is_and_keeps_names_as_text(town, tmp_path):
    name = 'Tom & Jerry\'s "Way" <edge id="1"/> कान्ति पथ\x07'
    network = town.network(POINTS, [("ab", 900, {"name": name}), ("bc", 900)])
    folder = tmp_path / "a folder, & more"
    driving.export(plan := town.plan(network, [("a", "c", 50)]), Settings(), folder, silent)
    names = {edge.get("name") for edge in ElementTree.parse(folder / "roads.net.xml").iter("edge")}
    assert names == {None, name[:-1]}
    command = [sumo.home() / "bin" / "sumo", "-c", "evacuation.sumocfg", "--tripinfo-output", "trips.xml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    arrivals = [float(trip.get("arrival")) for trip in ElementTree.parse(folder / "trips.xml").iter("tripinfo")]
    assert (len(arrivals), max(arrivals)) == (50, pytest.approx(town.drive(plan)["time"], abs=2))


def test_ordered_drivers_agree_with_the_plan_for_a_real_town(shared, town):
    scenario = laneflow.read_scenario(shared / "cases/real/paradise.toml").varied({"demand_scale": 0.2})
    plan = laneflow.solve(laneflow.read_network(shared / "data/camp-fire/roads.graphml"), scenario, gap=0.1)
    driven = town.drive(plan)
    assert driven["arrived"] == round(plan.delivered)
    assert 0.98 * plan.time_90 < driven["time_90"] < 1.3 * plan.time_90
