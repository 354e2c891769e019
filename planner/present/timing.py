"""What the terminal and the report both say of time: who is caught and why, and what sets the time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..model.record import CaughtRow
from ..wording import NONE, Words, total_people

_HELD_UP = 1.03
"""The roads set the time where it is this many times that on empty roads."""
_CAUSES = {
    "hazard": "the hazard closes the last way out",
    "closure": "a closure takes the last way out",
    "reversal": "a reversal takes the last way out",
    "deadline": "they would miss their deadline",
    "horizon": "they would arrive after the horizon",
}


@dataclass(frozen=True)
class Caught:
    """Some of a plan's `caught_at` rows together."""

    name: str
    vehicles: float
    unready: float
    first: float | None
    """The earliest and the latest of their last chances to leave."""
    last: float | None
    cause: str

    @classmethod
    def of(cls, name: str, rows: Sequence[CaughtRow]) -> "Caught":
        times = [row["last_departure"] for row in rows if row["last_departure"] is not None]
        vehicles, unready = sum(row["vehicles"] for row in rows), sum(row["unready"] for row in rows)
        causes: dict[str, float] = defaultdict(float)
        for row in rows:
            causes[row["cause"]] += row["vehicles"]
        cause = _CAUSES[max(causes, key=causes.__getitem__)]
        return cls(name, vehicles, unready, min(times, default=None), max(times, default=None), cause)

    def last_chance(self, words: Words) -> str:
        times = dict.fromkeys(words.moment(time, latest=True) for time in (self.first, self.last))
        return " to ".join(times)


def caught_by_demand(record: Mapping[str, Any]) -> list[Caught]:
    rows = defaultdict(list)
    for row in record["caught_at"]:
        rows[row["demand"]].append(row)
    return sorted((Caught.of(name, own) for name, own in rows.items()), key=lambda each: -each.vehicles)


def caught_columns(rows: Sequence[Caught], words: Words) -> dict[str, list[str]]:
    """The last column is text, and the others are figures."""

    def amounts(values: Sequence[float]) -> list[str]:
        pairs = zip(values, rows, strict=True)
        return [words.amount(each) if each > 1e-3 * row.vehicles else NONE for each, row in pairs]

    return {
        "Caught": amounts([row.vehicles for row in rows]),
        "Not ready in time": amounts([row.unready for row in rows]),
        "Find the roads full": amounts([row.vehicles - row.unready for row in rows]),
        "Last chance to leave": [row.last_chance(words) for row in rows],
        "After that": [row.cause for row in rows],
    }


def not_leaving(record: Mapping[str, Any], words: Words) -> list[str]:
    """A sentence for each kind of people whom the plan does not move, but for those off the map."""
    sentences = []
    if caught := record["caught"]:
        count = words.count(caught, total_people(record, "caught"))
        sentences.append(f"Caught, with a way out but not the time: {count}.")
    if (cut_off := record["stranded"] - caught) > 1e-9 * record["stranded"]:
        people = total_people(record, "stranded") - total_people(record, "caught")
        sentences.append(f"{'Also left' if caught else 'Left'} behind: {words.count(cut_off, people)}.")
    if record["on_foot"]:
        sentences.append(f"On foot, and left to a walking plan: {words.amount(record['on_foot'])} people.")
    if record["staying"]:
        sentences.append(f"Expected to stay: {words.count(record['staying'], total_people(record, 'staying'))}.")
    return sentences


def pace(record: Mapping[str, Any], words: Words) -> str:
    """Whether the roads or the mobilisation set the result. It is empty where all are ready from the start."""
    if record["caught"]:
        return _why_caught(Caught.of("", record["caught_at"]), words) if record["caught_at"] else ""
    if (empty := record["time_on_empty_roads"]) is None:
        return ""
    if record["time"] > _HELD_UP * empty:
        return f"The roads set the time: on empty ones, all would be out in {words.time(empty)}."
    text = f"The orders and the mobilisation set the time: even on empty roads, it would be {words.time(empty)}."
    if record["time_90"] > _HELD_UP * (empty_90 := record["time_90_on_empty_roads"]):
        text += f" The roads delay the first 90% by {words.time(record['time_90'] - empty_90)}."
    return text


def _why_caught(caught: Caught, words: Words) -> str:
    held = caught.vehicles - caught.unready
    if caught.unready < 0.005 * caught.vehicles:
        return "The roads set the result: those who are caught are ready in time, but find them full."
    if held < 0.005 * caught.vehicles:
        return (
            "The orders and the mobilisation set the result: those who are caught are not ready in time, so wider"
            " roads would not save them."
        )
    return (
        f"The {'roads' if held > caught.unready else 'orders and the mobilisation'} count most: of those who are"
        f" caught, {words.amount(caught.unready)} are not ready in time, and {words.amount(held)} find the roads full."
    )


def left_out(record: Mapping[str, Any]) -> str:
    """What takes time on the road and none in this plan, to follow "no time to"."""
    is_instant = bool(record["reversals"]) and not record["setup_time"]
    return " or to ".join(["warn people"] * (not record["ready"]) + ["set up the reversals"] * is_instant)


def time_zero(record: Mapping[str, Any]) -> str:
    return "the start" if any(row["order_at"] for row in record["demands"]) else "the order to leave"
