"""A simulation as JSON. Times are seconds from the start, rates are cars an hour, and cars are whole."""

import math
from typing import TypedDict

from ..model.record import ArrivalRow

FORMAT = 1


class Outcome(TypedDict):
    arrived: int
    caught: int
    stuck: int
    time_50: float | None
    time_90: float | None
    time_99: float | None
    time: float | None
    """Each is null where too many are stuck for that share to arrive."""
    teleports: int


class RunRow(Outcome):
    seed: int


class DemandRow(TypedDict):
    name: str
    vehicles: int
    arrived: int
    stored: int
    caught: int
    stuck: int
    time: float | None


class LostRow(TypedDict):
    """Where some are caught or stuck."""

    junction: str
    name: str
    at_home: bool
    caught: int
    stuck: int


class QueueRow(TypedDict):
    name: str
    junction: str
    at: str
    """The junction at its front, and that junction's cross streets."""
    roads: list[str]
    vehicles: int
    length: float
    """Both at its peak."""
    formed: float
    peak: float
    cleared: float | None
    delay: float
    """Seconds, over all cars."""


class ShortfallRow(TypedDict):
    """An approach to a junction that carried less than its capacity, while a queue stood on it."""

    road: str
    contraflow: bool
    street: str
    junction: str
    name: str
    capacity: float
    carried: float
    vehicles: int
    """All that came that way."""
    seconds: float
    """For which the queue stood."""


class TrackRow(TypedDict):
    """The cars that queue on a road, in each period from the `first`."""

    road: str
    contraflow: bool
    first: int
    queued: list[int]


class SimulationRecord(Outcome):
    format: int
    drivers: str
    ignoring: float
    model: str
    seed: int
    """That of the run whose figures these are."""
    until: float | None
    sumo_version: str
    seconds: float
    sumo_seconds: float
    vehicles: int
    stored: int
    stranded: int
    mean_arrival: float | None
    flattered: bool
    planned_time: float | None
    planned_time_90: float | None
    planned_caught: float
    warnings: list[str]
    runs: list[RunRow]
    arrivals: list[ArrivalRow]
    demands: list[DemandRow]
    lost: list[LostRow]
    queues: list[QueueRow]
    shortfalls: list[ShortfallRow]
    period: int
    at_home: list[int]
    """In each period, those who are due to leave and cannot get onto the road."""
    tracks: list[TrackRow]


def name_of(record: SimulationRecord) -> str:
    """A plan keeps one simulation of each name: `ordered`, `ready-ignoring-20`, `unguided-car`."""
    ignoring = f"-ignoring-{100 * record['ignoring']:.3g}" if record["ignoring"] else ""
    return record["drivers"] + ignoring + "-car" * (record["model"] == "car")


def lost(record: SimulationRecord) -> int:
    return record["caught"] + record["stuck"] + record["stranded"]


def standing(record: SimulationRecord) -> tuple[int, float, float]:
    """Lower is better: first who does not get out, then the times to 90% and to 99%."""
    return lost(record), record["time_90"] or math.inf, record["time_99"] or math.inf
