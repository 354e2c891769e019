"""A plan's record laid out as nodes and relationships, to be questioned in Cypher. docs/graph.md draws them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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

LIST_ENTRIES_PER_WEIGHT = 100
PLANNED_WEIGHT = 0.4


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

    def write_parts(self, plan_element: str) -> None:
        record = self.record

        def create(label: str, tie: str, rows: Sequence[Mapping[str, Any]]) -> list[str]:
            return self._create(label, tie, [plan_element] * len(rows), [properties(row) for row in rows])

        demands = create("Demand", "MOVES", record["demands"])
        self._write_routes(dict(zip((demand["name"] for demand in record["demands"]), demands, strict=True)))

        places = create("Place", "FILLS", record["places"])
        entries = [(part, node) for part, row in zip(places, record["places"], strict=True) for node in row["nodes"]]
        self._tie("ENTERED_AT", [part for part, _ in entries], [node for _, node in entries])

        corridors = create("Corridor", "REVERSES", _ranked(record["corridors"]))
        self._tie("STARTS_AT", corridors, [corridor["entry"] for corridor in record["corridors"]])
        self._tie("ENDS_AT", corridors, [corridor["exit"] for corridor in record["corridors"]])

        create("Bottleneck", "HELD_BY", _ranked(record["bottlenecks"]))
        create("EmergencyRoute", "KEEPS_OPEN", record["keep_open"])
        caught = create("Caught", "LEAVES", record["caught_at"])
        self._tie("CAUGHT_AT", caught, [row["junction"] for row in record["caught_at"]])
        sectors = create("Sector", "DIVIDES_INTO", record["sectors"])
        sector = dict(zip((row["name"] for row in record["sectors"]), sectors, strict=True))
        homes = list(dict.fromkeys((row["sector"], row["junction"]) for row in record["signs"] if row["inhabited"]))
        self._tie("COVERS", [sector[name] for name, _ in homes], [junction for _, junction in homes])
        posts = create("Post", "STAFFS", _ranked(record["posts"]))
        self._tie("STANDS_AT", posts, [row["junction"] for row in record["posts"]])
        create("Caution", "RISKS", record["cautions"])
        turns = create("BannedTurn", "NEEDS", record["banned_turns"])
        self._tie("MADE_AT", turns, [turn["junction"] for turn in record["banned_turns"]])

    def _write_routes(self, demand_elements: Mapping[str, str]) -> None:
        routes, roads, names = self.record["routes"], self.network.roads, self.network.shown_names
        street_of = dict(zip(roads.id.tolist(), np.where(names != "", names, roads.ref).tolist(), strict=True))
        rows = [_route_properties(number, route, street_of) for number, route in enumerate(routes, start=1)]
        entries = sum(len(route["roads"]) for route in routes) / max(1, len(routes))
        parents = [demand_elements[route["demand"]] for route in routes]
        elements = self._create("Route", "TAKES", parents, rows, weight=0.5 + entries / LIST_ENTRIES_PER_WEIGHT)
        self._tie("STARTS_AT", elements, [route["nodes"][0] for route in routes])
        self._tie("ENDS_AT", elements, [route["nodes"][-1] for route in routes])

    def _create(
        self, label: str, tie: str, parents: list[str], rows: list[dict[str, Any]], weight: float = 0.5
    ) -> list[str]:
        columns = {"parent": parents, "properties": rows}
        batches = self.change.in_batches(
            "plans.create_parts", columns, weight, "Storing the plan", plan=self.plan, label=label, type=tie
        )
        return [element for batch in batches for element in batch["elements"]]

    def _tie(self, tie: str, parts: list[str], junctions: list[str]) -> None:
        columns = {"part": parts, "junction": junctions}
        self.change.in_batches("plans.tie_to_junctions", columns, 0.1, network=self.network_name, type=tie)


def _ranked(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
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
