"""A run's record: who got out and when, and what a reader must know before trusting it."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from ..describe.arrivals import CURVE_POINTS
from ..describe.landmarks import Landmarks
from ..model.arrays import Flags, Floats
from ..units import counted, duration
from . import sumo
from .cars import Cars
from .edges import Edges, Kind
from .journeys import Fate, Journeys
from .planned import Planned
from .queues import Traffic, queue_rows, track_rows
from .record import FORMAT, DemandRow, LostRow, Outcome, RunRow, SimulationRecord
from .settings import TELEPORT_AFTER, Settings
from .shortfalls import shortfall_rows

_FLATTERS = 0.01
"""Once this share of the cars is teleported, more than the time to 100% may be too early."""
_MOST_LOST = 200


def record_of(planned: Planned, settings: Settings, edges: Edges, cars: Cars, journeys: Journeys) -> SimulationRecord:
    """Shares are of those who arrive or are still on their way, as a plan's are of those whom it delivers."""
    problem, fate = planned.problem, journeys.fate
    is_stored = np.array([each.kind == "storage" for each in problem.places] + [False])[journeys.place]
    arrives = (fate == Fate.ARRIVED) & ~is_stored
    times, counts = np.sort(journeys.arrival[arrives]), np.bincount(fate, minlength=len(Fate)).tolist()
    stuck, traffic, landmarks = counts[Fate.STUCK], Traffic.of(edges, journeys), Landmarks(problem.network)
    outcome = Outcome(
        arrived=len(times),
        caught=counts[Fate.CAUGHT],
        stuck=stuck,
        time_50=_time_to(times, stuck, 0.5),
        time_90=_time_to(times, stuck, 0.9),
        time_99=_time_to(times, stuck, 0.99),
        time=_time_to(times, stuck, 1.0),
        teleports=journeys.teleports,
    )
    marks = np.unique(np.linspace(0, journeys.end if stuck else times.max(initial=0.0), CURVE_POINTS).round())
    curve = zip(marks.tolist(), np.searchsorted(times, marks, side="right").tolist(), strict=True)
    at_home = journeys.queued[edges.column("kind") == Kind.DRIVEWAY].sum(axis=0)
    record: SimulationRecord = {
        "format": FORMAT,
        "drivers": settings.drivers,
        "ignoring": float(settings.ignoring),
        "model": settings.model,
        "seed": int(settings.seed),
        "until": settings.until,
        "sumo_version": sumo.version(),
        "seconds": 0.0,
        "sumo_seconds": 0.0,
        "vehicles": len(cars) + round(planned.stranded),
        **outcome,
        "stored": int(is_stored.sum()),
        "stranded": counts[Fate.STRANDED] + round(planned.stranded),
        "mean_arrival": float(times.mean()) if len(times) else None,
        "flattered": journeys.teleports >= _FLATTERS * len(cars),
        "planned_time": planned.time,
        "planned_time_90": planned.time_90,
        "planned_caught": float(planned.groups.vehicles[planned.groups.route < 0].sum()),
        "warnings": [],
        "runs": [RunRow(seed=int(settings.seed), **outcome)],
        "arrivals": [{"time": time, "vehicles": count} for time, count in curve],
        "demands": _demand_rows(planned, cars, journeys, arrives),
        "lost": _lost_rows(planned, edges, cars, journeys, landmarks),
        "queues": queue_rows(planned, traffic, landmarks),
        "shortfalls": shortfall_rows(planned, edges, journeys, landmarks) if settings.is_guided else [],
        "period": journeys.period,
        "at_home": np.rint(at_home).astype(int).tolist(),
        "tracks": track_rows(planned, traffic),
    }
    record["warnings"] = _warnings(planned, settings, record, counts[Fate.STRANDED], journeys.end)
    return record


def _time_to(times: Floats, stuck: int, share: float) -> float | None:
    count = math.ceil(share * (len(times) + stuck) - 1e-9)
    return float(times[count - 1]) if 0 < count <= len(times) else None


def _demand_rows(planned: Planned, cars: Cars, journeys: Journeys, arrives: Flags) -> list[DemandRow]:
    demands, fate = planned.problem.demands, journeys.fate
    last = np.zeros(len(demands))
    np.maximum.at(last, cars.demand[arrives], journeys.arrival[arrives])
    among = (slice(None), arrives, (fate == Fate.ARRIVED) & ~arrives, fate == Fate.CAUGHT, fate == Fate.STUCK)
    counts = (np.bincount(cars.demand[each], minlength=len(demands)).tolist() for each in among)
    return [
        DemandRow(
            name=demand.name,
            vehicles=total,
            arrived=out,
            stored=stored,
            caught=caught,
            stuck=stuck,
            time=time if out and not stuck else None,
        )
        for demand, time, total, out, stored, caught, stuck in zip(demands, last.tolist(), *counts, strict=True)
    ]


def _lost_rows(planned: Planned, edges: Edges, cars: Cars, journeys: Journeys, landmarks: Landmarks) -> list[LostRow]:
    """By the junction that they live at, or were making for. The places with the most come first."""
    lost = np.flatnonzero((journeys.fate == Fate.CAUGHT) | (journeys.fate == Fate.STUCK))
    edge, ids = journeys.edge[lost], planned.problem.network.junctions.id
    junction = np.where(edge < 0, cars.junction[lost], planned.problem.arcs.head[edges.column("arc")[edge]])
    spots = list(zip(ids[junction].tolist(), (edge < 0).tolist(), strict=True))
    caught = Counter(
        spot for spot, fate in zip(spots, journeys.fate[lost].tolist(), strict=True) if fate == Fate.CAUGHT
    )
    return [
        LostRow(
            junction=spot[0],
            name=landmarks.name(spot[0]),
            at_home=spot[1],
            caught=caught[spot],
            stuck=count - caught[spot],
        )
        for spot, count in Counter(spots).most_common(_MOST_LOST)
    ]


def _warnings(planned: Planned, settings: Settings, record: SimulationRecord, no_way: int, end: float) -> list[str]:
    lines, places = [], planned.problem.places
    if teleports := record["teleports"]:
        effect = "every time here may be too early" if record["flattered"] else "the time to 100% may be too early"
        lines.append(
            f"SUMO made {counted(teleports, 'teleport')} among {counted(record['vehicles'], 'car')}, each to move on "
            f"one that had stood for {duration(TELEPORT_AFTER)} or more. Real cars cannot do that, so {effect}."
        )
    if record["stuck"]:
        why = "the traffic was locked solid" if settings.until is None else "the simulation was told to stop"
        lines.append(f"{counted(record['stuck'], 'car')} had not arrived after {duration(end)}, when {why}.")
    if record["caught"]:
        lines.append(f"The times leave out the {counted(record['caught'], 'car')} that did not get out in time.")
    if settings.drivers == "ordered" and planned.problem.max_splits is not None:
        lines.append(
            "These drivers wait at home until their road is clear. Signs alone hold nobody back, so compare drivers "
            "who leave when ready."
        )
    if no_way:
        lines.append(f"{counted(no_way, 'car')} with no plan had no road to a place with room, and did not leave.")
    if (settings.ignoring or not settings.is_guided) and any(each.capacity < np.inf for each in places):
        lines.append(
            "Drivers with no plan are taken to know which shelter will have room for them, which flatters their time."
        )
    return lines
