import numpy as np
import pandas
import pytest

from laneflow.ingest.scenarios.reading import load_scenario
from laneflow.ingest.scenarios.sweep import design_sweep, load_sweep
from laneflow.planner.errors import InputError
from laneflow.planner.model.network import Junctions, Network, Roads
from laneflow.planner.studies.sweep.checkpoint import Checkpoint, RunFile
from laneflow.planner.studies.sweep.design import Random
from laneflow.planner.studies.sweep.losses import Losses, demand_factors


def test_the_grid_takes_dotted_keys_and_files_beside_the_sweep(sweep_file, folder):
    (folder / "night.csv").write_text("from,to,vehicles\ntown,safe,70\n")
    text = '[vary]\nreversal.mode = ["none", "lanes"]\n"demand.0.vehicles" = [5]\ndemand = ["night.csv"]\n'
    design = load_sweep(sweep_file(text)).design
    assert [point.settings["reversal.mode"] for point in design.grid] == ["none", "lanes"]
    scenario = design.scenario.varied(design.grid[0].changes)
    assert (scenario.reversal.mode, scenario.reversal.efficiency) == ("none", 1)
    assert [entry.vehicles for entry in scenario.demand] == [5]


def test_python_may_give_arrays_and_frames(folder):
    frames = [pandas.DataFrame({"from": ["town"], "to": ["safe"], "vehicles": [each]}) for each in (1, 2)]
    vary = {"loading_points": np.arange(1, 3), "demand": frames}
    design = design_sweep(load_scenario(folder / "town.toml"), vary=vary)
    assert design.grid[-1].settings == {"loading_points": 2, "demand": "value 2"}
    assert design.grid[-1].changes["demand"][0].vehicles == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "varies nothing"),
        ("[very]\ndemand_scale = [1]", "did you mean 'vary'"),
        ("[vary]\ndemand_scal = [1]", "did you mean 'demand_scale'"),
        ("[vary]\ndemand_scale = [1, -1]", "demand_scale = -1"),
        ("[vary]\ndemand_scale = 2", "a list of values"),
        ("[vary]\ndemand_scale = []", "no values"),
        ("[vary]\ndemand_scale = [1, 1.0]", "same value twice"),
        ("[vary]\ndemand_scale = [2024-01-01]", "demand_scale"),
        ('[vary]\nnetwork = ["a.csv"]', "same network"),
        ('[vary]\ndemand = ["absent.csv"]', "absent.csv"),
        ("[close]\nroads = true", "close.roads"),
        ("[random]\nruns = 5", "nothing is random"),
        ("[random]\nruns = 5\nroad_failure = 5", "random.road_failure"),
        ("[vary]\ndemand_scale = [1, 2]\n[random]\nruns = 9000\nroad_failure = 0.1", "18,002 runs"),
    ],
)
def test_a_wrong_sweep_file_is_refused_by_name(sweep_file, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        load_sweep(sweep_file(text))
    assert "trial.toml" in str(refusal.value)


def test_a_scenario_is_not_a_sweep(folder):
    with pytest.raises(InputError, match="looks like a scenario"):
        load_sweep(folder / "town.toml")


def street(order):
    """A two-way street of 2,000 pieces, every tenth a bridge, with its roads in that order."""
    piece = np.tile(np.arange(2000), 2)
    tail, head = piece + np.repeat([0, 1], 2000), piece + np.repeat([1, 0], 2000)
    ids = np.array([f"{number}{way}" for way in "fb" for number in range(2000)], dtype=object)
    roads = Roads.of(tail[order], head[order], 900, 10, id=ids[order], bridge=piece[order] % 10 == 0)
    return Network(Junctions.of(list(map(str, range(2001)))), roads)


def test_failures_take_both_directions_at_the_stated_chances_in_any_order_of_roads():
    random = Random(runs=1, seed=4, road_failure=0.05, bridge_failure=0.5)
    failed = Losses(street(np.arange(4000))).failures(random, 1)
    assert failed == Losses(street(np.random.default_rng(0).permutation(4000))).failures(random, 1)
    pieces = {int(road[:-1]) for road in failed}
    assert len(failed) == 2 * len(pieces)
    assert sum(piece % 10 == 0 for piece in pieces) == pytest.approx(100, abs=25)
    assert sum(piece % 10 > 0 for piece in pieces) == pytest.approx(90, abs=30)
    assert failed != Losses(street(np.arange(4000))).failures(random, 2)


def test_demand_factors_have_the_stated_mean_and_spread():
    factors = demand_factors(1, 1, 0.4, 50_000)
    assert (factors.mean(), factors.std()) == pytest.approx((1, 0.4), abs=0.01)


def test_both_carriageways_of_a_bridge_fall_together():
    junctions = Junctions.of(list("abcdef"), lon=[85, 85.002] * 3, lat=[27, 27, 27.0002, 27.0002, 27.01, 27.01])
    losses = Losses(Network(junctions, Roads.of([0, 3, 5], [1, 2, 4], 900, 10, bridge=True)))
    assert (losses.roads_of("2"), losses.roads_of("3")) == (("1", "2"), ("3",))


def test_a_checkpoint_never_reuses_or_drops_runs_of_other_inputs_unasked(tmp_path):
    kept, done = RunFile(tmp_path / "runs.jsonl"), {"status": "complete"}
    Checkpoint(kept, "trial", "old", replace=False).keep("a", done)
    with kept.path.open("a") as file:
        file.write('\n["cut short by a ki')
    Checkpoint(kept, "trial", "old", replace=False).keep("b", done)
    with pytest.raises(InputError, match=r"has 2 runs from another.*--replace"):
        Checkpoint(kept, "trial", "new", replace=False)
    replacing = Checkpoint(kept, "trial", "new", replace=True)
    replacing.keep("c", {"status": "failed"})
    assert (replacing.finished, list(kept.runs("trial"))) == ({}, ["a", "b"])
    replacing.keep("d", done)
    assert sorted(kept.runs("trial")) == ["c", "d"]
