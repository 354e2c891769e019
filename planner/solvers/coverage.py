"""What each method covers. Whatever a method does not list is refused, so a new field is never silently ignored."""

from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..model.problem import Problem
from ..model.solution import SHORTEST_WAVE
from ..units import listed


class Feature(NamedTuple):
    label: str
    is_used: Callable[[Problem], bool]


def _has_places(problem: Problem, kind: str, *, limited: bool = False) -> bool:
    return any(place.kind == kind and (place.capacity < np.inf or not limited) for place in problem.places)


def _has_budget(problem: Problem) -> bool:
    return problem.budget < np.inf or any(demand.budget < np.inf for demand in problem.demands)


FEATURES: dict[str, Feature] = {
    **{
        name: Feature(f'objective = "{name}"', lambda p, name=name: p.stated_objective == name)  # type: ignore[misc]
        for name in ("quickest", "maximum", "static", "earliest")
    },
    "timed_earliest": Feature('times under objective = "earliest"', lambda p: p.earliest and p.is_timed),
    "simple_earliest": Feature(
        'one_route, max_splits or priorities under objective = "earliest"',
        lambda p: p.earliest and (p.one_route or p.max_splits is not None or len({d.priority for d in p.demands}) > 1),
    ),
    "congestion": Feature("congestion", lambda problem: problem.congestion is not None),
    "open_congestion": Feature("keep_open under congestion", lambda p: p.congestion is not None and bool(p.keep_open)),
    "discrete": Feature("discrete time", lambda problem: problem.time_model == "discrete"),
    "storage": Feature("storage", lambda problem: problem.objective != "quickest" and _has_places(problem, "storage")),
    "room": Feature("a destination's capacity", lambda problem: _has_places(problem, "destination", limited=True)),
    "budget": Feature("a budget", _has_budget),
    "max_km": Feature("reversal.max_km", lambda p: p.reversal.mode != "none" and p.reversal.max_km < np.inf),
    "one_route": Feature("one_route", lambda problem: problem.one_route),
    "signs": Feature("max_splits", lambda problem: problem.max_splits is not None),
    "signed_storage": Feature(
        "storage in a signposted plan", lambda p: p.max_splits is not None and FEATURES["storage"].is_used(p)
    ),
    "time": Feature(
        "times (orders, mobilisation, deadlines, priorities, closures, a hazard or a set-up) or dictated reversals",
        lambda problem: problem.is_timed,
    ),
    "timed_storage": Feature(
        "storage in a scenario with times", lambda p: p.is_timed and FEATURES["storage"].is_used(p)
    ),
    "timed_steps": Feature(
        "times in a static or a discrete scenario",
        lambda p: p.is_timed and (p.objective == "static" or p.time_model == "discrete"),
    ),
    "no_waiting": Feature('waiting = "origin"', lambda p: p.waiting == "origin" and p.objective != "static"),
}
COVERS: dict[str, set[str]] = {
    "routes": {"quickest", "maximum", "storage", "room", "max_km", "one_route", "no_waiting", "time", "signs"}
    | {"earliest", "timed_earliest"},
    "exact": {"quickest", "maximum", "static", "discrete", "storage", "room", "budget", "max_km", "no_waiting"}
    | {"time", "timed_storage", "earliest"},
    "proportional": {"quickest", "maximum", "static", "discrete", "no_waiting"},
    "flow-dependent": {"quickest", "maximum", "discrete"},
    "length-bounded": {"quickest", "discrete", "room", "budget", "max_km", "no_waiting"},
    "condensed": {"quickest", "discrete", "room", "budget", "max_km"},
    "decomposition": {"maximum", "static", "discrete", "storage", "room", "max_km", "no_waiting"},
    "bow-graph": {"quickest", "room", "budget", "max_km", "congestion"},
}
OWN_COVERS = {"quickest", "maximum", "static", "earliest", "discrete", "storage", "room", "budget", "no_waiting"}
"""A user's method is shown what these need, and nothing else."""
KNOWN_FIELDS = {
    "Problem": "network capacity lane_capacity demands origins places reversal objective method time_model waiting "
    "horizon budget epsilon delta time_step people_per_vehicle has_people one_route keep_open funnels warnings "
    "bound_area starts changes hazard stored_network max_splits drives_on staffing homes earliest congestion",
    "ReversalRules": "mode spare efficiency lane_time max_km min_saving min_saving_per_km min_length setup_time forced",
    "Origins": "demand junction vehicles walk leave_by",
    "Demand": "name destinations budget off_map unplaced layer order_at mobilisation deadline priority "
    "people_per_vehicle on_foot staying is_preferred",
    "Place": "name junctions kind capacity entry_rate priority is_exit guess",
}
"""Those that every method honours, or that a `Feature` accounts for. Any other must be at its default."""


