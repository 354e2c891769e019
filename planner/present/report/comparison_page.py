"""A comparison in words and tables, which the terminal and the page both show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...plan import StoredPlan
from ...units import amount, counted, listed
from ...wording import NONE, Words, length, percent, total_people
from .comparison import Comparison, FigureChange, moves_everybody, scale
from .page import Figure, Section, Table, write_page
from .road_changes_page import ChangedRoads
from .sections import arrival_chart, arrival_line, columns_table

Writer = Callable[[float], str]
_UNMOVED = {"stranded": "Left behind", "off_map": "Off the map"}


class Compared:
    def __init__(self, a: StoredPlan, b: StoredPlan, comparison: Comparison) -> None:
        self.a, self.b, self.comparison = a, b, comparison
        words = Words.of(a.record, a.network.counts)
        noun = words.noun if a.network.counts == b.network.counts else "people"
        self.words = replace(
            words,
            noun=noun,
            people_per_vehicle=1.0,
            starts=words.starts if words.starts == b.record["starts"] else None,
            static=words.static and Words.of(b.record, b.network.counts).static,
        )
        self.outcomes = Counter(row["outcome"] for row in comparison["demands"])
        self.roads = ChangedRoads(comparison["roads"], a.network, b.network, self.words)

    def lead(self) -> str:
        figures, words, a, b = self.comparison["figures"], self.words, self.a.name, self.b.name
        differences = []
        if moves_everybody(self.a) and moves_everybody(self.b):
            if change := figures["time"]["change"]:
                share = f" ({percent(abs(change) / figures['time']['a'])})" if figures["time"]["a"] else ""
                differences.append(f"finishes {words.time(abs(change))}{share} {'later' if change > 0 else 'sooner'}")
            elif change is not None:
                differences.append("finishes at the same time")
            if "teleports" in figures and (change := figures["time_90"]["change"]):
                differences.append(f"has 90% out {words.time(abs(change))} {'later' if change > 0 else 'sooner'}")
        if change := figures["delivered"]["change"]:
            differences.append(
                f"delivers {words.amount(abs(change))} {'more' if change > 0 else 'fewer'} {words.flow_unit}"
            )
        tallies = [
            f"{amount(self.outcomes[kind])} {kind.removesuffix('' if self.outcomes[kind] == 1 else 's')}"
            for kind in ("gains", "loses")
        ]
        weak = " and ".join(f"“{plan.name}”" for plan in (self.a, self.b) if plan.weak)
        sentences = [
            *self._left_behind(),
            f"Compared with “{a}”, “{b}” {' and '.join(differences) or 'delivers as many'}.",
            f"Of {counted(len(self.comparison['demands']), 'demand')}, {' and '.join(tallies)}.",
            weak and f"The search for {weak} ended early or far from its goal, which may explain that.",
            self.roads.sentence(b),
            self._off_the_map(),
        ]
        return " ".join(filter(None, sentences))

    def sections(self, *, mapped: bool = False) -> list[Section]:
        return [
            self.roads.section(mapped=mapped),
            Section("Figures", table=self._figures()),
            Section("Settings that differ", table=self._settings()),
            Section("Corridors", table=self._corridors()),
            Section("Who gains and who loses", table=self._demands()),
        ]

    def write(self, path: Path) -> None:
        figures, words = self.comparison["figures"], self.words
        lines = []
        for plan, other in ((self.a, self.b), (self.b, self.a)):
            line = arrival_line(plan.name, plan.record)
            lines.append(replace(line, y=[scale(plan, other) * vehicles for vehicles in line.y]))
        key, write = ("time", words.time) if moves_everybody(self.a) else ("delivered", words.amount)
        meaning = "to the last arrival" if key == "time" else f"{words.flow_unit} delivered"
        write_page(
            path,
            kind="Two plans compared",
            title=f"{self.a.name} and {self.b.name}",
            lead=self.lead(),
            figures=[
                Figure("Change", _signed(figures[key]["change"], write), f"from {self.a.name} to {self.b.name}"),
                *self._alarms(),
                Figure(self.a.name, write(figures[key]["a"]), meaning),
                Figure(self.b.name, write(figures[key]["b"]), meaning),
                Figure("Demands that gain", amount(self.outcomes["gains"]), f"under {self.b.name}"),
                Figure("Demands that lose", amount(self.outcomes["loses"]), f"under {self.b.name}"),
            ],
            warnings=self.comparison["warnings"],
            sections=[
                Section("Arrivals", chart=arrival_chart(lines, self.a.record, words)),
                *self.sections(mapped=True),
            ],
            credit=" ".join(dict.fromkeys(plan.network.credit for plan in (self.a, self.b))).strip(),
        )

    def _unmoved(self, plan: StoredPlan, key: str) -> str:
        """In the plan's own words, since the two may differ in occupancy. `key` is one of `_UNMOVED`."""
        vehicles = plan.stranded if key == "stranded" else plan.off_map
        words = Words.of(plan.record, plan.network.counts)
        return words.flow(vehicles, total_people(plan.record, key)) if vehicles else "nobody"

    def _left_behind(self) -> list[str]:
        """It comes first, since a plan that leaves people behind may well finish sooner."""
        if not (self.a.stranded or self.b.stranded):
            return []
        worse, other = (
            (self.a, self.b) if (self.comparison["figures"]["stranded"]["change"] or 0) < 0 else (self.b, self.a)
        )
        left, left_by_other = (self._unmoved(plan, "stranded") for plan in (worse, other))
        if left == left_by_other:
            sentence = f"Both plans leave {left} behind."
        else:
            sentence = f"“{worse.name}” leaves {left} behind, and “{other.name}” leaves {left_by_other}."
        return [sentence] + ["Times are of those who get out."] * (not self.words.static)

    def _off_the_map(self) -> str:
        if not (self.a.off_map or self.b.off_map):
            return ""
        a, b = (self._unmoved(plan, "off_map") for plan in (self.a, self.b))
        if a == b:
            return f"Neither plans for {a} beyond the edge of the map."
        return f"Beyond the edge of the map, and not planned for: {a} in “{self.a.name}”, and {b} in “{self.b.name}”."

    def _alarms(self) -> list[Figure]:
        """Those who are off the map stand out only where the plans differ in them."""
        alarms = []
        for key, label in _UNMOVED.items():
            figure = self.comparison["figures"][key]
            for plan, count in ((self.a, figure["a"]), (self.b, figure["b"])):
                if count and (key == "stranded" or figure["change"]):
                    value, _, note = self._unmoved(plan, key).partition(" ")
                    alarms.append(Figure(f"{label}: {plan.name}", value, note, alarming=True))
        return alarms

    @property
    def _names(self) -> list[str]:
        return [f"A: {self.a.name}", f"B: {self.b.name}"]

    def _figures(self) -> Table:
        words = self.words
        labels: dict[str, tuple[str, Writer]] = {
            "time": ("Last arrival", words.time),
            "time_99": ("99% arrived", words.time),
            "time_90": ("90% arrived", words.time),
            "time_50": ("50% arrived", words.time),
            "mean_arrival": ("Mean arrival", words.time),
            "lower_bound": ("No plan finishes before", words.at_least),
            "upper_bound": ("No plan delivers more than", words.amount),
            "gap": ("Proved gap", percent),
            "delivered": (f"{words.flow_heading} delivered", words.amount),
            "stored": ("Sheltered on the way", words.amount),
            "stranded": ("Left behind", words.amount),
            "caught": ("of whom caught", words.amount),
            "stuck": ("of whom stuck", words.amount),
            "teleports": ("Teleports", words.amount),
            "off_map": ("Off the map", words.amount),
            "corridors": ("Corridors", amount),
            "reversed_roads": ("Roads reversed", amount),
            "reversed_length": ("Length reversed", length),
        }
        figures = self.comparison["figures"]
        rows = [
            [label, *_cells(figures[key], write)]
            for key, (label, write) in labels.items()
            if key in figures and (figures[key]["a"] or figures[key]["b"])
        ]
        return Table(["", *self._names, "Change"], rows, {*self._names, "Change"})

    def _settings(self) -> Table:
        rows = [
            [key, _setting(pair["a"], pair["b"]), _setting(pair["b"], pair["a"])]
            for key, pair in self.comparison["settings"].items()
        ]
        return Table(["Key", *self._names], rows)

    def _corridors(self) -> Table:
        """The differences come first. A corridor that both plans have, to the last road, is one row."""
        whole = Counter(
            (row["name"], row["length"], row["lanes"]) for row in self.comparison["corridors"] if row["shared"] == 1
        )
        rows, places = [], []
        for row in sorted(self.comparison["corridors"], key=lambda row: row["shared"]):
            in_both = row["shared"] == 1 and whole[row["name"], row["length"], row["lanes"]] == 2
            if not (in_both and row["plan"] == "b"):
                rows.append(row)
                places.append("both" if in_both else row["plan"].upper())
        columns = {
            "Corridor": [row["name"] for row in rows],
            "In": places,
            "Length": [length(row["length"]) for row in rows],
            "Most lanes": [amount(row["lanes"]) for row in rows],
            "Saves": [self.words.time(row["saving"]) for row in rows],
            "Off the mean": [self.words.time(row["mean_saving"]) for row in rows],
            "Also reversed in the other": [percent(row["shared"]) for row in rows],
        }
        return columns_table(columns, list(columns)[2:])

    def _demands(self) -> Table:
        rows, words = self.comparison["demands"], self.words
        outcomes = {
            "gains": "gains",
            "loses": "loses",
            "same": "the same",
            "only_a": "only in A",
            "only_b": "only in B",
        }
        times = [_cells(row["time"], words.time) for row in rows]
        columns = {
            "Demand": [row["name"] for row in rows],
            "Under B": [outcomes[row["outcome"]] for row in rows],
            **{
                heading: [cells[at] for cells in times]
                for at, heading in enumerate(["Out by, A", "Out by, B", "Change"])
            },
            "Delivered": [_signed(row["delivered"]["change"] or None, words.amount) for row in rows],
            "Left behind": [_signed(row["stranded"]["change"] or None, words.amount) for row in rows],
        }
        return columns_table(columns, list(columns)[2:])


