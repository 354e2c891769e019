import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from laneflow.commands import common


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new, 1))


def test_solve_and_verify(run, old_town):
    printed = run("solve", old_town, "--baseline", "--gap", "0.1%", "--out", "plan.json", "--json").json
    plan = json.loads(Path("plan.json").read_text())
    assert printed == {key: value for key, value in plan.items() if key not in ("routes", "roads")}
    assert (plan["time"], plan["time_without_reversal"]) == pytest.approx((1890, 3690), rel=1e-3)
    assert (plan["time_90"], plan["time_90_without_reversal"]) == pytest.approx((1710, 3330), rel=1e-3)
    assert plan["reversals"] == [{"road": "2", "from": "b", "to": "a", "lanes": 2, "capacity": 1800}]
    assert run("verify", old_town, "plan.json", "--json").json == {"valid": True, "faults": []}

    Path("plan.json").write_text(json.dumps({"routes": plan["routes"], "reversals": []}))
    assert "road 1 (High Street, a to b) carries" in run("verify", old_town, "plan.json", status=1).out
    Path("plan.json").write_text(json.dumps(plan)[:200])
    assert "plan.json, line 1" in run("verify", old_town, "plan.json", status=2).err


def test_the_summary_answers_a_planner(run, old_town):
    lines = [" ".join(line.split()) for line in run("solve", old_town, "--baseline", "--gap", "0.1%").out.splitlines()]
    assert lines[0].startswith("1,800 vehicles (3,600 people) out in 3")
    assert any(line.startswith("90% out") and line.endswith("-49%") for line in lines)
    assert any(line.startswith("Proved gap 0.") for line in lines)
    assert "Reverse 1 corridor (1 road, 900 m)" in lines
    assert any(
        line.startswith("High Street 900 m ") and line.endswith("a b make it one-way (2 oncoming lanes)")
        for line in lines
    )


def test_there_is_no_second_solve_unless_asked(run, old_town):
    assert run("solve", old_town, "--json").json["time_without_reversal"] is None


def test_a_stranded_origin_is_named_and_the_rest_are_planned(run, old_town):
    edit("roads.csv", "Causeway\n", "Causeway\nfar,away,600,10,1,100,\n")
    old_town.write_text(old_town.read_text() + '[[demand]]\nname = "farm"\nfrom = "far"\nto = "c"\nvehicles = 50\n')
    result = run("solve", old_town, "--out", "plan.json", status=3)
    assert "Left behind: 50 vehicles (100 people)" in result.out
    assert "farm" in result.out
    plan = json.loads(Path("plan.json").read_text())
    assert (plan["status"], plan["stranded"], plan["delivered"]) == ("partial", 50, pytest.approx(1800))
    run("verify", old_town, "plan.json")


def test_no_time_is_compared_where_only_reversal_gets_someone_out(run, old_town):
    old_town.write_text(old_town.read_text() + '[[demand]]\nfrom = "island"\nto = "c"\nvehicles = 50\n')
    plan = run("solve", old_town, "--baseline", "--json").json
    assert plan["time_without_reversal"] is None
    assert (plan["delivered"], plan["delivered_without_reversal"]) == pytest.approx((1850, 1800))


def test_a_plan_survives_a_baseline_that_cannot_be_made(run, old_town):
    edit(old_town, 'from = "a"', 'from = "island"')
    plan = run("solve", old_town, "--baseline", "--json").json
    assert plan["status"] == "complete"
    assert any("no plan without reversal" in warning for warning in plan["warnings"])


def test_too_few_shelter_places_give_the_shortfall_by_zone(run, old_town):
    edit(old_town, 'to = "c"', 'to = "hall"')
    old_town.write_text(old_town.read_text() + '[[destinations]]\nname = "hall"\nnode = "c"\ncapacity_people = 3000\n')
    lines = [" ".join(line.split()) for line in run("solve", old_town, status=3).out.splitlines()]
    assert "old town 300 1,800 600" in lines
    assert "hall destination 1,500 100% 3,000" in lines


