"""The roads that differ between two plans, in a sentence, in a table and on a map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.network import Network
from ...units import amount, counted, listed
from ...wording import Words, percent
from .charts import Chart
from .locator import MOST_NUMBERED, Pen, draw_roads, locator
from .page import Section
from .road_changes import RoadChange, RoadState
from .sections import columns_table

_CLOSED = "closed"
_PENS = {"changed": Pen("Differs between the plans", "#b3261e")}


@dataclass(frozen=True)
class _Row:
    directions: list[RoadChange]
    """Both, where both changed alike."""
    change: str
    is_two_way: bool

    @property
    def is_one_of_two(self) -> bool:
        return self.is_two_way and len(self.directions) == 1

    def vehicles(self, plan: str) -> float | None:
        states = [each["a"] if plan == "a" else each["b"] for each in self.directions]
        return sum(state["vehicles"] for state in states if state) if any(states) else None


class ChangedRoads:
    def __init__(self, changes: Sequence[RoadChange], a: Network, b: Network, words: Words) -> None:
        self._networks, self._words = (a, b), words
        rows: dict[tuple[frozenset[str], str], _Row] = {}
        for each in changes:
            network = a if each["a"] else b
            opposite = network.roads.opposite[network.road_index[each["road"]]]
            pair = frozenset([each["road"], *[network.roads.id[opposite]] * int(opposite >= 0)])
            change = _in_words(each["a"], each["b"], words)
            rows.setdefault((pair, change), _Row([], change, len(pair) > 1)).directions.append(each)
        self._count = len({pair for pair, _ in rows})
        self._rows = sorted(rows.values(), key=lambda row: -max(row.vehicles(plan) or 0.0 for plan in "ab"))

    def sentence(self, plan_b: str) -> str:
        if not self._rows:
            return ""
        names = listed(dict.fromkeys(row.directions[0]["name"] for row in self._rows), 3)
        how = "closed" if all(row.change == _CLOSED for row in self._rows) else "changed"
        return f"“{plan_b}” has {counted(self._count, 'road')} {how}: {names}."

    def section(self, *, mapped: bool) -> Section:
        rows, words = self._rows, self._words
        loads = {
            f"{words.flow_heading}, {plan.upper()}": [words.amount(row.vehicles(plan)) for row in rows] for plan in "ab"
        }
        columns = {
            "No.": [str(number) for number in range(1, len(rows) + 1)],
            "Road": [row.directions[0]["name"] for row in rows],
            "From": [row.directions[0]["between"][0] for row in rows],
            "To": [row.directions[0]["between"][1] for row in rows],
            "Under B": [row.change + " (this direction)" * row.is_one_of_two for row in rows],
            **loads,
            "Ids": [" ".join(each["road"] for each in row.directions) for row in rows],
        }
        text = "Edits of the network, and closures that the scenarios do not share. The busiest come first."
        chart = self._map() if mapped else None
        return Section("Roads that differ", text if rows else "", chart, columns_table(columns, ["No.", *loads]))

    def _map(self) -> Chart | None:
        """On the network that has more of the roads. The table alone has those that it lacks."""
        ids = [row.directions[0]["road"] for row in self._rows]
        has = [[row.vehicles(plan) is not None for row in self._rows] for plan in "ab"]
        network, is_there = max(zip(self._networks, has, strict=True), key=lambda each: sum(each[1]))
        roads = {at + 1: network.road_index[road] for at, road in enumerate(ids) if is_there[at]}
        numbered = {number: road for number, road in roads.items() if number <= MOST_NUMBERED}
        return locator(draw_roads(network, {"changed": np.array([*roads.values()], dtype=np.int64)}, numbered), _PENS)


def _in_words(a: RoadState | None, b: RoadState | None, words: Words) -> str:
    if a is None or b is None:
        return "not on its map" if a else "only on its map"
    if bool(a["capacity"]) != bool(b["capacity"]):
        return _CLOSED if a["capacity"] else "open" + f", then {_closures(b, words)}" * bool(b["closures"])
    parts = [
        (a["capacity"] != b["capacity"])
        * f"capacity {amount(b['capacity'])} {words.period}, from {amount(a['capacity'])}",
        (a["lanes"] != b["lanes"]) * f"{counted(b['lanes'], 'lane')}, from {amount(a['lanes'])}",
        (a["transit_time"] != b["transit_time"])
        * f"takes {words.time(b['transit_time'])}, from {words.time(a['transit_time'])}",
        (a["reversible"] != b["reversible"]) * f"may {'' if b['reversible'] else 'not '}be reversed",
        (a["closures"] != b["closures"])
        * ((_closures(b, words) or "stays open") + f" (under A, {_closures(a, words)})" * bool(a["closures"])),
    ]
    return "; ".join(filter(None, parts))


def _closures(state: RoadState, words: Words) -> str:
    return ", ".join(
        f"{f'narrows to {percent(factor)}' if factor else 'closes'} at {words.moment(at, latest=True)}"
        for at, factor in state["closures"]
    )
