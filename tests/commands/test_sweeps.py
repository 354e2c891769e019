"""`sweeps`, on sweeps in a real database."""

import json
from pathlib import Path

import pandas
import pytest

import laneflow
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.studies.sweep.checkpoint import Checkpoint


@pytest.fixture
def sweep(run, store, old_town):
    run("import", "roads.csv", "--name", "town")

    def sweep(text, *options, status=0):
        Path("trial.toml").write_text(f'scenario = "town.toml"\n{text}')
        return run("sweep", "trial.toml", "--network", "town", "--workers", 1, "--json", *options, status=status)

    return sweep


def test_a_stored_sweep_is_shown_as_it_ended_whatever_happens_to_its_network(run, store, sweep):
    ended = sweep('[vary]\n"demand.to" = ["atlantis", "c", "b"]', "--out", "ended.html", status=1).json
    assert (ended["failed"], len(ended["corridors"])) == (1, 1)
    (listed,) = run("sweeps", "--json").json
    assert listed.items() >= {"name": "trial", "network": "town", "finished": 3, "failed": 1, "stale": False}.items()
    store.query("MATCH ()-[r:ROAD]->() SET r.capacity = 5", write=True)
    assert run("sweeps").out.endswith("finished, stale\n")

    run("networks", "delete", "town")
    shown = run("sweeps", "show", "trial", "--json", "--out", "shown.html", "--out", "shown.csv").json
    assert shown == ended | {"created": listed["created"], "stale": True}
    assert Path("shown.html").read_text(encoding="utf-8") == Path("ended.html").read_text(encoding="utf-8")
    assert "High Street" in run("sweeps", "show", "trial").out
    with laneflow.connect() as connected:
        table = connected.load_sweep("trial")
    assert table.attrs["corridors"] == ended["corridors"]
    assert table["run"].tolist() == pandas.read_csv("shown.csv")["run"].tolist()

    assert "Did you mean 'trial'" in run("sweeps", "delete", "trail", status=2).err
    assert run("sweeps", "delete", "trial", "--json").json == {"deleted": "trial"}
    assert store.query("MATCH (n:!LaneflowSchema) RETURN n") == []


def test_a_stored_sweep_keeps_the_map_and_the_cross_streets_of_its_losses(run, store):
    Path("map.toml").write_text(
        'network = "mapped"\ndemand = [{from = "1", to = "3", vehicles = 900}, {from = "2", to = "3", vehicles = 900}]'
    )
    Path("lost.toml").write_text('scenario = "map.toml"\n[close]\nroads = 2')
    junctions = Junctions.of(list("123"), lon=[85.30, 85.31, 85.32], lat=[27.7, 27.7, 27.71])
    roads = Roads.of([0, 1, 0], [1, 2, 2], 1000, [60, 60, 900], name=["High Street", "Old Bridge", "Ring Road"])
    store.save_network("mapped", Network(junctions, roads))
    run("sweep", "lost.toml", "--workers", 1)
    run("networks", "delete", "mapped")
    assert "High Street / Old Bridge" in run("sweeps", "show", "lost", "--out", "shown.html").out
    assert 'class="locator"' in Path("shown.html").read_text(encoding="utf-8")


def test_a_sweep_that_is_cut_off_shows_the_runs_that_its_file_last_asked_for(run, sweep):
    sweep("[vary]\ndemand_scale = [1, 2]")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Checkpoint, "keep", lambda *_: pytest.fail("killed"))
        with pytest.raises(pytest.fail.Exception):
            sweep("[vary]\ndemand_scale = [2, 3]")
    shown = run("sweeps", "show", "trial", "--json").json
    assert ([each["demand_scale"] for each in shown["runs"]], shown["planned"], shown["corridors"]) == ([2], 2, [])
    assert "was killed" in json.dumps(shown["warnings"])
    assert run("sweeps").out.endswith("1 to go\n")


def test_two_sweeps_at_once_under_one_name_never_mix(store):
    outline = {"network": "town", "network_digest": "", "keys": []}
    first, second = (Checkpoint(store, "trial", each, replace=False, planned=ord(each), **outline) for each in "ab")
    first.keep("1", {"status": "complete"})
    with pytest.raises(laneflow.InputError, match="another command has begun a different sweep"):
        second.keep("2", {"status": "complete"})
    assert (list(store.runs("trial")), store.sweeps()[0]["planned"]) == (["1"], ord("a"))

    Checkpoint(store, "trial", "c", replace=True, planned=1, **outline).keep("3", {"status": "complete"})
    with pytest.raises(laneflow.InputError):
        first.keep("4", {"status": "complete"})
    assert list(store.runs("trial")) == ["3"]


def test_a_sweep_in_which_every_run_fails_stores_nothing(store, sweep):
    assert "every run failed" in sweep('[vary]\n"demand.to" = ["atlantis"]', status=2).err
    assert store.query("MATCH (n:Run|Sweep) RETURN n") == []
