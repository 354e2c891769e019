"""One run of a sweep, wherever it happens. It sends back figures, never a whole plan."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cached_property

from ...errors import InputError, LaneflowError, SolverError
from ...model.network import Network
from ...model.problem import Problem
from ...model.record import WEAK_GAP
from ...model.scenario import Scenario
from ...model.solution import Search
from ...places import build_problem
from ...present.summing import with_layers_summed
from ...solving import search_left, solve_problem
from ..pools import Row, failure, pack, unpack
from .design import FIGURES, Variant
from .losses import Losses, demand_factors


@dataclass(frozen=True, eq=False)
class Common:
    """What every run shares. It is sent to each worker once."""

    network: Network
    scenario: Scenario
    time_limit: float
    gap: float

    @cached_property
    def losses(self) -> Losses:
        return Losses(self.network)

    def packed(self) -> bytes:
        # The copy leaves out the indexes that the network has cached.
        return pack(replace(self, network=replace(self.network)))


def run(packed: bytes, variant: Variant) -> Row:
    """The outcome. A failure is an outcome too, so that it stops nothing else."""
    started = time.monotonic()
    try:
        return _solve(unpack(packed), variant, started) | {"seconds": time.monotonic() - started}
    except Exception as error:
        cause = str(error) if isinstance(error, LaneflowError) else f"{type(error).__name__}: {error}"
        return failure(cause, bad_input=isinstance(error, InputError)) | {"seconds": time.monotonic() - started}


def is_sound(row: Row) -> bool:
    """Whether a conclusion may be drawn from the run. One that was stored without `weak` is judged by its gap."""
    return row["status"] != "failed" and not row.get("weak", (row["gap"] or 0.0) > WEAK_GAP)


def _solve(common: Common, variant: Variant, started: float) -> Row:
    problem = _problem(common, variant)
    record = solve_problem(problem, search_left(Search(common.time_limit, common.gap, threads=1), started))
    if record["stopped_by"] == "interrupt":
        raise SolverError("its worker was interrupted")
    savings = {road: corridor["saving"] or 0.0 for corridor in record["corridors"] for road in corridor["roads"]}
    metres = common.network.roads.length[[common.network.road_index[road] for road in savings]].sum()
    row: Row = {key: record.get(key) for key in ("status", "stopped_by", "weak", "caught", "mean_arrival", *FIGURES)}
    row |= {
        "objective": problem.objective,
        "may_reverse": bool(problem.reversal.spare.any()),
        "reversed": list(savings),
        "savings": list(savings.values()),
        "reversed_km": float(metres) / 1000 if metres >= 0 else None,
        "bottleneck": next((each["name"] for each in record["bottlenecks"]), None),
    }
    if problem.is_timed:
        demands = with_layers_summed(record)["demands"]
        row |= {"demands": [each["name"] for each in demands], "demands_caught": [each["caught"] for each in demands]}
    if variant.kind == "intact":
        row["warnings"] = record["warnings"][record["weak"] :]
    if variant.rank is not None:
        row["busiest_roads"] = common.losses.busiest(record, variant.rank.roads, bridges=False)
        row["busiest_bridges"] = common.losses.busiest(record, variant.rank.bridges, bridges=True)
    return row


def _problem(common: Common, variant: Variant) -> Problem:
    scenario = common.scenario.varied(variant.point.changes)
    if variant.closed:
        scenario = scenario.varied({"closures": [*scenario.closures, {"road": variant.closed}]})
    problem = build_problem(common.network, scenario)
    if not variant.demand_spread:
        return problem
    factors = demand_factors(variant.seed, variant.draw or 0, variant.demand_spread, len(problem.demands))
    demands = tuple(
        replace(demand, off_map=factor * demand.off_map, unplaced=factor * demand.unplaced)
        for demand, factor in zip(problem.demands, factors.tolist(), strict=True)
    )
    origins = replace(problem.origins, vehicles=problem.origins.vehicles * factors[problem.origins.demand])
    return replace(problem, demands=demands, origins=origins)
