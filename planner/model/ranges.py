"""The range of every number that a user gives. Past these, rounding errors would outgrow the verifier's tolerances.

They are checked where a scenario or a network is read and where it is solved, not where it is built, so that whatever
an earlier release has stored still opens.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .clock import Clock
from .congestion import MOST_FACTOR
from .entries import Section
from .network import Network
from .quantities import signed_duration
from .scenario import Scenario


class Range(NamedTuple):
    low: float
    high: float
    or_zero: bool = False

    def excludes(self, values: Any) -> Any:
        """NaN stands for a number that was not given."""
        return ((values < self.low) & ((values != 0) | (not self.or_zero))) | (values > self.high)

    def __str__(self) -> str:
        return f"{'0, or ' * self.or_zero}from {_shown(self.low)} to {_shown(self.high)}"

    def complaint(self, value: float) -> str:
        return f"must be {self}, but is {_shown(value)}"


COUNT = Range(1e-9, 1e12, or_zero=True)
TOTAL = Range(1e-3, 1e12)
"""Of the vehicles of all demands together."""
CLEARANCE, TIMED_CLEARANCE = Range(0, 1e13), Range(0, 1e8)
"""Of the time that one typical road would need for those vehicles; and of the same in a scenario with times."""
RATE = Range(1e-3, 1e9, or_zero=True)
TIME = Range(0, 1e8)
DISTANCE = Range(0, 1e8)
SHARE = Range(1e-3, 1, or_zero=True)
OCCUPANCY = Range(0.01, 1e4)

OF_KEYS = {
    **dict.fromkeys(("vehicles", "people", "capacity", "capacity_people"), COUNT),
    **dict.fromkeys(("entry_rate", "rate"), RATE),
    **dict.fromkeys(("snap", "safe_distance", "walk_past_closures", "min_length", "buffer", "max_km"), DISTANCE),
    **dict.fromkeys(("factor", "compliance"), SHARE),
    **dict.fromkeys(("people_per_vehicle", "occupancy", "size"), OCCUPANCY),
    "alpha": Range(0, MOST_FACTOR),
    "beta": Range(0.1, 50),
    "budget": Range(1e-6, 1e18, or_zero=True),
    "capacity_hours": Range(1e-3, 1e4),
    "demand_scale": Range(1e-6, 1e6),
    "efficiency": Range(0.01, 1),
    "epsilon": Range(1e-3, 100),
    "keep_lanes": Range(0, 100),
    "lane_capacity": RATE._replace(or_zero=False),
    "lanes": Range(0.01, 100),
    "loading_points": Range(1, 1e9),
    "priority": Range(0, 1e12),
}
"""By a scenario's key, in whichever section. The keys that are not here have their whole range in their type."""
OF_TIMES = {
    **dict.fromkeys(("horizon", "delta", "time_step", "min_saving", "min_saving_per_km", "margin"), TIME),
    # A clock time may be past.
    **dict.fromkeys(("order_at", "deadline", "at", "setup_time", "offset"), Range(-TIME.high, TIME.high)),
}
OF_ROADS = {
    "capacity": RATE,
    "transit_time": TIME,
    "lanes": Range(1e-3, 1e6, or_zero=True),
    "cost": Range(1e-6, 1e9, or_zero=True),
    "length": DISTANCE,
}


def check_scenario(scenario: Scenario) -> None:
    if fault := next(_faults(scenario, "", Clock(scenario.starts)), None):
        raise InputError(fault)


def check_network(network: Network, label: str = "the network") -> None:
    roads, ids = network.roads, network.junctions.id
    columns = [(name, getattr(roads, name), allowed) for name, allowed in OF_ROADS.items()]
    columns += [(f"cost:{name}", costs, OF_ROADS["cost"]) for name, costs in network.demand_costs.items()]
    for name, values, allowed in columns:
        if len(outside := np.flatnonzero(allowed.excludes(values))):
            road = outside[0]
            where = f"{label}, road {roads.id[road]} ({ids[roads.tail[road]]} to {ids[roads.head[road]]})"
            raise InputError(f"{where}: {name} {allowed.complaint(values[road])}")


def _faults(section: Section, where: str, clock: Clock) -> Iterator[str]:
    for key in sorted(section.model_fields_set):
        value = getattr(section, key)
        if isinstance(value, Section):
            yield from _faults(value, f"{where}{key}.", clock)
        elif isinstance(value, tuple) and value and isinstance(value[0], Section):
            for number, entry in enumerate(value, start=1):
                yield from _faults(entry, f"{where}{key} entry {number}, ", clock)
        else:
            for given, allowed in _numbers(key, value, clock):
                if allowed.excludes(given):
                    yield f"{where}{key}: it {allowed.complaint(given)}"


def _numbers(key: str, value: Any, clock: Clock) -> Iterator[tuple[float, Range]]:
    if key in OF_KEYS and isinstance(value, int | float):
        yield value, OF_KEYS[key]
    elif key in OF_TIMES and value is not None:
        # What is no time at all is refused where it is used, in the network's own unit.
        with suppress(ValueError):
            yield (signed_duration(value) if key == "offset" else clock.since_start(value, "")), OF_TIMES[key]
    elif key == "mobilisation" and isinstance(value, tuple):
        yield signed_duration(value[-1][0]), TIME


def _shown(value: float) -> str:
    return (
        f"{value:,.10g}"
        if value == 0 or 1e-4 <= abs(value) < 1e6
        else f"{value:g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    )
