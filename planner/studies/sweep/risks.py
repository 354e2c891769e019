"""Each demand's risk of being caught, over an ensemble of hazards or of random draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TypedDict

from ..pools import Row
from .design import Setting

_SOMEBODY = 0.005
"""Vehicles. Fewer are a solver's rounding."""


class Risk(TypedDict):
    name: str
    settings: dict[str, Setting]
    """The varied keys other than the hazard's. Each combination of them has its own ensemble."""
    runs: int
    chance: float
    """The share of those runs in which some of the demand are caught."""
    mean_caught: float
    most_caught: float
    worst_run: str | None


def risks(rows: Sequence[Row], varied: Sequence[str]) -> list[Risk]:
    """The greatest first, within each ensemble.

    Weak plans count, since the worst hazards are the hardest to plan for, and to drop them would understate the risk.
    Deliberate closures do not count, nor does the intact run where there are draws.
    """
    fixed = [key for key in varied if key.partition(".")[0] != "hazard"]
    kind = "random" if any(row["kind"] == "random" for row in rows) else "intact"
    if kind == "intact" and len(fixed) == len(varied):
        return []
    ensembles: dict[tuple[Setting, ...], list[Row]] = defaultdict(list)
    for row in rows:
        if row["kind"] == kind and row["status"] != "failed":
            ensembles[tuple(row[key] for key in fixed)].append(row)
    return [risk for values, runs in ensembles.items() for risk in _of_one(runs, dict(zip(fixed, values, strict=True)))]


def _of_one(runs: Sequence[Row], settings: dict[str, Setting]) -> list[Risk]:
    caught: dict[str, dict[str, float]] = defaultdict(dict)
    for row in runs:
        for name, vehicles in zip(row.get("demands", ()), row.get("demands_caught", ()), strict=True):
            caught[name][row["run"]] = vehicles if vehicles > _SOMEBODY else 0.0
    found = [
        Risk(
            name=name,
            settings=settings,
            runs=len(runs),
            chance=sum(map(bool, by_run.values())) / len(runs),
            mean_caught=sum(by_run.values()) / len(runs),
            most_caught=max(by_run.values()),
            worst_run=max(by_run, key=by_run.__getitem__) if any(by_run.values()) else None,
        )
        for name, by_run in caught.items()
    ]
    return sorted(found, key=lambda risk: (-risk["chance"], -risk["mean_caught"]))
