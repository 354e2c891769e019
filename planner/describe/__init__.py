"""Turn a solver's answer, which is by position, into the plan that is verified, stored and shown, which is by id."""

from dataclasses import replace

import numpy as np

from ..model.arrays import Flags, Floats
from ..model.problem import Problem, base_objective
from ..model.record import FORMAT, PlanRecord
from ..model.solution import ArrivalBound, Solution
from ..solvers.flows import Flows, flatten
from . import doubts, instructions, posts, rows, signs, timing
from .arrivals import Arrivals
from .bottlenecks import bottleneck_rows

_ROUNDING = 1e-6
"""A bound that passes the plan's own figure by less than this share of it is the same number."""
_SAME_COUNT = 2e-5
"""Of the vehicles delivered."""
MOST_SHARES = 200_000


def assemble(problem: Problem, solution: Solution, seconds: float) -> PlanRecord:
    solution = replace(solution, given=np.where(solution.given > 1e-9, solution.given, 0.0))
    flows = flatten(problem, solution.routes)
    delivers = np.array([place.kind == "destination" for place in problem.places], dtype=bool)[flows.place]
    last_arrival = flows.end + flows.trip_time[flows.wave_route] - (problem.time_model == "discrete")
    arrivals = _arrivals(problem, flows, last_arrival, delivers)
    demands = rows.demand_rows(problem, flows, last_arrival, delivers)
    stranded = sum(row["stranded"] for row in demands)
    unhindered, unhindered_90 = timing.on_empty_roads(problem, flows)
    record: PlanRecord = {
        "format": FORMAT,
        "status": "partial" if stranded > 0 else "complete",
        "objective": problem.stated_objective,
        "method": str(problem.method),
        "time_model": problem.time_model,
        "time_unit": problem.network.time_unit,
        "horizon": problem.horizon,
        "seconds": seconds,
        "stopped_by": None,
        "weak": False,
        "time": None if problem.objective == "static" else float(last_arrival.max(initial=0.0)),
        "time_90": arrivals.time_to(0.9) if arrivals else None,
        "mean_arrival": arrivals.mean() if arrivals else None,
        "time_without_reversal": None,
        "time_90_without_reversal": None,
        "delivered_without_reversal": None,
        "time_with_free_routes": _finite(solution.time_with_free_routes),
        "delivered_with_free_routes": solution.delivered_with_free_routes,
        "max_splits": problem.max_splits,
        "drives_on": None,
        "splits": None,
        "crossings": None,
        "officers": None,
        "cones": None,
        "time_on_empty_roads": unhindered,
        "time_90_on_empty_roads": unhindered_90,
        "starts": problem.starts,
        "setup_time": problem.reversal.setup_time,
        "lower_bound": None,
        "upper_bound": None,
        "gap": None,
        "mean_arrival_bound": None,
        "is_earliest_arrival": None,
        "arrival_shortfall": None,
        "cost": sum(row["cost"] or 0.0 for row in demands),
        "inflow_dependent": problem.congestion is not None,
        "time_step": solution.time_step,
        "bound_area": list(problem.bound_area) if problem.bound_area else None,
        "people_per_vehicle": problem.people_per_vehicle,
        "has_people": problem.has_people,
        "language": problem.network.language or None,
        "delivered": float(flows.vehicles[delivers].sum()),
        "stranded": stranded,
        "caught": sum(row["caught"] for row in demands),
        "off_map": sum(row["off_map"] for row in demands),
        "on_foot": sum(row["on_foot"] for row in demands),
        "staying": sum(row["staying"] for row in demands),
        "warnings": [*problem.warnings, *solution.warnings],
        "notes": list(problem.network.notes),
        "demands": demands,
        "places": rows.place_rows(problem, flows),
        "arrivals": arrivals.curve() if arrivals else [],
        "ready": timing.ready_rows(problem),
        "caught_at": timing.caught_rows(problem, solution.given, flows),
        "routes": rows.route_rows(problem, solution, flows),
        "reversals": rows.reversal_rows(problem, solution.given),
        "corridors": instructions.corridor_rows(problem, solution),
        "roads": rows.road_rows(problem, solution.given, flows),
        "stored": rows.stored_rows(problem, solution, flows),
        "bottlenecks": bottleneck_rows(problem, solution),
        "orders": instructions.order_rows(problem, solution)
        if problem.max_splits is None
        else signs.order_rows(problem, flows),
        "keep_open": instructions.kept_open_rows(problem, solution),
        "cautions": doubts.caution_rows(problem, flows),
        "banned_turns": doubts.banned_turn_rows(problem, flows),
        "sectors": [],
        "posts": [],
        "signs": [],
        "arrival_bound": [],
        "shares": [],
    }
    if solution.shares is not None and len(solution.shares.arc) > MOST_SHARES:
        record["warnings"].append(f"The table of shares is left out, since it would have over {MOST_SHARES:,} rows.")
    elif solution.shares is not None:
        record["shares"] = rows.share_rows(problem, solution.shares)
    if problem.max_splits is not None:
        _signpost(problem, record, solution.given, flows)
    record["warnings"] += doubts.warnings(problem, record)
    state_bounds(record, solution.lower_bound, solution.upper_bound)
    if arrivals and solution.arrival_bound:
        _state_earliest(record, arrivals, solution.arrival_bound)
    return record


