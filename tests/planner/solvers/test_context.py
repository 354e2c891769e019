"""What all methods share: the context that they run under, and the list of what each covers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields

import pytest

from laneflow.planner.errors import InputError
from laneflow.planner.model.problem import Problem
from laneflow.planner.model.solution import Search
from laneflow.planner.solvers.context import Context
from laneflow.planner.solvers.coverage import COVERS

ROADS, DEMANDS = [("s", "t", 2, 1)], [({"s": 10}, "t")]


@dataclass(frozen=True, eq=False)
class WithFlood(Problem):
    flood: float = 0.0


@pytest.mark.parametrize("method", COVERS)
def test_every_method_refuses_a_new_field_unless_it_is_at_its_default(small, method):
    problem = small.problem(ROADS, DEMANDS, method=method, waiting="anywhere")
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