def check_covered(problem: Problem) -> None:
    """Refuse what the problem's method does not cover, and name the methods that do."""
    if (reason := refusal(problem)) is None:
        return
    able = []
    for method in COVERS:
        if refusal(replace(problem, method=method)) is None:
            able.append(f'"{method}"')
        elif refusal(replace(problem, method=method, waiting="anywhere")) is None:
            able.append(f'"{method}" (with waiting = "anywhere")')
    advice = f"Methods that cover this scenario: {listed(able, most=len(able))}."
    raise InputError(f"{reason} {advice if able else 'No method covers this combination.'}")


def refusal(problem: Problem) -> str | None:
    """Why `problem.method` cannot solve the problem, or None."""
    covered = COVERS.get(problem.method, OWN_COVERS)
    missing = [each.label for key, each in FEATURES.items() if key not in covered and each.is_used(problem)]
    missing += [f'objective = "{problem.objective}"'] * (problem.objective not in FEATURES)
    missing += sorted(set(_unknown_fields(problem)))
    if missing:
        return f'Method "{problem.method}" does not cover {" or ".join(missing)}.'
    return _bad_step(problem) or _endless(problem)


def _unknown_fields(problem: Problem) -> Iterator[str]:
    parts: list[Any] = [[problem], [problem.reversal], [problem.origins], problem.demands, problem.places]
    for known, members in zip(KNOWN_FIELDS.values(), parts, strict=True):
        for field in fields(members[0]) if members else ():
            if field.name not in known.split() and any(
                field.default is MISSING or not np.array_equal(getattr(each, field.name), field.default)
                for each in members
            ):
                yield field.name


def _bad_step(problem: Problem) -> str | None:
    if problem.objective == "static":
        return None
    key = (dict.fromkeys(("exact", "flow-dependent", "decomposition"), "time_step") | {"condensed": "delta"}).get(
        problem.method
    )
    step = getattr(problem, key) if key else None
    if step is not None and step <= SHORTEST_WAVE:
        return f"{key} must be above {SHORTEST_WAVE:g}, the shortest wave of a plan."
    if problem.time_model != "discrete":
        return None
    if step is not None and step != round(step):
        return f"In discrete time {key} must be a whole number, and it is {step:g}."
    roads = problem.network.roads
    broken = np.flatnonzero((roads.transit_time != np.round(roads.transit_time)) & (problem.capacity > 0))
    if len(broken):
        return (
            f"Discrete time needs whole transit times, and road {roads.id[broken[0]]} takes "
            f'{roads.transit_time[broken[0]]:g}. Use time_model = "continuous".'
        )
    return None


def _endless(problem: Problem) -> str | None:
    origins = problem.origins
    for origin in np.flatnonzero(np.isinf(origins.vehicles)).tolist():
        demand = problem.demands[origins.demand[origin]]
        for number, place in enumerate(problem.places):
            open_to_it = place.kind == "storage" or number in demand.destinations
            if (
                open_to_it
                and min(place.capacity, place.entry_rate) == np.inf
                and origins.junction[origin] in place.junctions
            ):
                return (
                    f'Demand "{demand.name}" is unlimited and starts at "{place.name}", which takes any number, so '
                    "there is no maximum. Give the demand its vehicles, or the place a capacity."
                )
    return None
