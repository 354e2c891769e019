"""What all methods share: the context that they run under, and the list of what each covers."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace

import highspy
import pytest

from laneflow.planner.errors import InputError
from laneflow.planner.model.problem import Problem
from laneflow.planner.model.solution import Search
from laneflow.planner.solvers.context import Context
from laneflow.planner.solvers.coverage import COVERS
from laneflow.planner.solvers.program import Program

ROADS, DEMANDS = [("s", "t", 2, 1)], [({"s": 10}, "t")]


@dataclass(frozen=True, eq=False)
class WithFlood(Problem):
    flood: float = 0.0


@pytest.mark.parametrize("method", COVERS)
def test_every_method_refuses_a_new_field_unless_it_is_at_its_default(small, method):
    problem = small.problem(ROADS, DEMANDS, method=method, waiting="anywhere")
    problem = replace(problem, objective="maximum", horizon=9.0) if method == "decomposition" else problem
    known = {field.name: getattr(problem, field.name) for field in fields(problem)}
    plan = small.plan(WithFlood(**known))
    assert plan["delivered"] == pytest.approx(10)
    assert plan["stopped_by"] in ("optimal", "gap", "stalled")
    assert not plan["weak"]
    with pytest.raises(InputError, match=f'"{method}" does not cover flood. No method covers'):
        small.plan(WithFlood(**known, flood=3.0))


def test_a_stage_gets_its_share_and_other_threads_the_whole_limit():
    context = Context(Search(time_limit=1000))
    with context.share(0.5), context.share(0.2), ThreadPoolExecutor(1) as other:
        assert context.left == pytest.approx(100, abs=20)
        assert other.submit(lambda: context.left).result() == pytest.approx(1000, abs=20)
    assert context.left == pytest.approx(1000, abs=20)
    assert not context.cut_short


def test_a_stage_that_runs_out_of_time_marks_the_whole_search():
    context = Context(Search(time_limit=1000))
    with context.share(0.0):
        assert not context.running()
    assert context.running()
    assert (context.cut_short, context.interrupted) == (True, False)


def test_progress_comes_only_from_the_callers_thread_and_can_cancel():
    lines = []

    def listen(line):
        lines.append(line)
        raise KeyboardInterrupt

    context = Context(Search(progress=listen))
    with ThreadPoolExecutor(1) as other:
        other.submit(context.say, "Proving").result()
    context.say("Routing", best="takes 1 h")
    assert lines == ["Routing. The best plan so far takes 1 h"]
    assert context.interrupted
    assert not context.running()


@pytest.mark.parametrize("out_of_time_at", [None, "Routing each origin on its own", "Sharing until"])
def test_flow_dependent_sharing_ignores_the_clock_or_says_that_it_did_not(small, monkeypatch, out_of_time_at):
    """Most of the time is gone from the start. The second run, which saves a step here, must come all the same."""
    roads = [("s", "t", 2, 1), ("s", "x", 2, 3), ("x", "t", 2, 3), ("p", "s", 2, 0)]
    problem = small.problem(roads, [({"s": 10}, "t"), ({"p": 10}, "t")], waiting="anywhere", time_model="discrete")
    spent = [600.0]

    def listen(line):
        spent[0] = 2000.0 if out_of_time_at and line.startswith(out_of_time_at) else spent[0]

    monkeypatch.setattr(Context, "elapsed", property(lambda _: spent[0]))
    plan = small.plan(problem, method="flow-dependent", search=Search(1000, progress=listen))
    assert (plan["time"] == 9, plan["stopped_by"] != "time_limit", not plan["weak"]) == (out_of_time_at is None,) * 3


@pytest.mark.parametrize("columns", [3, 3000])
def test_highs_resets_its_scheduler_in_every_thread_but_the_main_one(monkeypatch, columns):
    """A large program gets a thread of its own, so that Ctrl-C is heard."""
    resets, real = [], highspy.Highs.resetGlobalScheduler
    monkeypatch.setattr(highspy.Highs, "resetGlobalScheduler", staticmethod(lambda wait: resets.append(real(wait))))

    def solve():
        program = Program()
        program.put(program.rows(1, upper=5.0), chosen := program.columns(columns))
        return program.maximise(chosen, 1.0, Context(Search())).value

    assert (solve(), len(resets)) == (5, columns > 3)
    with ThreadPoolExecutor(1) as other:
        assert other.submit(solve).result() == 5
    assert len(resets) == 1 + (columns > 3)


def test_with_no_folder_for_compiled_code_it_solves_and_says_what_to_set(tmp_path):
    """Numba is told to look only at NUMBA_CACHE_DIR, since the tests may run as root, who can write anywhere."""
    (tmp_path / "file").touch()
    script = (
        "import laneflow; network, scenario = laneflow.generate('grid', 2, demands=1); "
        "changes = {'method': 'proportional', 'objective': 'static', 'reversal.mode': 'none'}; "
        "print(laneflow.solve(network, scenario.varied(changes)).warnings)"
    )
    hidden = "from numba.core import caching; caching.CacheImpl._locator_classes[1:] = []; "
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    done = subprocess.run([sys.executable, "-c", hidden + script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Set NUMBA_CACHE_DIR" in done.stdout
