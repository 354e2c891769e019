"""Whether the figures that a plan states are those of its own routes."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.problem import Problem
from .findings import COUNT_SLACK, Findings, agrees, within
from .layout import Layout, name_side, positions
from .loads import Loads
from .rules import costs
from .timing import closing_times, least_capacity
from .trips import Rows, Trips

Record = Mapping[str, Any]


def check_settings(problem: Problem, record: Record, found: Findings) -> None:
    """The method is left out: any method's plan may be checked against a scenario."""
    settings = {"objective": problem.stated_objective, "time_model": problem.time_model}
    others = {"time_unit": problem.network.time_unit, "inflow_dependent": problem.congestion is not None}
    for key, true in (settings | others).items():
        if record.get(key, true) != true:
            found.add(f"the plan's {key} is {record[key]}, but the scenario's is {true}")
    if problem.objective == "maximum":
        _check_figures(record, {"horizon": problem.horizon}, found)


def check_totals(problem: Problem, trips: Trips, record: Record, found: Findings) -> None:
    demands = _demand_figures(problem, trips)
    true = {"time": _finish(problem, trips), "people_per_vehicle": problem.people_per_vehicle}
    _check_figures(record, true | {key: demands[key].sum() for key in ("delivered", "off_map", "cost")}, found)
    slack = COUNT_SLACK * np.nansum(demands["vehicles"])
    _check_figures(record, {"stranded": demands["stranded"].sum()}, found, margin=slack + 1e-4)
    unplaced = any(0 < demand.unplaced < np.inf for demand in problem.demands)
    someone_left = unplaced or (demands["stranded"] > COUNT_SLACK * demands["vehicles"] + 1e-6).any()
    status = "partial" if someone_left or (record.get("stranded") or 0) > 0 else "complete"
    if record.get("status", status) != status:
        found.add(f"the plan's status is {record['status']}, but it is {status}")


def check_bounds(problem: Problem, trips: Trips, record: Record, found: Findings) -> None:
    """A bound cannot be proved here, but one that a plan beats is false."""
    if problem.earliest:
        return
    quickest = problem.objective == "quickest"
    if quickest and (most := record.get("upper_bound")) is not None:
        quickest = record.get("lower_bound") is not None
        if quickest and not within(trips.vehicles.sum(), most, share=COUNT_SLACK):
            found.add(f"the bound of {most:g} is false: this plan itself reaches {trips.vehicles.sum():g}")
    bound = record.get("lower_bound" if quickest else "upper_bound")
    if bound is None:
        if record.get("gap") is not None:
            found.add("the plan states a gap, but no bound")
        return
    reached = np.nanmax(trips.finish, initial=0.0) if quickest else trips.vehicles[trips.delivers].sum()
    low, high = (bound, reached) if quickest else (reached, bound)
    if not within(low, high, share=COUNT_SLACK):
        found.add(f"the bound of {bound:g} is false: this plan itself reaches {reached:g}")
    elif low > 0:
        _check_figures(record, {"gap": high / low - 1}, found, margin=2e-4)


def check_arrivals(problem: Problem, trips: Trips, record: Record, found: Findings) -> None:
    waves, counted = trips.waves, trips.delivers[trips.waves.route]
    if problem.objective == "static" or not counted.any():
        _check_figures(record, {"time_90": None, "mean_arrival": None}, found)
        return
    begins, lasts = (waves.start + trips.duration[waves.route])[counted], (waves.end - waves.start)[counted]
    vehicles, discrete = waves.vehicles[counted], problem.time_model == "discrete"

    def arrived(time: float) -> float:
        elapsed = np.floor(time - begins) + 1 if discrete else time - begins
        return float((vehicles / lasts * np.clip(elapsed, 0, lasts)).sum())

    def passes_through(time: float, count: float) -> bool:
        """Whether the curve has that many by that time, give or take the rounding of either."""
        blur, slack = 1e-6 * abs(time) + 1e-6, COUNT_SLACK * vehicles.sum()
        return arrived(time - blur) - slack <= count <= arrived(time + blur) + slack

    mean = (vehicles * (begins + (lasts - discrete) / 2)).sum() / vehicles.sum()
    _check_figures(record, {"mean_arrival": mean}, found)
    if (time_90 := record.get("time_90")) is not None and not passes_through(time_90, 0.9 * vehicles.sum()):
        found.add(f"the plan's time_90 is {time_90:g}, when {arrived(time_90) / vehicles.sum():.1%} have arrived")
    if problem.earliest:
        _check_earliest(record, arrived, float(vehicles.sum()), float(mean), found)
    curve = record.get("arrivals") or []
    found.require(
        [passes_through(point["time"], point["vehicles"]) for point in curve],
        lambda at: (
            f"the arrival curve has {curve[at]['vehicles']:g} by time {curve[at]['time']:g}, "
            f"but the routes give {arrived(curve[at]['time']):g}"
        ),
    )


