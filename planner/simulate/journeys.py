"""What happened to each car and on each edge, from the times at which SUMO says that cars left edges."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..errors import LaneflowError
from ..model.arrays import Floats, Ints
from ..model.problem import Problem
from .cars import Cars
from .edges import Edges, Kind

_JOURNEYS, _STATISTICS = "journeys.xml", "statistics.xml"
OUTPUTS = (
    f"--vehroute-output={_JOURNEYS}",
    *(f"--vehroute-output.{each}" for each in ("exit-times", "last-route", "write-unfinished", "incomplete")),
    f"--statistic-output={_STATISTICS}",
    "--precision=0",
)
_PERIODS = (10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200)
_MOST_PERIODS = 120
_SLOW, _PAUSE = 1.25, 2.0
"""A car queues on an edge once it has been there this many times its free time, and this many seconds more."""
_STEP = 1.0
"""SUMO gives times to the second, so nobody is caught for less."""
_CARS_AT_ONCE = 20_000


class Fate(IntEnum):
    ARRIVED, CAUGHT, STUCK, STRANDED = range(4)


@dataclass(frozen=True, eq=False)
class Journeys:
    fate: Ints
    arrival: Floats
    place: Ints
    """Where it arrived, or −1."""
    edge: Ints
    """Where it was caught or stuck, or −1 for at home."""
    teleports: int
    end: float
    period: int
    queued: Floats
    """The mean number of cars that queue on each edge in each period. A driveway's are those still at home."""
    passed: Floats
    """The cars that leave each edge in each period."""


def read_journeys(folder: Path, problem: Problem, edges: Edges, cars: Cars) -> Journeys:
    try:
        return _read(folder, problem, edges, cars)
    except (OSError, ElementTree.ParseError) as error:
        raise LaneflowError(f"SUMO's results are not whole; is the temporary folder's disk full? {error}") from None


def _read(folder: Path, problem: Problem, edges: Edges, cars: Cars) -> Journeys:
    statistics = {each.tag: each.attrib for each in ElementTree.parse(folder / _STATISTICS).getroot()}
    end = float(statistics["performance"]["end"])
    period = next((each for each in _PERIODS if end <= each * _MOST_PERIODS), math.ceil(end / _MOST_PERIODS))
    queued, passed = np.zeros((2, len(edges.all), max(math.ceil(end / period), 1) + 2))
    kind, closes = edges.column("kind"), edges.column("closes")
    free = _SLOW * edges.column("length") / edges.column("speed") + _PAUSE
    gate_of = np.full(len(kind), -1)
    gate_of[list(edges.gate.values())] = list(edges.gate)

    def add(table: Floats, edge: Ints, time: Floats, weight: Floats | float, later: int = 0) -> None:
        np.add.at(table.reshape(-1), edge * table.shape[1] + (time // period).astype(np.int64) + later, weight)

    def queue(edge: Ints, start: Floats, stop: Floats) -> None:
        """As changes from one period to the next."""
        real = start < stop
        for time, sign in ((start[real], 1), (stop[real], -1)):
            add(queued, edge[real], time, sign * (1 - time / period % 1))
            add(queued, edge[real], time, sign * (time / period % 1), 1)

    arrival, left_home = np.full((2, len(cars)), np.inf)
    place, where, is_caught = np.full(len(cars), -1), np.full(len(cars), -1), np.zeros(len(cars), dtype=bool)
    is_gone = np.zeros(len(cars), dtype=bool)
    for car, edge, left, ended in _hops(folder / _JOURNEYS):
        is_first = np.diff(car, prepend=-1) != 0
        entered = np.where(is_first, cars.leaves[car], np.roll(left, 1))
        left_home[car[is_first]], is_gone[car] = left[is_first], ended < np.inf
        driven = np.flatnonzero(entered < np.inf)
        car, edge, entered, left, ended = car[driven], edge[driven], entered[driven], left[driven], ended[driven]
        until, is_road = np.minimum(np.minimum(left, ended), end), kind[edge] == Kind.ROAD
        where[car[is_road]] = edge[is_road]
        overtaken = np.flatnonzero(until > closes[edge] + _STEP)[::-1]
        where[car[overtaken]], is_caught[car[overtaken]] = edge[overtaken], True
        is_in = (gate_of[edge] >= 0) & (left < np.inf)
        arrival[car[is_in]], place[car[is_in]] = left[is_in], gate_of[edge[is_in]]
        is_away = kind[edge] != Kind.DRIVEWAY
        queue(edge[is_away], (entered + free[edge])[is_away], until[is_away])
        add(passed, edge[left < np.inf], left[left < np.inf], 1.0)

    driven = np.flatnonzero(cars.goal >= 0)
    driveway = np.array([edges.driveway[each] for each in cars.junction[driven].tolist()], np.int64)
    queue(driveway, cars.leaves[driven] + free[driveway], np.minimum(left_home, end)[driven])
    is_cut_off = np.minimum(left_home, end) > cars.leave_by + _STEP + free[driveway].max(initial=0.0)
    where[is_cut_off] = -1
    deadline = np.array([demand.deadline for demand in problem.demands])[cars.demand]
    # A car that SUMO no longer has, and that did not arrive, met a closure with no way round it.
    is_lost = is_gone & (place < 0) & (closes < np.inf).any()
    is_caught |= is_cut_off | is_lost | (np.minimum(arrival, end) > deadline + _STEP)
    fate = np.select(
        [cars.left_behind, cars.goal < 0, is_caught, place < 0],
        [Fate.CAUGHT, Fate.STRANDED, Fate.CAUGHT, Fate.STUCK],
        Fate.ARRIVED,
    )
    place[fate != Fate.ARRIVED] = -1
    teleports = int(statistics["teleports"]["total"])
    return Journeys(fate, arrival, place, where, teleports, end, period, queued.cumsum(axis=1)[:, :-2], passed[:, :-2])


def _hops(path: Path) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
    """For each edge of each car's route: the car, the edge, when it left it, and when its trip ended. ∞ is never."""
    journeys = _journeys(path)
    while batch := list(islice(journeys, _CARS_AT_ONCE)):
        numbers, ends, routes, times = zip(*batch, strict=True)
        hops = [route.count(" ") + 1 for route in routes]
        padded = (text + " -1" * (count - text.count(" ") - 1) for text, count in zip(times, hops, strict=True))
        left = np.fromstring(" ".join(padded), sep=" ")
        edge = np.fromstring(" ".join(routes), np.int64, sep=" ")
        yield np.repeat(numbers, hops), edge, np.where(left < 0, np.inf, left), np.repeat(ends, hops)


def _journeys(path: Path) -> Iterator[tuple[int, float, str, str]]:
    route: dict[str, str] = {}
    for _, element in ElementTree.iterparse(path):
        if element.tag == "route":
            route = element.attrib
        elif element.tag == "vehicle":
            car = element.attrib
            yield int(car["id"]), float(car.get("arrival", "inf")), route["edges"], route.get("exitTimes") or "-1"
            element.clear()
