"""Who of a demand leaves, in what, and when."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.entries import DemandEntry, Mix
from ..model.mobilisation import curve_of
from ..model.problem import Problem
from ..model.timing import AT_ONCE
from .site import Site

_MODES = {"motorcycle": (1.5, 0.5), "bus": (30.0, 3.0)}
"""People in each, and its size in cars."""
_WHOLE = (
    *("to", "budget", "order_at", "mobilisation", "deadline"),
    *("priority", "compliance", "people_per_vehicle", "mix"),
)
"""The keys that hold for a demand as a whole."""


@dataclass(frozen=True)
class Travellers:
    """Demands are placed in vehicles of the scenario's own occupancy. These say what each such vehicle becomes."""

    leaving: float = 1.0
    staying: float = 0.0
    on_foot: float = 0.0
    """People."""
    people_per_vehicle: float | None = None


def merged_entry(name: str, entries: list[DemandEntry]) -> DemandEntry:
    """One that has what any of them says of the whole demand."""
    stated = {}
    for key in _WHOLE if len(entries) > 1 else ():
        values = [getattr(entry, key) for entry in entries if getattr(entry, key) is not None or key != "budget"]
        if any(value != values[0] for value in values):
            advice = (
                ", which is for the demand as a whole" if key == "budget" else "; give each of them a name of its own"
            )
            raise InputError(f"demand {name!r}: its entries differ in `{key}`{advice}")
        stated[key] = values[0] if values else None
    return entries[0].model_copy(update=stated) if stated else entries[0]


def travellers(site: Site, entry: DemandEntry) -> Travellers:
    comply, usual = 1.0 if entry.compliance is None else entry.compliance, site.people_per_vehicle
    mix = entry.mix or (site.scenario.mix if entry.vehicles is None else None)
    if site.network.counts == "people":
        walking = 1.0 if mix is None else mix.foot.share if mix.foot else 0.0
        if walking < 1:
            site.warn("This is a walking plan, so it has only the `foot` share of each mix")
        return Travellers(comply * walking, (1 - comply) * walking)
    if entry.vehicles is not None:
        return Travellers(comply, 1 - comply, 0.0, entry.people_per_vehicle)
    if mix is None and entry.people_per_vehicle is None:
        return Travellers(comply, 1 - comply)
    cars, riding = _cars_a_person(mix or Mix(car=1.0), entry.people_per_vehicle or usual)  # type: ignore[arg-type]
    on_foot = comply * usual * (1 - riding)
    return Travellers(comply * usual * cars, (1 - comply) * usual * cars, on_foot, riding / cars if cars else None)


def _cars_a_person(mix: Mix, in_a_car: float) -> tuple[float, float]:
    """Car equivalents for each person, and the share of people who ride."""
    modes = {kind: mode for kind, mode in mix.given().items() if mode}
    total, usual = sum(mode.share for mode in modes.values()), _MODES | {"car": (in_a_car, 1.0)}
    modes.pop("foot", None)
    cars = sum(
        mode.share * (mode.size or usual[kind][1]) / (mode.occupancy or usual[kind][0]) for kind, mode in modes.items()
    )
    return cars / total, sum(mode.share for mode in modes.values()) / total


def timetable(site: Site, name: str, entry: DemandEntry) -> dict[str, Any]:
    """The fields of its `Demand` that say when."""
    whose, written = f"demand {name!r}", entry.mobilisation or site.scenario.mobilisation
    order_at = site.moment(f"{whose}, order_at", entry.order_at) or 0.0
    deadline = site.moment(f"{whose}, deadline", entry.deadline)
    for key, time in (("order_at", order_at), ("deadline", deadline)):
        if time is not None and time < 0:
            raise InputError(
                f"{whose}: {key} is {getattr(entry, key)!r}, before `starts`; let the scenario start sooner"
            )
    if written not in site.curves:
        try:
            site.curves[written] = AT_ONCE if written is None else curve_of(written, site.network.time_unit)
        except ValueError as error:
            raise InputError(f"{whose}, mobilisation: {error}") from None
    return {
        "order_at": order_at,
        "mobilisation": site.curves[written],
        "deadline": math.inf if deadline is None else deadline,
        "priority": math.inf if entry.priority is None else entry.priority,
    }


def with_own_occupancies(site: Site, problem: Problem) -> Problem:
    """Where demands have their own, the problem's is their mean, and room for people is counted at the highest."""
    if all(demand.people_per_vehicle is None for demand in problem.demands):
        return problem
    usual, occupancy, origins, places = (
        site.people_per_vehicle,
        problem.occupancy,
        problem.origins,
        list(problem.places),
    )
    for at, place in enumerate(places):
        coming = [
            each
            for each, demand in zip(occupancy, problem.demands, strict=True)
            if place.kind == "storage" or at in demand.destinations
        ]
        if coming and place.name in site.hold_people:
            places[at] = replace(place, capacity=place.capacity * usual / max(coming))
            if min(coming) < max(coming):
                site.warn("Places whose room is counted as if every vehicle were as full as the fullest", place.name)
    weights = np.nan_to_num(origins.vehicles, posinf=1.0)
    mean = float(np.average(occupancy[origins.demand], weights=weights)) if len(origins) else usual
    demands = (
        replace(each, people_per_vehicle=float(own)) for each, own in zip(problem.demands, occupancy, strict=True)
    )
    return replace(problem, demands=tuple(demands), places=tuple(places), people_per_vehicle=mean)
