"""A benchmark case as arrays: a scenario with a CSV network, demands at junctions and groups of destinations."""

from __future__ import annotations

import csv
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Group:
    """The demands that share their destinations. Nothing tells their vehicles apart, so they are one commodity."""

    origins: Ints
    vehicles: Floats
    destinations: Ints


@dataclass(frozen=True)
class Case:
    junctions: int
    tail: Ints
    head: Ints
    capacity: Floats
    """Vehicles a second."""
    transit_time: Floats
    groups: tuple[Group, ...]
    donor: Ints
    """The direction whose capacity this one may take, or -1."""
    numbers: dict[str, int]
    """Of the junctions, by id."""
    file: Path

    @property
    def vehicles(self) -> float:
        return float(sum(group.vehicles.sum() for group in self.groups))

    def steps(self, step: float) -> Ints:
        """Transit times in whole steps, rounded up so that what is planned can be driven."""
        return np.ceil(self.transit_time / step - 1e-9).astype(np.int64)

    def graph(self, weights: Floats | Ints) -> csr_array:
        """Of parallel roads only the lightest, since SciPy would add them up."""
        order = np.argsort(weights, kind="stable")
        kept = order[np.unique((self.tail * self.junctions + self.head)[order], return_index=True)[1]]
        return csr_array((weights[kept].astype(float), (self.tail[kept], self.head[kept])), (self.junctions,) * 2)

    def distance_from(self, junctions: Ints, weights: Floats | Ints) -> Floats:
        return dijkstra(self.graph(weights), indices=junctions, min_only=True)

    def distance_to(self, junctions: Ints, weights: Floats | Ints) -> Floats:
        return dijkstra(self.graph(weights).T, indices=junctions, min_only=True)


def read_case(scenario_path: Path) -> Case:
    """In mode `capacity`, a reversible one-way road gets an opposite with no capacity of its own."""
    scenario = tomllib.loads(scenario_path.read_text(encoding="utf-8"))
    mode = scenario["reversal"]["mode"]
    if mode == "lanes":
        raise ValueError("no peer reverses whole lanes")
    roads, demands, places = (
        rows_of(scenario_path.parent / scenario[table]) for table in ("network", "demand", "destinations")
    )
    numbers: dict[str, int] = {}
    ends = [
        (numbers.setdefault(row["from"], len(numbers)), numbers.setdefault(row["to"], len(numbers))) for row in roads
    ]
    position = {pair: road for road, pair in enumerate(ends)}
    if len(position) < len(ends):
        raise ValueError("the peers take no parallel roads")
    capacity = [float(row["capacity"]) / 3600 for row in roads]
    transit_time = [float(row["transit_time"]) for row in roads]
    donor = [-1] * len(roads)
    for road, row in enumerate(roads):
        if mode == "none" or row["reversible"] != "true":
            continue
        back = (ends[road][1], ends[road][0])
        if back in position:
            donor[position[back]] = road
        else:
            ends.append(back)
            capacity.append(0.0)
            transit_time.append(transit_time[road])
            donor.append(road)

    groups = []
    for name in dict.fromkeys(row["to"] for row in demands):
        members = [row for row in demands if row["to"] == name]
        vehicles = np.bincount([numbers[row["from"]] for row in members], [float(row["vehicles"]) for row in members])
        destinations = np.unique([numbers[row["node"]] for row in places if row["group"] == name])
        groups.append(Group(np.flatnonzero(vehicles), vehicles[vehicles > 0], destinations))
    tail, head = np.array(ends).T
    return Case(
        len(numbers),
        tail,
        head,
        np.array(capacity),
        np.array(transit_time),
        tuple(groups),
        np.array(donor),
        numbers,
        scenario_path,
    )


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