def _state_earliest(record: PlanRecord, arrivals: Arrivals, bound: ArrivalBound) -> None:
    """Set the arrivals beside the curve that no plan can beat. The gap is the larger of those in mean and in number."""
    reached, mean = np.array([arrivals.by(time) for time in bound.times.tolist()]), arrivals.mean()
    noise = _SAME_COUNT * record["delivered"]
    most = np.where((bound.vehicles < reached) & (reached <= bound.vehicles + noise), reached, bound.vehicles)
    record["arrival_bound"] = [
        {"time": time, "vehicles": count} for time, count in zip(bound.times.tolist(), most.tolist(), strict=True)
    ]
    record["arrival_shortfall"] = shortfall = float((most - reached).max(initial=0.0))
    record["is_earliest_arrival"] = True if shortfall <= noise else False if bound.is_attained else None
    if record["delivered"] < bound.delivered * (1 - _ROUNDING) or bound.mean <= 0 < mean:
        return
    record["mean_arrival_bound"] = least = mean if mean < bound.mean <= mean * (1 + _ROUNDING) + 1e-9 else bound.mean
    gap = _excess(mean, least)
    record["gap"] = None if gap is None else max(gap, record["gap"] or 0.0)


def _signpost(problem: Problem, record: PlanRecord, given: Floats, flows: Flows) -> None:
    streams = signs.Streams.of(problem, flows)
    record["signs"], record["sectors"] = signs.sign_rows(problem, given, streams), signs.sector_rows(problem, flows)
    record["posts"] = staffed = posts.post_rows(problem, record, given, flows, streams)
    record["splits"], record["crossings"] = (
        sum(kind in row["kinds"] for row in staffed) for kind in ("split", "crossing")
    )
    record["officers"], record["cones"] = sum(row["officers"] for row in staffed), sum(row["cones"] for row in staffed)
    for demand, group in zip(record["demands"], signs.groups_of(problem).tolist(), strict=True):
        demand["group"] = group + 1
    record["drives_on"] = problem.drives_on


def state_bounds(record: PlanRecord, lower_bound: float | None, upper_bound: float | None) -> None:
    """Put in what is proved, and the gap that follows from it."""
    lower, upper, gap = _finite(lower_bound), _finite(upper_bound), None
    time, delivered = record["time"], record["delivered"]
    if upper is not None and (record["caught"] or (record["max_splits"] is not None and lower is None)):
        lower = None  # A time for moving one number says nothing of a plan that moves another.
    elif base_objective(record["objective"], record["horizon"]) == "quickest" and upper is not None:
        upper = max(upper, delivered) if record["stranded"] else None
    if record["objective"] == "quickest" and lower is not None and time is not None:
        lower = time if time < lower <= time * (1 + _ROUNDING) else lower
        gap = _excess(time, lower)
    elif upper is not None:
        upper = delivered if upper < delivered <= upper * (1 + _ROUNDING) else upper
        gap = _excess(upper, delivered)
    record["lower_bound"], record["upper_bound"], record["gap"] = lower, upper, gap


def _excess(larger: float, smaller: float) -> float | None:
    if smaller > 0:
        return larger / smaller - 1
    return 0.0 if larger == smaller else None


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


def _arrivals(problem: Problem, flows: Flows, last_arrival: Floats, delivers: Flags) -> Arrivals | None:
    vehicles = flows.rate * (flows.end - flows.start) / problem.network.rate_period
    counted = delivers[flows.wave_route] & (flows.end > flows.start) & (vehicles > 0)
    if not counted.any():
        return None
    first_arrival = flows.start + flows.trip_time[flows.wave_route]
    return Arrivals(first_arrival[counted], last_arrival[counted], vehicles[counted], problem.time_model == "discrete")
