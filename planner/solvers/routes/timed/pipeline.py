"""The stages for a scenario with time in it, from a Problem to a Solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.problem import Problem
from ....model.solution import Solution
from ...context import Context
from ..instance.presolve import build_graph
from ..params import Params
from ..translate import instance_of, routes_of
from .bounds import limits_of
from .instance import Timed
from .rounds import begin, started, sure_routes
from .schedule import best_schedule


def solve(problem: Problem, context: Context, params: Params) -> Solution:
    import time; t=time.time()
    graph = build_graph(problem)
    timed = Timed.of(problem, instance_of(problem, graph))
    roads = timed.roads(timed.forced)
    limits = limits_of(roads, 0.0, params, context)
    print("limits", limits, time.time()-t)
    master = begin(roads, limits.time*1.006, (), params)
    master = started(master, sure_routes(master))
    best = best_schedule(master, limits, context, lambda b: print(f"{b.delivered:.1f} {b.time:.1f} gap {b.gap(limits):.4f} H {b.source.horizon:.0f} left {b.source.left.sum():.1f} cohorts {len(b.source.cohorts.origin)} waves {len(b.traffic.waves.route)} routes {len(b.traffic.pool.routes)} rows {len(b.source.rows)} {time.time()-t:.2f}"))
    w = best.traffic.waves
    columns = replace(best.traffic.pool.routes.take(w.route), start=w.start, end=w.end, vehicles=w.vehicles)
    return Solution(routes_of(graph, columns, problem.network.rate_period), np.zeros(len(problem.capacity)), limits.time, limits.most)