def test_the_maximum_is_compared_by_who_gets_out(run, old_town):
    old_town.write_text('objective = "maximum"\nhorizon = 990\n' + old_town.read_text())
    plan = run("solve", old_town, "--baseline", "--json", status=3).json
    assert (plan["delivered"], plan["delivered_without_reversal"]) == pytest.approx((900, 450), rel=0.01)
    assert plan["gap"] == pytest.approx(plan["upper_bound"] / plan["delivered"] - 1)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("town.toml", "roads.csv", "streets.csv", "streets.csv"),
        ("town.toml", "roads.csv", "kathmandu", "use `laneflow plan`"),
        ("town.toml", "efficiency", "eficiency", "efficiency"),
        ("town.toml", 'from = "a"', 'from = "nowhere"', "nowhere"),
        ("town.toml", "vehicles = 1800\n", 'vehicles = "18', "not valid TOML"),
        ("town.toml", "people_per_vehicle", 'objective = "static"\npeople_per_vehicle', 'scenario: "exact"'),
        ("roads.csv", "b,c,7200", "b,c,-7200", "row 4"),
        ("roads.csv", "600,10,1,100,Causeway\n", "6", "row 6"),
    ],
)
def test_bad_input_names_its_cause_and_harms_nothing(run, old_town, file, old, new, cause):
    edit(file, old, new)
    Path("plan.json").write_text("yesterday's")
    result = run("solve", old_town, "--out", "plan.json", "--json", status=2)
    assert cause in result.err
    assert (result.out, Path("plan.json").read_text()) == ("", "yesterday's")


@pytest.mark.parametrize(
    "options",
    [
        ("--gap", "5"),
        ("--gap", "nan"),
        ("--time-limit", "0"),
        ("--time-limit", "5min"),
        ("--out", "no/plan.json"),
        ("--out", "roads.csv"),
    ],
)
def test_bad_options(run, old_town, options):
    assert options[0 if options[0] != "--out" else 1] in run("solve", old_town, *options, status=2).err


@pytest.mark.parametrize(
    "command", ["solve a.toml", "plan a.toml", "tradeoff a.toml", "report a", "compare a b", "demo"]
)
def test_a_file_is_not_written_under_another_kind_s_ending(run, command):
    assert "give a name that ends in" in run(*command.split(), "--out", "plan.PDF", status=2).err


@pytest.mark.parametrize("command", ["solve", "plan"])
def test_no_file_that_the_scenario_names_is_written_over(run, store, old_town, command):
    Path("ward.json").write_text(
        ward := '{"type": "Polygon", "coordinates": [[[85, 27], [86, 27], [86, 28], [85, 27]]]}'
    )
    old_town.write_text('network = "roads.csv"\ndemand = [{area = "ward.json", people = 10}]\n')
    assert "is an input" in run(command, old_town, "--out", "ward.json", status=2).err
    assert Path("ward.json").read_text() == ward


def test_names_cannot_steer_the_terminal(run, old_town):
    edit("roads.csv", "b,a,1800,60,2,900,High Street", "b,a,1800,60,2,900,[red]काठमाडौं\x9b2J")
    printed = run("solve", old_town).out
    assert "[red]काठमाडौं" in printed
    assert "\x9b" not in printed


@pytest.mark.parametrize(
    ("arguments", "allowed"), [(["--help"], set()), (["solve", "town.toml"], {"numpy", "numba", "pydantic"})]
)
def test_heavy_libraries_stay_unloaded(old_town, arguments, allowed):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from laneflow.cli import main; main()"
    command = [sys.executable, "-c", listing, *arguments]
    loaded = subprocess.run(command, cwd=old_town.parent, capture_output=True, text=True, check=True).stdout.split()
    heavy = {"numpy", "numba", "pydantic", "pandas", "shapely", "geopandas", "networkx", "neo4j", "scipy.sparse"}
    assert "laneflow.cli" in loaded
    if "numba" in allowed:  # With older releases of SciPy, Numba itself loads scipy.sparse.
        command = [sys.executable, "-c", "import sys, numba; numba.njit(lambda: 1)(); print(*sys.modules)"]
        heavy -= set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert heavy.intersection(loaded) <= allowed


def test_ctrl_c_gives_the_best_plan_so_far(run, shared, monkeypatch):
    pressed = []

    def press_at_the_first_plan(line):
        if "gap" in line and not pressed:
            pressed.append(line)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(common, "LOG_INTERVAL", 0)
    monkeypatch.setattr(common, "complain", press_at_the_first_plan)
    scenario = shared / "cases" / "chicago-sketch" / "lanes.toml"
    assert "interrupted" in run("solve", scenario, "--baseline", "--gap", "0", "--out", "plan.json").out
    run("verify", scenario, "plan.json")


@pytest.mark.parametrize("mode", ["none", "capacity", "lanes"])
def test_an_outside_checker_accepts_the_plan(run, shared, mode):
    scenario = shared / "cases" / "kathmandu-sectors" / f"{mode}.toml"
    run("solve", scenario, "--gap", "15%", "--out", "plan.json")
    checked = subprocess.run([sys.executable, shared / "tools" / "check_plan.py", scenario, "plan.json"], check=False)
    assert checked.returncode == 0
