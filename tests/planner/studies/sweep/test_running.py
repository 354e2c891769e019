import csv
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import laneflow
from laneflow.ingest.scenarios.sweep import design_sweep
from laneflow.planner.model.solution import Search
from laneflow.planner.studies.sweep.checkpoint import RunFile
from laneflow.planner.studies.sweep.result import Result
from laneflow.planner.studies.sweep.running import run_sweep
from laneflow.planner.studies.sweep.summary import summarise

DRAWS = {"runs": 30, "seed": 3, "bridge_failure": 0.25, "demand_spread": 0.05}


def command(*arguments):
    return [sys.executable, "-m", "laneflow", "sweep", *map(str, arguments)]


def sweep(*arguments, status=0):
    done = subprocess.run(command(*arguments), capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def town(folder):
    return laneflow.read_network(folder / "roads.csv"), laneflow.read_scenario(folder / "town.toml")


def without_seconds(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def test_a_grid_in_python_gives_a_table_and_one_failure_stops_nothing(folder):
    vary = {"demand_scale": [1, 2], "reversal.mode": ["none", "capacity"], "closures": [[], [{"name": "Nowhere"}]]}
    table = laneflow.sweep(*town(folder), vary=vary, workers=1, gap=0.001)
    solved, failed = table[table["status"] == "complete"], table[table["status"] == "failed"]
    assert solved[["demand_scale", "reversal.mode"]].to_numpy().tolist() == [
        [scale, mode] for scale in (1, 2) for mode in ("none", "capacity")
    ]
    expected = [60 + 3600 * 5000 * scale / rate for scale in (1, 2) for rate in (3000, 5000)]
    assert solved["time"].tolist() == pytest.approx(expected, rel=2e-3)
    assert failed["error"].str.contains("no road is called 'Nowhere'").tolist() == [True] * 4
    assert (table.attrs["failed"], table.attrs["spread"]["least"]) == (4, solved["time"].min())
    # The runs that may reverse nothing do not count against a corridor.
    assert [(each["name"], each["roads"], each["share"]) for each in table.attrs["corridors"]] == [
        ("Main Bridge", ["b2"], 1)
    ]


def test_closures_rank_the_losses_and_reach_the_page_and_the_sheet_as_text(sweep_file, folder):
    files = ["--out", folder / "trial.html", "--out", folder / "trial.csv"]
    done = sweep(sweep_file("[close]\nroads = 5\nbridges = 2"), "--workers", 1, "--gap", 0.001, "--json", *files)
    losses = json.loads(done.stdout)["losses"]
    # High Street and the Main Bridge carry the same vehicles, so as roads they count once.
    assert [(loss["name"], loss["roads"]) for loss in losses] == [
        ("Lane", ["d"]),
        ("High Street", ["a"]),
        ("Main Bridge", ["b", "b2"]),
        ("=Old <Bridge>", ["c"]),
    ]
    assert losses[0]["undelivered"] == pytest.approx(100)
    assert [loss["delay"] for loss in losses[2:]] == pytest.approx([18000 - 3600, 4500 - 3600], rel=0.01)
    assert losses[2]["delay_90"] == pytest.approx(0.9 * (18000 - 3600), rel=0.01)
    assert "=Old &lt;Bridge&gt;" in (folder / "trial.html").read_text()
    with (folder / "trial.csv").open(encoding="utf-8-sig") as file:
        assert "'=Old <Bridge>" in [row["loss"] for row in csv.DictReader(file)]
    assert not list(folder.glob("*.jsonl"))


def test_no_input_is_written_over(sweep_file, folder):
    done = sweep(sweep_file("[close]\nroads = 1"), "--out", folder / "roads.csv", status=2)
    assert "is an input" in done.stderr


def test_a_sweep_in_which_nothing_can_be_planned_is_bad_input(folder):
    with pytest.raises(laneflow.InputError, match=r"every run failed.*'atlantis'"):
        laneflow.sweep(*town(folder), vary={"demand.to": ["atlantis"]}, workers=1)


def stop_part_way(file, run_file, stop, after):
    process = subprocess.Popen(command(file, "--workers", 1), stderr=subprocess.PIPE, start_new_session=True)
    while process.poll() is None and not (run_file.exists() and run_file.read_text().count("\n") >= after):
        time.sleep(0.01)
    children = psutil.Process(process.pid).children(recursive=True)
    # A terminal sends Ctrl-C to the workers too.
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert [each for each in psutil.wait_procs(children, timeout=1)[1] if each.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.skipif(os.name == "nt", reason="needs process groups")
def test_a_sweep_that_is_interrupted_and_then_killed_leaves_no_process_and_resumes(sweep_file, folder):
    file, run_file = sweep_file("[random]\nruns = 20\ndemand_spread = 0.3"), folder / "trial.unfinished.jsonl"
    stop_part_way(file, run_file, signal.SIGINT, after=2)
    stop_part_way(file, run_file, signal.SIGKILL, after=run_file.read_text().count("\n") + 2)
    kept = list(RunFile(run_file).runs("trial").values())
    runs = json.loads(sweep(file, "--workers", 1, "--json").stdout)["runs"]
    assert len(runs) == 21 > len(kept)
    assert [run["seconds"] for run in runs[: len(kept)]] == [run["seconds"] for run in kept]


def test_runs_go_to_the_database_and_are_reused_until_the_network_changes(sweep_file, folder, store):
    store.save_network("river", laneflow.read_network(folder / "roads.csv"))
    options = ["--network", "river", "--workers", 1, "--json"]
    first = json.loads(sweep(sweep_file("[vary]\ndemand_scale = [1]"), *options).stdout)["runs"]
    file = sweep_file("[vary]\ndemand_scale = [2, 1]")
    assert json.loads(sweep(file, *options).stdout)["runs"][1:] == first
    query = "MATCH (r:Run {sweep: 'trial'}) RETURN r.demand_scale AS scale, r.time AS time ORDER BY scale"
    assert [row["time"] for row in store.query(query)] == pytest.approx([3660, 7260], rel=0.01)

    store.query("MATCH ()-[r:ROAD {id: 'c'}]->() SET r.closed = true", write=True)
    assert "--replace" in sweep(file, *options, status=2).stderr
    sweep(file, *options, "--replace")
    assert [row["time"] for row in store.query(query)] == pytest.approx([4560, 9060], rel=0.01)


def killing(after, victim):
    """A search that kills the process once that many runs have finished."""
    killed = []

    def progress(message):
        if message.startswith(f"Finished {after} of"):
            killed.append(victim())
            killed[-1].kill()

    return Search(time_limit=600, progress=progress), killed


def test_a_killed_worker_changes_no_result_here_or_on_dask(folder):
    distributed = pytest.importorskip("distributed")
    network, scenario = town(folder)
    design = design_sweep(scenario, random=DRAWS)

    def local_worker():
        return next(each for each in psutil.Process().children() if "LokyProcess" in " ".join(each.cmdline()))

    search, killed_here = killing(10, local_worker)
    local = run_sweep(network, design, search, workers=1)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        search, killed_there = killing(10, lambda: psutil.Process(cluster.workers[0].pid))
        remote = run_sweep(network, design, search, scheduler=cluster.scheduler_address)
    assert (len(killed_here), len(killed_there), len(local.rows)) == (1, 1, 31)
    assert without_seconds(Result.of(remote).table()) == without_seconds(Result.of(local).table())

    # Only the draws that lost both bridges strand everybody, and the Main Bridge is the loss that shows.
    assert all((row["status"] == "partial") == (len(row["closed"]) == 3) for row in local.rows)
    worst = summarise(local)["losses"][0]
    assert (worst["name"], worst["evidence"]) == ("Main Bridge", "random")
    assert worst["delay"] == pytest.approx(18000 - 3600, rel=0.1)