def _cells(figure: FigureChange, write: Writer) -> list[str]:
    values = [NONE if value is None else write(value) for value in (figure["a"], figure["b"])]
    return [*values, _signed(figure["change"], write)]


def _signed(change: float | None, write: Writer) -> str:
    if not change:
        return NONE if change is None else "none"
    return f"{'+' if change > 0 else '-'}{write(abs(change))}"


def _setting(value: Any, other: Any) -> str:
    """A list of entries is told by those that the other plan lacks."""
    if value is None:
        return "none" if isinstance(other, list) else "the default"
    if isinstance(value, list) and all(isinstance(entry, dict) for entry in value):
        others = set(map(repr, other or ()))
        own = [_entry(entry) for entry in value if repr(entry) not in others]
        size = counted(len(value), "entry", "entries")
        if own and len(own) == len(value):
            return listed(own, 3)
        return f"{size}, differing in {listed(own, 3)}" if own else size
    if isinstance(value, dict):
        return "an area" if "type" in value else "a layer"
    if isinstance(value, list):
        return listed([str(member) for member in value])
    return f"{value:g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)


def _entry(entry: dict[str, Any]) -> str:
    names = [entry[key] for key in ("name", "ref", "road", "from", "node") if entry.get(key)]
    return _setting(names[0], None) if names else "an area" if entry.get("area") else "a point"
