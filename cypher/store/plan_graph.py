"""A plan's record laid out as nodes and relationships, to be questioned in Cypher. docs/graph.md draws them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from ...planner.model.names import decode
from ...planner.model.network import Network
from ...planner.model.record import PlanRecord, RouteRow
from ...planner.tables.columns import FIGURES
from .journal import Change
from .values import nulled, properties

LIST_ENTRIES_PER_WEIGHT = 40
PLANNED_WEIGHT = 0.8
PART_WEIGHT = 0.5
TIE_WEIGHT = 0.2

Row = Mapping[str, Any]


@dataclass(frozen=True)
class PlanGraph:
    change: Change
    plan: str
    network_name: str
    network: Network
    record: PlanRecord

    def write_planned(self) -> bool:
        """Whether the roads that the plan uses are still stored as they were when it was planned."""
        rows, roads, ids = self.record["roads"], self.network.roads, self.network.junctions.id
        at = np.array([self.network.road_index[row["road"]] for row in rows], dtype=np.int64)
        columns: dict[str, Any] = {figure: [float(row.get(figure) or 0) for row in rows] for figure in FIGURES}  # type: ignore[arg-type]
        columns["closes_at"] = [row.get("closes_at") for row in rows]
        columns |= {"road": roads.id[at], "tail": ids[roads.tail[at]], "head": ids[roads.head[at]]}
        columns |= {name: getattr(roads, name)[at] for name in ("capacity", "transit_time", "closed")}
        columns |= {name: nulled(getattr(roads, name)[at]) for name in ("name", "ref", "length")}
        columns["names"] = [[name for _, name in decode(text)] or None for text in roads.names[at].tolist()]
        batches = self.change.in_batches(
            "plans.create_planned",
            columns,
            PLANNED_WEIGHT,
            "Storing the plan",
            plan=self.plan,
            network=self.network_name,
        )
        return sum(batch["unchanged"] for batch in batches) == len(rows)

    def write_parts(self) -> None:
        record = self.record
        homes: dict[str, dict[str, None]] = {}
        for sign in record["signs"]:
            if sign["inhabited"]:
                homes.setdefault(sign["sector"], {})[sign["junction"]] = None

        self._create("Demand", "MOVES", record["demands"])
        self._write_routes()
        self._create("Place", "FILLS", record["places"], ENTERED_AT=lambda row: row["nodes"])
        self._create("Corridor", "REVERSES", ranked(record["corridors"]), STARTS_AT=_at("entry"), ENDS_AT=_at("exit"))
        self._create("Bottleneck", "HELD_BY", ranked(record["bottlenecks"]))
        self._create("EmergencyRoute", "KEEPS_OPEN", record["keep_open"])
        self._create("Caught", "LEAVES", record["caught_at"], CAUGHT_AT=_at("junction"))
        self._create("Sector", "DIVIDES_INTO", record["sectors"], COVERS=lambda row: homes.get(row["name"], ()))
        self._create("Post", "STAFFS", ranked(record["posts"]), STANDS_AT=_at("junction"))
        self._create("Caution", "RISKS", record["cautions"])
        self._create("BannedTurn", "NEEDS", record["banned_turns"], MADE_AT=_at("junction"))

    def _write_routes(self) -> None:
        routes, roads, names = self.record["routes"], self.network.roads, self.network.shown_names
        street_of = dict(zip(roads.id.tolist(), np.where(names != "", names, roads.ref).tolist(), strict=True))
        entries = sum(len(route["roads"]) for route in routes) / max(1, len(routes))
        weight = PART_WEIGHT + 2 * TIE_WEIGHT + entries / LIST_ENTRIES_PER_WEIGHT
        for batch in self.change.batches(len(routes), weight, "Storing the plan"):
            by_demand: dict[str, list[dict[str, Any]]] = {}
            for number, route in enumerate(routes[batch], start=batch.start + 1):
                ties = [("STARTS_AT", route["nodes"][0]), ("ENDS_AT", route["nodes"][-1])]
                part = {"properties": _route_properties(number, route, street_of), "ties": ties}
                by_demand.setdefault(route["demand"], []).append(part)
            self._run("plans.of_demands+create_parts", "Route", "TAKES", by_demand)

    def _create(self, label: str, tie: str, rows: Sequence[Row], **junctions: Callable[[Row], Iterable[str]]) -> None:
        """Hang parts from the plan. `junctions` gives, for each type of relationship, those that a part is tied to."""
        ties = [[(kind, junction) for kind, of in junctions.items() for junction in of(row)] for row in rows]
        parts = [{"properties": properties(row), "ties": own} for row, own in zip(rows, ties, strict=True)]
        weight = PART_WEIGHT + TIE_WEIGHT * sum(map(len, ties)) / max(1, len(rows))
        for batch in self.change.batches(len(parts), weight, "Storing the plan"):
            self._run("plans.of_the_plan+create_parts", label, tie, parts[batch])

    def _run(self, statement_name: str, label: str, tie: str, parts: object) -> None:
        self.change(statement_name, parts=parts, label=label, type=tie, plan=self.plan, network=self.network_name)


def _at(key: str) -> Callable[[Row], list[str]]:
    return lambda row: [row[key]]


def ranked(rows: Sequence[Row]) -> list[dict[str, Any]]:
    return [{**row, "rank": rank} for rank, row in enumerate(rows, start=1)]


def _route_properties(number: int, route: RouteRow, street_of: Mapping[str, str]) -> dict[str, Any]:
    row: dict[str, Any] = {"number": number, **route}
    row["origin"] = row.pop("nodes")[0]
    row["streets"] = [street for street, _ in groupby(filter(None, map(street_of.get, route["roads"])))]
    if waves := row.pop("departures", None):
        row |= {f"wave_{part}s": [float(wave[part]) for wave in waves] for part in ("start", "end", "rate")}
    if "waits" in row:
        row["waits"] = [float(wait) for wait in row["waits"]]
    return row
