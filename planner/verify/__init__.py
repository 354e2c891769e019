"""The verifier: can this plan be driven, and is what it says about itself true?

It reads the plan's ids against the network and the scenario's rules. It shares no code with the solvers, with
`assemble` or with `Problem.arcs`, so a mistake in one of them cannot hide itself here.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.problem import Problem
from . import congestion, figures, practice, rules, signs, timing
from .findings import Findings
from .layout import read_layout
from .loads import road_loads
from .trips import read_trips


def faults(problem: Problem, record: Mapping[str, Any]) -> list[str]:
    """What is wrong with the plan, a sentence each. A figure that the plan does not state is not checked.

    The record has the shape of a `PlanRecord`; `reading.read_plan` sees to that for a file.
    """
    found = Findings()
    with np.errstate(all="ignore"):
        figures.check_settings(problem, record, found)
        layout = read_layout(problem, record.get("reversals") or [], found)
        trips = read_trips(problem, layout, record["routes"], found)
        if trips is None:
            return found.lines
        loads = road_loads(problem, trips)
        rules.check_roads(problem, layout, loads, found)
        congestion.check_road_times(problem, layout, trips, found)
        rules.check_origins(problem, layout, trips, found)
        rules.check_places(problem, trips, found)
        rules.check_horizon(problem, trips, found)
        rules.check_budgets(problem, trips, found)
        if problem.max_splits is None:
            practice.check_orders(record["routes"], trips, record.get("orders") or [], found)
        else:
            signs.check_signposted(problem, layout, trips, record, found)
        practice.check_one_route(problem, record["routes"], trips, found)
        practice.check_corridors(problem, layout, record, found)
        reserved = practice.check_kept_open(problem, layout, loads, record, found)
        if problem.is_timed:
            timing.check_ready(problem, trips, found)
            timing.check_in_time(problem, trips, found)
            timing.check_changing_roads(problem, layout, trips, reserved, rules.rate_margin(problem), found)
        caught = timing.check_caught(problem, trips, record, found)
        figures.check_totals(problem, trips, record, found)
        figures.check_bounds(problem, trips, record, found)
        figures.check_arrivals(problem, trips, record, found)
        figures.check_tables(problem, layout, trips, loads, caught, record, found)
    return found.lines
