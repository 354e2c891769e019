"""A search that was cut short, or stalled far from its goal, says so wherever it is shown."""

from pathlib import Path

import pytest

NO_TIME = ("--time-limit", "0.000001")
CUT_SHORT = "The time limit cut the search short"


def words(text):
    return " ".join(text.split())


def test_a_plan_that_was_cut_short_says_so_and_credits_reversal_with_nothing(run, old_town):
    sound = run("solve", old_town, "--baseline", "--json").json
    assert (sound["weak"], sound["stopped_by"] in ("gap", "optimal"), sound["warnings"]) == (False, True, [])
    plan = run("solve", old_town, "--baseline", *NO_TIME, "--json").json
    assert (plan["weak"], plan["stopped_by"]) == (True, "time_limit")
    assert plan["warnings"][0].startswith(CUT_SHORT)
    assert not any("min_saving" in each for each in plan["warnings"])
    assert plan["time_without_reversal"] in (None, pytest.approx(3690, rel=0.01))
    assert words(run("solve", old_town, *NO_TIME).out).count(CUT_SHORT) == 1


def test_a_stored_plan_is_weak_in_its_list_its_report_and_a_comparison(run, store, old_town):
    run("import", "roads.csv", "--name", "town")
    old_town.write_text(old_town.read_text().replace('"roads.csv"', '"town"'))
    run("plan", old_town, "--name", "sound")
    run("plan", old_town, "--name", "hasty", *NO_TIME)
    assert words(run("plans", "list").out).count("short") == 1
    for name, count in (("sound", 0), ("hasty", 1)):
        run("report", name, "--out", "page.html")
        assert min(Path("page.html").read_text().count(CUT_SHORT), 1) == count
    assert "The search for “hasty” ended early" in words(run("compare", "sound", "hasty", "--out", "page.html").out)
    assert CUT_SHORT in Path("page.html").read_text()


def test_a_tradeoff_draws_no_conclusion_from_weak_points(run, old_town):
    assert "saves 30 min" in words(run("tradeoff", old_town, "--km", "0,1").out)
    text = words(run("tradeoff", old_town, "--km", "0,1", *NO_TIME, "--out", "curve.html").out)
    assert "so no conclusion is drawn" in text
    assert "saves" not in text.split("Budget")[0]
    assert "so no conclusion is drawn" in Path("curve.html").read_text()


def test_a_sweep_draws_no_conclusion_from_weak_runs(run, old_town):
    Path("roads.csv").write_text(Path("roads.csv").read_text() + "a,c,600,200,1,3000,Back Lane\n")
    Path("trial.toml").write_text('scenario = "town.toml"\n[close]\nroads = 2')
    sound = run("sweep", "trial.toml", "--workers", 1, "--json").json
    assert (sound["weak"], len(sound["losses"])) == (0, 2)
    assert all(loss["delay"] > 0 for loss in sound["losses"])
    Path("hasty.toml").write_text(Path("trial.toml").read_text())
    hasty = run("sweep", "hasty.toml", "--workers", 1, *NO_TIME, "--json", "--out", "hasty.html").json
    assert hasty["weak"] == len(hasty["runs"]) > 1
    assert (hasty["losses"], hasty["worst_gap"]) == ([], None)
    assert "Nothing is concluded from such a run" in Path("hasty.html").read_text()
