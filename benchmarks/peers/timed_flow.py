"""OR-Tools on the time-expanded network of a case with order times, a mobilisation curve and timed closures.

Each origin has a chain of reservoirs, one a step, in which its vehicles wait once they are ready.
"""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import partial

import numpy as np

from .case import Case, Floats, rows_of
from .expanded import Report, expand, least_horizon
from .max_flow import UNITS, only_group, unsent


@dataclass(frozen=True)
class Timing:
    ready: Floats
    """The vehicles that become ready at each origin of the group, in each step."""
    closes: Floats
    """For each road, in steps."""


def solve(case: Case, step: float, report: Report) -> dict[str, float]:
    """The most that are delivered and, where that is everybody, the quickest time."""
    timing = _timing(case, step)
    if np.isfinite(last := timing.closes.max()) and (left := _left_behind(case, timing, step, int(last))) > 1e-3:
        return {"delivered": case.vehicles - left}
    horizon = least_horizon(
        partial(_left_behind, case, timing, step), timing.ready.shape[1], lambda low: report(low * step)
    )
    return {"time": step * horizon, "delivered": case.vehicles}


def _left_behind(case: Case, timing: Timing, step: float, horizon: int) -> float:
    group, steps = only_group(case), case.steps(step)
    network, origins = expand(case, group, steps, horizon), len(group.origins)
    tail, links = network.tail.copy(), len(network.road)
    reservoirs = network.sink + 1 + np.arange(origins * horizon, dtype=np.int32).reshape(origins, horizon)
    leaves = slice(links, links + len(network.departed))
    tail[leaves] = reservoirs[tail[leaves] - network.reservoirs[0], network.departed]
    tail, head = np.append(tail, reservoirs[:, :-1]), np.append(network.head, reservoirs[:, 1:])
    capacity = np.full(len(tail), round(case.vehicles * UNITS) + 1)
    capacity[:links] = np.rint(case.capacity * step * UNITS)[network.road]
    is_open = np.ones(len(tail), dtype=bool)
    is_open[:links] = network.entered + 1 + steps[network.road] <= timing.closes[network.road]
    ready = timing.ready[:, :horizon]
    sources = reservoirs[:, : ready.shape[1]][ready > 0]
    left = unsent(
        tail[is_open],
        head[is_open],
        capacity[is_open],
        sources,
        ready[ready > 0],
        network.sink,
        int(reservoirs.max()) + 1,
    )
    return left + float(timing.ready[:, horizon:].sum())


def _timing(case: Case, step: float) -> Timing:
    folder, scenario = case.file.parent, tomllib.loads(case.file.read_text(encoding="utf-8"))
    demands, (times, shares) = rows_of(folder / scenario["demand"]), np.transpose(scenario["mobilisation"])
    origins, orders = only_group(case).origins, np.array([float(row["order_at"]) for row in demands])
    edges = np.arange(0, orders.max() + times[-1] + step, step)
    ready, closes = np.zeros((len(origins), len(edges) - 1)), np.full(len(case.tail), np.inf)
    for row, order in zip(demands, orders, strict=True):
        at = np.searchsorted(origins, case.numbers[row["from"]])
        ready[at] += float(row["vehicles"]) * np.diff(np.interp(edges - order, times, shares))
    for row in rows_of(folder / scenario["closures"]) if "closures" in scenario else ():
        closes[int(row["road"]) - 1] = float(row["at"]) // step
    return Timing(ready, closes)