def _check_earliest(
    record: Record, arrived: Callable[[float], float], count: float, mean: float, found: Findings
) -> None:
    """The bounds of an `earliest` plan, and what it says of how near it comes to them."""
    curve, slack = record.get("arrival_bound") or [], COUNT_SLACK * count + 1e-6
    lags = np.array([point["vehicles"] - arrived(point["time"] + 1e-9) for point in curve])
    found.require(
        lags >= -slack,
        lambda at: f"arrival_bound is false: by time {curve[at]['time']:g} this plan itself has {-lags[at]:g} more",
    )
    _check_figures(record, {"arrival_shortfall": lags.max(initial=0.0) if curve else None}, found, margin=slack)
    if record.get("is_earliest_arrival") and (not curve or lags.max() > slack):
        found.add("the plan is said to be an earliest-arrival flow, but does not keep up with its arrival_bound")
    least, most, gaps = record.get("mean_arrival_bound"), record.get("upper_bound"), []
    for bound, low, high in ((least, least, mean), (most, count, most)):
        if low is not None and high is not None:
            if not within(low, high, share=COUNT_SLACK):
                found.add(
                    f"the bound of {bound:g} is false: this plan itself reaches {mean if bound is least else count:g}"
                )
            gaps.append(high / low - 1 if low > 0 else 0.0)
    _check_figures(record, {"gap": max(gaps, default=None)}, found, margin=2e-4)


def check_tables(
    problem: Problem, layout: Layout, trips: Trips, loads: Loads, caught: Floats, record: Record, found: Findings
) -> None:
    routes = record["routes"]
    true = {"vehicles": trips.vehicles, "transit_time": trips.driving}
    _check_rows(routes, np.arange(len(routes)), true, lambda at: f"route {at + 1}", found)
    if record.get("demands"):
        _check_demands(problem, trips, caught, record["demands"], found)
    if record.get("roads"):
        _check_roads(problem, layout, loads, record["roads"], found)
    names = [place.name for place in problem.places]
    if record.get("places"):
        taken = [((names[place],), count) for place, count in zip(trips.place, trips.vehicles, strict=True)]
        _check_sums("places", record["places"], ("name",), taken, found)
        aboard = [problem.demands[each].people_per_vehicle or problem.people_per_vehicle for each in trips.demand]
        people = [(key, count * each) for (key, count), each in zip(taken, aboard, strict=True)]
        _check_sums("places", record["places"], ("name",), people, found, figure="people")
    if "stored" in record:
        kept = np.flatnonzero(~trips.delivers).tolist()
        stored = [((routes[at]["demand"], routes[at]["nodes"][-1]), trips.vehicles[at]) for at in kept]
        _check_sums("stored", record["stored"], ("demand", "node"), stored, found)


def _finish(problem: Problem, trips: Trips) -> float | None:
    return None if problem.objective == "static" else float(np.nanmax(trips.finish, initial=0.0))


def _demand_figures(problem: Problem, trips: Trips) -> dict[str, Floats]:
    """NaN stands for null."""
    origins, count = problem.origins, len(problem.demands)
    limited = np.isfinite(origins.vehicles)
    unsent = np.where(limited, origins.vehicles - np.bincount(trips.origin, trips.vehicles, len(origins)), 0.0)
    unplaced, off_map = np.array([(each.unplaced, each.off_map) for each in problem.demands]).reshape(-1, 2).T
    vehicles = np.bincount(origins.demand, origins.vehicles, count) + unplaced
    time = np.full(count, np.nan)
    if problem.objective != "static":
        np.fmax.at(time, trips.demand, trips.finish)
    return {
        "vehicles": np.where(np.isfinite(vehicles), vehicles, np.nan),
        "delivered": np.bincount(trips.demand, np.where(trips.delivers, trips.vehicles, 0.0), count).astype(float),
        "stored": np.bincount(trips.demand, np.where(trips.delivers, 0.0, trips.vehicles), count).astype(float),
        "stranded": np.bincount(origins.demand, np.maximum(unsent, 0), count) + np.nan_to_num(unplaced, posinf=0),
        "off_map": off_map,
        "time": time,
        "cost": costs(problem, trips),
    }


def _check_demands(problem: Problem, trips: Trips, caught: Floats, rows: Rows, found: Findings) -> None:
    names = [demand.name for demand in problem.demands]
    demand = positions({name: at for at, name in enumerate(names)}, [row["name"] for row in rows])
    if not found.require(demand >= 0, lambda at: f"demands lists the unknown demand {rows[at]['name']}"):
        return
    found.require(np.bincount(demand, minlength=len(names)) == 1, lambda at: f"demands must list {names[at]} once")
    true = _demand_figures(problem, trips) | {"caught": caught}
    margins = dict.fromkeys(("stranded", "caught"), COUNT_SLACK * np.nan_to_num(true["vehicles"][demand]) + 1e-4)
    _check_rows(rows, demand, true, lambda at: f"demand {names[demand[at]]}", found, margins)


def _check_roads(problem: Problem, layout: Layout, loads: Loads, rows: Rows, found: Findings) -> None:
    network = problem.network
    road = positions(network.road_index, [row["road"] for row in rows])
    if not found.require(road >= 0, lambda at: f"roads lists the unknown road {rows[at]['road']}"):
        return
    listings, used = np.bincount(road, minlength=len(network.roads)), loads.vehicles[::2] > 0
    found.require((listings <= 1) & (listings >= used), lambda at: f"roads must list {name_side(network, 2 * at)} once")
    true = {
        "vehicles": loads.vehicles[::2],
        "peak_rate": loads.peak[::2],
        "reversed_lanes": layout.lanes_given,
        "reversed_capacity": layout.given,
        "gained_capacity": layout.gained,
        "saved_capacity": np.maximum(least_capacity(problem, layout) - loads.peak[::2], 0.0),
        "closes_at": closing_times(problem),
        "contraflow_vehicles": loads.vehicles[1::2],
    }
    margins = {"saved_capacity": COUNT_SLACK * np.abs(layout.capacity[2 * road]) + 1e-3}
    _check_rows(rows, road, true, lambda at: name_side(network, 2 * int(road[at])), found, margins)


def _check_figures(record: Record, true: Mapping[str, float | None], found: Findings, margin: float = 1e-4) -> None:
    for key, value in true.items():
        stated = record.get(key)
        if stated is not None and (value is None or not agrees(stated, value, margin=margin)):
            found.add(f"the plan's {key} is {stated:g}, but should be {'null' if value is None else f'{value:g}'}")


def _check_rows(
    rows: Rows,
    position: Ints,
    true: Mapping[str, Floats],
    name: Callable[[int], str],
    found: Findings,
    margins: Mapping[str, Floats] | None = None,
) -> None:
    def check(key: str, values: Floats) -> None:
        column = np.array([row.get(key) for row in rows], dtype=object)
        stated = column.astype(float)
        found.require(
            (column == np.array(None)) | agrees(stated, values, margin=(margins or {}).get(key, 1e-4)),
            lambda at: f"the plan's {key} for {name(at)} is {stated[at]:g}, but should be {values[at]:g}",
        )

    for key, values in true.items():
        check(key, values[position])


def _check_sums(
    table: str,
    rows: Rows,
    columns: Sequence[str],
    true: Sequence[tuple[tuple[str, ...], float]],
    found: Findings,
    figure: str = "vehicles",
) -> None:
    """Rows with the same key are added up, and a key with no row counts as none."""
    if any(row.get(figure) is None for row in rows):
        return
    sums: dict[tuple[str, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for row in rows:
        sums[tuple(row[column] for column in columns)][0] += row[figure]
    for key, count in true:
        sums[key][1] += count
    keys, (stated, given) = list(sums), np.array(list(sums.values())).reshape(-1, 2).T
    found.require(
        agrees(stated, given),
        lambda at: (
            f"{table} has {stated[at]:g} {figure} for {' at '.join(keys[at])}, but the routes give {given[at]:g}"
        ),
    )
